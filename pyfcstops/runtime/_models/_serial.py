"""lmtest's tests for serial correlation in the residuals of a regression."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import Unsupported
from pyfcstops.runtime._formulas import Formula
from pyfcstops.runtime._functions import builtin, call
from pyfcstops.runtime._models._common import flag, named
from pyfcstops.runtime._values import NULL, Vector, choice, record

_SIDES = {"greater": "greater than", "two.sided": "not", "less": "less than"}


def _regression(model: Any, data: Any) -> Any:
    model = call("lm", model, data) if isinstance(model, Formula) else model
    if (fit := model.attrs.get(".regression")) is None or not fit.solution.kept.all():
        raise Unsupported("The test takes a regression of full rank, or its formula.")
    return fit


def _chance_below_zero(weights: np.ndarray) -> float:
    """Of a weighted sum of squared standard normals, by Imhof's (1961) integral over a logarithmic grid."""
    step = 0.02
    scaled = np.outer(np.exp(np.arange(-40, 40, step)), weights)
    terms = np.sin(np.arctan(scaled).sum(axis=1) / 2) * np.exp(-np.log1p(scaled**2).sum(axis=1) / 4)
    return float(np.clip(0.5 - terms.sum() * step / math.pi, 0, 1))


@builtin("dwtest", "lmtest")
def dwtest(
    formula: Any, order_by: Any = NULL, alternative: Any = None, exact: Any = None, data: Any = NULL
) -> Vector:
    fit, side = _regression(formula, data), choice(alternative, list(_SIDES))
    (n, k), errors = fit.design.shape, fit.solution.residuals
    if len(order_by) or n < max(5, k + 2):
        raise Unsupported("dwtest() has no `order.by`, and needs more rows than these.")
    statistic = np.sum(np.diff(errors) ** 2) / (errors @ errors)
    if flag(exact, n < 100):
        changes = np.diff(np.linalg.qr(fit.design, mode="complete")[0][:, k:], axis=0)
        roots = np.linalg.eigvalsh(changes.T @ changes)
        below = _chance_below_zero(roots[roots > 1e-10] - statistic)
    else:
        changes = np.diff(np.linalg.qr(fit.design)[0], axis=0)
        bends = np.diff(changes, axis=0, prepend=0, append=0)
        mean = (2 * (n - 1) - np.sum(changes**2)) / (n - k)
        squares = 2 * (3 * n - 4) - 2 * np.sum(bends**2) + np.sum((changes.T @ changes) ** 2)
        variance = 2 * (squares / (n - k) - mean**2) / (n - k + 2)
        below = NormalDist(mean, math.sqrt(variance)).cdf(statistic)
    p_value = {"greater": below, "two.sided": 2 * min(below, 1 - below), "less": 1 - below}[side]
    fields = {"statistic": named({"DW": statistic}), "method": "Durbin-Watson test"}
    fields |= {"alternative": f"true autocorrelation is {_SIDES[side]} 0", "p.value": p_value}
    return record("htest", fields | {"data.name": fit.terms.formula.source}, "parameter", ordered=4)


def breusch_godfrey(fit: Any, order: float) -> tuple[Any, dict[str, Any]]:
    """The result, and the fields of its record."""
    from pyfcstops.models._diagnostics import _breusch_godfrey

    result = _breusch_godfrey(fit.design, fit.solution.residuals, int(order))
    fields = {"statistic": named({"LM test": result.statistic}), "parameter": named({"df": order})}
    title = f"Breusch-Godfrey test for serial correlation of order up to {order:g}"
    return result, fields | {"method": title, "p.value": result.p_value}


@builtin("bgtest", "lmtest")
def bgtest(formula: Any, order: Any = 1, data: Any = NULL) -> Vector:
    result, fields = breusch_godfrey(fit := _regression(formula, data), float(order))
    return record("bgtest htest", fields | {"data.name": fit.terms.formula.source}, native=result, ordered=4)
