"""``featureunion``"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from pyfcstops.data._features import union_of
from pyfcstops.graph._domains import Either, Int, Several, Such, many
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import Channel, PipeOp, numbered


class PipeOpFeatureUnion(PipeOp):
    """Join the features of several tasks, on the rows common to all.

    The tasks must come from the same data and have the same target. A feature that occurs twice is kept
    once if its values agree, and is an error otherwise.

    Examples
    --------
    >>> from pyfcstops import gunion, po, tsk
    >>> graph = gunion([po("fcst.lags", lags=2), po("fcst.rolling", window_sizes=5)]) >> po("featureunion")
    >>> graph.train(tsk("lynx")).head(1)
              count  count_lag_2  count_roll_mean_5
    row_ids
    6        2821.0        871.0              704.2
    """

    key: ClassVar[str] = "featureunion"
    pools_series: ClassVar[bool] = False

    innum: int | Sequence[str] = param(
        Either(Int(0, 10_000), Several(Such(lambda prefix: isinstance(prefix, str), "a prefix per input"))),
        default=0,
        doc="The number of inputs, 0 for any; or a prefix for the features of each.",
        kw_only=False,
        fixed=True,
    )

    @property
    def input(self) -> tuple[Channel, ...]:
        return numbered("input", self.innum if isinstance(self.innum, int) else len(many(self.innum)), "task")

    def _predict(self, inputs: list[Any]) -> list[Any]:
        return [union_of(inputs, [""] * len(inputs) if isinstance(self.innum, int) else many(self.innum))]
