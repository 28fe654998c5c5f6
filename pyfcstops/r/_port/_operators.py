"""R's arithmetic, comparisons, logic and ``:``."""

from __future__ import annotations

import math
import operator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from pyfcstops.r._port._values import (
    AND,
    BIT_AND,
    BIT_OR,
    COMPARISON,
    MOST_KNOWN,
    NOT,
    OR,
    POWER,
    PRODUCT,
    SCALARS,
    SIGN,
    SUM,
    UNKNOWN,
    VECTORS,
    Untranslatable,
    Value,
    as_array,
    as_int,
    expect,
    literal,
    plus,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_ARITHMETIC: dict[str, tuple[str, int, Any]] = {
    "+": ("+", SUM, operator.add),
    "-": ("-", SUM, operator.sub),
    "*": ("*", PRODUCT, operator.mul),
    "/": ("/", PRODUCT, operator.truediv),
    "%%": ("%", PRODUCT, operator.mod),
    "%/%": ("//", PRODUCT, operator.floordiv),
    "^": ("**", POWER, math.pow),
}
_COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")


def elementwise(code: str, binding: int, *operands: Value, scalar: str = "number") -> Value:
    """The result of working on each element: it has the operands' shape, and their place in time."""
    kinds = {operand.kind for operand in operands}
    shapes = [kind for kind in ("target", "column", "array", "unknown") if kind in kinds]
    kind = shapes[0] if shapes else "array" if kinds & set(VECTORS) else scalar
    series = [o for o in operands if o.period is not None or o.kind == "unknown"]
    certain = [o for o in series if o.kind != "unknown" and o.period and o.period.origin != "free"]
    timed = {(o.period and o.period.code, round(o.start, 5)) for o in certain if o.start is not None}
    if len(timed) > 1:
        raise Untranslatable("R matches series that start at different times; cut them to one window first")
    first = next(iter(certain or series), None)
    period = first and (first.period or Value(""))
    origin = next((o.origin for o in operands if o.kind == "column"), None)
    parts = {None: Value("", scalar)} if scalar == "flag" else {}
    return Value(
        code, kind, binding, period=period, start=first.start if first else None, origin=origin, parts=parts
    )


def aligned(*operands: Value) -> list[Value]:
    """Operands that combine by position. Columns of one table do so as they are."""
    tables = {operand.origin for operand in operands if operand.kind == "column"}
    keep = len(tables) == 1 and None not in tables
    return [operand if keep and operand.kind == "column" else as_array(operand) for operand in operands]


def _is_number(value: Value) -> bool:
    return isinstance(value.known, int | float)


def unary(symbol: str, operand: Value) -> Value:
    if symbol not in "+-!":
        raise Untranslatable(f"`{symbol}` has no translation here")
    if symbol == "!" and operand.kind in SCALARS:
        return Value(f"not {operand.within(NOT)}", "flag", NOT)
    (array,) = aligned(operand)
    if symbol == "!":
        return elementwise(f"np.logical_not({array.code})", POWER + 1, array, scalar="flag")
    if symbol == "+":
        return array
    known = -operand.known if _is_number(operand) else UNKNOWN
    if isinstance(operand.known, list | range) and len(operand.known[: MOST_KNOWN + 1]) <= MOST_KNOWN:
        known = [-item for item in operand.known] if operand.whole else UNKNOWN
    return replace(elementwise(f"-{array.within(SIGN)}", SIGN, array), known=known, whole=operand.whole)


def binary(translator: Translator, symbol: str, left: Value, right: Value) -> Value:
    if symbol == ":":
        return colon(left, right)
    if symbol in ("&&", "||") or (symbol in ("&", "|") and left.kind == right.kind == "flag"):
        word, binding = ("and", AND) if "&" in symbol else ("or", OR)
        first, second = (expect(side, f"`{symbol}`", "flag", "unknown") for side in (left, right))
        return Value(f"{first.within(binding)} {word} {second.within(binding)}", "flag", binding)
    if symbol in ("%in%", "%chin%"):
        if left.kind in SCALARS and right.kind == "sequence":
            return Value(f"{left.within(BIT_OR)} in {right.within(BIT_OR)}", "flag", COMPARISON)
        left, right = as_array(left), as_array(right)
        return elementwise(f"np.isin({left.code}, {right.code})", POWER + 1, left, scalar="flag")
    if symbol not in (*_ARITHMETIC, *_COMPARISONS, "&", "|"):
        raise Untranslatable(f"`{symbol}` has no translation here")
    if "plot" in (left.kind, right.kind):
        raise Untranslatable("ggplot2's layers have no translation; style the plot with matplotlib")
    left, right = aligned(left, right)
    if (
        left.period
        and right.period
        and "unknown" not in (left.kind, right.kind)
        and None in (left.start, right.start)
    ):
        translator.note("R matches two series by time, and this matches them by position.")
    if symbol in _ARITHMETIC:
        return (
            _dates(symbol, left, right)
            if "date" in (left.kind, right.kind)
            else _arithmetic(symbol, left, right)
        )
    binding = {"&": BIT_AND, "|": BIT_OR}.get(symbol, COMPARISON)
    code = f"{left.within(binding + 1)} {symbol} {right.within(binding + 1)}"
    return elementwise(code, binding, left, right, scalar="flag")


def _arithmetic(symbol: str, left: Value, right: Value) -> Value:
    if "text" in (left.kind, right.kind):
        raise Untranslatable(f"`{symbol}` does not work on text")
    spelling, binding, compute = _ARITHMETIC[symbol]
    if all(side.kind != "flag" and side.parts.get(None, side).kind == "flag" for side in (left, right)):
        left = left.renamed(f"{left.within()}.astype(int)")
    if symbol == "^":
        if left.kind not in SCALARS and _is_number(right) and right.known < 0:
            right = literal(float(right.known))
        code = f"{left.within(POWER + 1)} ** {right.within(SIGN)}"
    else:
        code = f"{left.within(binding)} {spelling} {right.within(binding + 1)}"
    result, known = elementwise(code, binding, left, right), UNKNOWN
    whole = left.whole and right.whole and symbol != "/"
    whole = whole and (symbol != "^" or (_is_number(right) and right.known >= 0))
    if _is_number(left) and _is_number(right):
        try:
            known = compute(float(left.known), float(right.known))
        except (ArithmeticError, ValueError):
            raise Untranslatable(f"`{symbol}` has no finite result here; write Inf or NA") from None
        known = int(known) if whole and abs(known) <= 2**53 else known
    return replace(result, known=known, whole=whole and result.kind != "unknown")


def _dates(symbol: str, left: Value, right: Value) -> Value:
    if symbol == "-" and left.kind == right.kind:
        return Value(f"({left.within(SUM)} - {right.within(SUM + 1)}).days")
    date, days = (left, right) if left.kind == "date" else (right, left)
    if days.kind == "date" or (symbol != "+" and (symbol != "-" or date is right)):
        raise Untranslatable(f"`{symbol}` does not work on dates")
    return Value(f'{date.within(SUM)} {symbol} pd.to_timedelta({days.code}, "D")', "date", SUM)


def colon(first: Value, last: Value) -> Value:
    for end in (first, last):
        expect(end, "`:`", "number", "unknown")
        if end.is_known and not math.isfinite(end.known):
            raise Untranslatable("`:` needs finite numbers")
    from_whole = first.whole or (first.is_known and first.known % 1 == 0)
    if first.is_known and last.is_known and from_whole:
        step = 1 if first.known <= last.known else -1
        if last.known % 1:
            last = literal(math.floor(last.known) if step > 0 else math.ceil(last.known))
        known = range(int(first.known), int(last.known) + step, step)
    elif first.known in (0, 1) or (last.known == 1 and from_whole):
        step, known = 1 if first.known in (0, 1) else -1, UNKNOWN
    else:
        return Value(f"colon({first.code}, {last.code})", "array", whole=first.whole)
    code = f"range({as_int(first).code}, {plus(as_int(last), step).code}{'' if step > 0 else ', -1'})"
    return Value(code, "sequence", known=known, whole=True)
