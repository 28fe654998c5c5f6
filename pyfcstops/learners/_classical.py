"""Learners for the classical models of R's stats package, and for splines."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar, Literal

from pyfcstops.graph._domains import Choice, Either, Flag, Int, Real, Several, Such
from pyfcstops.graph._params import param
from pyfcstops.learners._native import LearnerFcstNative, Simulating

_WEIGHT = Either(Such(lambda value: value is False, "False"), Real(0, 1))
_VARIANCES = Such(lambda value: isinstance(value, list | tuple), "a list of variances, with None for some")


class LearnerFcstHoltWinters(LearnerFcstNative):
    """Classical smoothing of a level, a slope and a season, as ``stats::HoltWinters``."""

    key: ClassVar[str] = "fcst.holt_winters"
    _function: ClassVar[str] = "holt_winters"

    alpha: float | None = param(
        Real(0, 1), default=None, doc="The weight of the level; estimated by default."
    )
    beta: float | Literal[False] | None = param(
        _WEIGHT, default=None, doc="That of the slope; False for none."
    )
    gamma: float | Literal[False] | None = param(
        _WEIGHT, default=None, doc="That of the season; False for none."
    )
    seasonal: Literal["additive", "multiplicative"] = param(
        Choice("additive", "multiplicative"), default="additive", doc="How the season acts."
    )
    start_periods: int = param(
        Int(2), default=2, doc="Seasons that give the initial states.", r_name="start.periods"
    )
    l_start: float | None = param(Real(), default=None, doc="The initial level instead.", r_name="l.start")
    b_start: float | None = param(Real(), default=None, doc="The initial slope.", r_name="b.start")
    s_start: Sequence[float] | None = param(
        Several(Real()), default=None, doc="The initial seasons.", r_name="s.start"
    )
    optim_start: Sequence[float] = param(
        Several(Real(0, 1), length=3),
        default=(0.3, 0.1, 0.1),
        doc="Where the weights' search starts.",
        r_name=None,
    )


class LearnerFcstStructTS(LearnerFcstNative):
    """A level, a slope and a season that move as random walks, as ``stats::StructTS``."""

    key: ClassVar[str] = "fcst.struct_ts"
    _function: ClassVar[str] = "struct_ts"

    type: Literal["level", "trend", "BSM"] | None = param(
        Choice("level", "trend", "BSM"),
        default=None,
        doc='By default "BSM" if there is a season, else "trend".',
    )
    init: Sequence[float] | None = param(
        Several(Real(0)), default=None, doc="Where the variances' search starts."
    )
    fixed: Any = param(_VARIANCES, default=None, doc="The variances to keep.")


class LearnerFcstAr(LearnerFcstNative):
    """An autoregression whose order the AIC chooses, as ``stats::ar``."""

    key: ClassVar[str] = "fcst.ar"
    _function: ClassVar[str] = "ar"

    aic: bool = param(Flag(), default=True, doc="Choose the order, instead of taking `order_max`.")
    order_max: int | None = param(Int(1), default=None, doc="The highest order.", r_name="order.max")
    method: Literal["yule-walker", "burg", "ols"] = param(
        Choice("yule-walker", "burg", "ols"), default="yule-walker", doc="The estimator."
    )
    demean: bool = param(Flag(), default=True, doc="Take out the mean first.")


class LearnerFcstSpline(Simulating):
    """A cubic smoothing spline, carried on as a straight line, as ``forecast::splinef``."""

    key: ClassVar[str] = "fcst.spline"
    _function: ClassVar[str] = "spline"

    method: Literal["gcv", "mle"] = param(
        Choice("gcv", "mle"), default="gcv", doc="What chooses the smoothness."
    )
