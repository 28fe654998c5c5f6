"""Joining tables by their keys, as base R, data.table and dplyr each do."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, generic, method
from pyfcstops.runtime._tables._brackets import columns_at
from pyfcstops.runtime._tables._common import (
    DATA_TABLE,
    Pairs,
    cut,
    group_numbers,
    height,
    named,
    ordering,
    pairs_of,
    rebuilt,
    rows_at,
    stacked,
    table,
)
from pyfcstops.runtime._tables._frames import as_data_frame
from pyfcstops.runtime._values import Vector, collation_key, is_null, texts

generic("merge")


class _Join:
    def __init__(
        self, x: Vector, y: Vector, left: Sequence[Any], right: Sequence[Any], is_strict: bool
    ) -> None:
        if len(left) != len(right):
            raise RError("the two tables need equally many columns to be joined by")
        if not left:
            raise Unsupported("Tables cannot be joined without a common column.")
        self.x, self.y, self.left, self.right = x, y, left, right
        sides = zip(named(x, left), named(y, right), strict=True)
        #: Of the rows of `x` and then of `y`.
        self.keys = [stacked([a, b], is_strict) for (_, a), (_, b) in sides]
        self.of_x, self.of_y = np.split(group_numbers(self.keys, height(x) + height(y)), [height(x)])

    def matches(self, all_x: bool, all_y: bool) -> np.ndarray:
        """The two rows of each match, with -1 for none, in the order of `x` and then of `y`."""
        partners = _by_group(self.of_y, range(len(self.of_y)))
        found = [(i, k) for i, key in enumerate(self.of_x.tolist()) for k in partners.get(key, [-1] * all_x)]
        found += [(-1, k) for k in np.flatnonzero(~np.isin(self.of_y, self.of_x)).tolist() if all_y]
        return np.array(found, np.int64).reshape(-1, 2)

    def key_columns(self, rows: np.ndarray) -> list[Vector]:
        return [
            cut(key, np.where(rows[:, 0] < 0, rows[:, 1] + height(self.x), rows[:, 0])) for key in self.keys
        ]

    def columns(self, rows: np.ndarray, suffixes: Vector, keys_first: bool) -> Pairs:
        keys, (of_x, of_y) = dict(zip(self.left, self.key_columns(rows), strict=True)), texts(suffixes)
        others = [(name, column) for name, column in pairs_of(self.y) if name not in self.right]
        pairs = list(keys.items()) if keys_first else []
        for name, column in pairs_of(self.x):
            if name not in keys:
                pairs.append((f"{name}{of_x}" if name in dict(others) else name, cut(column, rows[:, 0])))
            elif not keys_first:
                pairs.append((name, keys[name]))
        taken = self.x.names or ()
        return pairs + [(f"{n}{of_y}" if n in taken else n, cut(column, rows[:, 1])) for n, column in others]


def _by_group(codes: np.ndarray, order: Any) -> dict[int, list[int]]:
    rows: dict[int, list[int]] = {}
    for i in order:
        rows.setdefault(int(codes[i]), []).append(i)
    return rows


def _shell_order(keys: list[int]) -> list[int]:
    """Shell's sort with Knuth's gaps. It is not stable, and decides where merge() puts rows with equal keys."""
    order, gap = list(range(len(keys))), 1
    while gap <= len(keys) // 9:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(keys)):
            moved = order[i]
            while i >= gap and keys[order[i - gap]] > keys[moved]:
                order[i], i = order[i - gap], i - gap
            order[i] = moved
        gap //= 3
    return order


def _base_matches(join: _Join, all_x: bool, all_y: bool) -> np.ndarray:
    sides = [np.where(np.isin(a, b), a, -1) for a, b in ((join.of_x, join.of_y), (join.of_y, join.of_x))]
    of_x, of_y = (_by_group(side, _shell_order(side.tolist())) for side in sides)
    found = [(i, k) for key in of_x if key >= 0 for i in of_x[key] for k in of_y[key]]
    found += [(i, -1) for i in of_x.get(-1, ()) if all_x] + [(-1, k) for k in of_y.get(-1, ()) if all_y]
    return np.array(found, np.int64).reshape(-1, 2)


def _order_as_texts(keys: list[Vector]) -> list[int]:
    """merge() pastes the keys of a row together, so that 10 comes before 2."""
    columns = [[collation_key("NA" if word is None else word) for word in texts(key)] for key in keys]
    ranks = [list(zip(*row, strict=True)) for row in zip(*columns, strict=True)]
    return sorted(range(len(ranks)), key=ranks.__getitem__)


@method("merge", "default")
def merge(
    x: Vector,
    y: Vector,
    by: Any = None,
    by_x: Any = None,
    by_y: Any = None,
    all: Any = False,
    all_x: Any = None,
    all_y: Any = None,
    sort: Any = True,
    suffixes: Any = (".x", ".y"),
) -> Vector:
    is_fast = x.inherits(DATA_TABLE)
    if is_fast and by is None and by_x is None and "sorted" in x.attrs:
        raise Unsupported("merge() of a data.table with a key needs `by`.")
    x, y = as_data_frame(x), as_data_frame(y)
    by = Vector("character", [n for n in x.names or () if n in (y.names or ())]) if by is None else by
    wanted = [by if own is None else own for own in (by_x, by_y)]
    if any({"0", "row.names"} & {*texts(each)} for each in wanted):
        raise Unsupported("merge() by row names has no equivalent. Put them in a column.")
    left, right = (columns_at(side, each).names or () for side, each in zip((x, y), wanted, strict=True))
    join = _Join(x, y, left, right, is_fast)
    keeps = [bool(all if own is None else own) for own in (all_x, all_y)]
    rows = join.matches(*keeps) if is_fast else _base_matches(join, *keeps)
    if sort:
        keys = join.key_columns(rows)
        if not is_fast and not any(keeps) and (len(keys) > 1 or keys[0].inherits("factor")):
            rows = rows[_order_as_texts(keys)]
        else:
            rows = rows[ordering(keys, by_bytes=is_fast, na_last=not is_fast)]
    return table(join.columns(rows, suffixes, keys_first=True), None, DATA_TABLE * is_fast)


def _dplyr_join(kind: str) -> Any:
    def joined(x: Vector, y: Vector, by: Any = None, copy: Any = False, suffix: Any = (".x", ".y")) -> Vector:
        right = [name for name in x.names or () if name in (y.names or ())] if is_null(by) else texts(by)
        left = (
            right if is_null(by) or not by.names else [a or b for a, b in zip(by.names, right, strict=True)]
        )
        join = _Join(x, y, left, right, is_strict=True)
        if kind in ("semi", "anti"):
            return rows_at(x, np.flatnonzero(np.isin(join.of_x, join.of_y) == (kind == "semi")))
        rows = join.matches(kind in ("left", "full"), kind in ("right", "full"))
        return rebuilt(x, join.columns(rows, suffix, keys_first=False))

    return joined


for _kind in ("left", "right", "inner", "full", "semi", "anti"):
    builtin(f"{_kind}_join", "dplyr")(_dplyr_join(_kind))
