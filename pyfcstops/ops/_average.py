"""``fcst.avg``, and what it shares with ``regravg``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._assembly import weighted_mean, with_spread
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Int, Real, Several, many
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import Channel, PipeOp, numbered


class Averaging(PipeOp):
    """An operator from several forecasts to their weighted mean."""

    pools_series: ClassVar[bool] = False

    innum: int = param(
        Int(0, 10_000), default=0, doc="The number of inputs; 0 for any.", kw_only=False, fixed=True
    )
    weights: float | Sequence[float] = param(
        Several(Real(0)), default=1, doc="One weight per input, or one for all; scaled to a sum of 1."
    )

    @property
    def input(self) -> tuple[Channel, ...]:
        return numbered("input", self.innum, "prediction")

    @property
    def output(self) -> tuple[Channel, ...]:
        return (Channel("output", "prediction"),)

    def _predict(self, inputs: list[Any]) -> list[Any]:
        weights = np.array(many(self.weights), dtype=np.float64)
        if len(weights) not in (1, len(inputs)) or not weights.any():
            raise InputError(f"`weights` needs one value for each of the {len(inputs)} inputs, not all 0.")
        if inputs[0] is None:
            return [None]
        return [self._averaged(inputs, np.broadcast_to(weights, len(inputs)))]

    def _averaged(self, inputs: list[PredictionFcst], weights: np.ndarray) -> PredictionFcst:
        return weighted_mean(inputs, weights)


class PipeOpFcstAvg(Averaging):
    """The weighted mean of several forecasts, quantile by quantile.

    A target operator that only some of the inputs went through is undone first.

    Examples
    --------
    >>> from pyfcstops import as_learner, forecast, gunion, lrn, po, tsk
    >>> graph = gunion([lrn("fcst.mean"), lrn("fcst.random_walk")]) >> po("fcst.avg", weights=[1, 3])
    >>> forecast(as_learner(graph).train(tsk("lynx")), h=1).response.round(1)
    array([2931.5])
    """

    key: ClassVar[str] = "fcst.avg"


def on_common_scale(predictions: list[PredictionFcst]) -> list[PredictionFcst]:
    """Each prediction as it enters the mean: with the target operators undone that not all went through."""
    return [weighted_mean(predictions, weights) for weights in np.eye(len(predictions))]


def with_se(prediction: PredictionFcst, se: Any) -> PredictionFcst:
    """The same point forecasts and quantiles, with this standard error or with None."""
    return with_spread(prediction, se, prediction.probs, np.asarray(prediction.quantiles))
