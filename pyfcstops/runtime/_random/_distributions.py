"""Densities, probabilities and quantiles from scipy."""

from __future__ import annotations

from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._arithmetic import recycled
from pyfcstops.runtime._errors import Unsupported, where
from pyfcstops.runtime._functions import builtin
from pyfcstops.runtime._values import MISSING_NUMBER, Vector, checked_length, is_true_nan, numbers


def scipy_stats() -> Any:
    """It is slow to import."""
    from scipy import stats

    return stats


def _evaluate(family: str, member: str, *given: Vector) -> Vector:
    """With the attributes of the first of the longest arguments."""
    longest = max(given, key=len)
    size = len(longest) if all(map(len, given)) else 0
    x, *parameters = columns = [recycled(numbers(each), size) for each in given]
    is_limit = [each == 0 for each in parameters[family in ("norm", "logistic") :]] + [
        np.isinf(each) for each in parameters
    ]
    if np.any(is_limit[:-1] if family == "t" else is_limit):
        raise Unsupported("A parameter of the distribution is zero or infinite.")
    values = getattr(getattr(scipy_stats(), family), member)(x, *parameters)
    if (np.isnan(values) & ~np.isnan(columns).any(0)).any():
        _warn(f"{where()}NaNs produced")
    is_missing = np.any([np.isnan(each) & ~is_true_nan(each) for each in columns], 0)
    return Vector("double", np.where(is_missing, MISSING_NUMBER, values), longest.attrs if size else None)


def _d(family: str, log: Any, *given: Vector) -> Vector:
    return _evaluate(family, "logpdf" if log else "pdf", *given)


def _p(family: str, is_lower: Any, log_p: Any, *given: Vector) -> Vector:
    return _evaluate(family, "log" * bool(log_p) + ("cdf" if is_lower else "sf"), *given)


def _q(family: str, is_lower: Any, *given: Vector) -> Vector:
    return _evaluate(family, "ppf" if is_lower else "isf", *given)


def _central(family: str, ncp: Any) -> str:
    if ncp is not None and numbers(ncp).any():
        raise Unsupported("Noncentral distributions have no equivalent.")
    return family


_FUNCTIONS: dict[str, Any] = {
    "dnorm": lambda x, mean=0, sd=1, log=False: _d("norm", log, x, mean, sd),
    "pnorm": lambda q, mean=0, sd=1, lower_tail=True, log_p=False: _p("norm", lower_tail, log_p, q, mean, sd),
    "qnorm": lambda p, mean=0, sd=1, lower_tail=True: _q("norm", lower_tail, p, mean, sd),
    "plogis": lambda q, location=0, scale=1: _p("logistic", True, False, q, location, scale),
    "qlogis": lambda p, location=0, scale=1: _q("logistic", True, p, location, scale),
    "dt": lambda x, df, ncp=None, log=False: _d(_central("t", ncp), log, x, df),
    "pt": lambda q, df, ncp=None, lower_tail=True, log_p=False: _p(
        _central("t", ncp), lower_tail, log_p, q, df
    ),
    "qt": lambda p, df, ncp=None, lower_tail=True: _q(_central("t", ncp), lower_tail, p, df),
    "dchisq": lambda x, df, ncp=None, log=False: _d(_central("chi2", ncp), log, x, df),
    "pchisq": lambda q, df, ncp=None, lower_tail=True: _p(_central("chi2", ncp), lower_tail, False, q, df),
    "qchisq": lambda p, df, ncp=None, lower_tail=True: _q(_central("chi2", ncp), lower_tail, p, df),
    "df": lambda x, df1, df2, ncp=None, log=False: _d(_central("f", ncp), log, x, df1, df2),
    "pf": lambda q, df1, df2, ncp=None, lower_tail=True: _p(
        _central("f", ncp), lower_tail, False, q, df1, df2
    ),
    "qf": lambda p, df1, df2, ncp=None, lower_tail=True: _q(_central("f", ncp), lower_tail, p, df1, df2),
}
for _name, _function in _FUNCTIONS.items():
    builtin(_name, "stats")(_function)


@builtin("ppoints", "stats")
def ppoints(n: Vector) -> Vector:
    size = len(n) if len(n) > 1 else float(n)
    offset = 3 / 8 if size <= 10 else 0.5
    return Vector("double", (np.arange(checked_length(size)) + 1 - offset) / (size + 1 - 2 * offset))
