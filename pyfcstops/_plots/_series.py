"""Plots of tasks and of their predictions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfcstops import learners
from pyfcstops._plots._canvas import DATA, FORECAST, bands, line, panels, text
from pyfcstops._plots._subject import on_the_clock
from pyfcstops.data._as_task import check_task
from pyfcstops.data._panel import Panel
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import all_rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.evaluation import ResampleResult
from pyfcstops.stats._checks import as_count, as_flag


class _Place(NamedTuple):
    """Where one series is drawn. Among others in the same axes, it has a colour and a name of its own."""

    axes: Any
    colour: str | None = None
    name: str | None = None


def _figure(panel: Panel, most: int, facets: bool, title: str, target: str) -> tuple[Any, list[_Place]]:
    """A figure with a place for each of the first `most` series."""
    keys = [()] if panel.keys is None else panel.keys
    shown = keys[: as_count(most, "max_series", 1, 100)]
    names = [text(":".join(map(str, key if isinstance(key, tuple) else [key]))) for key in shown]
    is_shared = not as_flag(facets, "facets") and len(names) > 1
    figure, axes = panels(1 if is_shared else len(names))
    for name, each in zip(names, axes, strict=False):
        each.set_title("" if is_shared else name, fontsize="medium")
    cut = f" (first {len(names)} of {len(keys)} series)" if len(names) < len(keys) else ""
    figure.suptitle(text(title) + cut)
    figure.supylabel(text(target), fontsize="medium")
    if is_shared:
        return figure, [_Place(axes[0], f"C{i}", name) for i, name in enumerate(names)]
    return figure, [_Place(each) for each in axes]


def _rows_in(panel: Panel, shown: Panel) -> list[slice]:
    """For each series of `shown`, its rows in `panel`; none if that lacks the series."""
    if panel.keys is None or shown.keys is None:
        return [slice(None)]
    keys = (
        panel.keys.reorder_levels(shown.keys.names) if isinstance(panel.keys, pd.MultiIndex) else panel.keys
    )
    return [slice(*panel.offsets[i : i + 2]) if i >= 0 else slice(0) for i in keys.get_indexer(shown.keys)]


def _observed(place: _Place, time: Any, y: np.ndarray) -> None:
    line(place.axes, on_the_clock(time), y, color=place.colour or DATA, label=place.name or "observed")


def _forecasts(places: list[_Place], shown: Panel, prediction: PredictionFcst, truth: bool) -> None:
    time, table = prediction.panel.time, prediction.quantiles
    for place, own in zip(places, _rows_in(prediction.panel, shown), strict=False):
        if table is not None:
            _quantiles(place, on_the_clock(time[own]), prediction.probs, table.to_numpy()[own])
        if truth and not np.isnan(prediction.truth[own]).all():
            _observed(place, time[own], prediction.truth[own])
        line(
            place.axes,
            on_the_clock(time[own]),
            prediction.response[own],
            linestyle="--" if place.colour else "-",
            color=place.colour or FORECAST,
            linewidth=1.5,
            label=f"{place.name}, forecast" if place.name else "forecast",
        )


def _quantiles(place: _Place, time: np.ndarray, probs: tuple[float, ...], table: np.ndarray) -> None:
    quantiles = dict(zip(np.round(probs, 9).tolist(), table.T, strict=True))
    pairs = {p: round(1 - p, 9) for p in quantiles if p < 0.5 and round(1 - p, 9) in quantiles}
    limits = {f"{100 * (q - p):.4g}%": (quantiles[p], quantiles[q]) for p, q in pairs.items()}
    bands(place.axes, time, limits, place.colour)
    for prob in sorted(quantiles.keys() - {0.5, *pairs, *pairs.values()}):
        style = {"color": place.colour or FORECAST, "linestyle": ":"}
        line(place.axes, time, quantiles[prob], label=f"q{prob:g}", **style)


def _with_legend(figure: Any) -> Any:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    distinct = dict(zip(labels, handles, strict=True))
    figure.legend(distinct.values(), distinct.keys(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def _series(places: list[_Place], panel: Panel) -> None:
    time, y = panel.time, panel.y
    for each, own in zip(places, _rows_in(panel, panel), strict=False):
        _observed(each, time[own], y[own])


def task(task: TaskFcst, max_series: int = 12, facets: bool = True) -> Any:
    panel = check_task(task, "autoplot").panel
    figure, places = _figure(panel, max_series, facets, task.id, panel.target)
    _series(places, panel)
    return _with_legend(figure) if places[0].name else figure


def forecast(
    prediction: PredictionFcst,
    task: TaskFcst | None = None,
    history: int | None = None,
    max_series: int = 12,
    facets: bool = True,
) -> Any:
    shown = prediction.panel
    if task is None:
        figure, places = _figure(shown, max_series, facets, "Forecast", "")
    else:
        known = all_rows(check_task(task, "autoplot"))
        shown.per_series(known.panel.by_key(np.zeros(known.n_series)))  # an error if the task lacks a series
        figure, places = _figure(shown, max_series, facets, task.id, task.panel.target)
        time, y, starts = task.panel.time, task.panel.y, shown.time[shown.offsets[:-1]]
        for each, own, start in zip(places, _rows_in(task.panel, shown), starts, strict=False):
            end = int(time[own].searchsorted(start, side="right"))
            earlier = slice(0 if history is None else max(end - as_count(history, "history"), 0), end)
            _observed(each, time[own][earlier], y[own][earlier])
    _forecasts(places, shown, prediction, truth=True)
    return _with_legend(figure)


def learner(
    learner: learners.Learner,
    task: TaskFcst | None = None,
    h: int = 12,
    newdata: Any = None,
    history: int | None = None,
    max_series: int = 12,
    facets: bool = True,
) -> Any:
    return forecast(learners.forecast(learner, task, h, newdata), task, history, max_series, facets)


def backtest(result: ResampleResult, max_series: int = 12, facets: bool = True) -> Any:
    panel = result.task.panel
    figure, places = _figure(
        panel, max_series, facets, f"{result.learner.id} on {result.task.id}", panel.target
    )
    for prediction in result.predictions():
        _forecasts(places, panel, prediction, truth=False)
    _series(places, panel)
    return _with_legend(figure)
