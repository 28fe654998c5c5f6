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
    """Plot a task, a prediction, a backtest or a fitted model, and return the matplotlib Figure.

    ===============  ==================================  =============================================
    `obj`            `type`, the default first           options
    ===============  ==================================  =============================================
    task             "series", "acf", "pacf"             `max_series`; `lag_max` for the last two
    prediction       "forecast"                          `task` to show the history, `history` rows of
                                                         it, `max_series`
    ResampleResult   "prediction", "scores"              `max_series`; `measure` for scores
    BenchmarkResult  "scores"                            `measure`
    fitted model     "forecast", "residuals", "acf",     `h`, `level` and `xreg`; `lag_max`; `level`
                     "pacf", "components"                for a structural model's components
    array            "acf", "pacf"                       `lag_max`, `period`
    ===============  ==================================  =============================================

    With `max_series` goes `facets`: a panel for each series, or if False one for all.
    A trained learner of one model is plotted as that model.

    Examples
    --------
    >>> from pyfcstops import forecast, lrn, tsk
    >>> task = tsk("lungdeaths")
    >>> [axes.get_title() for axes in autoplot(task).axes]
    ['female', 'male']
    """
    from pyfcstops._plots import _models, _scores, _series
    from pyfcstops.models import FittedModel, JointStructuralModel

    if isinstance(obj, Learner):
        if not obj.is_trained:
            raise NotTrainedError(f"{obj.id} is not trained. Call train first.")
        obj = obj.native_model
    correlations = {"acf": _models.acf, "pacf": _models.pacf}
    kinds: list[tuple[Any, dict[str, Any]]] = [
        (TaskFcst, {"series": _series.task, **correlations}),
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
        (np.ndarray | pd.Series | list, correlations),
    ]
    plots = next((plots for kind, plots in kinds if isinstance(obj, kind)), None)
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
