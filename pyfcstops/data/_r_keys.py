"""The keys that R has, so that an error can point to the step that runs one there."""

from __future__ import annotations

from pyfcstops.errors import InputError

#: Those of mlr3pipelines and mlr3forecast.
_OPERATORS = (
    "adas blsmote boxcox branch chunk classbalancing classifavg classweights classweightsex colapply "
    "collapsefactors colroles copy datefeatures decode encode encodeimpact encodelmer encodeplquantiles "
    "encodepltree fcst.avg fcst.catch22 fcst.feasts fcst.fourier fcst.lags fcst.rolling fcst.splitkey "
    "fcst.targetboxcox fcst.targetdiff fcst.tsfeats fcst.unitekey featureunion filter fixfactors histbin "
    "ica imputeconstant imputehist imputelearner imputemean imputemedian imputemode imputeoor imputesample "
    "info isomap kernelpca learner learner_cv learner_pi_cvplus learner_quantiles missind modelmatrix "
    "multiplicityexply multiplicityimply mutate nearmiss nmf nop ovrsplit ovrunite pca proxy quantilebin "
    "randomprojection randomresponse regravg removeconstants renamecolumns replicate rowapply scale "
    "scalemaxabs scalerange select smote smotenc spatialsign splines subsample targetinvert targetmutate "
    "targettrafoscalerange textvectorizer threshold tomek tunethreshold unbranch vtreat yeojohnson "
)
#: Those of mlr3, mlr3learners and mlr3forecast, for a numeric target.
_LEARNERS = (
    "fcst.adam fcst.arfima fcst.arima fcst.auto_adam fcst.auto_arima fcst.auto_ces fcst.auto_gum "
    "fcst.auto_msarima fcst.auto_ssarima fcst.bagged fcst.bats fcst.ces fcst.croston fcst.elm fcst.es "
    "fcst.ets fcst.gum fcst.holt_winters fcst.mean fcst.mlp fcst.msarima fcst.nnetar fcst.prophet "
    "fcst.random_walk fcst.rlgt fcst.sma fcst.spline fcst.ssarima fcst.stlm fcst.struct_ts fcst.tbats "
    "fcst.theta fcst.tscount fcst.tslm regr.cv_glmnet regr.debug regr.featureless regr.glmnet regr.kknn "
    "regr.km regr.lm regr.nnet regr.ranger regr.rpart regr.svm regr.xgboost "
)
R_KEYS = {"operator": frozenset(_OPERATORS.split()), "learner": frozenset(_LEARNERS.split())}
_WRAPPERS = {"operator": "r_po", "learner": "r_lrn"}


def pointer_to_r(kind: str, key: object) -> InputError | None:
    """The error for a key that pyfcstops lacks, if R has it."""
    if not isinstance(key, str) or key not in R_KEYS.get(kind, ()):
        return None
    return InputError(
        f"Unknown {kind} {key!r}. Only R has it: to run it there as a step of your pipeline, try "
        f'pyfcstops.r.{_WRAPPERS[kind]}("{key}").'
    )
