"""Simulated ARIMA and fractionally integrated series."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, as_function, builtin, evaluated
from pyfcstops.runtime._values import NA, NULL, Vector, checked_length, numbers, r_list


def _burn_in(ar: np.ndarray, ma: np.ndarray, n_start: Vector) -> int:
    """By default long enough for the slowest root to decay by a factor of exp(6)."""
    nearest = np.abs(np.roots([*-ar[::-1], 1])).min(initial=math.inf)
    if nearest <= 1 + 1e-12:
        raise RError("'ar' part of model is not stationary")
    least = len(ar) + len(ma)
    count = least + math.ceil(6 / math.log(nearest)) if math.isnan(float(n_start)) else float(n_start)
    if count < least:
        raise RError("burn-in 'n.start' must be as long as 'ar + ma'")
    return checked_length(count)


def _innovations(given: Any, n: int, generator: Any, dots: Dots) -> np.ndarray:
    """Those that are given come as code, since R runs it only now, and it may draw from the stream."""
    values = as_function(generator).apply([(None, n), *dots]) if given is None else evaluated(given, {})
    if len(values) < n:
        raise Unsupported(f"{n} innovations are needed, not {len(values)}.")
    return numbers(values)[:n]


@builtin("arima.sim", "stats", masked=("innov", "start_innov"))
def arima_sim(
    model: Vector,
    n: Vector,
    rand_gen: Any = "rnorm",
    innov: Any = None,
    n_start: Any = NA,
    start_innov: Any = None,
    dots: Dots | None = None,
) -> Vector:
    from scipy.signal import lfilter

    if model.kind != "list" or int(n) <= 0:
        raise RError("'model' must be a list, and 'n' positive")
    ar, ma, order = (numbers(model.get(name)) for name in ("ar", "ma", "order"))
    p, d, q = order if len(order) else (len(ar), 0, len(ma))
    if (p, q) != (len(ar), len(ma)) or d < 0 or d % 1:
        raise RError("inconsistent specification of the order")
    skipped = _burn_in(ar, ma, n_start)
    early = _innovations(start_innov, skipped, rand_gen, dots or [])
    shocks = np.concatenate([early, _innovations(innov, int(n), rand_gen, dots or [])])
    averaged = np.convolve(shocks, [1, *ma])[: len(shocks)]
    averaged[: len(ma)] = 0
    values = lfilter([1], [1, *-ar], averaged)[skipped:]
    for _ in range(int(d)):
        values = np.cumsum([0, *values])
    start = 1 if skipped else 1 - d
    return Vector("double", values, {"tsp": (float(start), start + len(values) - 1.0, 1.0), "class": ("ts",)})


def _fractional_noise(shocks: np.ndarray, d: float) -> np.ndarray:
    """Each value given all before it (Hosking, 1984)."""
    values, weights = np.empty(len(shocks)), np.empty(0)
    variance = math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
    for t, shock in enumerate(shocks):
        values[t] = weights @ values[:t][::-1] + shock * math.sqrt(variance)
        partial = d / (t + 1 - d)
        weights, variance = np.append(weights - partial * weights[::-1], partial), variance * (1 - partial**2)
    return values


@builtin("fracdiff.sim", "fracdiff")
def fracdiff_sim(
    n: Vector,
    ar: Any = NULL,
    ma: Any = NULL,
    d: Any = NA,
    rand_gen: Any = "rnorm",
    sd: Any = None,
    mu: Any = 0,
) -> Vector:
    from scipy.signal import lfilter

    if not -0.5 <= float(d) < 0.5:
        raise RError("'d' must be in [-1/2, 1/2)")
    phi, theta, dots = numbers(ar), numbers(ma), [] if sd is None else [Named("sd", sd)]
    try:
        skipped = _burn_in(phi, theta, NA)
    except RError:
        raise Unsupported("fracdiff.sim() takes only a stationary `ar`.") from None
    late = _innovations(None, int(n) + len(theta), rand_gen, dots)
    noise = _fractional_noise(np.concatenate([_innovations(None, skipped, rand_gen, dots), late]), float(d))
    values = lfilter([1], [1, *-phi], np.convolve(noise, [1, *-theta], "valid"))[skipped:] + float(mu)
    return r_list({"series": values, "ar": ar, "ma": ma, "d": d, "mu": mu, "n.start": skipped})
