"""The mathematics of the operators and models, on arrays."""

from pyfcstops.stats import tseries
from pyfcstops.stats._acf import acf, box_pierce, ccf, ljung_box, pacf
from pyfcstops.stats._autoregression import findfrequency
from pyfcstops.stats._boxcox import boxcox, boxcox_lambda, inv_boxcox
from pyfcstops.stats._components import remainder, seasadj, seasonal, trendcycle
from pyfcstops.stats._decompose import decompose
from pyfcstops.stats._diff import diff, diffinv
from pyfcstops.stats._filters import filter, ma
from pyfcstops.stats._fourier import fourier
from pyfcstops.stats._hypothesis import dm_test
from pyfcstops.stats._interpolate import na_interp
from pyfcstops.stats._outliers import tsclean, tsoutliers
from pyfcstops.stats._seasonal_tests import ch_test, nsdiffs, ocsb_test, seasonal_strength
from pyfcstops.stats._stl import mstl, stl
from pyfcstops.stats._unit_root import adf_test, kpss_test, ndiffs, pp_test

__all__ = [
    "acf",
    "adf_test",
    "box_pierce",
    "boxcox",
    "boxcox_lambda",
    "ccf",
    "ch_test",
    "decompose",
    "diff",
    "diffinv",
    "dm_test",
    "filter",
    "findfrequency",
    "fourier",
    "inv_boxcox",
    "kpss_test",
    "ljung_box",
    "ma",
    "mstl",
    "na_interp",
    "ndiffs",
    "nsdiffs",
    "ocsb_test",
    "pacf",
    "pp_test",
    "remainder",
    "seasadj",
    "seasonal",
    "seasonal_strength",
    "stl",
    "trendcycle",
    "tsclean",
    "tseries",
    "tsoutliers",
]
