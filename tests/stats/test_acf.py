import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import InputError
from pyfcstops.stats import acf, ljung_box, pacf
from tests.stats.random_series import random_series


@pytest.mark.parametrize("gaps", [0, 7])
@pytest.mark.parametrize("lag_max", [None, 3, 205])
def test_autocorrelations_equal_r(r, lag_max, gaps):
    y = random_series(1, 52, gaps)
    want = r(
        """
        of <- function(...) c(acf(y, lag_max, plot = FALSE, na.action = na.pass, ...)$acf)
        list(acf = of(), raw = of(type = "covariance", demean = FALSE), pacf = of(type = "partial"))
        """,
        y=y,
        lag_max=lag_max,
    )
    assert_allclose(acf(y, lag_max), want["acf"], atol=1e-12)
    assert_allclose(acf(y, lag_max, "covariance", demean=False), want["raw"], rtol=1e-12)
    assert_allclose(pacf(y, lag_max), want["pacf"], atol=1e-8)


@pytest.mark.parametrize(("period", "fitdf", "gaps"), [(1, 0, 0), (4, 2, 3), (12, 1, 0), (52, 0, 0)])
def test_ljung_box_equals_r(r, period, fitdf, gaps):
    y = np.diff(random_series(period, period, gaps))
    result = ljung_box(y, fitdf=fitdf, period=period)
    code = 'unname(unlist(Box.test(y, lag, "Ljung-Box", fitdf)[c("statistic", "p.value", "parameter")]))'
    want = r(code, y=y, lag=result.lag, fitdf=fitdf)["value"]
    assert_allclose([result.statistic, result.p_value, result.df], want, rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize(("n", "period"), [(200, 1), (200, 12), (60, 12), (12, 1)])
def test_default_lag_is_that_of_checkresiduals(r, n, period):
    y = np.random.default_rng(n).normal(size=n)
    code = "capture.output(test <- checkresiduals(Arima(ts(y, frequency = p)), plot = FALSE)); test$parameter"
    assert ljung_box(y, period=period).df == r(code, y=y, p=period)["value"]


def test_lags_are_the_index():
    assert acf([1, 3, 2, 5], 10).index.tolist() == [0, 1, 2, 3]
    assert pacf([1, 3, 2, 5], 10).index.tolist() == [1, 2, 3]


def test_a_constant_series_has_no_correlations():
    assert acf(np.full(30, 0.1)).isna().all()


def test_bad_input():
    with pytest.raises(InputError, match="at least 2 observed"):
        acf([1, np.nan])
    with pytest.raises(InputError, match="above `fitdf`"):
        ljung_box(np.arange(20), lag=2, fitdf=2)
    with pytest.raises(InputError, match="below the number"):
        ljung_box(np.arange(20), lag=20)
