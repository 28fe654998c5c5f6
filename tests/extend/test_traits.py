import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import InputError, as_learner, forecast, lrn, po, ppl, tsk
from pyfcstops.extend import LearnerFcst, PipeOpTargetTrafo

BELTS, LM = tsk("seatbelts"), lrn("regr.lm")
TRAIN, TEST = range(1, 181), range(181, 185)
FUTURE = BELTS.view(TEST)
ignore_fallback = pytest.mark.filterwarnings("ignore:.*the fallback took over")


def cannot_train(**params):
    return lrn("fcst.random_walk", lag=500, **params)


def true_ones(obj):
    return {name for name, value in vars(obj.traits).items() if value}


def test_they_combine():
    lagged = po("fcst.targetboxcox", biasadj=True) >> po("fcst.lags") >> lrn("fcst.mean")
    assert true_ones(lagged) == {
        "uses_features",
        "reads_past",
        "sees_targets",
        "has_quantiles",
        "needs_variance",
    }
    assert true_ones(as_learner(lagged)) == {"uses_features", "reads_past", "sees_targets"}
    assert true_ones(pf.recursive_forecaster(lagged)) == {"uses_features"}
    assert true_ones(lrn("fcst.mean", fallback=LM)) == {"uses_features"}
    tuner = pf.auto_tuner(pf.tnr("grid"), po("fcst.lags", lags=pf.to_tune(1, 2)) >> LM, pf.rsmp("fcst.cv"))
    assert true_ones(tuner) == {"uses_features", "reads_past", "sees_targets", "has_quantiles"}


def test_training_settles_them():
    op = po("mean_lag", cols="kms")
    assert op.traits.sees_targets
    op.train(BELTS)
    assert true_ones(op) == {"uses_features", "reads_past", "has_quantiles"}


def test_a_misspelt_trait_is_named():
    with pytest.raises(InputError, match="Did you mean 'has_quantiles'"):
        LM.traits.replace(has_quantile=True)


@ignore_fallback
@pytest.mark.parametrize("wrap", [lambda x: x, lambda x: as_learner(po("nop") >> x)])
def test_a_fallback_gets_the_features_that_the_learner_does_not_use(wrap):
    rescued, expected = wrap(cannot_train(fallback=LM)).train(BELTS, TRAIN), LM.clone().train(BELTS, TRAIN)
    assert_allclose(rescued.predict(BELTS, TEST).response, expected.predict(BELTS, TEST).response)
    assert_allclose(forecast(rescued, h=4, newdata=FUTURE).response, expected.predict(BELTS, TEST).response)
    with pytest.raises(InputError, match="needs future values of 'kms'"):
        forecast(rescued, h=4)


@pytest.mark.parametrize(
    "learner",
    [
        lrn("fcst.mean", fallback=LM),
        lrn("fcst.mean", fallback=lrn("fcst.arima")),
        as_learner(po("fcst.targetscale") >> ppl("branch", {"mean": lrn("fcst.mean"), "lm": LM})),
        as_learner(po("fcst.targetdiff") >> ppl("branch", [lrn("fcst.mean"), po("fcst.lags") >> LM])),
    ],
    ids=["fallback", "arima fallback", "branch", "branch with history"],
)
def test_what_does_not_predict_needs_no_future_regressors(learner):
    task = BELTS.clone().cbind({"kind": ["u", "v"] * 96})
    learner, plain = learner.clone().train(task, TRAIN), learner.clone().train(task.clone().select([]), TRAIN)
    assert_allclose(forecast(learner, h=2).response, forecast(plain, h=2).response)
    assert_allclose(learner.predict(task.select([]), TEST).response, plain.predict(task, TEST).response)
    new = FUTURE[["month", "drivers"]]
    assert_allclose(forecast(learner.update(new), h=2).response, forecast(plain.update(new), h=2).response)


def test_a_branch_that_is_not_selected_takes_no_part_within_a_split():
    paths = ppl("branch", [lrn("fcst.snaive"), po("fcst.lags") >> LM])
    learner = as_learner(ppl("fcst.local", paths)).train(tsk("lungdeaths"))
    assert true_ones(learner) == {"has_quantiles"}
    assert list(learner.native_model) == ["female", "male"]
    assert_allclose(forecast(learner, h=1).response, tsk("lungdeaths").truth([61, 133]))


@ignore_fallback
def test_a_fallback_that_steps_in_at_prediction_gets_the_regressors_that_were_given():
    class Fails(LearnerFcst):
        def _fit(self, y, period, xreg):
            assert xreg is None

        def _forecast(self, h, probs, xreg):
            raise ValueError("no forecast")

    learner, expected = Fails(fallback=LM).train(BELTS, TRAIN), LM.clone().train(BELTS, TRAIN)
    assert_allclose(forecast(learner, h=4, newdata=FUTURE).response, expected.predict(BELTS, TEST).response)


class PerKilometre(PipeOpTargetTrafo):
    def _forward(self, task):
        return task.panel.y / task.panel.column("kms")

    def _backward(self, prediction, task):
        return prediction.map_values(lambda y: y * task.panel.column("kms"), linear=True)


class Root(PipeOpTargetTrafo):
    def _forward(self, task):
        return np.sqrt(task.panel.y)

    def _backward(self, prediction, task):
        return prediction.map_values(np.square)


def test_a_target_operator_can_read_a_feature_whatever_learner_follows():
    learner, frame = as_learner(PerKilometre() >> lrn("fcst.snaive")).train(BELTS, TRAIN), BELTS.view()
    expected = (frame["drivers"] / frame["kms"]).shift(12) * frame["kms"]
    assert_allclose(forecast(learner, h=4, newdata=FUTURE).response, expected.loc[TEST])
    with pytest.raises(InputError, match="needs future values"):
        forecast(learner, h=4)
    pf.check_pipeop(PerKilometre(), BELTS)


def test_one_that_reads_none_needs_none():
    learner = as_learner(Root() >> lrn("fcst.snaive")).train(BELTS)
    assert_allclose(forecast(learner, h=12).response, BELTS.truth()[-12:])


@pytest.mark.parametrize(
    "bare", [po("nop") >> cannot_train(fallback=lrn("fcst.mean")), po(cannot_train(fallback=LM))]
)
def test_a_fallback_warns_outside_a_learner_too(bare):
    with pytest.warns(pf.PyfcstopsWarning, match="the fallback took over") as caught:
        bare.train(BELTS)
    assert len(caught) == 1
    bare.predict(BELTS)
