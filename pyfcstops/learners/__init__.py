"""Learners: models and scikit-learn regressors on tasks, and the strategies that make them forecast."""

from collections.abc import Sequence
from typing import Any

from pyfcstops.graph._pipeop import mlr_graphs, mlr_pipeops
from pyfcstops.learners import (
    _arima,
    _bats,
    _classical,
    _ensembles,
    _pipelines,
    _prophet,
    _regression,
    _simple,
    _sklearn,
    _smooth,
    _smoothing,
    _structural,
)
from pyfcstops.learners._forecast import forecast
from pyfcstops.learners._freq_seasonality import PipeOpFcstFreqSeasonality
from pyfcstops.learners._graph_learner import GraphLearner, as_learner
from pyfcstops.learners._learner import Learner, mlr_learners
from pyfcstops.learners._pipeop_learner import PipeOpLearner
from pyfcstops.learners._regression import LearnerRegr
from pyfcstops.learners._strategies import (
    DirectForecaster,
    RecursiveForecaster,
    direct_forecaster,
    recursive_forecaster,
)

__all__ = [
    "DirectForecaster",
    "GraphLearner",
    "Learner",
    "LearnerRegr",
    "PipeOpFcstFreqSeasonality",
    "PipeOpLearner",
    "RecursiveForecaster",
    "as_learner",
    "direct_forecaster",
    "forecast",
    "lrn",
    "lrns",
    "mlr_learners",
    "recursive_forecaster",
]


def lrn(key: Any, /, **params: Any) -> Learner:
    """A learner from `mlr_learners`, or one around a scikit-learn regressor, with these parameters.

    Examples
    --------
    >>> from sklearn.linear_model import Ridge
    >>> lrn("fcst.arima", order=[0, 1, 1]), lrn(Ridge(), alpha=2)
    (<lrn("fcst.arima", order=[0, 1, 1]), not trained>, <lrn(Ridge(), alpha=2), not trained>)
    """
    return (
        mlr_learners.get(key, **params)
        if isinstance(key, str)
        else _sklearn.LearnerRegrSklearn(key, **params)
    )


def lrns(keys: Sequence[Any], /, **params: Any) -> list[Learner]:
    """Several learners, as `lrn` makes them."""
    return [lrn(key, **params) for key in ([keys] if isinstance(keys, str) else keys)]


for _module in (
    _arima,
    _bats,
    _classical,
    _ensembles,
    _prophet,
    _regression,
    _simple,
    _sklearn,
    _smooth,
    _smoothing,
    _structural,
):
    for _member in vars(_module).values():
        if isinstance(_member, type) and issubclass(_member, Learner) and _member.key:
            mlr_learners.add(_member.key, _member)
for _operator in (PipeOpFcstFreqSeasonality, PipeOpLearner):
    mlr_pipeops.add(_operator.key, _operator)
mlr_graphs.add("branch", _pipelines.branch)
mlr_graphs.add("fcst.local", _pipelines.local)
mlr_graphs.add("targettrafo", _pipelines.targettrafo)
