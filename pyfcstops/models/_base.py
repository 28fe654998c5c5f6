"""What every fitted model offers: forecasts, quantiles, simulation and new observations."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyfcstops.errors import InputError, _warn
from pyfcstops.models._inputs import as_levels, future_regressors, transform
from pyfcstops.stats._boxcox import backward
from pyfcstops.stats._checks import MAX_HORIZON, Floats, as_count, as_series

_MAX_SIMULATED_VALUES = 500_000_000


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

    # A model implements three hooks. All work on the Box-Cox scale, and `xreg` has one column per
    # name in `xreg_names`, which may be none.

    @abstractmethod
    def _moments(self, h: int, xreg: Floats) -> Moments:
        """The distribution of the next `h` values."""

    @abstractmethod
    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        """Future values driven by `shocks`, which are like `residuals`; both have shape (h, paths)."""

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
        quantiles = np.empty((h, 0))
        if (len(probs) or adjusted) and (simulate or bootstrap or variance is None):
            paths = self._paths(self._shocks(h, npaths, bootstrap, seed), regressors)
            quantiles = np.nanquantile(paths, probs, axis=1, method="median_unbiased").reshape(-1, h).T
            variance = np.nanvar(paths, axis=1) if variance is None else variance
        elif len(probs) and variance is not None:
            quantiles = mean[:, None] + np.sqrt(variance)[:, None] * _standard_quantiles(probs, df)
        se = None if variance is None or self.lambda_ is not None else np.sqrt(variance)
        return Outlook(self._to_data_scale(mean, variance), self._to_data_scale(quantiles), se)

    def simulate(
        self, h: int, npaths: int = 1, xreg: Any = None, *, bootstrap: bool = False, seed: int | None = None
    ) -> Floats:
        """Draw future paths, one a column. The same `seed` gives the same paths."""
        h = as_count(h, "h", 1, MAX_HORIZON)
        shocks = self._shocks(h, npaths, bootstrap, seed)
        return self._to_data_scale(self._paths(shocks, future_regressors(xreg, self.xreg_names, h)))

    def _shocks(self, h: int, npaths: int, bootstrap: bool, seed: int | None) -> Floats:
        shape = h, as_count(npaths, "npaths", 1, _MAX_SIMULATED_VALUES // h)
        generator = np.random.default_rng(None if seed is None else as_count(seed, "seed"))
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
        if self._coef:
            table = pd.DataFrame({"": self.coef, "s.e.": self.stderr}).T.dropna(how="all")
            lines += ["", "Coefficients:", table.to_string(float_format="{:.4f}".format, na_rep="")]
        figures = {"sigma^2": f"{self.sigma2:.4g}", "log likelihood": f"{self.loglik:.2f}"}
        criteria = {"AIC": f"{self.aic:.2f}", "AICc": f"{self.aicc:.2f}", "BIC": f"{self.bic:.2f}"}
        lines.append("")
        for row in (figures, criteria):
            if shown := [f"{name} = {text}" for name, text in row.items() if text != "nan"]:
                lines.append("   ".join(shown))
        errors = self.y - self.fitted
        errors = errors[~np.isnan(errors)]
        if errors.size:
            scores = {"ME": errors.mean(), "RMSE": np.sqrt(np.mean(errors**2)), "MAE": np.abs(errors).mean()}
            lines += ["", "Training set: " + "   ".join(f"{k} = {v:.4g}" for k, v in scores.items())]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<{self.method} fitted to {len(self.y)} values>"


def _standard_quantiles(probs: Sequence[float], df: float | None) -> Floats:
    if df is None:
        return np.array([NormalDist().inv_cdf(prob) for prob in probs])
    from scipy.special import stdtrit

    if df < 1:
        _warn("There are too few observations to estimate an interval; its limits are missing.")
    return stdtrit(df, np.asarray(probs))
