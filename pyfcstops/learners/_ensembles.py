"""Learners that average randomly drawn models."""

from __future__ import annotations

from typing import Any, ClassVar, Literal

from pyfcstops.graph._domains import Choice, Either, Flag, Int, Real
from pyfcstops.graph._params import param
from pyfcstops.learners._native import LearnerFcstNative, WithRegressors


class _Ensemble(LearnerFcstNative):
    """Its quantiles always come from paths."""

    npaths: int = param(Int(1), default=1000, doc="The paths from which the quantiles come.")
    seed: int = param(Int(0), default=0, doc="Seeds the members and the paths.", r_name=None)

    def _model_arguments(self, period: Any) -> dict[str, Any]:
        return super()._model_arguments(period) | {"seed": self.seed}


class LearnerFcstNnetar(_Ensemble, WithRegressors):
    """The mean of small neural networks on lags and features, as ``forecast::nnetar``."""

    key: ClassVar[str] = "fcst.nnetar"
    _function: ClassVar[str] = "nnetar"

    p: int | None = param(
        Int(0), default=None, doc="The lags 1 to p; by default the order of an autoregression."
    )
    P: int = param(Int(0), default=1, doc="The seasonal lags.")
    size: int | None = param(Int(1), default=None, doc="Hidden units; by default half the inputs.")
    repeats: int = param(Int(1, 10_000), default=20, doc="Networks.")
    lambda_: float | str | None = param(
        Either(Real(), Choice("auto")),
        default=None,
        doc="The Box-Cox parameter; none by default.",
        r_name="lambda",
    )
    scale_inputs: bool = param(Flag(), default=True, doc="Standardise the inputs.", r_name="scale.inputs")
    decay: float = param(Real(0), default=0, doc="The penalty on the squared weights.", r_name=None)
    parallel: bool = param(Flag(), default=False, doc="Train the networks in threads.")
    num_cores: int = param(Int(1, 1024), default=2, doc="That many threads.", r_name="num.cores")
    bootstrap: bool = param(
        Flag(), default=False, doc="Give the paths resampled shocks, and not normal ones."
    )


class LearnerFcstBagged(_Ensemble):
    """The mean of models of bootstrapped versions of the series, as ``forecast::baggedModel``."""

    key: ClassVar[str] = "fcst.bagged"
    _function: ClassVar[str] = "bagged"

    fn: Literal["ets", "auto_arima"] = param(
        Choice("ets", "auto_arima"), default="ets", doc="The model.", r_name=None
    )
    num: int = param(Int(1, 100_000), default=100, doc="Versions, with the series itself.")
    block_size: int | None = param(Int(1), default=None, doc="Rows in a block; two seasons by default.")
