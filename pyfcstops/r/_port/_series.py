"""R's ``ts``. The values are an array; the period and the start are followed here, beside the code."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.r._differences.registry import DIFFERENCES
from pyfcstops.r._port._arguments import Arguments, translates
from pyfcstops.r._port._values import (
    TABLES,
    VECTORS,
    Untranslatable,
    Value,
    as_int,
    call,
    constant,
    expect,
    literal,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_LUNG_DEATHS = 'tsk("lungdeaths").view()'
#: Each data set's code (None if it is not bundled), period and start.
_DATA_SETS: dict[str, tuple[str | None, object, float]] = {
    "AirPassengers": ('tsk("airpassengers").truth()', 12, 1949),
    "USAccDeaths": ('tsk("usaccdeaths").truth()', 12, 1973),
    "UKDriverDeaths": ('tsk("seatbelts").truth()', 12, 1969),
    "lynx": ('tsk("lynx").truth()', 1, 1821),
    "wineind": ('tsk("wineind").truth()', 12, 1980),
    "taylor": ('tsk("taylor").truth()', [48, 336], 1),
    "mdeaths": (f'{_LUNG_DEATHS}.query("sex == \'male\'")["deaths"].to_numpy()', 12, 1974),
    "fdeaths": (f'{_LUNG_DEATHS}.query("sex == \'female\'")["deaths"].to_numpy()', 12, 1974),
    "ldeaths": (f'{_LUNG_DEATHS}.groupby("month")["deaths"].sum().to_numpy()', 12, 1974),
    "WWWusage": (None, 1, 1),
    "Nile": (None, 1, 1871),
    "LakeHuron": (None, 1, 1875),
    "airmiles": (None, 1, 1937),
    "sunspot.year": (None, 1, 1700),
    "co2": (None, 12, 1959),
    "nottem": (None, 12, 1920),
    "UKgas": (None, 4, 1960),
    "JohnsonJohnson": (None, 4, 1960),
    "woolyrnq": (None, 4, 1965),
    "gas": (None, 12, 1956),
    "gold": (None, 1, 1),
}
_TIME_TOLERANCE = 1e-5  #: R's `ts.eps`


def data_set(translator: Translator, name: str) -> Value | None:
    if name not in _DATA_SETS:
        return None
    code, period, start = _DATA_SETS[name]
    if code is None:
        code = translator.names.of(name)
        translator.note(f"R's data set {name} is not bundled. Define {code} as a numpy array of its values.")
    return Value(code or "", "array", period=literal(period), start=start)


def as_series(value: Value, what: str) -> Value:
    """The value as one series, with its period. A plain vector has the period 1."""
    if value.kind == "rds":
        task = f"read_task({value.code})"
        return Value(f"{task}.truth()", "array", period=Value(f"{task}.period", "number"))
    expect(value, what, *VECTORS, "unknown")
    if value.period is None and value.kind != "unknown":
        return replace(value, period=literal(1), start=1)
    return value


def seasons(translator: Translator, series: Value) -> Value:
    """The period, or the periods of a series that has several."""
    if series.period is None or not series.period.code:
        raise Untranslatable("the period of the series is not known here; wrap it in ts(x, frequency = ...)")
    if series.period.origin == "free":
        translator.note(f"An R series carries its period. Define {series.period.code} beside the values.")
    return series.period


def frequency(translator: Translator, series: Value) -> Value:
    period = seasons(translator, series)
    return literal(math.floor(max(period.known))) if period.kind == "sequence" else period


def _time(value: Value, period: object) -> float | None:
    """R's time for a number, or for a cycle and the position in it."""
    if not value.is_known or not isinstance(period, int | float) or not period > 0:
        return None
    parts = list(value.known[:3]) if value.kind == "sequence" else [value.known, 1]
    if len(parts) != 2 or not all(isinstance(part, int | float) and abs(part) < 1e12 for part in parts):
        raise Untranslatable("a time must be a number, or a cycle and a position")
    return parts[0] + (parts[1] - 1) / period


def _period(value: Value) -> Value:
    if value.kind == "sequence":
        periods = constant(value, "several periods")
        if not 0 < len(periods[:100]) < 100 or not all(
            type(p) in (int, float) and 0 < p < 1e9 for p in periods
        ):
            raise Untranslatable("the periods must be positive numbers")
        return literal(sorted(periods))
    expect(value, "a period", "number", "unknown")
    if value.is_known and not 0 < value.known < 1e9:
        raise Untranslatable("the period must be a positive number")
    return literal(value.known) if value.is_known else Value(value.code, "number", value.binding)


@translates("ts", "data start end frequency")
@translates("msts", "data seasonal.periods ts.frequency ... start")
def _ts(arguments: Arguments) -> Value:
    data = expect(arguments.take("data"), "ts()", *VECTORS, "unknown")
    given = (
        arguments.take("seasonal.periods") if arguments.function == "msts" else arguments.get("frequency", 1)
    )
    period = _period(given)
    steps = math.floor(max(period.known)) if period.kind == "sequence" else period.known
    start = _time(arguments.get("start", 1), steps)
    code = data.code if data.period and data.kind == "array" else f"np.asarray({data.code}, dtype=float)"
    if "end" in arguments:
        end = _time(arguments.take("end"), steps)
        if start is None or end is None or (start == 1 and end != 1):
            raise Untranslatable("ts() with `end` needs a constant `start`, `end` and `frequency`")
        code = f"np.resize({code}, {math.floor((end - start) * steps + 1.01)})"
    return Value(
        code, "array", data.binding if code == data.code else Value("").binding, period=period, start=start
    )


@translates("as.ts", "x")
def _as_ts(arguments: Arguments) -> Value:
    x = arguments.take("x")
    if x.kind == "task" or x.origin == "free":
        arguments.translator.note(DIFFERENCES["daily_season"].reason)
        period = Value(f"{x.within()}.period", "number")
        return Value(f"{x.within()}.truth()", "array", period=period, start=1)
    return as_series(x, "as.ts()")


@translates("frequency", "x")
def _frequency(arguments: Arguments) -> Value:
    return replace(
        frequency(arguments.translator, as_series(arguments.take("x"), "frequency()")), origin=None
    )


def _sliced(series: Value, steps: object, first: int | None, stop: str) -> Value:
    """The series from the position `first`, counted from 0, or from one that is not known."""
    is_timed = series.start is not None and first is not None and isinstance(steps, int | float)
    start = series.start + first / steps if is_timed else None  # type: ignore[operator]
    return Value(f"{series.within()}[{stop}]", "array", period=series.period, start=start)


def steps_of(series: Value) -> object:
    known = series.period and series.period.known
    return math.floor(max(known)) if isinstance(known, list) else known


@translates("window", "x start end")
def _window(arguments: Arguments) -> Value:
    x = as_series(arguments.take("x"), "window()")
    steps, bounds = steps_of(x), {}
    for name, value in arguments.some("start", "end").items():
        if value.kind == "none":
            continue
        time = _time(value, steps)
        if time is None or x.start is None or not isinstance(steps, int | float):
            raise Untranslatable(
                "window() needs constant times, and a series whose start and period are constants"
            )
        bounds[name] = (time - x.start) * steps
    first = max(math.ceil(bounds.get("start", 0) - _TIME_TOLERANCE), 0)
    stop = max(math.floor(bounds["end"] + _TIME_TOLERANCE) + 1, 0) if "end" in bounds else ""
    return _sliced(x, steps, first, f"{first or ''}:{stop}")


@translates("head tail", "x n")
def _head(arguments: Arguments) -> Value:
    x, count, name = arguments.take("x"), as_int(arguments.get("n", 6)), arguments.function
    if x.kind in (*TABLES, "column", "named", "forecast") or (x.kind, name) == ("task", "head"):
        kind = "table" if x.kind == "task" else x.kind
        return Value(f"{x.within()}.{name}({count.code})", kind)
    expect(x, f"{name}()", *VECTORS, "list", "unknown")
    if name == "head":
        part = _sliced(x, steps_of(x), 0, f":{count.code}")
    elif count.is_known and count.known < 0:
        part = _sliced(x, steps_of(x), -count.known, f"{-count.known}:")
    else:
        first = f"-{count.within()}" + ("" if count.is_known and count.known else f" or len({x.code})")
        part = _sliced(x, None, None, f"{first}:")
    return replace(part, kind=x.kind, whole=x.whole)


@translates("diff", "x lag differences")
def _diff(arguments: Arguments) -> Value:
    given = arguments.take("x")
    x, options = as_series(given, "diff()"), arguments.some("lag", "differences")
    counts = [value.known for value in options.values()]
    lost = math.prod(counts) if all(type(count) is int for count in counts) else None
    start = _sliced(x, steps_of(x), lost, "").start
    period = None if given.period is None and given.kind in VECTORS else x.period or Value("")
    return Value(call("stats.diff", [x], options), "array", period=period, start=start if period else None)
