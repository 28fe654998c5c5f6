"""What every fitted model offers: forecasts, quantiles, simulation and new observations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError, _warn
from pyfcstops.models._inputs import as_generator, as_levels, future_regressors
from pyfcstops.models._summary import one_row, significant
from pyfcstops.stats._accuracy import error_measures, naive_scale
from pyfcstops.stats._boxcox import backward, transform
from pyfcstops.stats._checks import MAX_HORIZON, Floats, as_count, as_series

_MAX_SIMULATED_VALUES = 500_000_000
_USUAL_UPPER_PROB = 0.975


class Moments(NamedTuple):
    """The forecast distribution on the Box-Cox scale."""

    mean: Floats
    variance: Floats | None  #: None where there is no formula; paths are then simulated
    df: float | None = None  #: degrees of freedom, where the distribution is Student's t


class Outlook(NamedTuple):
    """A forecast on the scale of the data."""

    mean: Floats
    quantiles: Floats  #: one row a step, one column a probability
    se: Floats | None


@dataclass(kw_only=True, eq=False, repr=False)
class FittedModel(ABC):
    """A model fitted to one series.

    Attributes
    ----------
    y : ndarray
        The observations.
    method : str
        The model's name, as R prints it.
    coef, stderr : Series
        Coefficients by name, and their standard errors (missing where there is none).
    fitted : ndarray
        One-step forecasts of `y`.
    residuals : ndarray
        Innovations, on the Box-Cox scale if `lambda_` is set.
    sigma2, loglik, aic, aicc, bic, hqic : float
        Missing where the model does not define them.
    """

    y: Floats
    period: float
    method: str
    fitted: Floats
    residuals: Floats
    sigma2: float
    lambda_: float | None = None
    biasadj: bool = False
    xreg_names: tuple[str, ...] = ()
    loglik: float = np.nan
    aic: float = np.nan
    aicc: float = np.nan
    bic: float = np.nan
    hqic: float = np.nan
    _coef: dict[str, float] = field(default_factory=dict)
    _stderr: dict[str, float] = field(default_factory=dict)

    # A model implements these hooks. All work on the Box-Cox scale, and `xreg` has one column per
    # name in `xreg_names`, which may be none.

    @abstractmethod
    def _moments(self, h: int, xreg: Floats) -> Moments:
        """The distribution of the next `h` values."""

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        """Future values driven by `shocks`, which are like `residuals`; both have shape (h, paths).

        A model with an `_impulse_response` needs no other.
        """
        from scipy.signal import fftconvolve

        h = len(shocks)
        effects = fftconvolve(np.asarray(self._impulse_response(h))[:, None], shocks, axes=0)[:h]
        return self._moments(h, xreg).mean[:, None] + effects

    @abstractmethod
    def _extended(self, z: Floats, xreg: Floats) -> Self:
        """A copy with the same coefficients whose state, `fitted` and `residuals` include `z`."""

    def _impulse_response(self, h: int) -> Floats | None:
        """The effect of one shock on the next `h` values, starting at 1; None unless it is linear."""
        return None

    def _to_data_scale(self, z: Floats, variance: Floats | float | None = None) -> Floats:
        if self.lambda_ is None:
            return z
        return backward(z, self.lambda_, variance if self.biasadj else None)

    def _appended(self, fitted: Floats, residuals: Floats, variance: float, **state: Any) -> Self:
        """A copy with more one-step forecasts, given on the Box-Cox scale, and new values for some fields."""
        return replace(
            self,
            fitted=np.concatenate([self.fitted, self._to_data_scale(fitted, variance)]),
            residuals=np.concatenate([self.residuals, residuals]),
            **state,
        )

    @property
    def coef(self) -> pd.Series:
        return pd.Series(self._coef, dtype=float)

    @property
    def stderr(self) -> pd.Series:
        return pd.Series({name: self._stderr.get(name, np.nan) for name in self._coef}, dtype=float)

    def forecast(
        self,
        h: int,
        level: float | Sequence[float] | None = (80, 95),
        xreg: Any = None,
        *,
        simulate: bool = False,
        bootstrap: bool = False,
        npaths: int = 5000,
        seed: int | None = 0,
    ) -> pd.DataFrame:
        """Forecast `h` steps.

        Parameters
        ----------
        level : float or sequence of float, optional
            Coverage of the intervals, in percent.
        xreg : DataFrame or array_like, optional
            Future regressors. A DataFrame's columns are matched by name.
        simulate, bootstrap : bool
            Take the intervals from `npaths` paths with normal or resampled shocks, drawn with `seed`.

        Returns
        -------
        DataFrame
            ``mean``, then ``lo80``, ``hi80`` and so on.
        """
        levels = as_levels(level)
        probs = [0.5 + side * percent / 200 for percent in levels for side in (-1, 1)]
        names = [f"{side}{percent:g}" for percent in levels for side in ("lo", "hi")]
        outlook = self._outlook(h, probs, xreg, simulate, bootstrap, npaths, seed)
        return pd.DataFrame(np.column_stack([outlook.mean, outlook.quantiles]), columns=["mean", *names])

    def _outlook(
        self,
        h: int,
        probs: Sequence[float],
        xreg: Any = None,
        simulate: bool = False,
        bootstrap: bool = False,
        npaths: int = 5000,
        seed: int | None = 0,
    ) -> Outlook:
        h = as_count(h, "h", 1, MAX_HORIZON)
        regressors = future_regressors(xreg, self.xreg_names, h)
        mean, variance, df = self._moments(h, regressors)
        adjusted = self.biasadj and self.lambda_ is not None
        # R reads the variance for the bias adjustment off the widest interval, as if it were normal.
        widest = max((max(prob, 1 - prob) for prob in probs if prob != 0.5), default=_USUAL_UPPER_PROB)
        normal_limit = NormalDist().inv_cdf(widest)
        quantiles, spread = np.empty((h, 0)), variance
        if (len(probs) or adjusted) and (simulate or bootstrap or variance is None):
            paths = self._paths(self._shocks(h, npaths, bootstrap, seed), regressors)
            limits = _path_quantiles(paths, [1 - widest, widest, *probs])
            quantiles = limits[:, 2:]
            if variance is None:
                spread = ((limits[:, 1] - limits[:, 0]) / (2 * normal_limit)) ** 2
                variance = np.array([variance_of(step) for step in paths])
        elif (len(probs) or adjusted) and variance is not None:
            standard = _standard_quantiles([widest, *probs], df)
            quantiles = mean[:, None] + np.sqrt(variance)[:, None] * standard[1:]
            spread = variance * (standard[0] / normal_limit) ** 2
        if len(probs) and np.isnan(quantiles).all() and not np.isnan(mean).all():
            _warn(self._why_no_interval())
        se = None if variance is None or self.lambda_ is not None else np.sqrt(variance)
        return Outlook(self._to_data_scale(mean, spread), self._to_data_scale(quantiles), se)

    def _why_no_interval(self) -> str:
        return "There are too few observations to estimate an interval; its limits are missing."

    def simulate(
        self, h: int, npaths: int = 1, xreg: Any = None, *, bootstrap: bool = False, seed: int | None = None
    ) -> Floats:
        """Draw future paths, one a column. The same `seed` gives the same paths."""
        h = as_count(h, "h", 1, MAX_HORIZON)
        shocks = self._shocks(h, npaths, bootstrap, seed)
        return self._to_data_scale(self._paths(shocks, future_regressors(xreg, self.xreg_names, h)))

    def _shocks(self, h: int, npaths: int, bootstrap: bool, seed: int | None) -> Floats:
        shape = h, as_count(npaths, "npaths", 1, _MAX_SIMULATED_VALUES // h)
        generator = as_generator(seed)
        return self._draw(generator, shape, bootstrap)

    def _draw(self, generator: np.random.Generator, shape: tuple[int, int], bootstrap: bool) -> Floats:
        if not bootstrap:
            return generator.standard_normal(shape) * np.sqrt(self.sigma2)
        observed = self.residuals[~np.isnan(self.residuals)]
        if not observed.size:
            raise InputError(f"{self.method} has no residuals to resample. Use bootstrap=False.")
        return generator.choice(observed - observed.mean(), shape)

    def update(self, y: ArrayLike, xreg: Any = None) -> Self:
        """Take in the observations that follow the data, without refitting. Changes and returns the model."""
        vars(self).update(vars(self._updated(y, xreg)))
        return self

    def _updated(self, y: ArrayLike, xreg: Any = None) -> Self:
        new = as_series(np.atleast_1d(y))
        model = self._extended(
            transform(new, self.lambda_), future_regressors(xreg, self.xreg_names, len(new))
        )
        model.y = np.concatenate([self.y, new])
        return model

    def summary(self) -> str:
        """The coefficients, criteria and training errors, laid out as R does."""
        lines = [self.method]
        if self.lambda_ is not None:
            lines.append(f"Box-Cox transformation: lambda = {self.lambda_:.7g}")
        if coefficients := self._coefficient_lines():
            lines += ["", *coefficients]
        if figures := self._fit_lines():
            lines += ["", *figures]
        if not np.isnan(self.y - self.fitted).all():
            measures = error_measures(self.y, self.fitted, naive_scale(self.y, self.period))
            lines += ["", "Training set error measures:", *one_row("Training set", measures)]
        return "\n".join(lines)

    def _fit_lines(self) -> list[str]:
        """The variance, the likelihood and the criteria, as far as the model has them."""
        loglik, aic, aicc, bic = (
            significant(round(x, 2)) for x in (self.loglik, self.aic, self.aicc, self.bic)
        )
        figures = [f"sigma^2 = {significant(self.sigma2, 4)}", f"log likelihood = {loglik}"]
        rows = {":  ": figures, "   ": [f"AIC={aic}", f"AICc={aicc}", f"BIC={bic}"]}
        lines = (gap.join(text for text in row if not text.endswith("NA")) for gap, row in rows.items())
        return [line for line in lines if line]

    def _coefficient_lines(self) -> list[str]:
        if not self._coef:
            return []
        table = pd.DataFrame({"": self.coef, "s.e.": self.stderr}).T.dropna(how="all")
        return ["Coefficients:", table.to_string(float_format="{:.4f}".format, na_rep="")]

    def __repr__(self) -> str:
        return f"<{self.method} fitted to {len(self.y)} values>"


def variance_of(values: Floats) -> float:
    """The sample variance of the values that are not missing; missing if there are fewer than two."""
    observed = values[~np.isnan(values)]
    return float(observed.var(ddof=1)) if observed.size > 1 else np.nan


def _path_quantiles(paths: Floats, probs: Sequence[float]) -> Floats:
    """R's type 8 quantiles of each step, over the paths that have a value there."""
    limits = np.full((len(paths), len(probs)), np.nan)
    alive = ~np.isnan(paths).all(axis=1)
    if alive.any():
        quantile = np.nanquantile if np.isnan(paths).any() else np.quantile
        limits[alive] = quantile(paths[alive], probs, axis=1, method="median_unbiased").T
    return limits


def _standard_quantiles(probs: Sequence[float], df: float | None) -> Floats:
    if df is None:
        return np.array([NormalDist().inv_cdf(prob) for prob in probs])
    from scipy.special import stdtrit

    return stdtrit(df, np.asarray(probs))
