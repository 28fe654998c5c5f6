"""The approximate likelihood of a fractionally differenced series (Haslett and Raftery, 1989)."""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._jit import kernel

_EXACT_LAGS = 100
_LARGEST_ERROR = 2.0**53


@kernel
def whitened(x: Floats, d: float) -> tuple[Floats, Floats]:
    """The standardised one-step errors of fractional noise around its best mean, and their relative variances.

    The first 100 predictions are exact. Later ones take 100 lags, and give the rest their mean weight.
    """
    n = len(x)
    errors, mean_effects, variances = np.empty(n), np.empty(n), np.ones(n)
    weights, variance = np.zeros(_EXACT_LAGS), math.gamma(1 - 2 * d) / math.gamma(1 - d) ** 2
    distant = 0.0  # the sum of the values beyond the lags
    for t in range(n):
        if 0 < t < _EXACT_LAGS:  # Hosking's (1981) weights for t values, from those for one fewer
            for lag in range(1, t):
                weights[lag - 1] *= t * (t - lag - d) / ((t - d) * (t - lag))
            weights[t - 1] = d / (t - d)
            variance *= 1 - weights[t - 1] ** 2
        elif t == _EXACT_LAGS:  # those for an infinite past
            weights[0], variance = d, 1.0
            for lag in range(1, _EXACT_LAGS):
                weights[lag] = weights[lag - 1] * (lag - d) / (lag + 1)
        errors[t], mean_effects[t], variances[t] = x[t], 1.0, variance
        for lag in range(min(t, _EXACT_LAGS)):
            errors[t] -= weights[lag] * x[t - 1 - lag]
            mean_effects[t] -= weights[lag]
        if t > _EXACT_LAGS:
            distant += x[t - 1 - _EXACT_LAGS]
            rest = _EXACT_LAGS * weights[-1] * (1 - (_EXACT_LAGS / (t + 1)) ** d) / d
            errors[t] -= rest * distant / (t - _EXACT_LAGS)
            mean_effects[t] -= rest
    products = squares = 0.0
    for t in range(n):
        products += errors[t] * mean_effects[t] / variances[t]
        squares += mean_effects[t] ** 2 / variances[t]
    for t in range(n):
        errors[t] = (errors[t] - products / squares * mean_effects[t]) / math.sqrt(variances[t])
    return errors, variances


@kernel
def arma_errors(coef: Floats, x: Floats, q: int) -> Floats:
    """The conditional errors of an ARMA model. `coef` is the `q` MA coefficients, negated, and then the AR ones."""
    first = max(q, len(coef) - q)
    errors = np.empty(len(x) - first)
    for t in range(len(errors)):
        error = x[first + t]
        for lag in range(len(coef) - q):
            error -= coef[q + lag] * x[first + t - 1 - lag]
        for lag in range(min(q, t)):
            error += coef[lag] * errors[t - 1 - lag]
        errors[t] = min(max(error, -_LARGEST_ERROR), _LARGEST_ERROR)
    return errors


@kernel
def arma_derivatives(coef: Floats, x: Floats, q: int) -> Floats:
    """Of `arma_errors`, one row a coefficient."""
    errors, first = arma_errors(coef, x, q), max(q, len(coef) - q)
    result = np.empty((len(coef), len(errors)))
    for i in range(len(coef)):
        for t in range(len(errors)):
            value = -x[first + t - 1 - (i - q)] if i >= q else errors[t - 1 - i] if t > i else 0.0
            for lag in range(min(q, t)):
                value += coef[lag] * result[i, t - 1 - lag]
            result[i, t] = min(max(value, -_LARGEST_ERROR), _LARGEST_ERROR)
    return result
