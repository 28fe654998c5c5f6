import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import InputError, as_learner, as_task_fcst, forecast, lrn, po, ppl, tsk
from pyfcstops.extend import Forecast, Learner, LearnerFcst, LearnerRegr, PipeOpTaskPreproc, PredictionFcst

TWO = tsk("lynx").filter([1, 2])
NEGATED = po("targetmutate", trafo=np.negative, inverter=np.negative)


def prediction():
    return PredictionFcst.for_task(TWO, [2, 5], probs=[0.1, 0.9], quantiles=[[1, 3], [3, 7]], se=[1, 2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"response": [1, 2, 3]}, r"`response` has the shape \(3,\), but there are 2 rows"),
        ({"response": 1.0}, "`response` has the shape"),
        ({"se": [1]}, "`se` has the shape"),
        ({"probs": [0.1, 0.9], "quantiles": [[1, 2]]}, "2 rows and 2 probabilities"),
        ({"probs": [0.9, 0.1], "quantiles": np.ones((2, 2))}, "must ascend"),
        ({"probs": [0.5]}, "go together"),
        ({"quantiles": np.ones((2, 1))}, "go together"),
    ],
)
def test_every_length_is_checked(arguments, message):
    with pytest.raises(InputError, match=message):
        PredictionFcst.for_task(TWO, **{"response": [1, 2]} | arguments)


def test_a_linear_map_takes_everything_along():
    mapped = prediction().map_values(lambda y: 10 - y * [2, 3], linear=True)
    assert mapped.response.tolist() == [6, -5]
    assert mapped.quantiles.to_numpy().tolist() == [[4, 8], [-11, 1]]
    assert mapped.se.tolist() == [2, 6]


def test_another_map_leaves_the_variance_unknown():
    assert prediction().map_values(np.exp).se is None
    with pytest.raises(InputError, match="not linear"):
        prediction().map_values(np.sqrt, linear=True)


def test_a_map_that_turns_within_the_band_warns():
    with pytest.warns(pf.PyfcstopsWarning, match="rises and falls within the band of 1 row.*1821"):
        prediction().map_values(lambda y: (y - 2.2) ** 2)


@pytest.mark.parametrize("settings", [{"quantiles": 0.9}, {"quantiles": 0.9, "quantile_response": 0.9}])
def test_a_lone_quantile_through_a_decreasing_inverse_is_refused(settings):
    graph = NEGATED >> lrn("fcst.mean", **settings)
    graph.train(tsk("lynx").filter(range(1, 100)))
    with pytest.raises(InputError, match="symmetric"):
        graph.predict(tsk("lynx").filter([100]))


def test_a_decreasing_inverse_swaps_the_quantiles():
    plain, negated = (
        as_learner(x, quantiles=[0.1, 0.9]) for x in (lrn("fcst.mean"), NEGATED >> lrn("fcst.mean"))
    )
    assert_allclose(
        forecast(negated.train(tsk("lynx"))).quantiles, forecast(plain.train(tsk("lynx"))).quantiles
    )


class AddsATotal(PipeOpTaskPreproc):
    def _transform(self, task):
        rows = task.view()
        total = rows.groupby("month", as_index=False)["deaths"].sum(min_count=1).assign(sex="all")
        return as_task_fcst(pd.concat([rows, total]), "deaths", "month", "sex", freq="month")


class RenamesTheSeries(PipeOpTaskPreproc):
    def _transform(self, task):
        rows = task.view().replace({"sex": {"female": "women", "male": "men"}})
        return as_task_fcst(rows, "deaths", "month", "sex", freq="month")


@pytest.mark.parametrize("op", [AddsATotal(), RenamesTheSeries()], ids=repr)
@pytest.mark.parametrize("rest", [ppl("fcst.local", lrn("fcst.snaive")), po("fcst.lags") >> lrn("regr.lm")])
def test_an_operator_that_changes_the_series_is_refused_in_a_forecast(op, rest):
    learner = as_learner(op >> rest).train(tsk("lungdeaths"))
    with pytest.raises(InputError, match="hange the task beforehand"):
        forecast(learner, h=2)


class OneValue(LearnerRegr):
    def _fit(self, X, y, names):
        return y.mean()

    def _apply(self, X):
        return self.model


class OneStep(LearnerFcst):
    def _fit(self, y, period, xreg):
        return y[-1:]

    def _forecast(self, h, probs, xreg):
        return self.model


class NoSpread(OneStep):
    def _traits(self):
        return super()._traits().replace(has_quantiles=True)

    def _forecast(self, h, probs, xreg):
        return Forecast(self.model.repeat(h))


class BareArray(Learner):
    def _train(self, task):
        return {}

    def _predict(self, task, probs):
        return np.zeros(task.nrow)


@pytest.mark.parametrize(
    ("learner", "message"),
    [
        (OneValue(), "_apply gave 1 value"),
        (OneStep(), "_forecast must give 3 values"),
        (NoSpread(quantiles=0.9), "with `se` or `quantiles`"),
        (BareArray(), "PredictionFcst.for_task"),
    ],
    ids=lambda value: getattr(value, "id", ""),
)
def test_a_wrong_result_of_a_hook_is_named(learner, message):
    with pytest.raises(pf.PyfcstopsError, match=message):
        forecast(learner.train(tsk("lynx")), h=3)


def test_a_standard_error_that_is_passed_over_gets_a_warning():
    class WithoutTheTrait(OneStep):
        def _forecast(self, h, probs, xreg):
            return Forecast(self.model.repeat(h), se=np.ones(h))

    with pytest.warns(pf.PyfcstopsWarning, match="lacks the trait has_quantiles"):
        forecast(WithoutTheTrait(quantiles=0.9).train(tsk("lynx")), h=1)
