"""Tasks with other columns: how operators add features, replace the target and join their branches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial, reduce

import numpy as np
import pandas as pd

from pyfcstops.data._column import Column, Values, take_or_missing
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _listing


def column_names(task: TaskFcst) -> list[str]:
    """Every column that the task has values of, whatever its role."""
    return list(task._columns)


def features_in_r_order(task: TaskFcst) -> list[str]:
    """R sorts a task's own features by name, and puts later ones last. A model's result can depend on that."""
    features = set(task._features)
    return [name for name in task._columns if name in features]


def moved_to_end(task: TaskFcst, names: Iterable[str]) -> TaskFcst:
    """The task with these features last in R's order."""
    columns = dict(task._columns)
    for name in names:
        columns[name] = columns.pop(name)
    return task._with(columns=columns)


def column_type(task: TaskFcst, name: str) -> str:
    return task._columns[name].type


def weights_of(task: TaskFcst, role: str) -> np.ndarray | None:
    name = dict(task._weights).get(role)
    return None if name is None else np.array(task._floats(name))


def shared_values(task: TaskFcst, name: str) -> Values:
    """A column at the rows in use, without a copy. It must not be written to."""
    return task._read(name)


def require_columns(task: TaskFcst, names: Iterable[str]) -> None:
    present = {task._target, *task._features}
    if absent := [name for name in names if name not in present]:
        raise InputError(f"The task lacks {_listing(absent)}, which training used.")


def with_features(
    task: TaskFcst, new: Mapping[str, Values | Column], replacing: Iterable[str] = ()
) -> TaskFcst:
    """A task with these features, which it shares, and without those of `replacing` that they do not overwrite."""
    replaced = set(replacing)
    taken = {*task._with_roles, *task._structure} - replaced
    if clashes := [name for name in new if name in taken]:
        raise InputError(f"The task already has a column {_listing(clashes)}. Rename or remove it first.")
    columns = dict(task._columns)
    for name, values in new.items():
        if not isinstance(values, Column) and len(values) != task.nrow:
            raise InputError(f"Column {name!r} has {len(values)} values for {task.nrow} rows.")
        columns[name] = values if isinstance(values, Column) else task._as_column(values)
    kept = [name for name in task._features if name in new or name not in replaced]
    return task._with(columns=columns, features=tuple(dict.fromkeys([*kept, *new])))


def with_target(task: TaskFcst, name: str, values: np.ndarray, replacing: str) -> TaskFcst:
    """The task with `values` as its target, which may take the name of the column `replacing`."""
    return with_features(task, {name: values}, [replacing])._with(target=name, features=task._features)


def with_absent_as_missing(task: TaskFcst, template: TaskFcst) -> TaskFcst:
    """The task with the features of `template`; those that it lacks have missing values."""
    if not (absent := [name for name in template._features if name not in task._features]):
        return task
    nowhere = np.full(task._grid.size, -1)
    missing = {name: Column(take_or_missing(template._columns[name].values[:0], nowhere)) for name in absent}
    return with_features(task, missing, absent)


def recomputable(transform: Callable[[TaskFcst], TaskFcst], task: TaskFcst) -> TaskFcst:
    """`transform(task)`, whose new columns compute other rows on demand, as a later operator may need their past."""
    result = transform(task.clone())
    columns = {
        name: column
        if column is task._columns.get(name)
        else Column(
            column.values,
            column.rows,
            column.starts,
            partial(_recomputed, transform, task, name),
            column.whole,
        )
        for name, column in result._columns.items()
    }
    return result._with(columns=columns)


def _recomputed(transform: Callable[[TaskFcst], TaskFcst], task: TaskFcst, name: str, rows: Rows) -> Values:
    return transform(task._with(rows=rows))._read(name)


def union_of(tasks: Sequence[TaskFcst], prefixes: Sequence[str]) -> TaskFcst:
    """The features of all the tasks, on the rows common to them."""
    first = tasks[0]
    if not all(first._grid.same_as(task._grid) for task in tasks):
        raise InputError("The tasks do not have the same series and times.")
    rows = reduce(lambda common, task: common & task._rows, tasks, first._rows)
    if not len(rows):
        raise InputError("The tasks have no row in common.")
    union = first._with(rows=rows, features=())
    for task in tasks:
        if task._target != first._target or not _agree(union, task._target, task._columns[task._target]):
            raise InputError(
                f"The tasks have different targets, {first._target!r} and {task._target!r}. Put target "
                "operators before the branches."
            )
    for prefix, task in zip(prefixes, tasks, strict=True):
        titles = {name: f"{prefix}.{name}" if prefix else name for name in task._features}
        new = {title: task._columns[name] for name, title in titles.items()}
        for name in new.keys() & set(union._features):
            if not _agree(union, name, new.pop(name)):
                raise InputError(
                    f"Two different features are both called {name!r}. Give prefixes with `innum`."
                )
        union = with_features(union, new, replacing=new.keys() & set(union._structure))
        union = moved_to_end(
            union, (titles[name] for name in features_in_r_order(task) if titles[name] in new)
        )
    return union


def _agree(task: TaskFcst, name: str, column: Column) -> bool:
    if column is task._columns[name]:
        return True
    ours, theirs = pd.Series(task._read(name)), pd.Series(column.read(task._rows))
    return bool(ours.equals(theirs) or ours.astype(object).equals(theirs.astype(object)))
