"""What R has for each key of our registries. `port`, `to_r`, `from_r` and `compare_with_r` all read it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from pyfcstops.graph._params import Configured

EXACT = 1e-9
SEARCHED = 1e-6  #: the tolerance of a Box-Cox parameter that was estimated

#: R's default of `h`. "seasonal" is two seasons, or ten steps where there is no season.
Horizon = Literal["ten steps", "two seasons", "seasonal"]


@dataclass(frozen=True)
class RFunction:
    """A function that fits a model, or builds a pipeline. One that has `h` fits and forecasts in one call."""

    name: str
    formals: str  #: its first parameters, in R's order and spelling
    horizon: Horizon | None = None  #: where it is not that of the model

    @property
    def forecasts(self) -> bool:
        return "h" in self.formals.split()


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

    #: The function of `pyfcstops.models` to which `port` translates the `functions`, which are forecast's.
    model: str = ""
    functions: tuple[RFunction, ...] = ()
    horizon: Horizon = "seasonal"
    several_periods: bool = False
    #: The R function that fits a model which `port` does not translate, for the comparison.
    fitted_by: str = ""

    #: How far it may differ, as in the `tolerance` of `compare_with_r`. Without one it is not compared.
    tolerance: float | None = None
    #: The function of scripts/models.R that computes a learner without mlr3. By default `fitted_by` or the
    #: first of the `functions` is called. The references of operators are in scripts/operators.R, under their keys.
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
        "mlr3forecast",
        quantiles=True,
        model="arima",
        functions=(
            RFunction(
                "Arima",
                "y order seasonal xreg include.mean include.drift include.constant lambda biasadj method",
            ),
        ),
        tolerance=1e-4,
        stand_in="arima_forecaster",
    ),
    "fcst.auto_arima": Counterpart(
        "mlr3forecast",
        quantiles=True,
        model="auto_arima",
        functions=(
            RFunction(
                "auto.arima",
                "y d D max.p max.q max.P max.Q max.order max.d max.D start.p start.q start.P start.Q stationary "
                "seasonal ic stepwise nmodels trace approximation method truncate xreg test test.args "
                "seasonal.test seasonal.test.args allowdrift allowmean lambda biasadj parallel num.cores",
            ),
        ),
        tolerance=1e-3,
        stand_in="arima_forecaster",
    ),
    "fcst.bagged": Counterpart("mlr3forecast"),
    "fcst.bats": Counterpart("mlr3forecast", quantiles=True, fitted_by="bats", tolerance=1e-3),
    "fcst.croston": Counterpart(
        "mlr3forecast",
        model="croston",
        functions=(RFunction("croston_model", "y alpha type"), RFunction("croston", "y h alpha type")),
        horizon="ten steps",
        tolerance=1e-6,
        stand_in="croston_forecaster",
        takes_missing_since=9,
    ),
    "fcst.ets": Counterpart(
        "mlr3forecast",
        quantiles=True,
        model="ets",
        functions=(
            RFunction(
                "ets",
                "y model damped alpha beta gamma phi additive.only lambda biasadj lower upper opt.crit nmse "
                "bounds ic restrict allow.multiplicative.trend use.initial.values",
            ),
            RFunction("ses", "y h level fan initial alpha lambda biasadj", "ten steps"),
            RFunction(
                "holt", "y h damped level fan initial exponential alpha beta phi lambda biasadj", "ten steps"
            ),
            RFunction(
                "hw",
                "y h seasonal damped level fan initial exponential alpha beta gamma phi lambda biasadj",
                "two seasons",
            ),
        ),
        tolerance=1e-2,
        takes_missing_since=9,
    ),
    "fcst.holt_winters": Counterpart("mlr3forecast", quantiles=True, fitted_by="HoltWinters", tolerance=1e-3),
    "fcst.mean": Counterpart(
        "mlr3forecast",
        quantiles=True,
        model="mean_model",
        functions=(
            RFunction("mean_model", "y lambda biasadj"),
            RFunction("meanf", "y h level fan lambda biasadj"),
        ),
        horizon="ten steps",
        tolerance=1e-7,
        stand_in="mean_forecaster",
        adjusts_fitted_since=9,
    ),
    "fcst.nnetar": Counterpart("mlr3forecast"),
    "fcst.prophet": Counterpart("mlr3forecast"),
    "fcst.random_walk": Counterpart(
        "mlr3forecast",
        quantiles=True,
        model="random_walk",
        functions=(
            RFunction("rw_model", "y lag drift lambda biasadj"),
            RFunction("rwf", "y h drift level fan lambda biasadj lag"),
            RFunction("naive", "y h level fan lambda biasadj"),
        ),
        horizon="ten steps",
        tolerance=1e-7,
        stand_in="walk_forecaster",
        adjusts_fitted_since=math.inf,
    ),
    "fcst.sma": Counterpart("mlr3forecast"),
    "fcst.snaive": Counterpart(
        None,
        instead='Use lrn("fcst.random_walk") with the season as `lag`.',
        quantiles=True,
        model="snaive",
        functions=(RFunction("snaive", "y h level fan lambda biasadj"),),
        horizon="two seasons",
        tolerance=1e-7,
        stand_in="snaive_forecaster",
        adjusts_fitted_since=math.inf,
    ),
    "fcst.spline": Counterpart(
        "mlr3forecast", quantiles=True, fitted_by="splinef", tolerance=1e-3, stand_in="spline_forecaster"
    ),
    "fcst.stlm": Counterpart(
        "mlr3forecast",
        quantiles=True,
        model="stlm",
        functions=(
            RFunction(
                "stlm",
                "y s.window t.window robust method modelfunction model etsmodel lambda biasadj xreg "
                "allow.multiplicative.trend",
            ),
            RFunction("stlf", "y h s.window t.window robust lambda biasadj"),
        ),
        horizon="two seasons",
        several_periods=True,
        tolerance=1e-2,
        stand_in="stlm_forecaster",
    ),
    "fcst.struct_ts": Counterpart("mlr3forecast", quantiles=True, fitted_by="StructTS", tolerance=1e-2),
    "fcst.structural": Counterpart(
        None, instead='lrn("fcst.struct_ts") comes nearest, but is another model.'
    ),
    "fcst.tbats": Counterpart("mlr3forecast", quantiles=True, fitted_by="tbats", tolerance=1e-3),
    "fcst.theta": Counterpart(
        "mlr3forecast",
        quantiles=True,
        model="theta",
        functions=(
            RFunction("theta_model", "y lambda biasadj"),
            RFunction("thetaf", "y h level fan lambda biasadj"),
        ),
        tolerance=1e-3,
        stand_in="theta_forecaster",
        takes_missing_since=9,
    ),
    "fcst.tslm": Counterpart(
        "mlr3forecast",
        quantiles=True,
        model="tslm",
        functions=(RFunction("tslm", "formula data subset lambda biasadj"),),
        horizon="ten steps",
        tolerance=1e-7,
        stand_in="tslm_forecaster",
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
    "branch": Counterpart(
        "mlr3pipelines", functions=(RFunction("pipeline_branch", "graphs prefix_branchops prefix_paths"),)
    ),
    "fcst.local": Counterpart("mlr3forecast", functions=(RFunction("pipeline_fcst_local", "graph key"),)),
    "targettrafo": Counterpart(
        "mlr3pipelines", functions=(RFunction("pipeline_targettrafo", "graph trafo_pipeop id_prefix"),)
    ),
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
