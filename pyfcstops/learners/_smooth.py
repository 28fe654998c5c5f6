"""Learners for the state space models of the package smooth, which has the same authors in R and in Python."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError, _require, _warn
from pyfcstops.graph._domains import Choice, Flag, Int, Real, Several, Such, Text, many
from pyfcstops.graph._params import declared_params, given_values, param
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._one_series import Forecast, LearnerFcst

_CLASSES = Choice("ADAM", "AutoADAM", "ES", "CES", "AutoCES", "MSARIMA", "AutoMSARIMA", "SMA")
_ORDERS = Such(lambda value: isinstance(value, Mapping), 'a dict with "ar", "i" and "ma", each by lag')
_LOSSES = ("likelihood", "MSE", "MAE", "HAM", "MSEh", "TMSE", "GTMSE", "MSCE", "GPL")
_DISTRIBUTIONS = ("dnorm", "dlaplace", "ds", "dgnorm", "dlnorm", "dinvgauss", "dgamma")


@dataclass(frozen=True, eq=False)
class SmoothFit:
    """What a model is fitted from. smooth's models cannot be pickled, so a stored one is fitted again on first use."""

    kind: str
    arguments: dict[str, Any]
    y: np.ndarray
    xreg: np.ndarray | None

    @cached_property
    def estimator(self) -> Any:
        make = getattr(_require("smooth", "smooth", "This learner"), _CLASSES.check(self.kind))
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            estimator = make(**self.arguments).fit(self.y.copy(), self.xreg)
        for message in dict.fromkeys(
            str(each.message) for each in caught or () if each.category is UserWarning
        ):
            _warn(f"smooth warns: {message}")
        return estimator

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "estimator"}

    def __deepcopy__(self, memo: Any) -> Self:
        return self


def _choice(*options: str, doc: str) -> Any:
    return param(Choice(*options), default=options[0], doc=doc)


class _Smooth(LearnerFcst):
    """Only the parameters that were set are passed on, since the two packages have the same defaults."""

    _kind: ClassVar[str]

    @property
    def native_model(self) -> Any:
        """smooth's fitted model."""
        return self.model and self.model.estimator

    def _usual_arguments(self, period: float) -> dict[str, Any]:
        return {}

    def _fit(self, y: np.ndarray, period: Any, xreg: pd.DataFrame | None) -> SmoothFit:
        given = given_values(self, tuple(self._params.keys() - declared_params(LearnerFcst) - {"seed"}))
        arguments = {
            name.rstrip("_"): getattr(self, name) for name, value in given.items() if value is not None
        }
        arguments |= {name: many(arguments[name]) for name in ("lags", "persistence") if name in arguments}
        if np.isnan(y).any() or (xreg is not None and xreg.isna().any(axis=None)):
            raise InputError("It takes no missing value in the target or the features. Fill them first.")
        fit = SmoothFit(
            self._kind,
            self._usual_arguments(period) | arguments,
            y,
            None if xreg is None else xreg.to_numpy(),
        )
        fit.estimator  # noqa: B018 (so that a failure is one of training)
        return fit

    def _fitted_values(self) -> Any:
        return np.ravel(self.model.estimator.fitted)

    def _forecast(self, h: int, probs: tuple[float, ...], xreg: pd.DataFrame | None) -> Any:
        return np.ravel(self.model.estimator.predict(h).mean)


class _WithIntervals(_Smooth):
    lags: int | Sequence[int] | None = param(
        Several(Int(1)), default=None, doc="The seasons; `period` by default."
    )
    initial: str = _choice(
        "backcasting", "optimal", "two-stage", "complete", doc="How the initial states are found."
    )
    loss: str = _choice(*_LOSSES, doc="What is minimised.")
    regressors: str = _choice("use", "select", "adapt", doc="What is done with the features.")
    seed: int = param(Int(0), default=0, doc="Seeds the paths, where quantiles are simulated.", r_name=None)

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=True, has_quantiles=True)

    def _gives_se(self) -> bool:
        return False

    def _usual_arguments(self, period: float) -> dict[str, Any]:
        return {"lags": sorted({1, round(period)})}

    def _forecast(self, h: int, probs: tuple[float, ...], xreg: pd.DataFrame | None) -> Forecast:
        levels = sorted({round(abs(2 * prob - 1), 10) for prob in probs} - {0})
        options = {"interval": "prediction", "level": levels, "seed": self.seed} if levels else {}
        result = self.model.estimator.predict(h, None if xreg is None else xreg.to_numpy(), **options)
        known = {0.5: (mean := np.ravel(result.mean))}
        for side, limits in ((-1, result.lower), (1, result.upper)) if levels else ():
            columns = np.reshape(np.asarray(limits), (h, -1)).T
            known |= {
                round(0.5 + side * level / 2, 10): each for level, each in zip(levels, columns, strict=True)
            }
        return Forecast(
            mean, None, np.column_stack([known[round(prob, 10)] for prob in probs]) if probs else None
        )


class _Selecting(_WithIntervals):
    ic: str = _choice("AICc", "AIC", "BIC", "BICc", doc="The criterion.")


class _Bounded(_Selecting):
    bounds: str = _choice("usual", "admissible", "none", doc="The region of the parameters.")


class LearnerFcstEs(_Bounded):
    """Exponential smoothing with the features as regressors, as ``smooth::es``. It needs the extra ``smooth``."""

    key: ClassVar[str] = "fcst.es"
    _kind: ClassVar[str] = "ES"

    model_: str = param(
        Text(), default="ZXZ", doc="Error, trend and season, in smooth's letters.", r_name="model"
    )
    persistence: float | Sequence[float] | None = param(
        Several(Real()), default=None, doc="The smoothing parameters."
    )
    phi: float | None = param(Real(), default=None, doc="The damping.")


class _Adam(LearnerFcstEs):
    key: ClassVar[str] = ""

    orders: Mapping[str, Any] | None = param(
        _ORDERS, default=None, doc='Of the ARIMA part; with "select", the highest.'
    )
    occurrence: str = _choice(
        "none",
        "auto",
        "fixed",
        "general",
        "odds-ratio",
        "inverse-odds-ratio",
        "direct",
        doc="The model of zeros.",
    )
    outliers: str = _choice("ignore", "use", "select", doc="Whether they get dummies.")
    ets: str = _choice("conventional", "adam", doc="The form of multiplicative models.")


class LearnerFcstAdam(_Adam):
    """ETS, ARIMA and regression in one model, as ``smooth::adam``. It needs the extra ``smooth``."""

    key: ClassVar[str] = "fcst.adam"
    _kind: ClassVar[str] = "ADAM"

    distribution: str | None = param(
        Choice(*_DISTRIBUTIONS), default=None, doc="Of the errors; by the model by default."
    )
    constant: bool = param(Flag(), default=False, doc="Fit a constant or a drift.")


class LearnerFcstAutoAdam(_Adam):
    """``fcst.adam`` with its ARIMA orders and distribution chosen, as ``smooth::auto.adam``."""

    key: ClassVar[str] = "fcst.auto_adam"
    _kind: ClassVar[str] = "AutoADAM"

    distribution: str | None = param(
        Choice(*_DISTRIBUTIONS), default=None, doc="Of the errors; all are tried by default."
    )

    def _usual_arguments(self, period: float) -> dict[str, Any]:
        orders = {"ar": [3, 3], "i": [2, 1], "ma": [3, 3], "select": True}  # R's default, but not Python's
        return super()._usual_arguments(period) | {"orders": orders}


class _Ces(_WithIntervals):
    bounds: str = _choice("admissible", "none", doc="The region of the parameters.")

    def _usual_arguments(self, period: float) -> dict[str, Any]:
        return {"lags": [round(period)]}


class LearnerFcstCes(_Ces):
    """Complex exponential smoothing, as ``smooth::ces``. It needs the extra ``smooth``."""

    key: ClassVar[str] = "fcst.ces"
    _kind: ClassVar[str] = "CES"

    seasonality: str = _choice("none", "simple", "partial", "full", doc="The kind of season.")


class LearnerFcstAutoCes(_Ces, _Selecting):
    """``fcst.ces`` with its kind of season chosen, as ``smooth::auto.ces``."""

    key: ClassVar[str] = "fcst.auto_ces"
    _kind: ClassVar[str] = "AutoCES"


class LearnerFcstMsarima(_Bounded):
    """ARIMA with several seasons, as ``smooth::msarima``. It needs the extra ``smooth``."""

    key: ClassVar[str] = "fcst.msarima"
    _kind: ClassVar[str] = "MSARIMA"

    lags: int | Sequence[int] | None = param(
        Several(Int(1)), default=None, doc="Those of the orders; 1 by default."
    )
    orders: Mapping[str, Any] | None = param(_ORDERS, default=None, doc="ARIMA(0,1,1) by default.")
    constant: bool = param(Flag(), default=False, doc="Fit a constant or a drift.")

    def _usual_arguments(self, period: float) -> dict[str, Any]:
        return {"lags": [1]} if self.period is None else super()._usual_arguments(period)


class LearnerFcstAutoMsarima(_Bounded):
    """``fcst.msarima`` with its orders chosen, as ``smooth::auto.msarima``."""

    key: ClassVar[str] = "fcst.auto_msarima"
    _kind: ClassVar[str] = "AutoMSARIMA"

    orders: Mapping[str, Any] | None = param(_ORDERS, default=None, doc="The highest to try.")


class LearnerFcstSma(_Smooth):
    """A moving average whose order is chosen, as ``smooth::sma``. Its quantiles come from a backtest."""

    key: ClassVar[str] = "fcst.sma"
    _kind: ClassVar[str] = "SMA"

    order: int | None = param(Int(1), default=None, doc="The values to average; chosen by default.")
    ic: str = _choice("AICc", "AIC", "BIC", "BICc", doc="The criterion.")
    fast: bool = param(Flag(), default=True, doc="Narrow the orders down, instead of trying all.")
