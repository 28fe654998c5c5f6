"""Features of how a series depends on its past."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyfcstops.errors import InputError, PyfcstopsError
from pyfcstops.stats._autoregression import Autoregression, burg, levinson, spectrum, usual_order_max
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._features._batches import Features, by_row, centred, mean
from pyfcstops.stats._interpolate import longest_stretch
from pyfcstops.stats._linear import least_squares
from pyfcstops.stats._unit_root import kpss_test, long_run_variance

_PRIOR_WEIGHT = 0.001  #: of a flat spectrum, in the entropy
_ARCH_LAGS = 12


def correlations(x: Floats, lags: list[int]) -> Floats:
    """A column for each lag, as `acf` has them; missing for a lag that the series does not reach."""
    n, result = x.shape[1], np.full((len(x), len(lags) + 1), np.nan)
    x = centred(x)
    present = (~np.isnan(x)).astype(np.float64) if np.isnan(x).any() else None
    x = x if present is None else np.nan_to_num(x)
    for column, lag in enumerate([0, *lags]):
        if lag < n:
            pairs = (
                n - lag if present is None else np.einsum("ij,ij->i", present[:, lag:], present[:, : n - lag])
            )
            sums = np.einsum("ij,ij->i", x[:, lag:], x[:, : n - lag])
            result[:, column] = np.where(pairs > 0, sums, np.nan) / (pairs + lag)
    return (result[:, 1:] / result[:, :1]).clip(-1, 1)


def first_and_ten(x: Floats) -> tuple[Floats, Floats]:
    """The first autocorrelation, and the sum of the first ten squared."""
    rho = correlations(x, list(range(1, 11)))
    return rho[:, 0], (rho**2).sum(axis=1)


def acf_features(x: Floats, period: float) -> Features:
    found: Features = {}
    for order, name in enumerate(("x", "diff1", "diff2")):
        is_too_short = order and x.shape[1] <= 9 + order
        parts = np.full((2, len(x)), np.nan) if is_too_short else first_and_ten(np.diff(x, order))
        found[f"{name}_acf1"], found[f"{name}_acf10"] = parts
    return found | ({"seas_acf1": correlations(x, [int(period)])[:, 0]} if period > 1 else {})


def feat_acf(x: Floats, period: float) -> Features:
    """In feasts, the sums of the differences take as many lags as there are."""
    found = dict(zip(("acf1", "acf10"), first_and_ten(x), strict=True))
    for order in (1, 2):
        rho = correlations(np.diff(x, order), list(range(1, min(max(x.shape[1] - order, 2), 11))))
        found |= {f"diff{order}_acf1": rho[:, 0], f"diff{order}_acf10": (rho**2).sum(axis=1)}
    return found | ({"season_acf1": correlations(x, [int(period)])[:, 0]} if period > 1 else {})


def _partial_correlations(x: Floats, count: int) -> Floats:
    rho = np.column_stack([np.ones(len(x)), correlations(x, list(range(1, count + 1)))])
    return np.column_stack([fit.coef[:, -1] for fit in levinson(rho) if fit.coef.size])


def pacf_features(x: Floats, period: float) -> Features:
    if np.isnan(x).any():
        raise InputError(
            '"pacf_features" takes no missing values, which `trim` makes too. Fill them, or leave it out.'
        )
    names = ("x_pacf5", "diff1x_pacf5", "diff2x_pacf5")
    found = {
        name: (_partial_correlations(np.diff(x, order), 5) ** 2).sum(axis=1)
        for order, name in enumerate(names)
    }
    return found | ({"seas_pacf": _partial_correlations(x, int(period))[:, -1]} if period > 1 else {})


def entropy(x: Floats, period: float) -> Features:
    """That of the spectrum of an autoregression, from 0 for a pure cycle to 1 for noise."""
    n, result, has_gaps = x.shape[1], np.full(len(x), np.nan), np.isnan(x).any(axis=1)
    result[~has_gaps] = _spectral_entropy(x[~has_gaps], n)
    for row in np.flatnonzero(has_gaps & ~np.isnan(x).all(axis=1)):
        (result[row],) = _spectral_entropy(x[row, longest_stretch(x[row])][None], n)
    return {"entropy": result}


def _spectral_entropy(x: Floats, n: int) -> Floats:
    if x.shape[1] < 3:
        return np.full(len(x), np.nan)
    highest = usual_order_max(x.shape[1])
    coef, least, is_defined = np.zeros((len(x), highest)), np.full(len(x), np.inf), np.ones(len(x), bool)
    for order, fit in enumerate(burg(centred(x), highest)):
        aic = x.shape[1] * np.log(fit.variance) + 2 * order
        is_better, is_defined = aic < least, is_defined & ~np.isnan(fit.variance)
        coef[is_better, :order], least = fit.coef[is_better], np.fmin(aic, least)
    half = spectrum(Autoregression(coef, 1.0), math.ceil(n / 2 + 1))
    counts = np.append(1, np.full(half.shape[1] - 1, 2))  # each frequency but 0 has a negative twin
    shares = (1 - _PRIOR_WEIGHT) * half / (half @ counts)[:, None] + _PRIOR_WEIGHT / counts.sum()
    return np.where(is_defined, np.minimum(-(shares * np.log(shares)) @ counts / math.log(n), 1), np.nan)


@by_row
def unitroot_kpss(y: Floats, period: float) -> dict[str, float]:
    try:
        lags = int(4 * (np.count_nonzero(~np.isnan(y)) / 100) ** 0.25)
        return {"unitroot_kpss": kpss_test(y, lags=lags).statistic}
    except PyfcstopsError:
        return {"unitroot_kpss": math.nan}


@by_row
def unitroot_pp(y: Floats, period: float) -> dict[str, float]:
    """The statistic Z-alpha with a constant, as urca has it."""
    y = y[~np.isnan(y)]
    if (n := len(y) - 1) < 2 or not (
        fit := least_squares(np.column_stack([np.ones(n), y[:-1]]), y[1:])
    ).kept.all():
        return {"unitroot_pp": math.nan}
    excess = long_run_variance(fit.residuals, int(4 * (n / 100) ** 0.25)) - long_run_variance(
        fit.residuals, 0
    )
    return {"unitroot_pp": n * (fit.coef[1] - 1 - excess / (2 * y[1:].var()))}


@by_row
def arch_stat(y: Floats, period: float) -> dict[str, float]:
    """The share of the variance of the squared deviations that their twelve lags explain."""
    if len(y) <= _ARCH_LAGS + 1:
        return {"ARCH.LM": math.nan}
    rows = sliding_window_view((y - mean(y)) ** 2, _ARCH_LAGS + 1)[:, ::-1]
    if not len(rows := rows[~np.isnan(rows).any(axis=1)]):
        return {"ARCH.LM": math.nan}
    fit = least_squares(np.column_stack([np.ones(len(rows)), rows[:, 1:]]), rows[:, 0])
    if not fit.kept[1:].any():
        return {"ARCH.LM": 0.0}
    return {"ARCH.LM": 1 - fit.residuals.var() / rows[:, 0].var() if np.ptp(rows[:, 0]) else 1.0}
