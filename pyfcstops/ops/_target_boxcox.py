"""``fcst.targetboxcox``"""

from __future__ import annotations

from typing import Any, ClassVar, Literal

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import CYCLE, Choice, Either, Flag, Real
from pyfcstops.graph._params import param
from pyfcstops.graph._traits import Traits
from pyfcstops.ops._target import PipeOpTargetTrafo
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
    period: float | str | None = param(
        Either(Real(1), CYCLE), default=None, doc="The season for the estimate; the task's period by default."
    )
    lower: float = param(Real(), default=-1, doc="The least estimate.")
    upper: float = param(Real(), default=2, doc="The greatest estimate.")
    biasadj: bool = param(
        Flag(), default=False, doc="Invert point forecasts to the mean, not the median.", r_name=None
    )

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False, needs_variance=self.biasadj)

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        if self.lambda_ is not None:
            return {"lambda": self.lambda_}
        panel = task.panel
        y, offsets, period = panel.y, panel.offsets, task.period_of(self.period or task.period)
        if self.method == "loglik":
            unfit = (np.fmin.reduceat(y, offsets[:-1]) <= 0) & (np.diff(offsets) > 2 * period)
            if unfit.any():
                where = panel.where(int(unfit.argmax()))
                raise InputError(f'method="loglik" needs a positive target{where}. Use method="guerrero".')
        return {"lambda": panel.by_key(lambdas(y, offsets, period, self.method, self.lower, self.upper))}

    def _lambdas(self, task: TaskFcst) -> np.ndarray:
        if self.lambda_ is not None:
            return np.full(task.n_series, float(self.lambda_))
        return task.panel.per_series(self.state["lambda"])

    def _forward(self, task: TaskFcst) -> np.ndarray:
        return forward_by_series(task.panel.y, task.panel.offsets, self._lambdas(task))

    def _backward(self, prediction: PredictionFcst, task: TaskFcst) -> PredictionFcst:
        powers = task.panel.per_row(self._lambdas(task))
        restored = prediction.map_values(lambda z: backward(z, powers))
        if self.biasadj and (se := prediction.se) is not None:
            restored.response = backward(prediction.response, powers, se**2)
        return restored
