"""A graph as a learner, stepping through the future where its features need earlier targets."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._column import Column
from pyfcstops.data._history import continued, split_at_origin, tail, without_targets
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import Context, TaskFcst
from pyfcstops.errors import InputError, _listing
from pyfcstops.graph._domains import Such
from pyfcstops.graph._graph import Graph, as_graph
from pyfcstops.graph._params import Slots, param
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.learners._conformal import Backtest
from pyfcstops.learners._learner import PREDICTION_SETTINGS, Learner
from pyfcstops.learners._pipeop_learner import PipeOpLearner
from pyfcstops.ops._past import PipeOpPast
from pyfcstops.ops._preproc import PipeOpTaskPreproc
from pyfcstops.ops._target import PipeOpTargetInvert, PipeOpTargetTrafo

GRAPH = Such(lambda value: isinstance(value, Graph | PipeOp | Learner), "a graph that ends in a learner")


class GraphLearner(Learner):
    """A graph that ends in a prediction, as a learner; made by `as_learner`.

    Lags and windows use the observed targets, so each row is predicted one step ahead, as in R. Where a
    target is missing, its forecast stands in. To forecast without seeing the test targets, use
    `recursive_forecaster` or `direct_forecaster`.
    """

    _verb: ClassVar[str] = "as_learner"
    _hides_targets: ClassVar[bool] = False

    graph: Graph = param(GRAPH, doc="It is copied.", kw_only=False, fixed=True)

    # The state has two parts. "lead" is the chain of operators at the graph's start that make no features
    # from the past: it runs once, outside the steps, and its target operators are undone at the very end.
    # "bodies" has the rest of the graph, by the step ahead that it serves; one body serves all.

    def _set_up(self) -> None:
        graph = self._values["graph"] = as_graph(self.graph, clone=True)
        for op in graph._ops.values():
            op._trained = None
        ends = graph._loose_outputs()
        if len(ends) != 1 or not self._learners() or ends[0][1].carries == "task":
            raise InputError(
                f"A learner's graph must end in one prediction, but it ends in {_listing(id for id, _ in ends)}. "
                'Finish it with a learner, and join several with po("fcst.avg") or po("unbranch").'
            )
        for learner in self._learners():
            if learner.predict_type == "quantiles":
                self._values |= {
                    name: learner._values[name] for name in PREDICTION_SETTINGS if name in learner._values
                }
        self.id = self._default_id()

    def _default_id(self) -> str:
        return ".".join(self.graph.ids(sorted=True))

    def _learners(self) -> list[Learner]:
        return [op.learner for op in self.graph._ops.values() if isinstance(op, PipeOpLearner)]

    def _slots(self) -> Slots:
        inner = {
            name: slot
            for name, slot in self.graph._slots().items()
            if slot[1].name not in PREDICTION_SETTINGS
        }
        return inner | super()._slots()

    def _uses_features(self) -> bool:
        return any(op._uses_features() for op in self.graph._ops.values())

    def _reads_past(self) -> bool:
        return not self._hides_targets and any(op._reads_past() for op in self.graph._ops.values())

    def _delays(self) -> list[int]:
        return [0]

    def _body_for(self, step: int) -> tuple[Graph | None, int]:
        """The graph that predicts this many steps ahead, and its delay."""
        return self.state["bodies"][0], 0

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        ids = _lead_ids(self.graph)
        lead, rest = self.graph._part(ids), [id for id in self.graph.ids() if id not in ids]
        task = task._with(context=Context(probs=(), delay=task._context.delay))
        task = lead.train(task) if ids else task
        backtest = None
        if task._context.needs_variance and any(self.graph._ops[id]._reads_past() for id in rest):
            # The learner's own errors are those of one step; bias adjustment needs those of the whole forecast.
            inner = self._with_trained(None).clone()
            inner._values = inner._values | {"graph": inner.graph._part(rest), "fallback": None}
            backtest = Backtest(inner, tail(task, task.nrow), inner.graph.lookback)
            task = _changed(task, needs_variance=False)
        bodies = {}
        for delay in self._delays():
            bodies[delay] = self.graph._part(rest)
            bodies[delay].train(_delayed(task, delay))
        working = [op for body in bodies.values() for op in body._working_copies()]
        steps = any(op._sees_targets() for op in working)
        own = all(
            op._current._state is None or op._current._has_quantiles()
            for op in working
            if isinstance(op, PipeOpLearner)
        )
        return {
            "lead": lead if ids else None,
            "bodies": bodies,
            "backtest": backtest,
            "lookback": lead.lookback + max(body.lookback for body in bodies.values()),
            "steps": steps,
            "has_quantiles": own and not steps and all(_standby_has_quantiles(op) for op in working),
        }

    @property
    def lookback(self) -> float:
        return float(self.state["lookback"]) if self.state else self.graph.lookback

    def _has_quantiles(self) -> bool:
        return bool(self.state["has_quantiles"])

    def _sees_targets(self) -> bool:
        return self.state["steps"] and not self._hides_targets

    def _inner(self) -> Sequence[Learner]:
        working = (op for body in self.state["bodies"].values() for op in body._working_copies())
        return [op._current for op in working if isinstance(op, PipeOpLearner)]

    @property
    def graph_model(self) -> Graph:
        """The trained graph; of a direct forecaster, the one for its first horizon."""
        state = self._require_trained()._state
        if state is None:
            raise InputError(f"{self.id} failed in training and its fallback took over; see `failures`.")
        trained = {
            **(state["lead"]._ops if state["lead"] else {}),
            **next(iter(state["bodies"].values()))._ops,
        }
        graph = self.graph._part(self.graph.ids())
        for id, op in graph._ops.items():
            op._trained = trained[id]._trained
        return graph

    @property
    def model(self) -> Any:
        """What each operator learned, by id; None before training."""
        return self.state and self.graph_model.state

    @property
    def native_model(self) -> Any:
        """The model of the graph's learner. With several learners or series, a dict of them."""
        found = {
            id: op.learner_model for id, op in self.graph_model._ops.items() if isinstance(op, PipeOpLearner)
        }
        models = {
            id: {k: v.native_model for k, v in learner.items()}
            if isinstance(learner, dict)
            else learner.native_model
            for id, learner in found.items()
            if learner is not None
        }
        return next(iter(models.values())) if len(models) == 1 else models

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        strict = self._hides_targets or not (self.state["steps"] or self.lookback == 0)
        past, future = split_at_origin(self._history, task, strict)
        context, parts = Context(probs=probs, delay=task._context.delay), []
        if len(past):
            parts.append(
                (past, self._at_once(task._with(rows=past, context=replace(context, observed=True))))
            )
        if len(future) and not (self.lookback or self.state["steps"]):
            rows = task._rows & future
            parts.append((rows, self._at_once(task._with(rows=rows, context=context))))
        elif len(future):
            ahead = continued(self._history, task, future)
            if not self._sees_targets():
                ahead = without_targets(ahead)
            ahead = ahead._with(context=replace(context, observed=self._sees_targets()))
            parts.append((future, self._in_steps(ahead) if self.state["steps"] else self._at_once(ahead)))
        return PredictionFcst._assembled(task, parts)

    def _at_once(self, task: TaskFcst) -> PredictionFcst:
        body, delay = self._body_for(1)
        if body is None:
            raise InputError("Fitted values come from the model for horizon 1, which was not trained.")
        led, inverses = self._led(task)
        return self._inverted(body.predict(_delayed(led, delay)), inverses, task)

    def _led(self, task: TaskFcst) -> tuple[TaskFcst, tuple[Any, ...]]:
        """The task after the lead, and the lead's inverses, which are kept out of the body's reach."""
        task = self.state["lead"].predict(task) if self.state["lead"] else task
        needs_variance = task._context.needs_variance and not self.state["backtest"]
        return _changed(task, inverses=(), needs_variance=needs_variance), task._context.inverses

    def _inverted(
        self, prediction: PredictionFcst, inverses: tuple[Any, ...], task: TaskFcst
    ) -> PredictionFcst:
        if self.state["backtest"]:
            prediction = self.state["backtest"].widen(prediction, self._steps_ahead(task), ())
        return replace(prediction, _inverses=inverses)._inverted(0)

    def _in_steps(self, task: TaskFcst) -> PredictionFcst:
        """Predict one row of every series at a time, filling in the targets that later rows need."""
        rows, everything = task._rows, task._grid.rows
        if (
            self._sees_targets()
            and not np.isnan(task._floats(task._target, rows.slice(0, rows.sizes - 1))).any()
        ):
            return self._at_once(task)
        given, (task, inverses) = task, self._led(task._with(rows=everything))
        path = np.array(task._floats(task._target, everything))
        task = task._with(columns=task._columns | {task._target: Column(path)})
        parts = []
        for step in range(1, int(rows.sizes.max()) + 1):
            body, delay = self._body_for(step)
            if body is not None:
                now = Rows.between(
                    rows.series, rows.begin + step - 1, np.minimum(rows.begin + step, rows.end)
                )
                prediction = body.predict(_delayed(task._with(rows=now), delay))
                path[now.begin] = np.where(np.isnan(prediction.truth), prediction.response, prediction.truth)
                parts.append((now, prediction))
        return self._inverted(PredictionFcst._assembled(task._with(rows=rows), parts), inverses, given)

    def _update(self, task: TaskFcst) -> dict[str, Any]:
        task = continued(self._history, task, task._rows)._with(
            context=Context(probs=(), delay=task._context.delay)
        )
        lead = self.state["lead"] and self.state["lead"]._part(self.state["lead"].ids())
        task = lead._run("update", task)[0] if lead else task
        bodies = {delay: body._part(body.ids()) for delay, body in self.state["bodies"].items()}
        for delay, body in bodies.items():
            body._run("update", _delayed(task, delay))
        return dict(self.state, lead=lead, bodies=bodies)

    def _arguments(self) -> list[str]:
        return [self.graph._source(), *super()._arguments()[1:]]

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


def _lead_ids(graph: Graph) -> list[str]:
    """The operators at the start that can run once for all steps."""
    sources, ids = graph._loose_inputs(), []
    inverts_early = any(isinstance(graph._ops[edge.src_id], PipeOpTargetInvert) for edge in graph._edges)
    id = sources[0][0] if len(sources) == 1 else None
    while id is not None:
        op, successors = graph._ops[id], [edge.dst_id for edge in graph._edges if edge.src_id == id]
        plain = isinstance(op, PipeOpTaskPreproc) and not isinstance(op, PipeOpPast) and not op.lookback
        if not (plain or (isinstance(op, PipeOpTargetTrafo) and not inverts_early)):
            break
        if any(sum(edge.dst_id == successor for edge in graph._edges) > 1 for successor in successors):
            break
        ids.append(id)
        id = successors[0] if len(successors) == 1 else None
    return ids


def _standby_has_quantiles(op: PipeOp) -> bool:
    standby = op._current._standby if isinstance(op, PipeOpLearner) else None
    return standby is None or bool(standby._has_quantiles())


def _changed(task: TaskFcst, **context: Any) -> TaskFcst:
    return task._with(context=replace(task._context, **context))


def _delayed(task: TaskFcst, delay: int) -> TaskFcst:
    return _changed(task, delay=task._context.delay + delay) if delay else task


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
