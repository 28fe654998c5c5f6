"""What kind of value something is, and its conversion to another."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._formulas import Formula
from pyfcstops.runtime._functions import Function, builtin, call, generic, method
from pyfcstops.runtime._indexing import element_attrs
from pyfcstops.runtime._values import (
    NUMBERS,
    Kind,
    Vector,
    classes_of,
    coerced,
    gaps_of,
    is_null,
    is_true_nan,
    method_for,
    text,
    texts,
)
from pyfcstops.runtime._vectors._common import shape_of, whole

generic("as.numeric as.character as.vector as.list is.na")


@builtin("length")
def length(x: Any) -> Vector:
    if own := method_for("length", x):
        return own(x)
    return Vector("integer", [1 if isinstance(x, Function) else len(whole(x))])


@builtin("lengths")
def lengths(x: Vector, use_names: Any = True) -> Vector:
    sizes = [float(length(item)) for item in x.data] if whole(x).kind == "list" else np.ones(len(x))
    return Vector("integer", sizes, shape_of(x) if use_names else {"dim": x.dim})


@builtin("typeof")
def typeof(x: Any) -> str:
    if isinstance(x, Vector):
        return x.kind
    if isinstance(x, Formula) or (isinstance(x, Function) and not x.name):
        return "language" if isinstance(x, Formula) else "closure"
    raise Unsupported(f"The type of a {classes_of(x)[0]} has no equivalent.")


@builtin("mode")
def mode(x: Any) -> str:
    modes = {"integer": "numeric", "double": "numeric", "language": "call"}
    return "function" if isinstance(x, Function) else modes.get(typeof(x), typeof(x))


@builtin("class")
def class_(x: Any) -> Any:
    if own := method_for("class", x):
        return own(x)
    if isinstance(x, Function | Formula):
        return "formula" if isinstance(x, Formula) else "function"
    if not isinstance(x, Vector):
        raise Unsupported(f"The classes of a {classes_of(x)[0]} have no equivalent.")
    shape = x.dim and (("matrix", "array") if len(x.dim) == 2 else ("array",))
    return x.attrs.get("class") or shape or ("numeric" if x.kind == "double" else x.kind)


def _classes(x: Any) -> list[Any]:
    found = class_(x)
    return [found] if isinstance(found, str) else list(found)


@builtin("inherits")
def inherits(x: Any, what: Vector) -> bool:
    if not isinstance(x, Vector) and {*texts(what)} <= {"try-error", "error"}:
        return False
    return bool({*_classes(x)} & {*texts(what)})


@builtin("is", "methods")
def is_(object: Any, class2: Vector) -> bool:
    if text(class2) in _classes(object):
        return True
    if text(class2) in (
        "vector",
        "numeric",
        "double",
        "list",
        "integer",
        "array",
        "structure",
        "oldClass",
        "ANY",
    ):
        if _classes(object) == ["integer"] and text(class2) == "numeric":
            return True
        if text(class2) != "numeric" or mode(object) == "numeric":
            raise Unsupported(
                f"is(x, {text(class2)!r}) has no equivalent. Use inherits() or an is.* function."
            )
    return False


def _is_numeric(x: Vector) -> bool:
    return x.kind in ("integer", "double") and not element_attrs(x)


def _predicate(test: Callable[[Vector], bool]) -> Callable[[Any], bool]:
    return lambda x: isinstance(x, Vector) and test(x)


for _kind in ("logical", "integer", "double", "character", "list"):
    builtin(f"is.{_kind}")(_predicate(lambda x, kind=_kind: x.kind == kind and not x.inherits("factor")))  # type: ignore[misc]
builtin("is.numeric")(_predicate(_is_numeric))
builtin("is.atomic")(_predicate(lambda x: x.kind != "list"))
builtin("is.null")(lambda x: is_null(x))
builtin("is.function")(lambda x: isinstance(x, Function))


@builtin("is.vector")
def is_vector(x: Any, mode: Any = "any") -> bool:
    if not isinstance(x, Vector) or x.kind == "NULL" or any(a != "names" and a[0] != "." for a in x.attrs):
        return False
    return text(mode) in ("any", x.kind) or (text(mode) == "numeric" and _is_numeric(x))


@method("is.na", "default")
def is_na(x: Any) -> Vector:
    if isinstance(x, Function):
        return Vector("logical", [False])
    if not whole(x).inherits("data.frame"):
        return Vector("logical", gaps_of(x), shape_of(x))
    if any(column.dim for column in x.data):
        raise Unsupported("is.na() of a data frame with a matrix in it has no equivalent.")
    rows = x.attrs["row.names"]
    labels = (None if isinstance(rows, range) or not rows else tuple(map(str, rows)), x.names)
    gaps = np.concatenate([np.empty(0), *map(gaps_of, x.data)])
    return Vector("logical", gaps, {"dim": (len(rows), len(x)), "dimnames": labels})


builtin("anyNA")(lambda x: bool(call("is_na", x).data.any()))


def _number_test(test: Callable[[np.ndarray], np.ndarray]) -> Callable[[Vector], Vector]:
    def apply(x: Vector) -> Vector:
        if x.kind == "list":
            raise RError("default method not implemented for type 'list'")
        is_testable = x.kind == "double" or (x.kind in NUMBERS and test is np.isfinite)
        return Vector("logical", test(x.data) if is_testable else np.zeros(len(x)), shape_of(x))

    return apply


for _name, _test in (("is.nan", is_true_nan), ("is.finite", np.isfinite), ("is.infinite", np.isinf)):
    builtin(_name)(_number_test(_test))


def converted(x: Vector, kind: Kind) -> Vector:
    """Without any attribute."""
    if whole(x).inherits("factor") and kind == "logical":
        x = Vector("character", texts(x))
    result = Vector(kind, coerced(x, kind).data)
    if kind != "logical" and x.kind != kind:
        lost = gaps_of(result) & ~gaps_of(x)
        if lost.any() and {str(word).strip() for word in x.data[lost]} - {"", "NA", "NaN"}:
            _warn(f"{where()}NAs introduced by coercion")
    return result


method("as.numeric", "default")(lambda x: converted(x, "double"))
builtin("as.double")(lambda x: call("as_numeric", x))
builtin("as.integer")(lambda x: converted(x, "integer"))
builtin("as.logical")(lambda x: converted(x, "logical"))


@method("as.character", "default")
def as_character(x: Vector) -> Vector:
    if whole(x).kind == "list":
        if any(len(whole(item)) != 1 or item.kind == "list" or item.names for item in x.data):
            raise Unsupported("as.character() of a list has an equivalent only for single values.")
        words = [coerced(item, "character").data[0] for item in x.data]
        return Vector(
            "character",
            [w or "NA" if i.kind != "character" else w for w, i in zip(words, x.data, strict=True)],
        )
    return Vector("character", texts(x))


def _with_mode(x: Vector, value: Vector) -> Vector:
    if whole(x).inherits("factor", "data.frame") or text(value) not in ("numeric", "character", *NUMBERS):
        raise Unsupported("Only a plain vector or array can change its mode, to numbers or texts.")
    kind: Any = text(value).replace("numeric", "double")
    return converted(x, kind).with_attrs(x.attrs)


builtin("storage.mode<-")(_with_mode)
builtin("mode<-")(lambda x, value: x if mode(x) == text(value) else _with_mode(x, value))


@method("as.list", "default")
def as_list(x: Any) -> Vector:
    if whole(x).kind == "list":
        return Vector("list", x.data, {"names": x.names}) if x.inherits("data.frame") else x
    attrs = element_attrs(x)
    items = [Vector(x.kind, x.data[i : i + 1], attrs) for i in range(len(x))]
    return Vector("list", items, {"names": x.names})


@method("as.list", "ts")
def _columns(x: Vector) -> Vector:
    """As zoo has it, which forecast loads."""
    if not x.dim:
        raise Unsupported(
            "A series as a list depends on the packages that R has loaded. Use as.numeric first."
        )
    labels = x.attrs.get("dimnames", (None, None))[1]
    return Vector("list", [x[:, i + 1] for i in range(x.dim[1])], {"names": labels})


@method("as.vector", "default")
def as_vector(x: Vector, mode: Any = "any") -> Vector:
    wanted = text(mode)
    if wanted == "list" or (wanted == "any" and x.kind == "list"):
        return as_list(x) if x.kind == "list" or x.inherits("factor") else _listed(x)
    bare = Vector("character", texts(x)) if x.inherits("factor") else Vector(x.kind, x.data)
    if wanted == "any":
        return bare
    if wanted not in ("numeric", "character", *NUMBERS):
        raise Unsupported(f"A vector of mode {wanted!r} has no equivalent.")
    return call(f"as_{wanted}", bare if wanted == "character" else x)


def _listed(x: Vector) -> Vector:
    if x.attrs.keys() - {"names"}:
        raise Unsupported('as.vector(x, "list") takes only plain vectors. Use as.list().')
    return as_list(x)
