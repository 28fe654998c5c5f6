"""Linear regression on a trend, seasonal dummies and regressors."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _listing, _warn
from pyfcstops.models._base import FittedModel, Moments, variance_of
from pyfcstops.models._formula_terms import FormulaTerms
from pyfcstops.models._inputs import prepare, regressors, untransform
from pyfcstops.stats._checks import Floats, as_flag
from pyfcstops.stats._linear import least_squares


@dataclass(kw_only=True, eq=False, repr=False)
class TslmModel(FittedModel):
    """A regression on trend, season and regressors; made by `tslm`.

    The coefficient of a term that was dropped is missing, as in R.

    Attributes
    ----------
    trend : bool
    seasons : int
        The number of seasons, or 1. The first value of the series is in season 1.
    df : int
        Residual degrees of freedom.
    cov : ndarray
        Covariance of the coefficients that were kept.
    terms : FormulaTerms or None
        With a formula, what makes the columns of the regression.
    """

    trend: bool
    seasons: int
    df: int
    cov: Floats
    terms: FormulaTerms | None = None

    def _design(self, start: int, xreg: Floats) -> Floats:
        """For the rows after the first `start`."""
        if self.terms is None:
            return _design(start, self.trend, self.seasons, xreg)
        return self.terms.design(start, xreg)[1]

    def _ahead(self, xreg: Floats) -> tuple[Floats, Floats]:
        """The kept columns of the design after the data, and the regression's value there."""
        coef = np.array(list(self._coef.values()))
        kept = ~np.isnan(coef)
        design = self._design(len(self.y), xreg)[:, kept]
        return design, design @ coef[kept]

    def _moments(self, h: int, xreg: Floats) -> Moments:
        design, mean = self._ahead(xreg)
        return Moments(mean, self.sigma2 + np.maximum((design @ self.cov * design).sum(axis=1), 0), self.df)

    def _paths(self, shocks: Floats, xreg: Floats) -> Floats:
        return self._ahead(xreg)[1][:, None] + shocks

    def _extended(self, z: Floats, xreg: Floats) -> Self:
        fitted = np.where(np.isnan(z), np.nan, self._ahead(xreg)[1])
        return self._appended(fitted, z - fitted, variance_of(self.residuals))

    def _impulse_response(self, h: int) -> Floats:
        return (np.arange(h) == 0).astype(float)


def tslm(
    y: ArrayLike,
    period: float = 1,
    *,
    trend: bool = True,
    season: bool | None = None,
    xreg: Any = None,
    lambda_: float | str | None = None,
    biasadj: bool = False,
    formula: str | FormulaTerms | None = None,
) -> TslmModel:
    """Regress a series on trend, season and regressors, as ``forecast::tslm(y ~ trend + season + xreg)``.

    Parameters
    ----------
    y : array_like
        Rows with a missing value, here or in `xreg`, are left out of the fit.
    period : float
        Length of the season. Seasonal dummies round it, with a warning.
    trend : bool
    season : bool, optional
        Add a dummy for each season but the first. By default, if the period is above 1.
    xreg : DataFrame or array_like, optional
        A column that the terms before it explain is dropped, with a warning that names it.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.
    formula : str, optional
        The terms in R's notation, such as ``"y ~ trend * season + log(x)"``, in place of the arguments `trend`
        and `season`. The left side stands for `y`, and other names for columns of `xreg`.

    Examples
    --------
    >>> tslm([1, 12, 3, 14, 5, 16], period=2).forecast(2)["mean"].round(6).tolist()
    [7.0, 18.0]
    """
    values, z, period, power = prepare(y, period, lambda_)
    matrix, xreg_names = regressors(xreg, len(z))
    if formula is None:
        terms, trend, seasons = None, as_flag(trend, "trend"), _seasons(season, period, len(z))
        names = ["(Intercept)", *["trend"] * trend, *(f"season{i}" for i in range(2, seasons + 1))]
        if clashes := [name for name in xreg_names if name in names]:
            raise InputError(f"The model has its own term called {_listing(clashes)}. Rename the regressor.")
        names += xreg_names
        design = _design(0, trend, seasons, matrix)
    else:
        if trend is not True or season is not None:
            raise InputError("`trend` and `season` do not apply beside a `formula`. Write them as its terms.")
        terms = _terms(formula, xreg_names, period, len(z))
        trend, seasons = terms.uses("trend"), terms.seasons
        matrix = matrix[:, [xreg_names.index(name) for name in terms.xreg_names]]
        xreg_names = terms.xreg_names
        names, design = terms.design(0, matrix)
    complete = ~(np.isnan(z) | np.isnan(matrix).any(axis=1) | np.isnan(design).any(axis=1))
    if not complete.any():
        raise FitError("No row has both a value and all its regressors. Fill or drop the missing regressors.")
    fit = least_squares(design[complete], z[complete])
    if not fit.kept.all():
        dropped = _listing(name for name, kept in zip(names, fit.kept, strict=True) if not kept)
        _warn(f"The regression is rank-deficient: the other terms explain {dropped}, which it leaves out.")
    residuals = np.full(len(z), np.nan)
    residuals[complete] = fit.residuals
    n, k = len(fit.residuals), int(fit.kept.sum()) + 1
    with np.errstate(divide="ignore"):
        deviance = float(n * (np.log(2 * np.pi * np.mean(fit.residuals**2)) + 1))
    return TslmModel(
        y=values,
        period=period,
        method="Linear regression model",
        fitted=untransform(z - residuals, power, as_flag(biasadj, "biasadj"), variance_of(residuals)),
        residuals=residuals,
        sigma2=fit.sigma2,
        lambda_=power,
        biasadj=bool(biasadj),
        xreg_names=xreg_names,
        loglik=-deviance / 2,
        aic=deviance + 2 * k,
        aicc=deviance + 2 * k * n / (n - k - 1) if n > k + 1 else np.nan,
        bic=deviance + k * math.log(n),
        trend=trend,
        seasons=seasons,
        terms=terms,
        df=fit.df,
        cov=fit.sigma2 * fit.unscaled_cov,
        _coef=dict(zip(names, fit.coef.tolist(), strict=True)),
        _stderr=dict(zip(names, fit.stderr.tolist(), strict=True)),
    )


def _terms(formula: str | FormulaTerms, xreg_names: tuple[str, ...], period: float, n: int) -> FormulaTerms:
    """The formula's terms for this series, with nothing learned yet."""
    if not isinstance(formula, FormulaTerms):
        formula = FormulaTerms.of(formula, dict.fromkeys(xreg_names))
    terms = replace(formula, period=period, learned={})
    if not terms.uses("season"):
        return terms
    if round(period) < 2:
        raise InputError(f"The formula's term `season` needs a `period` of 2 or more, not {period:g}.")
    return replace(terms, seasons=_seasons(True, period, n))


def _seasons(season: bool | None, period: float, n: int) -> int:
    """The number of seasons that get a level of their own."""
    count = round(period)
    if not (count > 1 if season is None else as_flag(season, "season")):
        return 1
    if count < 2:
        raise InputError(f"season=True needs a `period` of 2 or more, not {period:g}.")
    if n < count:
        raise FitError(f"Dummies for {count} seasons need {count} values, but `y` has {n}. Use season=False.")
    if count != period:
        _warn(f"Seasonal dummies round the period {period:g} to {count}. Fourier terms would keep it exact.")
    return count


def _design(start: int, trend: bool, seasons: int, xreg: Floats) -> Floats:
    """Intercept, trend, dummies and regressors for the rows after the first `start`."""
    rows = start + np.arange(len(xreg))
    dummies = rows[:, None] % seasons == np.arange(1, seasons)
    return np.column_stack([np.ones(len(rows)), *[rows + 1] * trend, dummies, xreg])
