"""``lm`` and ``tslm`` in the runtime, against R."""

import pytest

from pyfcstops.runtime import RError, Unsupported
from tests.runtime.support import assert_as_in_r, value_of

SETUP = """library(forecast)
y <- window(USAccDeaths, start = c(1973, 4))
d <- data.frame(y = sin(1:12) + 1:12, x = c(1:11, NA), z = cos(1:12), g = rep(c("b", "a", "C"), 4))
new <- data.frame(x = c(2, 20), z = c(0, 1), g = c("a", "b"))
"""

FORMULAS = [
    "y ~ .",
    "log(y) ~ x * g",
    "y ~ g:x - 1",
    "y ~ 0 + g + I(x^2)",
    "y ~ poly(z, 2) + (x > 4)",
    "y ~ 1",
]

VALUES = [
    "f <- forecast(tslm(y ~ season + trend, data = y), h = 2)\nlist(f$mean, f$x)",
    "f <- forecast(tslm(cbind(mdeaths, fdeaths) ~ trend), h = 2)$forecast$fdeaths\nlist(f$x, f$mean, f$series)",
    "f <- lm(y ~ x + I(2 * x), d)\nlist(coef(f), vcov(f), confint(f, 'x', 0.9), AIC(f), BIC(f), CV(f), nobs(f))",
    "coef(lm(y ~ factor(g, ordered = TRUE), d, subset = z > -0.9))",
    "f <- lm(y ~ z, d)\nlist(predict(f), predict(f, new, se.fit = TRUE), accuracy(f))",
    "f <- forecast(lm(y ~ z, d), new)\nlist(f$mean, f$lower, f$x)",
    "f <- tslm(y ~ trend + season)\nlist(coef(f), fitted(f), residuals(f), CV(f), accuracy(f), summary(f)$sigma)",
    "f <- forecast(tslm(y ~ poly(trend, 2) + season, lambda = 0, biasadj = TRUE))\nlist(f$mean, f$upper, f$fitted)",
    "f <- forecast(tslm(y ~ trend), h = 1)\nlist(f$mean, f$upper)",
    "f <- forecast(tslm(y ~ trend), h = 2, level = 90)\nlist(f$mean, f$upper)",
    "forecast(tslm(y ~ trend + fourier(y, 2)), data.frame(fourier(y, 2, 3)))$mean",
    "f <- tslm(mdeaths ~ fdeaths + trend, cbind(mdeaths, fdeaths))\nforecast(f, data.frame(fdeaths = 1:2))$mean",
    "f <- tslm(presidents ~ trend)\nlist(fitted(f), forecast(f, h = 2)$upper, AIC(f), nobs(f))",
    "f <- tslm(cbind(mdeaths, fdeaths) ~ trend)\nlist(coef(f), forecast(f, h = 2)$forecast$fdeaths$upper)",
    "f <- lm(cbind(y, x = z) ~ g, d)\nlist(coef(f), fitted(f), resid(f))",
    "m <- cbind(d$z)\nk <- d$y^2\nf <- lm(y ~ z + m[, 1]:k, d)\nm <- cbind(1:2)\nk <- 3:4\npredict(f, new)",
    "f <- checkresiduals(tslm(y ~ trend), plot = FALSE)\nlist(f$statistic, f$parameter, f$p.value)",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_formulas_are_as_in_r(r, formula):
    parts = "s$coefficients, s$sigma, s$r.squared, s$adj.r.squared, s$fstatistic, resid(f)"
    source = (
        f"f <- lm({formula}, data = d)\ns <- summary(f)\nlist({parts}, predict(f, new, interval = 'pred'))"
    )
    assert_as_in_r(r, SETUP + source, tol=1e-7)


@pytest.mark.parametrize("source", VALUES)
def test_values_are_as_in_r(r, source):
    assert_as_in_r(r, SETUP + source, tol=1e-7)


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("predict(lm(y ~ scale(z), d), new)", Unsupported),
        ("forecast(lm(y ~ poly(z, 2), d), new)", Unsupported),
        ("predict(lm(y ~ g, d), data.frame(g = 'new'))", RError),
        ("tslm(y ~ trend, data = Nile)", Unsupported),
        ("accuracy(forecast(tslm(cbind(mdeaths, fdeaths) ~ trend))$forecast$fdeaths)", Unsupported),
        ("tslm(Nile ~ season)", RError),
    ],
)
def test_refusals(source, error):
    with pytest.raises(error):
        value_of(SETUP + source)
