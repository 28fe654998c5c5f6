import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from pyfcstops.stats import adf_test, kpss_test, ndiffs, pp_test
from tests.stats.random_series import random_series

TESTS = {"kpss": kpss_test, "adf": adf_test, "pp": pp_test}
URCA = """
of <- function(test) {
  levels <- as.numeric(sub("pct", "", colnames(test@cval))) / 100
  c(test@teststat[1], approx(test@cval[1, ], levels, test@teststat[1], rule = 2)$y)
}
list(
  kpss = of(urca::ur.kpss(y, if (trend) "tau" else "mu", use.lag = lags)),
  adf = of(urca::ur.df(y, if (trend) "trend" else "drift", lags)),
  pp = of(urca::ur.pp(y, "Z-tau", if (trend) "trend" else "constant", use.lag = lags))
)
"""


@pytest.mark.parametrize("type_", ["level", "trend"])
@pytest.mark.parametrize("seed", range(12))
def test_statistics_and_p_values_equal_urca(r, seed, type_):
    y, lags = random_series(seed, [1, 4, 12, 70][seed % 4]), 1 + seed % 3
    for name, want in r(URCA, y=y, trend=type_ == "trend", lags=lags).items():
        result = TESTS[name](y, type=type_, lags=lags)
        assert_allclose([result.statistic, result.p_value], want, rtol=1e-8, err_msg=name)


def test_the_stated_settings_equal_tseries(r):
    y = random_series(2)
    code = "suppressWarnings(as.numeric(c(tseries::kpss.test(y)[c(1, 3)], tseries::adf.test(y, k = 4)[1])))"
    kpss = kpss_test(y, lags=int(4 * (len(y) / 100) ** 0.25))
    adf = adf_test(y, type="trend", lags=4)
    assert_allclose([kpss.statistic, kpss.p_value, adf.statistic], r(code, y=y)["value"], rtol=1e-9)


@pytest.mark.parametrize("test", TESTS)
def test_ndiffs_equals_r(r, test):
    rng, answers = np.random.default_rng(0), set()
    for seed in range(40):
        y = random_series(seed, 4, gaps=seed % 3) * rng.choice([1e-6, 1, 1e9])
        y = np.nancumsum(y - np.nanmean(y[:5])) if seed % 4 == 0 else y
        alpha, type_, most = (
            rng.choice([0.01, 0.03, 0.05, 0.1]),
            str(rng.choice(["level", "trend"])),
            seed % 5,
        )
        want = r("ndiffs(y, a, test, type, most)", y=y, a=alpha, test=test, type=type_, most=most + 1)[
            "value"
        ]
        answers.add(got := ndiffs(y, alpha, test, type_, most + 1))
        assert got == want
        assert TESTS[test](y, alpha, type_).should_diff == (got > 0)
    assert answers >= {0, 1, 2}


@pytest.mark.filterwarnings("ignore::pyfcstops.errors.PyfcstopsWarning")
@pytest.mark.parametrize("test", TESTS)
def test_ndiffs_of_very_short_series_equals_r(r, test):
    for n in range(1, 9):
        y = random_series(n)[:n]
        assert ndiffs(y, test=test) == r("suppressWarnings(ndiffs(y, test = test))", y=y, test=test)["value"]


def test_constant_and_polynomial_series():
    assert [ndiffs(y) for y in (np.full(20, 7), np.zeros(20), np.arange(10), np.arange(40) ** 3)] == [
        0,
        0,
        1,
        2,
    ]
    assert ndiffs(np.arange(40), max_d=0) == 0
    with pytest.raises(FitError, match="constant"):
        kpss_test(np.full(20, 7))


def test_warnings():
    with pytest.warns(PyfcstopsWarning, match=r"0\.1 is used instead of 0\.2"):
        assert ndiffs(np.arange(30), alpha=0.2) == 1
    with pytest.warns(PyfcstopsWarning, match="PP test cannot be computed"):
        assert ndiffs([1, 1, 1, 1, 1, 2], test="pp") == 0


def test_bad_input():
    with pytest.raises(InputError, match="Did you mean 'kpss'"):
        ndiffs([1, 2, 4], test="KPSS")
    with pytest.raises(InputError, match="no observed"):
        ndiffs([np.nan])
    with pytest.raises(InputError, match="`alpha` must be at most"):
        adf_test(random_series(0), alpha=0.5)
    with pytest.raises(FitError, match="more data"):
        adf_test([1, 3, 2, 6, 4])
