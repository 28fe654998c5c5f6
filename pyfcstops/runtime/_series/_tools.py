"""Filters, transformations and regressors of a series."""

from __future__ import annotations

import datetime
from calendar import month_abbr, monthrange
from typing import Any

import numpy as np
from dateutil.easter import easter as easter_sunday

from pyfcstops import stats
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, call
from pyfcstops.runtime._series._arguments import computed, power_of, values_of
from pyfcstops.runtime._series._ts import as_series, cycle, like, periods_of, rows_of, tsp_of
from pyfcstops.runtime._series._windows import by_column
from pyfcstops.runtime._values import Vector, as_r, checked_length, choice, is_null, numbers, r_list
from pyfcstops.stats._unit_root import is_constant as _is_constant


def _untimed(x: Vector, values: Vector) -> Vector:
    """With the times of `x`, but not its several periods."""
    return like(x.with_attrs(msts=None), values)


@builtin("filter", "stats")
def filter(
    x: Vector, filter: Vector, method: Any = None, sides: Any = 2, circular: Any = False, init: Any = None
) -> Vector:
    if x.inherits("data.frame") and getattr(filter, "kind", None) not in ("double", "integer"):
        raise Unsupported("This is stats::filter(). For dplyr's, attach dplyr.")
    x, weights = as_series(x), numbers(filter)
    options: dict[str, Any] = {"sides": int(sides), "circular": bool(circular)}
    if choice(method, ("convolution", "recursive")) == "recursive":
        options = {"method": "recursive", "init": None if init is None else numbers(init)}
    elif len(weights) > rows_of(x):
        raise RError("'filter' is longer than time series")
    result = by_column(x, lambda y: computed(stats.filter, y, weights, **options))
    return _untimed(x, result)


@builtin("ma", "forecast")
def ma(x: Vector, order: Vector, centre: Any = True) -> Vector:
    x = as_series(x)
    if abs(float(order) - (size := round(float(order)))) > 1e-8 or size > rows_of(x):
        raise RError("order must be an integer, and no more than the length of the series")
    return _untimed(x, by_column(x, lambda y: computed(stats.ma, y, size, bool(centre))))


@builtin("diffinv", "stats")
def diffinv(x: Vector, lag: Any = 1, differences: Any = 1, xi: Any = None) -> Vector:
    if xi is not None and len(x) != rows_of(x):
        raise Unsupported("diffinv() takes `xi` for one series only.")
    first = None if xi is None else numbers(xi)
    result = by_column(x, lambda y: computed(stats.diffinv, y, int(lag), int(differences), first))
    if not x.inherits("ts"):
        return result
    _, end, frequency = tsp_of(x)
    return call("ts", result, end=end, frequency=frequency)


def _in_place_of(x: Vector, values: np.ndarray) -> Vector:
    return Vector("double", as_r(values).data, x.attrs)


@builtin("BoxCox", "forecast")
def BoxCox(x: Vector, lambda_: Vector) -> Vector:
    if (power := power_of(lambda_, x)) is None:
        raise RError("argument is of length zero")
    if x.kind == "list":
        raise Unsupported("BoxCox() takes numbers, not a data frame.")
    values = np.where((numbers(x) == 0) & (power < 0), np.nan, computed(stats.boxcox, numbers(x), power))
    return _in_place_of(x, values).with_attrs({"lambda": as_r(power)})


@builtin("InvBoxCox", "forecast")
def InvBoxCox(x: Vector, lambda_: Vector, biasadj: Any = False, fvar: Any = None) -> Vector:
    is_adjusted = not is_null(biasadj) and bool(biasadj)
    if is_adjusted and is_null(fvar):
        raise RError("fvar must be provided when biasadj=TRUE")
    if x.kind == "list":
        raise Unsupported("InvBoxCox() takes numbers, not a data frame.")
    variance = values_of(fvar) if is_adjusted else None
    return _in_place_of(x, computed(stats.inv_boxcox, numbers(x), float(lambda_), is_adjusted, variance))


@builtin("BoxCox.lambda", "forecast")
def BoxCox_lambda(x: Vector, method: Any = None, lower: Any = -1, upper: Any = 2) -> float:
    how = choice(method, ("guerrero", "loglik"))
    return computed(stats.boxcox_lambda, values_of(x), tsp_of(x)[2], how, float(lower), float(upper))


@builtin("na.interp", "forecast")
def na_interp(x: Vector, lambda_: Any = None, linear: Any = None) -> Vector:
    if not np.isnan(numbers(x)).any():
        return x
    values, frequency = values_of(x), tsp_of(x)[2]
    is_short = frequency <= 1 or np.count_nonzero(~np.isnan(values)) <= 2 * frequency
    is_linear = bool(is_short if linear is None else linear)
    filled = computed(stats.na_interp, values, _seasons(x), power_of(lambda_, x), is_linear)
    return _untimed(x, as_r(filled)) if is_linear else like(x, filled)


def _seasons(x: Vector) -> Any:
    return np.maximum(periods_of(x), 1).tolist()


@builtin("tsoutliers", "forecast")
def tsoutliers(x: Vector, iterate: Any = 2, lambda_: Any = None) -> Vector:
    found = computed(stats.tsoutliers, values_of(x), _seasons(x), int(iterate), power_of(lambda_, x))
    return r_list({"index": found.index.to_numpy() + 1, "replacements": found.to_numpy()})


@builtin("tsclean", "forecast")
def tsclean(x: Vector, replace_missing: Any = True, iterate: Any = 2, lambda_: Any = None) -> Vector:
    places, replacements = tsoutliers(x, iterate, lambda_).data
    cleaned = x.at[places].set(replacements)
    return na_interp(cleaned, lambda_) if replace_missing else cleaned


@builtin("findfrequency", "forecast")
def findfrequency(x: Vector) -> int:
    return computed(stats.findfrequency, values_of(x))


@builtin("is.constant", "forecast")
def is_constant(x: Vector) -> bool:
    gaps = np.isnan(values := numbers(x))
    return bool(gaps.all() or (not gaps.any() and _is_constant(values)))


@builtin("fourier", "forecast")
def fourier(x: Vector, K: Vector, h: Any = None) -> Vector:
    periods, orders = np.atleast_1d(periods_of(x)), numbers(K)
    if len(periods) != len(orders) or (2 * orders > periods).any():
        raise RError("K needs one value for each period, and none above half of it")
    n, ahead = round((tsp_of(x)[1] - tsp_of(x)[0]) * tsp_of(x)[2]) + 1, None if is_null(h) else int(h)
    terms = computed(stats.fourier, n, orders[orders > 0].tolist(), periods[orders > 0].tolist(), ahead)
    return as_r(terms.to_numpy()).with_attrs(
        dimnames=(None, tuple(str(name).replace("_", "-") for name in terms))
    )


@builtin("seasonaldummy", "forecast")
def seasonaldummy(x: Vector, h: Any = None) -> Vector:
    if not x.inherits("ts") or (frequency := tsp_of(x)[2]) == 1:
        raise RError("a seasonal time series is needed")
    if not frequency.is_integer():
        raise Unsupported("seasonaldummy() needs a whole period.")
    times = len(values_of(x)) if is_null(h) else checked_length(int(h))
    m, seasons = int(frequency), cycle(like(x, np.zeros(times), 0 if is_null(h) else rows_of(x))).data
    names = month_abbr[1:12] if m == 12 else [f"{'Q' if m == 4 else 'S'}{i}" for i in range(1, m)]
    return as_r((seasons[:, None] == np.arange(1, m)) * 1.0).with_attrs(dimnames=(None, tuple(names)))


builtin("fourierf", "forecast")(lambda x, K, h: fourier(x, K, h))
builtin("seasonaldummyf", "forecast")(lambda x, h: seasonaldummy(x, h))


def _months(x: Vector) -> list[tuple[int, range]]:
    """The year and the months of each time."""
    start, _, frequency = tsp_of(x)
    if not x.inherits("ts") or frequency not in (4, 12):
        raise RError("a monthly or quarterly time series is needed")
    size = 12 // int(frequency)
    places = (divmod((round(start * frequency) + i) * size, 12) for i in range(len(values_of(x))))
    return [(year, range(month + 1, month + size + 1)) for year, month in places]


@builtin("monthdays", "forecast")
def monthdays(x: Vector) -> Vector:
    return _untimed(x, as_r([sum(monthrange(year, i)[1] for i in months) for year, months in _months(x)]))


@builtin("easter", "forecast")
def easter(x: Vector, easter_mon: Any = False) -> Vector:
    """The share of the days from Good Friday to Easter that falls in each month or quarter."""
    times, days = _months(x), [datetime.timedelta(i) for i in range(-2, 1 + bool(easter_mon))]
    holidays = {year: [(easter_sunday(year) + day).month for day in days] for year, _ in times}
    is_split = any(len(set(months)) > 1 for months in holidays.values())
    if is_split and (4 in times[0][1] or 3 in times[-1][1]):
        raise Unsupported(
            "R misplaces the shares of easter() in a series that starts in April or ends in March."
        )
    shares = [np.isin(holidays[year], months).mean() for year, months in times]
    return _untimed(x, as_r(np.round(shares, 2)))
