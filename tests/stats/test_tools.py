"""Filters, components, outliers, cross-correlations, and the tests that are not urca's."""

import numpy as np
import pytest

from pyfcstops import stats
from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from tests.golden import assert_equals_r
from tests.stats.random_series import random_series

pytestmark = pytest.mark.filterwarnings("ignore:The statistic lies outside")
HTEST = "list(statistic = t$statistic, p_value = t$p.value, parameter = t$parameter[1])"
SERIES = {
    "ma(y, 5)": lambda y: stats.ma(y, 5),
    "ma(y, 12)": lambda y: stats.ma(y, 12),
    "ma(y, 4, centre = FALSE)": lambda y: stats.ma(y, 4, centre=False),
    "stats::filter(y, c(1, 2, 4, 8))": lambda y: stats.filter(y, [1, 2, 4, 8]),
    "stats::filter(y, 1:3, sides = 1, circular = TRUE)": lambda y: stats.filter(
        y, [1, 2, 3], sides=1, circular=True
    ),
    "stats::filter(y, c(0.5, 0.2), 'r', init = 3:4)": lambda y: stats.filter(
        y, [0.5, 0.2], "recursive", init=[3, 4]
    ),
    "seasadj(mstl(y))": lambda y: stats.seasadj(stats.mstl(y, 12)),
    "findfrequency(10 * y)": lambda y: stats.findfrequency(10 * y),
}
PARTS = {
    "stl(y, 7)": lambda y: stats.stl(y, 12, s_window=7),
    "mstl(msts(y, c(3, 12)))": lambda y: stats.mstl(y, [3, 12]),
    "decompose(y)": lambda y: stats.decompose(y, 12),
    "decompose(y, 'multiplicative')": lambda y: stats.decompose(y, 12, "multiplicative"),
}
TESTS = {
    "adf.test(y)": stats.tseries.adf_test,
    "adf.test(y, 'explosive', k = 0)": lambda y: stats.tseries.adf_test(y, "explosive", k=0),
    "kpss.test(y)": stats.tseries.kpss_test,
    "kpss.test(y, 'Trend', lshort = FALSE)": lambda y: stats.tseries.kpss_test(y, "Trend", lshort=False),
    "pp.test(y)": stats.tseries.pp_test,
    "pp.test(y, type = 'Z(t_alpha)', lshort = FALSE)": lambda y: stats.tseries.pp_test(
        y, type="Z(t_alpha)", lshort=False
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("code", SERIES)
def test_a_series_equals_r(r, code, seed):
    y = random_series(seed, gaps=seed % 2)
    assert_equals_r(SERIES[code](y), r(f"y = ts(y, frequency = 12); c({code})", y=y), 1e-9)


@pytest.mark.parametrize("code", PARTS)
def test_components_equal_r(r, code):
    parts = PARTS[code](y := random_series(len(code)))
    ours = {name: getattr(stats, name)(parts) for name in ("seasonal", "trendcycle", "remainder")}
    ours["seasadj"] = stats.seasadj(parts, y if "decompose" in code else None)
    wanted = (
        "seasonal = rowSums(as.matrix(seasonal(d))), trendcycle = trendcycle(d), remainder = remainder(d)"
    )
    expected = r(f"y = ts(y, frequency = 12); d = {code}; list({wanted}, seasadj = seasadj(d))", y=y)
    assert_equals_r(ours, expected, 1e-9, {"remainder": 1e-10, "seasonal": 1e-10})


@pytest.mark.parametrize("seed", range(12))
def test_outliers_equal_r(r, seed):
    period, power = (1, 4, 12)[seed % 3], 0.5 if seed % 4 == 3 else None
    y = random_series(seed, period, gaps=2 * (seed % 2))
    y[[3, len(y) // 2]] += [-30, 45]
    found = stats.tsoutliers(y, period, lambda_=power)
    ours = {"index": found.index + 1, "replacements": found, "clean": stats.tsclean(y, period, lambda_=power)}
    code = f"y = ts(y, frequency = {period})"
    code += "; c(tsoutliers(y, lambda = power), list(clean = tsclean(y, lambda = power)))"
    assert_equals_r(ours, r(code, y=y, power=power), 1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("code", TESTS)
def test_tseries_equals_r(r, code, seed):
    y = random_series(seed)[: 20 + 40 * seed]
    assert_equals_r(vars(TESTS[code](y)), r(f"t = tseries::{code}; {HTEST}", y=y), 1e-8)


def test_a_p_value_beyond_the_table_is_announced():
    with pytest.warns(PyfcstopsWarning, match="smaller than 0.01"):
        stats.tseries.kpss_test(np.arange(80) ** 1.5)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"alternative": "less", "h": 3},
        {"alternative": "greater", "power": 1},
        {"h": 4, "varestimator": "bartlett"},
    ],
)
def test_dm_test_equals_r(r, options):
    e1, e2 = np.random.default_rng(len(str(options))).normal(size=(2, 40)) * [[1], [1.3]]
    given = "".join(f", {name} = {value!r}" for name, value in options.items())
    assert_equals_r(
        vars(stats.dm_test(e1, e2, **options)), r(f"t = dm.test(a, b{given}); {HTEST}", a=e1, b=e2), 1e-9
    )


@pytest.mark.parametrize("type", ["correlation", "covariance"])
def test_ccf_and_box_pierce_equal_r(r, type):
    x, y = random_series(0)[:50], random_series(1)[:50]
    ours = stats.ccf(x, y, type=type)
    expected = r(f"lapply(unclass(ccf(x, y, type = '{type}', plot = FALSE))[c('lag', 'acf')], c)", x=x, y=y)
    assert_equals_r({"lag": ours.index, "acf": ours}, expected, 1e-9)
    expected = r("t = Box.test(y, 7, fitdf = 2); list(statistic = t$statistic, p_value = t$p.value)", y=y)
    assert_equals_r(vars(stats.box_pierce(y, 7, fitdf=2)), expected, 1e-6)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda y: stats.ma(y, 21), InputError, "`order`"),
        (lambda y: stats.filter(y, [1], init=[1]), InputError, "`init` needs"),
        (lambda y: stats.filter(y, [1], "recursive", sides=1), InputError, "`sides`"),
        (lambda y: stats.seasadj(stats.decompose(y, 4)), InputError, "needs it"),
        (lambda y: stats.seasadj(stats.decompose(y, 4), y + 1), InputError, "not the series"),
        (lambda y: stats.ccf(y, y[1:]), InputError, "20 and 19"),
        (lambda y: stats.dm_test(y, y), FitError, "no test"),
        (lambda y: stats.tseries.pp_test(0 * y), FitError, "constant"),
    ],
)
def test_a_bad_request_is_named(call, error, text):
    with pytest.raises(error, match=text):
        call(random_series(0)[:20])
