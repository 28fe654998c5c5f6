"""Plots that show the season of one series: by cycle, by place in the cycle, against its lags, and split up."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyfcstops import stats
from pyfcstops._plots._canvas import DATA, FORECAST, line, panels, text, title
from pyfcstops._plots._subject import Subject, dates_of, subject
from pyfcstops.errors import InputError
from pyfcstops.stats._checks import as_count

#: Cycles of the calendar by their pandas code: the length in days, and how one is named.
_CYCLES = {"Y": (365.25, "%Y"), "W": (7, "%Y-%m-%d"), "D": (1, "%Y-%m-%d"), "h": (1 / 24, "%Y-%m-%d %H:%M")}
_MOST_NAMES = 13


class _Seasons(NamedTuple):
    """Where each row lies: in which cycle and at which place in it, both counted from 0."""

    cycle: np.ndarray
    place: np.ndarray
    cycle_names: list[str]
    place_names: dict[int, str]


def _seasons(series: Subject) -> _Seasons:
    """By the calendar if the period is a year, week, day or hour of it; otherwise counted from the first row."""
    if series.period < 2:
        raise InputError(f"The series has no season: its period is {series.period:g}. Give `period`.")
    rows = np.arange(len(series.values))
    if series.time.dtype.kind == "M" and len(rows) > 1:
        time = pd.DatetimeIndex(series.time)
        step = np.median(np.diff(time) / pd.Timedelta(days=1))
        is_workweek = (step, series.period) == (1, 5) and (time.day_of_week < 5).all()
        days = 7 if is_workweek else step * series.period
        for code, (length, pattern) in _CYCLES.items():
            if abs(days / length - 1) < 0.025:
                starts = time.to_period(code).to_timestamp(how="start")
                place = _places(time, starts, step)
                cycle, first = pd.factorize(starts)
                return _Seasons(
                    cycle,
                    place,
                    list(pd.DatetimeIndex(first).strftime(pattern)),
                    _names(time, place, code, step),
                )
    cycle = (rows // series.period).astype(int)
    place = (rows - cycle * series.period).astype(int)
    return _Seasons(
        cycle, place, [str(i + 1) for i in range(cycle[-1] + 1)], {i: str(i + 1) for i in np.unique(place)}
    )


def _places(time: pd.DatetimeIndex, starts: pd.DatetimeIndex, step: float) -> np.ndarray:
    if step >= 28:
        return (time.month.to_numpy() - 1) // round(step / 30.4)
    return np.floor(np.asarray((time - starts) / pd.Timedelta(days=step)) + 1e-6).astype(int)


def _names(time: pd.DatetimeIndex, place: np.ndarray, code: str, step: float) -> dict[int, str]:
    places, first = np.unique(place, return_index=True)
    if code == "Y" and step > 1 and not 28 <= step <= 31:
        names = [f"{'Q' if 89 <= step <= 92 else ''}{i + 1}" for i in places]
    else:
        patterns = {"Y": "%b" if step > 1 else "%d %b", "W": "%a" if step >= 1 else "%a %H:%M", "D": "%H:%M"}
        names = list(time[first].strftime(patterns.get(code, ":%M")))
    return dict(zip(places.tolist(), names, strict=True))


def _some(count: int) -> range:
    """As many of so many things as can be named along an axis."""
    return range(0, count, -(-count // _MOST_NAMES) if count != 168 else 24)


def _name_places(axes: Any, names: dict[int, str]) -> None:
    places = [list(names)[i] for i in _some(len(names))]
    axes.set_xticks(places, [names[place] for place in places])


def _colour_key(figure: Any, axes: Any, names: list[str], colours: str) -> Any:
    """Draws a bar that names the colours of 0, 1, 2 and so on, and returns what maps those numbers to colours."""
    from matplotlib import cm, colormaps, colors

    key = cm.ScalarMappable(
        colors.Normalize(-0.5, len(names) - 0.5), colormaps[colours].resampled(len(names))
    )
    shown = _some(len(names))
    figure.colorbar(key, ax=axes, aspect=30).set_ticks(shown, labels=[names[i] for i in shown])
    return key


def season(obj: Any, period: float | None = None) -> Any:
    """A line for each cycle, as ``forecast::ggseasonplot``."""
    series = subject(obj, period)
    seasons, (figure, (axes,)) = _seasons(series), panels(1, height=4)
    key = _colour_key(figure, axes, seasons.cycle_names, "viridis")
    for number in range(len(seasons.cycle_names)):
        own = seasons.cycle == number
        line(axes, seasons.place[own], series.values[own], color=key.to_rgba(number))
    _name_places(axes, seasons.place_names)
    title(axes, series.title)
    return figure


def subseries(obj: Any, period: float | None = None) -> Any:
    """A line over the cycles for each place in the cycle, with its mean, as ``forecast::ggsubseriesplot``."""
    series = subject(obj, period)
    seasons, (figure, (axes,)) = _seasons(series), panels(1)
    across = 0.8 * (seasons.cycle + 0.5) / len(seasons.cycle_names) - 0.4
    for place in seasons.place_names:
        own = seasons.place == place
        line(axes, place + across[own], series.values[own], color=DATA)
        axes.hlines(pd.Series(series.values[own]).mean(), place - 0.4, place + 0.4, color=FORECAST)
    _name_places(axes, seasons.place_names)
    title(axes, series.title)
    return figure


def lag(obj: Any, lags: int | Sequence[int] | None = None, period: float | None = None) -> Any:
    """The values against earlier ones, as ``forecast::gglagplot``. A number stands for the lags up to it."""
    series = subject(obj, period)
    n = len(series.values)
    if lags is None:
        lags = min(16 if series.period > 9 else 9, n - 1)
    chosen = range(1, as_count(lags, "lags", 1, 100) + 1) if np.ndim(lags) == 0 else np.ravel(lags).tolist()
    if not (chosen := [as_count(each, "lags", 1, n - 1) for each in chosen]) or len(chosen) > 100:
        raise InputError(f"`lags` must hold 1 to 100 lags, not {len(chosen)}.")
    figure, axes = panels(len(chosen), columns=int(np.ceil(np.sqrt(len(chosen)))), height=2.6)
    colours = np.array([FORECAST] * n)
    if series.period >= 2:
        seasons = _seasons(series)
        key = _colour_key(figure, axes, list(seasons.place_names.values()), "turbo")
        colours = key.to_rgba(np.searchsorted(list(seasons.place_names), seasons.place))
    for steps, each in zip(chosen, axes, strict=True):
        each.scatter(series.values[:-steps], series.values[steps:], s=12, c=colours[steps:], linewidths=0)
        each.axline((middle := np.nanmean(series.values), middle), slope=1, color=DATA, linestyle=":")
        each.set_title(f"lag {steps}", fontsize="medium")
    figure.suptitle(text(series.title))
    return figure


def decomposition(obj: Any, period: float | Sequence[float] | None = None) -> Any:
    """The table of a decomposition, or the parts that `mstl` finds in a series."""
    if isinstance(obj, pd.DataFrame):
        if period is not None:
            raise InputError("A table is drawn as it is, and takes no `period`.")
        return parts(obj, dates_of(obj))
    series = subject(obj)
    return parts(stats.mstl(series.values, period or series.period), series.time, series.title)


def parts(table: pd.DataFrame, time: np.ndarray | None, heading: str = "") -> Any:
    """A panel for each column."""
    if table.empty or table.shape[1] > 12 or table.select_dtypes("number").shape != table.shape:
        raise InputError(
            "A table is plotted as a decomposition, with up to 12 columns of numbers. To plot data, make a task."
        )
    figure, axes = panels(table.shape[1], columns=1, height=1.7)
    for (name, values), each in zip(table.items(), axes, strict=True):
        line(each, np.arange(1, len(table) + 1) if time is None else time, values.to_numpy(float), color=DATA)
        each.set_ylabel(text(name))
        each.sharex(axes[0])
        each.label_outer()
    title(axes[0], heading)
    return figure
