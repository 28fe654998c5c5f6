"""What the steps that run in R share: R's parameters as ours, and columns under names that are safe in R."""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from pyfcstops.data._features import require_columns
from pyfcstops.data._subsets import up_to_last_row
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Choice, Domain, Flag, Int, Real, Such
from pyfcstops.graph._params import BorrowsParameters, Param, Slots, param, plain
from pyfcstops.graph._selectors import SELECTION
from pyfcstops.r._bridge.columns import for_r, typed_column
from pyfcstops.r._bridge.session import is_r_object
from pyfcstops.r._bridge.tasks import r_freq
from pyfcstops.r._step_objects import RObject, run_in_r

_SYNTACTIC = re.compile(r"[A-Za-z][A-Za-z0-9._]*")
_RESERVED = re.compile(r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_\w+_)?")


class AnyRValue(Domain):
    """Whatever can be sent to R, which checks it in training."""

    def check(self, value: Any) -> Any:
        if is_r_object(value):
            return run_in_r("rstep_keep", "A parameter", value=value)["kept"]
        if value is None or isinstance(value, bool | int | float | str | RObject):
            return value
        if isinstance(value, np.number | np.bool_):
            return value.item()
        if isinstance(value, Mapping):
            return {str(name): self.check(item) for name, item in value.items()}
        if isinstance(value, list | tuple | range) or getattr(value, "ndim", None) == 1:
            return [self.check(item) for item in value]
        raise self._refusal(value, wrong_type=True)

    def __str__(self) -> str:
        return "a number, a text, a flag, a list or dict of them, or an rpy2 object"


class Selection(AnyRValue):
    """An R selector, or what our own operators take in its place."""

    def check(self, value: Any) -> Any:
        is_from_r = is_r_object(value) or isinstance(value, RObject)
        return super().check(value) if is_from_r else SELECTION.check(value)

    def __str__(self) -> str:
        return str(SELECTION)


class _Double(Real):
    """R's bounds include an infinite one."""

    def check(self, value: Any) -> Any:
        is_bound = isinstance(value, float) and math.isinf(value) and value in (self.lower, self.upper)
        return value if is_bound else super().check(value)


def mlr3_domain(described: dict[str, Any]) -> Domain:
    """The domain of one of an mlr3 object's parameters."""
    lower, upper = described["bounds"].tolist()
    match described["type"][0]:
        case "ParamInt":
            return Int(lower, upper)
        case "ParamDbl":
            return _Double(lower, upper)
        case "ParamLgl":
            return Flag()
        case "ParamFct":
            return Choice(*described["levels"])
    return Selection() if described["name"][0] in ("affect_columns", "selector") else AnyRValue()


@dataclass(frozen=True, eq=False)
class Template:
    """An untrained R object, with what Python needs to know of it."""

    r_object: RObject
    id: str
    call: str  #: the start of the call that wraps it, as in ``r_po("pca"``
    domains: Mapping[str, Domain]  #: of its parameters, by R's names
    properties: frozenset[str]  #: in mlr3's words: "exogenous", "missings", "quantiles", "fcst_iterative"

    def __deepcopy__(self, memo: Any) -> Self:
        return self


_TEMPLATE = Such(lambda value: isinstance(value, Template), "made by r_po, r_lrn or r_model")


class RStep(BorrowsParameters):
    """An operator or a learner that has the parameters of an R object, and runs it.

    No subclass may have a `key`, or a layout in the schema of saved files: either would let a file make one
    without ``trusted=True``.
    """

    template: Template = param(_TEMPLATE, doc="What runs in R.", kw_only=False, fixed=True)
    r_seed: int = param(
        Int(0, 2**31 - 1), default=1, doc="R's ``set.seed``, before training and each prediction."
    )

    def _set_up(self) -> None:
        self.id = self._default_id()

    def _default_id(self) -> str:
        return self.template.id

    def _r_params(self) -> dict[str, Param]:
        """R's parameters by Python's names. One that has a name of ours gets the prefix ``r_``."""
        declared = {}
        for r_name, domain in self.template.domains.items():
            name = plain(r_name) + "_" * keyword.iskeyword(plain(r_name))
            name = f"r_{name}" if name in self._params or name == "id" else name
            declared[name] = Param(domain, None, "", True, False, r_name, name)
        return declared

    def _slots(self) -> Slots:
        return {name: (self, declared) for name, declared in self._r_params().items()} | super()._slots()

    def _r_values(self) -> dict[str, Any]:
        """The parameters that were set, by R's names."""
        given = (declared for declared in self._r_params().values() if declared.name in self._values)
        return {str(declared.r_name): self._values[declared.name] for declared in given}

    def _given(self) -> dict[str, Any]:
        in_r = {name: value for name, value in self._values.items() if name not in self._params}
        return in_r | {name: value for name, value in super()._given().items() if name != "template"}

    def _source(self) -> str:
        return f"{', '.join([self.template.call, *self._arguments()])})"

    def _in_r(self, function: str, /, **arguments: Any) -> dict[str, Any]:
        return run_in_r(function, self.id, self.r_seed, **arguments)

    def _trained_in_r(self, function: str, /, **arguments: Any) -> dict[str, Any]:
        return self._in_r(
            function, **{"template": self.template.r_object, "values": self._r_values()} | arguments
        )


def safe_names(names: Iterable[str]) -> dict[str, str]:
    """The name of each column in R. mlr3 pastes names into formulas, so all must be syntactic."""
    names = list(names)
    safe = {name: name for name in names if _SYNTACTIC.fullmatch(name) and not _RESERVED.fullmatch(name)}
    for name in (name for name in names if name not in safe):
        alias = re.sub(r"[^A-Za-z0-9._]", ".", name)
        alias = alias if _SYNTACTIC.fullmatch(alias) else f"X{alias}"
        while alias in safe.values() or _RESERVED.fullmatch(alias):
            alias += "."
        safe[name] = alias
    return {name: safe[name] for name in names}


def table_for_r(columns: Any) -> dict[str, Any]:
    """A dict of columns or a DataFrame, as ``rstep_frame`` takes it."""
    return {safe: for_r(columns[name], name) for name, safe in safe_names(columns).items()}


def task_columns(task: TaskFcst, names: list[str], with_target: bool) -> dict[str, Any]:
    """The columns `names`, of which the first is the target."""
    require_columns(task, names)
    if names[0] != (panel := task.panel).target:
        raise InputError(f"It was trained on the target {names[0]!r}, not on {panel.target!r}.")
    target = panel.y if with_target else np.full(task.nrow, np.nan)
    return {names[0]: target} | {name: typed_column(task, name) for name in names[1:]}


def as_series(task: TaskFcst, names: list[str], with_target: bool, with_past: bool) -> dict[str, Any]:
    """The arguments from which R makes a ``TaskFcst``: the columns `names` with keys and time, and the rows behind.

    Unless `with_past`, those rows have only their keys and time.
    """
    roles = task.col_roles
    # One that is also a feature may have been changed as such, so R gets both.
    aliases = {name: f"{name}.role" if name in names else name for name in (*roles["key"], *roles["order"])}
    safe = safe_names([*names, *aliases.values()])

    def table(rows: TaskFcst, columns: dict[str, Any]) -> dict[str, Any]:
        structure = rows.view(cols=[])
        for name, alias in aliases.items():
            columns[alias] = pd.Categorical(structure[name]) if name in roles["key"] else structure[name]
        return {safe[name]: for_r(values, name) for name, values in columns.items()}

    behind = up_to_last_row(task)
    return {
        "columns": table(task, task_columns(task, names, with_target)),
        "behind": table(behind, task_columns(behind, names, True) if with_past else {}),
        "series": {role: [safe[aliases[name]] for name in roles[role]] for role in ("key", "order")}
        | {"freq": r_freq(task)},
    }
