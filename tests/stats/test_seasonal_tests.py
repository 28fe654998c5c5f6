import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from pyfcstops.stats import ch_test, nsdiffs, ocsb_test, seasonal_strength
from tests.stats.random_series import random_series

PERIODS = [4, 5, 7, 12, 24, 7.5]
quiet = pytest.mark.filterwarnings("ignore::pyfcstops.errors.PyfcstopsWarning")


@pytest.mark.parametrize("gaps", [0, 3])
@pytest.mark.parametrize("period", PERIODS)
def test_strength_equals_r(r, period, gaps):
    y = random_series(gaps, period, gaps)
    want = r("forecast:::seas.heuristic(ts(y, frequency = p))", y=y, p=period)["value"]
    assert_allclose(seasonal_strength(y, period), want, atol=1e-9)


@pytest.mark.parametrize("method", ["fixed", "AIC", "AICc", "BIC"])
@pytest.mark.parametrize("seed", range(6))
def test_ocsb_equals_r(r, seed, method):
    period, most = PERIODS[seed], seed % 5
    y = np.pad(random_series(seed, period), (seed % 2, seed % 3), constant_values=np.nan)
    code = "test <- ocsb.test(ts(y, frequency = p), method, most); unname(unlist(test[c(1, 2, 5)]))"
    result = ocsb_test(y, period, method, most)
    want = r(code, y=y, p=period, method=method, most=most)["value"]
    assert_allclose([result.statistic, result.critical, result.lags], want, rtol=1e-9)


@pytest.mark.parametrize(("seed", "lags"), [(0, None), (1, None), (2, 0), (3, 5)])
@pytest.mark.parametrize("period", [*PERIODS, 52])
def test_canova_hansen_equals_uroot(r, period, seed, lags):
    y = random_series(seed, period)
    code = """
    test <- uroot::ch.test(ts(y, frequency = p), "trigonometric", NW.order = lags, sid = "joint")
    unname(c(test$statistics, test$pvalues))
    """
    statistic, p_value = r(code, y=y, p=period, lags=lags)["value"]
    result = ch_test(y, period, lags=lags)
    assert_allclose(result.statistic, statistic, rtol=1e-9)
    assert_allclose(result.p_value, p_value, rtol=1e-5)


def test_canova_hansen_keeps_the_phase_across_a_gap():
    rng, t = np.random.default_rng(0), np.arange(200)
    y = 10 * np.sin(np.pi * t / 2) + rng.normal(size=200)
    assert not ch_test(np.where(t == 100, np.nan, y), 4).should_diff
    assert ch_test(np.delete(y, 100), 4).should_diff


@quiet
@pytest.mark.parametrize("test", ["seas", "ocsb", "ch"])
def test_nsdiffs_equals_r(r, test):
    answers = set()
    for seed in range(40):
        period, alpha, most = [*PERIODS, 2, 3][seed % 8], [0.05, 0.01, 0.1][seed % 3], 1 + seed % 2
        y = random_series(seed, period)
        if seed % 5 == 0:
            y = y[: int(period) + seed // 5] if test != "ch" else y
        elif seed % 5 == 1:
            for t in range(round(period), len(y)):
                y[t] += y[t - round(period)] - 100
        code = "as.numeric(suppressWarnings(nsdiffs(ts(y, frequency = p), a, test = test, max.D = most)))"
        answers.add(got := nsdiffs(y, period, alpha, test, most))
        assert got == r(code, y=y, p=period, a=alpha, test=test, most=most)["value"], seed
    assert answers >= {0, 1}


def test_constant_short_and_exactly_periodic_series():
    assert nsdiffs(np.full(40, 7), 4) == nsdiffs([1, 2, 3], 4) == seasonal_strength(np.full(40, 0.1), 4) == 0
    assert nsdiffs(np.tile([1, 5, 2, 3], 10), 4, max_D=2) == 1


def test_warnings():
    y = np.tile([1.0, 5, 2, 3], 10) + np.sin(np.arange(40) ** 2) / 10
    with pytest.warns(PyfcstopsWarning, match="rounded to 4"):
        assert nsdiffs(y, 4.2) == 1
    with pytest.warns(PyfcstopsWarning, match="ignores `alpha`"):
        assert nsdiffs(y, 4, alpha=0.1) == 1
    with pytest.warns(PyfcstopsWarning, match="two full seasons"):
        assert nsdiffs(y[:8], 4) == 0


def test_bad_input():
    y = random_series(0)
    with pytest.raises(InputError, match="use `ndiffs`"):
        nsdiffs(y, 1)
    with pytest.raises(InputError, match="Unknown `test` 'hegy'"):
        nsdiffs(y, 12, test="hegy")
    with pytest.raises(FitError, match="gaps"):
        ocsb_test(np.insert(y, 30, np.nan), 12)
    with pytest.raises(FitError, match="period 3"):
        ch_test(y, 3)
    with pytest.raises(FitError, match="never vary"):
        ch_test(np.tile([1, 5, 2, 3], 10), 4)
