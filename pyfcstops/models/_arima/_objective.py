"""What an ARIMA fit minimises, with its minimiser and its curvature."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from pyfcstops.models._arima._filters import (
    DIFFUSE,
    SHORT,
    complete_sums,
    conditional_errors,
    initial_covariance,
    kalman,
    short_conditional_sums,
)
from pyfcstops.models._arima._polynomials import constrain, multiply
from pyfcstops.stats import _bfgs
from pyfcstops.stats._bfgs import GRADIENT, VALUE, Descent, take_gradient, take_value
from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._jit import kernel

STEP = 1e-3  #: of every finite difference, as in R
_LEAST_STEP = 1e-7
_EVALUATIONS_PER_ITERATION = 5  # R gives Nelder-Mead 500 evaluations where the others get 100 iterations


class Objective(NamedTuple):
    """A function of the free coefficients, each divided by its `scale`."""

    levels: Floats  #: the series in the first row, then one regressor a row
    changes: Floats  #: the same, differenced
    delta: Floats
    presample: Floats
    gaps: bool
    sizes: tuple[int, int, int, int]  #: p, q, P, Q
    period: int
    coef: Floats  #: ar, ma, sar, sma and regression coefficients; only the fixed ones are read
    free: Ints
    scale: Floats
    skip: int  #: the values that a conditional sum of squares starts after; -1 for the likelihood
    constrained: bool  #: whether the AR coefficients are given as `constrain` takes them


@functools.partial(kernel, inline="always")  # a level of calls less saves seconds of compilation
def _value(objective: Objective, point: Floats, coef: Floats, room: Floats) -> float:
    """The negative log likelihood per value, with the variance concentrated out and without constants.

    `coef` and `room` are overwritten. They have a place for each coefficient and for each value.
    """
    for i in range(len(coef)):
        coef[i] = objective.coef[i]
    for i in range(len(point)):
        coef[objective.free[i]] = point[i] * objective.scale[i]
    p, q, P, Q = objective.sizes
    regular, seasonal, count = coef[:p], coef[p + q : p + q + P], p + q + P + Q
    if objective.constrained:
        constrain(regular)
        constrain(seasonal)
    ar = multiply(regular, seasonal, objective.period, -1.0) if P else regular
    ma = multiply(coef[p : p + q], coef[p + q + P : count], objective.period, 1.0) if Q else coef[p : p + q]
    w, d = _less_regression(objective.changes, coef[count:], room), len(objective.delta)

    squares, logs, used = 0.0, 0.0, 0
    if objective.skip >= 0:
        if not objective.gaps and max(len(ar), len(ma)) <= SHORT:
            squares, used = short_conditional_sums(w, ar, ma, objective.skip)
            return 0.5 * math.log(squares / used)
        errors = conditional_errors(w, ar, ma, objective.skip, objective.gaps)[objective.skip :]
        for t in range(len(errors)):
            if not math.isnan(errors[t]):
                squares, used = squares + errors[t] * errors[t], used + 1
        return 0.5 * math.log(squares / used)
    if not objective.gaps:
        fast_squares, fast_logs = complete_sums(w, ar, ma, objective.presample)
        if not math.isnan(fast_logs):
            return 0.5 * (math.log(fast_squares / (len(w) - d)) + fast_logs / (len(w) - d))
    y, covariance = _less_regression(objective.levels, coef[count:], room), initial_covariance(ar, ma, d)
    forecasts, variances = kalman(y, ar, ma, objective.delta, np.zeros(len(covariance)), covariance)
    for t in range(len(y)):
        if variances[t] < DIFFUSE and not math.isnan(y[t]):
            error = y[t] - forecasts[t]
            squares, logs, used = (
                squares + error * error / variances[t],
                logs + math.log(variances[t]),
                used + 1,
            )
    return 0.5 * (math.log(squares / used) + logs / used)


@kernel
def _less_regression(rows: Floats, slopes: Floats, room: Floats) -> Floats:
    result = rows[0]
    for k in range(len(slopes)):
        slope, regressor = slopes[k], rows[k + 1]
        if k == 0:  # apart, because a loop is vectorised only if it is known whether its arrays overlap
            for t in range(len(room)):
                room[t] = result[t] - slope * regressor[t]
            result = room
        else:
            for t in range(len(room)):
                room[t] -= slope * regressor[t]
    return result


@kernel
def values(objective: Objective, points: Floats) -> Floats:
    """The objective at each row of `points`."""
    result = np.zeros(len(points))
    coef, room = np.zeros(len(objective.coef)), np.zeros(objective.levels.shape[1])
    for i in range(len(points)):
        result[i] = _value(objective, points[i], coef, room)
    return result


@kernel
def _descend(objective: Objective, search: Descent) -> int:
    point, request = search.point, VALUE
    points = np.zeros((max(2 * len(point), 1), len(point)))
    while request == VALUE:
        for j in range(len(point)):
            points[0, j] = point[j]
        request = take_value(search, values(objective, points[:1])[0])
        if request == GRADIENT:
            for i in range(len(point)):
                for j in range(len(point)):
                    offset = STEP if i == j else 0.0
                    points[2 * i, j], points[2 * i + 1, j] = point[j] + offset, point[j] - offset
            around = values(objective, points)
            for i in range(len(point)):
                search.gradient[i] = (around[2 * i] - around[2 * i + 1]) / (2 * STEP)
            request = take_gradient(search)
    return request


class Minimum(NamedTuple):
    """Where a minimiser stopped. The value is NaN if it met one that it could not work with."""

    point: Floats
    value: float
    converged: bool


def minimise(objective: Objective, start: Floats, method: str, maxiter: int) -> Minimum:
    """Minimise by R's BFGS, or by one of scipy's methods with R's settings."""
    if method != "BFGS" and len(start) and maxiter:
        return _minimise_with_scipy(objective, start, method, maxiter)
    search = _bfgs.begin(start, maxiter)
    outcome = _descend(objective, search)
    failed = outcome == _bfgs.NOT_FINITE and len(start)
    return Minimum(search.point, math.nan if failed else search.tally.item()[0], outcome != _bfgs.EXHAUSTED)


def _minimise_with_scipy(objective: Objective, start: Floats, method: str, maxiter: int) -> Minimum:
    from scipy.optimize import minimize

    def value(point: Floats) -> float:
        result = values(objective, point[None].copy())[0]
        return result if math.isfinite(result) else 1e35

    def gradient(point: Floats) -> Floats:
        return (values(objective, point + STEP * axes) - values(objective, point - STEP * axes)) / (2 * STEP)

    axes, first = np.eye(len(start)), values(objective, start[None].copy())[0]
    if not math.isfinite(first):
        return Minimum(start, math.nan, False)
    options = {
        "CG": {"maxiter": maxiter},
        "L-BFGS-B": {"maxiter": maxiter, "maxcor": 5, "ftol": 1e7 * 2.0**-52, "gtol": 0},
        "Nelder-Mead": {
            "maxfev": _EVALUATIONS_PER_ITERATION * maxiter,
            "initial_simplex": np.vstack([start, start + (0.1 * np.abs(start).max() or 0.1) * axes]),
            "fatol": _bfgs.TOLERANCE * (abs(first) + _bfgs.TOLERANCE),
            "xatol": STEP,
        },
    }[method]
    with np.errstate(all="ignore"):
        jacobian = None if method == "Nelder-Mead" else gradient
        result = minimize(value, start, method=method, jac=jacobian, options=options)
    return Minimum(result.x, float(result.fun), result.status != 1)


def hessian(objective: Objective, point: Floats) -> Floats:
    """Second derivatives with respect to `point`, as central differences of central differences.

    R takes the outer step in the units of the coefficient and the inner one in units of its scale. On
    data in the billions that outer step is lost in rounding, so here it has a floor.
    """
    n = len(point)
    outer = np.maximum(STEP / objective.scale, _LEAST_STEP)
    mirrored = (outer == STEP)[:, None] & (outer == STEP) & np.tri(n, k=-1, dtype=bool)
    rows, columns = np.nonzero(~mirrored)
    axes = np.eye(n)
    wide, narrow = (axes * outer)[rows], STEP * axes[columns]
    corners = np.concatenate([wide + narrow, wide - narrow, narrow - wide, -wide - narrow])
    a, b, c, d = values(objective, point + corners).reshape(4, -1)
    result = np.zeros((n, n))
    with np.errstate(invalid="ignore"):
        result[rows, columns] = ((a - b) - (c - d)) / (4 * STEP * outer[rows])
        result = np.where(mirrored, result.T, result)
        return (result + result.T) / 2
