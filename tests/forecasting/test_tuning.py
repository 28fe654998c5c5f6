"""Terminators, search spaces and `tune`. The golden suite `tuning` compares their numbers with R's."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyfcstops as pf
from pyfcstops import (
    InputError,
    InputTypeError,
    auto_tuner,
    lrn,
    p_dbl,
    p_fct,
    p_int,
    p_lgl,
    ps,
    rsmp,
    tnr,
    to_tune,
    trm,
    tsk,
    tune,
)

TASK, HOLDOUT = tsk("usaccdeaths"), rsmp("fcst.holdout", n=-12)
WALK, LAGS = lrn("fcst.random_walk"), ps(lag=p_int(1, 12))


def search(tuner="grid", learner=WALK, search_space=LAGS, resampling=HOLDOUT, **options):
    tuner = tnr(tuner) if isinstance(tuner, str) else tuner
    return tune(tuner, TASK, learner, resampling, search_space=search_space, **options)


@pytest.mark.parametrize("tuner", ["grid", "random", "tpe"])
def test_the_shorthand_is_the_terminator_and_auto_tuner_runs_the_same_search(tuner):
    tuned = auto_tuner(tnr(tuner), WALK, HOLDOUT, terminator=trm("evals", n_evals=4), search_space=LAGS)
    archive = search(tuner, term_evals=4).archive
    assert len(archive) == 4
    assert archive.equals(tuned.train(TASK).archive)


def test_no_time_allows_one_setting():
    assert len(search(terminator=trm("run_time", secs=0)).archive) == 1
    assert len(search(term_time=0, term_evals=5).archive) == 1


def test_random_draws_on_a_log_scale_stay_whole_and_within_bounds():
    lags = search("random", search_space=ps(lag=p_int(2, 5, logscale=True)), term_evals=25).archive["lag"]
    assert lags.dtype.kind == "i"
    assert set(lags) == {2, 3, 4, 5}


def test_the_result_sets_up_the_learner_which_is_left_as_it_was():
    learner = pf.as_learner(pf.po("fcst.fourier", K=to_tune(1, 2), period=12) >> lrn("regr.lm"))
    instance = search(learner=learner, search_space=None, resampling=HOLDOUT.clone().instantiate(TASK))
    assert "to_tune" in repr(learner.param_set)
    assert instance.result_learner_param_vals == {"fcst.fourier.period": 12} | instance.result_x_domain
    assert list(instance.result) == ["fcst.fourier.K", "regr.mse"]
    learner.param_set.set_values(instance.result_learner_param_vals)
    assert pf.resample(TASK, learner, HOLDOUT).aggregate().iloc[0] == instance.result_y["regr.mse"]


def test_a_setting_that_fails_does_not_meet_a_level():
    with pytest.warns(pf.PyfcstopsWarning, match="2 of 3 settings failed"):
        instance = search(
            search_space=ps(lag=p_fct([500, 1, 600])), terminator=trm("perf_reached", level=1e9)
        )
    assert instance.result_x_domain == {"lag": 1}


def test_a_tuner_reaches_the_learner_inside():
    trees = pf.recursive_forecaster(lrn("regr.rpart"), lags=to_tune([[5, 12]]))
    tuned = auto_tuner(tnr("grid"), trees, HOLDOUT)
    assert not tuned.base_learner().is_trained
    with pytest.raises(pf.NotTrainedError):
        tuned.importance()
    assert tuned.train(TASK).base_learner().is_trained
    assert tuned.importance().index[0] == "deaths_lag_12"


def test_tuners_and_results_load_without_trust(tmp_path):
    rule = trm("combo", [trm("evals", n_evals=3), trm("stagnation")])
    space = ps(lag=p_fct([1, 12]), lambda_=p_dbl(-3, 0, trafo=np.exp))
    by_token = lrn("fcst.random_walk", lag=to_tune(p_int(1, 12, logscale=True)), drift=to_tune(p_lgl()))
    for tuned in (
        auto_tuner(
            tnr("grid", param_resolutions={"lambda": 2}), WALK, HOLDOUT, None, None, None, rule, space
        ),
        auto_tuner(tnr("grid"), by_token, HOLDOUT, terminator=rule),
    ):
        pf.save(tuned.train(TASK), tmp_path / "file")
        loaded = pf.load(tmp_path / "file")
        assert repr(loaded) == repr(tuned)
        assert_array_equal(pf.forecast(loaded).response, pf.forecast(tuned).response)
        assert loaded.train(TASK).archive.equals(tuned.archive)
    pf.save(instance := search(term_evals=2), tmp_path / "file")
    assert pf.load(tmp_path / "file").archive.equals(instance.archive)


def test_a_trafo_of_ones_own_needs_trust(tmp_path):
    pf.save(ps(lag=p_int(1, 2, trafo=lambda x: 12 * x)), tmp_path / "file")
    with pytest.raises(InputError, match="trusted=True"):
        pf.load(tmp_path / "file")
    space = pf.load(tmp_path / "file", trusted=True)
    assert search(search_space=space).archive["lag"].tolist() == [12, 24]


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: p_int(1.5, 3), "`lower` must be a whole number"),
        (lambda: p_dbl(2, 1), "lower <= upper"),
        (lambda: p_dbl(0, 1, logscale=True), "`lower` above 0"),
        (lambda: p_dbl(1, 2, logscale=True, trafo=np.exp), "either"),
        (lambda: p_lgl(trafo="exp"), "must be a function"),
        (lambda: p_fct([]), "one or more"),
        (lambda: to_tune(p_int(1, 2), logscale=True), "Give it all to p_int"),
        (lambda: lrn("fcst.random_walk", lag=to_tune(p_int(0, 2))), "`lag` must be"),
        (lambda: ps(lag=to_tune(1, 2)), "`lag` must be a p_int"),
        (lambda: ps(), "one or more"),
        (lambda: trm("combo", ["evals"]), "a terminator such as"),
        (lambda: search(search_space=ps(lags=p_int(1, 2))), "'lag'"),
        (lambda: search(search_space=ps(lag=p_dbl(1, 2))), "whole numbers"),
        (lambda: search(search_space={"lag": p_int(1, 2)}), "a search space such as"),
        (lambda: search(learner=lrn("fcst.random_walk", drift=to_tune())), "either that or"),
        (lambda: search(tnr("grid", param_resolutions={"drift": 2})), "param_resolutions"),
        (lambda: search(measures=["regr.mse", "regr.mae"]), "one measure"),
        (lambda: search(terminator=trm("evals", n_evals=0)), "no setting"),
        (lambda: search("random", terminator=trm("combo", pf.trms(["evals", "none"]), any=False)), "never"),
        (lambda: auto_tuner(tnr("grid"), WALK, HOLDOUT, None, 3, None, trm("none"), LAGS), "either"),
        (lambda: tune(tnr("grid"), WALK, TASK, HOLDOUT), "then a task"),
    ],
)
def test_mistakes_are_explained(act, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        act()
