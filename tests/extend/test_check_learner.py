import copy
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import Ridge

import pyfcstops as pf
from pyfcstops import CheckError, lrn, po, ppl
from pyfcstops.extend import Forecast, Learner, LearnerFcst, PredictionFcst, check_learner
from tests.edges.saved_objects import SETTINGS

SMALL = SETTINGS | {
    "fcst.auto_ces": {"lags": 1},
    "fcst.auto_msarima": {"lags": 1, "orders": {"ar": [0], "i": [1], "ma": [1]}},
    "fcst.adam": {"model": "ANN"},
    "fcst.prophet": {"n_changepoints": 2, "uncertainty_samples": 30},
    "regr.ranger": {"num_trees": 5},
    "regr.xgboost": {"nrounds": 5},
    "regr.lightgbm": {"num_iterations": 5},
}
LM = lrn("regr.lm")
LEARNERS = [lrn(key, **SMALL.get(key, {})) for key in pf.mlr_learners] + [
    lrn(Ridge()),
    pf.as_learner(po("fcst.lags") >> LM),
    pf.as_learner(ppl("fcst.local", lrn("fcst.random_walk", lag=50), fallback=LM)),
    pf.recursive_forecaster(po("fcst.targetdiff") >> LM, [1, 12]),
    pf.direct_forecaster(LM, 1, 2),
    pf.auto_tuner(
        pf.tnr("grid"), po("fcst.fourier", K=pf.to_tune(1, 2)) >> LM, pf.rsmp("fcst.holdout", n=-6)
    ),
]


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: learner.id)
def test_every_learner_keeps_the_contract(learner):
    assert "pickles and saved files work" in check_learner(learner)
    assert not learner.is_trained


class Trend(LearnerFcst):
    def _fit(self, y, period, xreg):
        return {"line": np.polyfit(np.arange(len(y)), y, 1), "n": len(y)}

    def _forecast(self, h, probs, xreg):
        return np.polyval(self.model["line"], self.model["n"] + np.arange(h))


class IgnoresNewRows(Trend):
    def _extend(self, y, xreg):
        return self.model


class UpdatesInPlace(Trend):
    def _extend(self, y, xreg):
        self.model["n"] += len(y)
        return self.model


class LogQuantiles(Trend):
    def _traits(self):
        return super()._traits().replace(has_quantiles=True)

    def _forecast(self, h, probs, xreg):
        mean = super()._forecast(h, probs, xreg)
        return Forecast(mean, quantiles=np.log(mean)[:, None] + probs)


class SharesItsModel(Trend):
    memory: ClassVar[dict] = {}

    def _fit(self, y, period, xreg):
        self.memory.update(super()._fit(y, period, xreg))
        return self.memory


class Mean(Learner):
    def _train(self, task):
        return {"model": task.panel.y.mean()}

    def _predict(self, task, probs):
        return PredictionFcst.for_task(task, self.response(task))


class Cheats(Mean):
    def response(self, task):
        return np.nan_to_num(task.panel.y)


class CountsRows(Mean):
    def response(self, task):
        return self.model + np.arange(task.nrow)


class GivesUp(Mean):
    def response(self, task):
        return np.full(task.nrow, np.nan)


class Naive(Learner):
    def _train(self, task):
        return {"model": task.panel.by_key(task.panel.y[task.panel.offsets[1:] - 1])}

    def _predict(self, task, probs):
        return PredictionFcst.for_task(task, task.panel.per_row(self.model))


class StaleNaive(Naive):
    def _update(self, task):
        return self.state


class NaiveInAttributes(LearnerFcst):
    def _fit(self, y, period, xreg):
        self.last = y[-1]

    def _forecast(self, h, probs, xreg):
        return np.full(h, self.last)


class Unseeded(Trend):
    def _forecast(self, h, probs, xreg):
        return super()._forecast(h, probs, xreg) + np.random.default_rng().normal(size=h)


class FitsPerfectly(Trend):
    def _fit(self, y, period, xreg):
        return super()._fit(y, period, xreg) | {"y": y}

    def _fitted_values(self):
        return self.model["y"]


@pytest.mark.parametrize("learner", [Naive(), NaiveInAttributes()], ids=repr)
def test_without_a_hook_for_it_update_trains_again(learner):
    check_learner(learner)
    task = pf.tsk("airpassengers")
    learner = learner.clone().train(task, range(1, 121))
    assert pf.forecast(copy.copy(learner).update(task.view(range(121, 128))), h=1).response == task.truth(
        [127]
    )
    assert pf.forecast(learner, h=1).response == task.truth([120])
    # Its backtest moves on too: the 80% band is about as wide as the changes in the later half of the data.
    learner.quantiles = 0.9
    upper = pf.forecast(learner.train(task), h=1).quantiles.iloc[0, 0] - task.truth()[-1]
    assert_allclose(upper, np.quantile(np.abs(np.diff(task.truth()[71:])), 0.8), rtol=0.1)


def test_missing_data_in_the_users_task_is_no_fault_of_the_learner():
    frame = pf.tsk("seatbelts").view()
    frame.loc[[186, 190], ["drivers", "kms"]] = np.nan
    check_learner(pf.recursive_forecaster(LM, 1), pf.as_task_fcst(frame, "drivers", "month"))


def test_a_model_without_optional_hooks_keeps_the_contract():
    assert len(check_learner(Trend())) == len(check_learner(Trend(), pf.tsk("wineind"))) == 10


@pytest.mark.parametrize(
    ("learner", "promise"),
    [
        (GivesUp(), "every row"),
        (Unseeded(), "same call"),
        (StaleNaive(), "update"),
        (FitsPerfectly(), "fitted values"),
        (Cheats(), "read the targets"),
        (CountsRows(), "which other rows"),
        (LogQuantiles(), "quantiles"),
        (IgnoresNewRows(), "update"),
        (UpdatesInPlace(), "update"),
        (SharesItsModel(), "update"),
    ],
    ids=lambda value: getattr(value, "id", ""),
)
def test_a_broken_promise_is_named(learner, promise):
    with pytest.raises(CheckError, match=promise):
        check_learner(learner)
