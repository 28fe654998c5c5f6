"""The base for learners that fit one of `pyfcstops.models` to one series."""

from __future__ import annotations

import copy
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from pyfcstops.graph._domains import Choice, Either, Flag, Int, Real
from pyfcstops.graph._params import declared_params, param
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._learner import Learner
from pyfcstops.learners._one_series import Forecast, LearnerFcst

if TYPE_CHECKING:
    from pyfcstops.models import FittedModel

_SIMULATION = ("simulate", "bootstrap", "npaths", "seed")


class LearnerFcstNative(LearnerFcst):
    """The parameters are those of the function `_function` of `pyfcstops.models`."""

    _function: ClassVar[str]

    def _traits(self) -> Traits:
        return super()._traits().replace(has_quantiles=True)

    def _model_arguments(self, period: Any) -> dict[str, Any]:
        names = self._params.keys() - declared_params(Learner).keys() - set(_SIMULATION)
        return {name: getattr(self, name) for name in names} | {"period": period}

    def _fit(self, y: Any, period: Any, xreg: pd.DataFrame | None) -> FittedModel:
        from pyfcstops import models

        regressors = {} if xreg is None else {"xreg": xreg}
        return getattr(models, self._function)(y, **self._model_arguments(period), **regressors)

    def _forecast(self, h: int, probs: tuple[float, ...], xreg: pd.DataFrame | None) -> Forecast:
        options = {name: getattr(self, name) for name in _SIMULATION if name in self._params}
        mean, quantiles, se = self.model._outlook(h, probs, xreg, **options)
        if 0.5 in probs:  # as in R, also where the point forecast is a bias-adjusted mean
            quantiles[:, probs.index(0.5)] = mean
        impulse_response = self.model._impulse_response(h) if self.model.lambda_ is None else None
        return Forecast(mean, se, quantiles, impulse_response)

    def _fitted_values(self) -> Forecast:
        return Forecast(self.model.fitted, np.full(len(self.model.fitted), np.sqrt(self.model.sigma2)))

    def _extend(self, y: np.ndarray, xreg: pd.DataFrame | None) -> FittedModel:
        return copy.copy(self.model).update(y, xreg)


class WithRegressors(LearnerFcstNative):
    """A model that takes the features as regressors."""

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=True)


class Transforming(LearnerFcstNative):
    """A model with its own Box-Cox transformation."""

    lambda_: float | str | None = param(
        Either(Real(), Choice("auto")),
        default=None,
        doc="The Box-Cox parameter; none by default.",
        r_name="lambda",
    )
    biasadj: bool = param(Flag(), default=False, doc="With `lambda_`, forecast the mean and not the median.")


class WithPaths(LearnerFcstNative):
    """A model whose quantiles can come from simulated paths."""

    simulate: bool = param(Flag(), default=False, doc="Take quantiles from paths with normal shocks.")
    bootstrap: bool = param(Flag(), default=False, doc="Take quantiles from paths with resampled shocks.")
    npaths: int = param(Int(1), default=5000, doc="The number of paths.")
    seed: int = param(Int(0), default=0, doc="Seeds the paths.", r_name=None)


class Simulating(WithPaths, Transforming):
    """A model with both."""
