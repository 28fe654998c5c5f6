"""Learners for exponential smoothing and the methods built on it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

from pyfcstops.graph._domains import CYCLE, Choice, Either, Flag, Int, Real, Several, Text
from pyfcstops.graph._params import param
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._native import LearnerFcstNative, Simulating, Transforming, WithRegressors
from pyfcstops.learners._one_series import Forecast

_BOUNDS = Several(Real(), length=4)
_MULTIPLICATIVE = "allow.multiplicative.trend"


class LearnerFcstEts(Simulating):
    """The exponential smoothing model that ``forecast::ets`` picks. States carry on over missing values.

    The form is set with ``model=`` and kept as `model_`, since `model` is the fit, as on any learner.
    """

    key: ClassVar[str] = "fcst.ets"
    _function: ClassVar[str] = "ets"

    model_: str = param(
        Text(), default="ZZZ", doc="Error, trend and season as N, A or M; Z to choose.", r_name="model"
    )
    damped: bool | None = param(Flag(), default=None, doc="Damp the trend; both are tried by default.")
    alpha: float | None = param(Real(), default=None, doc="Smoothing of the level; estimated by default.")
    beta: float | None = param(Real(), default=None, doc="Smoothing of the trend; estimated by default.")
    gamma: float | None = param(Real(), default=None, doc="Smoothing of the season; estimated by default.")
    phi: float | None = param(Real(), default=None, doc="Damping; estimated by default.")
    additive_only: bool = param(
        Flag(), default=False, doc="Consider only additive forms.", r_name="additive.only"
    )
    lower: Sequence[float] = param(
        _BOUNDS, default=(1e-4, 1e-4, 1e-4, 0.8), doc="For alpha, beta, gamma and phi."
    )
    upper: Sequence[float] = param(_BOUNDS, default=(0.9999, 0.9999, 0.9999, 0.98), doc="For the same.")
    opt_crit: Literal["lik", "amse", "mse", "sigma", "mae"] = param(
        Choice("lik", "amse", "mse", "sigma", "mae"),
        default="lik",
        doc="What is optimised.",
        r_name="opt.crit",
    )
    nmse: int = param(Int(1, 30), default=3, doc='The horizons that "amse" averages.')
    bounds: Literal["both", "usual", "admissible"] = param(
        Choice("both", "usual", "admissible"), default="both", doc="The region of the parameters."
    )
    ic: Literal["aicc", "aic", "bic"] = param(
        Choice("aicc", "aic", "bic"), default="aicc", doc="The criterion."
    )
    restrict: bool = param(Flag(), default=True, doc="Leave out the forms with infinite variance.")
    allow_multiplicative_trend: bool = param(
        Flag(), default=False, doc="Consider it too.", r_name=_MULTIPLICATIVE
    )

    def _model_arguments(self, period: Any) -> dict[str, Any]:
        arguments = super()._model_arguments(period)
        arguments["model"] = arguments.pop("model_")
        return arguments


class LearnerFcstTheta(Transforming):
    """The theta method, as ``forecast::thetaf``."""

    key: ClassVar[str] = "fcst.theta"
    _function: ClassVar[str] = "theta"


class LearnerFcstStlm(Transforming, WithRegressors):
    """ETS or ARIMA on the series less its STL season, as ``forecast::stlm``. Features need ``method="arima"``."""

    key: ClassVar[str] = "fcst.stlm"
    _function: ClassVar[str] = "stlm"

    period: float | str | Sequence[float | str] | None = param(
        Several(Either(Real(1), CYCLE)),
        default=None,
        doc="The seasons; the task's by default, but 7 for daily data.",
        r_name=None,
    )
    s_window: int | str | Sequence[int | str] | None = param(
        Several(Either(Int(1), Choice("periodic"))),
        default=None,
        doc="Cycles in the seasonal window, per period; 11, 15 ... by default.",
        r_name="s.window",
    )
    t_window: int | None = param(Int(1), default=None, doc="Rows in the trend window.", r_name="t.window")
    robust: bool = param(Flag(), default=False, doc="Give outliers less weight.")
    method: Literal["ets", "arima"] = param(
        Choice("ets", "arima"), default="ets", doc="The model of the rest."
    )
    etsmodel: str = param(Text(), default="ZZN", doc="Its ETS form.")
    allow_multiplicative_trend: bool = param(
        Flag(), default=False, doc="Consider it too.", r_name=_MULTIPLICATIVE
    )


class LearnerFcstCroston(LearnerFcstNative):
    """Croston's method for intermittent demand, as ``forecast::croston``. Its quantiles come from a backtest."""

    key: ClassVar[str] = "fcst.croston"
    _function: ClassVar[str] = "croston"

    alpha: float = param(Real(0, 1), default=0.1, doc="Smoothing of the sizes and the intervals.")
    type: Literal["croston", "sba", "sbj"] = param(
        Choice("croston", "sba", "sbj"), default="croston", doc="The correction for bias."
    )

    def _traits(self) -> Traits:
        return super()._traits().replace(has_quantiles=False)

    def _forecast(self, h: int, probs: tuple[float, ...], xreg: Any) -> Forecast:
        return Forecast(super()._forecast(h, probs, xreg).mean)
