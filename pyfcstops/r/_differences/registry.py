"""Every known difference from R. `compare_with_r`, the notes of `port` and docs/differences.md come from here."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from pyfcstops.r._differences import of_learners, of_operators, of_quantiles, of_tasks
from pyfcstops.r._differences.case import Case, Part
from pyfcstops.r._differences.conditions import (
    Condition,
    has_fractional_period,
    has_gaps,
    periods_of,
    series_of,
    where,
)


class Effect(Enum):
    """How a difference shows in a comparison."""

    #: Our scripts compute these two as Python does, so without mlr3forecast the condition alone decides.
    OTHER_NUMBERS = "mlr3forecast gives other numbers"
    REFUSED = "mlr3forecast refuses"
    #: `to_r` writes code that avoids it, so it counts even where R then agrees.
    REWRITTEN = "R needs other code"
    #: Our scripts call the same function of R, so it counts only where the step does not agree.
    MODEL = "R's own function answers otherwise"
    #: It lies outside the compared numbers, and is only mentioned.
    ELSEWHERE = "outside a comparison"
    #: R was given what Python inferred, and a note says so.
    HANDED_OVER = "the hand-over makes up for it"
    #: No object that runs on a task has it, so it is only in the docs.
    NO_OBJECT = "no object shows it"


@dataclass(frozen=True)
class Difference:
    name: str
    effect: Effect
    applies: (
        Condition | None
    )  #: None for `Effect.NO_OBJECT`, and for the refusal that no other entry explains
    case: str
    in_r: str
    here: str
    remedy: str = ""  #: the setting with which both give the same numbers
    ported: tuple[str, ...] = ()  #: the keys at which `port` notes it

    def causes(self, case: Case) -> list[Part]:
        """The parts of the object to which it applies."""
        return [] if self.applies is None else self.applies(case)

    @property
    def reason(self) -> str:
        remedy = f" To agree: {self.remedy}." if self.remedy else ""
        return f"{self.case}. In R: {self.in_r}. Here: {self.here}.{remedy}"


def notes_for(key: str) -> list[str]:
    """What `port` writes beside an operator, learner, tuner or pipeline."""
    return [f"{key}: {entry.reason}" for entry in DIFFERENCES.values() if key in entry.ported]


_ARIMA = ("fcst.arima", "fcst.auto_arima")
_LIBRARIES = ("regr.rpart", "regr.ranger", "regr.glmnet", "regr.lightgbm", "regr.xgboost")
_SMOOTH = ("adam", "auto_adam", "auto_ces", "auto_msarima", "ces", "es", "msarima", "sma")
_AUTHORS = tuple(f"fcst.{name}" for name in ("prophet", *_SMOOTH))
_BATS = ("fcst.bats", "fcst.tbats")
_USUAL_EPS = 0.001
_LARGE_VALUE = 1e6
_LARGEST_STATE = 350
_SHORT_FOR_ETS = 10  #: observations beyond the season

_ENTRIES = (
    Difference(
        "fourier_restart", Effect.OTHER_NUMBERS, of_operators.fourier_restart,
        "Fourier terms in a direct forecaster, or in a recursive one that is not trained on the first rows",
        "t starts again at t = 1 among the rows that the forecaster kept, which shifts the season", "t carries on",
        'put `po("fcst.fourier")` before the forecaster', ported=("fcst.fourier",),
    ),
    Difference(
        "daily_season", Effect.OTHER_NUMBERS, of_tasks.daily_season,
        "Default season of daily data, for learners and scaled measures", "365.25",
        "7; operators keep R's 365.25 and 52.18", "`period=365.25` on the learner, or `freq=7` on the task",
    ),
    Difference(
        "lags_of_transformed_target", Effect.OTHER_NUMBERS, of_operators.lags_of_transformed_target,
        "Lags or windows after a target operator, outside a forecaster",
        "they are missing where they reach into the training rows", "they read the transformed history",
        "put the lags in a `recursive_forecaster`",
    ),
    Difference(
        "lags_before_difference", Effect.OTHER_NUMBERS, of_operators.lags_before_difference,
        "Lags before `fcst.targetdiff` under `as_learner`",
        "one-step forecasts of the differences are summed up from the end of training",
        "each is added to the observed value, so every row is one step ahead",
        "train and predict with the graph itself", ported=("fcst.targetdiff",),
    ),
    Difference(
        "expanding_window", Effect.OTHER_NUMBERS, of_operators.expanding_window,
        "An expanding window after training on a later stretch, under `as_learner`",
        "in prediction it starts at the first row of the data", "it starts where it did in training",
        "make the task from the later rows alone",
    ),
    Difference(
        "local_rows_mix", Effect.OTHER_NUMBERS, of_operators.local_rows_mix,
        'Lags, windows and Fourier terms inside `ppl("fcst.local")`', "they can mix series, or fail",
        "they never mix series", "put them before the split, or lags and windows in a forecaster",
        ported=("fcst.local", "fcst.splitkey"),
    ),
    Difference(
        "cyclic_dates", Effect.OTHER_NUMBERS, of_operators.cyclic_dates,
        "`datefeatures` with `cyclic` on plain dates", "adds clock columns that are all missing", "leaves them out",
        "`hour=False, minute=False, second=False`",
    ),
    Difference(
        "date_type", Effect.OTHER_NUMBERS, of_operators.date_type,
        '`selector_type("POSIXct")` on plain dates', "skips them, since their type is `Date`", "selects them",
        "select them by name",
    ),
    Difference(
        "mean_beside_quantiles", Effect.OTHER_NUMBERS, of_quantiles.mean_beside_quantiles,
        "The response beside quantiles, of `regr.featureless` or with `biasadj`", "must be one of the quantiles",
        "the mean", "`quantile_response=0.5`",
    ),
    Difference(
        "narrow_quantiles", Effect.OTHER_NUMBERS, of_quantiles.narrow_quantiles,
        "Quantiles that all lie between 0.495 and 0.505", "are read as intervals a hundred times as wide",
        "are those asked for", "ask for a wider one too",
    ),
    Difference(
        "quantiles_through_mutate", Effect.OTHER_NUMBERS, of_quantiles.quantiles_through("targetmutate"),
        "Quantiles through `targetmutate`", "are lost", "are inverted like the response",
        '`po("fcst.targetboxcox", lambda_=0)` for a logarithm',
    ),
    Difference(
        "quantiles_into_regravg", Effect.OTHER_NUMBERS, of_quantiles.quantiles_into_regravg,
        "Quantiles through `regravg`", "are lost", "are averaged", '`po("fcst.avg")`',
    ),
    Difference(
        "errors_through_difference", Effect.OTHER_NUMBERS, of_quantiles.errors_through_difference,
        "Standard errors through `fcst.targetdiff`", "are lost", "are summed up along the path",
        '`predict_type="response"`',
    ),
    Difference(
        "quantiles_of_steps", Effect.OTHER_NUMBERS, of_quantiles.quantiles_of_steps,
        "Quantiles of a learner whose graph has lags or windows", "the inner model's, for each row alone",
        "conformal, from a backtest of the whole forecast",
    ),
    Difference(
        "yeojohnson_eps", Effect.OTHER_NUMBERS, where("yeojohnson", test=lambda p: p.obj.eps != _USUAL_EPS),
        "`yeojohnson` with another `eps`", "forgets it in prediction", "uses it in both phases", "leave `eps` out",
    ),
    Difference(
        "python_library", Effect.OTHER_NUMBERS, of_learners.python_library,
        "Trees, forests, boosting and `regr.glmnet`", "R's packages",
        "Python libraries with R's common parameter names, which give other numbers", ported=_LIBRARIES,
    ),
    Difference(
        "authors_package", Effect.OTHER_NUMBERS, where(*_AUTHORS),
        "`fcst.prophet` and the models of smooth", "the authors' R packages",
        "their Python packages, whose searches can end elsewhere and whose simulations draw other numbers",
        "`r_lrn` with the same key", ported=_AUTHORS,
    ),
    Difference(
        "catch22_version", Effect.OTHER_NUMBERS, where("fcst.catch22"),
        "`fcst.catch22`", "Rcatch22, whose version 0.2 has the first definitions",
        "pycatch22 1.0, which names and computes some features otherwise", '`r_po("fcst.catch22")`',
        ported=("fcst.catch22",),
    ),
    Difference(
        "random_members", Effect.OTHER_NUMBERS, where("fcst.nnetar", "fcst.bagged"),
        "`fcst.nnetar` and `fcst.bagged`", "draw R's random numbers",
        "draw numpy's, from `seed`, and so differ from R as two of its runs do", ported=("fcst.nnetar", "fcst.bagged"),
    ),
    Difference(
        "features_of_noise", Effect.OTHER_NUMBERS,
        where("fcst.tsfeats", "fcst.feasts", test=of_operators.has_series_without_noise),
        "Features of a series that is constant, or a straight line", "some describe the rounding errors",
        "those are missing, or describe other rounding errors",
    ),
    Difference(
        "random_search", Effect.OTHER_NUMBERS, of_learners.random_search,
        "A random search", "draws R's random numbers", "tries other settings", '`tnr("grid_search")`',
        ported=("random_search",),
    ),
    Difference(
        "ets_simulation", Effect.OTHER_NUMBERS,
        where("fcst.ets", test=lambda p: p.obj.simulate or p.obj.bootstrap),
        "ETS with `simulate=True` or `bootstrap=True`", "can shift the point forecast", "does not", "leave it off",
    ),
    Difference(
        "snaive_fractional_period", Effect.MODEL, where("fcst.snaive", test=has_fractional_period),
        "`snaive` with a fractional period", "reaches back by the period rounded up, and so is one step late",
        "rounds it to the nearest whole number", '`lrn("fcst.random_walk")` with the period rounded up as `lag`',
    ),
    Difference(
        "missing_targets", Effect.REFUSED, of_tasks.missing_targets,
        "Missing target values", "refused by the task", "kept", "fill them first",
    ),
    Difference(
        "off_the_future_grid", Effect.REFUSED, of_tasks.off_the_future_grid,
        "Test rows at month ends, on business days, across a change of the clocks, or after a gap",
        "refused: it adds a fixed step, so that 30 April is followed by 30 May",
        "follow the calendar, and are forecast through any steps between",
        "order the rows by a count, with the period as `freq`",
    ),
    Difference(
        "feature_types", Effect.REFUSED, of_tasks.feature_types,
        "Factors or dates as features of a model of one series other than ETS and the mean; ordered factors in "
        "`regr.lm`", "refused", "factors are coded, and a model without regressors ignores both",
        '`po("encode")` or `po("select")` first',
    ),
    Difference(
        "levels_after_target_operator", Effect.REFUSED, of_tasks.levels_after_target_operator,
        "A factor with other levels in the test rows than in training, after `fcst.targetdiff` or `fcst.targetboxcox`",
        "refused", "answered", '`po("encode")` before the target operator',
    ),
    Difference(
        "missing_features", Effect.REFUSED, where("regr.lm", test=of_tasks.has_missing_features),
        "Missing feature values in `regr.lm`", "refused", "those rows are left out", '`po("imputemean")` first',
    ),
    Difference(
        "factor_of_one_level", Effect.REFUSED, where("regr.lm", test=of_tasks.has_factor_of_one_level),
        "A factor with one level in use, in `regr.lm`", "refused", "has no effect", '`po("removeconstants")` first',
    ),
    Difference(
        "formula_terms", Effect.REFUSED, of_tasks.formula_terms,
        "A target whose name is not syntactic in R, in `regr.lm` or `fcst.tslm`; such a feature, or a logical one, "
        "in `fcst.tslm`", "refused", "answered", "rename or convert the column",
    ),
    Difference(
        "formula_functions", Effect.REFUSED,
        where("fcst.tslm", test=lambda p: of_tasks.has_function_in_formula(p) and of_tasks.has_features(p)),
        "A function in the formula of `fcst.tslm`, such as `I(trend^2)`, on a task with features", "fails to predict",
        "answered", '`task.select([])`, or make the term with `po("mutate")`',
    ),
    Difference(
        "tslm_without_season", Effect.REFUSED,
        where("fcst.tslm", test=lambda p: of_tasks.has_season_term(p) and periods_of(p) == [1]),
        "`fcst.tslm` on a series of period 1", "refused, unless the formula leaves out `season`", "fits no season",
        '`formula="y ~ trend"`',
    ),
    Difference(
        "lm_without_features", Effect.REFUSED,
        where("regr.lm", test=lambda p: p.inputs["train"] and not of_tasks.has_features(p)),
        "`regr.lm` without features", "fails to predict", "gives the mean", '`lrn("regr.featureless")`',
    ),
    Difference(
        "auto_lambda", Effect.REFUSED, of_learners.auto_lambda,
        '`lambda_="auto"` in a learner', "fails to predict", "is estimated",
        "give the number that `boxcox_lambda` finds",
    ),
    Difference(
        "unlike_predictions", Effect.REFUSED, of_operators.unlike_predictions,
        "`fcst.avg` of a plain regression learner and a model of one series or a forecaster", "refused", "averaged",
        "wrap the regression learner's path in `recursive_forecaster`",
    ),
    Difference(
        "stlm_features", Effect.REFUSED,
        where("fcst.stlm", test=lambda p: p.obj.method != "arima" and of_tasks.has_features(p)),
        '`fcst.stlm` with `method="ets"` on a task with features', "refused", "they are ignored",
        "`task.select([])`",
    ),
    Difference(
        "union_of_other_rows", Effect.REFUSED, where("featureunion", test=of_operators.joins_other_rows),
        "`featureunion` of branches that dropped different rows",
        "refused, unless the first dropped most and no two share a feature", "the rows common to all",
        "chain the operators with `>>`",
    ),
    Difference(
        "windows_in_direct_forecaster", Effect.REFUSED, of_operators.windows_in_direct_forecaster,
        "Windows, or further lags, in a direct forecaster", "refused", "end at the origin", "use `lags=` alone",
    ),
    Difference(
        "quantiles_through_difference", Effect.REFUSED, of_quantiles.quantiles_through("fcst.targetdiff"),
        "Quantiles through `fcst.targetdiff`", "refused",
        "inverted as a path, so a random walk's band grows as the root of the horizon",
    ),
    Difference(
        "backtested_quantiles", Effect.REFUSED, of_quantiles.backtested_quantiles,
        "Quantiles of a model that has none in R, such as `regr.lm`", "refused",
        "conformal, from a backtest; simulated in `fcst.nnetar`, `fcst.bagged` and `fcst.prophet`",
        '`predict_type="response"`',
    ),
    Difference(
        "standard_errors", Effect.REFUSED, of_quantiles.standard_errors,
        '`predict_type="se"` of a model of one series', "refused", "answered", "ask for quantiles",
    ),
    Difference(
        "joins_mutated_prediction", Effect.REFUSED, of_operators.joins_mutated_prediction,
        "`fcst.avg` or `fcst.unitekey` of predictions that went through `targetmutate`",
        "refused, since they have lost their times", "joined", "put `targetmutate` before the paths part",
    ),
    Difference(
        "timeless_prediction", Effect.REFUSED, of_operators.timeless_prediction,
        "`regravg` or `targetmutate` in a learner that forecasts, inside a forecaster or another graph",
        "refused, since the prediction has lost its times", "answered",
        '`po("fcst.avg")`, or `po("fcst.targetboxcox", lambda_=0)` for a logarithm',
    ),
    Difference(
        "mixed_task_types", Effect.REFUSED, of_learners.mixed_task_types,
        "`as_learner` of a branch between a regression learner and a model of one series or a forecaster",
        "refused, since it cannot infer the type of task", "answered",
        'write `GraphLearner$new(graph, task_type = "fcst")` in R',
    ),
    Difference(
        "newer_spellings", Effect.REFUSED,
        where("fcst.fourier", "fcst.targetboxcox", test=of_operators.has_newer_period),
        'A period by name, such as `"year"`; `period` in `fcst.targetboxcox`', "only in later versions", "accepted",
        "give the number, or set the task's `freq`",
    ),
    Difference(
        "refused", Effect.REFUSED, None,
        "Any other object that mlr3forecast refuses", "an error, which the report quotes", "answered",
    ),
    Difference(
        "target_operator_in_forecaster", Effect.REWRITTEN, of_operators.target_operator_in_forecaster,
        "A target operator inside a forecaster's graph",
        "refused, or `lags` are those of the untransformed target",
        "applied outside the steps, before `lags=`, and inverted at the end",
        'wrap the forecaster in `ppl("targettrafo")`, as `to_r` does',
    ),
    Difference(
        "target_operator_fans_out", Effect.REWRITTEN, of_operators.target_operator_fans_out,
        "A target operator before several paths", '`ppl("targettrafo")` refuses a graph with several inputs',
        "each path gets the transformed task", 'start the paths with `po("copy")`',
    ),
    Difference(
        "response_without_predict_type", Effect.REWRITTEN, of_quantiles.response_without_predict_type,
        "`quantile_response` without `predict_type`", "is ignored, and so are `quantiles`",
        "asks for quantiles, and sets the response", 'set `predict_type="quantiles"` first',
    ),
    Difference(
        "unlike_quantile_settings", Effect.REWRITTEN, of_quantiles.unlike_quantile_settings,
        "`fcst.avg` of learners with unlike quantile settings, under `as_learner`",
        "refused, or the first learner's `quantile_response` counts", "one setting holds for all: the last learner's",
        "give them all the same",
    ),
    Difference(
        "untyped_range", Effect.REWRITTEN, of_learners.untyped_range,
        "`to_tune(1, 3)` for a parameter that also takes several values, such as `K`", "refused",
        "tries single values", "`to_tune(p_int(1, 3))`",
    ),
    Difference(
        "arima_large_values", Effect.MODEL,
        where("fcst.auto_arima", test=lambda p: any(np.nanmax(np.abs(y)) >= _LARGE_VALUE for y in series_of(p))),
        "`auto_arima` on values near 1e9, sometimes 1e6", "rejects models with a mean, drift or regressor",
        "keeps them, so forecasts scale with the data", "divide the target by a power of ten",
    ),
    Difference(
        "arima_large_state", Effect.MODEL,
        where(*_ARIMA, test=lambda p: any(period * 2 > _LARGEST_STATE for period in periods_of(p))),
        "ARIMA with a state of over 350 values", "refused", "fitted, up to 2,500 values",
    ),
    Difference(
        "arima_singular", Effect.MODEL, where("fcst.arima", test=of_learners.has_no_standard_errors),
        "ARIMA with a singular Hessian", "refused", "fitted",
    ),
    Difference(
        "arima_drift", Effect.MODEL,
        where(*_ARIMA, test=lambda p: getattr(p.obj, "truncate", None) or any(np.isnan(y[0]) for y in series_of(p))),
        "Drift after leading missing values or `truncate`", "shifts the forecast", "does not",
    ),
    Difference(
        "arima_constant", Effect.MODEL, where("fcst.auto_arima", test=of_learners.is_constant_once_differenced),
        "A series that differencing makes constant", "loses its `lambda`", "keeps it",
    ),
    Difference(
        "arima_optimiser", Effect.MODEL, where(*_ARIMA, test=lambda p: p.obj.optim_method != "BFGS"),
        "`optim_method` other than BFGS", "R's own",
        "scipy's, which stop at slightly different points; no SANN or Brent", '`optim_method="BFGS"`',
    ),
    Difference(
        "ets_admissible", Effect.MODEL,
        where("fcst.ets", test=lambda p: periods_of(p) in ([4], [5]) and p.obj.bounds != "usual"),
        "ETS with period 4 or 5 and alpha and gamma near 0", "its root finder rejects some admissible points",
        "accepts them", '`bounds="usual"`',
    ),
    Difference(
        "ets_other_fit", Effect.MODEL, where("fcst.ets", test=of_learners.has_unstable_ets_settings),
        'ETS with a multiplicative trend and another `opt_crit` than `"lik"`; with a fixed gamma and '
        '`bounds="admissible"`', "one local optimum, or no fit", "can be another",
    ),
    Difference(
        "ets_short", Effect.MODEL,
        where("fcst.ets", test=lambda p: any(len(y) < max(periods_of(p)) + _SHORT_FOR_ETS for y in series_of(p))),
        "ETS on a very short series", "may be refused", "drops a component, with a warning",
    ),
    Difference(
        "bats_gaps", Effect.MODEL, where(*_BATS, test=has_gaps),
        "BATS and TBATS with missing values", "forecasts from the end of the longest stretch without any",
        "fits that stretch, and runs on to the end of the series",
    ),
    Difference(
        "bats_several_seasons", Effect.MODEL, where("fcst.bats", test=of_learners.has_arma_with_several_seasons),
        "BATS with several seasons and ARMA errors",
        "during the search, the ARMA part moves the later seasons by their starting gamma",
        "by the current one, as in the published model", "`use_arma_errors=False`",
    ),
    Difference(
        "holt_winters_season", Effect.MODEL, where("fcst.holt_winters", test=of_learners.has_odd_holt_winters_season),
        "Holt-Winters with a fractional period; its multiplicative season without a slope",
        "mixes up the seasons; has no interval once in each season", "rounds the period, with a warning; has all",
    ),
    Difference(
        "missing_in_simple_models", Effect.MODEL, where("fcst.theta", "fcst.croston", test=has_gaps),
        "Theta and Croston with missing values", "refused or missing", "answered",
    ),
    Difference(
        "croston_few_demands", Effect.MODEL,
        where("fcst.croston", test=lambda p: any((y > 0).sum() < 2 for y in series_of(p))),
        "Croston with under two demands", "refused or missing", "answered",
    ),
    Difference(
        "tslm_fractional_period", Effect.MODEL,
        where("fcst.tslm", test=lambda p: of_tasks.has_season_term(p) and has_fractional_period(p)),
        "`tslm` with a fractional period, as of weekly data",
        "answers, but from a dummy for nearly every row, so the season is not estimated",
        "rounds the period, with a warning", "a whole number as `freq`, such as 52",
    ),
    Difference(
        "stlm_several_periods", Effect.MODEL,
        where("fcst.stlm", test=lambda p: len(periods_of(p)) > 1 and p.obj.lambda_ is not None),
        "`stlm` with several periods and a lambda", "keeps only the longest season", "keeps all",
    ),
    Difference(
        "stl_periodic", Effect.MODEL,
        where("fcst.stlm", test=lambda p: p.obj.s_window == "periodic" and has_fractional_period(p)),
        "Periodic `stl` with a fractional period", "mixes up the seasons",
        "averages over the whole part of the period",
    ),
    Difference(
        "mstl_gaps", Effect.MODEL,
        where("fcst.stlm", test=lambda p: has_gaps(p) and has_fractional_period(p)),
        "`mstl` with gaps where only a fractional period remains; with period 1 on tied values",
        "one decomposition", "can be another",
    ),
    Difference(
        "canova_hansen", Effect.MODEL, where("fcst.auto_arima", test=lambda p: p.obj.seasonal_test == "ch"),
        "Canova-Hansen with missing values or a singular covariance", "recycles residuals, or reads rounding noise",
        "skips the values, or warns and gives 0",
    ),
    Difference(
        "pca_components", Effect.MODEL, where("pca"),
        "Principal components of equal or no variance, and signs that rounding decides", "one choice",
        "can be another", ported=("pca",),
    ),
    Difference(
        "yeojohnson_rounding", Effect.MODEL, where("yeojohnson", test=of_operators.is_nearly_constant_once_transformed),
        "`yeojohnson` with a lambda that leaves a feature nearly constant", "rounding decides the lambda's last digits",
        "can be another", '`po("scale")` first',
    ),
    Difference(
        "ets_update", Effect.ELSEWHERE, where("fcst.ets"),
        "The variance of ETS after `update`", "`ets(y, model = fit)` estimates it anew",
        "stays as it was fitted, like the other parameters", "train again",
    ),
    Difference(
        "theta_residuals", Effect.ELSEWHERE, where("fcst.theta", test=lambda p: p.obj.lambda_ is not None),
        "Theta's residuals with a `lambda`", "on the scale of the data",
        "on the transformed scale, as those of the other models", "subtract the fitted values from the series",
    ),
    Difference(
        "spline_fitted", Effect.ELSEWHERE, where("fcst.spline"),
        "The fitted values of a spline", "the spline itself", "one-step forecasts, which are R's `onestepf`",
        "read the model's `smooth`",
    ),
    Difference(
        "inferred_freq", Effect.HANDED_OVER, of_tasks.inferred_freq,
        "A dated task without `freq`", "has period 1", "has the period of the inferred step", "give `freq`",
    ),
    Difference(
        "text_columns", Effect.HANDED_OVER, of_tasks.text_columns,
        "Text columns", "are not factors, so `encode` skips them", "are factors", "make them factors in R",
    ),
    Difference(
        "fourier_new_data", Effect.ELSEWHERE, of_operators.fourier_new_data,
        "Fourier terms for a table of rows after the data", "can restart at t = 1", "t carries on",
    ),
    Difference(
        "filter_order", Effect.NO_OBJECT, None, "`filter`", "keeps the order of the ids", "keeps time order",
    ),
    Difference(
        "boxcox_domain", Effect.NO_OBJECT, None,
        "A target that Box-Cox cannot transform", "becomes missing or infinite", "an error that names it",
    ),
    Difference(
        "target_operator_outputs", Effect.ELSEWHERE, of_operators.loose_target_operator,
        "Outputs of a target operator", "the inverse and the task",
        "the task, which carries the inverse; R's explicit wiring works too",
    ),
    Difference(
        "local_keys", Effect.ELSEWHERE, where("fcst.unitekey"),
        "Keys of a local prediction", "pasted into one label", "the task's own key columns",
        ported=("fcst.local", "fcst.splitkey"),
    ),
    Difference(
        "ts_dates", Effect.NO_OBJECT, None,
        "A `ts` with another frequency than 1, 4 or 12", "may get dates", "gets an index and a numeric season",
    ),
    Difference(
        "formulas", Effect.NO_OBJECT, None,
        "Formulas of `mutate` and `fcst.tslm`", "any R code",
        "the listed functions of columns; no outside variables, and in `mutate` nothing across rows",
    ),
    Difference(
        "imputed_extremes", Effect.ELSEWHERE, of_operators.imputed_extremes,
        "Imputing plain dates; `imputeoor` on large integers",
        "a fill can hold part of a day, or fail; integers stop at 32 bits", "whole days; 64 bits",
    ),
    Difference(
        "degenerate_features", Effect.NO_OBJECT, None,
        "`yeojohnson` on a constant feature; `scalerange` and `imputeoor` on infinite values", "not checked",
        "an error that names the feature",
    ),
    Difference(
        "tuning_archive", Effect.ELSEWHERE, of_learners.transformed_search_space,
        "Values in a tuning archive", "before a `trafo` or log scale", "as the learner got them",
    ),
    Difference(
        "exponential_holt", Effect.NO_OBJECT, None,
        "`holt` with `exponential=True`", "can fail to find a model", "fits",
    ),
    Difference("hegy", Effect.NO_OBJECT, None, "The HEGY test", "offered", "not offered"),
    Difference(
        "other_arguments", Effect.NO_OBJECT, None,
        '`ar` with `method="mle"`; `lambda` in Holt-Winters and `StructTS`; `a`, `b`, `arma` and '
        "`holdout` in smooth's models", "offered", "not offered",
    ),
)  # fmt: skip

DIFFERENCES = {entry.name: entry for entry in _ENTRIES}
