"""Calls as they come from R scripts. The numbers are mlr3's, in the versions of r_reference/README.md."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import InputError, PredictionFcst, lrn, po, tsk
from pyfcstops.extend import PipeOpTaskPreproc

SHOPS = pf.as_task_fcst(
    pd.DataFrame(
        {"id": list("aaaaaabbbbbb"), "t": [*range(6)] * 2, "y": [1, 3, 2, 5, 4, 6, 50, 40, 70, 60, 90, 80]}
    ),
    "y",
    "t",
    "id",
)


def made_elsewhere(task, row_ids, response):
    return PredictionFcst(row_ids=row_ids, truth=task.truth(row_ids), response=response)


@pytest.mark.parametrize("train_set", [None, [1, 2, 3, 7, 8, 9]])
def test_forecasts_made_elsewhere_are_scored_series_by_series(train_set):
    prediction = made_elsewhere(SHOPS, [4, 5, 6, 10, 11, 12], [4, 6, 7, 65, 80, 95])
    weighted = SHOPS.clone().cbind({"w": range(12)}).set_col_roles("w", roles="weights_measure")
    for task in (SHOPS, weighted):
        scores = prediction.score(["fcst.mda", "fcst.acf1", "fcst.mase"], task, train_set)
        assert_allclose(scores, [0.5, -0.471177944862, 0.694444444444])


def test_forecasts_made_elsewhere_find_their_dates_in_the_task():
    task = tsk("airpassengers")
    prediction = made_elsewhere(task, range(121, 127), [350, 360, 380, 400, 410, 450])
    assert_allclose(pf.msr("fcst.mase").score(prediction, task), 0.52495139339)
    with pytest.raises(InputError, match="must be rows of `task`"):
        PredictionFcst(row_ids=[500], truth=[1], response=[1]).score("fcst.mase", task)


def test_a_prediction_takes_the_median_as_its_response_and_lists_its_gaps():
    prediction = PredictionFcst(
        row_ids=[4, 7], truth=[1, 2], probs=[0.1, 0.5], quantiles=[[0, 3], [0, np.nan]]
    )
    assert prediction.response[0] == 3
    assert prediction.missing.tolist() == [7]


def with_weights(weights):
    frame = pd.DataFrame({"t": range(8), "y": [3, 9, 1, 4, 7, 4, 12, 6], "w": weights})
    return pf.as_task_fcst(frame, "y", "t").set_col_roles("w", roles="weights_learner")


@pytest.mark.parametrize(
    ("weights", "plain", "robust"),
    [
        ([1, 2, 0.5, 3, 0, 1.5, 2, 4], [6.25, 3.36005485849], [6, 2.9652]),
        ([1, 1, 1, 2, 1, 1, 1, 2], [5.6, 3.24216407774], [5.33333333333, 2.2239]),
        ([2, 1, 1, 1, 3, 1, 2, 1], [6.25, 3.63385718387], [6.75, 4.07715]),
        ([2] * 8, [5.75, 3.53553390593], [5, 2.9652]),
    ],
)
def test_featureless_weights_its_centre_and_spread(weights, plain, robust):
    for is_robust, expected in ((False, plain), (True, robust)):
        learner = lrn("regr.featureless", robust=is_robust, predict_type="se").train(with_weights(weights))
        prediction = pf.forecast(learner, h=1)
        assert_allclose([*prediction.response, *prediction.se], expected)


def test_featureless_does_not_pass_off_unweighted_quantiles():
    learner = lrn("regr.featureless", quantiles=0.9).train(with_weights(range(8)))
    with pytest.raises(InputError, match="no quantiles with unequal weights"):
        pf.forecast(learner, h=1)


def test_selected_features_are_those_that_a_tree_splits_on():
    task = tsk("airpassengers").cbind({"flat": np.zeros(144)})
    assert pf.recursive_forecaster(lrn("regr.rpart"), 12).train(task).selected_features() == [
        "passengers_lag_12"
    ]
    by_horizon = pf.direct_forecaster(lrn("regr.rpart"), 12, 2).train(task).selected_features()
    assert {name: len(features) for name, features in by_horizon.items()} == {"h1": 1, "h2": 1}


def test_short_ways_to_name_operators():
    assert [op.id for op in pf.pos("scale") + pf.pos({"as_is": "nop"})] == ["scale", "as_is"]
    with pytest.raises(InputError, match=r'Use ppl\("targettrafo"\)'):
        po("targettrafo")


def test_a_split_is_indexed_by_label():
    parts = po("fcst.splitkey").train(SHOPS)
    assert list(parts["b"].truth()) == [50, 40, 70, 60, 90, 80]
    with pytest.raises(InputError, match="Unknown series 'c'"):
        parts["c"]


def test_colapply_numbers_the_columns_of_a_matrix():
    op = po("colapply", applicator=lambda x: np.column_stack([x, -x]), affect_columns="kms")
    assert op.train(tsk("seatbelts")).data().loc[1, ["kms.V1", "kms.V2"]].tolist() == [9059, -9059]


def test_a_subclass_that_skips_the_base_constructor_is_told_so():
    class Mine(PipeOpTaskPreproc):
        def __init__(self):
            self.size = 2

    with pytest.raises(pf.InputTypeError, match=r"Mine.__init__ must call super\(\).__init__\(\)"):
        Mine().train(SHOPS)
