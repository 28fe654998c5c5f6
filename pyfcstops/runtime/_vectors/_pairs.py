"""Variances and correlations."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import builtin
from pyfcstops.runtime._values import MISSING_NUMBER, NULL, Vector, choice, is_null, numbers
from pyfcstops.runtime._vectors._common import numeric_matrix, whole
from pyfcstops.runtime._vectors._summaries import average, total
from pyfcstops.runtime._vectors._types import converted

_USES = ("everything", "all.obs", "complete.obs", "pairwise.complete.obs", "na.or.complete")


def _covariance(x: np.ndarray, y: np.ndarray) -> float:
    first, second = (side.astype(np.longdouble) - average(side) for side in (x, y))
    return float(total(first * second) / (len(x) - 1))


def _association(x: np.ndarray, y: np.ndarray, method: str, is_scaled: bool) -> float:
    if len(x) < 2 or np.isnan(x).any() or np.isnan(y).any():
        return MISSING_NUMBER
    if method != "pearson":
        x, y = (pd.Series(side).rank().to_numpy() for side in (x, y))
    if method == "kendall":
        from scipy.stats import kendalltau

        return kendalltau(x, y).statistic
    if not is_scaled:
        return _covariance(x, y)
    if not (spread := np.sqrt(_covariance(x, x)) * np.sqrt(_covariance(y, y))):
        _warn(f"{where()}the standard deviation is zero")
        return MISSING_NUMBER
    return np.clip(_covariance(x, y) / spread, -1, 1)


def _of_columns(x: Vector, y: Vector, use: str, method: str, is_scaled: bool) -> Vector:
    if method == "kendall" and not is_scaled:
        raise Unsupported("Kendall's covariance has no equivalent.")
    if is_null(x):
        raise RError("'x' is NULL")
    sides = [
        numeric_matrix(side) if whole(side).inherits("data.frame") else side
        for side in (x, x if is_null(y) else y)
    ]
    are_tables = [len(side.dim or ()) == 2 for side in sides]
    first, second = (
        numbers(side).reshape(side.dim if is_table else (len(side), 1), order="F")
        for side, is_table in zip(sides, are_tables, strict=True)
    )
    if len(first) != len(second):
        raise RError("incompatible dimensions")
    is_complete = ~np.isnan(np.hstack([first, second])).any(axis=1)
    if (use == "all.obs" and not is_complete.all()) or (use == "complete.obs" and not is_complete.any()):
        raise RError("missing observations in cov/cor")
    values = np.empty((first.shape[1], second.shape[1]))
    for i, j in np.ndindex(values.shape):
        a, b = first[:, i], second[:, j]
        rows = {"everything": slice(None), _USES[3]: ~np.isnan(a) & ~np.isnan(b)}.get(use, is_complete)
        is_itself = is_scaled and is_null(y) and i == j and use != _USES[3] and len(a[rows]) > 1
        values[i, j] = 1 if is_itself else _association(a[rows], b[rows], method, is_scaled)
    labels = tuple(
        side.attrs.get("dimnames", (None, None))[1] if is_table else None
        for side, is_table in zip(sides, are_tables, strict=True)
    )
    attrs = {"dim": values.shape, "dimnames": labels if any(labels) else None}
    return Vector("double", values, attrs if any(are_tables) else {})


def _of_two(is_scaled: bool) -> Any:
    def apply(x: Vector, y: Any = NULL, use: Vector | None = None, method: Vector | None = None) -> Vector:
        if is_null(y) and not x.dim and not x.inherits("data.frame"):
            raise RError("supply both 'x' and 'y' or a matrix-like 'x'")
        return _of_columns(
            x, y, choice(use, _USES), choice(method, ("pearson", "kendall", "spearman")), is_scaled
        )

    return apply


builtin("cov", "stats")(_of_two(is_scaled=False))
builtin("cor", "stats")(_of_two(is_scaled=True))


@builtin("var", "stats")
def var(x: Vector, y: Any = NULL, na_rm: Any = False, use: Vector | None = None) -> Vector:
    if "character" in (whole(x).kind, y.kind):
        raise Unsupported("The variance of texts has no equivalent. Use as.numeric first.")
    how = "na.or.complete" if use is None and na_rm else choice(use, _USES)
    return _of_columns(x, y, how, "pearson", is_scaled=False)


@builtin("sd", "stats")
def sd(x: Vector, na_rm: Any = False) -> Vector:
    values = x if whole(x).inherits("factor") else converted(x, "double")
    return Vector("double", np.sqrt(var(values, na_rm=na_rm).data))
