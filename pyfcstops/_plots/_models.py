"""Plots of fitted models and of autocorrelations."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops import stats
from pyfcstops._plots._canvas import DATA, FORECAST, bands, line, panels, text, title
from pyfcstops._plots._seasons import parts
from pyfcstops._plots._subject import Subject, subject
from pyfcstops.errors import InputError
from pyfcstops.models import BatsModel, TslmModel, checkresiduals


def _limits(table: Any) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    levels = [name[2:] for name in table.columns if name.startswith("lo")]
    return {f"{level}%": (table[f"lo{level}"], table[f"hi{level}"]) for level in reversed(levels)}


def _correlogram(axes: Any, series: Subject, function: Callable[..., pd.Series], lag_max: int | None) -> None:
    correlations = function(series.values, lag_max=lag_max, period=series.period).drop(0, errors="ignore")
    bound = 1.959964 / np.sqrt(np.count_nonzero(~np.isnan(series.values)))
    axes.axhspan(-bound, bound, color=FORECAST, alpha=0.15, linewidth=0)
    axes.axhline(0, color=DATA, linewidth=0.8)
    axes.vlines(correlations.index, 0, correlations, color=DATA)
    axes.set(xlabel="lag", ylabel=function.__name__.upper())
    axes.xaxis.get_major_locator().set_params(integer=True)


def _correlations(series: Subject, function: Callable[..., pd.Series], lag_max: int | None) -> Any:
    figure, (axes,) = panels(1)
    _correlogram(axes, series, function, lag_max)
    title(axes, series.title)
    return figure


def acf(obj: Any, lag_max: int | None = None, period: float | None = None) -> Any:
    return _correlations(subject(obj, period).residuals(), stats.acf, lag_max)


def pacf(obj: Any, lag_max: int | None = None, period: float | None = None) -> Any:
    return _correlations(subject(obj, period).residuals(), stats.pacf, lag_max)


def _with_correlogram(series: Subject, lag_max: int | None, note: str = "") -> tuple[Any, Any]:
    """A figure with the series on top and its autocorrelations below, and the empty axes beside those."""
    figure, (top, left, right) = panels(3, columns=2)
    for each, place in ((top, np.s_[0, :]), (left, np.s_[1, 0]), (right, np.s_[1, 1])):
        each.set_subplotspec(top.get_gridspec()[place])
    line(top, series.time, series.values, color=DATA)
    title(top, series.title, note)
    _correlogram(left, series, stats.acf, lag_max)
    return figure, right


def tsdisplay(obj: Any, lag_max: int | None = None, period: float | None = None) -> Any:
    """A series with its autocorrelations and partial autocorrelations, as ``forecast::ggtsdisplay``."""
    series = subject(obj, period).residuals()
    figure, beside = _with_correlogram(series, lag_max)
    _correlogram(beside, series, stats.pacf, lag_max)
    beside.sharey(figure.axes[1])
    beside.autoscale(axis="y")
    return figure


def residuals(obj: Any, lag_max: int | None = None) -> Any:
    """The residuals over time, their autocorrelations and their histogram, as ``forecast::checkresiduals``."""
    series = subject(obj).residuals()
    # Breusch and Godfrey's test, R's for a regression, needs the regressors, which a model does not keep.
    is_bg = isinstance(series.model, TslmModel) and not series.model.xreg_names
    test = checkresiduals(series.model, test="BG" if is_bg else "LB")
    verdict = f"{'Breusch-Godfrey' if is_bg else 'Ljung-Box'} p = {test.p_value:.3g} at {test.lag} lags"
    figure, beside = _with_correlogram(series, lag_max, verdict)
    beside.hist(series.values[~np.isnan(series.values)], bins="sturges", color=FORECAST)
    beside.set(xlabel="residual", ylabel="count")
    beside.locator_params("x", nbins=6)
    return figure


def forecast(obj: Any, h: int | None = None, level: Sequence[float] = (80, 95), xreg: Any = None) -> Any:
    series = subject(obj)
    usual = round(2 * series.period) if series.period > 1 else 10
    table = series.model.forecast(h or (usual if xreg is None else len(xreg)), level, xreg)
    figure, (axes,) = panels(1)
    past, future = series.past_and_future(len(table))
    line(axes, past, series.values, color=DATA, label="observed")
    bands(axes, future, _limits(table))
    line(axes, future, table["mean"], color=FORECAST, linewidth=1.5, label="forecast")
    title(axes, series.title)
    axes.legend(frameon=False)
    return figure


def components(obj: Any, level: float | Sequence[float] | None = None) -> Any:
    """The smoothed components of a structural model with their bands, of 95% by default; or the states of BATS."""
    series = subject(obj)
    if isinstance(series.model, BatsModel):
        if level is not None:
            raise InputError("The components of BATS and TBATS have no bands, so there is no `level`.")
        return parts(series.model.components(), series.time, series.title)
    if not hasattr(series.model, "smoothed"):
        raise InputError(
            f"{series.title} is not a structural model, BATS or TBATS, so it has no components to plot."
        )
    table = series.model.smoothed(95 if level is None else level)
    names = [name for name in table.columns.droplevel(-1).unique() if "signal" not in np.atleast_1d(name)]
    figure, axes = panels(len(names), columns=1 if table.columns.nlevels == 2 else 2, height=1.9)
    for name, each in zip(names, axes, strict=True):
        part = table.loc[:, [column[:-1] == tuple(np.atleast_1d(name)) for column in table.columns]]
        part.columns = part.columns.get_level_values(-1)
        bands(each, series.time, _limits(part))
        line(each, series.time, part["mean"], color=FORECAST, linewidth=1.2)
        each.set_title(text(": ".join(np.atleast_1d(name))), fontsize="medium")
    return figure
