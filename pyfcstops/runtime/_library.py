"""Where R's generics meet the library's tasks, learners and results."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

import pyfcstops
from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import Unsupported, where
from pyfcstops.runtime._functions import Dots, builtin, call, method
from pyfcstops.runtime._graphics._calls import forgiving
from pyfcstops.runtime._graphics._devices import make_room
from pyfcstops.runtime._values import Vector, as_r, plain

_CALENDAR = {1: "year", 4: "quarter", 12: "month"}


def _on_plain(function: Any, first: Any, dots: Dots) -> Any:
    return function(
        first, *(plain(x) for name, x in dots if not name), **{name: plain(x) for name, x in dots if name}
    )


@method("forecast", "Learner")
def forecast(object: Any, dots: Dots) -> Any:
    return _on_plain(pyfcstops.forecast, object, dots)


@method("autoplot plot", "TaskFcst PredictionFcst ResampleResult BenchmarkResult")
def autoplot(object: Any, dots: Dots) -> Any:
    with forgiving("autoplot"):
        make_room()
        return call("as_plot", _on_plain(pyfcstops.autoplot, object, dots))
    return call("as_plot", None)


@method("as.data.table as.data.frame", "TaskFcst PredictionFcst ResampleResult")
def as_table(x: Any) -> Any:
    return call("as_data_table", x.data() if isinstance(x, pyfcstops.TaskFcst) else x.to_frame())


@method("head", "TaskFcst")
def head(x: Any, n: Any = 6) -> Any:
    return x.head(int(n))


@method("as.ts", "TaskFcst")
def as_ts(x: Any) -> Any:
    if x.n_series > 1:
        raise Unsupported("as.ts() takes a task of one series.")
    if x.period == 7:
        _warn(f"{where()}Daily data has a season of 7 here, and of 365.25 in R.")
    return call("ts", x.truth(), frequency=x.period)


@builtin("with_values", "mlr3")
def with_values(graph: Any, values: Vector) -> Any:
    """The graph, with these parameters set."""
    graph.param_set.set_values(plain(values))
    return graph


@builtin("as_task_fcst", "mlr3forecast")
def as_task_fcst(x: Any, dots: Dots) -> Any:
    """A series whose frequency is a calendar's keeps its dates. Any other counts its times from 0."""
    roles = {str(name): plain(value) for name, value in dots}
    if not isinstance(x, Vector) or x.kind == "list":
        return x if isinstance(x, pyfcstops.TaskFcst) else pyfcstops.as_task_fcst(plain(x), **roles)
    if x.dim and x.dim[1:] != (1,):
        raise Unsupported("as_task_fcst() takes one series, or a data frame with a key.")
    start, _, frequency = x.attrs.get("tsp", (1, 1, 1))
    values = np.asarray(as_r(x.data))
    if frequency not in _CALENDAR or not 1700 <= start < 2200:
        return pyfcstops.as_task_fcst(values, **{"freq": frequency} | roles)
    year, month = divmod(round(start * 12), 12)
    dates = pd.date_range(f"{year}-{month + 1:02}-01", periods=len(x), freq=f"{12 // int(frequency)}MS")
    return pyfcstops.as_task_fcst(
        pd.Series(values, dates, name="value"), **{"freq": _CALENDAR[frequency]} | roles
    )
