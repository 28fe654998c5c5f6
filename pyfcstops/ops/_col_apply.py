"""``colapply``"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.data._column import Values, as_values
from pyfcstops.graph._domains import FUNCTION
from pyfcstops.graph._params import param
from pyfcstops.ops._preproc import PipeOpColumnwise


class PipeOpColApply(PipeOpColumnwise):
    """Apply a function of your own to each feature.

    The function gets a Series and must work value by value, since prediction hands it other rows than
    training. If it returns a DataFrame or a dict, the columns are named ``{col}.{name}``; those of a
    matrix are ``{col}.V1`` and so on.

    Examples
    --------
    >>> import numpy as np
    >>> from pyfcstops import po, tsk
    >>> po("colapply", applicator=np.log, affect_columns="kms").train(tsk("seatbelts")).head(1)
             drivers       kms  petrol_price  law
    row_ids
    1         1687.0  9.111514      0.102972    0
    """

    key: ClassVar[str] = "colapply"
    pools_series: ClassVar[bool] = False

    applicator: Callable[..., Any] | None = param(
        FUNCTION, default=None, doc="The function; none by default."
    )

    def _transform_column(self, name: str, values: Values, state: Any) -> dict[str, Values]:
        if self.applicator is None:
            return {name: values}
        result = self.applicator(pd.Series(values, name=name, copy=True))
        if isinstance(result, np.ndarray) and result.ndim == 2:
            result = {f"V{number}": column for number, column in enumerate(result.T, 1)}
        if isinstance(result, pd.DataFrame | Mapping):
            return {f"{name}.{part}": as_values(column, f"{name}.{part}") for part, column in result.items()}
        return {name: as_values(result, name)}
