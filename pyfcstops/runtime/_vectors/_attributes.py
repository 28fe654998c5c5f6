"""Names, classes and other attributes, and R's constants."""

from __future__ import annotations

import string
import sys
from typing import Any

import numpy as np

from pyfcstops.runtime._dates._calendar import MONTHS
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, Named, builtin, call
from pyfcstops.runtime._indexing import taken
from pyfcstops.runtime._values import (
    NULL,
    NUMBERS,
    Vector,
    as_r,
    checked_length,
    classes_of,
    gaps_of,
    is_null,
    method_for,
    numbers,
    r_list,
    record,
    text,
    texts,
)
from pyfcstops.runtime._vectors._common import AXES, whole
from pyfcstops.runtime._vectors._types import converted

#: These have replacement functions, which check them.
_CHECKED = ("names", "class", "dim", "dimnames", "levels", "tsp")
_OLD_NAMES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Tsp": "tsp", ".Label": "levels"}


def _vector(x: Any) -> Vector:
    if not isinstance(x, Vector):
        raise Unsupported(f"The attributes of a {classes_of(x)[0]} have no equivalent.")
    return x


@builtin("names")
def names(x: Any) -> Vector:
    if own := method_for("names", x):
        return own(x)
    return NULL if _vector(x).names is None else Vector("character", x.names)


@builtin("names<-")
def with_names(x: Vector, value: Vector) -> Vector:
    if len(value) > len(whole(x)):
        raise RError(f"'names' attribute [{len(value)}] must be the same length as the vector [{len(x)}]")
    labels = None if is_null(value) else (*texts(value), *[None] * (len(x) - len(value)))
    return x.with_attrs({"dimnames": labels and (labels,)} if len(x.dim or ()) == 1 else {"names": labels})


@builtin("setNames", "stats")
def set_names(object: Vector | None = None, nm: Any = NULL) -> Vector:
    return with_names(nm if object is None else object, nm)


@builtin("unname")
def unname(obj: Vector) -> Vector:
    return whole(obj).with_attrs({"names": None, "dimnames": None, AXES: None})


@builtin("length<-")
def with_length(x: Vector, value: Vector) -> Vector:
    size = checked_length(float(value))
    result = taken(whole(x), np.arange(size))
    return result.with_attrs(names=x.names and (*x.names, *[""] * size)[:size])


@builtin("class<-")
def with_class(x: Any, value: Vector) -> Vector:
    classes: Any = tuple(texts(value))
    if not classes:
        return unclass(x)
    if classes in [(kind,) for kind in ("numeric", "character", *NUMBERS)]:
        keeps_kind = classes == ("numeric",) and x.kind == "integer"
        kind = x.kind if keeps_kind else classes[0].replace("numeric", "double")
        return converted(unclass(x), kind).with_attrs(unclass(x).attrs)
    if classes in (("matrix",), ("array",), ("list",)):
        if classes[0] not in classes_of(x):
            raise Unsupported(f"Setting the class does not make a {classes[0]} here. Convert it.")
        return unclass(x)
    return _vector(x).with_attrs({"class": classes})


@builtin("unclass")
def unclass(x: Any) -> Vector:
    return whole(x).with_attrs({"class": None, ".elementwise": None})


@builtin("I")
def as_is(x: Vector) -> Vector:
    return x if whole(x).inherits("AsIs") else x.with_attrs({"class": ("AsIs", *x.attrs.get("class", ()))})


@builtin("attributes")
def attributes(x: Any) -> Vector:
    found = {name: value for name, value in _vector(x).attrs.items() if name[0] != "."}
    for name in found.keys() & {"dim", "row.names"}:
        values = list(found[name])
        found[name] = Vector("character" if values and isinstance(values[0], str) else "integer", values)
    for name in found.keys() & {"names", "levels"}:
        found[name] = Vector("character", found[name])
    if "dimnames" in found:
        found["dimnames"] = call("dimnames", x)
    leading = [name for name in ("names", "dim", "dimnames") if name in found]
    return r_list(dict.fromkeys(leading) | found) if found else NULL


@builtin("attr")
def attr(x: Any, which: Vector, exact: Any = False) -> Any:
    name, known = text(which), attributes(x)
    if name == "names":
        return names(x)
    found = NULL if exact and name not in (known.names or ()) else known.get(name)
    if is_null(found) and ".absent" in x.attrs:
        raise Unsupported(f"The attribute {name!r} of a {classes_of(x)[0]} has no equivalent.")
    return found


@builtin("attr<-")
def with_attr(x: Any, which: Vector, value: Any) -> Vector:
    name, x = text(which), _vector(x)
    if name.startswith("."):
        raise Unsupported("The name of an attribute may not start with a dot.")
    if is_null(value):
        return x.with_attrs({name: None} | ({"dimnames": None} if name == "dim" else {}))
    if name in ("class", "levels"):
        return x.with_attrs({name: tuple(texts(value))})
    if name in _CHECKED:
        return call(f"with_{name}", x, value)
    if name == "row.names":
        return x.with_attrs({name: _row_names(value)})
    if name in ("tzone", "units"):
        return x.with_attrs({name: text(value)})
    return x.with_attrs({name: tuple(numbers(value).tolist()) if name == "msts" else value})


def _row_names(value: Vector) -> Any:
    if value.kind == "character":
        return tuple(value.data)
    if len(value) == 2 and gaps_of(value)[0]:  # as dput writes 1:n
        return range(1, abs(int(value.data[1])) + 1)
    rows = tuple(map(int, value.data))
    return range(1, len(rows) + 1) if rows == tuple(range(1, len(rows) + 1)) else rows


@builtin("structure", keeps_names=True)
def structure(_Data: Any, dots: Dots) -> Vector:
    if not all(name for name, _ in dots):
        raise RError("attributes must be named")
    given = {_OLD_NAMES.get(str(name), name): value for name, value in dots}
    for name in sorted(given, key=lambda name: name != "dim"):
        _Data = with_attr(_Data, as_r(name), given[name])
    return _Data


@builtin("attributes<-")
def with_attributes(x: Vector, value: Vector) -> Vector:
    given = zip(value.names or [None] * len(value), value.data, strict=True)
    return structure(Vector(whole(x).kind, x.data), list(map(Named._make, given)))


@builtin("constant")
def constant(name: Vector) -> Any:
    """R's ``letters``, ``LETTERS``, ``month.name``, ``month.abb`` or ``.Machine``."""
    limits = {
        "double.eps": sys.float_info.epsilon,
        "double.neg.eps": sys.float_info.epsilon / 2,
        "double.xmin": sys.float_info.min,
        "double.xmax": sys.float_info.max,
        "integer.max": Vector("integer", [2**31 - 1]),
    }
    return {
        "letters": list(string.ascii_lowercase),
        "LETTERS": list(string.ascii_uppercase),
        "month.name": MONTHS,
        "month.abb": [month[:3] for month in MONTHS],
        ".Machine": record("list", limits),
    }[text(name)]
