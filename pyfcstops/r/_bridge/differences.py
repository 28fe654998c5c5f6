"""Setting Python's values for a step against R's."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._files._r_vectors import to_column
from pyfcstops.errors import _listing
from pyfcstops.r._bridge.columns import LiveValue
from pyfcstops.r._bridge.report import Check

_ROUNDING = 1e-13  # of a column's largest value, by which any value may differ
Record = dict[str, Any]  # as ``record`` in graphs.R makes it


def r_table(records: list[Record]) -> pd.DataFrame:
    """R's values for a step and phase, by row id."""
    frames = [
        pd.DataFrame({name: to_column(LiveValue(x), name) for name, x in record["columns"].items()}).set_axis(
            record["ids"].astype(np.int64)
        )
        for record in records
        if "columns" in record
    ]
    return pd.concat(frames) if frames else pd.DataFrame()


def _numbers(column: pd.Series) -> np.ndarray | None:
    if column.dtype.kind in "biuf":
        return column.to_numpy(np.float64, na_value=np.nan)
    return None


def _labels(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True).dt.as_unit("us")
    return np.array(["missing" if pd.isna(value) else repr(str(value)) for value in column])


def magnitudes(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The absolute finite values of the numeric columns, over the phases: the held-out rows alone can be all 0."""
    parts = [
        pd.DataFrame(
            {name: x for name, column in table.items() if (x := _numbers(column)) is not None}, table.index
        )
        for table in tables
        if len(table)
    ]
    return pd.concat(parts).abs().replace(np.inf, np.nan) if parts else pd.DataFrame()


@dataclass(frozen=True)
class Scale:
    """What a difference is measured against. A large series or a large value gives the others no room."""

    usual: pd.DataFrame  #: by series and column, the size that stands for a smaller value
    largest: pd.Series  #: by column
    series: pd.Series  #: by row id

    @classmethod
    def of(cls, sizes: pd.DataFrame, series: pd.Series, least: pd.Series | None) -> Scale:
        usual = sizes.groupby(series.reindex(sizes.index).to_numpy()).median().fillna(0)
        if least is not None and len(usual.columns):
            usual = usual.clip(lower=least.reindex(usual.index).fillna(0), axis=0)
        return cls(usual, sizes.max(), series)

    def sizes(self, theirs: pd.Series, values: np.ndarray, tolerance: float) -> np.ndarray:
        usual = self.usual[theirs.name].reindex(self.series.reindex(theirs.index)).to_numpy()
        largest = np.nan_to_num(self.largest[str(theirs.name)]) or usual.max() or 1
        rounding = largest * min(_ROUNDING / (tolerance or _ROUNDING), 1)
        return np.fmax(np.fmax(np.where(np.isfinite(values), np.abs(values), 0), usual), rounding)


def checks(
    blank: Check,
    ours: pd.DataFrame,
    theirs: pd.DataFrame,
    scale: Scale,
    why_no_quantiles: str | None,
) -> Iterator[Check]:
    """One check for each column that either side has. `blank` has the step, the phase and the tolerance."""
    mismatch = replace(blank, status="differs", max_abs_diff=math.inf, max_rel_diff=math.inf)
    if not ours.index.equals(theirs.index):
        sides = (("Python", ours.index.difference(theirs.index)), ("R", theirs.index.difference(ours.index)))
        alone = [f"only {side} has row id {_listing(ids.tolist(), 4)}" for side, ids in sides if len(ids)]
        yield replace(
            mismatch, column="(rows)", note="; ".join(alone) or "the rows are repeated or in another order"
        )
        ours, theirs = (table[~table.index.duplicated()] for table in (ours, theirs))
        ours, theirs = ours.align(theirs, join="inner", axis=0)
    for name in dict.fromkeys([*ours.columns, *theirs.columns]):
        if why_no_quantiles and name != "response":
            yield Check(blank.step, blank.phase, name, "not checked", note=why_no_quantiles)
        elif name not in ours or name not in theirs:
            yield replace(
                mismatch, column=name, note=f"only {'Python' if name in ours else 'R'} has this column"
            )
        elif len(ours):
            yield _column_check(replace(blank, column=name, rows=len(ours)), ours[name], theirs[name], scale)


def _column_check(blank: Check, ours: pd.Series, theirs: pd.Series, scale: Scale) -> Check:
    x, y = _numbers(ours), _numbers(theirs)
    if x is None or y is None:
        x, y = _labels(ours), _labels(theirs)
        gaps = shares = np.where(x == y, 0, np.inf)
    else:
        with np.errstate(invalid="ignore"):
            gaps = np.where((x == y) | (np.isnan(x) & np.isnan(y)), 0, np.abs(x - y))
        gaps[np.isnan(gaps)] = np.inf
        if blank.column == "response" and np.isnan(x).all() and np.isnan(y).all():
            return Check(
                blank.step, blank.phase, blank.column, "not checked", note="every prediction is missing"
            )
        shares = gaps / scale.sizes(theirs, y, blank.tolerance)
    row = int(shares.argmax())
    check = replace(blank, max_abs_diff=float(gaps.max()), max_rel_diff=float(shares[row]))
    if shares[row] <= blank.tolerance:
        return check
    shown = [
        str(v) if isinstance(v, str) else "missing" if np.isnan(v) else f"{v:.12g}" for v in (x[row], y[row])
    ]
    return replace(
        check, status="differs", note=f"at row id {ours.index[row]} Python has {shown[0]} and R {shown[1]}"
    )
