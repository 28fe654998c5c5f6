"""``fcst.freq_seasonality``: an operator that holds a model, and so lives beside the learners."""

from __future__ import annotations

import math
from typing import Any, ClassVar, Literal

import numpy as np

from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import Choice, Flag, Int, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._past import Past, PipeOpPast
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

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError
        from pyfcstops.models._structural._seasonal_filter import estimate_variances

        panel, length = task.panel, self.season_length or task.period
        season = FrequencySeasonality(length, self.n, innovations=self.innovations)
        components = LevelTrend(order=1 if self.trend == "level" else 2) + season + MeasurementError()
        return {
            "name": f"{panel.target}_seasonal_{round(length)}",
            "components": components,
            "variances": estimate_variances(components, panel.y, panel.offsets),
        }

    def _features(self, name: str, past: Past) -> dict[str, np.ndarray]:
        from pyfcstops.models._structural._seasonal_filter import predict_seasonal

        trained_on = self.state["history"]
        series = past.panel.per_series(trained_on.panel.by_key(np.arange(trained_on.n_series)))
        model = self.state["components"], self.state["variances"][series.astype(int)]

        def next_effect(y: np.ndarray, offsets: np.ndarray) -> np.ndarray:
            return np.roll(predict_seasonal(*model, y, offsets, past.delay, _USEFUL_BELOW), -1)

        return {self.state["name"]: past.running(next_effect)}
