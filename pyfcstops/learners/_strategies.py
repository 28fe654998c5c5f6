"""Forecasting several steps with a regression learner: recursively, or with one model per horizon."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Any, ClassVar, Self

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _warn
from pyfcstops.graph._domains import Int, Several
from pyfcstops.graph._graph import Graph, as_graph, subgraph
from pyfcstops.graph._params import Slots, param
from pyfcstops.graph._pipeop import PipeOp, transforms_target
from pyfcstops.learners._graph_learner import GraphLearner, as_learner
from pyfcstops.learners._learner import Learner, features_in_use
from pyfcstops.learners._trained_graph import prefix_ids
from pyfcstops.ops._lags import PipeOpFcstLags


class _Forecaster(GraphLearner):
    _hides_targets: ClassVar[bool] = True

    @property
    def lags(self) -> Any:
        """Those of the graph's first ``fcst.lags``; None if it has none."""
        return next((op.lags for op in self._lag_operators()), None)

    @lags.setter
    def lags(self, lags: Any) -> None:
        if not (ops := self._lag_operators()):
            raise InputError(f'{self.id} has no po("fcst.lags"). Pass `lags=` when making it.')
        ops[0].lags = lags

    def _lag_operators(self) -> list[PipeOpFcstLags]:
        ops = (self.graph.pipeops[id] for id in self.graph.ids(sorted=True))
        return [op for op in ops if isinstance(op, PipeOpFcstLags)]


class RecursiveForecaster(_Forecaster):
    """One model whose forecasts feed its own lags and windows; made by `recursive_forecaster`."""

    _verb: ClassVar[str] = "recursive_forecaster"

    def _restarts(self) -> bool:
        return True


class DirectForecaster(_Forecaster):
    """One model per horizon, each on the targets known at the origin; made by `direct_forecaster`."""

    _verb: ClassVar[str] = "direct_forecaster"

    horizons: int | Sequence[int] = param(
        Several(Int(1, 10_000), distinct=True), doc="The steps to train for; one number h means 1 to h."
    )

    def _slots(self) -> Slots:
        return {"lags" if name == "fcst.lags.lags" else name: slot for name, slot in super()._slots().items()}

    @property
    def native_models(self) -> dict[int, Any]:
        """The `native_model` of each horizon."""
        return {horizon: part.native_model for horizon, part in self._by_horizon().items()}

    def importance(self) -> Any:
        """The importance of the features for each horizon, under R's names "h1", "h2" and so on."""
        return {f"h{h}": part.base_learner().importance() for h, part in self._by_horizon().items()}

    def selected_features(self) -> Any:
        """Those of each horizon, named as in `importance`."""
        return {horizon: features_in_use(shares) for horizon, shares in self.importance().items()}

    def _by_horizon(self) -> dict[int, Self]:
        """Copies that each hold the graph of one horizon alone."""
        parts, views = self._trained_parts(), {}
        for delay, graph in parts.graph_by_delay.items():
            trained = copy.copy(self._trained)
            trained._state = {"graph": replace(parts, graph_by_delay={delay: graph})}
            views[delay + 1] = self._with_trained(trained)
        return views

    def _skips_steps(self) -> bool:
        return True

    def _delays(self) -> list[int]:
        horizons = [self.horizons] if isinstance(self.horizons, int) else sorted(self.horizons)
        return list(range(horizons[0])) if len(horizons) == 1 else [h - 1 for h in horizons]

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        sums_up = any(transforms_target(op) and op.lookback for op in self.graph.pipeops.values())
        if max(delays := self._delays()) >= len(delays) and (sums_up or self._requested_probs(task)):
            raise InputError("Quantiles and differenced targets need every step. Leave no gap in `horizons`.")
        return super()._train(task)

    def _delay_at(self, step: int) -> int:
        return step - 1

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        untrained = np.setdiff1d(self._steps_ahead(task), np.array(self._delays()) + 1)
        if untrained.size:
            raise InputError(f"No model was trained for {untrained[0]} step(s) ahead. Add it to `horizons`.")
        return super()._predict(task, probs)


def _with_lags(learner: Any, lags: Any) -> Graph:
    """The graph with lags added at its start, but after its target operators."""
    graph = as_graph(learner if isinstance(learner, Graph | PipeOp | Learner) else as_learner(learner))
    if lags is None:
        return graph
    first = prefix_ids(graph)
    while first and not transforms_target(graph.pipeops[first[-1]]):
        first.pop()
    rest = subgraph(graph, (id for id in graph.ids() if id not in first))
    id = next(
        id for id in chain(["fcst.lags"], (f"fcst.lags_{i}" for i in count(2))) if id not in graph.pipeops
    )
    return subgraph(graph, first) >> PipeOpFcstLags(lags=lags, id=id) >> rest


def _checked(forecaster: GraphLearner) -> Any:
    if not forecaster.graph.traits.reads_past:
        _warn(
            f"{forecaster._verb}: the graph makes no feature from earlier targets, so the forecast cannot "
            'follow them. Pass `lags=`, or add an operator such as po("fcst.lags").'
        )
    return forecaster


def recursive_forecaster(
    learner: Any, lags: int | Sequence[int] | None = None, **params: Any
) -> RecursiveForecaster:
    """Forecast step by step, feeding each forecast back into the lags and windows.

    All series advance together, so `h` steps cost `h` calls of the model. The targets of the rows to
    predict are never seen. Target operators at the start of the graph are applied outside the recursion.

    Parameters
    ----------
    learner : Learner, Graph or scikit-learn regressor
    lags : int or sequence of int, optional
        Adds ``fcst.lags``, after any target operators that the graph starts with.
    **params
        `id`, `predict_type`, `quantiles`, `fallback`, or parameters of the graph.

    Examples
    --------
    >>> from pyfcstops import forecast, lrn, tsk
    >>> learner = recursive_forecaster(lrn("regr.lm"), lags=range(1, 13)).train(tsk("airpassengers"))
    >>> forecast(learner, h=3).response.round(2)
    array([465.16, 429.14, 455.14])
    """
    return _checked(RecursiveForecaster(_with_lags(learner, lags), **params))


def direct_forecaster(
    learner: Any,
    lags: int | Sequence[int] | None = None,
    horizons: int | Sequence[int] | None = None,
    **params: Any,
) -> DirectForecaster:
    """Forecast each horizon with a model of its own, whose lags and windows end at the origin.

    Takes the arguments of `recursive_forecaster`, and `horizons`: the steps to train for, where one
    number h means 1 to h.

    Examples
    --------
    >>> from pyfcstops import forecast, lrn, tsk
    >>> learner = direct_forecaster(lrn("regr.lm"), lags=range(1, 13), horizons=3).train(tsk("airpassengers"))
    >>> len(forecast(learner, h=3))
    3
    """
    if horizons is None:
        raise InputError("direct_forecaster needs `horizons`: how many steps ahead to train for.")
    return _checked(DirectForecaster(_with_lags(learner, lags), horizons=horizons, **params))
