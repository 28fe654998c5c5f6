"""``fcst.lags``"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from pyfcstops.graph._domains import Int, Several, many
from pyfcstops.graph._params import param
from pyfcstops.ops._past import Past, PipeOpPast
from pyfcstops.stats._checks import MAX_LAG

LAGS = Several(Int(1, MAX_LAG), distinct=True)


class PipeOpFcstLags(PipeOpPast):
    """Earlier values of the target.

    Lag k gives the float column ``{target}_lag_{k}``. Lags count rows, not time. A missing target is a
    missing lag.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("fcst.lags", lags=[1, 12]).train(tsk("airpassengers")).head(1)
             passengers  passengers_lag_1  passengers_lag_12
    row_ids
    13            115.0             118.0              112.0
    """

    key: ClassVar[str] = "fcst.lags"

    lags: int | Sequence[int] = param(LAGS, default=1, doc="How many rows back.")

    @property
    def lookback(self) -> float:
        return int(max(many(self.lags)))

    def _features(self, name: str, past: Past) -> dict[str, Any]:
        return {f"{name}_lag_{k}": past.lag_view(k, as_float=True) for k in many(self.lags)}
