"""The periodogram of a series, and the correlations that an ARMA model implies."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, builtin, call, hook, method
from pyfcstops.runtime._series._arguments import values_of
from pyfcstops.runtime._series._gaps import na_fail
from pyfcstops.runtime._series._ts import as_series, tsp_of
from pyfcstops.runtime._text._layout import shown
from pyfcstops.runtime._values import Vector, as_r, checked_length, choice, is_null, numbers, r_list, record


def _daniell(spans: Any) -> np.ndarray:
    """The weights of modified Daniell smoothers, one after the other."""
    weights = np.ones(1)
    for half in () if is_null(spans) else numbers(spans) // 2:
        if half < 1:
            raise Unsupported("`spans` must be 2 or more.")
        weights = np.convolve(weights, np.convolve(np.ones(2 * int(half)), [0.5, 0.5]) / (2 * half))
    return weights


@builtin("spec.pgram", "stats", visible=False)
def spec_pgram(
    x: Vector,
    spans: Any = None,
    kernel: Any = None,
    taper: Any = 0.1,
    pad: Any = 0,
    fast: Any = True,
    demean: Any = False,
    detrend: Any = True,
    plot: Any = True,
    na_action: Any = None,
    *,
    dots: Dots,
) -> Vector:
    from scipy import fft, ndimage, signal

    x = (na_fail if na_action is None else na_action)(as_series(x))
    values, rate, share, weights = values_of(x), tsp_of(x)[2], float(taper), _daniell(spans)
    if not is_null(kernel) or float(pad) or not 0 <= share <= 0.5 or len(weights) > len(values):
        raise Unsupported("spec.pgram() takes `spans` and a `taper` up to 0.5, but no `kernel` or `pad`.")
    if detrend or demean:
        values = signal.detrend(values, type="linear" if detrend else "constant")
    if ends := math.floor((n := len(values)) * share):
        bell = (1 - np.cos(np.pi * (np.arange(ends) + 0.5) / ends)) / 2
        values = values * np.concatenate([bell, np.ones(n - 2 * ends), bell[::-1]])
    size = fft.next_fast_len(n, real=True) if fast else n
    power = np.abs(fft.fft(values, size)) ** 2 / (n * rate)
    power[0] = power[1]
    kept, offsets = 1 - 1.25 * share, np.arange(len(weights)) - len(weights) // 2
    fields = {
        "freq": np.arange(1, size // 2 + 1) * rate / size,
        "spec": ndimage.convolve1d(power, weights, mode="wrap")[1 : size // 2 + 1] / kept,
        "df": 2 / (weights @ weights) * kept**2 / (1 - 93 / 64 * share) * n / size,
        "bandwidth": math.sqrt((1 / 12 + offsets**2) @ weights) * rate / size,
        "n.used": size,
        "orig.n": n,
        "method": "Raw Periodogram" if is_null(spans) else "Smoothed Periodogram",
    }
    made = record("spec", fields, "coh phase", ordered=2)
    if plot:
        _plot(made, dots)
    return made


@builtin("spectrum", "stats", visible=False)
def spectrum(x: Vector, dots: Dots, method: Any = None) -> Vector:
    if choice(method, ("pgram", "ar")) == "ar":
        raise Unsupported('spectrum() has an equivalent for the method "pgram".')
    return call("spec_pgram", x, *dots)


@method("plot", "spec")
def _plot(x: Vector, dots: Dots) -> None:
    given = {name: value for name, value in dots if name}
    is_linear = "log" in given and given.pop("log").tolist() == ["no"]
    options = {"type": "l", "xlab": "frequency", "ylab": "spectrum", "main": x.get("method")}
    call("plot", x.get("freq"), x.get("spec"), **(options | ({} if is_linear else {"log": "y"}) | given))


hook("show", "spec")(lambda x: shown(r_list(dict(zip(x.names, x.data, strict=True)))))


def _polynomials(ar: Any, ma: Any) -> tuple[np.ndarray, np.ndarray]:
    return np.append(1, [] if ar is None else -numbers(ar)), np.append(1, [] if ma is None else numbers(ma))


def _psi(phi: np.ndarray, theta: np.ndarray, last: int) -> np.ndarray:
    from scipy.signal import lfilter

    return lfilter(theta, phi, np.append(1, np.zeros(checked_length(last))))


@builtin("ARMAtoMA", "stats")
def ARMAtoMA(ar: Any = None, ma: Any = None, lag_max: Any = None) -> np.ndarray:
    if lag_max is None or int(lag_max) < 1:
        raise RError("invalid value of lag.max")
    return _psi(*_polynomials(ar, ma), int(lag_max))[1:]


@builtin("ARMAacf", "stats")
def ARMAacf(ar: Any = None, ma: Any = None, lag_max: Any = None, pacf: Any = False) -> Any:
    from scipy.linalg import solve_toeplitz

    phi, theta = _polynomials(ar, ma)
    if (p := len(phi) - 1) + (q := len(theta) - 1) == 0:
        raise RError("empty model supplied")
    last = max(p, q + 1) if lag_max is None else checked_length(int(lag_max))
    if last < max(q, 1) or (np.abs(np.roots(phi)) > 1 - 1e-8).any():
        raise Unsupported("ARMAacf() takes a stationary model, and at least the lags of its MA part.")
    # At each lag, the AR polynomial turns the covariances into those of the MA part with the series.
    size = max(last, p) + 1
    right = np.pad(np.correlate(theta, _psi(phi, theta, q), "full")[q:], (0, size - q - 1))
    system, lags = np.zeros((size, size)), np.arange(size)
    for j, weight in enumerate(phi):
        system[lags, abs(lags - j)] += weight
    covariances = np.linalg.solve(system, right)[: last + 1]
    rho = covariances / covariances[0]
    if pacf:
        return [solve_toeplitz(rho[:k], rho[1 : k + 1])[-1] for k in range(1, last + 1)]
    return as_r(rho).with_attrs(names=tuple(map(str, range(last + 1))))
