from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import pyfcstops as pf
from pyfcstops import CheckError, check_pipeop, lrn, po

SETTINGS = {
    "boxcox": [{"standardize": False}],
    "colapply": [{"applicator": lambda x: x * 2, "affect_columns": ["x", "count"]}],
    "datefeatures": [{"cyclic": True, "keep_date_var": True}],
    "encode": [{"method": "poly"}],
    "fcst.avg": [{"weights": [1, 2]}],
    "fcst.fourier": [{"phase": "time", "K": 3}, {"period": [7.5, 12]}],
    "fcst.freq_seasonality": [{"n": 2, "trend": "slope"}],
    "fcst.lags": [{"lags": [2, 70]}],
    "fcst.rolling": [
        {"funs": ["mean", "median", "sd", "min", "max", "sum"], "window_sizes": [4, float("inf")], "lag": 2}
    ],
    "fcst.targetboxcox": [{"method": "loglik", "biasadj": True}],
    "fcst.targetdiff": [{"lag": 4}],
    "fcst.targetscale": [{"robust": True}],
    "featureunion": [{"innum": ["a", "b"]}],
    "fixfactors": [{"droplevels": False}],
    "imputeconstant": [
        {"constant": 0, "affect_columns": ["x", "count"]},
        {"constant": "none", "check_levels": False, "affect_columns": "kind"},
    ],
    "imputeoor": [{"min": False, "create_empty_level": True}],
    "learner": [{"learner": lrn("regr.lm")}, {"learner": lrn("fcst.snaive")}],
    "mean_lag": [{"lag": [1, 5], "n_lags": 3, "cols": ["y", "x"]}, {"cols": ["count", "kind"]}],
    "missind": [{"which": "all"}, {"which": "all", "type": "logical", "affect_columns": "kind"}],
    "mutate": [
        {"mutation": {"a": "~ log(x) + count^2", "x": "~ ifelse(kind == 'u', a, 0)"}},
        {"mutation": {"b": lambda d: d["x"] * d["count"]}, "delete_originals": True},
    ],
    "pca": [{"scale": True, "rank": 1}],
    "regravg": [{"weights": [1, 2], "se_aggr": "between"}],
    "scalerange": [{"lower": -1, "upper": 3}],
    "targetmutate": [
        {"trafo": np.log, "inverter": np.exp},
        {"trafo": np.reciprocal, "inverter": np.reciprocal},
    ],
    "unbranch": [{"options": 3}],
    "yeojohnson": [{"standardize": False, "lower": 0}],
}
OPERATORS = [po(key) for key in pf.mlr_pipeops if key not in ("imputeconstant", "learner")]
OPERATORS += [po(key, **params) for key, settings in SETTINGS.items() for params in settings]


@pytest.mark.parametrize("op", OPERATORS, ids=lambda op: op.id)
def test_every_operator_keeps_the_contract(op):
    assert "in a forecast" in check_pipeop(op)[-1]
    assert not op.is_trained


class Honest(pf.PipeOpTaskPreproc):
    pools_series: ClassVar[bool] = False

    def _transform(self, task):
        return task.cbind({"new": self.feature(task)})


class Leaks(Honest):
    def feature(self, task):
        return task.truth()


class PoolsSecretly(Honest):
    def _learn(self, task):
        return {"mean": task.truth().mean()}

    def feature(self, task):
        return np.full(task.nrow, self.state["mean"])


class CountsRows(Honest):
    def feature(self, task):
        return np.arange(task.nrow)


class Overwrites(pf.PipeOpColumnwise):
    feature_types: ClassVar[tuple[str, ...]] = ("numeric",)

    def _transform_column(self, name, values, state):
        values *= 2
        return {name: values}


class SharesState(Honest):
    pools_series: ClassVar[bool] = True
    memory: ClassVar[dict] = {}

    def _learn(self, task):
        self.memory["mean"] = task.truth().mean()
        return {}

    def feature(self, task):
        return np.full(task.nrow, self.memory["mean"])


class WaveOfRowIds(Honest):
    def feature(self, task):
        return np.sin(2 * np.pi * task.row_ids / task.period)


class FillsGapsFromTheFuture(pf.PipeOpPast):
    lookback = float("inf")

    def _features(self, name, past):
        return {"last": past.running(lambda x, offsets: pd.Series(x).interpolate())}


class LogOfTheResponse(pf.PipeOpTargetTrafo):
    def _forward(self, task):
        return np.log(task.truth())

    def _backward(self, prediction, task):
        restored = prediction.clone()
        restored.response = np.exp(restored.response)
        return restored


class LogOfAllButTheVariance(LogOfTheResponse):
    def _backward(self, prediction, task):
        restored = prediction.map_values(np.exp)
        return pf.PredictionFcst.for_task(
            task, restored.response, probs=restored.probs, quantiles=restored.quantiles, se=prediction.se
        )


@pytest.mark.parametrize(
    ("op", "promise"),
    [
        (Leaks(), "future"),
        (po("colapply", applicator=lambda x: x.shift(-1), affect_columns="x"), "future"),
        (FillsGapsFromTheFuture(), "future"),
        (PoolsSecretly(), r"series.*In row \d+, 'new' is once .* set pools_series = True"),
        (CountsRows(), "single steps"),
        (SharesState(), "clones"),
        (po("targetmutate", trafo=np.log, inverter=np.exp2), "inverse"),
        (WaveOfRowIds(), "in a forecast"),
        (LogOfTheResponse(), "quantiles"),
        (LogOfAllButTheVariance(), "variance"),
    ],
)
def test_a_broken_promise_is_named(op, promise):
    with pytest.raises(CheckError, match=promise):
        check_pipeop(op)


def test_writing_to_the_input_is_caught():
    with pytest.raises(CheckError, match="input is untouched"):
        check_pipeop(Overwrites(), pf.tsk("seatbelts"))


def test_a_lookback_that_is_a_method_is_refused():
    with pytest.raises(pf.InputTypeError, match="Add @property"):
        type("Mistaken", (pf.PipeOpPast,), {"lookback": lambda self: 1})
