"""The mathematics of the operators and models, on arrays."""

from pyfcstops.stats._acf import acf, ljung_box, pacf
from pyfcstops.stats._boxcox import boxcox, boxcox_lambda, inv_boxcox
from pyfcstops.stats._decompose import decompose
from pyfcstops.stats._diff import diff, diffinv
from pyfcstops.stats._fourier import fourier
from pyfcstops.stats._interpolate import na_interp
from pyfcstops.stats._seasonal_tests import ch_test, nsdiffs, ocsb_test, seasonal_strength
from pyfcstops.stats._stl import mstl, stl
from pyfcstops.stats._unit_root import adf_test, kpss_test, ndiffs, pp_test

__all__ = [
    "acf",
    "adf_test",
    "boxcox",
    "boxcox_lambda",
    "ch_test",
    "decompose",
    "diff",
    "diffinv",
    "fourier",
    "inv_boxcox",
    "kpss_test",
    "ljung_box",
    "mstl",
    "na_interp",
    "ndiffs",
    "nsdiffs",
    "ocsb_test",
    "pacf",
    "pp_test",
    "seasonal_strength",
    "stl",
]
