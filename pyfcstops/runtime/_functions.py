"""Functions that match their arguments as R does, and the registry of those that the runtime has."""

from __future__ import annotations

import inspect
import keyword
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, ported_frames, running, where
from pyfcstops.runtime._values import METHODS, Vector, as_r, classes_of, method_for, plain

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")
#: Ported code needs these as Python has them, so R's functions of these names end in an underscore.
_PYTHONS = ("dict", "dir", "exec", "eval", "float", "int", "list", "open", "range", "set", "str", "type")


class Named(NamedTuple):
    """An argument with its name, which unlike a keyword may stand before one without. The name may be None."""

    name: str | None
    value: Any


Dots = list[Named]  #: what went to R's ``...``, in order


class _Missing:
    """The value of an argument that was not given, and of a variable that does not exist."""

    def __repr__(self) -> str:
        return "MISSING"

    def _refuse(self, *_: Any) -> Any:
        raise RError("an argument or variable is missing, with no default")

    __bool__ = __eq__ = __ne__ = __getitem__ = __len__ = _refuse
    __hash__ = object.__hash__


MISSING: Any = _Missing()


def spelling(name: str) -> str:
    """An R name as a Python identifier."""
    letters = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name))
    letters = re.sub("^__+", "_", letters)
    letters = letters if letters.isidentifier() else f"_{letters.lstrip('_')}"
    return f"{letters}_" if keyword.iskeyword(letters) else letters


def _stem(name: str) -> str:
    return spelling(name).rstrip("_") or "_"


def matched(
    formals: Sequence[str], given: Sequence[tuple[str | None, T]]
) -> tuple[dict[str, T], list[tuple[str | None, T]]]:
    """The arguments by parameter, and those left over: by whole names, then by abbreviations, then in order.

    The parameter ``dots`` stands for ``...``. Those after it must be named in full.
    """
    leading = list(formals[: formals.index("dots")] if "dots" in formals else formals)
    places: dict[int, str] = {}
    if named := [(i, _stem(name)) for i, (name, _) in enumerate(given) if name]:
        whole = {_stem(formal): formal for formal in formals if formal != "dots"}
        places = {i: whole[stem] for i, stem in named if stem in whole}
        free = [formal for formal in leading if formal not in places.values()]
        for i, stem in named:
            if i not in places and (longer := [formal for formal in free if formal.startswith(stem)]):
                if len(longer) > 1:
                    raise RError(f"`{given[i][0]}` matches several arguments")
                places[i] = longer[0]
        if len(set(places.values())) < len(places):
            raise RError("one argument is given twice")
    unnamed = (i for i, (name, _) in enumerate(given) if not name)
    places |= zip(unnamed, [formal for formal in leading if formal not in places.values()], strict=False)
    rest = [argument for i, argument in enumerate(given) if i not in places]
    return {formal: given[i][1] for i, formal in places.items()}, rest


@dataclass(eq=False, repr=False)
class Function:
    """A Python function that is called as R's are. Its arguments and its result are R's values.

    A parameter ``dots`` gets the `Dots`, and ``deparsed`` the R code of each of them or, without dots, of each
    argument by parameter. A default of None stays None.
    """

    python: Callable[..., Any]
    name: str = ""  #: R's, if it is one of the runtime's
    package: str = ""
    visible: bool = True  #: R prints the result of a call that stands alone
    masked: tuple[str, ...] = ()  #: the parameters whose code sees the columns of a table; see `evaluated`
    keeps_names: bool = False  #: the names in its dots are data, and so must reach it in R's spelling
    cosmetic: bool = False  #: it only draws or displays
    writes: bool = False  #: it may write a file
    formals: dict[str, Any] = field(init=False)

    def __post_init__(self) -> None:
        parameters = inspect.signature(self.python).parameters.values()
        self.formals = {p.name: p.default for p in parameters if p.name != "deparsed"}
        self.takes_code = len(self.formals) < len(parameters)
        self.__doc__ = self.python.__doc__

    def __call__(self, /, *positional: Any, deparsed: Any = None, **keywords: Any) -> Any:
        given = [each if isinstance(each, Named) else Named(None, each) for each in positional]
        return self.apply([*given, *map(Named._make, keywords.items())], deparsed)

    def apply(self, given: Iterable[tuple[str | None, Any]], deparsed: Any = None) -> Any:
        """The call with these names and values."""
        values, rest = matched(list(self.formals), [(name, as_r(value)) for name, value in given])
        values = {name: value for name, value in values.items() if value is not MISSING}
        if "dots" in self.formals:
            values["dots"] = [Named(*pair) for pair in rest if pair[1] is not MISSING]
        elif rest:
            which = f"the argument `{rest[0][0]}`" if rest[0][0] else "a further argument"
            if self.name:
                raise Unsupported(f"{which} of {self.name}() has no equivalent.")
            raise RError(f"{which} is not used")
        for name in self.formals.keys() - values.keys():
            if (default := self.formals[name]) is inspect.Parameter.empty and self.name:
                raise RError(f'argument "{name}" of {self.name}() is missing, with no default')
            values[name] = (
                MISSING if default is inspect.Parameter.empty else None if default is None else as_r(default)
            )
        if self.takes_code:
            values["deparsed"] = deparsed
        if not self.name:
            return as_r(self.python(**values))
        with running(f"{self.name}()"):
            return as_r(self.python(**values))

    def __repr__(self) -> str:
        return f"<function {self.name or self.python.__name__}({', '.join(self.formals)})>"


class Generic(Function):
    """Calls the `method` for the class of its first argument."""

    def apply(self, given: Iterable[tuple[str | None, Any]], deparsed: Any = None) -> Any:
        arguments = [(name, as_r(value)) for name, value in given]
        first = matched(list(self.formals), arguments)[0].get(next(iter(self.formals)))
        if first is None and not arguments:
            raise RError(f"{self.name}() needs an argument")
        first = arguments[0][1] if first is None else first
        if (chosen := method_for(self.name, first)) is None:
            raise Unsupported(f"{self.name}() has no equivalent for the class {classes_of(first)[0]}.")
        return chosen.apply(arguments, deparsed)


def function(python: Callable[..., Any]) -> Function:
    """Make a Python function one of R's: it gets and gives R's values, and its arguments may be abbreviated."""
    if isinstance(python, Function):
        return python
    try:
        kinds = {p.kind for p in inspect.signature(python).parameters.values()}
    except ValueError:
        kinds = {inspect.Parameter.POSITIONAL_ONLY}
    if kinds <= {inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY}:
        return Function(python)
    return Function(lambda dots: python(*(v for n, v in dots if not n), **{n: v for n, v in dots if n}))


def _on_python_values(r_function: Function) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        result = r_function(*arguments)
        return np.asarray(result) if isinstance(result, Vector) and len(result) != 1 else plain(result)

    return call


METHODS["as_r", "function"] = function
METHODS["plain", "Function"] = _on_python_values

#: By R's name, then by package.
BY_R_NAME: dict[str, dict[str, Function]] = {}
BY_PYTHON_NAME: dict[str, Function] = {}
#: These would have the Python name of another package's function, so theirs starts with their package's.
_PREFIXED = {
    "dplyr": ("filter", "lag"),
    "data.table": (
        "first",
        "last",
        "between",
        "year",
        "month",
        "week",
        "quarter",
        "wday",
        "yday",
        "mday",
        "hour",
    ),
    "readr": ("read_csv", "read_csv2", "read_delim", "read_table", "write_csv"),
    "lubridate": ("date",),
}
BASE_PACKAGES = ("base", "stats", "utils", "graphics", "grDevices")


def python_name(name: str, package: str) -> str:
    """``as.Date`` is `as_Date`, ``names<-`` `with_names`, ``list`` `list_`, and dplyr's ``lag`` `dplyr_lag`."""
    word = f"with_{name[:-2]}" if name.endswith("<-") else name
    word = spelling(f"{package}_{word}" if name in _PREFIXED.get(package, ()) else word)
    return f"{word}_" if word in _PYTHONS else word


def _register(made: Function) -> None:
    word = python_name(made.name, made.package)
    if BY_PYTHON_NAME.setdefault(word, made) is not made:
        raise ValueError(f"Two functions have the Python name {word}.")
    BY_R_NAME.setdefault(made.name, {})[made.package] = made


def builtin(names: str, package: str = "base", **traits: Any) -> Callable[[F], F]:
    """Register a function under these R names. The `traits` are fields of `Function`.

    Its parameters are R's, in R's order. One that is left out is refused, so leave out what would have no effect,
    but keep the places of those that follow it. The Python function is returned as it is.
    """

    def register(python: F) -> F:
        for name in names.split():
            _register(Function(python, name, package, **traits))
        return python

    return register


def generic(names: str, package: str = "base", first: str = "x", **traits: Any) -> None:
    """Register functions that dispatch on their argument `first`."""
    for name in names.split():
        made = Generic(lambda: None, name, package, **traits)
        made.formals = {first: inspect.Parameter.empty, "dots": None}
        made.takes_code = traits.get("cosmetic", False) or traits.get("keeps_names", False)
        made.__doc__ = f"R's ``{name}``, by the class of `{first}`."
        _register(made)


def method(generics: str, classes: str) -> Callable[[F], F]:
    """Register the method of these generics for these classes, or for "default". It is written like a `builtin`."""

    def register(python: F) -> F:
        for name in generics.split():
            METHODS.update({(name, cls): Function(python, name) for cls in classes.split()})
        return python

    return register


def lenient(python: Callable[..., Any]) -> Callable[..., Any]:
    """For a function whose ``...`` R never reads. It must have all of R's other parameters."""

    def dropping(*positional: Any, dots: Dots | None = None, **named: Any) -> Any:
        for name, _ in dots or ():
            _warn(f"{where()}{f'`{name}`' if name else 'A further argument'} has no effect here, as in R.")
        return python(*positional, **named)

    own = inspect.signature(python).parameters.values()
    rest = inspect.Parameter("dots", inspect.Parameter.KEYWORD_ONLY, default=None)
    vars(dropping).update(__signature__=inspect.Signature([*own, rest]))
    dropping.__doc__ = python.__doc__
    return dropping


def hook(name: str, classes: str) -> Callable[[F], F]:
    """Register a plain Python function by which a class changes what the runtime does with it.

    ==========  =============================================================================
    "show"      ``(x) -> str``, as ``print`` writes it
    "plain"     ``(x)``, for `plain`; "to_frame" likewise
    "$"         ``(x, name)``
    "texts"     ``(x) -> list``, as ``as.character``
    "Ops"       ``(symbol, a, b)``, where `b` is None for a sign; see `_arithmetic`
    "[", "[["   ``(x, indices, **options)``, where an index that is left empty is None
    "[<-"       ``(x, indices, value)``; "[[<-" likewise
    ==========  =============================================================================
    """

    def register(python: F) -> F:
        METHODS.update({(name, cls): python for cls in classes.split()})
        return python

    return register


def call(name: str, /, *positional: Any, **keywords: Any) -> Any:
    """Call a registered function by its Python name, as one module of the runtime may another's."""
    return BY_PYTHON_NAME[name](*positional, **keywords)


def as_function(value: Any) -> Function:
    """R's ``match.fun``: a function, or the name of one of the script's or the runtime's."""
    if isinstance(value, Function):
        return value
    if isinstance(value, Vector) and value.kind == "character" and len(value) == 1:
        if (word := value.data[0]) in OPERATORS:
            return OPERATORS[word]
        for frame in ported_frames():
            if isinstance(own := {**frame.f_globals, **frame.f_locals}.get(spelling(word)), Function):
                if own.name in ("", word):
                    return own
        if len(found := BY_R_NAME.get(word, {})) == 1:
            return next(iter(found.values()))
        raise Unsupported(f"The function {word!r} cannot be found by its name. Pass it without quotes.")
    raise RError("a function is needed")


OPERATORS: dict[str, Function] = {}  #: such as "+" and "[[", as functions


def evaluated(code: Any, columns: Mapping[str, Any]) -> Any:
    """The value of an argument that sees the columns of a table.

    It comes as a function whose parameters are the names in its R code, as in ``lambda price, tax=tax: price * tax``.
    A default is the script's variable, which a column of that name hides. An argument without names is a value.
    """
    if not isinstance(code, Function) or code.name:
        return code
    given = []
    for formal, default in code.formals.items():
        found = [name for name in columns if _stem(name) == _stem(formal)]
        if len(found) > 1:
            raise Unsupported(
                f"The columns {found[0]!r} and {found[1]!r} have one name in Python. Rename one."
            )
        if found:
            given.append((formal, columns[found[0]]))
        elif default is inspect.Parameter.empty or default is MISSING:
            raise RError(f"object '{formal}' not found")
    return code.apply(given)
