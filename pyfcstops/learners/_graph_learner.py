"""A graph as a learner, stepping through the future where its features need earlier targets."""

from __future__ import annotations

import copy
import html
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._assembly import assembled, inverted, require_for
from pyfcstops.data._context import Context, Inverse, context_of, with_context
from pyfcstops.data._features import column_names
from pyfcstops.data._history import overlaps_end, split_at_origin, tail, with_history, without_targets
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._recursion import Recursion
from pyfcstops.data._subsets import all_rows, by_rank, common_rows, only_series, rows_before, series_sizes
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _listing, _warn
from pyfcstops.graph._domains import Such
from pyfcstops.graph._graph import (
    Graph,
    as_graph,
    failures_in,
    loose_outputs,
    selected_ops,
    subgraph,
    trained_like,
)
from pyfcstops.graph._params import BorrowsParameters, Param, Slots, given_values, param
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.graph._trainable import Failure, untrained
from pyfcstops.graph._traits import Traits, as_forecaster
from pyfcstops.learners._conformal import Backtest
from pyfcstops.learners._learner import PREDICTION_SETTINGS, Learner
from pyfcstops.learners._pipeop_learner import PipeOpLearner
from pyfcstops.learners._trained_graph import TrainedGraph, run, split_off_prefix

GRAPH = Such(lambda value: isinstance(value, Graph | PipeOp | Learner), "a graph that ends in a learner")


class GraphLearner(BorrowsParameters, Learner):
    """A graph that ends in a prediction, as a learner; made by `as_learner`.

    Lags and windows use the observed targets, so each row is predicted one step ahead, as in R. Where a
    target is missing, its forecast stands in. To forecast without seeing the test targets, use
    `recursive_forecaster` or `direct_forecaster`.
    """

    _verb: ClassVar[str] = "as_learner"
    _hides_targets: ClassVar[bool] = False  #: from the graph, so that every row is forecast from the origin

    graph: Graph = param(GRAPH, doc="It is copied.", kw_only=False, fixed=True)

    def _set_up(self) -> None:
        graph = self._values["graph"] = trained_like(as_graph(self.graph), []).clone()
        ends = loose_outputs(graph)
        if (
            len(ends) != 1
            or not any(isinstance(op, PipeOpLearner) for op in graph.pipeops.values())
            or ends[0][1].carries == "task"
        ):
            raise InputError(
                f"A learner's graph must end in one prediction, but it ends in {_listing(id for id, _ in ends)}. "
                'Finish it with a learner, and join several with po("fcst.avg") or po("unbranch").'
            )
        self.id = self._default_id()

    def _default_id(self) -> str:
        return ".".join(self.graph.ids(sorted=True))

    def _learners(self) -> list[Learner]:
        """Those on the selected path; once trained, on the path that was selected then."""
        graph = next(iter(self._parts.graph_by_delay.values())) if self.state else self.graph
        return [op.learner for op in selected_ops(graph) if isinstance(op, PipeOpLearner)]

    def _inherited(self) -> dict[str, Any]:
        settings: dict[str, Any] = {}
        for learner in self._learners():
            if learner.predict_type != "response":
                settings |= given_values(learner, PREDICTION_SETTINGS)
        return settings

    def _default_of(self, declared: Param) -> Any:
        is_setting = declared.name in PREDICTION_SETTINGS
        return self._inherited().get(declared.name, declared.default) if is_setting else declared.default

    def _slots(self) -> Slots:
        inner = {
            name: slot
            for name, slot in self.graph._slots().items()
            if slot[1].name not in PREDICTION_SETTINGS
        }
        return inner | super()._slots()

    @property
    def _parts(self) -> TrainedGraph:
        return self.state["graph"]

    def _traits(self) -> Traits:
        return as_forecaster(self._parts.traits if self.state else self.graph.traits, self._hides_targets)

    @property
    def lookback(self) -> float:
        return float(self._parts.lookback) if self.state else self.graph.lookback

    def _properties(self) -> set[str]:
        # Weights are passed on, and a learner inside that cannot use them says so.
        return set.intersection(*(learner._properties() for learner in self._learners())) | {
            "featureless",
            "weights",
        }

    def _gives_se(self) -> bool:
        return all(learner._gives_se() for learner in self._learners())

    def _delays(self) -> list[int]:
        """For each copy of the graph to train, how many of the latest targets it must do without."""
        return [0]

    def _delay_at(self, step: int) -> int:
        """The delay of the copy that predicts this many steps ahead."""
        return 0

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        wanted = {
            learner.quantile_response for learner in self._learners() if learner.predict_type == "quantiles"
        }
        if len(wanted) > 1 and "quantile_response" not in self._values:
            _warn(
                f"{self.id}: its learners differ in `quantile_response`, but the graph has one response, for which "
                f"it takes {self.quantile_response}. Set `quantile_response` on the whole graph's learner."
            )
        prefix, rest = split_off_prefix(self.graph)
        task = with_context(task, Context(probs=(), delay=context_of(task).delay))
        task, backtest = run(prefix, "train", task), None
        if context_of(task).needs_variance and rest.traits.reads_past:
            # The learner's own errors are those of one step; bias adjustment needs those of the whole forecast.
            inner = untrained(self)
            inner._values = inner._values | {"graph": rest.clone(), "fallback": None}
            backtest = Backtest(inner, tail(task, task.nrow), rest.lookback)
            task = with_context(task, needs_variance=False)
        graph_by_delay = {delay: subgraph(rest) for delay in self._delays()}
        for delay, graph in graph_by_delay.items():
            run(graph, "train", task, delay)
        return {"graph": TrainedGraph(prefix, graph_by_delay, backtest)}

    def _inner_failures(self) -> Iterator[Failure]:
        return (failure for graph in self._parts.graph_by_delay.values() for failure in failures_in(graph))

    def _trained_parts(self) -> TrainedGraph:
        self._require_trained()
        if self.state is None:
            raise InputError(f"{self.id} failed in training and its fallback took over; see `failures`.")
        return self._parts

    @property
    def graph_model(self) -> Graph:
        """The trained graph; of a direct forecaster, the one for its first horizon."""
        parts = self._trained_parts()
        return trained_like(self.graph, [parts.prefix, next(iter(parts.graph_by_delay.values()))])

    def base_learner(self) -> Learner:
        """The learner inside the graph, trained if the graph is; of a direct forecaster, its first horizon's."""
        graph = next(iter(self._trained_parts().graph_by_delay.values())) if self.is_trained else self.graph
        ops = [op for op in selected_ops(graph) if isinstance(op, PipeOpLearner)]
        if len(ops) > 1:
            raise InputError(
                f"{self.id} has several learners, {_listing(op.id for op in ops)}. See `graph_model`."
            )
        if isinstance(learner := ops[0].learner_model or ops[0].learner, dict):
            raise InputError(f"{self.id} has one learner for each series. See `native_model`.")
        return learner.base_learner()

    def importance(self) -> Any:
        """That of `base_learner`."""
        self._require_trained()
        return self.base_learner().importance()

    @property
    def model(self) -> Any:
        """What each operator learned, by id; None before training."""
        return self.state and self.graph_model.state

    @property
    def native_model(self) -> Any:
        """The model of the graph's learner. With several learners or series, a dict of them."""
        found = {
            id: op.learner_model
            for id, op in self.graph_model.pipeops.items()
            if isinstance(op, PipeOpLearner)
        }
        models = {
            id: {k: v.native_model for k, v in learner.items()}
            if isinstance(learner, dict)
            else learner.native_model
            for id, learner in found.items()
            if learner is not None
        }
        return next(iter(models.values())) if len(models) == 1 else models

    def _restarts(self) -> bool:
        """Whether it is, or holds, a recursive forecaster."""
        return any(isinstance(learner, GraphLearner) and learner._restarts() for learner in self._learners())

    def _predict_or_fall_back(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        """As in R, rows that take the place of the end of a series' training data are forecast from before them."""
        if (
            context_of(task).observed
            or self._state is None
            or not self._restarts()
            or not (restarts := overlaps_end(self._history, task)).any()
        ):
            return super()._predict_or_fall_back(task, probs)
        rewound, parts, task = copy.copy(self), [], self._with_optional_features(task)
        earlier = rows_before(only_series(task, restarts))
        rewound._history = tail(earlier, max(self.lookback, 1), column_names(self._history))
        for learner, chosen in ((rewound, restarts), (self, ~restarts)):
            if (part := only_series(task, chosen)).nrow:
                parts.append((part, learner._predict_or_fall_back(part, probs)))
        return assembled(task, parts)

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        is_recursive, sees_targets = self._parts.traits.sees_targets, self._traits().sees_targets
        needs_history = is_recursive or self.lookback > 0
        past, future = split_at_origin(
            self._history, task, self._hides_targets or (needs_history and not is_recursive)
        )
        outer, parts = context_of(task), []
        context = Context(probs=probs, wants_se=outer.wants_se, delay=outer.delay)
        if past.nrow:
            fitted = self._predict_at_once(with_context(past, replace(context, observed=True)))
            parts.append((past, fitted))
        if future.nrow:
            future = future if needs_history else common_rows(task, future)
            ahead = with_history(self._history, future) if needs_history else future
            if needs_history and not sees_targets:
                ahead = without_targets(ahead)
            ahead = with_context(ahead, replace(context, observed=sees_targets))
            in_steps = is_recursive and not (sees_targets and _targets_are_known(ahead))
            parts.append(
                (future, self._predict_in_steps(ahead) if in_steps else self._predict_at_once(ahead))
            )
        return assembled(task, parts)

    def _predict_at_once(self, task: TaskFcst) -> PredictionFcst:
        if (graph := self._parts.graph_by_delay.get(delay := self._delay_at(1))) is None:
            raise InputError("Fitted values come from the model for horizon 1, which was not trained.")
        transformed, inverses = self._apply_prefix(task)
        return self._undo_prefix(require_for(task, run(graph, "predict", transformed, delay)), inverses, task)

    def _predict_in_steps(self, task: TaskFcst) -> PredictionFcst:
        """Predict one row of every series at a time, filling in the targets that later rows need."""
        transformed, inverses = self._apply_prefix(all_rows(task))
        recursion = Recursion(task, transformed)
        for step in recursion.steps:
            if (graph := self._parts.graph_by_delay.get(delay := self._delay_at(step))) is not None:
                now = recursion.rows_at(step)
                recursion.record(now, run(graph, "predict", now, delay))
        return self._undo_prefix(recursion.prediction(), inverses, task)

    def _apply_prefix(self, task: TaskFcst) -> tuple[TaskFcst, tuple[Inverse, ...]]:
        """The task after the prefix, and the prefix's inverses, which the rest of the graph must not undo."""
        context = context_of(task := run(self._parts.prefix, "predict", task))
        needs_variance = context.needs_variance and not self._parts.backtest
        return with_context(task, inverses=(), needs_variance=needs_variance), context.inverses

    def _undo_prefix(
        self, prediction: PredictionFcst, inverses: tuple[Inverse, ...], task: TaskFcst
    ) -> PredictionFcst:
        if self._parts.backtest:
            prediction = self._parts.backtest.widen(prediction, self._steps_ahead(task), ())
        return inverted(prediction, inverses=inverses)

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        task = with_context(
            with_history(self._history, task), Context(probs=(), delay=context_of(task).delay)
        )
        return {"graph": self._parts.updated(task)}

    def _arguments(self) -> list[str]:
        return [
            self.graph._source(),
            *(text for text in super()._arguments() if not text.startswith("graph=")),
        ]

    def _details(self) -> list[str]:
        return [self._source()]

    def _source(self) -> str:
        return f"{self._verb}({', '.join(self._arguments())})"

    def _heading(self) -> str:
        settings = "".join(f", {text}" for text in self._arguments()[1:])
        return f"{type(self).__name__}{settings}, {'trained' if self.is_trained else 'not trained'}"

    def __repr__(self) -> str:
        return "\n".join([f"<{self._heading()}>", *repr(self.graph).splitlines()[1:]])

    def _repr_html_(self) -> str:
        return f"<p><b>{html.escape(self._heading())}</b></p>{self.graph._repr_html_()}"


def _targets_are_known(task: TaskFcst) -> bool:
    """Whether every row but the last of each series has its target, so that no row needs a forecast of one."""
    return not np.isnan(by_rank(task, 0, series_sizes(task) - 1).panel.y).any()


def as_learner(x: Any, **params: Any) -> Learner:
    """A graph as a `GraphLearner`. A learner is returned as it is, or as a copy if parameters are given.

    Examples
    --------
    >>> from pyfcstops import lrn, po, tsk
    >>> learner = as_learner(po("fcst.fourier", K=2) >> lrn("regr.lm")).train(tsk("usaccdeaths"))
    >>> list(learner.native_model.coef.index)
    ['(Intercept)', 'S1_12', 'C1_12', 'S2_12', 'C2_12']
    """
    if hasattr(x, "fit") and hasattr(x, "get_params"):
        from pyfcstops.learners._sklearn import LearnerRegrSklearn

        return LearnerRegrSklearn(x, **params)
    if not isinstance(x, Learner):
        return GraphLearner(x, **params)
    if params:
        x = x.clone()
        x.id = params.pop("id", x.id)
        x.param_set.set_values(params)
    return x
