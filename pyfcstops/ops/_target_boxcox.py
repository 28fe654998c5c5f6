"""``fcst.targetboxcox``"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Choice, Flag, Real
from pyfcstops.graph._params import param
from pyfcstops.ops._target import PipeOpTargetTrafo, for_series, learned_per_series
from pyfcstops.stats._boxcox import backward, forward_by_series, lambdas


class PipeOpTargetTrafoBoxCox(PipeOpTargetTrafo):
    """Box-Cox transformation of the target, with one lambda per series.

    The target becomes ``{target}.bc``; ``state["lambda"]`` holds the parameter. A series with a zero or
    negative value gets a lambda of at least 0, and one of two seasons or fewer gets 1. Missing values are
    passed over and stay missing.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> op = po("fcst.targetboxcox")
    >>> op.train(tsk("airpassengers")).target_names, round(op.state["lambda"], 7)
    (['passengers.bc'], -0.2947156)
    """

    key: ClassVar[str] = "fcst.targetboxcox"
    suffix: ClassVar[str] = ".bc"

    lambda_: float | None = param(
        Real(), default=None, doc="The parameter for all series; estimated by default.", r_name="lambda"
    )
    method: Literal["guerrero", "loglik"] = param(
        Choice("guerrero", "loglik"),
        default="guerrero",
        doc="How lambda is estimated; see `stats.boxcox_lambda`.",
    )
    lower: float = param(Real(), default=-1, doc="The least estimate.")
    upper: float = param(Real(), default=2, doc="The greatest estimate.")
    biasadj: bool = param(
        Flag(), default=False, doc="Invert point forecasts to the mean, not the median.", r_name=None
    )

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        if self.lambda_ is not None:
            return {"lambda": self.lambda_}
        y, offsets = task._floats(task._target), task._rows.series_offsets
        if self.method == "loglik":
            unfit = (np.fmin.reduceat(y, offsets[:-1]) <= 0) & (np.diff(offsets) > 2 * task.period)
            if unfit.any():
                where = task._grid.keys.where(task._rows.hull.series[unfit.argmax()])
                raise InputError(f'method="loglik" needs a positive target{where}. Use method="guerrero".')
        estimates = lambdas(y, offsets, task.period, self.method, self.lower, self.upper)
        return learned_per_series(task, **{"lambda": estimates})

    def _forward(self, task: TaskFcst) -> np.ndarray:
        powers = for_series(self.state, "lambda", task)
        return forward_by_series(task._floats(task._target), task._rows.series_offsets, powers)

    def _needs_variance(self) -> bool:
        return self.biasadj

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        if self.biasadj and prediction._se is None:
            raise InputError("biasadj=True needs the forecast's variance, which this learner does not give.")
        powers = task._rows.per_row(for_series(self.state, "lambda", task))
        variance = prediction._se**2 if self.biasadj and prediction._se is not None else None
        quantiles = (
            None if prediction._quantiles is None else backward(prediction._quantiles, powers[:, None])
        )
        response = backward(prediction.response, powers, variance)
        return replace(prediction, response=response, _quantiles=quantiles, _se=None, _psi=None)
