import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import InputError, PyfcstopsWarning
from pyfcstops.stats import mstl, stl
from tests.stats.random_series import random_series


def in_r(options):
    values = {
        name: str(value).upper() if isinstance(value, bool) else repr(value)
        for name, value in options.items()
    }
    return ", ".join(f"{name.replace('_', '.')} = {value}" for name, value in values.items())


@pytest.mark.parametrize("seed", range(60))
def test_stl_equals_r(r, seed):
    rng = np.random.default_rng(seed)
    period = float(rng.choice([2, 4, 7, 12, 24, 7.5, 52.18]))
    optional = {f"{part}_degree": int(rng.integers(2)) for part in "stl"}
    optional |= {f"{part}_jump": int(rng.integers(1, 9)) for part in "stl"}
    optional |= {"t_window": int(rng.integers(15, 200)), "l_window": int(rng.integers(3, 60))}
    optional |= {"inner": int(rng.integers(1, 4)), "outer": int(rng.integers(4))}
    options = {name: value for name, value in optional.items() if rng.random() < 0.3}
    options |= {"s_window": int(rng.integers(7, 40)), "robust": seed % 2 == 1}
    if seed % 5 == 0 and period.is_integer():
        options |= {"s_window": "periodic", "s_degree": 0}
    y = random_series(seed, period)
    code = f"fit <- stl(ts(y, frequency = p), {in_r(options)}); c(fit$time.series, fit$weights)"
    assert_allclose(
        stl(y, period, **options).to_numpy().T.ravel(), r(code, y=y, p=period)["value"], atol=1e-7
    )


@pytest.mark.parametrize("gaps", [0, 5])
@pytest.mark.parametrize(
    ("period", "options"),
    [
        (1, {}),
        (12, {}),
        (52.18, {"robust": True}),
        ([7, 24], {}),
        ([24, 4.35, 12], {"iterate": 3, "s_window": 9}),
        ([4, 12], {"s_window": "periodic", "t_window": 31}),
    ],
)
def test_mstl_equals_r(r, period, options, gaps):
    y, power = random_series(gaps, np.max(period), gaps), 0.5 if gaps else None
    code = f"""
    x <- if (length(p) > 1) msts(y, p) else ts(y, frequency = p)
    as.data.frame(unclass(mstl({", ".join(filter(None, ["x, lambda = power", in_r(options)]))})))
    """
    want, got = r(code, y=y, p=period, power=power), mstl(y, period, power, **options)
    assert list(got) == list(want)
    assert_allclose(got.T, list(want.values()), atol=1e-7)


@pytest.mark.parametrize("n", [4, 9, 30, 100, 2000])
def test_super_smoother_equals_r(r, n):
    y = np.random.default_rng(n).normal(size=n).cumsum()
    assert_allclose(mstl(y, 1)["Trend"], r("supsmu(seq_along(y), y)$y", y=y)["value"], atol=1e-8)


def test_a_periodic_season_of_fractional_period_repeats_at_its_whole_part():
    pattern = np.tile([3.0, 0, -1, -2], 10)
    assert_allclose(stl(pattern + 5, 4.35)["seasonal"], pattern, atol=1e-9)


def test_a_season_too_long_is_left_out():
    y = random_series(0)
    with pytest.warns(PyfcstopsWarning, match="365"):
        assert mstl(y, [12, 365]).equals(mstl(y, 12))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: stl(y[:24], 12), "two full seasons"),
        (lambda y: stl(np.append(y, np.nan), 12), "missing value"),
        (lambda y: stl(y, 12, "periodical"), "Did you mean 'periodic'"),
        (lambda y: stl(y, 12, s_degree=1), "is constant"),
        (lambda y: stl(y, 12, 7, t_degree=2), "`t_degree` must be at most 1"),
        (lambda y: mstl(y, 12, robus=True), "Did you mean 'robust'"),
        (lambda y: mstl(y, [4, 4]), "repeats a season"),
        (lambda y: mstl(y, [3, 4, 5], s_window=[7, 9]), "one for each"),
        (lambda y: mstl(-y, 12, lambda_=0), "Box-Cox"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(random_series(0))
