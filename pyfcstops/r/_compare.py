"""Running an operator, graph or learner in both languages, and comparing each step."""

from __future__ import annotations

import platform
from collections.abc import Collection
from typing import Any, Literal

import numpy as np
import pandas as pd

import pyfcstops
from pyfcstops.data._as_task import check_task
from pyfcstops.data._features import column_names
from pyfcstops.data._history import tail
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import all_rows, by_rank, series_sizes
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, MissingExtraError, PyfcstopsError
from pyfcstops.graph._domains import Choice, Domain, Flag, Int, Real
from pyfcstops.graph._graph import Graph, as_graph
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.learners import DirectForecaster, GraphLearner, Learner
from pyfcstops.r._bridge.checks import Checker
from pyfcstops.r._bridge.columns import for_r, typed_column
from pyfcstops.r._bridge.hand_over import hand_over_notes, run_whole, written
from pyfcstops.r._bridge.plan import Node, Plan, Step
from pyfcstops.r._bridge.report import Comparison
from pyfcstops.r._bridge.session import call
from pyfcstops.r._bridge.tasks import r_freq
from pyfcstops.r._bridge.trace import RESULT, Trace
from pyfcstops.r._bridge.verdict import judged
from pyfcstops.r._catalog import EXACT
from pyfcstops.r._differences.case import Case
from pyfcstops.r._differences.registry import DIFFERENCES
from pyfcstops.r._doctor import INSTALL_FORECAST, INSTALL_MLR3, rpy2_version

__all__ = ["Comparison", "compare_with_r"]

_USUAL_HORIZON = 12


def compare_with_r(
    obj: PipeOp | Graph | Learner,
    task: TaskFcst,
    h: int | None = None,
    *,
    engine: Literal["auto", "mlr3forecast", "forecast"] = "auto",
    tolerance: float | None = None,
    allow_unchecked: bool = False,
    allow_differences: bool | Collection[str] = False,
) -> Comparison:
    """Train and predict in Python and in R, and report where the numbers differ.

    The report is `ok` if R, given the code as its user would write it, returns these numbers. mlr3forecast
    runs the whole object on the task's own dates and `freq`. Our R scripts on forecast and base R locate the
    step that differs, and stand in where mlr3forecast is absent or has no such object. A subclass of one of
    our operators or learners is held to the reference of its base.

    Parameters
    ----------
    obj : PipeOp, Graph or Learner
        A copy is trained; `obj` is not changed.
    task : TaskFcst
        Rows that were filtered out are neither trained on nor predicted.
    h : int, optional
        The last `h` rows of each series are held out and predicted. By default 12, or a fifth of the
        shortest series if that is less, or the last horizon of a direct forecaster.
    engine : {"auto", "mlr3forecast", "forecast"}
        "auto" takes mlr3forecast where it is installed. "forecast" lets our scripts stand in, which is
        faster: mlr3forecast's recursion runs the graph once for each held-out row.
    tolerance : float, optional
        The largest difference allowed in any step, relative to R's value or, where that is smaller, to
        the median size of its series. By default it depends on the step,
        from 1e-9 for operators to 1e-2 for ETS, and carries over to later steps.
    allow_unchecked : bool
        Let the report be `ok` although R has no reference for some steps.
    allow_differences : bool or collection of str
        Let the report be `ok` although a known difference applies, such as a graph that mlr3forecast refuses;
        or the names of the differences to accept. One of mlr3forecast's never excuses a step that
        disagrees with our scripts.

    Returns
    -------
    Comparison
        The steps are named by their ids, and the final prediction ``(result)``. A learner's training is
        judged by its fitted values. The steps inside a forecaster are compared on the observed history,
        and the forecaster itself by its result.

    Examples
    --------
    >>> from pyfcstops import lrn, po, recursive_forecaster, tsk
    >>> learner = recursive_forecaster(po("fcst.fourier", K=2) >> lrn("regr.lm"), lags=[1, 12])
    >>> report = compare_with_r(learner, tsk("airpassengers"), h=6)
    >>> report.assert_ok()
    >>> report.to_frame()["step"].unique().tolist()
    ['fcst.lags', 'fcst.fourier', 'regr.lm', '(result)']
    """
    if not isinstance(obj, PipeOp | Graph | Learner):
        raise InputTypeError(f"compare_with_r takes an operator, graph or learner, not {type(obj).__name__}.")
    check_task(task, "compare_with_r")
    _argument("engine", Choice("auto", "mlr3forecast", "forecast"), engine)
    _argument("allow_unchecked", Flag(), allow_unchecked)
    allow_differences = _allowed(allow_differences)
    tolerance = None if tolerance is None else _argument("tolerance", Real(0), tolerance)
    in_use = tail(task, task.nrow, column_names(task))
    h, training, test = _held_out(obj, in_use, h)
    versions = _versions(engine)

    trace, plan, graph = _followed(obj, training, test)
    records = call("records_of", graph, _data(in_use, plan), h, test.row_ids)
    checker = Checker(plan.steps, in_use, tolerance)
    of_steps = list(checker.of_steps(trace, records))

    if all_rows(task).nrow > task.nrow:  # our scripts do without the rows behind, but mlr3forecast reads them
        _, training, test = _held_out(obj, task, h)
        trace = _followed(obj, training, test)[0]
    case = Case(obj, task, training, test, h, trace)
    code, refusal, why_not = written(case)
    runs_whole, of_results = "mlr3forecast" in versions and bool(code), None
    if runs_whole:
        results, refusal, why_not = run_whole(code, case, graph["outputs"])
        runs_whole = not why_not
        tolerances = {name: _tolerance(plan.steps[name], case) for name in graph["outputs"]}
        if not (refusal or why_not):
            of_results = list(checker.of_results(trace, tolerances, results, records))
    checks, differences, remarks = judged(case, of_steps, of_results, refusal, runs_whole)

    absence = 'engine="forecast" was chosen' if engine == "forecast" else "it is not installed"
    return Comparison(
        f"{obj._source()} on task {task.id!r}, {task.nrow} rows in {task.n_series} series",
        tuple(checks),
        "mlr3forecast" if runs_whole else "forecast",
        versions,
        h,
        (*hand_over_notes(case, plan.steps), *remarks),
        allow_unchecked,
        differences,
        allow_differences,
        _why_scripts=why_not or absence,
        _is_beyond_mlr3=not (code or refusal),
    )


def _allowed(differences: Any) -> bool | tuple[str, ...]:
    if not isinstance(differences, Collection):
        return bool(_argument("allow_differences", Flag(), differences))
    names = [differences] if isinstance(differences, str) else differences
    return tuple(_argument("allow_differences", Choice(*DIFFERENCES), name) for name in names)


def _tolerance(step: Step, case: Case) -> float:
    """Of an output. What lies inside a step without a script, such as a tuner, counts too."""
    if not (step.why or step.after):
        return step.tolerance
    return max([step.tolerance, *(part.record.tolerance or 0 for part in case.parts if part.record)])


def _argument(name: str, domain: Domain, value: Any) -> Any:
    try:
        return domain.check(value)
    except PyfcstopsError as error:
        raise type(error)(f"compare_with_r: `{name}` {error}") from None


def _held_out(obj: Any, task: TaskFcst, h: int | None) -> tuple[int, TaskFcst, TaskFcst]:
    sizes = series_sizes(task)
    horizons = np.array(obj._delays()) + 1 if isinstance(obj, DirectForecaster) else None
    if h is None:
        h = int(np.clip(sizes.min() // 5, 1, _USUAL_HORIZON) if horizons is None else horizons[-1])
    h = int(_argument("h", Int(1), h))
    if sizes.min() <= h:
        raise InputError(
            f"Holding out h={h} rows leaves none to train on: there are only {sizes.min()}"
            f"{task.panel.where(int(sizes.argmin()))}. Lower `h`, or filter out short series."
        )
    test = by_rank(task, sizes - h, sizes)
    if horizons is not None:
        if not horizons[0] <= h <= horizons[-1]:
            raise InputError(
                f"`h` must be within the forecaster's horizons, {horizons[0]} to {horizons[-1]}."
            )
        test.filter(test.row_ids[np.tile(np.isin(np.arange(h) + 1, horizons), task.n_series)])
    return h, by_rank(task, 0, sizes - h), test


def _versions(engine: str) -> dict[str, str]:
    in_r = {name: version[0] for name, version in call("versions", engine != "forecast").items()}
    if "forecast" not in in_r:
        raise MissingExtraError(f"compare_with_r needs the R package forecast. {INSTALL_FORECAST}")
    if not in_r.keys() >= {"mlr3forecast", "mlr3learners"}:
        if engine == "mlr3forecast":
            raise MissingExtraError(
                f'R lacks mlr3forecast or mlr3learners. Use engine="forecast", or install them. {INSTALL_MLR3}'
            )
        in_r = {name: in_r[name] for name in ("R", "forecast")}
    ours = {"pyfcstops": pyfcstops.__version__, "Python": platform.python_version()}
    return ours | {"numpy": np.__version__, "pandas": pd.__version__, "rpy2": rpy2_version()} | in_r


def _followed(obj: Any, training: TaskFcst, test: TaskFcst) -> tuple[Trace, Plan, Node]:
    """Run a copy of the object. The last result is the plan for R, with the steps that are its `outputs`."""
    trace = Trace()
    plan = Plan(trace, training.target_names[0])
    follow = _follow_learner if isinstance(obj, Learner) else _follow_graph
    return trace, plan, follow(obj.clone(), training, test, trace, plan)


def _follow_learner(learner: Any, training: TaskFcst, test: TaskFcst, trace: Trace, plan: Plan) -> Node:
    name = RESULT if isinstance(learner, GraphLearner) else learner.id
    prediction = learner.train(training).predict(test)
    trace.follow_learner(learner._trained, "train", training, name, "")
    trace.follow_learner(learner._trained, "predict", test, name, "")
    trace.put(name, "predict", [prediction])
    node = plan.learner(learner, name, "", Step("", EXACT))
    return {"nodes": [node | {"sources": [0]}], "ends": [[1, 1]], "results": [], "outputs": [name]}


def _follow_graph(obj: Any, training: TaskFcst, test: TaskFcst, trace: Trace, plan: Plan) -> Node:
    """What the graph or operator returns to its caller counts for its last steps."""
    returned = {"train": obj.train([training]), "predict": obj.predict([test])}
    graph = as_graph(obj)
    trace.follow_graph(graph, "train", training)
    trace.follow_graph(graph, "predict", test)
    ends = [id for id, _ in graph._outputs]
    for phase, outputs in returned.items():
        for id, output in zip(ends, outputs, strict=True):
            if isinstance(output, TaskFcst) and len(trace.values.get((id, phase), ())) == 1:
                trace.values[id, phase] = [output]
    node, last_steps = plan.graph(graph, "", Step("", EXACT))
    node["results"] = []
    for id, step, output in zip(ends, last_steps, returned["predict"], strict=True):
        name = RESULT if len(ends) == 1 else f"(result of {id})"
        node["results"].append(name if isinstance(output, PredictionFcst) else "")
        if isinstance(output, PredictionFcst):
            trace.put(name, "predict", [output])
            plan.steps[name] = plan.joined([step])
    node["outputs"] = [name or id for name, id in zip(node["results"], ends, strict=True)]
    return node


def _data(task: TaskFcst, plan: Plan) -> dict[str, Any]:
    grid, weights = task._grid, task.col_roles.get("weights_learner", [])
    names = task.target_names + task.feature_names + weights
    return {
        "columns": {name: for_r(typed_column(task, name), name) for name in names},
        "weights": weights or None,
        "time": for_r(grid.column(grid.order, grid.rows), grid.order),
        "ids": task.row_ids,
        "sizes": grid.rows.sizes,
        "target": task.target_names[0],
        "features": task.feature_names,
        "structure": [*task.col_roles["key"], grid.order],
        "freq": r_freq(task),
        "unit": "business day" if grid.calendar.roll else grid.calendar.unit,
        "step": grid.calendar.n,
        "keeps_history": any(step.node.get("p", {}).get("cols") for step in plan.steps.values()),
    }
