"""R's vector, which with its attributes is also a matrix, a series, a factor, a data frame or a model."""

from __future__ import annotations

import datetime
import functools
import math
import re
import sys
import types
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd

from pyfcstops.runtime._errors import LINES, RError, Unsupported, running

Kind = Literal["NULL", "logical", "integer", "double", "character", "list"]
KINDS: tuple[Kind, ...] = (
    "NULL",
    "logical",
    "integer",
    "double",
    "character",
    "list",
)  #: in order of coercion
NUMBERS = ("logical", "integer", "double")
_ROUTINES = (types.FunctionType, types.MethodType, types.BuiltinFunctionType, functools.partial, np.ufunc)
MAX_LENGTH = 200_000_000
#: R's missing number is a NaN with 1954 in its low bits, which arithmetic carries along.
MISSING_NUMBER = float(np.array(0x7FF80000000007A2, np.uint64).view(np.float64))
#: What Python callers use of arrays, tables and models. These go to the `plain` value, unless R has such a field.
PYTHON_MEMBERS = frozenset(
    "astype columns dtype dtypes head iloc item items keys loc ndim ravel shape tail to_csv to_dict to_numpy "  # noqa: SIM905
    "to_string forecast summary simulate update order seasonal_order stderr period lambda_ p_value hqic".split()
)
#: By generic and class. Those of operators and indexing are in `_arithmetic` and `_indexing`.
METHODS: dict[tuple[str, str], Any] = {}


def classes_of(x: Any) -> list[str]:
    """Those that a generic tries in turn. Any other Python object has the names of its own classes."""
    if not isinstance(x, Vector):
        return [cls.__name__ for cls in type(x).__mro__]
    shape = [] if x.dim is None else ["matrix", "array"] if len(x.dim) == 2 else ["array"]
    return [*x.attrs.get("class", ()), *shape, x.kind, *["numeric"] * (x.kind in ("integer", "double"))]


def method_for(generic: str, x: Any, after: str | None = None) -> Any:
    """The first method for the classes of `x`, or for those `after` one of them; None if there is none."""
    classes = [*classes_of(x), "default"]
    later = classes[classes.index(after) + 1 :] if after else classes
    return next((METHODS[generic, cls] for cls in later if (generic, cls) in METHODS), None)


def _is_callers(other: Any) -> bool:
    """Ported code compares with none of these, so a Python caller does, and wants one answer."""
    return isinstance(other, list | dict) or type(other).__module__.startswith("_pytest")


def _operator(symbol: str, reflected: bool = False) -> Callable[[Any, Any], Any]:
    def apply(self: Vector, other: Any) -> Any:
        if symbol in ("==", "!=") and not reflected and _is_callers(other):
            return (other == (self.tolist() if isinstance(other, list) else plain(self))) == (symbol == "==")
        with running(f"`{symbol}`"):
            operands = (as_r(other), self) if reflected else (self, as_r(other))
            return METHODS["operate", "default"](symbol, *operands)

    return apply


class Vector:
    """A value of R. Nothing changes it but data.table's ``:=`` and ``set`` functions.

    ======================  ==========================================================
    R                       Python
    ======================  ==========================================================
    ``x[2]``, ``x[2:4]``    the same: from 1, with both ends, and ``x[-1]`` leaves out
    ``x[, 1]``              ``x[:, 1]``
    ``x[[2]]``              the same
    ``x$a``, ``x$a.b``      ``x.a``, ``x.get("a.b")``
    ``x["a"]``              ``x[c("a")]``; a bare text gives the element as a Python value
    ``x[2] <- 5``           ``x = x.at[2].set(5)``
    ``!x``, ``x^2``         ``~x``, ``x ** 2``
    ======================  ==========================================================

    ``np.asarray``, ``float``, iteration, `tolist` and `to_frame` give Python's values.

    Attributes
    ----------
    kind : str
        R's ``typeof``.
    data : ndarray
        The elements in one dimension, a matrix by columns. Logicals and integers are floats too, with NaN for
        ``NA``. Texts, with None for ``NA``, and the elements of a list are objects.
    attrs : dict
        R's attributes, as Python values: tuples of text for ``names``, ``class`` and ``levels``, a tuple of
        ints for ``dim``, a tuple of such names or None for ``dimnames``, and three floats for ``tsp``. Those
        that start with a dot are the runtime's own.
    """

    __slots__ = ("attrs", "data", "kind")
    __array_priority__ = __pandas_priority__ = 10_000
    __hash__ = None  # type: ignore[assignment]

    def __init__(self, kind: Kind, data: Any, attrs: Mapping[str, Any] | None = None) -> None:
        self.kind = kind
        if kind in NUMBERS:
            self.data: np.ndarray = np.asarray(data, np.float64).ravel(order="F")
        else:
            self.data = (
                data.ravel(order="F").astype(object) if isinstance(data, np.ndarray) else objects(data)
            )
        self.attrs = {name: value for name, value in (attrs or {}).items() if value is not None}

    @property
    def names(self) -> tuple[str, ...] | None:
        """Also those of an array of one dimension, as a table is."""
        return (
            self.attrs["dimnames"][0] if len(self.attrs.get("dimnames", ())) == 1 else self.attrs.get("names")
        )

    @property
    def dim(self) -> tuple[int, ...] | None:
        """The attribute, which a data frame does not have."""
        return self.attrs.get("dim")

    def inherits(self, *classes: str) -> bool:
        return any(cls in classes for cls in self.attrs.get("class", ()))

    def with_attrs(self, attrs: Mapping[str, Any] | None = None, **more: Any) -> Vector:
        """A copy with these attributes set, or where they are None taken away."""
        return Vector(self.kind, self.data, {**self.attrs, **(attrs or {}), **more})

    def get(self, name: str) -> Any:
        """``x$name``, which may be abbreviated."""
        if "class" in self.attrs and (own := method_for("$", self)):
            return own(self, name)
        if self.kind == "NULL":
            return NULL
        if self.kind != "list":
            raise RError("$ operator is invalid for atomic vectors")
        names = self.names or ()
        found = (
            [names.index(name)]
            if name in names
            else [i for i, n in enumerate(names) if n and n.startswith(name)]
        )
        if name not in names and self.inherits("tbl_df"):
            return NULL
        if len(found) != 1 and name not in self.attrs.get(".absent", (name,)):
            raise Unsupported(f"`${name}` of an object of class {self.attrs['class'][0]} has no equivalent.")
        return self.data[found[0]] if len(found) == 1 else NULL

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name in self.__slots__:
            raise AttributeError(name)
        if name in PYTHON_MEMBERS and not (self.kind == "list" and name in (self.names or ())):
            is_bare = self.kind != "list" and method_for("plain", self) is None
            for python in (
                (np.asarray(self), pd.Series(self.tolist(), self.names)) if is_bare else (plain(self),)
            ):
                if hasattr(python, name):
                    return getattr(python, name)
            raise AttributeError(f"This value has no attribute {name!r}.")
        is_field = self.kind == "list" and any(each and each.startswith(name) for each in self.names or ())
        if not is_field and LINES not in sys._getframe(1).f_globals:  # only ported code expects NULL
            raise AttributeError(f"This value has no field {name!r}. R's `$` is `get`.")
        return self.get(name)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            python = plain(self)
            return python[key] if isinstance(python, pd.DataFrame | dict) else plain(self[[key]])
        with running("`[`"):
            return METHODS["index", "default"](self, key)

    @property
    def at(self) -> Any:
        """``x.at[i].set(value)`` is `x` after R's ``x[i] <- value``. ``x.at[[i]]`` is for ``[[`` and ``$``."""
        return METHODS["at", "default"](self)

    def pipe(self, function: Callable[..., Any], /, *arguments: Any, **named: Any) -> Any:
        """R's ``x %>% f(...)``."""
        return function(self, *arguments, **named)

    def __len__(self) -> int:
        return len(self.data)

    def __iter__(self) -> Iterator[Any]:
        python = plain(self) if self.kind == "list" else self.tolist()
        return iter(python)

    def tolist(self) -> list[Any]:
        if self.kind == "list":
            return [plain(item) for item in self.data]
        return np.asarray(self).tolist() if not self.inherits("Date", "POSIXct") else list(plain_column(self))

    def to_frame(self) -> pd.DataFrame:
        """As a DataFrame. A series has its times for an index."""
        if (convert := method_for("to_frame", self)) is not None:
            return convert(self)
        if isinstance(python := plain(self) if self.kind == "list" else None, pd.DataFrame | pd.Series):
            return pd.DataFrame(python)
        if self.dim and len(self.dim) == 2:
            return pd.DataFrame(np.asarray(self), *self.attrs.get("dimnames", (None, None)))
        return pd.DataFrame({"value": plain_column(self)}, self.names)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        if self.kind == "list":
            python = plain(self)
            return np.array(list(python.values()) if isinstance(python, dict) else python, dtype)
        is_number = dtype is not None and np.dtype(dtype).kind in "fiu"
        values = np.asarray(plain_column(Vector(self.kind, self.data) if is_number else self))
        return np.array(values, dtype).reshape(self.dim or -1, order="F")

    def __bool__(self) -> bool:
        if len(self) != 1:
            raise RError("the condition has length > 1" if len(self) else "argument is of length zero")
        if math.isnan(value := coerced(self, "logical").data[0]):
            raise RError("missing value where TRUE/FALSE needed")
        return bool(value)

    def __float__(self) -> float:
        if len(self) != 1:
            raise RError(f"one number is needed, not {len(self)}")
        return float(coerced(self, "double").data[0])

    def __int__(self) -> int:
        if not math.isfinite(value := float(self)):
            raise RError("a finite number is needed")
        return int(value)

    def __format__(self, spec: str) -> str:
        return format(plain(self), spec) if spec else str(self)

    def __repr__(self) -> str:
        show = method_for("show", self)
        return show(self) if show else repr(self.tolist())

    def __neg__(self) -> Any:
        return METHODS["operate", "default"]("-", self, None)

    def __pos__(self) -> Any:
        return METHODS["operate", "default"]("+", self, None)

    def __invert__(self) -> Any:
        return METHODS["operate", "default"]("!", self, None)

    def __abs__(self) -> Vector:
        return Vector(self.kind, np.abs(numbers(self)), self.attrs)

    __add__, __radd__ = _operator("+"), _operator("+", True)
    __sub__, __rsub__ = _operator("-"), _operator("-", True)
    __mul__, __rmul__ = _operator("*"), _operator("*", True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", True)
    __pow__, __rpow__ = _operator("^"), _operator("^", True)
    __mod__, __rmod__ = _operator("%%"), _operator("%%", True)
    __floordiv__, __rfloordiv__ = _operator("%/%"), _operator("%/%", True)
    __matmul__, __rmatmul__ = _operator("%*%"), _operator("%*%", True)
    __and__, __rand__ = _operator("&"), _operator("&", True)
    __or__, __ror__ = _operator("|"), _operator("|", True)
    __lt__, __le__, __gt__, __ge__ = _operator("<"), _operator("<="), _operator(">"), _operator(">=")
    __eq__, __ne__ = _operator("=="), _operator("!=")


def objects(items: Iterable[Any]) -> np.ndarray:
    """An array of these objects, which numpy does not look into."""
    return np.fromiter(items, object)


NULL = Vector("NULL", ())
NA, NA_integer_, NA_real_ = (Vector(kind, [MISSING_NUMBER]) for kind in KINDS[1:4])
NA_character_, NaN = Vector("character", [None]), Vector("double", [math.nan])
Inf, pi = Vector("double", [math.inf]), math.pi


def r_list(items: Mapping[str, Any] | Iterable[Any], attrs: Mapping[str, Any] | None = None) -> Vector:
    """A list of these values, with names if they come as a dict."""
    names = tuple(items) if isinstance(items, Mapping) else None
    values = items.values() if isinstance(items, Mapping) else items
    return Vector("list", [as_r(item) for item in values], {"names": names, **(attrs or {})})


def record(classes: str, fields: Mapping[str, Any], absent: str = "", **own: Any) -> Vector:
    """An object that stands for one of R's, such as a model. R's has more fields, so to ask for another is refused.

    A field that is None, or named in `absent`, is NULL. `own` become attributes with a dot in front.
    """
    lacking = (*absent.split(), *(name for name, value in fields.items() if value is None))
    attrs = {"class": tuple(classes.split()), ".absent": lacking} | {f".{name}": x for name, x in own.items()}
    return r_list({name: value for name, value in fields.items() if value is not None}, attrs)


def data_frame(
    columns: Mapping[str, Any], row_names: Sequence[Any] | None = None, classes: str = ""
) -> Vector:
    """Of columns with equally many rows. Its ``row.names`` are a range, or a tuple of ints or of texts."""
    frame = r_list(columns, {"class": (*classes.split(), "data.frame")})
    first = frame.data[0] if len(frame) else NULL
    rows = range(1, (first.dim or (len(first),))[0] + 1) if row_names is None else row_names
    return frame.with_attrs({"row.names": rows})


def as_r(value: Any) -> Any:
    """A Python value as R's. NaN becomes ``NA``. Tasks, learners and other objects stay as they are."""
    if isinstance(value, Vector):
        return value
    if value is None:
        return NULL
    if isinstance(value, str):
        return Vector("character", [value])
    if isinstance(value, bool | np.bool_):
        return Vector("logical", [value])
    if isinstance(value, int | float | np.integer | np.floating):
        is_large = isinstance(value, int) and value.bit_length() > 1023
        number = (math.inf if value > 0 else -math.inf) if is_large else float(value)
        return Vector("double", [MISSING_NUMBER if number != number else number])
    if isinstance(value, range):
        return Vector("integer", np.arange(value.start, value.stop, value.step))
    if isinstance(value, pd.DataFrame):
        rows = tuple(value.index) if len(value) and all(isinstance(row, str) for row in value.index) else None
        return data_frame({str(name): _of_array(column) for name, column in value.items()}, rows)
    if isinstance(value, pd.Series):
        has_names = len(value) and all(isinstance(name, str) for name in value.index)
        return _of_array(value).with_attrs(names=tuple(value.index) if has_names else None)
    if isinstance(value, np.ndarray | pd.Index | pd.Categorical):
        flat = value.ravel(order="F") if isinstance(value, np.ndarray) else value
        return _of_array(pd.Series(flat)).with_attrs(dim=value.shape if value.ndim > 1 else None)
    if isinstance(value, datetime.date | np.datetime64):
        return _of_array(pd.Series([pd.Timestamp(value)]))
    if isinstance(value, Mapping):
        return r_list({str(name): item for name, item in value.items()})
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        if value and all(isinstance(item, str | int | float | np.number | np.bool_) for item in value):
            items = [as_r(item) for item in value]
            kind = max((item.kind for item in items), key=KINDS.index)
            return Vector(kind, np.concatenate([coerced(item, kind).data for item in items]))
        return r_list(value)
    return METHODS["as_r", "function"](value) if isinstance(value, _ROUTINES) else value


def _of_array(column: pd.Series) -> Vector:
    dtype, gaps = column.dtype, column.isna().to_numpy()
    if isinstance(dtype, pd.CategoricalDtype):
        attrs = {
            "levels": tuple(map(str, dtype.categories)),
            "class": ("ordered",) * bool(dtype.ordered) + ("factor",),
        }
        return Vector("integer", np.where(gaps, MISSING_NUMBER, column.cat.codes + 1.0), attrs)
    if dtype.kind == "M":
        zone = column.dt.tz
        seconds = ((column - pd.Timestamp(0, tz=zone)) / pd.Timedelta(seconds=1)).to_numpy(float)
        seconds = np.where(gaps, MISSING_NUMBER, seconds)
        if zone is None and not (seconds[~gaps] % 86400).any():
            return Vector("double", seconds / 86400, {"class": ("Date",)})
        return Vector("double", seconds, {"class": ("POSIXct", "POSIXt"), "tzone": str(zone or "UTC")})
    if dtype.kind in "biuf":
        kind: Kind = "logical" if dtype.kind == "b" else "double" if dtype.kind == "f" else "integer"
        values = np.where(gaps, MISSING_NUMBER, column.to_numpy(float, na_value=np.nan))
        return Vector("double" if (np.abs(values) >= 2**31).any() else kind, values)
    items = [None if gap else item for item, gap in zip(column, gaps, strict=True)]
    return Vector("character", items) if all(isinstance(x, str | None) for x in items) else r_list(items)


def plain_column(x: Vector) -> Any:
    """The elements as an array, a Categorical or a DatetimeIndex."""
    if x.inherits("factor"):
        codes = np.nan_to_num(x.data).astype(int) - 1
        return pd.Categorical.from_codes(
            codes, dtype=pd.CategoricalDtype(x.attrs["levels"], x.inherits("ordered"))
        )
    if x.inherits("Date", "POSIXct"):
        microseconds = x.data * 1e6 * (86400 if x.inherits("Date") else 1)
        ticks = np.where(
            np.isnan(x.data), np.iinfo(np.int64).min, np.nan_to_num(microseconds).round().astype(np.int64)
        )
        times, zone = pd.DatetimeIndex(ticks.astype("datetime64[us]")), x.attrs.get("tzone")
        return times.tz_localize("UTC").tz_convert(zone) if zone and x.inherits("POSIXct") else times
    if x.kind in ("logical", "integer") and not np.isnan(x.data).any():
        return x.data.astype(bool if x.kind == "logical" else np.int64)
    return objects(map(plain, x.data)) if x.kind == "list" else x.data.copy()


def plain(value: Any) -> Any:
    """An R value as Python's: a scalar, list, array, dict, DataFrame or model. Whole numbers are ints."""
    if (convert := method_for("plain", value)) is not None:
        return convert(value)
    if not isinstance(value, Vector):
        return value
    if value.inherits("data.frame"):
        rows = value.attrs["row.names"]
        index = pd.Index(rows) if len(rows) and isinstance(rows[0], str) else pd.RangeIndex(len(rows))
        table = pd.DataFrame(dict(enumerate(map(plain_column, value.data))), index)
        return table.set_axis(list(value.names or ()), axis=1)
    if value.kind in ("list", "NULL"):
        items = [plain(item) for item in value.data]
        return (
            None
            if value.kind == "NULL"
            else dict(zip(value.names, items, strict=True))
            if value.names
            else items
        )
    if value.dim and len(value.dim) > 1:
        return np.asarray(value)
    items = [
        int(x) if isinstance(x, float) and x.is_integer() and abs(x) < 2**53 else x for x in value.tolist()
    ]
    return items[0] if len(items) == 1 else items


def number_text(x: float, digits: int = 15) -> str:
    """With the fewest digits that give it to that precision, in the shorter of R's two notations."""
    if not math.isfinite(x):
        return "Inf" if x > 0 else "-Inf" if x < 0 else "NaN"
    mantissa, exponent = f"{x:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".") if "." in mantissa else mantissa
    fixed = f"{x + 0.0:.{max(len(mantissa.partition('.')[2]) - int(exponent), 0)}f}"
    return (
        fixed
        if len(fixed) <= len(mantissa) + 1 + len(exponent) + OPTIONS["scipen"]
        else f"{mantissa}e{exponent}"
    )


#: R's ``options`` that change a result.
OPTIONS: dict[str, Any] = {"digits": 7, "scipen": 0}
_NUMBER = re.compile(
    r"\s*[+-]?((\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?|0[xX][\da-fA-F]+|inf(inity)?|NaN)\s*", re.I | re.A
)
_FLAGS = dict.fromkeys(("TRUE", "true", "True", "T"), 1.0) | dict.fromkeys(
    ("FALSE", "false", "False", "F"), 0.0
)


def _read_number(text: str | None) -> float:
    if text is None or not _NUMBER.fullmatch(text):
        return MISSING_NUMBER
    return float.fromhex(text) if "x" in text.lower() else float(text.lower().replace("d", "e"))


def is_true_nan(values: np.ndarray) -> np.ndarray:
    """Where these numbers are R's ``NaN``, and not its ``NA``."""
    return np.isnan(values) & (np.ascontiguousarray(values).view(np.uint64) & 0xFFFFFFFF != 1954)


def gaps_of(x: Vector) -> np.ndarray:
    """R's ``is.na``."""
    if x.kind == "list":
        return np.array(
            [isinstance(i, Vector) and i.kind != "list" and gaps_of(i).tolist() == [True] for i in x.data],
            bool,
        )
    return np.isnan(x.data) if x.kind in NUMBERS else np.array([text is None for text in x.data], bool)


def coerced(x: Vector, kind: Kind) -> Vector:
    """The elements as another kind, with the same attributes. Classes play no part: a factor is its codes."""
    if x.kind == kind:
        return x
    if kind == "list" or not len(x):
        return Vector(kind, [Vector(x.kind, x.data[i : i + 1]) for i in range(len(x))], x.attrs)
    if x.kind == "list":
        if not all(isinstance(item, Vector) and len(item) == 1 and item.kind != "list" for item in x.data):
            error = Unsupported if kind == "character" else RError
            raise error(f"'list' object cannot be coerced to type '{kind}'")
        return Vector(kind, np.concatenate([coerced(item, kind).data for item in x.data]), x.attrs)
    if kind == "character":
        forms: dict[str, Callable[[float], str]] = {
            "logical": lambda v: str(v == 1).upper(),
            "integer": "{:.0f}".format,
        }
        write, absent = (
            forms.get(x.kind, number_text),
            np.isnan(x.data) & ~(is_true_nan(x.data) & (x.kind == "double")),
        )
        return Vector(
            kind,
            [None if a else write(v + 0.0) for v, a in zip(x.data.tolist(), absent, strict=True)],
            x.attrs,
        )
    values = x.data
    if x.kind == "character":
        values = np.array(
            [_FLAGS.get(t, MISSING_NUMBER) if kind == "logical" else _read_number(t) for t in values]
        )
    if kind != "double":
        is_valid = ~np.isnan(values) if kind == "logical" else np.abs(values) < 2**31
        values = np.where(
            is_valid, values != 0 if kind == "logical" else np.trunc(values) + 0.0, MISSING_NUMBER
        )
    return Vector(kind, values, x.attrs)


def numbers(x: Any) -> np.ndarray:
    """The elements of a numeric or logical vector. Do not write to them."""
    if not isinstance(x, Vector) or x.kind not in (*NUMBERS, "NULL") or x.inherits("factor"):
        raise RError("non-numeric argument to mathematical function")
    return x.data if x.kind in NUMBERS else np.empty(0)


def texts(x: Any) -> list[str | None]:
    """R's ``as.character``: a factor gives its labels, and a class with a "texts" method what that says."""
    if (convert := method_for("texts", x)) is not None:
        return convert(x)
    if x.inherits("factor"):
        return [None if math.isnan(code) else x.attrs["levels"][int(code) - 1] for code in x.data]
    return coerced(x, "character").data.tolist()


def text(x: Any) -> str:
    """An argument that must be one text."""
    if len(values := texts(x)) != 1 or values[0] is None:
        raise RError(f"one text is needed, not {values[:3]}")
    return values[0]


def choice(x: Any, options: Sequence[str]) -> str:
    """R's ``match.arg``: one of the options, which may be abbreviated; the first if `x` is None or NULL."""
    if x is None or not len(x) or texts(x) == list(options):
        return options[0]
    wanted = text(x)
    found = [wanted] if wanted in options else [option for option in options if option.startswith(wanted)]
    if len(found) != 1:
        raise RError(f"{wanted!r} should be one of {', '.join(map(repr, options))}")
    return found[0]


def is_null(x: Any) -> bool:
    """Also of an argument that was not given."""
    return x is None or (isinstance(x, Vector) and x.kind == "NULL")


def checked_length(n: float) -> int:
    """The length of a vector that is about to be made."""
    if not n >= 0:
        raise RError("a length must be a number that is not negative")
    if n > MAX_LENGTH:
        raise Unsupported(f"A vector may have {MAX_LENGTH:,} elements at most, not {n:,.0f}.")
    return int(n)


def collation_key(text: str) -> tuple[Any, ...]:
    """Sorts text as R does in an English locale: signs, digits, then letters, with lower case first among equals."""
    letters = [c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c)]
    signs = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"
    ranks = [(0, signs.index(c), "") if c in signs else (1, 0, c.casefold()) for c in letters]
    return ranks, unicodedata.normalize("NFD", text.casefold()), [c.isupper() for c in letters]
