"""The Box-Cox transformation, its inverse, and the choice of lambda."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError, _warn
from pyfcstops.stats._checks import Floats, Ints, as_choice, as_floats, as_number, as_series
from pyfcstops.stats._threads import in_parts

_CACHED_VALUES = 32_768


def boxcox(y: ArrayLike, lambda_: float) -> Floats:
    """Box-Cox transformation, as ``forecast::BoxCox``.

    Negative values keep their sign (Bickel and Doksum, 1981). With a lambda of 0 or below they have no
    transform and become missing, with a warning.

    Examples
    --------
    >>> boxcox([-2, 0, 3], 0.5).round(6)
    array([-4.828427, -2.      ,  1.464102])
    """
    values, power = as_floats(y, "y"), as_number(lambda_, "lambda_")
    result = forward(values, power)
    if lost := np.count_nonzero(np.isnan(result) & ~np.isnan(values)):
        _warn(f"Box-Cox with lambda {power:g} is undefined for {lost} negative value(s); they are missing.")
    return result


def inv_boxcox(z: ArrayLike, lambda_: float, biasadj: bool = False, fvar: ArrayLike | None = None) -> Floats:
    """Inverse Box-Cox transformation, as ``forecast::InvBoxCox``.

    Parameters
    ----------
    z : array_like
        Transformed values. With a negative lambda, those above ``-1 / lambda_`` have no inverse and
        become missing, with a warning.
    lambda_ : float
    biasadj : bool
        Return the mean instead of the median of the back-transformed distribution.
    fvar : array_like, optional
        Variance of `z`; needed by `biasadj`.

    Examples
    --------
    >>> inv_boxcox([-3, 2], 0.5)
    array([-0.25,  4.  ])
    """
    values, power = as_floats(z, "z"), as_number(lambda_, "lambda_")
    if bool(biasadj) != (fvar is not None):
        raise InputError("`biasadj=True` and `fvar`, the variance of `z`, must be given together.")
    variance = None if fvar is None else as_floats(fvar, "fvar")
    if variance is not None and variance.size > 1 and variance.shape != values.shape:
        raise InputError(f"`fvar` has shape {variance.shape}, but `z` has shape {values.shape}.")
    return backward(values, power, variance)


def boxcox_lambda(
    y: ArrayLike, period: float = 1, method: str = "guerrero", lower: float = -1, upper: float = 2
) -> float:
    """Choose the Box-Cox parameter, as ``forecast::BoxCox.lambda``.

    Parameters
    ----------
    y : array_like
        Missing values are passed over. A zero or negative value raises `lower` to 0.
    period : float
        Length of the season. Two seasons of data or fewer give 1.
    method : {"guerrero", "loglik"}
        Guerrero's (1993) most even spread over the seasons, or the best profile likelihood of a
        regression on trend and season, on a grid with steps of 0.05.
    lower, upper : float

    Examples
    --------
    >>> t = np.arange(48)
    >>> boxcox_lambda(np.exp(t / 20 + np.sin(t * np.pi / 2) + np.cos(t) / 50), period=4, method="loglik")
    0.0
    """
    values = as_series(y)
    if np.isnan(values).all():
        raise InputError("`y` has no observed values.")
    as_choice(method, "method", ("guerrero", "loglik"))
    if method == "loglik" and (values <= 0).any() and len(values) > 2 * period:
        raise InputError('method="loglik" needs positive data. Use method="guerrero".')
    bounds = as_number(lower, "lower"), as_number(upper, "upper")
    offsets = np.array([0, len(values)])
    return float(lambdas(values, offsets, as_number(period, "period", 1e-9), method, *bounds)[0])


def lambdas(y: Floats, offsets: Ints, period: float, method: str, lower: float, upper: float) -> Floats:
    """The lambda of each series that `offsets` delimit."""
    if lower >= upper:
        raise InputError(f"`lower` ({lower:g}) must be below `upper` ({upper:g}).")
    floors = np.where(np.fmin.reduceat(y, offsets[:-1]) <= 0, max(lower, 0.0), float(lower))
    if (floors > upper).any():
        raise InputError(f"Data with a zero or negative value need `upper` of 0 or more, not {upper:g}.")
    result = np.ones(len(floors))
    long_enough = np.diff(offsets) > 2 * period
    if method == "loglik":
        _fill_by_likelihood(result, y, offsets, long_enough, period, lower, upper)
        return result
    from pyfcstops.stats._boxcox_kernels import guerrero

    block = round(max(period, 2))

    def work(lo: int, hi: int) -> None:
        guerrero(y, offsets[lo : hi + 1], block, floors[lo:hi], float(upper), result[lo:hi])

    in_parts(work, offsets)
    return np.where(long_enough, result, 1.0)


def _fill_by_likelihood(
    result: Floats, y: Floats, offsets: Ints, wanted: np.ndarray, period: float, lower: float, upper: float
) -> None:
    from pyfcstops.stats._boxcox_kernels import best_likelihood

    if upper - lower > 1000:
        raise InputError("`lower` and `upper` may be at most 1000 apart.")
    grid = np.minimum(lower + 0.05 * np.arange(int((upper - lower) / 0.05 + 1e-10) + 1), upper)
    # R numbers the seasons of a fractional period by position in the cycle, fraction included.
    position = np.arange(np.diff(offsets).max()) % max(period, 1)
    season = np.unique(position.round(9), return_inverse=True)[1]

    def work(lo: int, hi: int) -> None:
        best_likelihood(y, offsets[lo : hi + 1], wanted[lo:hi], season, grid, result[lo:hi])

    in_parts(work, offsets)


def forward(y: Floats, power: float | Floats) -> Floats:
    """Box-Cox without checks. `power` is one number, or one per value."""
    with np.errstate(all="ignore"):
        # expm1 keeps full precision as lambda nears 0, where (y ** lambda - 1) / lambda cancels.
        logs = np.log(y)
        result = np.asarray(np.expm1(logs * power) / power)
        if np.any(power == 0):
            result = np.where(power == 0, logs, result)
        if (y < 0).any():
            mirrored = np.where(power > 0, (-(np.abs(y) ** power) - 1) / power, np.nan)
            result = np.where(y < 0, mirrored, result)
    return result


def transform(y: Floats, power: float | None) -> Floats:
    """`y` transformed, if there is a lambda; an error where a value has no transform."""
    if power is None:
        return y
    z = forward(y, power)
    if (lost := ~np.isfinite(z) & ~np.isnan(y)).any():
        raise InputError(
            f"Box-Cox with lambda {power:g} is undefined for the value {y[lost.argmax()]:g} at index "
            f"{lost.argmax()}. Use a positive `lambda_`, or none."
        )
    return z


def forward_by_series(y: Floats, offsets: Ints, powers: Floats) -> Floats:
    """Box-Cox with one lambda per series, in pieces small enough to stay in the processor's cache."""
    result = np.empty(len(y))
    cuts = np.append(np.arange(0, len(y), _CACHED_VALUES), len(y))

    def work(lo: int, hi: int) -> None:
        for start, stop in zip(cuts[lo:hi], cuts[lo + 1 : hi + 1], strict=True):
            first, last = np.searchsorted(offsets, [start, stop - 1], side="right")
            sizes = np.diff(offsets[first - 1 : last + 1].clip(start, stop))
            result[start:stop] = forward(y[start:stop], np.repeat(powers[first - 1 : last], sizes))

    in_parts(work, cuts)
    return result


def backward(z: Floats, power: float | Floats, variance: Floats | float | None = None) -> Floats:
    """Inverse Box-Cox without checks; the mean instead of the median where a variance is given."""
    power = np.asarray(power, dtype=np.float64)
    with np.errstate(all="ignore"):
        scaled = z * power
        result = np.exp(np.where(power == 0, z, np.log1p(scaled) / power))
        result = np.where((scaled < -1) & (power > 0), -(np.abs(scaled + 1) ** (1 / power)), result)
        if lost := np.count_nonzero((scaled < -1) & (power < 0)):
            _warn(
                f"{lost} value(s) lie above -1/lambda, where a Box-Cox transformation with a negative "
                "lambda has no inverse; they are missing. A lambda of 0 or more avoids this."
            )
        if variance is not None:
            result = result * (1 + 0.5 * variance * (1 - power) / result ** (2 * power))
    return result
