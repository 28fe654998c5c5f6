"""The transformation of Yeo and Johnson (2000), and the choice of its lambda."""

from __future__ import annotations

import math
import sys

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._line_search import minimise_on_line


def yeo_johnson(x: Floats, power: float, cutoff: float) -> Floats:
    """Box-Cox of ``1 + |x|``, mirrored and with ``2 - power`` below 0. A power within `cutoff` of 0 is the log."""
    result = np.empty(len(x))
    for side, sign, exponent in ((x >= 0, 1, power), (~(x >= 0), -1, 2 - power)):
        base, is_log = 1 + np.abs(x[side]), abs(exponent) < cutoff or exponent == 0
        with np.errstate(over="ignore"):
            result[side] = sign * (np.log(base) if is_log else (base**exponent - 1) / exponent)
    return result


def yeo_johnson_lambda(x: Floats, lower: float, upper: float, cutoff: float) -> float:
    """The maximum-likelihood lambda, as ``bestNormalize::yeojohnson`` finds it.

    As there, missing values count towards the size of the sample. The search takes the steps of R's ``optimize``.
    """
    observed = x[~np.isnan(x)]
    log_jacobian = float(np.sum(np.sign(observed) * np.log1p(np.abs(observed))))

    def loss(power: float) -> float:
        z = yeo_johnson(observed, power, cutoff)
        variance = np.var(z - z[0])  # exactly 0 where rounding has made all values equal
        value = float(len(x) / 2 * np.log(variance) - (power - 1) * log_jacobian)
        return value if math.isfinite(value) else sys.float_info.max

    with np.errstate(all="ignore"):
        return minimise_on_line(loss, lower, upper, 1e-4)
