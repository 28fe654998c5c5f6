"""What is read off a fitted regression: its covariance, likelihood, criteria and summary."""

from __future__ import annotations

import math
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, generic, hook, method
from pyfcstops.runtime._models._accessors import coefficient_table, likelihood
from pyfcstops.runtime._models._common import doubles, ignore, matrix, named
from pyfcstops.runtime._values import Vector, as_r, choice, is_null, record


@method("residuals", "lm mlm summary.lm")
def _residuals(object: Vector, type: Any = None, dots: Any = None) -> Vector:
    ignore(dots)
    if choice(type, ("working", "response", "deviance", "pearson", "partial")) == "partial":
        raise Unsupported("Partial residuals have no equivalent.")
    return object.residuals


@method("vcov", "lm")
def _vcov(object: Vector) -> Vector:
    fit = object.attrs[".regression"]
    covariance, kept = np.full((len(fit.names),) * 2, np.nan), fit.solution.kept
    covariance[np.ix_(kept, kept)] = fit.solution.sigma2 * fit.solution.unscaled_cov
    return matrix(covariance, fit.names, fit.names)


@method("logLik", "lm")
def _log_likelihood(object: Vector) -> Vector:
    errors = object.attrs[".regression"].solution.residuals
    if len(object.residuals) != (n := len(errors)):
        return likelihood(math.nan, float(object.rank) + 1, n)
    return likelihood(-n / 2 * (np.log(2 * np.pi * np.mean(errors**2)) + 1), float(object.rank) + 1, n)


method("nobs", "lm")(lambda object: len(object.residuals))
generic("deviance sigma", "stats", first="object")
method("deviance", "lm")(lambda object: np.sum(object.attrs[".regression"].solution.residuals ** 2))
method("sigma", "lm")(lambda object: math.sqrt(object.attrs[".regression"].solution.sigma2))


@method("summary", "lm")
def summary(object: Vector, dots: Any = None) -> Vector:
    ignore(dots, but="correlation symbolic_cor")
    fit = object.attrs[".regression"]
    solution, rank, constant = fit.solution, int(object.rank), int(() in fit.terms.terms)
    fitted = fit.y - solution.residuals
    explained = np.sum((fitted - constant * fitted.mean()) ** 2)
    share = explained / (explained + solution.residuals @ solution.residuals) if rank > constant else 0.0
    names = list(compress(fit.names, solution.kept))
    ratio = {
        "value": explained / (rank - constant) / solution.sigma2,
        "numdf": rank - constant,
        "dendf": solution.df,
    }
    fields = {
        "residuals": doubles(solution.residuals) if object.inherits("tslm") else object.residuals,
        "coefficients": coefficient_table(object),
        "sigma": math.sqrt(solution.sigma2),
        "df": [rank, solution.df, len(fit.names)],
        "r.squared": share,
        "adj.r.squared": 1 - (1 - share) * np.divide(len(fit.y) - constant, solution.df)
        if rank > constant
        else 0,
        "fstatistic": named(ratio) if rank > constant else None,
        "cov.unscaled": matrix(solution.unscaled_cov, names, names),
    }
    return record("summary.lm", fields, regression=fit)


@builtin("CV", "forecast")
def cv(obj: Vector) -> Vector:
    if not obj.inherits("lm"):
        raise RError("This function is for objects of class lm")
    fit, n, k = obj.attrs[".regression"], len(obj.residuals), float(obj.rank) + 1
    if n != len(errors := fit.solution.residuals):
        return named(dict.fromkeys(("CV", "AIC", "AICc", "BIC", "AdjR2"), math.nan))
    aic = n * np.log(np.mean(errors**2)) + 2 * k
    measures = {"CV": np.mean((errors / (1 - fit.leverages(fit.design))) ** 2), "AIC": aic}
    measures |= {"AICc": aic + np.divide(2 * k * (k + 1), n - k - 1), "BIC": aic + k * (math.log(n) - 2)}
    return named(measures | {"AdjR2": float(summary(obj).get("adj.r.squared"))})


@hook("plain", "lm")
def _plain(x: Vector) -> dict[str, Any]:
    return {"coefficients": pd.Series(x.coefficients.data, x.coefficients.names)} | {
        name: np.asarray(x.get(name)) for name in ("residuals", "fitted.values")
    }


@hook("show", "lm")
def _show(x: Vector) -> str:
    rounded = as_r([float(f"{value:.5g}") for value in x.coefficients.data]).with_attrs(
        names=x.coefficients.names
    )
    source = x.attrs[".regression"].terms.formula.source
    return f"\nCall:\n{x.attrs['class'][0]}(formula = {source})\n\nCoefficients:\n{rounded!r}\n"


@hook("show", "summary.lm")
def _show_summary(x: Vector) -> str:
    from scipy.special import fdtrc

    table = x.coefficients.to_frame().to_string(float_format="{:.4g}".format)
    lines = [
        f"\nCall:\nlm(formula = {x.attrs['.regression'].terms.formula.source})\n\nCoefficients:\n{table}\n",
        f"Residual standard error: {x.sigma:.4g} on {x.df.data[1]:g} degrees of freedom",
    ]
    if not is_null(x.fstatistic):
        value, first, second = x.fstatistic.data
        lines += [
            f"Multiple R-squared:  {x.get('r.squared'):.4g},\tAdjusted R-squared:  {x.get('adj.r.squared'):.4g}",
            f"F-statistic: {value:.4g} on {first:g} and {second:g} DF,  p-value: {fdtrc(first, second, value):.4g}",
        ]
    return "\n".join(lines) + "\n"


hook("show", "mlm")(lambda x: f"\nCoefficients:\n{x.coefficients!r}\n")
