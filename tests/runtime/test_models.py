"""Models, forecasts and their evaluation in the runtime, against R."""

import numpy as np
import pytest

from pyfcstops.r import port
from pyfcstops.runtime import RError, Unsupported
from tests.runtime.support import assert_as_in_r, ported, value_of

SETUP = """library(forecast)
y <- window(USAccDeaths, end = c(1977, 12))
test <- window(USAccDeaths, start = 1978)
parts <- function(f) list(f$method, f$level, f$mean, f$lower, f$upper, f$x, f$fitted, f$residuals)
"""

FORECASTS = [
    "forecast(Arima(y, c(1, 0, 0), c(1, 0, 0), lambda = 0, biasadj = TRUE), level = c(95, 80))",
    "forecast(Arima(lh, c(1, 0, 0), xreg = sqrt(1:48)), xreg = 7)",
    "forecast(Arima(window(Nile, 1900), model = Arima(Nile, c(1, 1, 0), include.drift = TRUE)), h = 3)",
    "forecast(arima(y, c(1, 1, 0), list(order = c(0, 1, 0), period = 12)), fan = TRUE)",
    "forecast(auto.arima(WWWusage, d = NA, ic = 'bic', max.p = 2), 3, 0.9)",
    "forecast(ets(y, 'ANA'), h = 3)",
    "forecast(ets(log(y), 'ANN'), h = 3, lambda = 0)",
    "forecast(ets(Nile, 'MNN'), PI = FALSE)",
    "forecast(Nile)",
    "forecast(naive(y), h = 2)",
    "ses(Nile, alpha = 0.3, initial = 'simple')",
    "holt(airmiles, damped = TRUE, h = 3)",
    "hw(y, seasonal = 'mult', initial = 'simple')",
    "snaive(y, lambda = 0)",
    "rwf(c(1, 4, 3, 8), drift = TRUE, level = c(95, 50))",
    "meanf(y, 2)",
    "thetaf(Nile)",
    "stlf(y, h = 5, lambda = 0, biasadj = TRUE)",
    "forecast(stl(y, 'periodic'), method = 'naive')",
    "forecast(stlm(y, modelfunction = ar), h = 3)",
    "forecast(HoltWinters(y), level = c(95, 80))",
    "forecast(HoltWinters(log(Nile), gamma = FALSE, beta = FALSE), lambda = 0)",
    "forecast(StructTS(Nile, 'level'))",
    "forecast(ar(lh))",
    "forecast(arfima(Nile), 3)",
    "forecast(bats(Nile, use.box.cox = FALSE, use.trend = FALSE, use.arma.errors = FALSE))",
]

VALUES = [
    "coef(arfima(Nile))",
    "f <- Arima(lh, c(1, 0, 1))\nlist(coef(f), f$sigma2, vcov(f), confint(f), AIC(f), BIC(f), f$aicc, nobs(f))",
    "f <- arima(presidents, c(1, 1, 0))\nlist(f$sigma2, f$arma, predict(f, n.ahead = 2), f$aicc, resid(f))",
    "f <- arima(lh, c(1, 0, 1), method = 'CSS')\nlist(f$sigma2, f$aic, predict(f, 2), arimaorder(f))",
    "predict(arima(lh, c(1, 0, 0), xreg = cbind(a = 1:48)), n.ahead = 2, newxreg = 49:50)",
    "residuals(Arima(lh, c(1, 0, 0), include.drift = TRUE), type = 'regression')",
    "f <- ets(y, 'AAA', FALSE, alpha = 0.4)\nlist(f$par, f$states, f$mse, f$components, AIC(f), BIC(f))",
    "f <- ets(USAccDeaths, ets(y, 'MNM'), use.initial.values = TRUE)\nlist(f$par, residuals(f, 'response'))",
    "holt(airmiles, initial = 'simple', alpha = 0.8, beta = 0.2)$model$par",
    "f <- HoltWinters(y, seasonal = 'mult')\nlist(f$SSE, f$alpha, fitted(f), coef(f), resid(f), predict(f, 3, TRUE))",
    "predict(HoltWinters(uspop, gamma = FALSE), 2)",
    "f <- StructTS(log10(UKgas))\nlist(f$coef, fitted(f), predict(f, 2))",
    "f <- ar.ols(lh)\nlist(f$order, f$ar, f$var.pred, f$x.intercept, predict(f, n.ahead = 2))",
    "list(fitted(ets(lh), h = 3)[-3], fitted(Arima(lh, c(1, 0, 0)), h = 2), naive(y)$lambda)",
    "croston(c(0, 1, 0, 0, 3, 0, 2, 0), 2)$mean",
    "f <- splinef(uspop, 3)\nlist(f$mean, c(f$upper), f$fitted)",
    "set.seed(1)\nc(forecast(ets(airmiles, 'MMN', FALSE), 3, npaths = 50)$upper, runif(1))",
    "set.seed(1)\nsimulate(ets(y, 'ANN'), 3, bootstrap = TRUE)",
    "set.seed(1)\nlist(forecast(nnetar(lynx, 2, size = 2, repeats = 2, maxit = 10), 3)$mean, runif(1))",
    "set.seed(1)\nf <- forecast(baggedModel(y, bld.mbb.bootstrap(y, 3), Arima), 2)\nlist(f$mean, f$upper)",
    "as.data.frame(snaive(y, 14))",
    "list(as.data.frame(naive(ts(1:9, frequency = 7), 2)), as.data.frame(naive(UKgas, 1)), as.data.frame(naive(Nile)))",
    "accuracy(snaive(y), test)",
    "accuracy(snaive(y), as.numeric(test))",
    "accuracy(naive(y, 3), USAccDeaths, test = 2:3)",
    "list(accuracy(c(1, 2, 4), c(2, 2, 3)), accuracy(naive(y)$mean, test), accuracy(Arima(lh, c(1, 0, 0))))",
    "tsCV(window(y, 1977), rwf, drift = TRUE, h = 2)",
    "tsCV(window(y, 1976), snaive)",
    "tsCV(lh, function(x, h) forecast(Arima(x, c(1, 0, 0)), h = h), window = 40)",
    "f <- checkresiduals(Arima(y, c(1, 1, 0)), plot = FALSE)\nlist(f$statistic, f$parameter, f$p.value)",
    "a <- Arima(lh, c(1, 0, 0))\nb <- Arima(lh)\nlist(AIC(a, b), BIC(a, b), rownames(AIC(a, b, k = 1)))",
    "f <- lm(dist ~ speed, cars)\nlist(lmtest::dwtest(f)[1:4], lmtest::bgtest(f, 2)[1:4], sigma(f), deviance(f))",
    "lmtest::dwtest(tslm(diff(log(AirPassengers)) ~ trend), alternative = 'two')[1:4]",
    "lmtest::dwtest(dist ~ speed - 1, data = cars, exact = FALSE)$p.value",
    "lmtest::dwtest(tslm(y ~ trend + season))$p.value + 1e-9",
    "checkresiduals(tslm(y ~ trend), plot = FALSE)$p.value",
    "f <- bats(c(Nile), FALSE, FALSE)\nlist(fitted(f), resid(f), tsp(forecast(f)$mean), forecast(f)$upper[, 2])",
    "f <- tbats(y, TRUE, FALSE, use.arma.errors = FALSE)\nparts(forecast(tbats(test, model = f), 2))",
    "fitted(bats(lh, TRUE, FALSE, use.arma.errors = FALSE), h = 2)",
    "fitted(Arima(lh, c(1, 0, 0), xreg = sqrt(1:48), include.drift = TRUE), h = 2)[-(1:4)]",
    "list(auto.arima(x = lh)$coef, naive(x = lh)$mean, ses(x = lh)$mean, stlf(x = y)$mean)",
]

IGNORED = [
    "forecast(ets(lh), n.ahead = 2)$mean",
    "predict(arima(lh), h = 2)",
    "accuracy(snaive(y), test, digits = 2)",
    "forecast(tslm(y ~ trend), n.ahead = 2)$mean",
    "predict(tslm(y ~ trend), data.frame(trend = 70), int = 'pred', lambda = 0)",
    "holt(lh, seasonal = 'additive')$mean",
    "naive(y, n.ahead = 2)$mean",
    "snaive(y, drift = TRUE)$mean",
    "fitted(naive(y), h = 2)",
    "residuals(Arima(lh, c(1, 0, 0)), standardize = TRUE)",
]


@pytest.mark.parametrize("call", FORECASTS)
def test_forecasts_are_as_in_r(r, call):
    assert_as_in_r(r, f"{SETUP}parts({call})", tol=1e-4)


@pytest.mark.parametrize("source", VALUES)
def test_values_are_as_in_r(r, source):
    assert_as_in_r(r, SETUP + source, tol=1e-4)


@pytest.mark.parametrize("source", IGNORED)
def test_what_r_ignores_is_ignored_with_a_warning(r, source):
    assert_as_in_r(r, SETUP + source, tol=1e-4)
    with pytest.warns(match="R ignores it too"):
        exec(port(SETUP + source), {})


def test_details_of_forecast_9():
    assert not value_of("croston(ts(c(0, 1, 0, 0, 3, 0, 2, 0)))$fitted").inherits("ts")
    assert len(value_of("forecast(ets(ts(c(10, 12, 13, 15, 17, 20), frequency = 12)))$mean")) == 10
    fit = value_of("ets(presidents, 'ANN')")
    assert float(fit.mse) == pytest.approx(np.nansum(fit.residuals.data**2) / 120)


def test_python_callers_get_the_model_and_a_table():
    found = ported(
        "fit <- Arima(lh, c(1, 0, 0))\nfc <- forecast(fit, 3)\nfc$mean <- fc$mean + 1\nsummary(fc)"
    )
    assert found["fit"].order == (1, 0, 0)
    np.testing.assert_allclose(found["fc"]["mean"], found["fit"].forecast(3)["mean"] + 1)
    assert "Point Forecast" in found["printed"]


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("f <- Arima(lh, c(1, 0, 0))\nf$sigma2 <- 1\nforecast(f)", Unsupported),
        ("tsCV(ts(1:40 + 0.5, frequency = 7.5), snaive)", Unsupported),
        ("tsCV(lh, function(x, h) forecast(ar(x), h = h))", Unsupported),
        ("predict(lm(dist ~ speed, cars), cars, pred = 2)", Unsupported),
        ("thetaf(lh, bootstrap = TRUE)", Unsupported),
        ("forecast(tslm(cbind(mdeaths, fdeaths) ~ trend))$forecast$mdeaths$model$x", Unsupported),
        ("tbats(presidents)", Unsupported),
        ("ets(Nile)$amse", Unsupported),
        ("forecast(Arima(lh, xreg = 1:48))", RError),
    ],
)
def test_refusals(source, error):
    with pytest.raises(error):
        value_of(source)
