"""R's stream of random numbers, distributions and classical tests, against live R."""

import pytest

from pyfcstops import runtime as rt
from pyfcstops.runtime._random._stream import lose
from tests.runtime.support import assert_as_in_r, value_of

DRAWS = """
qlogis(runif(3), 1, 2) + plogis(-1:1) + ppoints(3) + ppoints(1:12)
runif(700, 1:2, 2)
list(rnorm(5, 1:5, c(2, 0)), rnorm(c(7, 7)), rnorm(0), rlnorm(3, 1, 0.5), rnorm(2, NA))
rexp(500, 1:2)
rpois(4000, c(0, 0.5, 9.9, 10, 14.2, 300, 1e5))
rbinom(900, c(1, 10, 50, 0), c(0.5, 0.9, 0.1, 1, 0))
list(sample(10), sample(70000, 5), sample(c(a = "x", b = "y"), 9, TRUE), sample.int(64, 9, TRUE), sample(1))
list(sample(7, 50, TRUE, c(1, 2, 2, 1, 3, 2, 1)), sample(9, 6, prob = rep(1:3, 3)), sample(0:1, 9, TRUE, c(1, 1)))
list(replicate(3, mean(rnorm(4))), sapply(1:2, rnorm))
list(arima.sim(list(ar = c(0.5, 0.2), ma = 0.4), 20, sd = 2), arima.sim(n = 5, list()))
list(arima.sim(list(order = c(1, 1, 0), ar = 0.7), 9), arima.sim(list(order = c(0, 2, 0)), 5))
list(arima.sim(list(ma = 0.5), 9, innov = rnorm(9)), arima.sim(list(ar = 0.5), 5, function(n) runif(n), n.start = 3))
list(fracdiff::fracdiff.sim(30, ma = -0.4, d = 0.3), fracdiff::fracdiff.sim(9, 0.2, d = -0.2, sd = 2, mu = 5))
list(dnorm(c(a = 1, b = NA), 1:2, 2), pnorm(1, lower.tail = FALSE), qnorm(c(0, 0.975, 2)), qt(0.9, c(3, Inf)))
list(dt(1, 3, log = TRUE), pt(-2, 5), pchisq(3, 2, lower.tail = FALSE), qchisq(0.95, 1:3), dchisq(1, 2))
list(pf(2, 3, 4), qf(0.95, 3, 4), df(1, 2, 3))
""".strip().split("\n")
TESTS = """
t.test(x, mu = 0.1)
t.test(x, y, "less", mu = 1, conf.level = 0.9)
t.test(x, y[1:9], var.equal = TRUE)
t.test(x, y, paired = TRUE)
cor.test(x, y)
cor.test(x, y, "greater")
shapiro.test(x)
shapiro.test(y[1:7])
ks.test(x, "pnorm", 0.2, sd = 2)
ks.test(rnorm(200), pnorm)
ks.test(rnorm(200), "pnorm", 0.2)
""".strip().split("\n")


@pytest.mark.parametrize(("seed", "code"), list(enumerate(DRAWS, -1)))
def test_draws_and_what_follows_them(r, seed, code):
    assert_as_in_r(r, f"set.seed({seed})\nlist({code}, runif(1))")


@pytest.mark.parametrize("code", TESTS)
def test_classical_tests(r, code):
    fields = "statistic parameter p.value conf.int estimate method" + " stderr" * code.startswith("t.")
    parts = ", ".join(f"h${name}" for name in fields.split())
    assert_as_in_r(r, f"set.seed(3)\nx <- c(NA, rnorm(29))\ny <- rexp(30)\nh <- {code}\nlist({parts})", 1e-6)


def test_a_lost_stream_is_refused_until_the_next_seed():
    rt.set_seed(1)
    lose("bagging")
    with pytest.raises(rt.Unsupported, match="after bagging"):
        rt.rnorm(1)
    rt.set_seed(None)
    lose("bagging")
    assert len(rt.rnorm(1)) == 1


@pytest.mark.parametrize(
    "code",
    ["rbinom(1, 100, 0.5)", "sample(300, 2, TRUE, 1:300)", 'set.seed(1, "Wichmann-Hill")', "pt(1, 2, 3)"],
)
def test_refusals(code):
    with pytest.raises(rt.Unsupported):
        value_of(code)
