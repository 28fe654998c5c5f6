"""``fcst.fourier``"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import CYCLE, Choice, Either, Int, Real, Several, many
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import PipeOpTaskPreproc
from pyfcstops.stats._checks import MAX_HARMONICS
from pyfcstops.stats._fourier import stretch, terms, wave


class PipeOpFcstFourier(PipeOpTaskPreproc):
    """Sines and cosines of the seasonal periods.

    Harmonic k of period p gives the columns ``S{k}_{p}`` and ``C{k}_{p}``, with p rounded. As in R, a
    harmonic that an earlier period already has, and a sine that is always 0, are left out. The count t
    carries on after the training data, also in a task that holds only the new rows.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("fcst.fourier", period=12, K=1).train(tsk("airpassengers")).head(3)
             passengers     S1_12     C1_12
    row_ids
    1             112.0  0.500000  0.866025
    2             118.0  0.866025  0.500000
    3             132.0  1.000000  0.000000
    """

    key: ClassVar[str] = "fcst.fourier"
    pools_series: ClassVar[bool] = False

    period: float | str | Sequence[float | str] | None = param(
        Several(Either(Real(0, strict=True), CYCLE)),
        default=None,
        doc="Rows per cycle, or its name; the task's period by default.",
    )
    K: int | Sequence[int] = param(
        Several(Int(1, MAX_HARMONICS)), default=1, doc="Harmonics per period, at most half the period."
    )
    phase: Literal["position", "time"] = param(
        Choice("position", "time"),
        default="position",
        doc="Whether t is the row's position in its series, as in R, or counts steps from 1970-01-01, so "
        "that all series share a phase.",
        r_name=None,
    )

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        return {
            "period": [task.period_of(period) for period in many(self.period or task.period)],
            "origin": task.panel.origin(shared=self.phase == "time"),
        }

    def _transform(self, task: TaskFcst) -> TaskFcst:
        return task.cbind(task.panel.map_steps(self.state["origin"], self._waves))

    def _waves(self, t: np.ndarray) -> dict[str, np.ndarray]:
        is_consecutive = t[-1] - t[0] == len(t) - 1
        return {
            term.name: stretch(term, int(t[0]), len(t)) if is_consecutive else wave(term, t)
            for term in terms(self.state["period"], many(self.K))
        }
