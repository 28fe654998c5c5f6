"""``encode``"""

from __future__ import annotations

import re
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.errors import _listing, _warn
from pyfcstops.graph._domains import Choice
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import FACTORS, PipeOpColumnwise


class PipeOpEncode(PipeOpColumnwise):
    """Turn factors, which includes text, into numeric columns.

    The columns are ``{col}.{level}``, or numbered for the last three methods. As in R, a factor that gives
    one column keeps its name, and characters other than letters, digits and ``_`` become dots. A missing
    value, or a level that training did not have, gives missing values.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("encode").train(tsk("lungdeaths").set_col_roles("sex", add_to="feature")).feature_names
    ['sex.female', 'sex.male']
    """

    key: ClassVar[str] = "encode"
    feature_types: ClassVar[tuple[str, ...]] = FACTORS

    method: Literal["one-hot", "treatment", "helmert", "poly", "sum"] = param(
        Choice("one-hot", "treatment", "helmert", "poly", "sum"), default="one-hot", doc="R's contrasts."
    )

    def _learn_column(self, name: str, values: Values) -> list[Any]:
        return list(values.categories.tolist())

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        codes = level_codes(values, state)
        if (unseen := (codes < 0) & (values.codes >= 0)).any():
            new = _listing(values[unseen].unique().tolist())
            _warn(f"{self.id}: {name!r} has the level(s) {new}, which training did not; they become missing.")
        matrix = contrasts(self.method, len(state))
        named = self.method in ("one-hot", "treatment")
        labels = state[len(state) - matrix.shape[1] :] if named else range(1, len(state))
        columns: dict[str, Values] = {}
        for label, column in zip(labels, matrix.T, strict=True):
            stem = title = re.sub(
                r"^(?=[\d_]|\.\d)",
                "X",
                re.sub(r"[^\w.]", ".", f"{name}.{label}" if len(labels) > 1 else name),
            )
            repeats = 0
            while title in columns:
                title = f"{stem}.{(repeats := repeats + 1)}"
            columns[title] = np.append(column, np.nan)[codes]
        return columns


def level_codes(values: pd.Categorical, levels: list[Any]) -> np.ndarray:
    """Each value's place among `levels`; -1 if it is missing or not among them."""
    return np.append(pd.Index(levels).get_indexer(values.categories), -1)[values.codes]


def contrasts(method: str, n: int) -> np.ndarray:
    """One row per level, one column per contrast."""
    if method in ("one-hot", "treatment") or n < 2:
        first = 0 if method == "one-hot" else 1
        return np.eye(n)[:, first:]
    if method == "sum":
        return np.vstack([np.eye(n - 1), -np.ones(n - 1)])
    level, contrast = np.ogrid[:n, 1:n]
    if method == "helmert":
        return np.where(level == contrast, contrast, -1.0 * (level < contrast))
    q, r = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, n), n - 1))
    return (q * np.sign(np.diag(r)))[:, 1:]
