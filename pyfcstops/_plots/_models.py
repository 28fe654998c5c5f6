"""Plots of fitted models and of autocorrelations."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops import stats
from pyfcstops._plots._canvas import DATA, FORECAST, bands, panels, text
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.models import ArimaModel, FittedModel


def _limits(table: Any) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    levels = [name[2:] for name in table.columns if name.startswith("lo")]
    return {f"{level}%": (table[f"lo{level}"], table[f"hi{level}"]) for level in reversed(levels)}


def _correlogram(
    axes: Any, values: Any, function: Callable[..., pd.Series], lag_max: int | None, period: float
) -> None:
    correlations = function(values, lag_max=lag_max, period=period).drop(0, errors="ignore")
    bound = 1.959964 / np.sqrt(np.count_nonzero(~pd.isna(values)))
    axes.axhspan(-bound, bound, color=FORECAST, alpha=0.15, linewidth=0)
    axes.axhline(0, color=DATA, linewidth=0.8)
    axes.vlines(correlations.index, 0, correlations, color=DATA)
    axes.set(xlabel="lag", ylabel=function.__name__.upper())
    axes.xaxis.get_major_locator().set_params(integer=True)


def _correlations(
    obj: Any, function: Callable[..., pd.Series], lag_max: int | None, period: float | None
) -> Any:
    values, own_period, title = obj, 1.0, ""
    if isinstance(obj, FittedModel):
        values, own_period, title = obj.residuals, obj.period, f"Residuals of {obj.method}"
    elif isinstance(obj, TaskFcst):
        if obj.n_series > 1:
            raise InputError(
                f"Autocorrelations are for one series, but the task has {obj.n_series}. Filter it."
            )
        values, own_period, title = obj.truth(), obj.panel.season, obj.id
    figure, (axes,) = panels(1)
    _correlogram(axes, values, function, lag_max, period or own_period)
    axes.set_title(text(title))
    return figure


def acf(obj: Any, lag_max: int | None = None, period: float | None = None) -> Any:
    return _correlations(obj, stats.acf, lag_max, period)


def pacf(obj: Any, lag_max: int | None = None, period: float | None = None) -> Any:
    return _correlations(obj, stats.pacf, lag_max, period)


def forecast(
    model: FittedModel, h: int | None = None, level: Sequence[float] = (80, 95), xreg: Any = None
) -> Any:
    usual = round(2 * model.period) if model.period > 1 else 10
    table = model.forecast(h or (usual if xreg is None else len(xreg)), level, xreg)
    figure, (axes,) = panels(1)
    ahead = len(model.y) + 1 + np.arange(len(table))
    axes.plot(np.arange(1, len(model.y) + 1), model.y, color=DATA, linewidth=1, label="observed")
    bands(axes, ahead, _limits(table))
    axes.plot(ahead, table["mean"], color=FORECAST, label="forecast")
    axes.set_title(text(textwrap.fill(model.method, 80)))
    axes.legend(frameon=False)
    return figure


def residuals(model: FittedModel, lag_max: int | None = None) -> Any:
    """The residuals over time, their autocorrelations and their histogram, as ``forecast::checkresiduals``."""
    values, fitdf = model.residuals, 0
    if isinstance(model, ArimaModel):
        fitdf = sum(model.order[::2]) + sum(model.seasonal_order[::2])
    test = stats.ljung_box(values, fitdf=fitdf, period=model.period)
    figure, (top, left, right) = panels(3, columns=2)
    top.set_subplotspec(top.get_gridspec()[0, :])
    left.set_subplotspec(top.get_gridspec()[1, 0])
    right.set_subplotspec(top.get_gridspec()[1, 1])
    top.plot(np.arange(1, len(values) + 1), values, color=DATA, linewidth=1)
    verdict = f"Ljung-Box p = {test.p_value:.3g} at {test.lag} lags"
    top.set_title(text(f"{textwrap.fill(f'Residuals of {model.method}', 90)}\n{verdict}"))
    _correlogram(left, values, stats.acf, lag_max, model.period)
    right.hist(values[~np.isnan(values)], bins="sturges", color=FORECAST)
    right.set(xlabel="residual", ylabel="count")
    return figure


def components(model: Any, level: float | Sequence[float] = 95) -> Any:
    """The smoothed components of a structural model, with their bands."""
    if not hasattr(model, "smoothed"):
        raise InputError(f"{model.method} is not a structural model, so it has no components to plot.")
    table = model.smoothed(level)
    names = [name for name in table.columns.droplevel(-1).unique() if "signal" not in np.atleast_1d(name)]
    figure, axes = panels(len(names), columns=1 if table.columns.nlevels == 2 else 2, height=1.9)
    time = np.arange(1, len(table) + 1)
    for name, each in zip(names, axes, strict=True):
        part = table.loc[:, [column[:-1] == tuple(np.atleast_1d(name)) for column in table.columns]]
        part.columns = part.columns.get_level_values(-1)
        bands(each, time, _limits(part))
        each.plot(time, part["mean"], color=FORECAST, linewidth=1.2)
        each.set_title(text(": ".join(np.atleast_1d(name))), fontsize="medium")
    return figure
