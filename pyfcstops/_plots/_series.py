"""Plots of tasks and of their predictions, one panel a series."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyfcstops._plots._canvas import DATA, FORECAST, bands, panels, text
from pyfcstops.data._as_task import check_task
from pyfcstops.data._panel import Panel
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import all_rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.evaluation import ResampleResult
from pyfcstops.stats._checks import as_count


def _figure(panel: Panel, most: int, title: str, target: str) -> tuple[Any, list[Any]]:
    """A figure with axes for the first `most` series."""
    keys = [()] if panel.keys is None else panel.keys
    figure, axes = panels(min(len(keys), as_count(most, "max_series", 1, 100)))
    has_dates = panel.time.dtype.kind == "M"
    for key, each in zip(keys, axes, strict=False):
        each.set_title(text(":".join(map(str, key if isinstance(key, tuple) else [key]))), fontsize="medium")
        if has_dates:
            from matplotlib import dates

            locator = dates.AutoDateLocator(minticks=3, maxticks=8 if len(axes) <= 3 else 6)
            each.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    cut = f" (first {len(axes)} of {len(keys)} series)" if len(axes) < len(keys) else ""
    figure.suptitle(text(title) + cut)
    figure.supylabel(text(target), fontsize="medium")
    return figure, list(axes)


def _rows_in(panel: Panel, shown: Panel) -> list[slice]:
    """For each series of `shown`, its rows in `panel`; none if that lacks the series."""
    if panel.keys is None or shown.keys is None:
        return [slice(None)]
    keys = (
        panel.keys.reorder_levels(shown.keys.names) if isinstance(panel.keys, pd.MultiIndex) else panel.keys
    )
    return [slice(*panel.offsets[i : i + 2]) if i >= 0 else slice(0) for i in keys.get_indexer(shown.keys)]


def _on_the_clock(time: Any) -> np.ndarray:
    return np.asarray(time.tz_localize(None) if time.dtype.kind == "M" else time)


def _observed(axes: Any, time: pd.Index, y: np.ndarray) -> None:
    axes.plot(_on_the_clock(time), y, color=DATA, linewidth=1, label="observed")


def _forecasts(axes: list[Any], shown: Panel, prediction: PredictionFcst, truth: bool) -> None:
    time, table = _on_the_clock(prediction.panel.time), prediction.quantiles
    for each, own in zip(axes, _rows_in(prediction.panel, shown), strict=False):
        _predicted(each, prediction, own, time[own], None if table is None else table.to_numpy()[own], truth)


def _predicted(
    axes: Any, prediction: PredictionFcst, own: slice, time: np.ndarray, table: np.ndarray | None, truth: bool
) -> None:
    marker = "o" if len(time) == 1 else None
    if table is not None:
        quantiles = dict(zip(np.round(prediction.probs, 9).tolist(), table.T, strict=True))
        pairs = {p: round(1 - p, 9) for p in quantiles if p < 0.5 and round(1 - p, 9) in quantiles}
        bands(axes, time, {f"{100 * (q - p):.4g}%": (quantiles[p], quantiles[q]) for p, q in pairs.items()})
        for prob in sorted(quantiles.keys() - {0.5, *pairs, *pairs.values()}):
            axes.plot(
                time, quantiles[prob], ":", color=FORECAST, linewidth=1, marker=marker, label=f"q{prob:g}"
            )
    if truth and not np.isnan(prediction.truth[own]).all():
        axes.plot(time, prediction.truth[own], color=DATA, linewidth=1, marker=marker, label="observed")
    axes.plot(time, prediction.response[own], color=FORECAST, linewidth=1.5, marker=marker, label="forecast")


def _with_legend(figure: Any) -> Any:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    figure.legend(distinct.values(), distinct.keys(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def _series(axes: list[Any], panel: Panel) -> None:
    time, y = panel.time, panel.y
    for each, own in zip(axes, _rows_in(panel, panel), strict=False):
        _observed(each, time[own], y[own])


def task(task: TaskFcst, max_series: int = 12) -> Any:
    panel = check_task(task, "autoplot").panel
    figure, axes = _figure(panel, max_series, task.id, panel.target)
    _series(axes, panel)
    return figure


def forecast(
    prediction: PredictionFcst, task: TaskFcst | None = None, history: int | None = None, max_series: int = 12
) -> Any:
    shown = prediction.panel
    if task is None:
        figure, axes = _figure(shown, max_series, "Forecast", "")
    else:
        known = all_rows(check_task(task, "autoplot"))
        shown.per_series(known.panel.by_key(np.zeros(known.n_series)))  # an error if the task lacks a series
        figure, axes = _figure(shown, max_series, task.id, task.panel.target)
        time, y, starts = task.panel.time, task.panel.y, shown.time[shown.offsets[:-1]]
        for each, own, start in zip(axes, _rows_in(task.panel, shown), starts, strict=False):
            end = int(time[own].searchsorted(start, side="right"))
            earlier = slice(0 if history is None else max(end - as_count(history, "history"), 0), end)
            _observed(each, time[own][earlier], y[own][earlier])
    _forecasts(axes, shown, prediction, truth=True)
    return _with_legend(figure)


def backtest(result: ResampleResult, max_series: int = 12) -> Any:
    panel = result.task.panel
    figure, axes = _figure(panel, max_series, f"{result.learner.id} on {result.task.id}", panel.target)
    for prediction in result.predictions():
        _forecasts(axes, panel, prediction, truth=False)
    _series(axes, panel)
    return _with_legend(figure)
