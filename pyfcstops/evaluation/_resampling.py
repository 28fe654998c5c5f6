"""Splitting each series into earlier rows to train on and later rows to test."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from pyfcstops.data._as_task import check_task
from pyfcstops.data._registry import Registry
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Flag, Int, Real, many
from pyfcstops.graph._params import Configured, param
from pyfcstops.stats._checks import as_number

Bounds = tuple[np.ndarray | int, np.ndarray, np.ndarray]


class Resampling(Configured):
    """A rule for splitting a task. `instantiate` fixes the splits, which are numbered from 1."""

    _verb: ClassVar[str] = "rsmp"
    _instance = None  # type: Any  # the task's grid, and the train and test rows of each split

    def _bounds(self, task: TaskFcst, sizes: np.ndarray) -> list[Bounds]:
        """Per split, for each series, the ranks at which training starts, testing starts and testing ends."""
        raise NotImplementedError(f"{type(self).__name__} must implement _bounds.")

    def _on_set(self, name: str) -> None:
        self._instance = None

    def instantiate(self, task: TaskFcst) -> Self:
        """Split this task. Changes the resampling and returns it."""
        self._require_tuned()
        rows = check_task(task, self.id)._rows
        bounds = self._bounds(task, np.diff(rows.series_offsets))
        self._instance = (
            task._grid,
            [(rows.slice(start, cut), rows.slice(cut, end)) for start, cut, end in bounds],
        )
        return self

    @property
    def is_instantiated(self) -> bool:
        return self._instance is not None

    @property
    def iters(self) -> int:
        """The number of splits."""
        return 1

    def _split(self, i: int) -> tuple[Rows, Rows]:
        if self._instance is None:
            raise InputError(f"{self.id} is not instantiated. Call instantiate(task) first.")
        if i not in range(1, self.iters + 1):
            raise InputError(
                f"Splits are numbered from 1 to {self.iters}, as in R, so there is no split {i}."
            )
        return self._instance[1][int(i) - 1]

    def train_set(self, i: int) -> np.ndarray:
        """The row ids that split `i` trains on."""
        rows = self._split(i)[0]
        return self._instance[0].row_ids(rows)

    def test_set(self, i: int) -> np.ndarray:
        """The row ids that split `i` tests."""
        rows = self._split(i)[1]
        return self._instance[0].row_ids(rows)

    def _for(self, task: TaskFcst) -> Self:
        """A copy that is instantiated on `task`."""
        resampling = copy.copy(self)
        if self._instance is None:
            return resampling.instantiate(task)
        grid, splits = self._instance
        same = np.array_equal(grid.offsets, task._grid.offsets) and np.array_equal(grid.time, task._grid.time)
        if not same or any(len(rows & task._rows) < len(rows) for split in splits for rows in split):
            raise InputError(f"{self.id} was instantiated on other rows than those of task {task.id!r}.")
        return resampling


class ResamplingFcstHoldout(Resampling):
    """One split of each series, by `ratio` or by `n`.

    Examples
    --------
    >>> from pyfcstops import rsmp, tsk
    >>> rsmp("fcst.holdout", n=-3).instantiate(tsk("airpassengers")).test_set(1)
    array([142, 143, 144])
    """

    key: ClassVar[str] = "fcst.holdout"

    ratio: float | None = param(Real(0, 1), default=None, doc="The share of rows to train on.")
    n: int | None = param(Int(), default=None, doc="The number of rows to train on; if negative, to test.")

    def _bounds(self, task: TaskFcst, sizes: np.ndarray) -> list[Bounds]:
        if self.ratio is not None and self.n is None:
            return [(0, np.rint(sizes * self.ratio).astype(np.int64), sizes)]
        if self.n is not None and self.ratio is None:
            return [(0, np.minimum(sizes, self.n) if self.n >= 0 else np.maximum(sizes + self.n, 0), sizes)]
        raise InputError(f"{self.id} needs either `ratio` or `n`, and not both.")


class ResamplingFcstCV(Resampling):
    """Rolling origins; the last fold tests the end of each series.

    Examples
    --------
    >>> from pyfcstops import rsmp, tsk
    >>> rsmp("fcst.cv", folds=2, horizon=3, step_size=3).instantiate(tsk("airpassengers")).test_set(1)
    array([139, 140, 141])
    """

    key: ClassVar[str] = "fcst.cv"

    folds: int = param(Int(1, 1_000_000), default=5, doc="The number of origins.")
    horizon: int = param(Int(1), default=1, doc="Rows to test after each.")
    step_size: int = param(Int(1), default=1, doc="Rows between two origins.")
    window_size: int = param(Int(2), default=3, doc="The fewest rows to train on.")
    fixed_window: bool = param(Flag(), default=False, doc="Train on exactly `window_size` rows.")

    @property
    def iters(self) -> int:
        return self.folds

    def _bounds(self, task: TaskFcst, sizes: np.ndarray) -> list[Bounds]:
        needed = self.window_size + self.horizon + (self.folds - 1) * self.step_size
        if sizes.min() < needed:
            where = task._grid.keys.where(task._rows.hull.series[sizes.argmin()])
            raise InputError(
                f"{self.id} needs {needed} rows, but there are {sizes.min()}{where}. Lower `folds`, "
                "`horizon`, `step_size` or `window_size`."
            )
        cuts = [sizes - self.horizon - back * self.step_size for back in reversed(range(self.folds))]
        return [(cut - self.window_size if self.fixed_window else 0, cut, cut + self.horizon) for cut in cuts]


class Partition(NamedTuple):
    """Row ids, in time order within each series. The parts can be had by name too."""

    train: np.ndarray
    test: np.ndarray
    validation: np.ndarray

    def __getitem__(self, part: Any) -> Any:
        return getattr(self, part) if part in self._fields else tuple.__getitem__(self, part)


def partition(task: TaskFcst, ratio: float | Sequence[float] = 0.67) -> Partition:
    """Split each series in time: the first `ratio` of it to train on, and the rest to test.

    Two ratios are the shares of training and testing, and leave the rest for validation.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> split = partition(tsk("airpassengers"), ratio=0.8)
    >>> len(split.train), len(split.test)
    (115, 29)
    """
    shares = [as_number(share, "ratio", 0, 1) for share in many(np.asarray(ratio).tolist())]
    if len(shares) not in (1, 2) or sum(shares) >= 1:
        raise InputError(f"`ratio` must be one or two shares that sum to less than 1, not {ratio}.")
    rows = check_task(task, "partition")._rows
    sizes = np.diff(rows.series_offsets)
    cut = np.rint(sizes * shares[0]).astype(np.int64)
    end = (
        cut + np.rint((sizes - cut) * (shares[1] / (1 - shares[0]))).astype(np.int64) if shares[1:] else sizes
    )
    return Partition(*(task._grid.row_ids(rows.slice(a, b)) for a, b in ((0, cut), (cut, end), (end, sizes))))


mlr_resamplings: Registry[Resampling] = Registry("resampling")
for _class in (ResamplingFcstCV, ResamplingFcstHoldout):
    mlr_resamplings.add(_class.key, _class)


def rsmp(key: str, /, **params: Any) -> Resampling:
    """A resampling from `mlr_resamplings`, with these parameters."""
    return mlr_resamplings.get(key, **params)


def rsmps(keys: Sequence[str], /, **params: Any) -> list[Resampling]:
    """Several resamplings, as `rsmp` makes them."""
    return [rsmp(key, **params) for key in many(keys)]
