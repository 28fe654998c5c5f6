"""Operators and learners as a user would write them, for the saved files that hold such code."""

import numpy as np

import pyfcstops as pf
from pyfcstops.learners import LearnerRegr
from pyfcstops.ops import Int, param


class Momentum(pf.PipeOpPast):
    key = "momentum"
    size: int = param(Int(2), default=3)

    @property
    def lookback(self):
        return self.size

    def _features(self, name, past):
        return {f"{name}_momentum": past.lag(1) - past.rolling("mean", self.size)}


class HoldsOurObjects(pf.PipeOpTaskPreproc):
    """Its state has fitted models, a trained operator and a trained forecaster."""

    def _learn(self, task):
        y = task.truth()
        return {
            "models": [pf.models.arima(y, order=(1, 0, 0)), pf.models.ets(y, model="ANN")],
            "waves": pf.as_graph(pf.po("fcst.fourier"), clone=True),
            "forecaster": pf.recursive_forecaster(pf.po("fcst.targetscale") >> pf.lrn("regr.lm"), 1).train(
                task
            ),
        }

    def _transform(self, task):
        if not self.state["waves"].is_trained:
            self.state["waves"].train(task)
        level = sum(model.forecast(1)["mean"][0] for model in self.state["models"])
        level += pf.forecast(self.state["forecaster"], h=2).response[1]
        wave = self.state["waves"].predict(task).data()["S1_12"].to_numpy()
        return task.cbind({"wave": np.sin(wave * level / 1000)})


class LeastSquares(LearnerRegr):
    def _fit(self, X, y, names):
        return np.linalg.lstsq(X, y, rcond=None)[0]

    def _apply(self, X):
        return X @ self.model
