"""``fcst.fourier``"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

import numpy as np

from pyfcstops.data._column import Column
from pyfcstops.data._history import tail
from pyfcstops.data._rows import ranges
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import Choice, Int, Real, Several, many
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

    period: float | Sequence[float] | None = param(
        Several(Real(0, strict=True)), default=None, doc="Rows per cycle; the task's period by default."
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
        hull = task._rows.hull
        return {
            "period": many(task.period if self.period is None else self.period),
            "last_rows": tail(task, 1, [])._grid,
            "last_t": hull.end - task._grid.offsets[hull.series],
        }

    def _transform(self, task: TaskFcst) -> TaskFcst:
        rows, grid, last = task._rows, task._grid, self.state["last_rows"]
        wanted = terms(self.state["period"], many(self.K))
        if self.phase == "time":
            last.check_comparable(grid)
            t = last.calendar.count(grid.time[rows.positions()])
            first, sizes = t, np.ones(len(t), np.int64)
        else:
            first, sizes = self._first_t(task), rows.sizes
        low, span = int(first.min()), int((first + sizes).max() - first.min())
        if span > 2 * len(rows):
            return task._adding({term.name: wave(term, ranges(first, sizes)) for term in wanted})
        # All series read from one stretch of each wave.
        waves = {term.name: stretch(term, low, span) for term in wanted}
        if self.phase == "time":
            return task._adding({name: values[first - low] for name, values in waves.items()})
        return task._adding({name: Column(values, rows, first - low) for name, values in waves.items()})

    def _first_t(self, task: TaskFcst) -> np.ndarray:
        """The position at the start of each run of rows, counted on from where training ended."""
        rows, grid, last = task._rows, task._grid, self.state["last_rows"]
        last.check_comparable(grid)
        known, start = last.keys.find(grid.keys)[rows.series], grid.offsets[rows.series]
        end_time, end_t = last.time[known], self.state["last_t"][known]
        found = grid.first_after(rows.series, end_time) - 1
        holds_end = (found >= start) & last.calendar.same(grid.time[found], end_time)
        skipped = np.where(holds_end & (known >= 0), end_t - (found - start + 1), 0)
        if (apart := ~holds_end & (known >= 0)).any():
            skipped[apart] = end_t[apart] + last.calendar.steps(end_time[apart], grid.time[start[apart]]) - 1
        return skipped + rows.begin - start + 1
