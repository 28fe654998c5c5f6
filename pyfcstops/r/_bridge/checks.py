"""Setting Python's values for a step against R's."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._files._r_vectors import to_column
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import _listing
from pyfcstops.r._bridge.columns import LiveValue
from pyfcstops.r._bridge.plan import Step
from pyfcstops.r._bridge.report import MLR3, SCRIPTS, Check
from pyfcstops.r._bridge.trace import Trace, as_table

_ROUNDING = 1e-13  # of a column's largest value, by which any value may differ
Record = dict[str, Any]  # as ``record`` in graphs.R makes it
_SINGLE_PRECISION = 1e-6
#: Of the target's largest value in a series, as the least size of its predictions: the mean of centred data is
#: only rounding.
_LEAST_SHARE = 1e-3
_PHASES = ("train", "predict")


class Checker:
    """Holds what Python's steps gave to R's records."""

    def __init__(self, steps: dict[str, Step], task: TaskFcst, tolerance: float | None) -> None:
        self._steps, self._tolerance = steps, tolerance
        self._series = pd.Series(task.panel.per_row(np.arange(task.n_series)), task.row_ids)
        self._target_size = task.data().iloc[:, 0].abs().groupby(self._series).max()

    def of_steps(self, trace: Trace, records: list[Record]) -> Iterator[Check]:
        """Every step against our scripts."""
        in_r, target_size, single_precision = _by_step(records), self._target_size, False
        for name, step in self._steps.items():
            theirs = {phase: r_table(in_r[name, phase]) for phase in _PHASES}
            sizes, least = magnitudes(list(theirs.values())), None
            if _predicts(trace, name):
                least = _LEAST_SHARE * (self._target_size if name.startswith("(result") else target_size)
            elif sizes.shape[1]:
                target_size = sizes.iloc[:, 0].groupby(self._series).max()
            scale = Scale.of(sizes, self._series, least)
            for phase in _PHASES:
                values, found = trace.values.get((name, phase)), in_r[name, phase]
                # Fitted values are compared where both sides have them; the prediction must be on both.
                optional = phase == "train" and step.node.get("is_learner") and not (values and found)
                if optional or not (values or len(theirs[phase])):
                    continue
                ours = pd.concat(map(as_table, values)) if values else pd.DataFrame()
                single_precision |= any(dtype == np.float32 for dtype in ours.dtypes)
                if (
                    why := step.why
                    or _first(found, "why")
                    or (None if found else "R did not reach this step")
                ):
                    yield Check(name, phase, "", "not checked", note=why)
                    continue
                blank = self._blank(name, phase, step.tolerance, single_precision, SCRIPTS)
                if _predicts(trace, name) and "se" in ours:
                    yield _unchecked(replace(blank, column="se"), "our scripts have no standard errors")
                    ours = ours.drop(columns="se")
                yield from checks(blank, ours, theirs[phase], scale, _first(found, "why_no_quantiles"))

    def of_results(
        self, trace: Trace, tolerances: dict[str, float], records: list[Record], of_scripts: list[Record]
    ) -> Iterator[Check]:
        """The object's outputs, which `tolerances` names, against mlr3forecast's."""
        in_r, in_scripts = _by_step(records), _by_step(of_scripts)
        tasks = (value for values in trace.inputs.values() for value in values)
        single_precision = any(dtype == np.float32 for task in tasks for dtype in task.head(0).dtypes)
        for name, usual in tolerances.items():
            predicts = _predicts(trace, name)
            phases = _PHASES[1:] if predicts else _PHASES
            tables = {phase: r_table(in_r[name, phase]).sort_index(kind="stable") for phase in phases}
            least = _LEAST_SHARE * self._target_size if predicts else None
            scale = Scale.of(magnitudes(list(tables.values())), self._series, least)
            for phase, theirs in tables.items():
                values = trace.values.get((name, phase))
                ours = (
                    pd.concat(map(as_table, values)).sort_index(kind="stable") if values else pd.DataFrame()
                )
                if predicts and "q0.5" not in ours and len(ours.columns) > 1:
                    theirs = theirs.drop(columns="q0.5", errors="ignore")  # R needs it for its response
                blank = self._blank(name, phase, usual, single_precision, MLR3)
                random = [record for record in in_scripts[name, phase] if record["is_random"][0]]
                if why := _first(random, "why"):
                    yield _unchecked(blank, why)
                else:
                    yield from checks(blank, ours, theirs, scale, _first(random, "why_no_quantiles"))

    def _blank(self, step: str, phase: str, usual: float, single_precision: bool, reference: str) -> Check:
        usual = max(usual, _SINGLE_PRECISION * single_precision)
        tolerance = usual if self._tolerance is None else self._tolerance
        return Check(step, phase, "", "ok", tolerance=tolerance, reference=reference)


def _predicts(trace: Trace, step: str) -> bool:
    return isinstance(next(iter(trace.values.get((step, "predict"), ())), None), PredictionFcst)


def _by_step(records: list[Record]) -> dict[tuple[str, str], list[Record]]:
    grouped = defaultdict(list)
    for record in records:
        grouped[record["step"][0], record["phase"][0]].append(record)
    return grouped


def _first(records: list[Record], field: str) -> str | None:
    return next((record[field][0] for record in records if record.get(field)), None)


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
            yield _unchecked(replace(blank, column=name), why_no_quantiles)
        elif name not in ours or name not in theirs:
            yield replace(
                mismatch, column=name, note=f"only {'Python' if name in ours else 'R'} has this column"
            )
        elif len(ours):
            yield _column_check(replace(blank, column=name, rows=len(ours)), ours[name], theirs[name], scale)


def _unchecked(blank: Check, why: str) -> Check:
    return replace(blank, status="not checked", tolerance=math.nan, rows=0, note=why)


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
            return _unchecked(blank, "every prediction is missing")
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
