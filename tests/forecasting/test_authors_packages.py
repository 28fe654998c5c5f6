"""The learners on smooth and prophet hand over their settings and data, and bring back the library's numbers."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pyfcstops import InputError, as_task_fcst, forecast, lrn, tsk

DEATHS, BELTS = tsk("usaccdeaths"), tsk("seatbelts")
AIRLINE = {"ar": [0, 0], "i": [1, 1], "ma": [1, 1]}
SMALL = {"ar": [1], "i": [1], "ma": [1]}
pytestmark = pytest.mark.filterwarnings("ignore:.*smooth warns:pyfcstops.PyfcstopsWarning")


@pytest.mark.parametrize(
    ("key", "kind", "settings", "implied"),
    [
        ("es", "ES", {"model": "AAdA", "phi": 0.9}, {"lags": [1, 12]}),
        ("adam", "ADAM", {"model": "MNM", "distribution": "dgamma"}, {"lags": [1, 12]}),
        (
            "auto_adam",
            "AutoADAM",
            {"model": "ANN", "orders": SMALL, "distribution": "dnorm", "lags": [1]},
            {},
        ),
        ("ces", "CES", {"seasonality": "partial"}, {"lags": [12]}),
        ("auto_ces", "AutoCES", {"ic": "BIC"}, {"lags": [12]}),
        ("msarima", "MSARIMA", {"orders": AIRLINE, "lags": [1, 12]}, {}),
        ("auto_msarima", "AutoMSARIMA", {"orders": SMALL, "lags": [1]}, {}),
        ("sma", "SMA", {"order": 5}, {}),
    ],
)
def test_a_model_of_smooth(key, kind, settings, implied):
    direct = getattr(pytest.importorskip("smooth"), kind)(**settings, **implied).fit(DEATHS.truth().copy())
    learner = lrn(f"fcst.{key}", **settings).train(DEATHS)
    assert_allclose(forecast(learner, h=7).response, np.ravel(direct.predict(7).mean))


def test_quantiles_are_the_sides_of_smooths_intervals():
    direct = pytest.importorskip("smooth").ES("ANA", lags=[1, 12]).fit(DEATHS.truth().copy())
    wide, narrow = (direct.predict(3, interval="prediction", level=level) for level in (0.9, 0.6))
    learner = lrn("fcst.es", model="ANA", predict_type="quantiles", quantiles=[0.05, 0.5, 0.8])
    expected = np.column_stack([np.ravel(each) for each in (wide.lower, wide.mean, narrow.upper)])
    assert_allclose(forecast(learner.train(DEATHS), h=3).quantiles, expected)


def test_smooth_gets_the_features_as_regressors():
    x, y = BELTS.data()[["kms"]].to_numpy(float), BELTS.truth()
    direct = pytest.importorskip("smooth").ES("ANN", lags=[1, 12]).fit(y[:180].copy(), x[:180])
    task = BELTS.clone().select(["kms"])
    prediction = lrn("fcst.es", model="ANN").train(task, range(1, 181)).predict(task, range(181, 193))
    assert_allclose(prediction.response, np.ravel(direct.predict(12, x[180:]).mean))


def test_prophet_gets_its_settings_and_leaves_numpys_generator():
    settings = {"seasonality_mode": "multiplicative", "n_changepoints": 3, "yearly_seasonality": 4}
    table = pd.DataFrame({"ds": DEATHS.panel.time, "y": DEATHS.truth()})
    direct = pytest.importorskip("prophet").Prophet(**settings, uncertainty_samples=0).fit(table[:66])
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    learner = lrn("fcst.prophet", **settings, predict_type="quantiles").train(DEATHS, range(1, 67))
    prediction, again = (learner.predict(DEATHS, range(67, 73)) for _ in range(2))
    assert_allclose(prediction.response, direct.predict(table[66:])["yhat"], rtol=1e-6)
    assert_allclose(prediction.quantiles, again.quantiles)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002


@pytest.mark.parametrize(("key", "text"), [("fcst.prophet", "ordered by numbers"), ("fcst.es", "no missing")])
def test_data_that_the_library_cannot_take_are_named(key, text):
    task = as_task_fcst({"t": range(30), "y": [1, 2, np.nan] * 10}, "y", "t")
    with pytest.raises(InputError, match=text):
        lrn(key).train(task)
