"""The contract of a measure."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from pyfcstops._checks._probe import HELD_OUT, Promise, close, cut, example, kept, quietly, sent_to_worker
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import by_rank, only_series
from pyfcstops.errors import InputTypeError
from pyfcstops.evaluation._measure import Measure, scores_by_series


def check_measure(measure: Measure) -> list[str]:
    """Check that a measure can be trusted in backtests and tuning, on made-up forecasts of three series.

    It must give a number, and for each series the score of that series alone. Rows without a truth must not
    count, `minimize` must point to the better forecast, the input must stay untouched and pickles must work.

    Returns
    -------
    list of str
        The promises that were checked. A `CheckError` names the first that is broken.

    Examples
    --------
    >>> from pyfcstops import msr
    >>> check_measure(msr("fcst.mase"))[:2]
    ['the input is untouched', 'the score is a number']
    """
    if not isinstance(measure, Measure):
        raise InputTypeError(f"check_measure takes a measure, not {type(measure).__name__}.")
    with quietly():
        probe = _Probe(measure)
        promises: list[Promise] = [
            ("the input is untouched", probe.keeps_input, "Copy an array before writing to it."),
            ("the score is a number", probe.is_finite, "It is missing or infinite for positive forecasts."),
            (
                "it needs no more than its `predict_type`",
                probe.needs_no_more,
                'If it reads quantiles, set predict_type = "quantiles".',
            ),
            (
                "each series gets the score that it has alone",
                probe.separates_series,
                "Take every sum or mean through `groups`.",
            ),
            ("rows without a truth do not count", probe.skips_unknown, "Count rows with `groups.count`."),
            ("pickles work", probe.pickles, "Keep no open file, connection or generator."),
        ]
        if measure.minimize is not None:
            hint = "Set it to False if more is better, or to None if neither is."
            promises.append(("`minimize` points to the better forecast", probe.ranks, hint))
        return kept(measure.id, promises)


class _Probe:
    def __init__(self, measure: Measure) -> None:
        self.measure, self.task = measure, example()
        self.training, self.test = cut(self.task, 2 * HELD_OUT)
        self.prediction = self.predicted(error=0.3)
        self.before = self.prediction.to_frame()
        self.expected = self.score(self.prediction)

    def predicted(self, error: float) -> PredictionFcst:
        """A forecast that is off by about this share of the truth, with bands to match."""
        alpha = getattr(self.measure, "alpha", None)
        limits = (alpha / 2, 1 - alpha / 2) if isinstance(alpha, float) and 0 < alpha < 1 else ()
        probs = sorted({round(p, 10) for p in (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, *limits)})
        truth = self.test.panel.y
        response, se = truth * np.exp(np.random.default_rng(0).normal(0, error, len(truth))), truth * error
        quantiles = response[:, None] + se[:, None] * [NormalDist().inv_cdf(prob) for prob in probs]
        return PredictionFcst.for_task(self.test, response, probs=probs, quantiles=quantiles, se=se)

    def score(self, prediction: PredictionFcst, measure: Measure | None = None) -> float:
        return (measure or self.measure).score(prediction, self.task, self.training.row_ids)

    def keeps_input(self) -> bool:
        return self.prediction.to_frame().equals(self.before) and self.task.view().equals(example().view())

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.expected))

    def needs_no_more(self) -> bool:
        if self.measure.predict_type == "quantiles":
            return True
        try:
            return close(
                self.score(PredictionFcst.for_task(self.test, self.prediction.response)), self.expected
            )
        except Exception:
            return False

    def separates_series(self) -> bool:
        numbers = np.arange(self.task.n_series)
        parts = (
            self.prediction.clone().filter(only_series(self.test, numbers == i).row_ids) for i in numbers
        )
        return close(
            scores_by_series(self.measure, self.prediction, self.training), list(map(self.score, parts))
        )

    def skips_unknown(self) -> bool:
        known, partly = by_rank(self.test, 0, HELD_OUT).row_ids, self.prediction.clone()
        partly.truth[~np.isin(partly.row_ids, known)] = np.nan
        return close(self.score(partly), self.score(self.prediction.clone().filter(known)))

    def pickles(self) -> bool:
        restored = sent_to_worker(self.measure)
        return restored is not None and close(self.score(self.prediction, restored), self.expected)

    def ranks(self) -> bool:
        better = self.score(self.predicted(error=0.001))
        return better < self.expected if self.measure.minimize else better > self.expected
