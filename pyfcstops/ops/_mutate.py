"""``mutate``"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.data._features import require_columns
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError, _unknown
from pyfcstops.graph._domains import Flag, Such
from pyfcstops.graph._params import param
from pyfcstops.graph._selectors import SELECTION, selected
from pyfcstops.ops._formula import parse
from pyfcstops.ops._preproc import PipeOpTaskPreproc
from pyfcstops.stats._arithmetic import Vector, evaluate

_NULLABLE = {"logical": "boolean", "integer": "Int64"}


class _Mutations(Such):
    def check(self, value: Any) -> dict[str, Any]:
        for name, rule in super().check(value).items():
            if not isinstance(name, str) or not name or not (isinstance(rule, str) or callable(rule)):
                raise InputTypeError(f"must be {self}, but has {name!r}: {rule!r:.80}.")
            if isinstance(rule, str):
                try:
                    parse(rule)
                except InputError as error:
                    raise InputError(f"cannot be used for {name!r}. {error}") from None
        return dict(value)


class PipeOpMutate(PipeOpTaskPreproc):
    """Add features that are computed from the others, row by row.

    Each is an R formula as text, or a function of the features' DataFrame. It sees the features as they came
    in and the new columns before it, but never the target. A function must work row by row too, since
    prediction hands it other rows than training.

    A formula is never run as code, so it loads without ``trusted=True``. It may hold numbers, ``pi``,
    arithmetic, comparisons, ``&``, ``|``, ``!``, ``%in% c(...)``, ``ifelse``, ``is.na``, ``pmin``, ``pmax``,
    ``as.numeric``, ``as.integer``, and R's logarithms, roots, rounding and trigonometry. Factors can be
    compared with texts. An unusual name goes in backticks.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> mutation = {"log_kms": "~ log(kms)", "cost": lambda d: d["kms"] * d["petrol_price"]}
    >>> po("mutate", mutation=mutation, delete_originals=True).train(tsk("seatbelts")).head(1).round(2)
             drivers  log_kms    cost
    row_ids
    1         1687.0     9.11  932.82
    """

    key: ClassVar[str] = "mutate"
    pools_series: ClassVar[bool] = False

    mutation: Mapping[str, str | Callable[[pd.DataFrame], Any]] | None = param(
        _Mutations(lambda value: isinstance(value, Mapping), "a dict from names to formulas or functions"),
        default=None,
        doc="The new features; one with the name of an old one replaces it.",
    )
    delete_originals: bool = param(Flag(), default=False, doc="Keep only the new features.")
    affect_columns: Any = param(SELECTION, default=None, doc="The features to work on; all by default.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        return {"features": selected(self.affect_columns, task)}

    def _placed_last(self, task: TaskFcst) -> list[str]:
        return [*(self.mutation or {}), *super()._placed_last(task)]

    def _transform(self, task: TaskFcst) -> TaskFcst:
        require_columns(task, originals := self.state["features"])
        known, made = task.clone().select(originals), {}
        for name, rule in (self.mutation or {}).items():
            try:
                made[name] = _by_formula(rule, known) if isinstance(rule, str) else _by_function(rule, known)
            except PyfcstopsError as error:
                raise type(error)(f"In the mutation {name!r}: {error}") from error
            if name not in originals:
                known.cbind({name: made[name]})
        dropped = {name for name in originals if self.delete_originals or name in made}
        return task.select([name for name in task.feature_names if name not in dropped]).cbind(made)


def _not_a_feature(name: str, task: TaskFcst) -> InputError:
    if name == task.panel.target:
        return InputError(
            f'{name!r} is the target, which a forecast does not know. Use its lags, from po("fcst.lags").'
        )
    return _unknown("feature", name, task.feature_names)


def _by_formula(formula: str, task: TaskFcst) -> Values:
    types, panel = task.feature_types, task.panel

    def lookup(name: str) -> Vector:
        if name in types:
            return Vector(panel.column(name), types[name])
        if name == "pi":
            return Vector(math.pi, "numeric")
        raise _not_a_feature(name, task)

    values, type_ = evaluate(parse(formula), lookup)
    if np.ndim(values) == 0:
        values = np.full(task.nrow, values)
    return pd.array(values, dtype=_NULLABLE[type_]) if type_ in _NULLABLE else values


def _by_function(function: Callable[[pd.DataFrame], Any], task: TaskFcst) -> Values:
    features = task.data(cols=task.feature_names)
    rows = features.index
    try:
        values = function(features)
    except (KeyError, AttributeError) as error:
        name = error.name if isinstance(error, AttributeError) else next(iter(error.args), None)
        asked_frame = not isinstance(error, AttributeError) or error.obj is features
        if asked_frame and name == task.panel.target:
            raise _not_a_feature(name, task) from error
        raise
    if values is None:
        raise InputTypeError("The function returned None.")
    if isinstance(values, pd.Series) and values.index.name == rows.name and len(values) == len(rows):
        return values.reindex(rows)
    return pd.Series(values, rows) if np.ndim(values) == 0 else values
