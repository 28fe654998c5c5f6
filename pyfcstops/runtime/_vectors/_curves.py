"""Functions of one number: interpolated, empirical and minimised."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Function, as_function, builtin
from pyfcstops.runtime._values import MISSING_NUMBER, NULL, Vector, as_r, choice, is_null, numbers, r_list
from pyfcstops.runtime._vectors._common import flags


@builtin("approx", "stats")
def approx(
    x: Vector,
    y: Any = NULL,
    xout: Vector | None = None,
    method: Vector | None = None,
    n: Any = 50,
    yleft: Vector | None = None,
    yright: Vector | None = None,
    rule: Any = 1,
    f: Any = 0,
) -> Vector:
    if is_null(y):
        if x.dim or x.kind == "list":
            raise Unsupported("approx() needs `x` and `y` as two vectors.")
        start, end, *_ = x.attrs.get("tsp", (1, len(x)))
        x, y = as_r(np.linspace(start, end, len(x))), x
    if len(x) != len(y):
        raise RError("'x' and 'y' lengths differ")
    points = pd.Series(numbers(y), numbers(x)).dropna().groupby(level=0).mean()
    knots, heights = points.index.to_numpy(), points.to_numpy()
    is_linear = choice(method, ("linear", "constant")) == "linear"
    if len(knots) <= is_linear:
        raise RError("need at least two non-NA values to interpolate")
    xout = as_r(np.linspace(knots[0], knots[-1], int(np.ceil(float(n))))) if xout is None else xout
    wanted = numbers(xout)
    left = (np.searchsorted(knots, wanted, "right") - 1).clip(0)
    steps = (1 - float(f)) * heights[left] + float(f) * heights[(left + 1).clip(max=len(knots) - 1)]
    values = (
        np.interp(wanted, knots, heights)
        if is_linear
        else np.where(wanted == knots[left], heights[left], steps)
    )
    for end, given, is_outside in ((0, yleft, wanted < knots[0]), (-1, yright, wanted > knots[-1])):
        by_rule = MISSING_NUMBER if numbers(rule)[end] == 1 else heights[end]
        values[is_outside] = by_rule if given is None else float(given)
    return r_list({"x": xout, "y": Vector("double", flags(values, np.isnan(wanted)))})


@builtin("ecdf", "stats")
def ecdf(x: Vector) -> Function:
    if not len(known := np.sort(numbers(x)[~np.isnan(x.data)])):
        raise RError("'x' must have 1 or more non-missing values")
    return Function(
        lambda v: Vector(
            "double", flags(np.searchsorted(known, numbers(v), "right") / len(known), np.isnan(v.data))
        )
    )


@builtin("optimize optimise", "stats", keeps_names=True)
def optimize(
    f: Any,
    interval: Any = None,
    dots: Dots | None = None,
    lower: Any = None,
    upper: Any = None,
    maximum: Any = False,
    tol: Any = 2**-13,
) -> Vector:
    """scipy's bounded search is Brent's, as R's is, and tries the same points."""
    from scipy.optimize import fminbound

    def at(point: float) -> Any:
        return as_function(f).apply([(None, point), *(dots or ())])

    def loss(point: float) -> float:
        if not np.isfinite(value := float(at(point))):
            raise Unsupported("optimize() takes only a function whose values are finite.")
        return -value if maximum else value

    low = numbers(interval).min() if lower is None else float(lower)
    high = numbers(interval).max() if upper is None else float(upper)
    if not -np.inf < low < high < np.inf:
        raise RError("the interval must be finite, and `lower` less than `upper`")
    best = float(fminbound(loss, low, high, xtol=float(tol), maxfun=10_000))
    return r_list({"maximum" if maximum else "minimum": best, "objective": at(best)})
