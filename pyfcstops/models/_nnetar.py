"""Autoregression by the mean of several small neural networks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.models._base import FittedModel, Moments
from pyfcstops.models._inputs import as_generator, prepare, regressors, untransform
from pyfcstops.stats._autoregression import usual_autoregression
from pyfcstops.stats._checks import Floats, Ints, as_count, as_flag, as_number
from pyfcstops.stats._interpolate import na_interp
from pyfcstops.stats._stl import split
from pyfcstops.stats._threads import in_threads
from pyfcstops.stats._unit_root import is_constant

_FIRST_WEIGHTS = 0.7  #: they are drawn from between this and its negative
_MOST_WEIGHTS = 5000


@dataclass(kw_only=True, eq=False, repr=False)
class NnetarModel(FittedModel):
    """Made by `nnetar`. Its intervals come from simulated paths.

    Attributes
    ----------
    lags : ndarray
    size : int
        The hidden units of each network.
    """

    lags: Ints
    size: int
    _weights: Floats  #: a row for each network, laid out as the kernels have it
    _centres: Floats  #: of the series and then of each regressor
    _scales: Floats
    _recent: Floats  #: the values as far back as the lags reach, on the Box-Cox scale

    def _output(self, lagged: Floats, xreg: Floats) -> Floats:
        """The mean of the networks for each row."""
        from scipy.special import expit

        inputs = _inputs(lagged, xreg, self._centres, self._scales)
        units = self._weights[:, :-1].reshape(-1, inputs.shape[1] + 1)
        total = expit(inputs @ units[:, :-1].T) @ units[:, -1] + self._weights[:, -1].sum()
        return total / len(self._weights) * self._scales[0] + self._centres[0]

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        reach, count = len(self._recent), shocks.shape[1]
        x = np.vstack([np.tile(self._recent[:, None], count), shocks])
        for t, row in enumerate(xreg, reach):
            x[t] += self._output(x[t - self.lags].T, np.tile(row, (count, 1)))
        return x[reach:]

    def _moments(self, h: int, xreg: Floats) -> Moments:
        return Moments(self._paths(np.zeros((h, 1)), xreg)[:, 0], None)

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        x = np.append(self._recent, z)
        fitted = self._output(_lagged(x, self.lags), xreg)
        return self._appended(fitted, z - fitted, self.sigma2, _recent=x[len(z) :])

    def _coefficient_lines(self) -> list[str]:
        count, weights = self._weights.shape
        shape = f"{len(self.lags) + len(self.xreg_names)}-{self.size}-1"
        return [f"Average of {count} networks, each of which is a {shape} network with {weights} weights"]


def nnetar(
    y: ArrayLike,
    period: float = 1,
    *,
    p: int | None = None,
    P: int = 1,
    size: int | None = None,
    repeats: int = 20,
    xreg: Any = None,
    lambda_: float | str | None = None,
    scale_inputs: bool = True,
    decay: float = 0,
    maxit: int = 100,
    parallel: bool = False,
    num_cores: int | None = 2,
    seed: int | None = 0,
) -> NnetarModel:
    """Train networks with one hidden layer on the lags of a series, and average them, as ``forecast::nnetar``.

    The lags and the size are R's. The first weights are random, so the forecasts differ from R's as two of its
    runs do.

    Parameters
    ----------
    y : array_like
        Rows with a missing value are left out. A forecast that needs one is missing.
    period : float
        Length of the season, rounded.
    p : int, optional
        The lags 1 to p are inputs. By default the order of `ar` on the seasonally adjusted series.
    P : int
        So are this many multiples of the period.
    size : int, optional
        Hidden units; by default half the inputs, and one half more.
    repeats : int
        Networks.
    xreg : DataFrame or array_like, optional
        Further inputs.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    scale_inputs : bool
        Standardise the series and the regressors.
    decay, maxit
        The penalty on the squared weights, and the most iterations of a network's training.
    parallel, num_cores
        Train in that many threads, or with None in all.
    seed : int, optional
        Seeds the first weights.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> nnetar(tsk("lynx").truth(), repeats=2).method
    'NNAR(8,4)'
    """
    from pyfcstops.models._nnetar_kernels import train
    from pyfcstops.stats._bfgs import begin

    values, z, period, power = prepare(y, period, lambda_)
    matrix, names = regressors(xreg, len(z))
    if np.count_nonzero(~np.isnan(z)) < 3:
        raise FitError("A network needs at least 3 observed values in `y`.")
    m = round(period)
    p, P = _orders(na_interp(z, period), period, None if p is None else as_count(p, "p"), as_count(P, "P"))
    lags = np.union1d(np.arange(1, p + 1), m * np.arange(1, P + 1)).astype(np.int64)
    columns = np.column_stack([z, matrix])
    centres, scales = np.zeros(columns.shape[1]), np.ones(columns.shape[1])
    if as_flag(scale_inputs, "scale_inputs"):
        centres, scales = np.nanmean(columns, axis=0), np.nanstd(columns, axis=0, ddof=1)
        scales[~(scales > 0)] = 1

    lagged, reach = _lagged(z, lags), lags[-1]
    inputs, target = _inputs(lagged, matrix[reach:], centres, scales), (z[reach:] - centres[0]) / scales[0]
    if not (complete := ~np.isnan(inputs).any(axis=1) & ~np.isnan(target)).any():
        raise FitError("No value of `y` has all its lags and regressors. Fill the gaps with `na_interp`.")
    if left_out := np.count_nonzero(~complete):
        _warn(f"{left_out} of {len(target)} rows have missing values and are left out.")
    size = round(inputs.shape[1] / 2) if size is None else as_count(size, "size", 1)
    if (count := size * (inputs.shape[1] + 1) + 1) > _MOST_WEIGHTS:
        raise InputError(
            f"A network would have {count:,} weights; the most is {_MOST_WEIGHTS:,}. Lower `p` or `size`."
        )
    generator = as_generator(seed)
    starts = generator.uniform(
        -_FIRST_WEIGHTS, _FIRST_WEIGHTS, (as_count(repeats, "repeats", 1, 10_000), count)
    )
    data = np.ascontiguousarray(inputs[complete].T), target[complete], size, as_number(decay, "decay", 0)

    def trained(start: Floats) -> Floats:
        train(search := begin(start, as_count(maxit, "maxit", 1)), *data)
        return search.point

    model = NnetarModel(
        y=values,
        period=period,
        method=f"NNAR({p},{P},{size})[{m}]" if P else f"NNAR({p},{size})",
        fitted=values,
        residuals=z,
        sigma2=np.nan,
        lambda_=power,
        xreg_names=names,
        lags=lags,
        size=size,
        _weights=np.array(
            in_threads(trained, list(starts), num_cores if as_flag(parallel, "parallel") else 1)
        ),
        _centres=centres,
        _scales=scales,
        _recent=z[-reach:],
    )
    fitted = np.append(np.full(reach, np.nan), model._output(lagged, matrix[reach:]))
    model.fitted, model.residuals = untransform(fitted, power, False, np.nan), z - fitted
    model.sigma2 = float(np.nanmean(model.residuals**2))
    return model


def _orders(z: Floats, period: float, p: int | None, P: int) -> tuple[int, int]:
    """`p` and `P`, as far as the series allows."""
    n, m = len(z), round(period)
    if is_constant(z):
        return 1, 0
    if m > 1 and P and n < m * P + 2:
        _warn(f"`y` is too short for {P} seasonal lag(s), so it gets none.")
    P = P if m > 1 and n >= m * P + 2 else 0
    if p is None:
        adjusted = z - split(z, [period]).seasonals[0] if m > 1 and n > 2 * max(m, period) else z
        p = max(len(usual_autoregression(adjusted).coef), 1)
    if not (p or P):
        raise InputError("The network has no lag: `p` is 0, and there is no seasonal one.")
    if p >= n:
        _warn(f"`y` has {n} values, so `p` is lowered to {n - 1}.")
    return min(p, n - 1), P


def _lagged(x: Floats, lags: Ints) -> Floats:
    """A row for each value that has all its lags."""
    return x[np.arange(lags[-1], len(x))[:, None] - lags]


def _inputs(lagged: Floats, xreg: Floats, centres: Floats, scales: Floats) -> Floats:
    standardised = (lagged - centres[0]) / scales[0], (xreg - centres[1:]) / scales[1:]
    return np.column_stack([*standardised, np.ones(len(lagged))])
