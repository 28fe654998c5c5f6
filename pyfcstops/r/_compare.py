"""Running an operator, graph or learner in both languages, and comparing each step."""

from __future__ import annotations

import platform
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

import pyfcstops
from pyfcstops.data._as_task import check_task
from pyfcstops.data._history import tail
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import by_rank, series_sizes
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, MissingExtraError, PyfcstopsError
from pyfcstops.graph._domains import Choice, Domain, Flag, Int, Real
from pyfcstops.graph._graph import Graph, as_graph
from pyfcstops.graph._pipeop import PipeOp
from pyfcstops.learners import DirectForecaster, GraphLearner, Learner
from pyfcstops.r._bridge.columns import for_r
from pyfcstops.r._bridge.differences import Record, Scale, checks, magnitudes, r_table
from pyfcstops.r._bridge.equivalents import set_up_notes, whole_in_mlr3, why_not_mlr3
from pyfcstops.r._bridge.plan import Node, Plan, Step
from pyfcstops.r._bridge.report import Check, Comparison
from pyfcstops.r._bridge.session import call
from pyfcstops.r._bridge.tasks import r_freq
from pyfcstops.r._bridge.trace import RESULT, Trace, as_table
from pyfcstops.r._catalog import EXACT
from pyfcstops.r._doctor import INSTALL_FORECAST, INSTALL_MLR3, rpy2_version

__all__ = ["Comparison", "compare_with_r"]

_USUAL_HORIZON = 12
_SINGLE_PRECISION = 1e-6
#: Of the target's largest value in a series, as the least size of its predictions: the mean of centred data is
#: only rounding.
_LEAST_SHARE = 1e-3
_PHASES = ("train", "predict")


def compare_with_r(
    obj: PipeOp | Graph | Learner,
    task: TaskFcst,
    h: int | None = None,
    *,
    engine: Literal["auto", "mlr3forecast", "forecast"] = "auto",
    tolerance: float | None = None,
    allow_unchecked: bool = False,
) -> Comparison:
    """Train and predict in Python and in R, and report where the numbers differ.

    R gets the data and the parameters, and works through all steps by itself. Only after a step that it
    has no reference for does it go on from Python's result. A subclass of one of our operators or learners
    is held to the reference of its base.

    Parameters
    ----------
    obj : PipeOp, Graph or Learner
        A copy is trained; `obj` is not changed.
    task : TaskFcst
        Rows that were filtered out take no part.
    h : int, optional
        The last `h` rows of each series are held out and predicted. By default 12, or a fifth of the
        shortest series if that is less, or the last horizon of a direct forecaster.
    engine : {"auto", "mlr3forecast", "forecast"}
        "auto" takes mlr3forecast where it is installed. References in forecast and base R serve otherwise,
        and for the steps that mlr3forecast lacks or refuses.
    tolerance : float, optional
        The largest difference allowed in any step, relative to R's value or, where that is smaller, to
        the median size of its series. By default it depends on the step,
        from 1e-9 for operators to 1e-2 for ETS, and carries over to later steps.
    allow_unchecked : bool
        Let the report be `ok` although R has no reference for some steps.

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
    task = tail(check_task(task, "compare_with_r"), task.nrow)
    (target,) = task.target_names
    _argument("engine", Choice("auto", "mlr3forecast", "forecast"), engine)
    _argument("allow_unchecked", Flag(), allow_unchecked)
    tolerance = None if tolerance is None else _argument("tolerance", Real(0), tolerance)
    h, training, test = _held_out(obj, task, h)
    versions = _versions(engine)
    engine = "mlr3forecast" if "mlr3forecast" in versions else "forecast"

    trace = Trace()
    plan = Plan(trace, target)
    follow = _follow_learner if isinstance(obj, Learner) else _follow_graph
    graph = follow(obj.clone(), training, test, trace, plan)
    obstacle = why_not_mlr3(task, plan.steps) if engine == "mlr3forecast" else None
    uses_mlr3 = engine == "mlr3forecast" and not obstacle
    whole = whole_in_mlr3(obj, task, h, plan.steps) if uses_mlr3 else None
    records = call("compared", graph, _data(task, plan), h, test.row_ids, uses_mlr3, whole)

    notes = set_up_notes(task, plan.steps)
    if obstacle:
        engine = "forecast"
        notes.append(f"{obstacle}, so forecast and base R serve as the reference.")
    notes += dict.fromkeys(f"{record['step'][0]}: {note}" for record in records for note in record["note"])
    found = tuple(_checks(plan.steps, trace, records, tolerance, task))
    subject = f"{obj._source()} on task {task.id!r}, {task.nrow} rows in {task.n_series} series"
    return Comparison(subject, found, engine, versions, h, tuple(notes), allow_unchecked)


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


def _follow_learner(learner: Any, training: TaskFcst, test: TaskFcst, trace: Trace, plan: Plan) -> Node:
    """Run the learner, fill the trace, and give the plan for R."""
    name = RESULT if isinstance(learner, GraphLearner) else learner.id
    prediction = learner.train(training).predict(test)
    trace.follow_learner(learner._trained, "train", training, name, "")
    trace.follow_learner(learner._trained, "predict", test, name, "")
    trace.put(name, "predict", [prediction])
    node = plan.learner(learner, name, "", Step("", EXACT))
    return {"nodes": [node | {"sources": [0]}], "ends": [[1, 1]], "results": []}


def _follow_graph(obj: Any, training: TaskFcst, test: TaskFcst, trace: Trace, plan: Plan) -> Node:
    """The same for a graph or operator. What it returns to its caller counts for its last steps."""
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
    return node


def _data(task: TaskFcst, plan: Plan) -> dict[str, Any]:
    grid = task._grid
    return {
        "columns": {
            name: for_r(task.panel.column(name), name) for name in task.target_names + task.feature_names
        },
        "time": for_r(grid.column(grid.order, grid.rows), grid.order),
        "ids": task.row_ids,
        "sizes": grid.rows.sizes,
        "target": task.target_names[0],
        "features": task.feature_names,
        "keyed": bool(grid.keys.columns),
        "freq": r_freq(task),
        "unit": "business day" if grid.calendar.roll else grid.calendar.unit,
        "step": grid.calendar.n,
        "keeps_history": any(step.node.get("p", {}).get("cols") for step in plan.steps.values()),
    }


def _checks(
    steps: dict[str, Step], trace: Trace, records: list[Record], tolerance: float | None, task: TaskFcst
) -> Iterator[Check]:
    in_r: dict[tuple[str, str], list[Record]] = defaultdict(list)
    for record in records:
        in_r[record["step"][0], record["phase"][0]].append(record)
    series = pd.Series(task.panel.per_row(np.arange(task.n_series)), task.row_ids)
    raw_size = target_size = task.data().iloc[:, 0].abs().groupby(series).max()
    single_precision = False
    for name, step in steps.items():
        theirs = {phase: r_table(in_r[name, phase]) for phase in _PHASES}
        sizes, least = magnitudes(list(theirs.values())), None
        if isinstance(next(iter(trace.values.get((name, "predict"), ())), None), PredictionFcst):
            least = _LEAST_SHARE * (raw_size if name.startswith("(result") else target_size)
        elif sizes.shape[1]:
            target_size = sizes.iloc[:, 0].groupby(series).max()
        scale = Scale.of(sizes, series, least)
        for phase in _PHASES:
            values, found = trace.values.get((name, phase)), in_r[name, phase]
            # Fitted values are compared where both sides have them; the prediction must be on both.
            optional = phase == "train" and step.node.get("is_learner") and not (values and found)
            if optional or not (values or len(theirs[phase])):
                continue
            ours = pd.concat(map(as_table, values)) if values else pd.DataFrame()
            single_precision |= any(dtype == np.float32 for dtype in ours.dtypes)
            if why := step.why or _first(found, "why") or (None if found else "R did not reach this step"):
                yield Check(name, phase, "", "not checked", note=why)
                continue
            usual = max(step.tolerance, _SINGLE_PRECISION * single_precision)
            blank = Check(name, phase, "", "ok", tolerance=usual if tolerance is None else tolerance)
            blank = replace(blank, reference=", ".join(dict.fromkeys(record["by"][0] for record in found)))
            yield from checks(blank, ours, theirs[phase], scale, _first(found, "why_no_quantiles"))


def _first(records: list[Record], field: str) -> str | None:
    return next((record[field][0] for record in records if record.get(field)), None)
