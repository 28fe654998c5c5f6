"""A report is ok only where mlr3forecast returns these numbers, and names the known difference where it does not."""

import json

import numpy as np
import pandas as pd
import pytest

import pyfcstops as pf
from pyfcstops import as_learner, as_task_fcst, gunion, lrn, po, ppl, tsk
from pyfcstops import direct_forecaster as direct
from pyfcstops import recursive_forecaster as recursive
from pyfcstops.cli import main
from pyfcstops.r import compare_with_r, port
from pyfcstops.r._differences.registry import DIFFERENCES, Effect
from tests.r import differences_page
from tests.r.random_cases import H, random_case
from tests.r.random_verdicts import RECORDING, fault, gap, in_python

pytestmark = pytest.mark.filterwarnings("ignore::pyfcstops.PyfcstopsWarning")
AIR, LUNG, BELTS = map(tsk, ("airpassengers", "lungdeaths", "seatbelts"))
LATER = AIR.clone().filter(range(30, 145))
LM, LAGS, FOURIER, DIFF = (
    lrn("regr.lm"),
    po("fcst.lags", lags=[1, 2]),
    po("fcst.fourier", K=2),
    po("fcst.targetdiff"),
)
LOG = po("targetmutate", trafo=np.log, inverter=np.exp)
PATHS = gunion([lrn("fcst.mean"), lrn("fcst.theta")]) >> po("fcst.avg")
EXPANDING = po("fcst.rolling", window_sizes=np.inf)
BANDS = {"predict_type": "quantiles", "quantiles": [0.1, 0.5, 0.9]}
RECORDED = json.loads(RECORDING.read_text(encoding="utf-8"))


def dated(step, n=144, freq=None, **features):
    frame = pd.DataFrame(
        {"t": pd.date_range("2020-01-06", periods=n, freq=step), "y": AIR.truth()[:n], **features}
    )
    return as_task_fcst(frame, "y", "t", freq=freq)


def around(graph, operator):
    return as_learner(ppl("targettrafo", graph, operator))


def averaged(first, second, key="fcst.avg"):
    learners = (
        lrn("fcst.theta", **BANDS, quantile_response=first),
        lrn("fcst.mean", **BANDS, quantile_response=second),
    )
    return as_learner(gunion(learners) >> po(key))


SHOPS, DATES = dated("MS", shop=["a", "b"] * 72), dated("MS").set_col_roles("t", add_to="feature")
ONE_SHOP_LEFT = dated("MS", shop=["a", "b", "c"] * 47 + ["a"] * 3)
#: By name, a case where the difference applies, and one like it, or with the advised setting, where it does not.
PAIRS = {
    "fourier_restart": ((direct(FOURIER >> LM, [1, 2], 3), AIR), (as_learner(FOURIER >> direct(LM, [1, 2], 3)), AIR)),
    "fourier_restart, differenced": (
        (around(recursive(FOURIER >> LM, 1), DIFF), AIR),
        (around(recursive(FOURIER >> LM, 1), po("fcst.targetdiff", lag=12)), AIR),
    ),
    "daily_season": ((lrn("fcst.tslm"), dated("D")), (lrn("fcst.tslm"), dated("D", freq=7))),
    "daily_season, theta": (
        (lrn("fcst.theta"), dated("D")), (lrn("fcst.theta", period=365.25), dated("D")),
    ),
    "lags_before_difference": (
        (as_learner(LAGS >> ppl("targettrafo", LM, DIFF)), AIR), (LAGS >> ppl("targettrafo", LM, DIFF), AIR),
    ),
    "lags_of_transformed_target": ((around(LAGS >> LM, DIFF), AIR), (around(recursive(LAGS >> LM), DIFF), AIR)),
    "expanding_window": ((as_learner(EXPANDING >> LM), LATER), (recursive(EXPANDING >> LM), LATER)),
    "local_rows_mix": ((ppl("fcst.local", LAGS >> LM), LUNG), (LAGS >> ppl("fcst.local", LM), LUNG)),
    "cyclic_dates": (
        (po("datefeatures", cyclic=True), DATES),
        (po("datefeatures", cyclic=True, hour=False, minute=False, second=False), DATES),
    ),
    "mean_beside_quantiles": (
        (lrn("regr.featureless", **BANDS), AIR), (lrn("regr.featureless", **BANDS, quantile_response=0.5), AIR),
    ),
    "off_the_future_grid": ((lrn("fcst.mean"), dated("ME", 141)), (lrn("fcst.mean"), dated("ME", 142))),
    "feature_types": ((lrn("fcst.tslm"), SHOPS), (po("encode", method="sum") >> lrn("fcst.random_walk"), SHOPS)),
    "formula_terms": (
        (lrn("fcst.tslm"), dated("MS", sale=AIR.truth() % 2 == 0)), (LM, dated("MS", **{"a b": AIR.truth() % 7})),
    ),
    "levels_after_target_operator": (
        (around(LM, DIFF), ONE_SHOP_LEFT),
        (as_learner(po("encode", method="sum") >> around(LM, DIFF)), ONE_SHOP_LEFT),
    ),
    "auto_lambda": ((lrn("fcst.theta", lambda_="auto"), AIR), (lrn("fcst.theta", lambda_=0.2), AIR)),
    "date_type": (
        (po("select", selector=pf.selector_type("POSIXct")), DATES),
        (po("select", selector=pf.selector_name("t")), DATES),
    ),
    "unlike_predictions": (
        (gunion([FOURIER >> LM, lrn("fcst.mean")]) >> po("fcst.avg"), AIR),
        (gunion([recursive(FOURIER >> LM, 1), lrn("fcst.mean")]) >> po("fcst.avg"), AIR),
    ),
    "mixed_task_types": (
        (as_learner(ppl("branch", {"a": lrn("fcst.mean"), "b": FOURIER >> LM})), AIR),
        (as_learner(ppl("branch", {"a": lrn("fcst.mean"), "b": recursive(LM, 1)})), AIR),
    ),
    "joins_mutated_prediction": (
        (ppl("fcst.local", around(lrn("fcst.mean"), LOG)), LUNG),
        (ppl("targettrafo", ppl("fcst.local", lrn("fcst.mean")), LOG), LUNG),
    ),
    "union_of_other_rows": (
        (gunion([FOURIER, LAGS]) >> po("featureunion"), AIR), (gunion([LAGS, FOURIER]) >> po("featureunion"), AIR),
    ),
    "target_operator_in_forecaster": (
        (direct(po("fcst.targetboxcox") >> LM, 1, 3), AIR), (around(direct(LM, 1, 3), po("fcst.targetboxcox")), AIR),
    ),
    "response_without_predict_type": (
        (lrn("fcst.mean", quantile_response=0.9), AIR), (lrn("fcst.mean", **BANDS, quantile_response=0.9), AIR),
    ),
    "response_without_predict_type, given last": (
        (lrn("fcst.mean", quantiles=[0.5, 0.9], quantile_response=0.9), AIR),
        (lrn("fcst.mean", quantiles=[0.5, 0.9], quantile_response=0.9, predict_type="quantiles"), AIR),
    ),
    "unlike_quantile_settings": ((averaged(0.1, 0.9), AIR), (averaged(0.9, 0.9), AIR)),
    "tslm_fractional_period": ((lrn("fcst.tslm"), dated("W")), (lrn("fcst.tslm"), dated("W", freq=52))),
    "quantiles_into_regravg": (
        (averaged(0.5, 0.5, "regravg"), AIR), (averaged(0.5, 0.5), AIR),
    ),
    "factor_of_one_level": (
        (FOURIER >> LM, dated("MS", shop="a")), (po("removeconstants") >> FOURIER >> LM, dated("MS", shop="a")),
    ),
    "timeless_prediction": (
        (recursive(gunion([LM, lrn("regr.featureless")]) >> po("regravg"), 1), AIR),
        (recursive(gunion([LM, lrn("regr.featureless")]) >> po("fcst.avg"), 1), AIR),
    ),
    "target_operator_fans_out": (
        (around(PATHS, DIFF), AIR), (around(po("copy", 2) >> PATHS, DIFF), AIR),
    ),
    "newer_spellings": ((po("fcst.fourier", period="year"), AIR), (po("fcst.fourier", period=12), AIR)),
    "newer_spellings, Box-Cox": ((po("fcst.targetboxcox", period=4), AIR), (po("fcst.targetboxcox"), AIR)),
    "snaive_fractional_period": ((lrn("fcst.snaive"), dated("W")), (lrn("fcst.random_walk", lag=53), dated("W"))),
}  # fmt: skip


@pytest.mark.parametrize("pair", PAIRS)
@pytest.mark.parametrize(("engine", "fixture"), [("forecast", "r"), ("mlr3forecast", "mlr3")])
def test_a_known_difference_and_the_way_around_it(request, engine, fixture, pair):
    request.getfixturevalue(fixture)
    name = pair.partition(",")[0]
    report, neighbour = (compare_with_r(*case, h=3, engine=engine) for case in PAIRS[pair])
    assert (report.ok, report.verdict) == (False, "known difference")
    assert report.differences[name] == DIFFERENCES[name].reason
    report.assert_ok(allow_differences=True)
    neighbour.assert_ok()
    assert neighbour.engine == engine


@pytest.mark.parametrize("seed", RECORDED)
def test_the_scripts_reach_the_verdict_of_recorded_answers(r, seed):
    obj, code, task = random_case(int(seed))
    assert code == RECORDED[seed]["code"]
    report = compare_with_r(obj, task, H, engine="forecast")
    assert fault(report, gap(in_python(obj, task), RECORDED[seed]["answer"])) is None, report


def test_whole_numbers_with_gaps_reach_r_as_integers(r):
    task = dated("MS", n=60, x=pd.array([1, None, 3, 4, 2, 2] * 10, "Int64"))
    compare_with_r(po("imputemean"), task, engine="forecast").assert_ok()


def test_differences_are_allowed_by_name(r):
    case = direct(FOURIER >> LM, 1, 3), AIR
    assert compare_with_r(*case, allow_differences="fourier_restart").ok
    report = compare_with_r(*case, allow_differences=["daily_season"], allow_unchecked=True)
    with pytest.raises(AssertionError, match="KNOWN DIFFERENCE from R: 'fourier_restart'"):
        report.assert_ok()
    with pytest.raises(pf.InputError, match="Did you mean 'fourier_restart'"):
        compare_with_r(*case, allow_differences=["fourier_restar"])


def test_a_known_difference_hides_no_fault(r, monkeypatch):
    waves = pf.PipeOpFcstFourier._waves
    monkeypatch.setattr(pf.PipeOpFcstFourier, "_waves", lambda self, t: waves(self, t + 1))
    report = compare_with_r(direct(FOURIER >> LM, 1, 3), AIR, allow_differences=True)
    assert (report.ok, report.verdict, report.first_divergence) == (False, "differs", "fcst.fourier")


def test_the_command_has_a_flag(r):
    command = ["compare", "airpassengers", "--graph", 'lrn("fcst.mean", quantile_response = 0.9)']
    assert (main(command), main([*command, "--allow-differences"])) == (1, 0)


def test_no_agreement_is_claimed_for_what_mlr3forecast_lacks(r):
    report = compare_with_r(recursive(po("fcst.targetboxcox") >> po("mean_lag") >> LM), AIR, h=2)
    assert (report.ok, report.engine) == (True, "forecast")
    assert "not with mlr3forecast: it has no 'mean_lag'" in " ".join(str(report).split())
    assert str(report).endswith("agree with our R scripts; mlr3forecast cannot run it.")


def test_the_hand_over_is_listed(r):
    notes = " ".join(compare_with_r(po("encode"), SHOPS).notes)
    assert 'freq = "month"' in notes
    assert "'shop' as factors" in notes
    stated = dated("MS", freq="month", shop=pd.Categorical(["a", "b"] * 72))
    assert compare_with_r(po("encode"), stated).notes == ()
    assert (
        "'size' as factors" in compare_with_r(po("encode"), stated.cbind({"size": ["s", "l"] * 72})).notes[0]
    )


def tuned(token):
    return pf.auto_tuner(
        pf.tnr("grid_search", resolution=2), lrn("fcst.random_walk", lag=token), pf.rsmp("fcst.holdout", n=-3)
    )


@pytest.mark.parametrize(
    ("name", "case", "neighbour"),
    [
        ("fourier_new_data", (as_learner(FOURIER >> LM), AIR), (recursive(FOURIER >> LM, 1), AIR)),
        ("target_operator_outputs", (DIFF, AIR), (around(lrn("fcst.mean"), DIFF), AIR)),
        ("imputed_extremes", (po("imputemedian"), DATES), (po("imputemedian"), BELTS)),
        (
            "imputed_extremes",
            (po("imputeoor"), dated("MS", x=np.arange(144) << 24)),
            (po("imputeoor"), BELTS),
        ),
        ("tuning_archive", (tuned(pf.to_tune(1, 9, logscale=True)), AIR), (tuned(pf.to_tune(1, 9)), AIR)),
    ],
)
def test_a_difference_outside_the_numbers_is_mentioned_where_it_applies(r, name, case, neighbour):
    mentions = [
        DIFFERENCES[name].reason in " ".join(compare_with_r(*each, h=3, engine="forecast").notes)
        for each in (case, neighbour)
    ]
    assert mentions == [True, False]


def test_differences_of_what_our_scripts_lack(mlr3):
    def over_k(token):
        learner = as_learner(po("fcst.fourier", K=token) >> LM)
        return pf.auto_tuner(pf.tnr("grid_search"), learner, pf.rsmp("fcst.holdout", n=-3))

    assert list(compare_with_r(over_k(pf.to_tune(1, 2)), AIR, h=3).differences) == ["untyped_range"]
    compare_with_r(over_k(pf.to_tune(pf.p_int(1, 2))), AIR, h=3).assert_ok()
    report = compare_with_r(around(recursive(lrn("regr.lm", predict_type="se"), 1), DIFF), AIR, h=3)
    assert list(report.differences) == ["errors_through_difference"]
    squared = lrn("fcst.tslm", formula="drivers ~ I(trend^2)")
    assert list(compare_with_r(squared, BELTS, h=3).differences) == ["formula_functions"]
    compare_with_r(squared, BELTS.clone().select([]), h=3).assert_ok()


def test_only_a_difference_that_no_object_shows_lacks_a_condition():
    lacking = {name for name, entry in DIFFERENCES.items() if entry.applies is None}
    assert lacking == {"refused"} | {name for name, e in DIFFERENCES.items() if e.effect is Effect.NO_OBJECT}


def test_regressors_are_in_the_order_of_r(r):
    learner = lrn("fcst.arima", order=[1, 0, 0], fixed=[np.nan, np.nan, np.nan, 0, np.nan])
    compare_with_r(learner, BELTS, h=3).assert_ok()
    compare_with_r(po("scale", affect_columns="kms") >> learner, BELTS, h=3).assert_ok()


def test_a_feature_that_mutate_overwrites_comes_last(mlr3):
    learner = lrn("fcst.arima", order=[1, 0, 0], fixed=[np.nan, np.nan, np.nan, 0, np.nan])
    compare_with_r(po("mutate", mutation={"kms": "~ kms / 1000"}) >> learner, BELTS, h=3).assert_ok()


def test_weights_reach_r(r):
    task = BELTS.clone().cbind({"w": np.arange(192.0) + 1}).set_col_roles("w", roles="weights_learner")
    compare_with_r(recursive(LM, 1), task, h=2).assert_ok()


@pytest.mark.parametrize(
    "learner", [lrn("regr.lm", predict_type="se"), lrn("fcst.tslm", formula="drivers ~ trend")]
)
def test_mlr3forecast_decides_what_our_scripts_lack(mlr3, learner):
    assert compare_with_r(learner, BELTS, h=2, engine="forecast").verdict == "not checked"
    compare_with_r(learner, BELTS, h=2).assert_ok()


def test_a_name_is_kept_out_of_the_formulas_of_mlr3(mlr3):
    task = as_task_fcst({'assign("hit", 1, globalenv())': AIR.truth(), "t": np.arange(144)}, order="t")
    assert compare_with_r(recursive(LM, 1), task, h=2).engine == "forecast"


def test_an_unlisted_refusal_is_quoted(mlr3, monkeypatch):
    monkeypatch.setattr("pyfcstops.r._bridge.hand_over.to_r", lambda obj: 'stop("not today")')
    report = compare_with_r(LAGS, AIR)
    assert (report.ok, list(report.differences)) == (False, ["refused"])
    assert "not today" in str(report)


def test_port_notes_come_from_the_registry():
    assert "fcst.fourier: Fourier terms in a direct forecaster" in port('po("fcst.fourier")')


def test_the_page_is_the_registry():
    assert differences_page.PAGE.read_text(encoding="utf-8") == differences_page.page()


WITH_GAP = as_task_fcst(
    {"t": np.arange(40), "y": np.r_[AIR.truth()[:20], np.nan, AIR.truth()[21:40]]}, "y", "t"
)
LINE = as_task_fcst({"t": np.arange(40), "y": np.arange(40.0)}, "y", "t")
TWO_SEASONS = {"seasonal_periods": [5, 9], "use_box_cox": False, "use_trend": False}


@pytest.mark.parametrize(
    ("name", "case", "neighbour"),
    [
        ("authors_package", (lrn("fcst.sma"), AIR), (lrn("fcst.mean"), AIR)),
        ("catch22_version", (po("fcst.catch22"), AIR), (po("fcst.tsfeats"), AIR)),
        ("random_members", (lrn("fcst.nnetar", repeats=1), AIR), (lrn("fcst.spline"), AIR)),
        ("features_of_noise", (po("fcst.tsfeats"), LINE), (po("fcst.tsfeats"), AIR)),
        ("bats_gaps", (lrn("fcst.bats"), WITH_GAP), (lrn("fcst.bats"), tsk("lynx"))),
        (
            "bats_several_seasons",
            (lrn("fcst.bats", **TWO_SEASONS), tsk("lynx")),
            (lrn("fcst.bats", **TWO_SEASONS, use_arma_errors=False), tsk("lynx")),
        ),
        (
            "holt_winters_season",
            (lrn("fcst.holt_winters", period=11.5), AIR),
            (lrn("fcst.holt_winters"), AIR),
        ),
    ],
)
def test_a_difference_applies_to_its_models_and_features_alone(r, name, case, neighbour):
    reports = [compare_with_r(*each, h=13, engine="forecast") for each in (case, neighbour)]
    assert [name in report.differences for report in reports] == [True, False]
