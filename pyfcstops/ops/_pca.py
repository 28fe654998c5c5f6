"""``pca``"""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._features import require_columns
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.graph._domains import Flag, Int
from pyfcstops.graph._params import param
from pyfcstops.graph._selectors import SELECTION, selected
from pyfcstops.ops._preproc import NUMBERS, PipeOpTaskPreproc


class PipeOpPCA(PipeOpTaskPreproc):
    """Replace the numeric features by their principal components over all series, ``PC1``, ``PC2`` and so on.

    Training needs complete features. In prediction, a row with a missing value gets missing components.

    The signs are LAPACK's, as R's are, from the features in the same order. They are not reproducible where
    rounding decides them, as when a feature starts at exactly its mean. Nor are components of equal variance,
    such as those of Fourier terms over whole seasons, or of no variance.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("pca", scale=True, rank=2).train(tsk("seatbelts")).head(1).round(3)
             drivers    PC1    PC2
    row_ids
    1         1687.0 -1.444 -0.907
    """

    key: ClassVar[str] = "pca"

    center: bool = param(Flag(), default=True, doc="Subtract each feature's mean first.")
    scale: bool = param(
        Flag(), default=False, doc="Divide each by its root mean square about the centre.", r_name="scale."
    )
    rank: int | None = param(Int(1), default=None, doc="The most components; all by default.", r_name="rank.")
    affect_columns: Any = param(SELECTION, default=None, doc="The features to work on; all by default.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        types = task.feature_types
        # R takes the features by name, and the signs depend on their order.
        names = sorted(name for name in selected(self.affect_columns, task) if types[name] in NUMBERS)
        x = _matrix(task, names)
        if incomplete := _where(names, ~np.isfinite(x).all(axis=0)):
            raise InputError(f"There are missing or infinite values in {incomplete}. Impute them first.")
        center, scale = np.zeros(len(names)), np.ones(len(names))
        if self.center:
            center = x.mean(axis=0)
            center += (x - center).mean(axis=0)  # makes a constant exact
        x -= center
        if self.scale:
            scale = np.sqrt((x**2).sum(axis=0) / max(len(x) - 1, 1))
        if constant := _where(names, scale == 0):
            raise InputError(f'The constant {constant} cannot be scaled. Put po("removeconstants") first.')
        _, singular_values, axes = np.linalg.svd(x / scale, full_matrices=False)
        return {
            "features": names,
            "center": center,
            "scale": scale,
            "rotation": axes[: self.rank].T.copy(),
            "sdev": singular_values / np.sqrt(max(len(x) - 1, 1)),
        }

    def _transform(self, task: TaskFcst) -> TaskFcst:
        state = self.state
        require_columns(task, names := state["features"])
        with np.errstate(invalid="ignore"):
            scores = state["rotation"].T @ ((_matrix(task, names) - state["center"]) / state["scale"]).T
        task.select(set(task.feature_names) - set(names))
        return task.cbind({f"PC{number}": column for number, column in enumerate(scores, 1)})


def _matrix(task: TaskFcst, names: list[str]) -> np.ndarray:
    types, panel, x = task.feature_types, task.panel, np.empty((task.nrow, len(names)), order="F")
    for j, name in enumerate(names):
        if types[name] not in NUMBERS:
            raise InputTypeError(f"Column {name!r} is {types[name]} now, but was a number in training.")
        x[:, j] = panel.column(name)
    return x


def _where(names: list[str], flags: np.ndarray) -> str:
    return _listing(name for name, flag in zip(names, flags, strict=True) if flag)
