"""The error measures of ``forecast::accuracy``."""

from __future__ import annotations

import math

import numpy as np

from pyfcstops.stats._acf import autocorrelations
from pyfcstops.stats._checks import Floats


def error_measures(actual: Floats, forecast: Floats, scale: float | None) -> dict[str, float]:
    """ME, RMSE, MAE, MPE, MAPE, with a `scale` MASE, and ACF1. Each passes over missing values."""
    errors = actual - forecast
    with np.errstate(all="ignore"):
        percent = 100 * errors / actual
        means = {
            "ME": errors,
            "RMSE": errors**2,
            "MAE": np.abs(errors),
            "MPE": percent,
            "MAPE": np.abs(percent),
        }
        means |= {} if scale is None else {"MASE": np.abs(errors / scale)}
        measures = {name: _mean(values) for name, values in means.items()}
    has_pairs = np.count_nonzero(~np.isnan(errors)) > 1
    return measures | {
        "RMSE": math.sqrt(measures["RMSE"]),
        "ACF1": float(autocorrelations(errors, 1)[1]) if has_pairs else math.nan,
    }


def theils_u(actual: Floats, forecast: Floats) -> float:
    """The relative errors of the forecast, over those of the value before."""
    with np.errstate(all="ignore"):
        errors, changes = (forecast - actual)[1:] / actual[:-1], np.diff(actual) / actual[:-1]
        return float(np.sqrt(np.nansum(errors**2) / np.nansum(changes**2)))


def naive_scale(y: Floats, period: float, d: int | None = None, D: int | None = None) -> float:
    """The mean absolute difference that scales MASE: by default one seasonal difference, or else a plain one."""
    if d is None and D is None:
        d, D = (0, 1) if period > 1 else (1, 0)
    for lag in [round(period)] * (D or 0) + [1] * (d or 0):
        y = y[lag:] - y[:-lag]
    return _mean(np.abs(y))


def _mean(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else math.nan
