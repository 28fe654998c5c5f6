"""The contract of a learner."""

from __future__ import annotations

import contextlib
import copy
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from pyfcstops._checks._probe import (
    HELD_OUT,
    Promise,
    altered,
    close,
    cut,
    example,
    kept,
    quietly,
    sent_to_worker,
    with_targets_at,
)
from pyfcstops._saving import load, save
from pyfcstops.data._as_task import check_task
from pyfcstops.data._subsets import by_rank, common_rows, only_series
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError
from pyfcstops.evaluation import AutoTuner
from pyfcstops.graph._trainable import untrained
from pyfcstops.learners import DirectForecaster, GraphLearner, Learner, LearnerRegr
from pyfcstops.learners._one_series import LearnerFcst, NoFittedValuesError

_PROBS = (0.01, 0.3, 0.5, 0.99)


def check_learner(learner: Learner, task: TaskFcst | None = None) -> list[str]:
    """Check that a learner can be trusted to forecast. The learner is not changed.

    Every row must get a forecast, which is the same however the rows are asked for and does not read their
    targets. Quantiles must ascend and lie around it. `update` must move the origin on, and fitted values
    must be forecasts. The input must stay untouched, clones must be independent, and pickles and saved files must work.

    Parameters
    ----------
    learner : Learner
    task : TaskFcst, optional
        The data to check on. By default that of `check_pipeop`, or one series of it if the learner takes no
        more, and without the features if it refuses them.

    Returns
    -------
    list of str
        The promises that were checked. A `CheckError` names the first that is broken.

    Examples
    --------
    >>> from pyfcstops import lrn
    >>> check_learner(lrn("fcst.snaive"))[:2]
    ['the input is untouched', 'every row gets a forecast']
    """
    if not isinstance(learner, Learner):
        raise InputTypeError(f"check_learner takes a learner, not {type(learner).__name__}.")
    with quietly():
        probe = _on_example(learner) if task is None else _Probe(learner, check_task(task, "check_learner"))
        promises: list[Promise] = [
            ("the input is untouched", probe.keeps_input, "Copy an array before writing to it."),
            ("every row gets a forecast", probe.forecasts, "Some are missing or infinite."),
            ("the same call gives the same forecast", probe.repeats, "Seed random draws anew in each call."),
            (
                "a forecast does not read the targets that it predicts",
                probe.is_causal,
                "If it reads those of earlier rows, give it the traits reads_past and sees_targets.",
            ),
            (
                "a row's forecast does not depend on which other rows are asked for",
                probe.is_consistent,
                "Place the rows with panel.steps_after, find their series with panel.per_row, and draw any random "
                "numbers step by step.",
            ),
            (
                "quantiles ascend and lie around the forecast",
                probe.has_quantiles,
                "They must be on the scale of the target, in the order of `probs`.",
            ),
            (
                "update moves the origin on, and changes no copy",
                probe.updates,
                "`_update` or `_extend` must return a new model that has seen the new rows.",
            ),
            (
                "fitted values are one-step forecasts",
                probe.has_honest_fitted_values,
                "They must not be the observations themselves.",
            ),
            (
                "clones are independent",
                probe.clones,
                "Keep what is learned in the state, and not on the class.",
            ),
            ("pickles and saved files work", probe.saves, "Keep no open file, connection or generator."),
        ]
        return kept(learner.id, promises)


def _on_example(learner: Learner) -> _Probe:
    panel, errors = example(learner.lookback), []
    single = only_series(panel, np.arange(panel.n_series) == 0)
    for task in (panel, single, single.clone().select([])):
        try:
            return _Probe(learner, task)
        except InputError as error:
            errors.append(error)
    raise errors[1]


class _Probe:
    def __init__(self, learner: Learner, task: TaskFcst) -> None:
        self.task, self.before = task, task.view()
        self.h = HELD_OUT
        if isinstance(learner, DirectForecaster):
            self.h = min(int(np.max(learner.horizons)), HELD_OUT)
        self.early, later = cut(task, 2 * self.h)
        self.late, self.next = by_rank(later, 0, self.h), by_rank(later, self.h, 2 * self.h)
        self.fit = untrained(learner).train(self.early)
        self.first = self.predict(self.late)

    def predict(self, task: TaskFcst, fit: Learner | None = None) -> np.ndarray:
        """One row a series, one column a step."""
        return (fit or self.fit).predict(task).response.reshape(task.n_series, -1)

    def keeps_input(self) -> bool:
        return self.task.view().equals(self.before)

    def is_complete(self, forecast: np.ndarray) -> bool:
        """Missing data may leave a forecast missing."""
        return bool(np.isfinite(forecast).all() or self.before.isna().any(axis=None))

    def forecasts(self) -> bool:
        return self.is_complete(self.first) and not np.isnan(self.first).all()

    def repeats(self) -> bool:
        return close(self.predict(self.late), self.first)

    def is_causal(self) -> bool:
        steps = (
            1 if self.fit.traits.sees_targets else self.h
        )  # such a learner predicts each row one step ahead
        return close(self.predict(altered(self.late, self.late))[:, :steps], self.first[:, :steps])

    def is_consistent(self) -> bool:
        is_last = np.arange(self.task.n_series) == self.task.n_series - 1
        return (
            close(self.fit.predict_newdata(self.late.view()).response, self.first.ravel())
            and close(self.predict(by_rank(self.late, 0, 1)), self.first[:, :1])
            and close(self.predict(by_rank(self.late, self.h - 1, self.h)), self.first[:, -1:])
            and close(self.predict(only_series(self.late, is_last)), self.first[is_last])
        )

    def has_quantiles(self) -> bool:
        learner = untrained(self.fit)
        learner.param_set.set_values(predict_type="quantiles", quantiles=_PROBS, quantile_response=None)
        prediction = learner.train(self.early).predict(self.late)
        quantiles = np.asarray(prediction.quantiles)
        around = np.column_stack([quantiles[:, 0], prediction.response, quantiles[:, -1]])
        slack = 1e-9 * np.abs(prediction.response)[:, None]
        return self.is_complete(quantiles) and not any(
            (np.diff(table) < -slack).any() for table in (quantiles, around)
        )

    def updates(self) -> bool:
        at_once, by_row = copy.copy(self.fit).update(self.late), self.fit.clone()
        for step in range(self.h):
            by_row.update(by_rank(self.late, step, step + 1))
        later = self.predict(self.next, at_once)
        # A model that ignores the new rows repeats its first forecast, where it should have gone on.
        is_stale = close(later, self.first) and not close(
            self.first, self.first[:, :1].repeat(self.h, axis=1)
        )
        if is_stale:
            is_stale = not close(later, self.predict(self.next))
        return (
            self.is_complete(later)
            and not is_stale
            and self.follows_the_last_value()
            and close(self.predict(self.next, by_row), later, rtol=1e-6)
            and close(self.predict(self.late), self.first)
        )

    def follows_the_last_value(self) -> bool:
        """Where training again would pass most of a jump in the last target on, `update` must pass on some."""
        if self.fit.traits.uses_features and isinstance(self.fit, LearnerRegr | GraphLearner | AutoTuner):
            return True  # a flexible regression can do the first by chance
        known, last = cut(self.task, self.h)[0], cut(self.late, 1)[1]
        jumped = with_targets_at(self.task, last, last.panel.y + (jump := np.nanstd(self.task.panel.y)))

        def moves(fitted_to: Callable[[TaskFcst], Learner]) -> np.ndarray:
            before, after = (self.predict(self.next, fitted_to(task))[:, 0] for task in (self.task, jumped))
            return np.asarray(np.abs(after - before))

        retrained = moves(lambda task: untrained(self.fit).train(common_rows(task, known)))
        updated = moves(lambda task: copy.copy(self.fit).update(common_rows(task, self.late)))
        return not ((retrained > jump / 2) & (updated == 0)).any()

    def has_honest_fitted_values(self) -> bool:
        if not isinstance(self.fit, LearnerFcst):
            return True
        for fit, rows in (
            (self.fit, cut(self.early, self.h)[1]),
            (copy.copy(self.fit).update(self.late), self.late),
        ):
            (fit := copy.copy(fit)).predict_type = "response"
            with contextlib.suppress(NoFittedValuesError):
                if close(fit.predict(rows).response, rows.panel.y) and np.ptp(rows.panel.y):
                    return False
        return True

    def clones(self) -> bool:
        clone = self.fit.clone()
        same = close(self.predict(self.late, clone), self.first)
        clone.train(altered(self.early, self.early))
        return same and close(self.predict(self.late), self.first)

    def saves(self) -> bool:
        if (sent := sent_to_worker(self.fit)) is None:
            return False
        with tempfile.TemporaryDirectory() as folder:
            save(self.fit, path := Path(folder, "learner.fcst"))
            return all(
                close(self.predict(self.late, fit), self.first) for fit in (sent, load(path, trusted=True))
            )
