"""Data frames and data.tables: reading them, picking rows and columns, and making tasks of them."""

from __future__ import annotations

import contextlib
import re
from dataclasses import replace
from typing import TYPE_CHECKING

from pyfcstops.errors import InputError
from pyfcstops.r._port import _indexing
from pyfcstops.r._port._arguments import Arguments, translates
from pyfcstops.r._port._series import as_series, frequency
from pyfcstops.r._port._syntax import Binary, Call, Index, Name, Node, called
from pyfcstops.r._port._values import (
    SCALARS,
    TABLES,
    VECTORS,
    Untranslatable,
    Value,
    as_array,
    as_int,
    call,
    constant,
    expect,
    listed,
    literal,
    mapping,
    plus,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

_CALENDAR = {1: "year", 4: "quarter", 12: "month"}


def column(table: Value, name: str) -> Value:
    if hasattr(table.origin, "param_set"):  # the result of tuning is named by parameters
        with contextlib.suppress(InputError):
            name = table.origin.param_set._resolve(name)
    code = f"{table.within()}[{literal(name).code}]"
    if table.period:
        return Value(f"{code}.to_numpy()", "array", period=table.period, start=table.start)
    return Value(
        code, "column", origin=table.code, parts={None: table.parts[name]} if name in table.parts else {}
    )


def variable(table: Value, name: str, outer: Value | None) -> Value:
    """A name inside a data.table's brackets: a column, or else the script's variable."""
    if name == ".N":
        return Value(f"len({table.code})", "number", whole=True)
    if name in (".SD", ".I", ".BY", ".GRP") or name.startswith(".."):
        raise Untranslatable(f"`{name}` has no translation")
    if outer is None or name in table.parts:
        return column(table, name)
    return Value(f"{table.within()}.get({literal(name).code}, {outer.code})")


def indexes(owner: Value, node: Index) -> bool:
    return owner.kind in TABLES or (owner.kind == "unknown" and len(node.arguments) > 1)


def index(translator: Translator, table: Value, node: Index) -> Value:
    if table.kind == "unknown":
        raise Untranslatable("rows and columns can be picked only from a table that the script makes")
    arguments = Arguments(translator, "`[`", ["i", "j", "...", "drop", "with"], node.arguments)
    is_table = table.kind == "table" and constant(arguments.get("with", True), "`with`", bool)
    drops = constant(arguments.get("drop", table.kind == "frame"), "`drop`", bool)
    rows, columns = arguments.nodes.pop("i", None), arguments.nodes.pop("j", None)
    arguments.finish()
    if node.double or (table.kind == "frame" and len(node.arguments) == 1):
        if rows is None or columns is not None:
            raise Untranslatable("`[[` takes one column")
        return _columns(table, translator.value(rows), node.double)
    is_one_row = False
    if rows is not None:
        with translator.setting(table=table if table.kind == "table" and not _is_variable(rows) else None):
            table, is_one_row = _rows(table, translator.value(rows))
    if columns is None:
        return table
    if isinstance(columns, Binary) and columns.operator == ":=":
        raise Untranslatable("`:=` is translated as a statement of its own, on all rows")
    if is_table and isinstance(columns, Call) and called(columns) in (".", "list"):
        return _computed(translator, table, columns)
    with translator.setting(table=table if is_table else None):
        picked = translator.value(columns)
    if picked.is_known or not is_table:
        picked = _columns(table, picked, drops and picked.kind in SCALARS)
    if is_one_row and picked.kind == "column":
        return picked.parts.get(None, Value("")).renamed(f"{picked.within()}.iloc[0]")
    return picked


def _is_variable(node: Node) -> bool:
    return isinstance(node, Name) and node.name != ".N"


def _rows(table: Value, key: Value) -> tuple[Value, bool]:
    if key.kind == "column" and key.origin == table.code and key.parts.get(None, key).kind == "flag":
        return replace(table.renamed(f"{table.within()}[{key.code}]"), period=None), False
    code, form = _indexing.subscript(key, f"len({table.code})")
    code = (
        f"[{code}]"
        if form == "one"
        else f"np.atleast_1d({code})"
        if key.kind in ("number", "unknown") and form == "many"
        else code
    )
    return replace(table.renamed(f"{table.within()}.iloc[{code}]"), period=None), form == "one"


def _columns(table: Value, key: Value, as_vector: bool) -> Value:
    if as_vector and isinstance(key.known, str):
        return column(table, key.known)
    if key.parts.get(None, key).kind == "text" or (as_vector and key.kind == "unknown"):
        code = f"{table.within()}[{f'[{key.code}]' if key.kind == 'text' and not as_vector else key.code}]"
    elif as_vector and not (key.is_known and key.kind == "number" and key.known < 1):
        code = f"{table.within()}.iloc[:, {plus(as_int(key), -1).code}]"
    else:
        picked, form = _indexing.subscript(key, f"len({table.within()}.columns)")
        code, as_vector = f"{table.within()}.iloc[:, {f'[{picked}]' if form == 'one' else picked}]", False
    if as_vector and table.period:
        return Value(f"{code}.to_numpy()", "array", period=table.period, start=table.start)
    return Value(code, "column", origin=table.code) if as_vector else table.renamed(code)


def _computed(translator: Translator, table: Value, node: Call) -> Value:
    """data.table's ``.(a, b = a + 1)``."""
    made = {}
    for name, item in node.arguments:
        if item is None or not (name or isinstance(item, Name)):
            raise Untranslatable("each computed column needs a name")
        with translator.setting(table=table):
            made[name or item.name] = translator.value(item)  # type: ignore[attr-defined]
    prefix = f"{table.within()}["
    if all(not name for name, _ in node.arguments) and all(v.code.startswith(prefix) for v in made.values()):
        return Value(
            f"{prefix}[{', '.join(value.code[len(prefix) : -1] for value in made.values())}]]", "table"
        )
    return _frame(made, "table")


def cells(value: Value, table: Value | None = None) -> Value:
    """A value to fill a column with. One of another table would be matched by its index, so it loses that."""
    expect(value, "a column", *SCALARS, *VECTORS, "date", "unknown")
    is_foreign = value.kind == "named" or (
        value.kind == "column" and (not table or value.origin != table.code)
    )
    return value.renamed(f"{value.within()}.array") if is_foreign else value


def with_column(table: Value, name: str, value: Value) -> Value:
    """What is known of a table after one of its columns is set."""
    parts = {other: part for other, part in table.parts.items() if other != name}
    is_date = "date" in (value.kind, value.parts.get(None, value).kind)
    return replace(table, parts=parts | ({name: Value("", "date")} if is_date else {}))


def _frame(columns: dict[str, Value], kind: str) -> Value:
    is_one_row = all(value.kind in SCALARS for value in columns.values())
    content = mapping({name: cells(value) for name, value in columns.items()}).code
    table = Value(f"pd.DataFrame({f'[{content}]' if is_one_row and columns else content})", kind)
    for name, value in columns.items():
        table = with_column(table, name, value)
    return table


@translates("data.frame data.table", "... stringsAsFactors")
def _data_frame(arguments: Arguments) -> Value:
    arguments.only("stringsAsFactors", True, False)
    columns = {}
    for name, node in arguments.dots:
        if not name and not isinstance(node, Name):
            raise Untranslatable(f"each column of {arguments.function}() needs a name")
        columns[name or node.name] = arguments.translator.value(node)  # type: ignore[attr-defined]
    arguments.dots = []
    return _frame(columns, arguments.function[5:])


@translates("as.data.table as.data.frame setDT", "x")
def _as_table(arguments: Arguments) -> Value:
    x, kind = arguments.take("x"), "frame" if arguments.function == "as.data.frame" else "table"
    if x.kind == "rds":
        return x
    if x.kind in (*TABLES, "forecast"):
        if x.kind == "forecast":
            arguments.translator.note("A forecast's columns are mean, lo80, hi80 and so on here.")
        return replace(x, kind=kind, period=None, visible=arguments.function != "setDT")
    expect(
        x, f"{arguments.function}()", "task", "prediction", "result", "parameter set", "registry", "unknown"
    )
    return Value(f"{x.within()}.{'data' if x.kind == 'task' else 'to_frame'}()", kind)


@translates("nrow ncol NROW", "x")
def _extent(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), f"{arguments.function}()", *TABLES, "unknown")
    return Value(
        f"len({x.within()}.columns)" if arguments.function == "ncol" else f"len({x.code})",
        "number",
        whole=True,
    )


@translates("na.omit copy", "object")
def _whole_table(arguments: Arguments) -> Value:
    x = expect(arguments.take("object"), f"{arguments.function}()", *TABLES)
    return x.renamed(f"{x.within()}.{'copy' if arguments.function == 'copy' else 'dropna'}()")


@translates("subset", "x subset")
def _subset(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), "subset()", *TABLES)
    with arguments.translator.setting(table=x):
        return _rows(x, arguments.take("subset"))[0]


@translates("order", "...")
def _order(arguments: Arguments) -> Value:
    keys = [as_array(expect(key, "order()", *VECTORS)) for key in arguments.positional()]
    frame = f"pd.DataFrame(dict(enumerate({listed(keys).code})))"
    code = f'{frame}.sort_values({list(range(len(keys)))}, kind="stable").index.to_numpy() + 1'
    return Value(f"({code})", "array", whole=True)


@translates(
    "read.csv read.csv2",
    "file header sep quote dec ... stringsAsFactors na.strings skip fileEncoding check.names",
)
@translates("fread", "input ... file header sep dec stringsAsFactors na.strings skip")
@translates("read_csv", "file ... skip show_col_types")
def _read_csv(arguments: Arguments) -> Value:
    name = arguments.function
    path = expect(
        arguments.take("input" if "input" in arguments else "file"), "a file name", "text", "unknown"
    )
    arguments.only("header", True)
    arguments.only("stringsAsFactors", True, False)
    arguments.ignore("show_col_types")
    if name.startswith("read.") and arguments.get("check.names", True).known is not False:
        arguments.translator.note(
            "Column names stay as they are in the file; R turns their blanks into dots."
        )
    options = {"sep": literal(";"), "decimal": literal(",")} if name == "read.csv2" else {}
    ours = {
        "sep": "sep",
        "dec": "decimal",
        "na.strings": "na_values",
        "skip": "skiprows",
        "fileEncoding": "encoding",
    }
    options |= {ours[theirs]: value for theirs, value in arguments.some(*ours).items()}
    if name == "fread" and "sep" not in options and not str(path.known).lower().endswith(".csv"):
        options |= {"sep": literal(None), "engine": literal("python")}
    return Value(call("pd.read_csv", [path], options), "table" if name == "fread" else "frame")


@translates("write.csv fwrite", "x file ... row.names")
def _write_csv(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), f"{arguments.function}()", *TABLES, "forecast")
    table, options = x.within(), {"index": literal(False)}
    if constant(arguments.get("row.names", arguments.function == "write.csv"), "`row.names`", bool):
        table, options = f"{table}.reset_index(drop=True).rename(index=lambda row: row + 1)", {}
    return Value(call(f"{table}.to_csv", [arguments.take("file")], options), "none", visible=False)


@translates("readRDS read_tsf", "file")
def _read_rds(arguments: Arguments) -> Value:
    arguments.translator.note("The file is read where it is used, by read_task.")
    path = expect(arguments.take("file"), "a file name", "text", "unknown")
    return Value(path.code, "rds", path.binding)


@translates("as.Date", "x format")
@translates("as.POSIXct", "x tz ... format")
def _as_date(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), f"{arguments.function}()", "text", "date", "unknown", *VECTORS)
    x = Value(f"np.ravel({x.code})") if x.kind == "unknown" else x
    form = arguments.get("format", "ISO8601")
    code = call("pd.to_datetime", [x], {} if x.kind == "date" else {"format": form})
    access = ".dt" if x.kind == "column" else ""
    if arguments.function == "as.POSIXct":
        if "tz" in arguments:
            code += f"{access}.tz_localize({arguments.take('tz').code})"
        else:
            arguments.translator.note("R reads these times in the computer's time zone; here they have none.")
    elif isinstance(x.known, str) and re.fullmatch(r"\d{4}-\d\d-\d\d", x.known) and form.known == "ISO8601":
        code = f"pd.Timestamp({x.code})"
    elif form.known == "ISO8601":
        code += f"{access}.normalize()"
    if x.kind == "column":
        return Value(code, "column", origin=x.origin, parts={None: Value("", "date")})
    return Value(code, "date" if arguments.function == "as.Date" else "time")


@translates("factor", "x levels")
@translates("as.factor as.character", "x")
def _as_factor(arguments: Arguments) -> Value:
    x = expect(arguments.take("x"), f"{arguments.function}()", *VECTORS)
    if arguments.function == "as.character":
        return Value(
            f"pd.Series({cells(x).code}).astype(str).to_numpy()", "array", parts={None: Value("", "text")}
        )
    return Value(f"pd.Series({call('pd.Categorical', [x, *arguments.some('levels').values()])})", "column")


@translates("as_task_fcst", "x target order key freq id label")
@translates("TaskFcst$new", "id backend target order key freq label")
def _as_task(arguments: Arguments) -> Value:
    translator, node = arguments.translator, arguments.node("backend" if "backend" in arguments else "x")
    data = translator.value(node)
    arguments.ignore("label")
    roles = arguments.some("target", "order", "key", "freq", "id")
    roles = {name: value for name, value in roles.items() if value.kind != "none" and value.known != []}
    if data.kind == "task" and not roles:
        return data
    if "id" not in roles:  # R names a task after the code of its data
        roles["id"] = literal(translator.script.source[node.start : node.end][:100] or "task")
    if re.fullmatch(r"(1 )?days?", str(roles.get("freq", data).known)):
        translator.note(
            "Learners and scaled measures give daily data a season of 7, and R 365.25; `period=` sets it."
        )
    if data.kind == "rds":
        return Value(call("read_task", [data], roles), "task")
    if data.kind in VECTORS:
        return _task_of_series(translator, as_series(data, "a task"), roles)
    return Value(call("as_task_fcst", [expect(data, "a task", *TABLES, "unknown")], roles), "task")


def _task_of_series(translator: Translator, series: Value, roles: dict[str, Value]) -> Value:
    period, start = frequency(translator, series), series.start
    if not period.is_known or period.known not in _CALENDAR or start is None or not 1700 <= start < 2200:
        translator.note("The series has no calendar here, so its times count from 0.")
        return Value(call("as_task_fcst", [series], {"freq": period} | roles), "task")
    year, month = divmod(round(start * 12), 12)
    dates = f'pd.date_range("{year}-{month + 1:02}-01", periods=len({series.code}), freq="{12 // int(period.known)}MS")'
    data = Value(f'pd.Series({series.code}, {dates}, name="value")')
    return Value(call("as_task_fcst", [data], {"freq": literal(_CALENDAR[period.known])} | roles), "task")
