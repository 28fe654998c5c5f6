"""The features of R's tsfeatures package, by the names of its functions."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.stats._checks import Floats, Ints
from pyfcstops.stats._features import _dependence, _shape
from pyfcstops.stats._features._batches import FeatureFunction, Features, features_of, standardised
from pyfcstops.stats._features._decomposition import stl_features

FUNCTIONS: dict[str, FeatureFunction] = {
    "frequency": lambda x, period: {"frequency": np.full(len(x), period)},
    "stl_features": stl_features,
    "entropy": _dependence.entropy,
    "acf_features": _dependence.acf_features,
    "pacf_features": _dependence.pacf_features,
    "lumpiness": _shape.lumpiness,
    "stability": _shape.stability,
    "max_level_shift": _shape.max_level_shift,
    "max_var_shift": _shape.max_var_shift,
    "max_kl_shift": _shape.max_kl_shift,
    "crossing_points": _shape.crossing_points,
    "flat_spots": _shape.flat_spots,
    "zero_proportion": _shape.zero_proportion,
    "unitroot_kpss": _dependence.unitroot_kpss,
    "unitroot_pp": _dependence.unitroot_pp,
    "arch_stat": _dependence.arch_stat,
}


def tsfeatures(
    y: Floats, offsets: Ints, period: float, names: Sequence[str], scale: bool, trim: float
) -> Features:
    """Of each series, standardised if `scale`, and with the share `trim` at each end of its values missing."""
    starts = offsets[:-1]
    if scale and (np.fmax.reduceat(y, starts) == np.fmin.reduceat(y, starts)).any():
        _warn(
            "A series is constant, so as in R none is standardised. Set scale=False, or leave that series out."
        )
        scale = False

    def of_batch(x: Floats, period: float) -> Features:
        x = standardised(x) if scale else x
        if trim:
            with warnings.catch_warnings(
                action="ignore", category=RuntimeWarning
            ):  # of a series without values
                lower, upper = np.nanquantile(x, [trim, 1 - trim], axis=1, keepdims=True)
            x = np.where((x < lower) | (x > upper), np.nan, x)
        return {title: values for name in names for title, values in FUNCTIONS[name](x, period).items()}

    return features_of(y, offsets, period, [of_batch])
