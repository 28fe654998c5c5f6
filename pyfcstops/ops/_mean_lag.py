"""``mean_lag``"""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from pyfcstops.data._column import Values
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputTypeError, _unknown
from pyfcstops.graph._domains import Int, Several, Text, many
from pyfcstops.graph._params import param
from pyfcstops.ops._lags import LAGS
from pyfcstops.ops._past import Past, PipeOpPast
from pyfcstops.ops._preproc import NUMBERS
from pyfcstops.stats._checks import MAX_LAG


class PipeOpMeanLag(PipeOpPast):
    """The mean of the values one, two or more seasons earlier.

    Base lag k gives ``{col}_mean_lag_{k}``, the mean of x[t-k], x[t-2k] ... x[t-n_lags*k]. With one lag the
    column keeps its type; otherwise it is float64. A missing input gives a missing mean.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("mean_lag", lag=12, n_lags=2).train(tsk("airpassengers")).head(1)
             passengers  passengers_mean_lag_12
    row_ids
    25            145.0                   113.5
    """

    key: ClassVar[str] = "mean_lag"

    lag: int | Sequence[int] = param(LAGS, default=1, doc="The base lags.")
    n_lags: int = param(Int(1, MAX_LAG), default=1, doc="How many multiples of each base lag are averaged.")
    cols: str | Sequence[str] | None = param(
        Several(Text(), distinct=True), default=None, doc="The columns to lag; the target by default."
    )

    @property
    def lookback(self) -> float:
        return int(max(many(self.lag))) * self.n_lags

    def _sources(self, task: TaskFcst) -> list[str]:
        if self.cols is None:
            return task.target_names
        names, types = many(self.cols), dict.fromkeys(task.target_names, "numeric") | task.feature_types
        for name in names:
            if name not in types:
                raise _unknown("column", name, types, "in `cols`")
            if self.n_lags > 1 and (found := types[name]) not in (*NUMBERS, "logical"):
                raise InputTypeError(f"Column {name!r} is {found}, so it has no mean. Use n_lags=1.")
        return names

    def _features(self, name: str, past: Past) -> dict[str, Values]:
        if self.n_lags == 1:
            return {f"{name}_mean_lag_{k}": past.lag_view(k) for k in many(self.lag)}
        return {f"{name}_mean_lag_{k}": past.mean_of_lags(k, self.n_lags) for k in many(self.lag)}
