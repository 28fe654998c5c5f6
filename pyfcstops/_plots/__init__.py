"""Plots, on matplotlib."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputTypeError, NotTrainedError, _unknown
from pyfcstops.evaluation import BenchmarkResult, ResampleResult
from pyfcstops.learners import Learner


def autoplot(obj: Any, task: TaskFcst | None = None, *, type: str | None = None, **options: Any) -> Any:
    """Plot a task, a prediction, a backtest, a learner or a fitted model, and return the matplotlib Figure.

    ===============  ==================================  =============================================
    `obj`            `type`, the default first           options
    ===============  ==================================  =============================================
    task             "series"                            `max_series`
    task of one      "acf", "pacf", "tsdisplay"          `lag_max`, `period`
    series, array    "season", "subseries"               `period`
                     "lag"                               `lags`, `period`
                     "decomposition", by `mstl`          `period`, which may be several
    DataFrame        "decomposition"                     none: a panel for each column
    prediction       "forecast"                          `task` to show the history, `history` rows of
                                                         it, `max_series`
    ResampleResult   "prediction", "scores"              `max_series`; `measure` for scores
    BenchmarkResult  "scores"                            `measure`
    fitted model     "forecast"                          `h`, `level`, `xreg`
                     "residuals", "acf", "pacf",         `lag_max`
                     "tsdisplay", all of the residuals
                     "components"                        `level` for a structural model; none for BATS
    trained learner  "forecast"                          `h`, `newdata` and those of a prediction
    ===============  ==================================  =============================================

    With `max_series` goes `facets`: a panel for each series, or if False one for all. Without `task`, a learner
    that holds one fitted model is plotted as that model, against its dates and on the scale that the model saw.

    Examples
    --------
    >>> from pyfcstops import forecast, lrn, tsk
    >>> task = tsk("lungdeaths")
    >>> [axes.get_title() for axes in autoplot(task).axes]
    ['female', 'male']
    """
    from pyfcstops._plots import _models, _scores, _seasons, _series
    from pyfcstops.models import FittedModel, JointStructuralModel

    shown = obj
    if isinstance(obj, Learner):
        if not obj.is_trained:
            raise NotTrainedError(f"{obj.id} is not trained. Call train first.")
        model = obj.native_model if task is None else None
        if isinstance(model, FittedModel | JointStructuralModel):
            shown = model
    correlations = {"acf": _models.acf, "pacf": _models.pacf, "tsdisplay": _models.tsdisplay}
    of_values = correlations | {
        "season": _seasons.season,
        "subseries": _seasons.subseries,
        "lag": _seasons.lag,
        "decomposition": _seasons.decomposition,
    }
    kinds: list[tuple[Any, dict[str, Any]]] = [
        (TaskFcst, {"series": _series.task, **of_values}),
        (Learner, {"forecast": _series.learner}),
        (PredictionFcst, {"forecast": _series.forecast}),
        (ResampleResult, {"prediction": _series.backtest, "scores": _scores.scores}),
        (BenchmarkResult, {"scores": _scores.scores}),
        (
            FittedModel,
            {
                "forecast": _models.forecast,
                "residuals": _models.residuals,
                **correlations,
                "components": _models.components,
            },
        ),
        (JointStructuralModel, {"components": _models.components}),
        (np.ndarray | pd.Series | list, of_values),
        (pd.DataFrame, {"decomposition": _seasons.decomposition}),
    ]
    plots = next((plots for kind, plots in kinds if isinstance(shown, kind)), None)
    if plots is None:
        raise InputTypeError(
            f"autoplot has no plot for a {obj.__class__.__name__}. Plot a task, a prediction or a result."
        )
    if type is not None and type not in plots:
        raise _unknown("plot type", type, plots)
    plot = plots[type or next(iter(plots))]
    options |= {} if task is None else {"task": task}
    for name in options.keys() - (accepted := list(inspect.signature(plot).parameters)[1:]):
        raise _unknown("option", name, accepted, "for this plot")
    return plot(obj, **options)
