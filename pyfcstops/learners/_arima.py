"""Learners for ARIMA models."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

from pyfcstops.graph._domains import Choice, Flag, Int, Real, Several, Such, Text
from pyfcstops.graph._params import declared_params, param
from pyfcstops.learners._native import Simulating, WithRegressors

_ORDER = Several(Int(0), length=3)
_METHOD = Choice("CSS-ML", "ML", "CSS")
_COEFFICIENTS = Such(lambda value: not isinstance(value, str | bool), "numbers in order, or a dict by name")
_OPTIONS = Such(lambda value: isinstance(value, Mapping), "a dict")


class _Arima(Simulating, WithRegressors):
    optim_method: str = param(Text(), default="BFGS", doc="The optimiser.", r_name="optim.method")
    maxiter: int = param(Int(0), default=100, doc="The optimiser's most iterations.", r_name=None)


class LearnerFcstArima(_Arima):
    """A seasonal ARIMA model with the features as regressors, as ``forecast::Arima``. Takes missing values."""

    key: ClassVar[str] = "fcst.arima"
    _function: ClassVar[str] = "arima"

    order: Sequence[int] = param(_ORDER, default=(0, 0, 0), doc="p, d and q.")
    seasonal: Sequence[int] = param(_ORDER, default=(0, 0, 0), doc="P, D and Q.")
    include_mean: bool = param(
        Flag(), default=True, doc="Fit a mean if nothing is differenced.", r_name="include.mean"
    )
    include_drift: bool = param(Flag(), default=False, doc="Fit a linear trend.", r_name="include.drift")
    include_constant: bool | None = param(
        Flag(), default=None, doc="Fit the mean or the drift, whichever applies.", r_name="include.constant"
    )
    method: Literal["CSS-ML", "ML", "CSS"] = param(_METHOD, default="CSS-ML", doc="What is maximised.")
    fixed: Any = param(_COEFFICIENTS, default=None, doc="Coefficients to hold fixed; NaN for the free ones.")
    init: Any = param(_COEFFICIENTS, default=None, doc="Starting values.")
    transform_pars: bool = param(
        Flag(), default=True, doc="Keep the AR parts stationary.", r_name="transform.pars"
    )
    n_cond: int | None = param(Int(0), default=None, doc="Values that CSS conditions on.", r_name="n.cond")


class LearnerFcstAutoArima(_Arima):
    """The ARIMA model that ``forecast::auto.arima`` picks, with the features as regressors. Takes missing values."""

    key: ClassVar[str] = "fcst.auto_arima"
    _function: ClassVar[str] = "auto_arima"

    d: int | None = param(Int(0), default=None, doc="Differences; chosen by `test` by default.")
    D: int | None = param(
        Int(0), default=None, doc="Seasonal differences; chosen by `seasonal_test` by default."
    )
    max_p: int = param(Int(0), default=5, doc="The greatest p.", r_name="max.p")
    max_q: int = param(Int(0), default=5, doc="The greatest q.", r_name="max.q")
    max_P: int = param(Int(0), default=2, doc="The greatest P.", r_name="max.P")
    max_Q: int = param(Int(0), default=2, doc="The greatest Q.", r_name="max.Q")
    max_order: int = param(
        Int(0), default=5, doc="The greatest p + q + P + Q unless `stepwise`.", r_name="max.order"
    )
    max_d: int = param(Int(0), default=2, doc="The greatest d.", r_name="max.d")
    max_D: int = param(Int(0), default=1, doc="The greatest D.", r_name="max.D")
    start_p: int = param(Int(0), default=2, doc="The first p tried.", r_name="start.p")
    start_q: int = param(Int(0), default=2, doc="The first q tried.", r_name="start.q")
    start_P: int = param(Int(0), default=1, doc="The first P tried.", r_name="start.P")
    start_Q: int = param(Int(0), default=1, doc="The first Q tried.", r_name="start.Q")
    stationary: bool = param(Flag(), default=False, doc="Do not difference.")
    seasonal: bool = param(Flag(), default=True, doc="Consider seasonal models.")
    ic: Literal["aicc", "aic", "bic", "hqic"] = param(
        Choice("aicc", "aic", "bic", "hqic"), default="aicc", doc="The criterion."
    )
    stepwise: bool = param(Flag(), default=True, doc="Search by neighbours, and not exhaustively.")
    nmodels: int = param(Int(1), default=94, doc="The most models in a stepwise search.")
    trace: bool = param(Flag(), default=False, doc="Print each model tried.")
    approximation: bool | None = param(
        Flag(), default=None, doc="Search by CSS; by default above 150 values or a period of 12."
    )
    method: Literal["CSS-ML", "ML", "CSS"] | None = param(_METHOD, default=None, doc="What is maximised.")
    truncate: int | None = param(
        Int(1), default=None, doc="An approximate search uses only this many last values."
    )
    test: Literal["kpss", "adf", "pp"] = param(
        Choice("kpss", "adf", "pp"), default="kpss", doc="The test for d."
    )
    test_args: Mapping[str, Any] | None = param(
        _OPTIONS, default=None, doc="For `ndiffs`.", r_name="test.args"
    )
    seasonal_test: Literal["seas", "ocsb", "ch"] = param(
        Choice("seas", "ocsb", "ch"), default="seas", doc="The test for D.", r_name="seasonal.test"
    )
    seasonal_test_args: Mapping[str, Any] | None = param(
        _OPTIONS, default=None, doc="For `nsdiffs`.", r_name="seasonal.test.args"
    )
    allowdrift: bool = param(Flag(), default=True, doc="Consider a drift.")
    allowmean: bool = param(Flag(), default=True, doc="Consider a mean.")
    n_jobs: int = param(Int(-1024, 1024), default=1, doc="Workers of an exhaustive search.", r_name=None)
    max_steps: int | None = param(Int(1), default=None, doc="Stop after this many models.", r_name=None)
    max_dur: float | None = param(Real(0), default=None, doc="Stop after this many seconds.", r_name=None)


def _as_in_auto_arima(name: str) -> Any:
    return copy.copy(declared_params(LearnerFcstAutoArima)[name])


class LearnerFcstArfima(Simulating):
    """ARMA on fractional differences, for series with a long memory, as ``forecast::arfima``."""

    key: ClassVar[str] = "fcst.arfima"
    _function: ClassVar[str] = "arfima"

    drange: Sequence[float] = param(
        Several(Real(-0.5, 0.5), length=2), default=(0, 0.5), doc="The bounds of d."
    )
    estim: Literal["mle", "ls"] = param(
        Choice("mle", "ls"), default="mle", doc="The last estimator of the ARMA part."
    )
    max_p: int = _as_in_auto_arima("max_p")
    max_q: int = _as_in_auto_arima("max_q")
    max_order: int = _as_in_auto_arima("max_order")
    start_p: int = _as_in_auto_arima("start_p")
    start_q: int = _as_in_auto_arima("start_q")
    ic: str = _as_in_auto_arima("ic")
    stepwise: bool = _as_in_auto_arima("stepwise")
    nmodels: int = _as_in_auto_arima("nmodels")
    trace: bool = _as_in_auto_arima("trace")
    approximation: bool | None = _as_in_auto_arima("approximation")
    method: str | None = _as_in_auto_arima("method")
    truncate: int | None = _as_in_auto_arima("truncate")
