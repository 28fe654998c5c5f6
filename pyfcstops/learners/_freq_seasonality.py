"""``fcst.freq_seasonality``: an operator that holds a model, and so lives beside the learners."""

from __future__ import annotations

import math
from typing import Any, ClassVar, Literal

import numpy as np

from pyfcstops.data._history import tail, window
from pyfcstops.data._rows import offsets_of, ranges
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import Choice, Flag, Int, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._past import PipeOpPast, rows_after
from pyfcstops.ops._preproc import require_columns
from pyfcstops.stats._checks import MAX_HARMONICS

_USEFUL_BELOW = 100  # an effect counts once the unknown start inflates its variance by less than this


class PipeOpFcstFreqSeasonality(PipeOpPast):
    """The seasonal effect that the earlier values predict, for a season whose shape drifts.

    The column is ``{target}_seasonal_{season_length}``. Each series gets a Kalman filter of a level, the
    harmonics of `models.FrequencySeasonality` and noise, with variances estimated in training. Training
    drops the first rows, which do not yet determine the season. A missing value teaches the filter nothing.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("fcst.freq_seasonality", n=3).train(tsk("usaccdeaths")).feature_names
    ['deaths_seasonal_12']
    """

    key: ClassVar[str] = "fcst.freq_seasonality"

    season_length: float | None = param(
        Real(2), default=None, doc="Rows per cycle; the task's period by default."
    )
    n: int | None = param(Int(1, MAX_HARMONICS), default=None, doc="Harmonics; all that fit by default.")
    innovations: bool = param(Flag(), default=True, doc="Let the season drift.")
    trend: Literal["level", "slope"] = param(
        Choice("level", "slope"), default="level", doc="Whether the drifting level has a slope too."
    )

    @property
    def lookback(self) -> float:
        return math.inf

    def _train(self, inputs: list[Any]) -> list[Any]:
        from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError
        from pyfcstops.models._structural._seasonal_filter import estimate_variances

        (task,) = inputs
        history, length = tail(task, task.nrow, task.target_names), self.season_length or task.period
        season = FrequencySeasonality(length, self.n, innovations=self.innovations)
        components = LevelTrend(order=1 if self.trend == "level" else 2) + season + MeasurementError()
        y, offsets = history._floats(task._target), history._grid.offsets
        self._state = {
            "history": history,
            "name": f"{task._target}_seasonal_{round(length)}",
            "components": components,
            "variances": estimate_variances(components, y, offsets),
        }
        effects = self._effects(y, offsets, self._state["variances"], task._context.delay)
        warmup = np.where(np.isnan(effects), np.diff(offsets).max(), task._rows.rank()).min()
        result = task._adding({self._state["name"]: effects})
        return [result._with(rows=rows_after(task, int(warmup), self.id))]

    def _transform(self, task: TaskFcst) -> TaskFcst:
        history, rows = self.state["history"], task._rows
        require_columns(task, history._columns)
        values, origin, begin = window(task, task._target, math.inf, history)
        run = np.searchsorted(rows.hull.series, rows.series)
        last = np.append(np.flatnonzero(np.diff(run)), len(run) - 1)
        sizes = (begin + rows.sizes - origin)[last]
        variances = self.state["variances"][history._grid.keys.require(task._grid.keys, rows.hull.series)]
        offsets = offsets_of(sizes)
        effects = self._effects(values[ranges(origin[last], sizes)], offsets, variances, task._context.delay)
        return task._adding({self.state["name"]: effects[ranges(offsets[run] + begin - origin, rows.sizes)]})

    def _effects(self, y: np.ndarray, offsets: np.ndarray, variances: np.ndarray, delay: int) -> np.ndarray:
        """Each value's effect, as predicted without the `delay` values just before it."""
        from pyfcstops.models._structural._seasonal_filter import predict_seasonal

        effects = predict_seasonal(self.state["components"], variances, y, offsets, delay, _USEFUL_BELOW)
        source = np.arange(len(y)) - delay
        return np.where(
            source >= np.repeat(offsets[:-1], np.diff(offsets)), effects[np.maximum(source, 0)], np.nan
        )
