"""``missind``"""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._domains import Choice
from pyfcstops.graph._params import param
from pyfcstops.graph._selectors import SELECTION
from pyfcstops.ops._preproc import FACTORS, PipeOpColumnwise

_DTYPES = {"integer": np.int64, "logical": np.bool_, "numeric": np.float64}


class PipeOpMissInd(PipeOpColumnwise):
    """Replace features by indicators of their missing values, named ``missing_{col}``.

    Every affected feature is dropped, so put this beside an imputation, under ``featureunion``.

    Examples
    --------
    >>> from pyfcstops import as_task_fcst, gunion, po
    >>> task = as_task_fcst({"t": [1, 2, 3], "y": [5.0, 6.0, 7.0], "x": [1.0, None, 2.0]}, "y", "t")
    >>> (gunion([po("imputemedian"), po("missind")]) >> po("featureunion")).train(task).head(2)
               y    x missing_x
    row_ids
    1        5.0  1.0   present
    2        6.0  1.5   missing
    """

    key: ClassVar[str] = "missind"

    which: Literal["missing_train", "all"] = param(
        Choice("missing_train", "all"),
        default="missing_train",
        doc="Indicators for the features with a gap in training, or for all.",
    )
    type: Literal["factor", "integer", "logical", "numeric"] = param(
        Choice("factor", "integer", "logical", "numeric"),
        default="factor",
        doc='Their type. A factor has the levels "missing" and "present".',
    )
    affect_columns: Any = param(
        SELECTION, default=None, doc="The features to work on; all but the factors by default."
    )

    def _affected(self, task: TaskFcst) -> list[str]:
        if self.affect_columns is None:
            return [name for name, type_ in task.feature_types.items() if type_ not in FACTORS]
        return super()._affected(task)

    def _learn_column(self, name: str, values: Values) -> bool:
        """Whether the column gets an indicator."""
        return self.which == "all" or bool(pd.isna(values).any())

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        if not state:
            return {}
        missing = np.asarray(pd.isna(values))
        if self.type != "factor":
            return {f"missing_{name}": missing.astype(_DTYPES[self.type])}
        levels = pd.Index(["missing", "present"])
        return {f"missing_{name}": pd.Categorical.from_codes(np.where(missing, 0, 1), levels)}
