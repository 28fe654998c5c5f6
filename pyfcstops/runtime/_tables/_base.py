"""Base R's verbs for data frames."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._formulas import Formula
from pyfcstops.runtime._functions import Dots, Named, as_function, builtin, call, evaluated, generic, method
from pyfcstops.runtime._tables._brackets import columns_at
from pyfcstops.runtime._tables._common import (
    DATA_TABLE,
    Pairs,
    columns_of,
    cut,
    firsts,
    groups_of,
    height,
    is_frame,
    named,
    pairs_of,
    rows_at,
    stacked,
    table,
)
from pyfcstops.runtime._tables._frames import as_data_frame, data_frame
from pyfcstops.runtime._values import NULL, Vector, classes_of, gaps_of, is_null, texts

generic("subset", masked=("dots",))
generic("transform", first="_data", masked=("dots",), keeps_names=True)
generic("aggregate", "stats")
generic("na.omit", "stats", first="object")


def _true(flags: Vector) -> Vector:
    if flags.kind != "logical":
        raise RError("'subset' must be logical")
    return Vector("logical", flags.data == 1)


def column_positions(names: Any) -> dict[str, Vector]:
    return {
        name: Vector("integer", [i], {".column": name})
        for i, name in reversed(list(enumerate(names or (), 1)))
    }


@method("subset", "data.frame matrix")
def _subset_rows(x: Vector, subset: Any = True, select: Any = None, drop: Any = False) -> Any:
    rows = _true(evaluated(subset, columns_of(x) if is_frame(x) else {}))
    names = x.names if is_frame(x) else x.attrs.get("dimnames", (None, None))[1]
    columns = ... if select is None else evaluated(select, column_positions(names))
    return call("extract", x, rows, columns, drop=drop)


@method("subset", "default")
def _subset(x: Vector, subset: Any) -> Any:
    return x[_true(evaluated(subset, {}))]


@builtin("with", masked=("expr",))
def with_(data: Vector, expr: Any) -> Any:
    if data.kind != "list":
        raise Unsupported(f"with() takes a data frame or a list, not a {classes_of(data)[0]}.")
    return evaluated(expr, dict(zip((data.names or ())[::-1], data.data[::-1], strict=False)))


@method("transform", "data.frame")
def _transform(_data: Vector, dots: Dots) -> Vector:
    columns, result, new = columns_of(_data), _data, []
    for name, code in dots:
        if not name:
            raise Unsupported("The arguments of transform() need names.")
        if name in columns or _data.inherits(DATA_TABLE):
            result = result.at[[name]].set(evaluated(code, columns))
        else:
            new.append(Named(name, evaluated(code, columns)))
    if _data.inherits(DATA_TABLE) or not new:
        return result if _data.inherits(DATA_TABLE) else as_data_frame(result)
    return data_frame([Named(None, result), *new])


def incomplete(x: Vector) -> np.ndarray:
    """The rows that have a gap."""
    if x.kind == "list" and not x.dim:
        columns = [incomplete(each) for each in x.data if each.kind != "list" or is_frame(each)]
        return np.any(columns, axis=0) if columns else np.zeros(height(x), bool)
    return gaps_of(x).reshape(-1, height(x)).sum(axis=0) > 0 if len(x) else np.zeros(height(x), bool)


@builtin("complete.cases", "stats")
def complete_cases(dots: Dots) -> Vector:
    return Vector("logical", ~np.any([incomplete(x) for _, x in dots], axis=0))


@method("na.omit", "default")
def _na_omit(object: Vector) -> Vector:
    if (object.kind == "list" and not is_frame(object)) or len(object.dim or ()) > 2:
        return object
    if not (gaps := incomplete(object)).any():
        return object
    kept = np.flatnonzero(~gaps)
    if is_frame(object):
        return rows_at(object, kept, keeps_numbers=True)
    omitted = Vector("integer", np.flatnonzero(gaps) + 1, {"class": ("omit",)})
    return cut(object, kept).with_attrs({"na.action": omitted})


@method("na.omit", DATA_TABLE)
def _na_omit_in(object: Vector, cols: Vector | None = None) -> Vector:
    return rows_at(object, np.flatnonzero(~incomplete(columns_at(object, cols))))


def _aggregated(values: Pairs, by: Pairs, function: Any, dots: Dots, is_kept: np.ndarray) -> Vector:
    if any(len(key) != len(is_kept) for _, key in by):
        raise RError("arguments must have same length")
    if refused := {"simplify", "drop", "subset", "na_action"} & {name for name, _ in dots}:
        raise Unsupported(f"the argument `{refused.pop()}` of aggregate() has no equivalent.")
    if not len(kept := np.flatnonzero(is_kept & ~incomplete(table(by, range(len(is_kept)))))):
        raise RError("no rows to aggregate")
    groups = [
        kept[rows] for rows in groups_of([cut(x, kept) for _, x in by[::-1]], len(kept), by_bytes=False)
    ]
    pairs = [(name, cut(key, firsts(groups)).with_attrs(names=None)) for name, key in by]
    for name, column in values:
        results = [as_function(function).apply([(None, cut(column, rows)), *dots]) for rows in groups]
        if len({len(each) for each in results}) > 1 or any(each.kind in ("list", "NULL") for each in results):
            pairs.append((name, Vector("list", results)))
        elif len(results[0]) == 1:
            pairs.append((name, stacked(results)))
        else:
            cells, labels = stacked(results), results[0].names
            attrs = {"dim": (len(groups), len(results[0])), "dimnames": labels and (None, labels)}
            pairs.append((name, Vector(cells.kind, cells.data.reshape(len(groups), -1), attrs)))
    return table(pairs)


@method("aggregate", "default")
def _aggregate(x: Vector, by: Any, FUN: Any, dots: Dots) -> Vector:
    if isinstance(by, Formula):
        return _aggregate_by_formula(by, x, FUN, dots)
    if by.kind != "list":
        raise RError("'by' must be a list")
    frame = as_data_frame(x)
    names = [name or f"Group.{i}" for i, name in enumerate(by.names or [""] * len(by), 1)]
    keys = list(zip(names, by.data, strict=True))
    return _aggregated(pairs_of(frame), keys, FUN, dots, np.ones(height(frame), bool))


@method("aggregate", "Formula")
def _aggregate_by_formula(x: Any, data: Any = NULL, FUN: Any = NULL, dots: Any = None) -> Vector:
    if is_null(FUN) or x.response is None:
        raise RError("aggregate() needs `FUN`, and a formula with both sides")
    frame = as_data_frame(data)
    columns = columns_of(frame)
    variables = dict.fromkeys(name for term in x.terms(tuple(columns)) for name in term)
    by = [(name.strip("`"), x.value(name, columns)) for name in variables]
    if x.response == ".":
        values = named(frame, [name for name in columns if name not in dict(by)])
    elif len((response := x.value(x.response, columns)).dim or ()) == 2:
        values = pairs_of(as_data_frame(response))
    else:
        values = [(x.response.strip("`"), response)]
    return _aggregated(values, by, FUN, dots, ~incomplete(table(values)))


def distinct_rows(x: Vector, names: Any, from_last: bool = False) -> np.ndarray:
    groups = groups_of([column for _, column in named(x, names)], height(x))
    return np.sort(np.array([rows[-from_last] for rows in groups if len(rows)], np.int64))


@method("unique", DATA_TABLE)
def _unique(x: Vector, by: Vector | None = None, fromLast: Any = False) -> Vector:
    return rows_at(x, distinct_rows(x, x.names if by is None else texts(by), bool(fromLast)))
