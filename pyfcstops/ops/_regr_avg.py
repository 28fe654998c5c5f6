"""``regravg``"""

from __future__ import annotations

from typing import ClassVar, Literal

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Choice, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._average import Averaging, on_common_scale, with_se


class PipeOpRegrAvg(Averaging):
    """The weighted mean of several forecasts, with a choice of its standard error.

    The point forecasts and quantiles are those of ``fcst.avg``; R's operator drops the quantiles. `se_aggr`
    sets ``prediction.se``, which a bias adjustment further out reads:

    - "within": from the mean of the inputs' variances;
    - "between": from the variance of their point forecasts;
    - "predictive": from the sum of these two, which is the variance of the mixture;
    - "mean": of the mean of errors that have the correlation `se_aggr_rho`.

    Examples
    --------
    >>> from pyfcstops import as_learner, forecast, gunion, lrn, po, tsk
    >>> graph = gunion([lrn("fcst.mean"), lrn("fcst.random_walk")]) >> po("regravg", se_aggr="between")
    >>> prediction = forecast(as_learner(graph).train(tsk("lynx")), h=1)
    >>> prediction.response.round(1), prediction.se.round(1)
    (array([2467.]), array([929.]))
    """

    key: ClassVar[str] = "regravg"

    se_aggr: Literal["none", "mean", "within", "between", "predictive"] = param(
        Choice("none", "mean", "within", "between", "predictive"),
        default="none",
        doc="How the standard error is made.",
    )
    se_aggr_rho: float = param(
        Real(-1, 1), default=0, doc='For "mean", the correlation between the errors of any two inputs.'
    )

    def _averaged(self, inputs: list[PredictionFcst], weights: np.ndarray) -> PredictionFcst:
        mean = super()._averaged(inputs, weights)
        if self.se_aggr_rho and self.se_aggr != "mean":
            raise InputError('`se_aggr_rho` has an effect only with se_aggr="mean".')
        if self.se_aggr == "none":
            return with_se(mean, None)
        parts = [part for part, weight in zip(on_common_scale(inputs), weights, strict=True) if weight]
        return with_se(mean, np.sqrt(self._variance(parts, weights[weights > 0] / weights.sum())))

    def _variance(self, parts: list[PredictionFcst], shares: np.ndarray) -> np.ndarray:
        responses = np.array([part.response for part in parts])
        between = shares @ (responses - shares @ responses) ** 2
        if self.se_aggr == "between":
            return np.asarray(between)
        if any(part.se is None for part in parts):
            raise InputError(
                f'se_aggr="{self.se_aggr}" needs the standard error of every input. Ask for quantiles, or use '
                'se_aggr="between".'
            )
        ses = np.array([part.se for part in parts])
        if self.se_aggr != "mean":
            return np.asarray(shares @ ses**2 + (between if self.se_aggr == "predictive" else 0))
        # Errors cannot all be more opposed to each other than this.
        rho = max(self.se_aggr_rho, -1 / max(len(parts) - 1, 1))
        return np.asarray(np.maximum(rho * (shares @ ses) ** 2 + (1 - rho) * (shares**2 @ ses**2), 0))
