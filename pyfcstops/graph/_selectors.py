"""Rules that pick features, for ``po("select")`` and `affect_columns`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pyfcstops.data._column import FEATURE_TYPES
from pyfcstops.data._task import TaskFcst, as_names
from pyfcstops.errors import InputError, InputTypeError, _unknown
from pyfcstops.graph._domains import Either, Several, Such, Text
from pyfcstops.graph._params import source

SELECTION = Either(Such(callable, "a selector"), Several(Text(), distinct=True))
_TYPE_ALIASES = {"Date": "POSIXct", "character": "factor"}
Picker = Callable[[TaskFcst], Iterable[str]]


@dataclass(frozen=True, repr=False)
class Selector:
    """Called with a task, gives the names of some of its features. Any such function can stand in for one."""

    kind: str
    args: tuple[Any, ...] = ()

    def __call__(self, task: TaskFcst) -> list[str]:
        chosen = set(_RULES[self.kind](task, *self.args))
        return [name for name in task.feature_names if name in chosen]

    def _needs_data(self) -> bool:
        """Whether the choice depends on the values, and not only on names and types."""
        inner = (arg for arg in self.args if callable(arg))
        return self.kind in ("missing", "cardinality_greater_than") or any(
            not isinstance(arg, Selector) or arg._needs_data() for arg in inner
        )

    def __repr__(self) -> str:
        return f"selector_{self.kind}({', '.join(map(source, self.args))})"


def selected(selection: Any, task: TaskFcst) -> list[str]:
    """The features that a `SELECTION` parameter picks; all of them for None."""
    if selection is None:
        return task.feature_names
    return _present(task, as_names(selection(task) if callable(selection) else selection), True)


def _present(task: TaskFcst, names: Iterable[str], required: bool = False) -> list[str]:
    features = set(task.feature_names)
    for name in names:
        if required and name not in features:
            raise _unknown("feature", name, task.feature_names)
    return list(names)


def _matching(task: TaskFcst, pattern: str, ignore_case: bool = False) -> list[str]:
    return [name for name in task.feature_names if re.search(pattern, name, re.I if ignore_case else 0)]


_RULES: dict[str, Callable[..., Iterable[str]]] = {
    "all": lambda task: task.feature_names,
    "none": lambda task: (),
    "name": _present,
    "grep": _matching,
    "type": lambda task, types: (
        name
        for name, type_ in task.feature_types.items()
        if type_ in {_TYPE_ALIASES.get(t, t) for t in types}
    ),
    "invert": lambda task, x: set(task.feature_names) - set(x(task)),
    "union": lambda task, x, y: {*x(task), *y(task)},
    "intersect": lambda task, x, y: set(x(task)) & set(y(task)),
    "setdiff": lambda task, x, y: set(x(task)) - set(y(task)),
    "missing": lambda task: (name for name, count in task.missings().items() if count),
    "cardinality_greater_than": lambda task, n: (
        name
        for name, type_ in task.feature_types.items()
        if type_ in ("factor", "ordered") and pd.Series(task.panel.column(name)).nunique() > n
    ),
    "fcst_lags": lambda task: _matching(task, rf"^{re.escape(task.panel.target)}_lag_[0-9]+$"),
    "fcst_rolling": lambda task: _matching(
        task, rf"^{re.escape(task.panel.target)}_roll_[a-z]+_([0-9]+|expanding)$"
    ),
}


def _combining(kind: str, *selectors: Picker) -> Selector:
    if not all(map(callable, selectors)):
        raise InputTypeError(f"selector_{kind} takes selectors. Wrap names in selector_name.")
    return Selector(kind, selectors)


def selector_all() -> Selector:
    """Every feature."""
    return Selector("all")


def selector_none() -> Selector:
    """No feature."""
    return Selector("none")


def selector_name(feature_names: str | Iterable[str], assert_present: bool = False) -> Selector:
    """The features with these names. With `assert_present`, one that is absent is an error."""
    names = tuple(as_names(feature_names))
    return Selector("name", (names, True) if assert_present else (names,))


def selector_grep(pattern: str, ignore_case: bool = False, fixed: bool = False) -> Selector:
    """The features whose name contains a match of the regular expression, or with `fixed` the text."""
    try:
        pattern = re.compile(re.escape(pattern) if fixed else pattern).pattern
    except (re.error, TypeError) as error:
        raise InputError(f"selector_grep: {pattern!r} is not a regular expression: {error}.") from None
    return Selector("grep", (pattern, True) if ignore_case else (pattern,))


def selector_type(types: str | Iterable[str]) -> Selector:
    """The features of these types, as `TaskFcst.feature_types` names them."""
    for name in (names := tuple(as_names(types))):
        if name not in FEATURE_TYPES and name not in _TYPE_ALIASES:
            raise _unknown("feature type", name, FEATURE_TYPES)
    return Selector("type", (names,))


def selector_invert(selector: Picker) -> Selector:
    """The features that `selector` leaves out."""
    return _combining("invert", selector)


def selector_union(selector_x: Picker, selector_y: Picker) -> Selector:
    """The features that either picks."""
    return _combining("union", selector_x, selector_y)


def selector_intersect(selector_x: Picker, selector_y: Picker) -> Selector:
    """The features that both pick."""
    return _combining("intersect", selector_x, selector_y)


def selector_setdiff(selector_x: Picker, selector_y: Picker) -> Selector:
    """The features that the first picks and the second does not."""
    return _combining("setdiff", selector_x, selector_y)


def selector_missing() -> Selector:
    """The features with a missing value."""
    return Selector("missing")


def selector_cardinality_greater_than(min_cardinality: int) -> Selector:
    """The factors with more than this many levels in use."""
    return Selector("cardinality_greater_than", (min_cardinality,))


def selector_fcst_lags() -> Selector:
    """The features made by ``fcst.lags``."""
    return Selector("fcst_lags")


def selector_fcst_rolling() -> Selector:
    """The features made by ``fcst.rolling``."""
    return Selector("fcst_rolling")
