"""data.table: its brackets, and its changes by reference."""

from __future__ import annotations

import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import (
    MISSING,
    Dots,
    Function,
    Named,
    builtin,
    call,
    evaluated,
    generic,
    method,
)
from pyfcstops.runtime._indexing import positions
from pyfcstops.runtime._tables._base import column_positions
from pyfcstops.runtime._tables._brackets import changed, columns_at
from pyfcstops.runtime._tables._common import (
    DATA_TABLE,
    Pairs,
    chained,
    columns_of,
    cut,
    firsts,
    groups_of,
    height,
    is_frame,
    named,
    ordering,
    pairs_of,
    rows_at,
    stacked,
    stretched,
    table,
)
from pyfcstops.runtime._tables._dplyr import filled
from pyfcstops.runtime._tables._frames import as_data_frame, crossed, labelled
from pyfcstops.runtime._tables._selecting import selected
from pyfcstops.runtime._values import NULL, Vector, as_r, is_null, r_list, text, texts

generic("as.data.table", DATA_TABLE)


def _made(pairs: Pairs) -> Vector:
    """Short columns are repeated, and those without a name are numbered."""
    pairs = [(name or f"V{i}", x) for i, (name, x) in enumerate(pairs, 1) if not is_null(x)]
    if any((x.dim or ())[1:] not in ((), (1,)) or is_frame(x) for _, x in pairs):
        raise Unsupported("A matrix or a table cannot be a column of a data.table.")
    sizes = [len(x) for _, x in pairs]
    n = max(sizes, default=0) if all(sizes) or max(sizes) > 1 else 0
    bare = {"names": None, "dim": None, "dimnames": None}
    return table([(name, stretched(x.with_attrs(bare), n)) for name, x in pairs], None, DATA_TABLE)


def _name_in(code: str | None) -> str:
    return code if code and code.replace(".", "_").isidentifier() else ""


def _become(x: Vector, other: Vector) -> Vector:
    """Whatever refers to `x` sees the change."""
    x.data, x.attrs = other.data, other.attrs
    return x


@builtin("data.table", DATA_TABLE, keeps_names=True)
def data_table(dots: Dots, key: Any = NULL, stringsAsFactors: Any = False, deparsed: Any = None) -> Vector:
    pairs: Pairs = []
    for name, code, x in labelled(dots, deparsed):
        if name in ("keep.rownames", "check.names"):
            raise Unsupported(f"the argument `{name}` of data.table() has no equivalent.")
        if is_frame(x) or len(x.dim or ()) == 2 or ".absent" in x.attrs:
            pairs += [
                (f"{name}.{own}" if name else own, column) for own, column in pairs_of(as_data_table(x))
            ]
        else:
            pairs.append((name or _name_in(code), x))
    made = _made(
        [(n, call("factor", x) if stringsAsFactors and x.kind == "character" else x) for n, x in pairs]
    )
    return made if is_null(key) else setkeyv(made, as_r(",".join(key.data).split(",")))


@method("as.data.table", "default")
def as_data_table(x: Any, keep_rownames: Any = False, key: Any = NULL) -> Vector:
    if x.inherits("table") or (x.kind != "list" and len(x.dim or ()) != 2):
        raise Unsupported("as.data.table() takes a data frame, a list or a matrix. Use data.table(name = x).")
    if x.kind == "list" and "class" not in x.attrs:
        pairs = list(zip(x.names or [""] * len(x), x.data, strict=True))
    else:
        pairs = pairs_of(x := as_data_frame(x) if is_frame(x) or x.dim else call("as_data_frame", x))
        if (label := text(as_r(keep_rownames))) != "FALSE":
            label = "rn" if label == "TRUE" else label
            pairs.insert(0, (label, Vector("character", map(str, x.attrs["row.names"]))))
    return _made(pairs) if is_null(key) else setkeyv(_made(pairs), key)


@builtin("setDT", DATA_TABLE, visible=False)
def set_dt(x: Vector, keep_rownames: Any = False, key: Any = NULL) -> Vector:
    if x.kind != "list":
        raise RError("setDT() takes a list or a data frame")
    return _become(x, as_data_table(x, keep_rownames, key))


builtin("setDF", DATA_TABLE, visible=False)(lambda x: _become(x, table(pairs_of(x))))
builtin("copy", DATA_TABLE)(lambda x: x.with_attrs())
builtin("is.data.table", DATA_TABLE)(lambda x: is_frame(x) and x.inherits(DATA_TABLE))


@builtin("setnames", DATA_TABLE, visible=False)
def setnames(x: Vector, old: Vector | None = None, new: Vector | None = None) -> Vector:
    old, new = (None, old) if new is None else (old, new)
    names, words = [name for name, _ in pairs_of(x)], texts(new)
    places = positions(old, len(x), names)
    if len(places) != len(words) or ((places < 0) | (places >= len(x))).any():
        raise RError("`old` must be columns, and as many as `new`")
    renamed = dict(zip(places.tolist(), words, strict=True))
    return _become(x, x.with_attrs(names=tuple(renamed.get(i, name) for i, name in enumerate(names))))


@builtin("setorderv", DATA_TABLE, visible=False)
def setorderv(x: Vector, cols: Vector, order: Any = (1,), na_last: Any = False) -> Vector:
    keys = [column for _, column in named(x, texts(cols))]
    rows = ordering(keys, True, np.resize(order.data, len(keys)).tolist(), bool(na_last))
    return _become(x, rows_at(x, rows, keeps_numbers=True))


def _sorted_by(x: Vector, dots: Dots) -> tuple[Vector, Vector]:
    places = column_positions(x.names)
    picks = [evaluated(code, places) for _, code in dots] or [places[name] for name in x.names or ()]
    signed = [float(places[text(pick)] if pick.kind == "character" else pick) for pick in picks]
    return Vector("character", [(x.names or ())[int(abs(i)) - 1] for i in signed]), as_r(np.sign(signed))


@builtin("setorder", DATA_TABLE, visible=False, masked=("dots",))
def setorder(x: Vector, dots: Dots, na_last: Any = False) -> Vector:
    return setorderv(x, *_sorted_by(x, dots), na_last)


@builtin("setkeyv", DATA_TABLE, visible=False)
def setkeyv(x: Vector, cols: Vector) -> Vector:
    return _become(x, setorderv(x, cols, as_r(1)).with_attrs(sorted=cols))


@builtin("setkey", DATA_TABLE, visible=False, masked=("dots",))
def setkey(x: Vector, dots: Dots) -> Vector:
    return setkeyv(x, _sorted_by(x, dots)[0])


@builtin("CJ", DATA_TABLE, keeps_names=True)
def cross_join(dots: Dots, sorted: Any = True, unique: Any = False, deparsed: Any = None) -> Vector:
    names = [name or _name_in(code) for name, code, _ in labelled(dots, deparsed)]
    columns = [call("unique", x) if unique else x for _, x in dots]
    made = _made(list(zip(names, crossed(columns[::-1])[::-1], strict=True)))
    return setkeyv(made, as_r(made.names)) if sorted else made


@builtin("rbindlist", DATA_TABLE)
def rbindlist(l: Vector, use_names: Any = "check", fill: Any = False, idcol: Any = NULL) -> Vector:  # noqa: E741
    items = [(i, as_data_table(x)) for i, x in enumerate(l.data) if len(x)]
    tables = [x for _, x in items]
    if not fill and len({len(x) for x in tables}) > 1:
        raise RError("the tables have different numbers of columns. Use fill = TRUE")
    if texts(use_names) != ["TRUE"] and not fill:
        tables = [x.with_attrs(names=tables[0].names) for x in tables]
    pairs = list(filled(tables, is_strict=False).items())
    if not fill and tables and len(pairs) != len(tables[0]):
        raise RError("the tables have different names. Use fill = TRUE")
    for i, (name, column) in enumerate(pairs):
        if column.kind == "character" and any(
            columns_of(x).get(name, NULL).inherits("factor") for x in tables
        ):
            raise Unsupported(f"Column {i + 1} is a factor in only some of the tables. Convert it first.")
    if len(idcol) and (idcol.kind == "character" or idcol):
        labels = Vector("character", l.names) if l.names else as_r(range(1, len(l) + 1))
        places = np.repeat([i for i, _ in items], [height(x) for x in tables])
        pairs.insert(0, (text(idcol) if idcol.kind == "character" else ".id", cut(labels, places)))
    return table(pairs, None, DATA_TABLE)


def _is_code(code: Any) -> bool:
    return isinstance(code, Function) and not code.name


def _needs_columns(code: Any) -> bool:
    defaults = code.formals.values() if _is_code(code) else ()
    return any(default is inspect.Parameter.empty or default is MISSING for default in defaults)


def _picked_rows(x: Vector, i: Any) -> np.ndarray:
    columns = columns_of(x)
    index = evaluated(i, columns | {".N": Vector("integer", [height(x)])}) if i is not None else None
    if index is not None and (
        index.kind in ("character", "list") or index.inherits("factor") or len(index.dim or ()) > 1
    ):
        raise Unsupported("A data.table cannot be joined in its brackets. Use merge, or compare the column.")
    if index is not None and index.kind == "logical":
        return np.flatnonzero(stretched(index, height(x), only_single=True).data == 1)
    return positions(index, height(x))


def _grouping(x: Vector, by: Any) -> Pairs:
    keys = NULL if by is None else evaluated(by, columns_of(x))
    if keys.kind == "list":
        return [
            (name or f"V{i}", key)
            for i, (name, key) in enumerate(zip(keys.names or [""] * len(keys), keys.data, strict=True), 1)
        ]
    if _is_code(by) and len(by.formals) == 1:  # a column that hides a variable of the script
        if own := [pair for pair in pairs_of(x) if pair[1] is keys]:
            return own[:1]
    if keys.kind not in ("character", "NULL"):
        raise Unsupported("`by` must be names of columns, or a list.")
    return named(x, [name.strip() for word in keys.data for name in word.split(",")])


def _results(
    x: Vector, j: Any, rows: np.ndarray, groups: list[np.ndarray], keys: Pairs, rest: Vector
) -> Iterator[Named]:
    """The value of `j` in each group of the rows, where a key has one element. A bare variable keeps its name."""
    wanted = {name.rstrip("_") for name in j.formals} if _is_code(j) else set()
    is_bare = len(wanted) == 1 and not j.python.__code__.co_names
    for number, group in enumerate(groups, 1):
        own, is_whole = rows[group], not keys and np.array_equal(rows, np.arange(height(x)))
        columns = {name: column if is_whole else cut(column, own) for name, column in columns_of(x).items()}
        columns |= {name: cut(key, group[:1]) for name, key in keys}
        counts = {".N": [len(own)], ".I": (own if keys else group) + 1, ".GRP": [number]}
        columns |= {name: Vector("integer", values) for name, values in counts.items()}
        value = evaluated(j, columns | ({".SD": rows_at(rest, own)} if "_SD" in wanted else {}))
        yield Named(
            next((name.lstrip(".") for name in columns if is_bare and columns[name] is value), ""), value
        )


def _assigned(
    x: Vector, names: list[Any], groups: list[np.ndarray], results: list[Any], is_whole: bool
) -> Vector:
    columns, n = columns_of(x), height(x)
    values = [list(each.data) if each.kind == "list" else [each] for each in results]
    if any(len(each) not in (1, len(names)) for each in values):
        raise RError(f"{len(names)} columns need as many values")
    for i, name in enumerate(names):
        parts = [each[i % len(each)] for each in values]
        if is_whole and is_null(parts[0]):
            columns.pop(name, None)
            continue
        parts = [
            stretched(part, len(rows), only_single=True) for part, rows in zip(parts, groups, strict=True)
        ]
        if is_whole and (name not in columns or len(values[0][i % len(values[0])]) == n):
            columns[name] = _made([(name, parts[0])]).data[0]
        else:
            old = columns[name] if name in columns else cut(stacked(parts[:1]), np.full(n, -1))
            columns[name] = changed(old, chained(groups), stacked(parts), keeps_kind=True)
    return _become(
        x, table(columns.items(), range(1, n + 1), DATA_TABLE).with_attrs(sorted=x.attrs.get("sorted"))
    )


def _as_columns(name: str | None, value: Vector) -> Vector:
    if ".absent" in value.attrs:
        raise Unsupported("A model cannot be the columns of a data.table. Put it in list().")
    if value.kind != "list":
        return _made([(name or "", value)])
    return _made(list(zip(value.names or [""] * len(value), value.data, strict=True)))


def _chosen(x: Vector, code: Any) -> Vector:
    """The columns, by their names or positions."""
    if isinstance(code, Function) and code.name:
        code = as_r([bool(code(column)) for column in x.data])
    code = code if _needs_columns(code) else evaluated(code, {})
    if code is None or (not _is_code(code) and ".without" not in code.attrs):
        return columns_at(x, code)
    return table(named(x, selected(x, [Named(None, code)])), x.attrs["row.names"], DATA_TABLE)


@builtin("query", DATA_TABLE)
def query(
    x: Any,
    i: Any = None,
    j: Any = None,
    by: Any = None,
    keyby: Any = None,
    assign: Any = None,
    with_: Any = True,
    SDcols: Any = None,
    drop: Any = None,
    single: Any = False,
) -> Any:
    """data.table's ``x[i, j, by]``, with the names of the columns before ``:=`` in `assign`."""
    by = by if keyby is None else keyby
    is_own = by is not None or assign is not None or _needs_columns(i) or _needs_columns(j)
    if not is_frame(x) or not (x.inherits(DATA_TABLE) or is_own):
        indices = [... if index is None else evaluated(index, {}) for index in ([i] if single else [i, j])]
        return call("extract", x, *indices, **({} if drop is None else {"drop": drop}))
    if i is None and j is None:
        return x
    source = table(pairs_of(x), range(1, height(x) + 1), DATA_TABLE)
    rows = _picked_rows(source, i)
    if assign is None and (not with_ or not _is_code(j)):
        return rows_at(_chosen(source, j), rows)
    picked = source if i is None else rows_at(source, rows)
    keys = _grouping(picked, by)
    if _is_code(j) and any(
        name in j.formals and columns_of(picked).get(name, key) is not key for name, key in keys
    ):
        raise Unsupported("A computed group has the name of a column that `j` uses. Give it another name.")
    order = {} if keyby is None else {"by_bytes": True, "na_last": False}
    places = groups_of([key for _, key in keys], len(rows), **order)
    groups = places or [rows]
    rest = table([pair for pair in pairs_of(source) if pair[0] not in dict(keys)], None, DATA_TABLE)
    results = list(
        _results(source, j, rows, groups, keys, rest if SDcols is None else _chosen(source, SDcols))
    )
    if assign is not None:
        if keyby is not None:
            raise Unsupported("`:=` with `keyby` has no equivalent. Use `by`, then setkey.")
        names = texts(assign) if assign.kind == "character" else list(columns_at(x, assign).names or ())
        values = [value for _, value in results]
        return _assigned(x, names, [rows[each] for each in groups], values, is_whole=i is None and not keys)
    if ".without" in results[0].value.attrs:
        return rows_at(_chosen(source, results[0].value), rows)
    if not keys:
        return _as_columns(*results[0]) if results[0].value.kind == "list" else results[0].value
    parts = [_as_columns(*each) for each in results]
    starts = np.repeat(firsts(places), [height(part) for part in parts[: len(places)]])
    body = pairs_of(rows_at(rbindlist(r_list(parts), as_r(False)), np.arange(len(starts))))
    return table([*((name, cut(key, starts)) for name, key in keys), *body], None, DATA_TABLE)
