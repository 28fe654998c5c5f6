"""The forecasting task."""

from __future__ import annotations

import html
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfcstops.data._calendar import CYCLES
from pyfcstops.data._column import (
    Column,
    Values,
    as_values,
    categorical_names,
    is_whole_with_gaps,
    take_or_missing,
)
from pyfcstops.data._context import Context
from pyfcstops.data._grid import Grid
from pyfcstops.data._panel import Panel
from pyfcstops.data._rows import Rows, offsets_of
from pyfcstops.errors import InputError, InputTypeError, _unknown

_MAX_FILLED_ROWS = 1_000_000_000
WEIGHT_ROLES = ("weights_learner", "weights_measure")


def as_names(names: Any) -> list[str]:
    """One name or several, as a list."""
    if names is None:
        return []
    several = isinstance(names, Iterable) and not isinstance(names, str)
    return [str(name) for name in names] if several else [str(names)]


class TaskFcst:
    """One or many time series with a target, features and a frequency.

    Takes the arguments of `as_task_fcst`. Rows are sorted by key and time, then given ids from 1.
    `filter`, `select`, `cbind`, `set_col_roles` and `fill_gaps` change the task and return it, as in R;
    `clone` is free. Filtered rows stay behind the task as the history that predictions draw on.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> task = tsk("airpassengers")
    >>> task.freq, task.period, task.nrow
    ('month', 12, 144)
    >>> task.clone().filter([13, 14]).view()
                 month  passengers
    row_ids
    13      1950-01-01       115.0
    14      1950-02-01       126.0
    """

    id: str
    _grid: Grid
    _rows: Rows
    _columns: dict[str, Column]  #: in the order in which R's task would have them
    _target: str
    _features: tuple[str, ...]
    _context: Context = Context()
    _weights: tuple[tuple[str, str], ...] = ()  #: pairs of one of the `WEIGHT_ROLES` and its column
    # What the user stated, and R would not infer. Only a comparison with R reads these, so they are not saved.
    _freq_was_given = False
    _given_factors: frozenset[str] = frozenset()

    def __init__(
        self,
        data: Any,
        target: str | None = None,
        order: str | None = None,
        key: str | Iterable[str] | None = None,
        freq: str | float | None = None,
        id: str = "task",
    ) -> None:
        from pyfcstops.data._from_frame import ingest

        grid, columns, target, self._given_factors = ingest(data, target, order, key, freq)
        vars(self).update(
            vars(self._of(grid, columns, target, str(id))), _columns=dict(sorted(columns.items()))
        )
        self._freq_was_given = freq is not None

    @classmethod
    def _of(cls, grid: Grid, values: Mapping[str, Values], target: str, id: str = "task") -> Self:
        """A task of all rows of the grid, with every column but the target as a feature."""
        task = object.__new__(cls)
        task.id, task._grid, task._rows, task._target = id, grid, grid.rows, target
        task._columns = {name: Column(column) for name, column in values.items()}
        task._features = tuple(name for name in values if name != target)
        return task

    def _like(self, grid: Grid, values: Mapping[str, Values]) -> Self:
        """A task of all rows of another grid, with other values of these columns, which keep their orders."""
        task = self._of(grid, {}, self._target, self.id)
        task._columns = {
            name: Column(values[name], whole=column.whole)
            for name, column in self._columns.items()
            if name in values
        }
        task._features = tuple(name for name in self._features if name in values)
        task._weights = tuple((role, name) for role, name in self._weights if name in values)
        return task

    def clone(self, deep: bool = True) -> Self:
        """An independent task. No data is copied, whatever `deep` says, since data never changes."""
        task = object.__new__(type(self))
        vars(task).update(vars(self))
        return task

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.clone()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_context": replace(self._context, inverses=())}

    def _with(self, **changes: Any) -> Self:
        task = self.clone()
        vars(task).update({f"_{name}": value for name, value in changes.items()})
        return task

    @property
    def nrow(self) -> int:
        return len(self._rows)

    @property
    def ncol(self) -> int:
        return 1 + len(self._features)

    @property
    def n_series(self) -> int:
        return len(self._rows.hull.series)

    @property
    def row_ids(self) -> np.ndarray:
        return self._grid.row_ids(self._rows)

    @property
    def target_names(self) -> list[str]:
        return [self._target]

    @property
    def feature_names(self) -> list[str]:
        return list(self._features)

    @property
    def feature_types(self) -> dict[str, str]:
        """Each feature's type under its R name: logical, integer, numeric, factor, ordered or POSIXct."""
        return {name: self._columns[name].type for name in self._features}

    @property
    def col_roles(self) -> dict[str, list[str]]:
        """The columns of each role. Change them with `set_col_roles`."""
        return {
            "target": self.target_names,
            "feature": self.feature_names,
            "order": [self._grid.order],
            "key": list(self._grid.keys.columns),
            **{role: [name] for role, name in self._weights},
        }

    @property
    def order(self) -> pd.DataFrame:
        """The time of each row, as the columns ``row_id`` and ``order``."""
        return self._grid.order_table(self._rows)

    @property
    def key(self) -> pd.DataFrame | None:
        """The series of each row, as ``row_id`` and ``key``, or the key columns if there are several; or None."""
        return self._grid.key_table(self._rows)

    def period_of(self, period: float | str) -> float:
        """The rows in a cycle named "minute", "hour", "day", "week", "month", "quarter" or "year". A number stays."""
        if isinstance(period, str) and period not in CYCLES:
            raise _unknown("cycle", period, CYCLES)
        return self._grid.calendar.rows_per(period) if isinstance(period, str) else period

    @property
    def _with_roles(self) -> list[str]:
        """The target, the features and the weights."""
        return list(dict.fromkeys([self._target, *self._features, *(name for _, name in self._weights)]))

    @property
    def freq(self) -> str | float | None:
        """The step in R's words, such as "month" or "30 mins", or the number that was given."""
        return self._grid.calendar.freq

    @property
    def period(self) -> float:
        """The length of the season as R has it: 12 for months, 52.18 for weeks, 365.25 for days."""
        return self._grid.calendar.period

    @property
    def panel(self) -> Panel:
        """The series as read-only arrays, for operators, learners and measures of your own."""
        return Panel(self)

    @property
    def _structure(self) -> list[str]:
        return [*self._grid.keys.columns, self._grid.order]

    def _known(self, names: Any) -> list[str]:
        names = as_names(names)
        for name in names:
            if name not in self._columns and name not in self._structure:
                raise _unknown("column", name, [*self._structure, *self._columns], f"in task {self.id!r}")
        return names

    def _read(self, name: str, rows: Rows | None = None, *, copy: bool = False) -> Values:
        rows = self._rows if rows is None else rows
        if name in self._columns:
            return self._columns[name].read(rows, copy=copy)
        return self._grid.column(self._known(name)[0], rows)

    def _floats(self, name: str, rows: Rows | None = None) -> np.ndarray:
        return np.asarray(self._read(name, rows), dtype=np.float64)

    def _frame(self, row_ids: Any, names: list[str], structure: bool = False) -> pd.DataFrame:
        rows = self._rows if row_ids is None else self._grid.rows_with_ids(row_ids, self._grid.rows)
        everything = self._grid.ids is None and len(rows) == self._grid.size
        ids = range(1, len(rows) + 1) if everything else self._grid.row_ids(rows)
        index = pd.Index(ids, name="row_ids", copy=False)
        columns = self._grid.frame(rows, index) if structure else {}
        for name in dict.fromkeys(names):
            values = self._read(name, rows, copy=True)
            if name not in columns:
                columns[name] = values
            elif not np.array_equal(np.asarray(values), np.asarray(columns[name])):
                columns[f"{name}.feature"] = values
        return pd.DataFrame(columns, index=index, copy=False)

    def data(self, rows: Any = None, cols: str | Iterable[str] | None = None) -> pd.DataFrame:
        """The target and features, or `cols`, indexed by row id. The frame is the caller's to change."""
        return self._frame(rows, [self._target, *self._features] if cols is None else self._known(cols))

    def view(self, rows: Any = None, cols: str | Iterable[str] | None = None) -> pd.DataFrame:
        """Like `data`, with the keys and the time in front.

        If one of them is also a feature and an operator has changed that, it follows as ``{name}.feature``.
        """
        return self._frame(rows, [self._target, *self._features] if cols is None else self._known(cols), True)

    def _first(self, n: int) -> Self:
        rows = self._rows
        wanted = n if n >= 0 else len(rows) + n
        end = np.minimum(rows.end, rows.begin + wanted - rows.offsets[:-1])
        return self._with(rows=Rows.between(rows.series, rows.begin, end))

    def head(self, n: int = 6) -> pd.DataFrame:
        """The first `n` rows of `data`."""
        if not isinstance(n, numbers.Integral):
            raise InputTypeError(f"`n` must be a whole number, not {n!r}.")
        return self._first(int(n)).data()

    def truth(self, rows: Any = None) -> np.ndarray:
        """The target."""
        return self._frame(rows, [self._target])[self._target].to_numpy(copy=True)

    def missings(self) -> pd.Series:
        """The number of missing values of the target and of each feature."""
        return pd.Series({name: pd.isna(self._read(name)).sum() for name in (self._target, *self._features)})

    def filter(self, rows: Any) -> Self:
        """Use the rows with these ids, in time order. As in R, rows that were filtered out can come back."""
        available = self._grid.rows
        for name in self._with_roles:
            if (known := self._columns[name].rows) is not None:
                available &= known
        self._rows = self._grid.rows_with_ids(rows, available)
        return self

    def select(self, cols: str | Iterable[str]) -> Self:
        """Keep these features."""
        names = dict.fromkeys(as_names(cols))
        for name in names.keys() - set(self._features):
            raise _unknown("feature", name, self._features, f"in task {self.id!r}")
        self._features = tuple(name for name in self._features if name in names)
        return self

    def cbind(self, data: Any) -> Self:
        """Add features from a DataFrame or dict, with one value for each row in use, in their order."""
        from pyfcstops.data._features import moved_to_end, with_features

        if isinstance(data, pd.Series) and data.name is not None:
            data = data.to_frame()
        if not isinstance(data, pd.DataFrame | Mapping):
            raise InputTypeError(
                f"cbind needs named columns, as a DataFrame or a dict, not {type(data).__name__}."
            )
        columns = {
            str(name): values if isinstance(values, Column) else as_values(values, str(name))
            for name, values in data.items()
        }
        vars(self).update(vars(moved_to_end(with_features(self, columns), columns)))
        self._given_factors |= categorical_names(data)
        for name in (str(name) for name, values in data.items() if is_whole_with_gaps(values)):
            self._columns[name] = replace(self._columns[name], whole=True)
        return self

    def _as_column(self, values: Values) -> Column:
        return Column(values, None if self.nrow == self._grid.size else self._rows)

    def set_col_roles(
        self,
        cols: str | Iterable[str],
        roles: str | Iterable[str] | None = None,
        add_to: str | Iterable[str] | None = None,
        remove_from: str | Iterable[str] | None = None,
    ) -> Self:
        """Make columns features, take them out of the features, or make one the target or the weights.

        The roles are "feature", "target", "weights_learner" for training and "weights_measure" for scores.

        `roles` replaces a column's roles; `add_to` and `remove_from` amend them. Keys and the order
        define the row ids, so they can be features too but cannot be reassigned.
        """
        from pyfcstops.data._from_frame import checked_target

        now: dict[str, list[str]] = {role: [] for role in WEIGHT_ROLES} | self.col_roles
        for role in as_names(roles) + as_names(add_to) + as_names(remove_from):
            if role not in now:
                raise _unknown("role", role, now)
        names, wanted = self._known(cols), {}
        for role, members in now.items():
            joins = role in as_names(add_to) + as_names(roles)
            leaves = role in as_names(remove_from) or (roles is not None and not joins)
            wanted[role] = [name for name in members if not (leaves and name in names)]
            wanted[role] += [name for name in names if joins and not leaves and name not in members]
        if wanted["key"] != now["key"] or wanted["order"] != now["order"]:
            raise InputError(
                'The key and order columns are fixed. Use add_to="feature" to make one a feature as '
                "well, or build another task with as_task_fcst(task.view(), ...)."
            )
        if not wanted["target"] or len(wanted["target"]) > 2:
            raise InputError("A task has exactly one target.")
        target = wanted["target"][-1]
        if target in wanted["feature"] or target in self._structure:
            raise InputError(f'{target!r} cannot be the target and have another role. Use roles="target".')
        if target != self._target:
            checked_target(self._read(target), target)
        weights = tuple((role, name) for role in WEIGHT_ROLES for name in wanted[role][-1:])
        for role, name in weights:
            values = None if name in (target, *self._structure) else self._read(name)
            if not isinstance(values, np.ndarray) or not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(
                    f"{role} needs a column of its own with finite numbers from 0, and {name!r} is not."
                )
        added = [name for name in wanted["feature"] if name not in self._columns]
        self._columns = self._columns | {
            name: Column(as_values(self._grid.column(name, self._grid.rows), name)) for name in added
        }
        self._target, self._features, self._weights = target, tuple(wanted["feature"]), weights
        return self

    def fill_gaps(self, value: float = math.nan) -> Self:
        """Add a row for each time that a series skips, and number the rows anew.

        The new rows have `value` as their target, and missing features. Filtered rows are left out.
        """
        if not isinstance(value, numbers.Real) or math.isinf(value):
            raise InputError(f"`value` must be a finite number or NaN, not {value!r}.")
        grid = self._grid.take(self._rows)
        if grid.calendar.unit is None:
            raise InputError(f"{grid.order!r} has no regular step to fill. Pass `freq=` to as_task_fcst.")
        before, steps = grid.gaps
        copies = np.ones(grid.size, dtype=np.int64)
        copies[before] = steps
        if copies.sum() > _MAX_FILLED_ROWS:
            raise InputError(
                f"Filling the gaps would make {copies.sum():,} rows. Check the times and `freq`."
            )
        moved, source = offsets_of(copies), np.repeat(np.arange(grid.size), copies)
        later = np.arange(len(source)) - moved[source]
        time = np.where(later > 0, grid.advance(source, later), grid.time[source])
        filled = replace(grid, time=time, offsets=moved[grid.offsets], ids=None)
        source[later > 0] = -1
        values = {
            name: as_values(filled.column(name, filled.rows), name)
            if name in self._structure
            else take_or_missing(self._read(name), source)
            for name in self._columns
        }
        if before.size:
            values[self._target][later > 0] = value
        vars(self).update(vars(self._like(filled, values)._with(features=self._features)))
        return self

    def _heading(self) -> str:
        keys = self.col_roles["key"]
        series = f"{self.n_series} series by {', '.join(keys)}" if keys else "1 series"
        return (
            f"TaskFcst {self.id!r}: {self.nrow} rows, {series}, target {self._target}, "
            f"{len(self._features)} feature(s), freq {self.freq or 'none'} (period {self.period:g})"
        )

    def __repr__(self) -> str:
        return f"<{self._heading()}>\n{self._first(6).view()}"

    def _repr_html_(self) -> str:
        return f"<p><b>{html.escape(self._heading())}</b></p>{self._first(6).view().to_html(max_cols=20)}"
