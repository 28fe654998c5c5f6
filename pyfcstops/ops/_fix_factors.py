"""``fixfactors``"""

from __future__ import annotations

from typing import Any, ClassVar

import pandas as pd

from pyfcstops.data._column import Values
from pyfcstops.graph._domains import Flag
from pyfcstops.graph._params import param
from pyfcstops.ops._encode import level_codes
from pyfcstops.ops._preproc import FACTORS, PipeOpColumnwise


class PipeOpFixFactors(PipeOpColumnwise):
    """Give each factor the levels that it had in training. Any other level becomes a missing value.

    Examples
    --------
    >>> from pyfcstops import as_task_fcst, po
    >>> task = as_task_fcst({"t": [1, 2, 3], "y": [5, 6, 7], "shop": ["a", "b", "c"]}, "y", "t")
    >>> op = po("fixfactors")
    >>> trained = op.train(task.clone().filter([1, 2]))
    >>> op.predict(task).data()["shop"].tolist()
    ['a', 'b', nan]
    """

    key: ClassVar[str] = "fixfactors"
    _in_place: ClassVar[bool] = True
    feature_types: ClassVar[tuple[str, ...]] = FACTORS

    droplevels: bool = param(Flag(), default=True, doc="Drop the levels that no training row has.")

    def _learn_column(self, name: str, values: Values) -> list[Any]:
        return list((values.remove_unused_categories() if self.droplevels else values).categories.tolist())

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        return {name: pd.Categorical.from_codes(level_codes(values, state), state, ordered=values.ordered)}
