"""The mathematics of the operators and models, on arrays."""

import importlib
from typing import Any

_HOMES = {
    "_boxcox": "boxcox boxcox_lambda inv_boxcox",
    "_diff": "diff diffinv",
    "_fourier": "fourier",
    "_unit_root": "adf_test kpss_test pp_test ndiffs",
    "_seasonal_tests": "ch_test ocsb_test nsdiffs seasonal_strength",
    "_acf": "acf pacf ljung_box",
    "_stl": "stl mstl",
    "_decompose": "decompose",
    "_interpolate": "na_interp",
}
__all__ = sorted(name for names in _HOMES.values() for name in names.split())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(name)
