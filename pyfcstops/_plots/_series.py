"""Plots of tasks and of their predictions, one panel a series."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops._plots._canvas import DATA, FORECAST, bands, panels, text
from pyfcstops.data._as_task import check_task
from pyfcstops.data._grid import Grid
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.evaluation import ResampleResult
from pyfcstops.stats._checks import as_count


def _figure(grid: Grid, rows: Rows, most: int, title: str, target: str) -> tuple[Any, dict[int, Any]]:
    """A figure with axes for the first `most` series, by series number."""
    series = rows.hull.series
    figure, axes = panels(min(len(series), as_count(most, "max_series", 1, 100)))
    for number, each in zip(series, axes, strict=False):
        each.set_title(text(grid.keys.label(number)), fontsize="medium")
        if grid.time.dtype.kind == "M":
            from matplotlib import dates

            locator = dates.AutoDateLocator(minticks=3, maxticks=8 if len(axes) <= 3 else 6)
            each.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    cut = f" (first {len(axes)} of {len(series)} series)" if len(axes) < len(series) else ""
    figure.suptitle(text(title) + cut)
    figure.supylabel(text(target), fontsize="medium")
    return figure, dict(zip(series.tolist(), axes, strict=False))


def _times(grid: Grid, rows: Rows) -> np.ndarray:
    return grid.calendar.wall(grid.time[rows.positions()])


def _observed(axes: Any, task: TaskFcst, rows: Rows) -> None:
    axes.plot(
        _times(task._grid, rows), task._floats(task._target, rows), color=DATA, linewidth=1, label="observed"
    )


def _predicted(axes: Any, prediction: PredictionFcst, series: int, truth: bool) -> None:
    own = np.repeat(prediction._rows.series == series, prediction._rows.sizes)
    time = _times(prediction._grid, prediction._rows.where(prediction._rows.series == series))
    marker = "o" if len(time) == 1 else None
    if prediction._quantiles is not None:
        quantiles = dict(
            zip(np.round(prediction.probs, 9).tolist(), prediction._quantiles[own].T, strict=True)
        )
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


def task(task: TaskFcst, max_series: int = 12) -> Any:
    rows = check_task(task, "autoplot")._rows
    figure, axes = _figure(task._grid, rows, max_series, task.id, task._target)
    for series, each in axes.items():
        _observed(each, task, rows.where(rows.series == series))
    return figure


def forecast(
    prediction: PredictionFcst, task: TaskFcst | None = None, history: int | None = None, max_series: int = 12
) -> Any:
    grid, hull = prediction._grid, prediction._rows.hull
    task = None if task is None else check_task(task, "autoplot")
    title, target = ("Forecast", "") if task is None else (task.id, task._target)
    figure, axes = _figure(grid, hull, max_series, title, target)
    for (series, each), first in zip(axes.items(), hull.begin, strict=False):
        if task is not None:
            own = task._grid.keys.require(grid.keys, np.array([series]))
            end = task._grid.first_after(own, grid.time[[first]])
            begin = task._grid.offsets[own] if history is None else end - as_count(history, "history")
            _observed(
                each, task, task._rows & Rows.between(own, np.maximum(begin, task._grid.offsets[own]), end)
            )
        _predicted(each, prediction, series, truth=True)
    return _with_legend(figure)


def backtest(result: ResampleResult, max_series: int = 12) -> Any:
    data = result.task
    figure, axes = _figure(
        data._grid, data._rows, max_series, f"{result.learner.id} on {data.id}", data._target
    )
    for series, each in axes.items():
        for prediction in result.predictions():
            _predicted(each, prediction, prediction._grid.keys.find(data._grid.keys)[series], truth=False)
        _observed(each, data, data._rows.where(data._rows.series == series))
    return _with_legend(figure)
