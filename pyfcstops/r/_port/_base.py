"""Base R's functions for vectors, numbers and text."""

from __future__ import annotations

import math
from dataclasses import replace

from pyfcstops.r._port._arguments import Arguments, translates
from pyfcstops.r._port._operators import aligned, colon, elementwise
from pyfcstops.r._port._values import (
    ATOM,
    COMPARISON,
    MOST_KNOWN,
    PRODUCT,
    SCALARS,
    SUM,
    TABLES,
    VECTORS,
    Untranslatable,
    Value,
    as_array,
    as_int,
    call,
    common,
    constant,
    expect,
    listed,
    literal,
    mapping,
    plus,
)
from pyfcstops.r._r_literals import ELEMENTWISE

#: The packages whose functions are translated.
PACKAGES = (
    *("base", "stats", "utils", "datasets", "graphics", "data.table", "ggplot2", "magrittr", "readr"),
    *("forecast", "paradox", "mlr3", "mlr3forecast", "mlr3pipelines", "mlr3learners", "mlr3tuning"),
    *("mlr3misc", "mlr3verse", "mlr3viz", "mlr3extralearners", "bbotk"),
)
_SUMMARIES = {"sum": "sum", "prod": "prod", "mean": "mean", "median": "median", "min": "min", "max": "max"}
_SUMMARIES |= {"sd": "std", "var": "var"}


@translates("c", "...")
def _combine(arguments: Arguments) -> Value:
    items, named = [item for item in arguments.positional() if item.kind != "none"], arguments.named_values()
    if named and (items or any(item.kind not in SCALARS for item in named.values())):
        raise Untranslatable("c() with names is translated only where every element is one named value")
    if named:
        return Value(f"pd.Series({mapping(named).code})", "named")
    kinds = {item.kind for item in items}
    if "prediction" in kinds:
        raise Untranslatable("c() cannot join predictions; join their tables from as.data.table()")
    if not items or (len(items) == 1 and items[0].period is None):
        return items[0] if items else literal(None)
    if kinds <= {"op", "graph", "learner", "measure", "task", "resampling", "list"}:
        if "list" not in kinds:
            return listed(items)
        codes = [f"*{item.within()}" if item.kind == "list" else item.code for item in items]
        return Value(f"[{', '.join(codes)}]", "list")
    for item in items:
        expect(item, "c()", *SCALARS, *VECTORS, "unknown")
    elements = {item.parts.get(None, item).kind if not item.whole else "number" for item in items}
    if "text" in elements and elements & {"number", "flag"}:
        raise Untranslatable("c() of text and other values is not translated")
    if kinds <= set(SCALARS):
        return listed(items, "sequence")
    if not kinds <= {*SCALARS, "sequence"}:
        return Value(f"np.hstack({listed(items).code})", "array")
    codes = [f"*{item.within()}" if item.kind == "sequence" else item.code for item in items]
    whole, parts = all(item.whole for item in items), {None: Value("", "text")} if "text" in elements else {}
    value = Value(f"[{', '.join(codes)}]", "sequence", whole=whole, parts=parts)
    if all(item.is_known for item in items):
        pieces = [item.known[: MOST_KNOWN + 1] if item.kind == "sequence" else [item.known] for item in items]
        if sum(map(len, pieces)) <= MOST_KNOWN:
            return replace(value, known=[element for piece in pieces for element in piece])
    return value


@translates("list", "...")
def _list(arguments: Arguments) -> Value:
    items, named = arguments.positional(), arguments.named_values()
    if items and named:
        raise Untranslatable("a list must name all of its elements or none")
    return replace(mapping(named), parts=named | common(named.values())) if named else listed(items)


@translates("character numeric integer", "length")
def _filled(arguments: Arguments) -> Value:
    length = as_int(arguments.get("length", 0))
    if length.known == 0:
        return literal([])
    filler = '""' if arguments.function == "character" else "0.0"
    return Value(f"np.full({length.code}, {filler})", "array")


@translates("seq seq.int", "from to by length.out")
def _seq(arguments: Arguments) -> Value:
    given = arguments.some("from", "to", "by", "length.out")
    first, last, step = given.get("from", literal(1)), given.get("to"), given.get("by")
    count = given.get("length.out")
    if first.kind == "date":
        return _dates(first, last, step, count)
    for value in given.values():
        expect(value, "seq()", "number", "unknown")
    if count and last and "from" in given and not step:
        return Value(call("np.linspace", [first, last, as_int(count)]), "array")
    if count and not last:
        steps = f"np.arange({as_int(count).code})" + (f" * {step.within(PRODUCT + 1)}" if step else "")
        return Value(f"{first.within(SUM)} + {steps}", "array", SUM)
    if last and step and not count:
        if all(value.whole and value.is_known for value in (first, last, step)) and step.known:
            past = 1 if step.known > 0 else -1
            known = range(first.known, last.known + past, step.known)
            return Value(call("range", [first, plus(last, past), step]), "sequence", known=known, whole=True)
        number = (
            f"int(({last.within(SUM)} - {first.within(SUM + 1)}) / {step.within(PRODUCT + 1)} + 1e-10) + 1"
        )
        return Value(f"{first.within(SUM)} + np.arange({number}) * {step.within(PRODUCT + 1)}", "array", SUM)
    if not step and not count and (last or first.kind == "number"):
        return colon(first, last) if last else colon(literal(1), first)
    raise Untranslatable("this form of seq() is not translated")


def _dates(first: Value, last: Value | None, step: Value | None, count: Value | None) -> Value:
    number, _, unit = constant(step or literal(None), "`by` of dates", str).rpartition(" ")
    units = {"day": ("days", 1), "week": ("days", 7), "month": ("months", 1), "quarter": ("months", 3)}
    name, size = (units | {"year": ("months", 12)}).get(unit.removesuffix("s"), ("", 0))
    if not size or not (number or "1").isdecimal() or len(number) > 6 or (last is None) == (count is None):
        raise Untranslatable(
            "seq() of dates needs `to` or `length.out`, and `by` in days, weeks, months or years"
        )
    end = {"end": last} if last else {"periods": as_int(count or literal(0))}
    freq = Value(f"pd.DateOffset({name}={size * int(number or 1)})")
    return Value(call("pd.date_range", [first], end | {"freq": freq}), "date")


@translates("seq_len", "length.out")
@translates("seq_along", "along.with")
def _count_up(arguments: Arguments) -> Value:
    is_len = arguments.function == "seq_len"
    count = as_int(arguments.take("length.out")) if is_len else _size(arguments.take("along.with"))
    value = Value(f"range(1, {plus(count, 1).code})", "sequence", whole=True)
    return replace(value, known=range(1, int(count.known) + 1)) if count.is_known else value


@translates("rep", "x times each")
def _rep(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), "rep()", *SCALARS, *VECTORS, "date")
    code = x.code
    if "each" in arguments:
        code = f"np.repeat({code}, {as_int(arguments.take('each')).code})"
    times = arguments.get("times", 1)
    if times.kind in VECTORS:
        code = f"np.repeat({code}, {times.code})"
    elif times.known != 1 or code == x.code:
        code = f"np.tile({code}, {as_int(times).code})"
    return Value(code, "array", whole=x.whole, parts={None: Value("", x.kind)} if x.kind == "text" else {})


def _size(x: Value) -> Value:
    if x.kind in (*SCALARS, "none"):
        return literal(int(x.kind != "none"))
    expect(x, "length()", *VECTORS, *TABLES, "list", "dict", "unknown")
    return Value(f"len({x.within()}.columns)" if x.kind in TABLES else f"len({x.code})", "number", whole=True)


@translates("length", "x")
def _length(arguments: Arguments) -> Value:
    return _size(arguments.take("x"))


@translates(" ".join(ELEMENTWISE.keys() - {"log", "pmax", "pmin"}) + " is.na", "x")
@translates("log", "x base")
@translates("round", "x digits")
def _each(arguments: Arguments) -> Value:
    name, x = arguments.function, arguments.take("x")
    if name == "round" and x.kind in (*TABLES, "named", "forecast"):
        return x.renamed(f"{x.within()}.round({as_int(arguments.get('digits', 0)).code})")
    if x.kind == "number" and name in ("floor", "ceiling", "round") and "digits" not in arguments:
        function = {"floor": "math.floor", "ceiling": "math.ceil"}.get(name, name)
        return Value(call(function, [x]), "number", whole=True)
    if x.origin != "free":
        (x,) = aligned(x)
    if name == "is.na":
        return elementwise(f"pd.isna({x.code})", ATOM, x, scalar="flag")
    digits = [as_int(arguments.take("digits"))] if "digits" in arguments else []
    code = call(f"np.{'abs' if name == 'abs' else ELEMENTWISE.get(name, name)}", [x, *digits])
    if "base" in arguments:
        return elementwise(f"{code} / np.log({as_array(arguments.take('base')).code})", PRODUCT, x)
    return elementwise(code, ATOM, x)


@translates("pmax pmin", "...")
@translates("ifelse fifelse", "test yes no")
def _each_of_several(arguments: Arguments) -> Value:
    is_choice = arguments.function.endswith("ifelse")
    operands = (
        [arguments.take(name) for name in ("test", "yes", "no")] if is_choice else arguments.positional()
    )
    if len(operands) != 2 + is_choice:
        raise Untranslatable(f"{arguments.function}() is translated for two vectors")
    operands = [as_array(operand) for operand in operands]
    return elementwise(call(f"np.{ELEMENTWISE.get(arguments.function, 'where')}", operands), ATOM, *operands)


@translates("mean median sd var", "x ... na.rm")
@translates("sum prod min max any all", "... na.rm")
def _summary(arguments: Arguments) -> Value:
    name = arguments.function
    values = [arguments.take("x")] if "x" in arguments else arguments.positional()
    skips = constant(arguments.get("na.rm", False), "`na.rm`", bool)
    if len(values) == 1 and values[0].kind in ("column", "date") and name in ("min", "max"):
        is_date = values[0].parts.get(None, values[0]).kind == "date"
        return Value(f"{values[0].within()}.{name}(skipna={skips})", "date" if is_date else "unknown")
    for value in values:
        expect(value, f"{name}()", *SCALARS, *VECTORS, "unknown")
    if not values:
        raise Untranslatable(f"{name}() needs a value")
    code = as_array(values[0]).code if values[0].kind in ("column", "named") else values[0].code
    code = f"np.hstack({listed(values).code})" if values[1:] else code
    if name in ("any", "all"):
        return Value(f"np.{name}({code})", "flag")
    code = f"np.{'nan' * skips}{_SUMMARIES[name]}({code}{', ddof=1' * (name in ('sd', 'var'))})"
    return Value(code, "number", whole=name in ("min", "max", "sum") and all(value.whole for value in values))


@translates("rev sort unique cumsum cumprod which which.min which.max", "x")
def _rearranged(arguments: Arguments) -> Value:
    x = as_array(expect(arguments.take("x"), f"{arguments.function}()", *VECTORS, "unknown"))
    name = arguments.function
    if name in ("which.min", "which.max"):
        return Value(f"np.nanarg{name[-3:]}({x.code}) + 1", "number", SUM, whole=True)
    if name == "which":
        return Value(f"np.flatnonzero({x.code}) + 1", "array", SUM, whole=True)
    if name == "sort":
        return Value(f"pd.Series({x.code}).dropna().sort_values().to_numpy()", "array", whole=x.whole)
    function = {"rev": "np.flip", "unique": "pd.unique"}.get(name, f"np.{name}")
    return Value(call(function, [x]), "array", whole=x.whole)


@translates("setdiff intersect union", "x y")
def _sets(arguments: Arguments) -> Value:
    x, y = (expect(arguments.take(name), "a set", *SCALARS, *VECTORS, "unknown") for name in "xy")
    if arguments.function == "union":
        return Value(f"pd.unique(np.hstack([{x.code}, {y.code}]))", "array")
    method = "difference" if arguments.function == "setdiff" else "intersection"
    code = f"pd.Index(np.ravel({x.code})).{method}(np.ravel({y.code}), sort=False).tolist()"
    return Value(code, "sequence", whole=x.whole)


@translates("as.numeric as.double as.vector as.integer unname", "x")
def _converted(arguments: Arguments) -> Value:
    x, name = arguments.take("x"), arguments.function
    expect(x, f"{name}()", *SCALARS, *VECTORS, "unknown")
    type_ = {"as.integer": "int", "as.numeric": "float", "as.double": "float"}.get(name)
    if x.kind in SCALARS:
        return Value(f"{type_}({x.code})", "number", whole=type_ == "int") if type_ else x
    if x.kind == "array" and x.period and type_ != "int":
        return Value(x.code, "array", x.binding)
    code = f"np.asarray({x.code}{f', dtype={type_}' if type_ else ''})"
    return Value(
        code,
        "unknown" if x.kind == "unknown" else "array",
        period=literal(1) if x.kind == "unknown" else None,
    )


@translates("as.list", "x")
def _as_list(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), "as.list()", "named", "sequence", "array", "list", "dict")
    if x.kind == "named":
        return Value(f"{x.within()}.to_dict()", "dict", parts={None: Value("", "number")})
    return x if x.kind == "dict" else Value(f"list({x.code})", "list", parts=x.parts)


@translates("is.null", "x")
def _is_null(arguments: Arguments) -> Value:
    return Value(f"{arguments.take('x').within(COMPARISON + 1)} is None", "flag", COMPARISON)


@translates("identity invisible suppressWarnings suppressMessages suppressPackageStartupMessages", "x")
def _itself(arguments: Arguments) -> Value:
    x = arguments.get("x")
    return replace(x, visible=False) if arguments.function == "invisible" else x


@translates("requireNamespace require", "package ... quietly")
def _is_installed(arguments: Arguments) -> Value:
    arguments.some("quietly")
    node = arguments.node("package")
    if (name := getattr(node, "name", getattr(node, "value", None))) not in PACKAGES:
        raise Untranslatable(f"the package {name} has no equivalent")
    return replace(literal(True), visible=False)


@translates("require_namespaces", "pkgs ... quietly")
def _are_installed(arguments: Arguments) -> Value:
    arguments.ignore("pkgs", "quietly")
    return replace(literal(True), visible=False)


def _as_text(value: Value, digits: int = 15) -> Value:
    expect(value, "making text", *SCALARS, "unknown")
    if value.kind == "text":
        return value
    if value.kind == "flag":
        return Value(f"str({value.code}).upper()", "text")
    if value.code.isdecimal() and value.known < 100_000:
        return literal(value.code)
    is_plain = value.whole or value.kind == "unknown"
    return Value(f"str({value.code})" if is_plain else f'format({value.code}, ".{digits}g")', "text")


def _joined(items: list[Value], separator: Value) -> Value:
    texts = [_as_text(item) for item in items]
    if all(isinstance(text.known, str) and text.code.startswith('"') for text in (*texts, separator)):
        return literal(separator.known.join(text.known for text in texts))
    if separator.known == "" and 0 < len(texts) < 10:
        return Value(" + ".join(text.within(SUM + 1) for text in texts), "text", SUM)
    return Value(f"{separator.within()}.join({listed(texts).code})", "text")


@translates("paste paste0 file.path", "... sep")
def _paste(arguments: Arguments) -> Value:
    separator = arguments.get("sep", {"paste": " ", "paste0": "", "file.path": "/"}[arguments.function])
    items = arguments.positional()
    vectors = [item for item in items if item.kind in VECTORS]
    if len(vectors) != 1:
        return _joined(items, separator)
    name, (vector,) = arguments.translator.names.of("each", "part"), vectors
    element = vector.parts.get(None, Value("", "number" if vector.whole else "unknown", whole=vector.whole))
    text = _joined([element.renamed(name) if item is vector else item for item in items], separator)
    return Value(
        f"[{text.code} for {name} in {vector.within()}]", "sequence", parts={None: Value("", "text")}
    )


@translates("sprintf", "fmt ...")
def _sprintf(arguments: Arguments) -> Value:
    form = arguments.take("fmt")
    if "$" in constant(form, "the format", str) or "*" in form.known:
        raise Untranslatable("sprintf() with `$` or `*` is not translated")
    items = [expect(item, "sprintf()", *SCALARS, "unknown", "named") for item in arguments.positional()]
    codes = [f"{item.within()}.item()" if item.kind == "named" else item.code for item in items]
    return Value(f"{form.within()} % ({', '.join(codes)}{',' * (len(codes) == 1)})", "text", PRODUCT)


@translates("print", "x")
@translates("cat", "... sep")
@translates("message", "...")
def _print(arguments: Arguments) -> Value:
    if arguments.function == "print":
        return Value(call("print", [arguments.take("x")]), "printed", visible=False)
    items = [Value(f"*{item.within()}") if item.kind in VECTORS else item for item in arguments.positional()]
    is_cat = arguments.function == "cat"
    options = arguments.some("sep") | {"end": literal("")} if is_cat else {"sep": literal("")}
    return Value(call("print", items, options), "none", visible=False)


@translates("names", "x")
def _names(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), "names()", *TABLES, "dict", "named")
    code = f"list({x.within()}.index)" if x.kind == "named" else f"list({x.code})"
    return Value(code, "sequence", parts={None: Value("", "text")})


def is_missing(value: Value) -> bool:
    return value.known is None or (isinstance(value.known, float) and math.isnan(value.known))
