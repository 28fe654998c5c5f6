"""Friedman's (1984) super smoother, for equally spaced values."""

from __future__ import annotations

import numpy as np

from pyfcstops.stats._checks import Floats

_SPANS = np.array([0.05, 0.2, 0.5], dtype=np.float32).astype(np.float64)  # R holds them in single precision


def supersmooth(y: Floats) -> Floats:
    """Running lines whose span follows the local cross-validated error, as R's ``supsmu``; of each row of a matrix."""
    if y.shape[-1] < 3:
        return y.copy()
    short, middle, _ = _SPANS
    fits, errors = [], []
    for span in _SPANS:
        fit, leverage = _running_line(y, span)
        fits.append(fit)
        errors.append(_running_line(np.abs(y - fit) / (1 - leverage), middle)[0])
    best = _running_line(_SPANS[np.argmin(errors, axis=0)], middle)[0]
    shares = [np.interp(best, _SPANS, corner) for corner in np.eye(3)]
    return _running_line(np.sum(np.multiply(shares, fits), axis=0), short)[0]


def _running_line(y: Floats, span: float) -> tuple[Floats, Floats]:
    """At each point, the line through its nearest `span` share of the data, and the point's leverage."""
    n = y.shape[-1]
    half = max(int(span * n / 2 + 0.5), 2)
    width = min(2 * half + 1, n)
    time, mean = np.arange(n), y.mean(axis=-1, keepdims=True)
    first = np.clip(time - half, 0, n - width)
    centre = first + (width - 1) / 2
    sums, moments = (np.insert(x.cumsum(axis=-1), 0, 0, axis=-1) for x in (y - mean, (y - mean) * time))
    total = sums[..., first + width] - sums[..., first]
    spread = width * (width**2 - 1) / 12
    slope = (moments[..., first + width] - moments[..., first] - centre * total) / spread
    return mean + total / width + slope * (time - centre), 1 / width + (time - centre) ** 2 / spread
