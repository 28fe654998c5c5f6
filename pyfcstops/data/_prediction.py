"""Forecasts for rows of a task."""

from __future__ import annotations

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pyfcstops.data._column import Column
from pyfcstops.data._grid import Grid
from pyfcstops.data._rows import Rows, ranges
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _listing

_PER_ROW = ("truth", "response", "_quantiles", "_se", "_psi")


@dataclass(eq=False, repr=False)
class PredictionFcst:
    """What a learner predicts, one row per series and time.

    Attributes
    ----------
    truth, response : ndarray
        The observed value, missing where there is none, and the point forecast.
    probs : tuple of float
        The probabilities of `quantiles`.
    """

    _grid: Grid
    _rows: Rows
    truth: np.ndarray
    response: np.ndarray
    probs: tuple[float, ...] = ()
    _quantiles: np.ndarray | None = None
    _se: np.ndarray | None = None  #: for bias adjustment
    _psi: np.ndarray | None = None  #: effect of the first step's shock on each step, for undoing differences
    _inverses: tuple[Any, ...] = ()  #: see `Context`

    #: Set by the evaluation package, which this one does not import.
    _scorer: ClassVar[Callable[..., pd.Series]]

    @classmethod
    def _of(cls, task: TaskFcst, response: np.ndarray, **rest: Any) -> Self:
        truth = np.array(task._read(task._target), dtype=np.float64)
        return cls(task._grid, task._rows, truth, response, _inverses=task._context.inverses, **rest)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in _PER_ROW if getattr(self, name) is not None}

    def _placed(self, task: TaskFcst, index: Any = slice(None)) -> Self:
        """Rows `index` of this prediction, as the prediction for `task`."""
        arrays = {name: values[index] for name, values in self._arrays().items() if name != "truth"}
        return self._of(task, probs=self.probs, **arrays)

    @classmethod
    def _stacked(cls, parts: Sequence[Self]) -> Self:
        """The values of the parts one after another, to be `_placed`."""
        arrays: dict[str, Any] = {}
        for name in _PER_ROW:
            pieces = [getattr(part, name) for part in parts]
            arrays[name] = None if any(piece is None for piece in pieces) else np.concatenate(pieces)
        return replace(parts[0], **arrays)

    @classmethod
    def _assembled(cls, task: TaskFcst, parts: Sequence[tuple[Rows, Self]]) -> Self:
        """The prediction for `task` from predictions for rows of its grid; a later part overrides an earlier one."""
        if len(parts) == 1 and len(parts[0][0]) == task.nrow:
            return parts[0][1]._placed(task)
        stacked = cls._stacked([prediction for _, prediction in parts])
        place = np.full(task._grid.size, -1)
        place[np.concatenate([rows.positions() for rows, _ in parts])] = np.arange(len(stacked))
        index = Column(place).read(task._rows)
        prediction = stacked._placed(task, index)
        prediction.response[index < 0] = np.nan
        return prediction

    def _inverted(self, depth: int) -> Self:
        """With the target operators undone, but for the first `depth`."""
        prediction = self
        while len(prediction._inverses) > depth:
            prediction = prediction._inverses[-1](prediction)
        return prediction

    def __getstate__(self) -> dict[str, Any]:
        grid = self._grid.take(self._rows)
        return vars(self) | {"_grid": grid, "_rows": grid.rows, "_inverses": ()}

    def __len__(self) -> int:
        return len(self.response)

    @property
    def row_ids(self) -> np.ndarray:
        return self._grid.row_ids(self._rows)

    @property
    def quantiles(self) -> pd.DataFrame | None:
        """One column per probability, named ``q0.1`` and so on; None unless quantiles were asked for."""
        if self._quantiles is None:
            return None
        return pd.DataFrame(self._quantiles.copy(), columns=quantile_names(self.probs))

    def clone(self, deep: bool = True) -> Self:
        """An independent copy."""
        arrays: dict[str, Any] = {name: values.copy() for name, values in self._arrays().items()}
        return replace(self, **arrays)

    def filter(self, row_ids: Any) -> Self:
        """Keep the rows with these ids. Changes the prediction and returns it."""
        rows = self._grid.rows_with_ids(row_ids, self._rows)
        index = ranges(rows.index_in(self._rows), rows.sizes)
        vars(self).update({name: values[index] for name, values in self._arrays().items()}, _rows=rows)
        return self

    def to_frame(self) -> pd.DataFrame:
        """Keys, time, ``row_ids``, ``truth``, the quantiles and ``response``."""
        columns: dict[Any, Any] = {"row_ids": self.row_ids, "truth": self.truth.copy()}
        if (quantiles := self.quantiles) is not None:
            columns |= dict(quantiles.items())
        columns["response"] = self.response.copy()
        labels = self._grid.frame(self._rows)
        if clashes := labels.keys() & columns.keys():
            raise InputError(
                f"The task's column {_listing(clashes)} clashes with a prediction's own. Rename it."
            )
        return pd.DataFrame(labels | columns, copy=False)

    def score(self, measures: Any = None, task: TaskFcst | None = None, train_set: Any = None) -> pd.Series:
        """Scores by measure id. Scaled measures need the `task`, and use `train_set` or its earlier rows."""
        return PredictionFcst._scorer(self, measures, task, train_set)

    def _heading(self) -> str:
        return f"PredictionFcst: {len(self)} rows, {len(self._rows.hull.series)} series"

    def __repr__(self) -> str:
        return f"<{self._heading()}>\n{self.to_frame().to_string(max_rows=12, index=False)}"

    def _repr_html_(self) -> str:
        return (
            f"<p><b>{html.escape(self._heading())}</b></p>{self.to_frame().to_html(max_rows=12, index=False)}"
        )


def quantile_names(probs: tuple[float, ...]) -> list[str]:
    return [f"q{prob:.10g}" for prob in probs]
