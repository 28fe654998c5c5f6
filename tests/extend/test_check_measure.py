import numpy as np
import pytest

import pyfcstops as pf
from pyfcstops import CheckError, msr
from pyfcstops.extend import Measure, check_measure


@pytest.mark.parametrize("measure", [*map(msr, pf.mlr_measures), msr("fcst.msis", alpha=0.3)], ids=repr)
def test_every_measure_keeps_the_contract(measure):
    assert "pickles work" in check_measure(measure)


class Honest(Measure):
    def _scores(self, prediction, groups, training):
        return groups.mean(np.abs(prediction.truth - prediction.response))


class Backwards(Honest):
    minimize = False


class CountsUnknownRows(Measure):
    def _scores(self, prediction, groups, training):
        return groups.sum(np.abs(prediction.truth - prediction.response)) / np.diff(groups.offsets)


class ScalesByAllSeries(Honest):
    def _scores(self, prediction, groups, training):
        return super()._scores(prediction, groups, training) / np.nanmean(prediction.truth)


class Overwrites(Measure):
    def _scores(self, prediction, groups, training):
        prediction.response -= prediction.truth
        return groups.mean(prediction.response**2)


class HidesItsQuantiles(Measure):
    def _scores(self, prediction, groups, training):
        return groups.mean(np.abs(prediction.truth - prediction.quantiles["q0.5"].to_numpy()))


class Undefined(Measure):
    def _scores(self, prediction, groups, training):
        return groups.mean(np.log(-prediction.truth))


@pytest.mark.parametrize(
    ("measure", "promise"),
    [
        (Overwrites(), "untouched"),
        (Undefined(), "is a number"),
        (HidesItsQuantiles(), "predict_type"),
        (ScalesByAllSeries(), "alone"),
        (CountsUnknownRows(), "without a truth"),
        (Backwards(), "minimize"),
    ],
    ids=lambda value: getattr(value, "id", ""),
)
def test_a_broken_promise_is_named(measure, promise):
    with pytest.raises(CheckError, match=promise):
        check_measure(measure)


def test_a_measure_that_ignores_the_groups_is_refused():
    class OneNumber(Measure):
        def _scores(self, prediction, groups, training):
            return np.nanmean(np.abs(prediction.truth - prediction.response))

    with pytest.raises(pf.InputError, match="one score for each of the 3 group"):
        check_measure(OneNumber())


def test_any_statistic_and_the_training_data():
    class RelativeMedian(Measure):
        def _scores(self, prediction, groups, training):
            return (
                groups.apply(np.median, np.abs(prediction.truth - prediction.response))
                / training.panel.y.max()
            )

    task = pf.tsk("lynx")
    prediction = pf.PredictionFcst.for_task(
        task.clone().filter([3, 4, 5]), task.truth([3, 4, 5]) + np.array([1, -5, 90])
    )
    assert RelativeMedian().score(prediction, task) == 5 / 321
    with pytest.raises(pf.InputError, match="Pass `task=`"):
        RelativeMedian().score(prediction)
