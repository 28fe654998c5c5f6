"""Forecasting models on arrays."""

from pyfcstops.models._ar import ArModel, ar
from pyfcstops.models._arfima import ArfimaModel, arfima
from pyfcstops.models._arima._auto import auto_arima
from pyfcstops.models._arima._given_order import ArimaModel, arima
from pyfcstops.models._arima._stepwise import StepwiseContext
from pyfcstops.models._bagged import BaggedModel, bagged, bootstrapped_series
from pyfcstops.models._base import FittedModel
from pyfcstops.models._bats._auto import bats, tbats
from pyfcstops.models._bats._model import BatsModel
from pyfcstops.models._croston import CrostonModel, croston
from pyfcstops.models._diagnostics import accuracy, checkresiduals, cv, ts_cv
from pyfcstops.models._ets._auto import EtsModel, ets
from pyfcstops.models._ets._classical import holt, hw, ses
from pyfcstops.models._holt_winters import HoltWintersModel, holt_winters
from pyfcstops.models._nnetar import NnetarModel, nnetar
from pyfcstops.models._simple import MeanModel, RandomWalkModel, mean_model, naive, random_walk, snaive
from pyfcstops.models._spline import SplineModel, spline
from pyfcstops.models._stlm import StlmModel, stlf, stlm
from pyfcstops.models._struct_ts import StructTsModel, struct_ts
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
    "ArModel",
    "ArfimaModel",
    "ArimaModel",
    "BaggedModel",
    "BatsModel",
    "Component",
    "CrostonModel",
    "EtsModel",
    "FittedModel",
    "FrequencySeasonality",
    "HoltWintersModel",
    "JointStructuralModel",
    "LevelTrend",
    "MeanModel",
    "MeasurementError",
    "NnetarModel",
    "RandomWalkModel",
    "Regression",
    "SplineModel",
    "StepwiseContext",
    "StlmModel",
    "StructTsModel",
    "StructuralModel",
    "ThetaModel",
    "TslmModel",
    "accuracy",
    "ar",
    "arfima",
    "arima",
    "auto_arima",
    "bagged",
    "bats",
    "bootstrapped_series",
    "checkresiduals",
    "croston",
    "cv",
    "ets",
    "holt",
    "holt_winters",
    "hw",
    "mean_model",
    "naive",
    "nnetar",
    "random_walk",
    "ses",
    "snaive",
    "spline",
    "stlf",
    "stlm",
    "struct_ts",
    "structural",
    "tbats",
    "theta",
    "ts_cv",
    "tslm",
]
