"""The classical tests of means, correlation and normality."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Function, builtin
from pyfcstops.runtime._random._distributions import scipy_stats
from pyfcstops.runtime._values import Vector, choice, is_null, numbers, record

_ALTERNATIVES = ("two.sided", "less", "greater")


def _sample(x: Any) -> np.ndarray:
    if not isinstance(x, Vector) or x.kind == "list" or x.inherits("Date", "POSIXct", "difftime"):
        raise Unsupported("This test takes vectors of numbers, and no formula, list or date.")
    if np.isinf(numbers(x)).any():
        raise Unsupported("This test takes no infinite values.")
    return x.data[~np.isnan(x.data)]


def _pairs(x: Vector, y: Vector) -> tuple[np.ndarray, np.ndarray]:
    _sample(x), _sample(y)
    if len(x) != len(y):
        raise RError("'x' and 'y' must have the same length")
    is_complete = ~np.isnan(x.data + y.data)
    return x.data[is_complete], y.data[is_complete]


def _named(values: dict[str, Any]) -> Vector:
    return Vector("double", list(values.values()), {"names": tuple(values)})


def _test(fields: dict[str, Any], deparsed: Any) -> Vector:
    source = " and ".join(deparsed[name] for name in "xy" if name in deparsed) if deparsed else "x"
    return record("htest", fields | {"data.name": source}, "parameter conf.int estimate", ordered=2)


def _interval(bounds: Any, level: Vector) -> Vector:
    return Vector("double", list(bounds), {"conf.level": level})


@builtin("t.test", "stats")
def t_test(
    x: Vector,
    y: Any = None,
    alternative: Any = None,
    mu: Any = 0,
    paired: Any = False,
    var_equal: Any = False,
    conf_level: Any = 0.95,
    deparsed: Any = None,
) -> Vector:
    side = choice(alternative, _ALTERNATIVES)
    options = {"alternative": side.replace(".", "-")}
    if paired or is_null(y):
        values = np.subtract(*_pairs(x, y)) if paired else _sample(x)
        result, shift = scipy_stats().ttest_1samp(values, float(mu), **options), 0.0
        title, subject = ("Paired", "mean difference") if paired else ("One Sample", "mean")
        means = {subject if paired else "mean of x": values.mean()}
        error = scipy_stats().sem(values)
    else:
        first, second, shift = _sample(x), _sample(y), float(mu)
        result = scipy_stats().ttest_ind(first - shift, second, equal_var=bool(var_equal), **options)
        title, subject = f"{'' if var_equal else 'Welch'} Two Sample", "difference in means"
        means = {"mean of x": first.mean(), "mean of y": second.mean()}
        squares, sizes = np.array([(each.var() * len(each), len(each)) for each in (first, second)]).T
        error = np.sqrt(((squares.sum() / result.df if var_equal else squares / (sizes - 1)) / sizes).sum())
    if not error > 10 * 2.0**-52 * max(map(abs, means.values())):
        raise RError("not enough observations, or data are essentially constant")
    fields = {
        "statistic": _named({"t": result.statistic}),
        "parameter": _named({"df": result.df}),
        "p.value": result.pvalue,
        "conf.int": _interval(np.add(result.confidence_interval(float(conf_level)), shift), conf_level),
        "estimate": _named(means),
        "null.value": _named({subject: float(mu)}),
        "stderr": error,
    }
    return _test(fields | {"alternative": side, "method": f"{title} t-test"}, deparsed)


@builtin("cor.test", "stats")
def cor_test(
    x: Vector,
    y: Vector,
    alternative: Any = None,
    method: Any = None,
    conf_level: Any = 0.95,
    deparsed: Any = None,
) -> Vector:
    if choice(method, ("pearson", "kendall", "spearman")) != "pearson":
        raise Unsupported("Of its methods, cor.test() has only Pearson's.")
    side, (first, second) = choice(alternative, _ALTERNATIVES), _pairs(x, y)
    if (df := len(first) - 2) < 1:
        raise RError("not enough finite observations")
    result = scipy_stats().pearsonr(first, second, alternative=side.replace(".", "-"))
    fields = {
        "statistic": _named({"t": result.statistic * np.sqrt(df / (1 - result.statistic**2))}),
        "parameter": _named({"df": df}),
        "p.value": result.pvalue,
        "estimate": _named({"cor": result.statistic}),
        "null.value": _named({"correlation": 0}),
        "conf.int": _interval(result.confidence_interval(float(conf_level)), conf_level) if df > 1 else None,
    }
    return _test(fields | {"alternative": side, "method": "Pearson's product-moment correlation"}, deparsed)


@builtin("shapiro.test", "stats")
def shapiro_test(x: Vector, deparsed: Any = None) -> Vector:
    if not 3 <= len(values := _sample(x)) <= 5000 or not np.ptp(values):
        raise RError("sample size must be between 3 and 5000, and the values must differ")
    w, p = scipy_stats().shapiro(values)
    return _test(
        {"statistic": _named({"W": w}), "p.value": p, "method": "Shapiro-Wilk normality test"}, deparsed
    )


@builtin("ks.test", "stats")
def ks_test(x: Vector, y: Any, mean: Any = 0, sd: Any = 1, exact: Any = None, deparsed: Any = None) -> Vector:
    if (y.name if isinstance(y, Function) else y.data[0]) != "pnorm":
        raise Unsupported("ks.test() has only the test against pnorm.")
    if not (n := len(values := np.sort(_sample(x)))):
        raise RError("not enough 'x' data")
    if has_ties := len(np.unique(values)) < n:
        _warn(f"{where()}ties should not be present for the Kolmogorov-Smirnov test")
    excess = scipy_stats().norm.cdf(values, float(mean), float(sd)) - np.arange(n) / n
    distance = max(excess.max(), (1 / n - excess).max())
    if is_exact := n < 100 and not has_ties if is_null(exact) else bool(exact):
        p = scipy_stats().kstwo.sf(distance, n)
    elif (z := distance * math.sqrt(n)) < 1:  # R stops after the first term of this series
        p = 1 - math.sqrt(2 * math.pi) / z * math.exp(-((math.pi / z) ** 2) / 8)
    else:
        p = scipy_stats().kstwobign.sf(z)
    title = f"{'Exact' if is_exact else 'Asymptotic'} one-sample Kolmogorov-Smirnov test"
    return _test(
        {"statistic": _named({"D": distance}), "p.value": p, "alternative": "two-sided", "method": title},
        deparsed and {"x": deparsed["x"]},
    )
