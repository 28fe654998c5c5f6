"""Three ways to get the one-step errors of an ARIMA process.

A series ``y`` follows ``y[t] = delta . past y + w[t]``, where ``w`` is a stationary ARMA process. As in R,
the ``len(delta)`` values before the series are independent with mean 0 and a large, finite variance, and
a value whose forecast variance is large is left out of the likelihood.
"""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.models._arima._polynomials import autocovariances, impulse_response
from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._jit import kernel, nonallocating_kernel

PRESAMPLE_VARIANCE = 1e6
DIFFUSE = 1e4
SHORT = 3  #: the most lags that the `short_` kernels hold in registers, which is several times as fast
_NEGLIGIBLE = 1e-30
_SPARSE = np.False_  # numba would compile a second `_lags` for a literal False


@kernel
def _lags(coefficients: Floats, every: np.bool_ | bool) -> Ints:
    """The lags that have an effect, or all of them. Seasonal polynomials are mostly zeros."""
    lags, count = np.empty(len(coefficients), np.int64), 0
    for i in range(len(coefficients)):
        if every or coefficients[i] != 0:
            lags[count] = i + 1
            count += 1
    return lags[:count]


@kernel
def conditional_errors(w: Floats, ar: Floats, ma: Floats, skip: int, gaps: bool) -> Floats:
    """The errors of the differenced series `w`, taking the first `skip` to be 0.

    As in R, an error is missing if anything is missing within the reach of the polynomials.
    """
    errors = np.zeros(len(w))
    result = errors[skip:]
    for t in range(len(result)):
        result[t] = w[skip + t]
    for lag in _lags(ar, gaps):
        past, weight = w[skip - lag :], ar[lag - 1]
        for t in range(len(result)):
            result[t] -= weight * past[t]
    lags = _lags(ma, gaps)
    for t in range(len(result) if len(lags) else 0):
        error = result[t]
        for i in range(len(lags) - 1, -1, -1):  # the latest error last: the rest need not wait for it
            if lags[i] <= t:
                error -= ma[lags[i] - 1] * result[t - lags[i]]
        result[t] = error
    return errors


@nonallocating_kernel
def _padded(values: Floats) -> tuple[float, float, float]:
    """The first three, with zeros for those that are lacking."""
    n = len(values)
    return values[0] if n > 0 else 0.0, values[1] if n > 1 else 0.0, values[2] if n > 2 else 0.0


@nonallocating_kernel
def short_conditional_sums(w: Floats, ar: Floats, ma: Floats, skip: int) -> tuple[float, int]:
    """The sum of squares and the count of the `conditional_errors`, without gaps and within `SHORT` lags."""
    (ar1, ar2, ar3), (ma1, ma2, ma3) = _padded(ar), _padded(ma)
    w1 = w2 = w3 = e1 = e2 = e3 = squares = 0.0
    used = 0
    for t in range(len(w)):
        if t >= skip:
            error = w[t] - ar1 * w1 - ar2 * w2 - ar3 * w3 - ma3 * e3 - ma2 * e2 - ma1 * e1
            e1, e2, e3 = error, e1, e2
            if not math.isnan(error):
                squares, used = squares + error * error, used + 1
        w1, w2, w3 = w[t], w1, w2
    return squares, used


@kernel
def initial_covariance(ar: Floats, ma: Floats, d: int) -> Floats:
    """The covariance of the state of `kalman` before the first value."""
    arma_size = max(len(ar), len(ma) + 1)
    covariances, weights = autocovariances(ar, ma, arma_size), impulse_response(ar, ma, arma_size)
    result = np.zeros((d + arma_size, d + arma_size))
    for i in range(d):
        result[i, i] = PRESAMPLE_VARIANCE
    for lag in range(arma_size):
        value = covariances[lag]
        for i in range(arma_size - lag):
            result[d + i, d + i + lag] = result[d + i + lag, d + i] = value
            value -= weights[i] * weights[i + lag]
    return result


@kernel
def kalman(
    y: Floats, ar: Floats, ma: Floats, delta: Floats, state: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """One-step forecasts and their variances. Missing values are passed over; the state moves in place.

    The state is a window on time: the last ``len(delta)`` values of y, then w and its forecasts. A step
    turns w into y, adds one forecast at the far end and slides the window, so no matrices are multiplied.
    """
    d, size = len(delta), len(state)
    ar_lags, delta_lags = _lags(ar, _SPARSE), _lags(delta, _SPARSE)
    weights = impulse_response(ar, ma, size - d)
    forecasts, variances = np.zeros(len(y)), np.zeros(len(y))
    # Covariances of the new far end and of y with the state, and last with the far end.
    far, near = np.zeros(size + 1), np.zeros(size + 1)
    for t in range(len(y)):
        far_mean, forecast = 0.0, state[d]
        for i in range(size):
            far[i], near[i] = 0.0, covariance[d, i]
        for lag in ar_lags:
            weight, row = ar[lag - 1], covariance[size - lag]
            far_mean += weight * state[size - lag]
            for i in range(size):
                far[i] += weight * row[i]
        for lag in delta_lags:
            weight, row = delta[lag - 1], covariance[d - lag]
            forecast += weight * state[d - lag]
            for i in range(size):
                near[i] += weight * row[i]
        far[size] = near[size] = 0.0
        for lag in ar_lags:
            far[size] += ar[lag - 1] * far[size - lag]
            near[size] += ar[lag - 1] * near[size - lag]
        for lag in delta_lags:
            near[d] += delta[lag - 1] * near[d - lag]
        far[d], state[d] = near[size], forecast
        for i in range(size):
            covariance[d, i] = covariance[i, d] = near[i]
        forecasts[t], variances[t] = forecast, near[d]

        missing = math.isnan(y[t])
        precision, error = (0.0, 0.0) if missing else (1 / near[d], y[t] - forecast)
        for i in range(size):
            inner = i + 1 < size
            source, row, link = covariance[i + 1] if inner else far, covariance[i], near[i + 1]
            state[i] = (state[i + 1] if inner else far_mean) + link * precision * error
            for j in range(size - 1):
                row[j] = source[j + 1] - link * near[j + 1] * precision
            row[size - 1] = far[i + 1] - link * near[size] * precision
            if i >= d:
                ahead, weight = row[d:], weights[i - d]
                for j in range(size - d):
                    ahead[j] += weight * weights[j]
    return forecasts, variances


@kernel
def _normal_terms(covariance: Floats, x: Floats) -> tuple[float, float]:
    """The quadratic form and the log determinant, by elimination in the upper triangle. Overwrites both."""
    squares = logs = 0.0
    for i in range(len(x)):
        pivot = covariance[i, i]
        squares += x[i] * x[i] / pivot
        logs += math.log(pivot) if pivot >= DIFFUSE else math.nan
        for j in range(i + 1, len(x)):
            ratio = covariance[i, j] / pivot
            x[j] -= ratio * x[i]
            row, source = covariance[j, j:], covariance[i, j:]
            for k in range(len(row)):
                row[k] -= ratio * source[k]
    return squares, logs


@nonallocating_kernel
def short_sums(w: Floats, ar: Floats, covariances: Floats) -> tuple[float, float]:
    """`complete_sums` without a head, step for step, from up to `SHORT` autocovariances.

    Its three vectors are scalars here: x for the forecasts, f for the forward and b for the backward terms.
    """
    width, (ar1, ar2, ar3) = len(covariances), _padded(ar)
    f0, f1, f2 = b0, b1, b2 = _padded(covariances)
    x0 = x1 = x2 = x3 = f3 = b3 = 0.0
    squares, logs, product = 0.0, 0.0, 1.0
    for t in range(len(w)):
        if width == 1:
            x1, f1, b1 = ar1 * x0, ar1 * f0, ar1 * b0
        elif width == 2:
            x2, f2, b2 = ar1 * x1 + ar2 * x0, ar1 * f1 + ar2 * f0, ar1 * b1 + ar2 * b0
        else:
            x3 = ar1 * x2 + ar2 * x1 + ar3 * x0
            f3 = ar1 * f2 + ar2 * f1 + ar3 * f0
            b3 = ar1 * b2 + ar2 * b1 + ar3 * b0
        if not f0 > 0:
            return math.nan, math.nan
        precision, error = 1 / f0, w[len(w) - 1 - t] - x0
        squares += error * error * precision
        product *= f0
        scaled_error, reflection = error * precision, b1 * precision
        x0, f0, b0 = x1 + scaled_error * f1, f0 - reflection * b1, b1 - reflection * f0
        if width > 1:
            x1, f1, b1 = x2 + scaled_error * f2, f1 - reflection * b2, b2 - reflection * f1
        if width > 2:
            x2, f2, b2 = x3 + scaled_error * f3, f2 - reflection * b3, b3 - reflection * f2
        if t % 64 == 63:
            logs, product = logs + math.log(product), 1.0
            b0 = 0.0 if abs(b0) < _NEGLIGIBLE else b0
            b1 = 0.0 if abs(b1) < _NEGLIGIBLE else b1
            b2 = 0.0 if abs(b2) < _NEGLIGIBLE else b2
    return squares, logs + math.log(product)


@kernel
def complete_sums(u: Floats, ar: Floats, ma: Floats, presample: Floats) -> tuple[float, float]:
    """The sums of squared standard errors and of log variances that `kalman` gives, in far fewer steps.

    `u` is the series without gaps, differenced as if zeros came before it. So it is w, plus noise with
    the covariance `presample` on its first d values, the head. The likelihood is that of the rest given
    the head: p(rest) p(head | rest) / p(head). Schur's recursion for a Toeplitz matrix (the Chandrasekhar
    form of the filter) gives the first factor from three vectors, and run from the end of the series
    backwards it arrives at the head with the forecast that the second needs.

    The logs are NaN where the head is not exactly the values that the likelihood leaves out.
    """
    n, d = len(u), len(presample)
    width = max(len(ar), len(ma) + 1)
    room = max(width, d) + 1
    covariances = autocovariances(ar, ma, room)
    if not 0 < covariances[0] < DIFFUSE:
        return math.nan, math.nan
    if d == 0 and width <= SHORT:
        return short_sums(u, ar, covariances[:width])
    lags = _lags(ar, _SPARSE)
    # For each value to come: its forecast, and its covariances with the forward and the backward error.
    forecast, forward, backward = np.zeros(room), covariances.copy(), covariances.copy()
    head_errors, head_covariance = np.zeros(d), presample.copy()
    squares, logs, product = 0.0, 0.0, 1.0
    for t in range(n):
        at = n - 1 - t
        for j in range(width, room if at == d - 1 else width + 1):
            a = b = c = 0.0
            for i in range(len(lags)):  # iterating over the array would count a reference each time
                lag = lags[i]
                a += ar[lag - 1] * forecast[j - lag]
                b += ar[lag - 1] * forward[j - lag]
                c += ar[lag - 1] * backward[j - lag]
            forecast[j], forward[j], backward[j] = a, b, c
        if not forward[0] > 0:
            return math.nan, math.nan
        precision = 1 / forward[0]
        if at >= d:
            error = u[at] - forecast[0]
            squares += error * error * precision
            product *= forward[0]
        else:
            width, error = room - 1, 0.0
            head_errors[at] = u[at] - forecast[0]
            for i in range(at + 1):
                weight = forward[at - i] * precision
                for j in range(i, at + 1):
                    head_covariance[i, j] += weight * forward[at - j]
        scaled_error, reflection = error * precision, backward[1] * precision
        for j in range(width):
            forecast[j] = forecast[j + 1] + scaled_error * forward[j + 1]
            ahead, behind = forward[j], backward[j + 1]
            forward[j], backward[j] = ahead - reflection * behind, behind - reflection * ahead
        if t % 64 == 63:  # before the product overflows, or the backward terms decay to slow subnormals
            logs, product = logs + math.log(product), 1.0
            for j in range(width):
                if abs(backward[j]) < _NEGLIGIBLE:
                    backward[j] = 0.0
    given_squares, given_logs = _normal_terms(head_covariance, head_errors)
    for i in range(d):
        head_errors[i] = u[i]
        for j in range(i, d):
            head_covariance[i, j] = presample[i, j] + covariances[j - i]
    head_squares, head_logs = _normal_terms(head_covariance, head_errors)
    squares = max(squares + (given_squares - head_squares), 0.0)
    return squares, logs + math.log(product) + (given_logs - head_logs)
