"""Forecasting models on arrays."""

from pyfcstops.models._arima._auto import auto_arima
from pyfcstops.models._arima._given_order import ArimaModel, arima
from pyfcstops.models._arima._stepwise import StepwiseContext
from pyfcstops.models._base import FittedModel
from pyfcstops.models._croston import CrostonModel, croston
from pyfcstops.models._ets._auto import EtsModel, ets
from pyfcstops.models._simple import MeanModel, RandomWalkModel, mean_model, random_walk, snaive
from pyfcstops.models._stlm import StlmModel, stlm
from pyfcstops.models._structural._components import (
    Component,
    FrequencySeasonality,
    LevelTrend,
    MeasurementError,
    Regression,
)
from pyfcstops.models._structural._joint import JointStructuralModel
from pyfcstops.models._structural._model import StructuralModel, structural
from pyfcstops.models._theta import ThetaModel, theta
from pyfcstops.models._tslm import TslmModel, tslm

__all__ = [
    "ArimaModel",
    "Component",
    "CrostonModel",
    "EtsModel",
    "FittedModel",
    "FrequencySeasonality",
    "JointStructuralModel",
    "LevelTrend",
    "MeanModel",
    "MeasurementError",
    "RandomWalkModel",
    "Regression",
    "StepwiseContext",
    "StlmModel",
    "StructuralModel",
    "ThetaModel",
    "TslmModel",
    "arima",
    "auto_arima",
    "croston",
    "ets",
    "mean_model",
    "random_walk",
    "snaive",
    "stlm",
    "structural",
    "theta",
    "tslm",
]
