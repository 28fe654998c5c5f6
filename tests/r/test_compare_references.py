"""Each operator and learner agrees with its reference, in both engines."""

import numpy as np
import pandas as pd
import pytest

import pyfcstops as fc
from pyfcstops import as_learner, as_task_fcst, gunion, lrn, po, ppl, tsk
from pyfcstops import direct_forecaster as direct
from pyfcstops import recursive_forecaster as recursive
from pyfcstops.r._catalog import CATALOG
from pyfcstops.r._compare import compare_with_r

AIR, LUNG, BELTS, DEATHS = map(tsk, ("airpassengers", "lungdeaths", "seatbelts", "usaccdeaths"))
Y = AIR.truth()
HOLES = as_task_fcst(
    AIR.view().assign(passengers=np.where(np.isin(np.arange(144), [49, 141]), np.nan, Y)), order="month"
)
MIXED = as_task_fcst(
    AIR.view().assign(
        shop=np.resize(["a", "b c", "d"], 144),
        price=np.where(np.arange(144) % 7, np.sqrt(Y), np.nan),
        flat=np.where(np.arange(144) < 5, 2.0, 1.0),
    ),
    "passengers",
    "month",
)
SHOPS = MIXED.clone().select("shop")
DEMAND = as_task_fcst(np.random.default_rng(1).poisson(0.7, 60) * 1.0)
LM, LAGS, BANDS = lrn("regr.lm"), po("fcst.lags", lags=[1, 12]), {"quantiles": [0.05, 0.2, 0.5, 0.9]}
LOG = po("targetmutate", trafo=lambda x: np.log(x + 1), inverter=np.expm1)


def timed(freq, tz=None, start="2020-12-28"):
    frame = pd.DataFrame({"t": pd.date_range(start, periods=144, freq=freq, tz=tz), "y": Y})
    return as_task_fcst(frame, "y", "t").set_col_roles("t", add_to="feature")


CASES = {
    "fourier": (po("fcst.fourier", K=6), LUNG),
    "fourier, two periods": (po("fcst.fourier", period=[24, 168], K=[2, 7]), timed("h")),
    "fourier, weeks": (po("fcst.fourier", K=2), timed("W")),
    "fourier, business days": (po("fcst.fourier", K=2), timed("B")),
    "fourier by time": (po("fcst.fourier", phase="time"), AIR),
    "fourier by local time": (po("fcst.fourier", phase="time"), timed("h", "Asia/Kolkata")),
    "lags, filtered": (LAGS >> po("fcst.fourier"), LUNG.clone().filter(range(5, 130))),
    "mean_lag": (po("mean_lag", lag=[1, 12], n_lags=2), LUNG),
    "mean_lag of features": (po("fcst.rolling") >> po("mean_lag", cols=["shop", "passengers_roll_mean_3"]), MIXED),
    "rolling": (
        po("fcst.rolling", funs=["mean", "median", "sd", "min", "max", "sum"], window_sizes=[3, np.inf], lag=2),
        LUNG,
    ),
    "missing targets": (po("fcst.rolling") >> LAGS >> po("imputemean"), HOLES),
    "boxcox": (po("boxcox", affect_columns=["kms", "petrol_price"]), BELTS),
    "targetboxcox": (po("fcst.targetboxcox"), LUNG),
    "targetboxcox, loglik": (po("fcst.targetboxcox", method="loglik"), LUNG),
    "targetdiff": (po("fcst.targetdiff", lag=12) >> po("fcst.rolling", window_sizes=np.inf), LUNG),
    "targetscale": (po("fcst.targetscale", robust=True), LUNG),
    "scale": (po("scale", center=False), MIXED),
    "scale, robust": (po("scale", robust=True, affect_columns=fc.selector_grep("^k")), BELTS),
    "dates": (po("datefeatures", cyclic=True), timed("3D")),
    "zoned times": (po("datefeatures", cyclic=True, keep_date_var=True), timed("37min", "Europe/Berlin", "2024-03-30")),
    **{f"encode, {m}": (po("encode", method=m), SHOPS) for m in ("one-hot", "treatment", "helmert", "poly", "sum")},
    "imputemean": (po("imputemean"), MIXED),
    "imputemedian": (po("imputemedian"), MIXED),
    "imputeconstant": (po("imputeconstant", constant="e", check_levels=False, affect_columns="shop"), MIXED),
    "imputeoor": (po("imputeoor", min=False, multiplier=0.5), MIXED),
    "missind": (po("missind") >> po("fixfactors"), MIXED),
    "mutate": (po("mutate", mutation={"price": "~ log(price)", "a": "~ price * (shop == 'd')"}), MIXED),
    "scalerange": (po("scalerange", lower=-1), MIXED),
    "yeojohnson, pca": (po("yeojohnson", affect_columns="kms") >> po("pca", scale=True, rank=2), BELTS),
    "regravg": (as_learner(gunion([lrn("fcst.mean"), lrn("fcst.random_walk")]) >> po("regravg", weights=[1, 3])), AIR),
    "removeconstants": (po("removeconstants", ratio=0.1), MIXED),
    "select": (LAGS >> po("select", selector=fc.selector_union(fc.selector_missing(), fc.selector_fcst_lags())), MIXED),
    "colapply": (po("colapply", applicator=lambda x: np.sqrt(x + 1) / 2), BELTS),
    "featureunion": (po("copy", 3) >> gunion([LAGS, po("fcst.rolling"), po("nop")]) >> po("featureunion"), BELTS),
    "featureunion, prefixes": (gunion([LAGS, po("fcst.fourier")]) >> po("featureunion", ["a", ""]), AIR),
    "branch": (po("branch", selection=2) >> gunion([LAGS, po("fcst.fourier")]) >> po("unbranch") >> LM, AIR),
    "lm with a factor": (LM, SHOPS),
    "featureless": (lrn("regr.featureless", **BANDS), LUNG),
    "one step": (as_learner(po("fcst.targetdiff") >> LAGS >> LM), LUNG),
    "graph with a path": (po("fcst.targetdiff") >> LAGS >> LM, LUNG),
    "recursive": (recursive(po("fcst.fourier") >> LM, [1, 12]), BELTS),
    "recursive, month ends": (recursive(LM, [1, 12]), timed("ME").select([])),
    "recursive, transformed": (recursive(po("fcst.targetboxcox") >> po("fcst.targetdiff") >> LAGS >> LM), LUNG),
    "direct": (direct(LM, [1, 12], 3), LUNG),
    "direct, some horizons": (direct(LOG >> po("fcst.rolling") >> po("fcst.fourier") >> LM, 12, [2, 3]), LUNG),
    "targettrafo": (as_learner(ppl("targettrafo", recursive(LM, [1, 2]), LOG)), LUNG),
    "local": (as_learner(ppl("fcst.local", po("fcst.targetboxcox") >> lrn("fcst.theta")), **BANDS), LUNG),
    "average": (
        as_learner(gunion([lrn("fcst.mean"), LOG >> lrn("fcst.snaive")]) >> po("fcst.avg", weights=[1, 3]), **BANDS),
        AIR,
    ),
    "bias adjustment": (as_learner(po("fcst.targetboxcox", biasadj=True) >> lrn("fcst.random_walk")), AIR),
    "mean": (lrn("fcst.mean", lambda_=0, biasadj=True, **BANDS), AIR),
    "random walk": (lrn("fcst.random_walk", lag=3, drift=True, quantile_response=0.9, **BANDS), AIR),
    "tslm": (lrn("fcst.tslm", **BANDS), BELTS),
    "tslm, no season": (lrn("fcst.tslm", season=False, lambda_=0.5), AIR),
    "arima": (lrn("fcst.arima", order=[0, 1, 1], seasonal=[0, 1, 1], lambda_=0, **BANDS), AIR),
    "harmonic regression": (as_learner(po("fcst.fourier", K=2) >> lrn("fcst.auto_arima", seasonal=False)), DEATHS),
    "ets": (lrn("fcst.ets", model="ANA", **BANDS), DEATHS),
    "theta": (lrn("fcst.theta", lambda_=0, **BANDS), AIR),
    "narrow quantiles": (lrn("fcst.mean", quantiles=[0.498, 0.502]), AIR),
    "stlm": (lrn("fcst.stlm", **BANDS), DEATHS),
    "croston": (lrn("fcst.croston", alpha=0.3, type="sba"), DEMAND),
}  # fmt: skip
#: Where mlr3forecast gives other numbers or refuses, so that only our scripts can agree.
KNOWN = {
    "missing targets": {"missing_targets"},
    "targetdiff": {"lags_of_transformed_target"},
    "dates": {"cyclic_dates"},
    "featureunion": {"union_of_other_rows"},
    "featureless": {"mean_beside_quantiles"},
    "one step": {"lags_of_transformed_target", "lags_before_difference"},
    "graph with a path": {"lags_of_transformed_target"},
    "recursive, transformed": {"target_operator_in_forecaster"},
    "direct, some horizons": {
        "fourier_restart",
        "windows_in_direct_forecaster",
        "target_operator_in_forecaster",
    },
    "mean": {"mean_beside_quantiles"},
    "narrow quantiles": {"narrow_quantiles"},
    "random walk": {"response_without_predict_type"},
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("engine", "fixture"), [("forecast", "r"), ("mlr3forecast", "mlr3")])
def test_against_the_reference(request, engine, fixture, case):
    request.getfixturevalue(fixture)
    report = compare_with_r(*CASES[case], h=3, engine=engine)
    report.assert_ok(allow_differences=True)
    assert report.differences.keys() == KNOWN.get(case, set()), report


def test_a_forecast_stands_in_for_a_missing_target(r):
    with pytest.warns(fc.PyfcstopsWarning, match="left out"):
        compare_with_r(as_learner(LAGS >> LM), HOLES, h=6).assert_ok(
            allow_differences=["missing_targets", "missing_features"]
        )


def test_r_falls_back_for_the_same_series(r):
    learner = as_learner(ppl("fcst.local", lrn("fcst.stlm"), fallback=lrn("fcst.mean")))
    with pytest.warns(fc.PyfcstopsWarning, match="fallback"):
        compare_with_r(learner, LUNG.clone().filter([*range(1, 20), *range(73, 145)])).assert_ok()


def test_the_operators_without_a_reference_are_known():
    keys = {fc.mlr_pipeops.factory(key).key for key in fc.mlr_pipeops}
    assert {key for key in keys if CATALOG["po"][key].tolerance is None} == {
        "learner",
        "fcst.freq_seasonality",
        "fcst.catch22",
        "fcst.feasts",
        "fcst.tsfeats",
    }


def test_theta_with_a_seasonal_index_near_zero(r):
    with pytest.warns(fc.PyfcstopsWarning, match="close to 0"):
        compare_with_r(po("fcst.targetdiff") >> lrn("fcst.theta"), AIR, engine="forecast").assert_ok()
