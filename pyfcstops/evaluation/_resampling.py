"""Splitting each series into earlier rows to train on and later rows to test."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from pyfcstops.data._as_task import check_task
from pyfcstops.data._registry import Registry
from pyfcstops.data._splits import Splits
from pyfcstops.data._subsets import by_rank, series_labels, series_sizes
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _listing, _warn
from pyfcstops.graph._domains import Flag, Int, Real, many
from pyfcstops.graph._params import Configured, param
from pyfcstops.stats._checks import as_number

Bounds = tuple[np.ndarray | int, ...]


class Resampling(Configured):
    """A rule for splitting a task. `instantiate` fixes the splits, which are numbered from 1.

    Implement `_bounds`.
    """

    _verb: ClassVar[str] = "rsmp"
    _splits = None  # type: Any

    def _bounds(self, task: TaskFcst, sizes: np.ndarray) -> list[Bounds]:
        """Per split, where training starts, testing starts and testing ends, in series of these `sizes`.

        Each is a position within the series, from 0: one for all, or an array with one a series. Beyond
        an end of a series, it stands for that end. For a gap, put the end of training second, as one of four.
        """
        raise NotImplementedError(f"{type(self).__name__} must implement _bounds.")

    def _on_set(self, name: str) -> None:
        self._splits = None

    def instantiate(self, task: TaskFcst) -> Self:
        """Split this task. Changes the resampling and returns it."""
        self._require_tuned()
        sizes = series_sizes(check_task(task, self.id))
        if not (bounds := list(self._bounds(task.clone(), sizes.copy()))):
            raise InputError(f"{self.id} gave no split.")
        checked = [self._checked(split, number, sizes) for number, split in enumerate(bounds, 1)]
        untested = np.any(
            [np.minimum(end, sizes) <= np.maximum(start, 0) for *_, start, end in checked], axis=0
        )
        if labels := series_labels(task, untested):
            _warn(
                f"{self.id}: a split has no rows to test in series {_listing(labels)}, so its scores leave them out."
            )
        self._splits = Splits.of(task, checked)
        return self

    def _checked(self, split: Bounds, number: int, sizes: np.ndarray) -> tuple[np.ndarray, ...]:
        """The split as four bounds."""
        bounds = [np.asarray(bound) for bound in split]
        is_whole = all(bound.dtype.kind in "iu" and bound.shape in ((), sizes.shape) for bound in bounds)
        if len(bounds) not in (3, 4) or not is_whole:
            problem = "must be three or four bounds, each one whole number or one a series"
        elif any(bound.max() < 0 and not bound.shape for bound in bounds):
            problem = "has a negative bound. To count from the end, subtract from `sizes`"
        elif (bounds[-2] < bounds[1]).any():
            problem = "tests rows that it trains on"
        else:
            return bounds[0], bounds[1], bounds[-2], bounds[-1]
        raise InputError(f"{self.id}: split {number} {problem}.")

    @property
    def is_instantiated(self) -> bool:
        return self._splits is not None

    @property
    def iters(self) -> int:
        """The number of splits."""
        return len(self._require_splits())

    def _require_splits(self) -> Splits:
        if self._splits is None:
            raise InputError(f"{self.id} is not instantiated. Call instantiate(task) first.")
        return self._splits

    def _row_ids(self, i: int) -> tuple[np.ndarray, ...]:
        splits = self._require_splits()
        if i not in range(1, len(splits) + 1):
            raise InputError(
                f"Splits are numbered from 1 to {len(splits)}, as in R, so there is no split {i}."
            )
        return splits.row_ids(int(i) - 1)

    def train_set(self, i: int) -> np.ndarray:
        """The row ids that split `i` trains on."""
        return self._row_ids(i)[0]

    def test_set(self, i: int) -> np.ndarray:
        """The row ids that split `i` tests."""
        return self._row_ids(i)[1]

    def _instantiated_on(self, task: TaskFcst) -> Self:
        resampling = copy.copy(self)
        if self._splits is None:
            return resampling.instantiate(task)
        if not self._splits.fit(task):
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

    @property
    def iters(self) -> int:
        return 1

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
            where = task.panel.where(int(sizes.argmin()))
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
    sizes = series_sizes(check_task(task, "partition"))
    cut = np.rint(sizes * shares[0]).astype(np.int64)
    end = (
        cut + np.rint((sizes - cut) * (shares[1] / (1 - shares[0]))).astype(np.int64) if shares[1:] else sizes
    )
    return Partition(*(by_rank(task, a, b).row_ids for a, b in ((0, cut), (cut, end), (end, sizes))))


mlr_resamplings: Registry[Resampling] = Registry("resampling")
for _class in (ResamplingFcstCV, ResamplingFcstHoldout):
    mlr_resamplings.add(_class.key, _class)


def rsmp(key: str, /, **params: Any) -> Resampling:
    """A resampling from `mlr_resamplings`, with these parameters."""
    return mlr_resamplings.get(key, **params)


def rsmps(keys: Sequence[str], /, **params: Any) -> list[Resampling]:
    """Several resamplings, as `rsmp` makes them."""
    return [rsmp(key, **params) for key in many(keys)]
