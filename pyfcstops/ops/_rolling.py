"""``fcst.rolling``"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Choice, Int, Several, many
from pyfcstops.graph._params import param
from pyfcstops.ops._past import STATISTICS, Past, PipeOpPast
from pyfcstops.stats._checks import MAX_LAG


class PipeOpFcstRolling(PipeOpPast):
    """Statistics of the target over a moving or expanding window.

    The columns are ``{target}_roll_{fun}_{size}``, with ``expanding`` for an infinite size. A statistic is
    missing for as long as a missing value is inside its window, which in an expanding one is for good.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("fcst.rolling", funs="max", window_sizes=[2, float("inf")]).train(tsk("lynx")).head(1)
             count  count_roll_max_2  count_roll_max_expanding
    row_ids
    3        585.0             321.0                     321.0
    """

    key: ClassVar[str] = "fcst.rolling"

    funs: str | Sequence[str] = param(
        Several(Choice(*STATISTICS), distinct=True), default="mean", doc="The statistics."
    )
    window_sizes: float | Sequence[float] = param(
        Several(Int(1, MAX_LAG, infinite=True), distinct=True),
        default=3,
        doc="Rows in each window; inf for all earlier rows.",
    )
    lag: int = param(Int(1, MAX_LAG), default=1, doc="How many rows earlier each window ends.")

    @property
    def lookback(self) -> float:
        return float(self.lag + max(many(self.window_sizes)) - 1)

    def _warmup(self) -> int:
        sizes, least = many(self.window_sizes), 2 if "sd" in many(self.funs) else 1
        if min(sizes) < least:
            raise InputError('"sd" needs `window_sizes` of 2 or more.')
        return int(self.lag + max(least if math.isinf(size) else size for size in sizes) - 1)

    def _features(self, name: str, past: Past) -> dict[str, np.ndarray]:
        return {
            f"{name}_roll_{fun}_{'expanding' if math.isinf(size) else size}": past.rolling(
                fun, size, self.lag
            )
            for fun in many(self.funs)
            for size in many(self.window_sizes)
        }
