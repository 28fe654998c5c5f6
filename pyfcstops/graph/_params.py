"""Parameters that are declared once, and the objects that have them."""

from __future__ import annotations

import copy
import inspect
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError, _listing, _unknown
from pyfcstops.graph._domains import Domain

REQUIRED: Any = inspect.Parameter.empty


@dataclass(frozen=True)
class TuneToken:
    """Stands for a value that `auto_tuner` will choose; made by `to_tune`."""

    lower: float | None = None
    upper: float | None = None
    logscale: bool = False
    levels: tuple[Any, ...] | None = None

    def __repr__(self) -> str:
        if self.levels is not None:
            return f"to_tune({source(list(self.levels))})"
        bounds = "" if self.lower is None else f"{self.lower}, {self.upper}"
        return f"to_tune({bounds}{', logscale=True' if self.logscale else ''})"


@dataclass(eq=False)
class Param:
    """The declaration of one parameter, which also guards the attribute of that name."""

    domain: Domain
    default: Any
    doc: str
    kw_only: bool
    fixed: bool
    r_name: str | None
    name: str = ""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, holder: Configured | None, owner: type | None = None) -> Any:
        if holder is None:
            return self
        value = holder._values[self.name] if self.name in holder._values else holder._default_of(self)
        return list(value) if type(value) is tuple else value

    def __set__(self, holder: Configured, value: Any) -> None:
        holder.param_set.set_values({self.name: value})

    @property
    def shown_default(self) -> str:
        return "" if self.default is REQUIRED else f"={source(self.default)}"

    def check(self, value: Any, holder: Configured) -> Any:
        if value is None and self.default is None:
            return None
        try:
            if not isinstance(value, TuneToken) or self.fixed:
                return holder._domain(self).check(value)
            for candidate in value.levels or [x for x in (value.lower, value.upper) if x is not None]:
                if candidate is not None or self.default is not None:
                    holder._domain(self).check(candidate)
            return value
        except PyfcstopsError as error:
            raise type(error)(f"{holder.id}: `{self.name}` {error}") from None


def param(
    domain: Domain,
    *,
    default: Any = REQUIRED,
    doc: str = "",
    kw_only: bool = True,
    fixed: bool = False,
    r_name: str | None = "",
) -> Any:
    """Declare a parameter in the body of an operator, learner, measure or resampling.

    Parameters
    ----------
    domain : Domain
        The values it may take. None is allowed too where it is the default.
    default : optional
        Without one, the parameter is required.
    doc : str
    kw_only : bool
        False lets it be passed by position.
    fixed : bool
        It shapes the object, and can only be given when the object is made.
    r_name : str or None
        R's spelling, where it differs; None if R has no such parameter.
    """
    return Param(domain, default, doc, kw_only, fixed, r_name)


def plain(name: str) -> str:
    """The form in which R's and Python's spellings of a name agree: `max.p` and `max_p`, `lambda_` and `lambda`."""
    return name.replace(".", "_").rstrip("_")


def source(value: Any) -> str:
    """A value as it would be typed."""
    if isinstance(value, Configured):
        return value._source()
    if isinstance(value, list | tuple):
        whole = len(value) > 3 and all(type(item) is int for item in value)
        if whole and list(value) == list(range(value[0], value[0] + len(value))):
            return f"range({value[0]}, {value[-1] + 1})"
        return f"[{', '.join(map(source, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, float) and not np.isfinite(value):
        return f'float("{value}")'
    if isinstance(value, np.ufunc):
        return f"np.{value.__name__}"
    return value.__name__ if inspect.isfunction(value) else repr(value)


Slots = dict[str, tuple["Configured", Param]]


class _Values(dict[str, Any]):
    """The values of a parameter set; assigning to an item sets it."""

    owner: ParamSet

    def __missing__(self, name: str) -> Any:
        """Another spelling finds a value too."""
        try:
            return self[self.owner._resolve(name)]
        except InputError:
            raise KeyError(name) from None

    def __setitem__(self, name: str, value: Any) -> None:
        self.update({name: value})

    def update(self, *args: Any, **kwargs: Any) -> None:
        super().update(self.owner.set_values(*args, **kwargs).values)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class ParamSet:
    """The parameters of an object. In a graph, each name starts with the id of its operator."""

    def __init__(self, slots: Slots, owner: str) -> None:
        self._slots, self._owner = slots, owner

    def ids(self) -> list[str]:
        return list(self._slots)

    @property
    def values(self) -> dict[str, Any]:
        """Every parameter's current value."""
        values = _Values({name: p.__get__(holder) for name, (holder, p) in self._slots.items()})
        values.owner = self
        return values

    def _resolve(self, name: str) -> str:
        if name in self._slots:
            return name
        for candidate, (holder, declared) in self._slots.items():
            if plain(str(name)) in (plain(candidate), plain(f"{holder.id}.{declared.name}")):
                return candidate
        raise _unknown("parameter", name, self._slots, f"for {self._owner}")

    def set_values(self, values: Mapping[str, Any] | None = None, /, **more: Any) -> Self:
        """Set parameters by their Python or R names. If one is refused, none is set."""
        checked = {}
        for given, value in (*(values or {}).items(), *more.items()):
            if (name := self._resolve(given)) in checked:
                raise InputError(f"{self._owner}: `{name}` is given twice.")
            holder, declared = self._slots[name]
            checked[name] = holder, declared.name, declared.check(value, holder)
        for holder, name, value in checked.values():
            holder._values = holder._values | {name: value}
        for holder, name, _ in checked.values():
            holder._on_set(name)
        return self

    def to_frame(self) -> pd.DataFrame:
        """One row a parameter: its domain, default and value."""
        rows = [
            (name, str(holder._domain(p)), source(p.default), source(p.__get__(holder)))
            for name, (holder, p) in self._slots.items()
        ]
        return pd.DataFrame(rows, columns=["id", "domain", "default", "value"])

    def __repr__(self) -> str:
        table = self.to_frame().to_string(index=False) if self._slots else "no parameters"
        return f"<ParamSet of {self._owner}>\n{table}"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(param,))
class _Declared:
    """Lets editors derive each constructor's signature from the declared parameters."""


class _SetByInit:
    """Stands behind an attribute that `Configured.__init__` sets, so it is read only where that was skipped."""

    def __get__(self, holder: Configured | None, owner: type) -> Self:
        if holder is None:
            return self
        raise InputTypeError(
            f"{owner.__name__}.__init__ must call super().__init__() first. Parameters that are declared "
            "with `param` need no __init__ at all."
        )


class Configured(_Declared):
    """An object whose parameters are declared with `param`, and that a registry makes by its `key`."""

    key: ClassVar[str] = ""
    _verb: ClassVar[str] = ""  #: the function that makes it from the key
    _params: ClassVar[dict[str, Param]] = {}

    id: str = ""
    if not TYPE_CHECKING:
        _values = _SetByInit()

    def __init_subclass__(cls) -> None:
        found: dict[str, Param] = {}
        for base in cls.__mro__:  # a class's own parameters come before the inherited ones
            found |= {n: p for n, p in vars(base).items() if isinstance(p, Param) and n not in found}
        cls._params = found
        kinds = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY
        declared = [inspect.Parameter(n, kinds[p.kw_only], default=p.default) for n, p in found.items()]
        declared.append(inspect.Parameter("id", kinds[1], default=cls.key))
        cls.__signature__ = inspect.Signature(sorted(declared, key=lambda p: p.kind))  # type: ignore[attr-defined]

    def __init__(
        self, *args: Any, id: str | None = None, param_vals: Mapping[str, Any] | None = None, **values: Any
    ) -> None:
        if id is not None and (not isinstance(id, str) or not id):
            raise InputTypeError(f"`id` must be a text that is not empty, not {id!r}.")
        self.id = id or self.key or type(self).__name__
        self._values: dict[str, Any] = {}
        positional = [name for name, declared in self._params.items() if not declared.kw_only]
        if len(args) > len(positional):
            raise InputTypeError(
                f"{self.id}: give parameters by name; they are {_listing(self._params, 20)}."
            )
        for name, value in (*zip(positional, args, strict=False), *(param_vals or {}).items()):
            if name in values:
                raise InputError(f"{self.id}: `{name}` is given twice.")
            values[name] = value
        for name, declared in self._params.items():
            if name in values and (declared.fixed or declared.default is REQUIRED):
                self._values[name] = declared.check(values.pop(name), self)
            elif declared.default is REQUIRED and name not in values:
                raise InputTypeError(f"{self.id} needs `{name}`: {declared.domain}.")
        self._set_up()
        if id:
            self.id = id
        if values:
            self.param_set.set_values(values)

    def _set_up(self) -> None:
        """Runs once the fixed parameters are known, before the others are set."""

    def _on_set(self, name: str) -> None:
        """Runs after a parameter was set."""

    def _inherited(self) -> dict[str, Any]:
        """Values that objects inside this one give to parameters of it that are not set."""
        return {}

    def _default_of(self, declared: Param) -> Any:
        return declared.default

    def _domain(self, declared: Param) -> Domain:
        return declared.domain

    def _slots(self) -> Slots:
        return {name: (self, declared) for name, declared in self._params.items() if not declared.fixed}

    @property
    def param_set(self) -> ParamSet:
        return ParamSet(self._slots(), self.id)

    def _given(self) -> dict[str, Any]:
        """The parameters that differ from their defaults."""
        return {
            name: getattr(self, name)
            for name, declared in self._params.items()
            if name in self._values and source(self._values[name]) != source(declared.default)
        }

    def _require_tuned(self) -> None:
        if open_ := [name for name, value in self._values.items() if isinstance(value, TuneToken)]:
            raise InputError(
                f"{_listing(open_)} is still to_tune(). Set a value, or train through auto_tuner."
            )

    def clone(self, deep: bool = True) -> Self:
        """An independent copy, with what it has learned. It is always deep."""
        return copy.deepcopy(self)

    def _default_id(self) -> str:
        return self.key or type(self).__name__

    def _arguments(self) -> list[str]:
        named = [f"{name}={source(value)}" for name, value in self._given().items()]
        return named if self.id == self._default_id() else [*named, f"id={source(self.id)}"]

    def _details(self) -> list[str]:
        """What a diagram shows beside the id."""
        return [text for text in self._arguments() if not text.startswith("id=")]

    def _source(self) -> str:
        """The call that makes this object."""
        if self.key and self._verb:
            return f"{self._verb}({', '.join([source(self.key), *self._arguments()])})"
        return f"{type(self).__name__}({', '.join(self._arguments())})"

    def __repr__(self) -> str:
        return self._source()


class BorrowsParameters(Configured):
    """Its `param_set` has the parameters of an object inside it, and they work as attributes too."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and name != "id" and name not in self._params and name in self._slots():
            self.param_set.set_values({name: value})
        else:
            super().__setattr__(name, value)

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name[0] != "_" and "_values" in vars(self) and name in (slots := self._slots()):
                holder, declared = slots[name]
                return declared.__get__(holder)
            return self.__getattribute__(name)


def tune_tokens(obj: Configured) -> dict[str, tuple[TuneToken, Domain, Any]]:
    """The parameters that are set to `to_tune`: the token, the domain and the default of each."""
    return {
        name: (value, holder._domain(declared), declared.default)
        for name, (holder, declared) in obj._slots().items()
        if isinstance(value := declared.__get__(holder), TuneToken)
    }


def declared_params(cls: type[Configured]) -> Mapping[str, Param]:
    """The declaration of each parameter, fixed ones included."""
    return cls._params


def given_values(obj: Configured, names: Iterable[str] | None = None) -> dict[str, Any]:
    """The parameters that were set or inherited, also to their default; of these `names` only, if any are given."""
    values = obj._inherited() | obj._values
    return values if names is None else {name: values[name] for name in names if name in values}


def defaults_in_use(obj: Configured) -> dict[str, Any]:
    """The value of each parameter that was not given."""
    return {name: declared.default for name, declared in obj._params.items() if name not in obj._values}


def keep_defaults(obj: Configured, earlier: Mapping[str, Any]) -> None:
    """Where one of these `earlier` defaults has changed since, make it a given value."""
    changed = {name: x for name, x in earlier.items() if source(x) != source(obj._params[name].default)}
    obj._values = changed | obj._values
