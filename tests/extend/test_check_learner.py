from typing import ClassVar

import numpy as np
import pytest
from sklearn.linear_model import Ridge

import pyfcstops as pf
from pyfcstops import CheckError, lrn, po, ppl
from pyfcstops.extend import Forecast, Learner, LearnerFcst, PredictionFcst, check_learner

SMALL = {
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


def test_a_model_without_optional_hooks_keeps_the_contract():
    assert len(check_learner(Trend())) == len(check_learner(Trend(), pf.tsk("wineind"))) == 8


@pytest.mark.parametrize(
    ("learner", "promise"),
    [
        (GivesUp(), "every row"),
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
