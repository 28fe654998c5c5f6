"""What R has for each key of our registries. `port`, `to_r`, `from_r` and `compare_with_r` all read it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from pyfcstops.graph._params import Configured

EXACT = 1e-9
SEARCHED = 1e-6  #: the tolerance of a Box-Cox parameter that was estimated


@dataclass(frozen=True)
class Counterpart:
    """The facts about one key. Those about its parameters are declared with them, as `r_name`."""

    #: The R package that registers the key. If none does, `to_r` refuses it and gives the advice `instead`.
    package: str | None
    instead: str = ""
    #: R predicts quantiles with it.
    quantiles: bool = False
    #: And standard errors.
    se: bool = False

    #: The parameters of a pipeline's function, in R's order and spelling.
    formals: str = ""
    #: The R function that fits the model, for the comparison.
    fitted_by: str = ""

    #: How far it may differ, as in the `tolerance` of `compare_with_r`. Without one it is not compared.
    tolerance: float | None = None
    #: The function of scripts/models.R that computes a learner without mlr3. By default `fitted_by` is called.
    #: The references of operators are in scripts/operators.R, under their keys.
    stand_in: str = "plain_forecaster"
    #: The first version of forecast that takes missing values in the series.
    takes_missing_since: float = 0
    #: The first version of forecast whose fitted values are right under bias adjustment.
    adjusts_fitted_since: float = 0


_OPERATORS = {
    "boxcox": Counterpart("mlr3pipelines", tolerance=SEARCHED),
    "branch": Counterpart("mlr3pipelines", tolerance=EXACT),
    "colapply": Counterpart("mlr3pipelines", tolerance=EXACT),
    "copy": Counterpart("mlr3pipelines", tolerance=EXACT),
    "datefeatures": Counterpart("mlr3pipelines", tolerance=EXACT),
    "encode": Counterpart("mlr3pipelines", tolerance=EXACT),
    "fcst.avg": Counterpart("mlr3forecast", tolerance=EXACT),
    "fcst.catch22": Counterpart("mlr3forecast"),
    "fcst.feasts": Counterpart("mlr3forecast"),
    "fcst.fourier": Counterpart("mlr3forecast", tolerance=EXACT),
    "fcst.freq_seasonality": Counterpart(
        None, instead='po("fcst.fourier") comes nearest, with a season that does not evolve.'
    ),
    "fcst.lags": Counterpart("mlr3forecast", tolerance=EXACT),
    "fcst.rolling": Counterpart("mlr3forecast", tolerance=EXACT),
    "fcst.splitkey": Counterpart("mlr3forecast", tolerance=EXACT),
    "fcst.targetboxcox": Counterpart("mlr3forecast", tolerance=EXACT),
    "fcst.targetdiff": Counterpart("mlr3forecast", tolerance=EXACT),
    "fcst.targetscale": Counterpart(
        None, instead='po("targetmutate") with a fixed centre and scale comes nearest.', tolerance=EXACT
    ),
    "fcst.tsfeats": Counterpart("mlr3forecast"),
    "fcst.unitekey": Counterpart("mlr3forecast", tolerance=EXACT),
    "featureunion": Counterpart("mlr3pipelines", tolerance=EXACT),
    "fixfactors": Counterpart("mlr3pipelines", tolerance=EXACT),
    "imputeconstant": Counterpart("mlr3pipelines", tolerance=EXACT),
    "imputemean": Counterpart("mlr3pipelines", tolerance=EXACT),
    "imputemedian": Counterpart("mlr3pipelines", tolerance=EXACT),
    "imputeoor": Counterpart("mlr3pipelines", tolerance=EXACT),
    "learner": Counterpart("mlr3pipelines"),  # the learner inside it is compared
    "mean_lag": Counterpart(
        None, instead='po("fcst.lags") and po("fcst.rolling") come nearest.', tolerance=EXACT
    ),
    "missind": Counterpart("mlr3pipelines", tolerance=EXACT),
    "mutate": Counterpart("mlr3pipelines", tolerance=EXACT),
    "nop": Counterpart("mlr3pipelines", tolerance=EXACT),
    "pca": Counterpart("mlr3pipelines", tolerance=EXACT),
    "regravg": Counterpart("mlr3pipelines", tolerance=EXACT),
    "removeconstants": Counterpart("mlr3pipelines", tolerance=EXACT),
    "scale": Counterpart("mlr3pipelines", tolerance=EXACT),
    "scalerange": Counterpart("mlr3pipelines", tolerance=EXACT),
    "select": Counterpart("mlr3pipelines", tolerance=EXACT),
    "targetinvert": Counterpart("mlr3pipelines", tolerance=EXACT),
    "targetmutate": Counterpart("mlr3pipelines", tolerance=EXACT),
    "unbranch": Counterpart("mlr3pipelines", tolerance=EXACT),
    "yeojohnson": Counterpart("mlr3pipelines", tolerance=SEARCHED),
}

_SMOOTH = ("adam", "auto_adam", "auto_ces", "auto_msarima", "ces", "es", "msarima")
_LEARNERS = {f"fcst.{name}": Counterpart("mlr3forecast", quantiles=True) for name in _SMOOTH} | {
    "fcst.ar": Counterpart(
        None,
        instead='r_model("stats::ar") runs it in R.',
        quantiles=True,
        fitted_by="ar",
        tolerance=1e-7,
        stand_in="ar_forecaster",
    ),
    "fcst.arfima": Counterpart("mlr3forecast", quantiles=True, fitted_by="arfima", tolerance=1e-2),
    "fcst.arima": Counterpart(
        "mlr3forecast", quantiles=True, fitted_by="Arima", tolerance=0.0001, stand_in="arima_forecaster"
    ),
    "fcst.auto_arima": Counterpart(
        "mlr3forecast", quantiles=True, fitted_by="auto.arima", tolerance=0.001, stand_in="arima_forecaster"
    ),
    "fcst.bagged": Counterpart("mlr3forecast"),
    "fcst.bats": Counterpart("mlr3forecast", quantiles=True, fitted_by="bats", tolerance=1e-3),
    "fcst.croston": Counterpart(
        "mlr3forecast",
        fitted_by="croston_model",
        tolerance=1e-06,
        stand_in="croston_forecaster",
        takes_missing_since=9,
    ),
    "fcst.ets": Counterpart(
        "mlr3forecast", quantiles=True, fitted_by="ets", tolerance=0.01, takes_missing_since=9
    ),
    "fcst.holt_winters": Counterpart("mlr3forecast", quantiles=True, fitted_by="HoltWinters", tolerance=1e-3),
    "fcst.mean": Counterpart(
        "mlr3forecast",
        quantiles=True,
        fitted_by="mean_model",
        tolerance=1e-07,
        stand_in="mean_forecaster",
        adjusts_fitted_since=9,
    ),
    "fcst.nnetar": Counterpart("mlr3forecast"),
    "fcst.prophet": Counterpart("mlr3forecast"),
    "fcst.random_walk": Counterpart(
        "mlr3forecast",
        quantiles=True,
        fitted_by="rw_model",
        tolerance=1e-07,
        stand_in="walk_forecaster",
        adjusts_fitted_since=math.inf,
    ),
    "fcst.sma": Counterpart("mlr3forecast"),
    "fcst.snaive": Counterpart(
        None,
        instead='Use lrn("fcst.random_walk") with the season as `lag`.',
        quantiles=True,
        fitted_by="snaive",
        tolerance=1e-07,
        stand_in="snaive_forecaster",
        adjusts_fitted_since=math.inf,
    ),
    "fcst.spline": Counterpart(
        "mlr3forecast", quantiles=True, fitted_by="splinef", tolerance=1e-3, stand_in="spline_forecaster"
    ),
    "fcst.stlm": Counterpart(
        "mlr3forecast", quantiles=True, fitted_by="stlm", tolerance=0.01, stand_in="stlm_forecaster"
    ),
    "fcst.struct_ts": Counterpart("mlr3forecast", quantiles=True, fitted_by="StructTS", tolerance=1e-2),
    "fcst.structural": Counterpart(
        None, instead='lrn("fcst.struct_ts") comes nearest, but is another model.'
    ),
    "fcst.tbats": Counterpart("mlr3forecast", quantiles=True, fitted_by="tbats", tolerance=1e-3),
    "fcst.theta": Counterpart(
        "mlr3forecast",
        quantiles=True,
        fitted_by="theta_model",
        tolerance=0.001,
        stand_in="theta_forecaster",
        takes_missing_since=9,
    ),
    "fcst.tslm": Counterpart(
        "mlr3forecast", quantiles=True, fitted_by="tslm", tolerance=1e-07, stand_in="tslm_forecaster"
    ),
    "regr.featureless": Counterpart(
        "mlr3", quantiles=True, se=True, tolerance=1e-7, stand_in="featureless_model"
    ),
    "regr.glmnet": Counterpart("mlr3learners"),
    "regr.lightgbm": Counterpart("mlr3extralearners"),
    "regr.lm": Counterpart("mlr3learners", se=True, tolerance=1e-7, stand_in="linear_model"),
    "regr.ranger": Counterpart("mlr3learners", quantiles=True, se=True),
    "regr.rpart": Counterpart("mlr3"),
    "regr.xgboost": Counterpart("mlr3learners"),
}

_MEASURES = {
    "fcst.acf1": Counterpart("mlr3forecast"),
    "fcst.coverage": Counterpart("mlr3forecast"),
    "fcst.mase": Counterpart("mlr3forecast"),
    "fcst.mda": Counterpart("mlr3forecast"),
    "fcst.mdpv": Counterpart("mlr3forecast"),
    "fcst.mdv": Counterpart("mlr3forecast"),
    "fcst.mpe": Counterpart("mlr3forecast"),
    "fcst.msis": Counterpart("mlr3forecast"),
    "fcst.pinball": Counterpart("mlr3forecast"),
    "fcst.rmsse": Counterpart("mlr3forecast"),
    "fcst.wape": Counterpart("mlr3forecast"),
    "fcst.winkler": Counterpart("mlr3forecast"),
    "regr.mae": Counterpart("mlr3"),
    "regr.mape": Counterpart("mlr3"),
    "regr.mse": Counterpart("mlr3"),
    "regr.rmse": Counterpart("mlr3"),
    "regr.smape": Counterpart("mlr3"),
}

_RESAMPLINGS = {"fcst.cv": Counterpart("mlr3forecast"), "fcst.holdout": Counterpart("mlr3forecast")}

_TUNERS = {
    "grid_search": Counterpart("mlr3tuning"),
    "random_search": Counterpart("mlr3tuning"),
    "tpe": Counterpart(None, instead='Use tnr("random_search") or tnr("grid_search").'),
}

_TERMINATORS = dict.fromkeys(
    ("combo", "evals", "none", "perf_reached", "run_time", "stagnation"), Counterpart("bbotk")
)

_PIPELINES = {
    "branch": Counterpart("mlr3pipelines", formals="graphs prefix_branchops prefix_paths"),
    "fcst.local": Counterpart("mlr3forecast", formals="graph key"),
    "targettrafo": Counterpart("mlr3pipelines", formals="graph trafo_pipeop id_prefix"),
}

#: The records by verb and key. A second key for the same class has none.
CATALOG = {
    "po": _OPERATORS,
    "lrn": _LEARNERS,
    "msr": _MEASURES,
    "rsmp": _RESAMPLINGS,
    "tnr": _TUNERS,
    "trm": _TERMINATORS,
    "ppl": _PIPELINES,
}


def counterpart_of(cls: type) -> Counterpart | None:
    """The record of one of our classes. A user's class has none, whatever its key."""
    if not (issubclass(cls, Configured) and cls.__module__.startswith("pyfcstops.")):
        return None
    return CATALOG.get(cls._verb, {}).get(vars(cls).get("key", ""))
