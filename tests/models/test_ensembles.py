"""nnetar and bagged draw random numbers, so R is matched in what is not random, and within its own spread."""

import numpy as np
import pytest

from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from pyfcstops.models import bagged, bootstrapped_series, ets, nnetar
from tests.golden import series
from tests.models.samples import r_arguments, random_series

LYNX = series("lynx")


@pytest.mark.parametrize(
    ("seed", "period", "options"),
    [
        (0, 1, {}),
        (1, 4, {}),
        (2, 12, {}),
        (3, 7, {"P": 2}),
        (4, 12, {"p": 3, "size": 2}),
        (5, 4, {"lambda_": 0}),
    ],
)
def test_nnetar_has_the_lags_and_size_of_r(r, seed, period, options):
    model = nnetar(y := random_series(seed, period), period, repeats=1, **options)
    expected = r(
        f"nnetar(ts(y, frequency = {period}), repeats = 1{r_arguments(options)})[c('method', 'lags')]", y=y
    )
    assert (model.method, model.lags.tolist()) == (expected["method"][0], expected["lags"].tolist())


def test_with_one_optimum_nnetar_finds_the_network_of_r(r):
    y, x = random_series(1, n=80), np.sin(np.arange(86.0))
    model = nnetar(y + 30 * x[:80], p=2, size=1, decay=0.5, repeats=3, xreg=x[:80])
    code = "set.seed(1); m = nnetar(y, p = 2, size = 1, decay = 0.5, repeats = 3, xreg = x[1:80])"
    expected = r(f"{code}; forecast(m, xreg = x[81:86])['mean']", y=y + 30 * x[:80], x=x)
    np.testing.assert_allclose(model.forecast(6, xreg=x[80:])["mean"], expected["mean"], rtol=2e-3)


@pytest.mark.parametrize(("seed", "period"), [(0, 1), (1, 4), (2, 12)])
def test_bootstrapped_series_have_the_centre_and_spread_of_r(r, seed, period):
    ours = bootstrapped_series(y := random_series(seed, period), period, num=600)
    code = f"set.seed(1); b = sapply(bld.mbb.bootstrap(ts(y, frequency = {period}), 600), c)"
    expected = r(f"{code}; list(mean = rowMeans(b), sd = apply(b, 1, sd))", y=y)
    np.testing.assert_array_equal(ours[:, 0], y)
    assert (np.abs(ours.mean(axis=1) - expected["mean"]) < 0.22 * expected["sd"]).all()
    np.testing.assert_allclose(ours.std(axis=1), expected["sd"], rtol=0.2)


def test_bagged_averages_the_models_of_its_series():
    forecasts = [ets(y).forecast(4)["mean"] for y in bootstrapped_series(LYNX, num=4, seed=3).T]
    np.testing.assert_allclose(bagged(LYNX, num=4, seed=3).forecast(4)["mean"], np.mean(forecasts, axis=0))


@pytest.mark.parametrize(("fit", "options"), [(nnetar, {"repeats": 3}), (bagged, {"num": 3})])
def test_the_seed_decides_the_model(fit, options):
    first, again, other = (fit(LYNX, seed=seed, **options).forecast(3) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert (first["mean"] != other["mean"]).all()


def test_threads_train_the_same_networks():
    np.testing.assert_array_equal(*(nnetar(LYNX, repeats=4, parallel=flag).fitted for flag in (False, True)))


def test_gaps_and_short_series_are_named():
    gaps = np.where(np.arange(114) == 50, np.nan, LYNX)
    with pytest.warns(PyfcstopsWarning, match="3 of 112 rows"):
        nnetar(gaps, p=2, repeats=1)
    with pytest.raises(FitError, match="at least 3"):
        nnetar([1, 2])
    with pytest.raises(InputError, match="missing"):
        bagged(gaps)
