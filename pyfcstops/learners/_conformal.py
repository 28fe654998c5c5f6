"""Quantiles for learners that have none of their own, from their errors in a backtest."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from pyfcstops.data._assembly import with_spread
from pyfcstops.data._context import Context, with_context
from pyfcstops.data._history import with_history, without_targets
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import by_rank, series_sizes
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, PyfcstopsError, _warn

if TYPE_CHECKING:
    from pyfcstops.learners._learner import Learner

_ENOUGH_ERRORS = 3000  # per horizon, over all series
_FEWEST_ORIGINS, _MOST_ORIGINS = 8, 200
_REFIT_AFTER_GROWTH = 1.15
_POINT_FORECASTS = Context(probs=())


@dataclass(eq=False)
class Backtest:
    """The training data and the untrained learner. The backtest runs when a horizon is first asked for.

    The learner forecasts from rolling origins in the later half of the data. Its absolute errors, divided
    by each series' scale, are pooled over the series, and their quantiles at each horizon give the
    half-widths of symmetric intervals.
    """

    learner: Learner
    task: TaskFcst
    lookback: float
    _results: dict[int, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)

    def widen(
        self, prediction: PredictionFcst, steps: np.ndarray, probs: tuple[float, ...]
    ) -> PredictionFcst:
        """The prediction with quantiles and a standard error, for rows that are `steps` ahead."""
        horizon = int(steps.max())
        if horizon not in self._results:
            self._results[horizon] = self._scaled(self._errors(horizon))
        errors, scales = self._results[horizon]
        if (reach := errors.shape[2]) < horizon:
            _warn(
                f"The training data allows a backtest of only {reach} step(s). Beyond that, the intervals "
                "are taken to grow as the square root of the horizon."
            )
        scale = prediction.panel.per_row(self.task.panel.by_key(scales))
        within = np.minimum(steps, reach)
        scale = scale * np.sqrt(steps / within)
        coverages = np.abs(2 * np.array(probs) - 1)
        widths = np.array([_half_widths(errors[:, :, step], coverages) for step in range(reach)])
        quantiles = (
            prediction.response[:, None]
            + np.sign(np.array(probs) - 0.5) * widths[within - 1] * scale[:, None]
        )
        se = np.sqrt(np.nanmean(errors**2, axis=(0, 1)))[within - 1] * scale
        return with_spread(prediction, se, probs, quantiles)

    def _errors(self, horizon: int) -> np.ndarray:
        """Errors by origin, series and step; missing where a series is too short."""
        task, sizes = with_context(self.task, _POINT_FORECASTS), series_sizes(self.task)
        needed = (0 if math.isinf(self.lookback) else int(self.lookback)) + 2
        spare = np.minimum(np.maximum(sizes // 2, horizon + _FEWEST_ORIGINS), (sizes - needed) * 2 // 3)
        if (deepest := int(np.median(spare[spare > 0])) if (spare > 0).any() else 0) < 2:
            raise InputError("There are too few rows for the backtest that quantiles need.")
        horizon = min(horizon, deepest - 1)
        count = min(max(_ENOUGH_ERRORS // len(spare), _FEWEST_ORIGINS), _MOST_ORIGINS)
        held_out = np.arange(1, deepest + 1)
        if deepest > count:
            held_out = np.unique(
                np.linspace(horizon, min(deepest, horizon + 4 * count), count).astype(np.int64)
            )
        errors = np.full((len(held_out), len(spare), horizon), np.nan)
        fit, fitted_on, takes_part, origin = None, 0.0, spare > 0, sizes
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # training itself has said what there is to say
            for i, back in enumerate(held_out[::-1]):
                if fit is None or np.median(sizes) - back > fitted_on * _REFIT_AFTER_GROWTH:
                    takes_part, fitted_on = spare >= back, np.median(sizes) - back
                    origin = (sizes - back) * takes_part
                    fit = self._refit(by_rank(task, 0, origin))
                else:
                    earlier, origin = origin, (sizes - back) * takes_part
                    fit = fit._updated_copy(by_rank(task, earlier, origin))
                if fit is not None:
                    steps = min(back, horizon)
                    ahead = by_rank(task, origin, origin + steps * takes_part)
                    errors[i, takes_part, :steps] = _forecast_errors(fit, ahead).reshape(-1, steps)
        reach = np.logical_and.accumulate((~np.isnan(errors)).sum(axis=(0, 1)) >= 2).sum()
        if not reach:
            raise InputError(
                "The backtest that quantiles need gave no forecasts; the series may be too short."
            )
        return errors[:, :, :reach]

    def _refit(self, task: TaskFcst) -> Learner | None:
        try:
            return self.learner._trained_copy(task)
        except PyfcstopsError:  # too little data at this origin; a later one may do
            return None

    def _scaled(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The errors divided by each series' mean absolute change, and those scales."""
        offsets = self.task.panel.offsets
        changes = np.abs(np.diff(self.task.panel.y, prepend=np.nan))
        changes[offsets[:-1]] = np.nan
        counts = np.add.reduceat(~np.isnan(changes), offsets[:-1], dtype=np.int64)
        scales = np.add.reduceat(np.nan_to_num(changes), offsets[:-1]) / np.maximum(counts, 1)
        scales = np.where(scales > 0, scales, scales[scales > 0].min() if scales.any() else 1.0)
        return errors / scales[:, None], scales


def _forecast_errors(fit: Learner, task: TaskFcst) -> np.ndarray:
    blind = with_context(without_targets(with_history(fit._history, task)), _POINT_FORECASTS)
    return np.asarray(task.panel.y - fit._predict_or_fall_back(blind, ()).response)


def _half_widths(errors: np.ndarray, coverages: np.ndarray) -> np.ndarray:
    """The absolute error that a new one stays below with each probability; `errors` is origins by series."""
    from scipy.special import stdtrit

    sizes = np.sort(np.abs(errors[~np.isnan(errors)]))
    n = len(sizes)
    # Of n exchangeable errors, the k-th smallest exceeds the next with probability k / (n + 1).
    reachable = np.minimum(coverages, n / (n + 1))
    widths = np.interp(reachable * (n + 1), np.arange(n + 1), np.append(0, sizes))
    # Forecasts from neighbouring origins overlap, so their errors tell less than their number suggests.
    # Widen as Student's t does for that loss, and carry on along its tail where the errors run out.
    present = np.nan_to_num(errors)
    correlation = min(max((present[1:] * present[:-1]).sum() / max((present**2).sum(), 1e-300), 0), 0.99)
    independent = max(n * (1 - correlation**2) / (1 + correlation**2), 2)
    with np.errstate(invalid="ignore"):
        factor = stdtrit(independent, (1 + coverages) / 2) / stdtrit(n, (1 + reachable) / 2)
    return widths * np.nan_to_num(factor)
