"""The rows that each split of a resampling trains on and tests."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfcstops.data._grid import Grid
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst


@dataclass(frozen=True, eq=False)
class Splits:
    """Holds the series and times of a task, but none of its values."""

    grid: Grid
    rows: list[tuple[Rows, Rows]]

    @classmethod
    def of(cls, task: TaskFcst, bounds: Iterable[tuple[Any, ...]]) -> Splits:
        """From the ranks in each series at which training starts and ends, and testing starts and ends."""
        return cls(
            task._grid, [(task._rows.slice(*split[:2]), task._rows.slice(*split[2:])) for split in bounds]
        )

    def __len__(self) -> int:
        return len(self.rows)

    def fit(self, task: TaskFcst) -> bool:
        """Whether the task has these rows in use."""
        grid = task._grid
        same = np.array_equal(self.grid.offsets, grid.offsets) and np.array_equal(self.grid.time, grid.time)
        return same and all(len(rows & task._rows) == len(rows) for split in self.rows for rows in split)

    def row_ids(self, i: int) -> tuple[np.ndarray, ...]:
        return tuple(map(self.grid.row_ids, self.rows[i]))

    def tasks(self, task: TaskFcst) -> list[tuple[TaskFcst, TaskFcst]]:
        """The task at the training rows and at the test rows of each split."""
        return [(task._with(rows=train), task._with(rows=test)) for train, test in self.rows]


def rows_before_prediction(task: TaskFcst, prediction: PredictionFcst) -> TaskFcst:
    """Of each predicted series, the earlier rows in use; those behind the task if it is filtered to later ones."""
    grid, hull, own = prediction._grid, prediction._rows.hull, task._grid
    series = own.keys.require(grid.keys, hull.series)
    first, order = grid.time[hull.begin], np.argsort(series)
    end = own.first_after(series, first)
    end -= own.time[end - 1] == first
    earlier = Rows.between(series[order], own.offsets[series][order], end[order])
    in_use = earlier & task._rows
    return task._with(rows=in_use if len(in_use) else earlier)
