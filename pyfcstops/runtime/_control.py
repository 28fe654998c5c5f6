"""Errors, options, and what the translation of R's loops, scopes and ``switch`` calls."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyfcstops.errors import InputError, _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import MISSING, Dots, Function, as_function, builtin, call, hook
from pyfcstops.runtime._values import NULL, OPTIONS, Vector, as_r, choice, r_list, text, texts

#: Options that change what R computes, and that the runtime does not follow.
_DECISIVE = ("contrasts", "na_action", "OutDec", "ts_eps", "stringsAsFactors", "encoding", "digits_secs")


def each(x: Any) -> Iterator[Any]:
    """The elements that R's ``for`` goes through: dates without their class, and a factor's labels."""
    x = as_r(x)
    if not isinstance(x, Vector):
        raise RError("invalid for() loop sequence")
    if x.inherits("factor"):
        x = Vector("character", texts(x))
    return iter(x.data) if x.kind == "list" else (Vector(x.kind, x.data[i : i + 1]) for i in range(len(x)))


def _message(dots: Dots) -> str:
    if dots and isinstance(first := dots[0].value, Vector) and first.inherits("condition"):
        return text(first.get("message"))
    return "".join(word or "NA" * (word is None) for _, value in dots for word in texts(value))


@builtin("stop", visible=False)
def stop(dots: Dots, call_: Any = True) -> None:
    raise RError(_message(dots))


@builtin("warning", visible=False)
def warning(dots: Dots, call_: Any = True) -> str:
    _warn(where() + (message := _message(dots)))
    return message


@builtin("stopifnot", visible=False, keeps_names=True)
def stopifnot(dots: Dots) -> None:
    for number, (name, value) in enumerate(dots, 1):
        if value.kind != "logical" or not (value.data == 1).all():
            raise RError(name or f"condition {number} of stopifnot() is not TRUE")


@builtin("condition")
def condition(error: Any) -> Vector:
    """A caught error as R's handlers get it. Its message is R's only if the script gave it."""
    fields = {"message": getattr(error, "message", str(error)), "call": NULL}
    return r_list(fields, {"class": ("simpleError", "error", "condition")})


@builtin("conditionMessage")
def condition_message(c: Vector) -> Any:
    return c.get("message")


hook("show", "condition")(lambda x: f"<simpleError: {text(x.get('message'))}>")
hook("texts", "condition")(lambda x: [f"Error: {text(x.get('message'))}\n"])


@builtin("tryCatch")
def try_catch(expr: Function, error: Function) -> Any:
    """`expr` is a function without parameters."""
    try:
        return expr()
    except InputError as caught:
        return error(condition(caught))


@builtin("try_error")
def try_error(error: Vector) -> Vector:
    """What R's ``try`` gives after an error."""
    return Vector("character", texts(error), {"class": ("try-error",)})


@builtin("identity")
@builtin("invisible", visible=False)
def identity(x: Any = NULL) -> Any:
    return x


@builtin("options", visible=False)
def options(dots: Dots) -> None:
    for name, value in dots:
        if name is None or (name in _DECISIVE and (name != "stringsAsFactors" or value)):
            raise Unsupported(f"options({name or '...'}) has no equivalent.")
        if name in OPTIONS:
            OPTIONS[name] = int(value)


@builtin("match.arg")
def match_arg(arg: Vector, choices: Vector) -> str:
    return choice(arg, [str(option) for option in texts(choices)])


builtin("match.fun")(lambda FUN: as_function(FUN))


@builtin("is_case")
def is_case(chooser: Vector, label: Vector, position: Vector, is_default: Any = False) -> bool:
    """Whether ``switch`` takes the alternative with this label and position, if it took none before."""
    if len(chooser) != 1:
        raise RError("EXPR must be a length 1 vector")
    if chooser.kind == "character":
        return bool(is_default) or chooser.data[0] == (text(label) or False)
    return bool(np.trunc(chooser.data[0]) == float(position))


@builtin("if_defined")
def if_defined(variable: Function) -> Any:
    """The value of ``lambda: x``, or MISSING if there is no such variable yet."""
    try:
        return variable()
    except NameError:
        return MISSING


@builtin("function_or")
def function_or(variable: Any = None, usual: Any = None) -> Any:
    """What R calls by a name that is also a variable's: that only if it is a function."""
    return variable if isinstance(variable, Function) else usual


@builtin("supplied")
def supplied(values: Any, period: Vector) -> Any:
    """A series that the caller of a ported script gives as an array and a period."""
    if period.kind == "NULL":
        return values
    return call("ts", values, frequency=period) if len(period) == 1 else call("msts", values, period)
