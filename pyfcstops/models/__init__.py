"""Forecasting models on arrays."""

import importlib
from typing import Any

_HOMES = {
    "_base": "FittedModel",
    "_arima": "arima ArimaModel",
    "_auto_arima": "auto_arima",
    "_stepwise": "StepwiseContext",
    "_ets": "ets EtsModel",
    "_theta": "theta ThetaModel",
    "_stlm": "stlm StlmModel",
    "_croston": "croston CrostonModel",
    "_simple": "mean_model random_walk snaive MeanModel RandomWalkModel",
    "_tslm": "tslm TslmModel",
    "_components": "Component FrequencySeasonality LevelTrend Regression MeasurementError",
    "_structural": "structural StructuralModel",
}
__all__ = sorted(name for names in _HOMES.values() for name in names.split())


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(name)
