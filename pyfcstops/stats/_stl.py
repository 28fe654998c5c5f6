"""Seasonal-trend decomposition by loess, for one season or several."""

from __future__ import annotations

import inspect
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _unknown, _warn
from pyfcstops.stats._boxcox import transform
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_number, as_series
from pyfcstops.stats._supersmoother import supersmooth

_MAX_WINDOW = 2**31 - 1
_MAX_PASSES = 10_000


class Parts(NamedTuple):
    """A decomposition with any number of seasons."""

    trend: Floats
    seasonals: list[Floats]
    remainder: Floats


def stl(
    y: ArrayLike,
    period: float,
    s_window: int | str = "periodic",
    *,
    s_degree: int = 0,
    t_window: int | None = None,
    t_degree: int = 1,
    l_window: int | None = None,
    l_degree: int | None = None,
    s_jump: int | None = None,
    t_jump: int | None = None,
    l_jump: int | None = None,
    robust: bool = False,
    inner: int | None = None,
    outer: int | None = None,
) -> pd.DataFrame:
    """Split a series into season, trend and remainder by loess, as R's ``stl``.

    Parameters
    ----------
    y : array_like
        More than two seasons, without missing values; `mstl` takes those.
    period : float
        Length of the season. As in R, a fraction counts for the default windows, and the season
        itself is ``int(period)`` long.
    s_window : int or "periodic"
        Cycles over which each season is smoothed; "periodic" keeps the season fixed.
    t_window, l_window : int, optional
        Windows of the trend and of the low-pass filter: by default the odd numbers next to
        ``1.5 * period / (1 - 1.5 / s_window)`` and to `period`.
    s_degree, t_degree, l_degree : {0, 1}
        Local constants or local lines. `l_degree` defaults to `t_degree`.
    s_jump, t_jump, l_jump : int, optional
        Smooth every so many points and interpolate between them; by default a tenth of the window.
    robust : bool
        Weigh outliers down. It sets the defaults of `inner` and `outer` to 1 and 15 instead of 2 and 0.
    inner, outer : int, optional
        Passes of smoothing, and rounds of reweighting.

    Returns
    -------
    DataFrame
        ``seasonal``, ``trend``, ``remainder`` and the robustness ``weights``.

    Examples
    --------
    >>> parts = stl(np.tile([3, 0, -1, -2], 6) + 10, period=4)
    >>> parts["seasonal"].round(6).abs().tolist()[:4]
    [3.0, 0.0, 1.0, 2.0]
    """
    values = as_series(y, missing=False)
    seasonal, trend, weights = _one_season(
        values,
        as_number(period, "period", 2),
        s_window,
        s_degree=s_degree,
        t_window=t_window,
        t_degree=t_degree,
        l_window=l_window,
        l_degree=l_degree,
        s_jump=s_jump,
        t_jump=t_jump,
        l_jump=l_jump,
        robust=robust,
        inner=inner,
        outer=outer,
    )
    columns = {
        "seasonal": seasonal,
        "trend": trend,
        "remainder": values - seasonal - trend,
        "weights": weights,
    }
    return pd.DataFrame(columns, copy=False)


def mstl(
    y: ArrayLike,
    period: float | Sequence[float],
    lambda_: float | None = None,
    iterate: int = 2,
    s_window: int | str | Sequence[int | str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """STL with any number of seasons and with missing values, as ``forecast::mstl``.

    Parameters
    ----------
    y : array_like
        Missing values are filled by `na_interp` for the fit, and stay missing in the remainder.
    period : float or sequence of float
        Of several, those that do not fit into the data more than twice are dropped, with a warning.
        With period 1 the trend is Friedman's super smoother.
    lambda_ : float, optional
        Decompose on this Box-Cox scale.
    iterate : int
        Rounds over the seasons, where there are several.
    s_window : int, "periodic" or a sequence of them, optional
        One for all seasons or one each, shortest season first; by default 11, 15, 19 and so on.
    **options
        Passed to `stl`, such as ``robust=True``.

    Returns
    -------
    DataFrame
        ``Data`` (never transformed), ``Trend``, a column such as ``Seasonal12`` for each season, and
        ``Remainder``.

    Examples
    --------
    >>> t = np.arange(200)
    >>> mstl(np.sin(t * np.pi / 2) + t % 7, period=[4, 7]).columns.tolist()
    ['Data', 'Trend', 'Seasonal4', 'Seasonal7', 'Remainder']
    """
    values = as_series(y)
    periods = usable_periods(as_periods(period), len(values))
    known = [name for name, p in inspect.signature(stl).parameters.items() if p.kind == p.KEYWORD_ONLY]
    for name in options.keys() - known:
        raise _unknown("option", name, known, "of mstl")
    power = None if lambda_ is None else as_number(lambda_, "lambda_")
    parts = split(values, periods, power, as_count(iterate, "iterate", 1, _MAX_PASSES), s_window, **options)
    seasonals = {f"Seasonal{round(p, 2):.15g}": x for p, x in zip(periods, parts.seasonals, strict=True)}
    return pd.DataFrame({"Data": values, "Trend": parts.trend, **seasonals, "Remainder": parts.remainder})


def as_periods(period: float | Sequence[float]) -> list[float]:
    """The seasons, shortest first. A period of 1 is no season."""
    periods = sorted(as_number(value, "period", 1) for value in np.atleast_1d(np.array(period, dtype=object)))
    if len({round(value, 2) for value in periods}) < len(periods):
        raise InputError(f"`period` repeats a season: {period!r}. Give each once.")
    return [value for value in periods if value > 1]


def usable_periods(periods: list[float], n: int) -> list[float]:
    """Several seasons less those that are too long for `n` values; a single one as it is."""
    if len(periods) < 2 or n > 2 * periods[-1]:
        return periods
    dropped = ", ".join(f"{period:g}" for period in periods if n <= 2 * period)
    _warn(f"Period(s) {dropped} do not fit more than twice into {n} values, and are left out.")
    return [period for period in periods if n > 2 * period]


def split(
    y: Floats,
    periods: Sequence[float],
    power: float | None = None,
    iterate: int = 2,
    s_window: int | str | Sequence[int | str] | None = None,
    **options: Any,
) -> Parts:
    """`mstl` on arrays, for `periods` that are ascending and above 1."""
    windows = _seasonal_windows(s_window, len(periods))
    if (gaps := np.isnan(y)).any():
        from pyfcstops.stats._interpolate import filled  # it uses this function in turn

        y = filled(y, periods, power)
    adjusted = transform(y, power)
    seasonals = [np.zeros(len(y)) for _ in periods]
    if not periods:
        trend = supersmooth(adjusted)
    for _ in range(iterate if len(periods) > 1 else 1):
        for i, period in enumerate(periods):
            adjusted = adjusted + seasonals[i]
            seasonals[i], trend, _weights = _one_season(adjusted, period, windows[i], **options)
            adjusted = adjusted - seasonals[i]
    return Parts(trend, seasonals, np.where(gaps, np.nan, adjusted - trend))


def _seasonal_windows(s_window: int | str | Sequence[int | str] | None, count: int) -> list[int | str]:
    if s_window is None:
        return [11 + 4 * i for i in range(count)]
    windows = np.atleast_1d(np.array(s_window, dtype=object)).tolist()
    if len(windows) != 1 and len(windows) < count:
        raise InputError(f"`s_window` needs one value, or one for each of the {count} seasons.")
    return windows * count if len(windows) == 1 else windows


def _one_season(
    y: Floats, period: float, s_window: int | str, robust: bool = False, **options: Any
) -> tuple[Floats, Floats, Floats]:
    """The season, the trend and the robustness weights. An option that is None takes its default."""
    from pyfcstops.stats._stl_kernels import refine

    n = len(y)
    if period < 2 or n <= 2 * period:
        raise FitError(
            f"STL needs a period of 2 or more and over two full seasons, but the period is {period:g} "
            f"and there are {n} values."
        )

    if periodic := isinstance(s_window, str):
        as_choice(s_window, "s_window", ["periodic"])
        if _setting(options, "s_degree", 0, 0, 1):
            raise InputError('A "periodic" season is constant. Give a number as `s_window`, or `s_degree=0`.')
    window = 10 * n + 1 if periodic else as_count(s_window, "s_window", 2, _MAX_WINDOW)
    smoothers, passes = (
        _smoothers(period, window, options),
        _setting(options, "inner", 1 if robust else 2, 1, _MAX_PASSES),
    )

    seasonal, trend, weights = np.zeros(n), np.zeros(n), np.ones(n)
    refine(y, weights, int(period), smoothers, passes, seasonal, trend)
    for _ in range(_setting(options, "outer", 15 if robust else 0, 0, _MAX_PASSES)):
        weights = _robustness_weights(np.abs(y - (trend + seasonal)))
        refine(y, weights, int(period), smoothers, passes, seasonal, trend)
    if periodic:
        season = np.arange(n) % int(period)
        seasonal = (np.bincount(season, seasonal) / np.bincount(season))[season]
    return seasonal, trend, weights


def _setting(options: dict[str, Any], name: str, default: int, lower: int, upper: int = _MAX_WINDOW) -> int:
    return default if options.get(name) is None else as_count(options[name], name, lower, upper)


def _smoothers(period: float, s_window: int, options: dict[str, Any]) -> Any:
    """The window, degree and jump of the smoothers of the season, the low pass and the trend."""

    def smoother(prefix: str, window: int, degree: int) -> tuple[int, int, int]:
        window = _setting(options, f"{prefix}_window", window, 1)
        jump = _setting(options, f"{prefix}_jump", math.ceil(window / 10), 1)
        return max(window, 3) | 1, _setting(options, f"{prefix}_degree", degree, 0, 1), jump

    of_trend = smoother("t", math.ceil(1.5 * period / (1 - 1.5 / s_window)) | 1, 1)
    return smoother("s", s_window, 0), smoother("l", round(period) | 1, of_trend[1]), of_trend


def usual_seasons_and_trends(x: Floats, period: float) -> tuple[Floats, Floats]:
    """What `mstl` finds by default in each row, of which each has more than two seasons and no gap."""
    from pyfcstops.stats._stl_kernels import refine

    seasons, trends, weights = np.zeros(x.shape), np.zeros(x.shape), np.ones(x.shape[1])
    smoothers = _smoothers(period, 11, {})
    for y, season, trend in zip(np.ascontiguousarray(x), seasons, trends, strict=True):
        refine(y, weights, int(period), smoothers, 2, season, trend)
    return seasons, trends


def _robustness_weights(errors: Floats) -> Floats:
    """Bisquare weights that reach 0 at six times the median error."""
    from pyfcstops.stats._stl_kernels import narrow_to_middle

    ordered = errors.copy()
    ordered[slice(*narrow_to_middle(ordered))].sort()
    limit = 3 * (ordered[(len(errors) - 1) // 2] + ordered[len(errors) // 2])
    with np.errstate(all="ignore"):
        weights = np.where(errors <= 0.999 * limit, (1 - (errors / limit) ** 2) ** 2, 0.0)
    weights[errors <= 0.001 * limit] = 1.0
    return weights
