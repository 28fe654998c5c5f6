"""The unit-root tests of urca."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from pyfcstops import stats
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, hook, method
from pyfcstops.runtime._series._arguments import computed, values_of
from pyfcstops.runtime._text._layout import shown
from pyfcstops.runtime._values import Vector, as_r, choice, is_null, record, text
from pyfcstops.stats._linear import LinearFit, least_squares
from pyfcstops.stats._unit_root import _ADF_CRITICAL, _ADF_SIZES, _PP_CRITICAL, KPSS_CRITICAL

_LEVELS = ("1pct", "5pct", "10pct")
#: Dickey and Fuller's tables as urca has them: one row a level, one column a range of sample sizes.
_CRITICAL = {
    "tau1": (
        (-2.66, -2.62, -2.6, -2.58, -2.58, -2.58),
        (-1.95,) * 6,
        (-1.6, -1.61, -1.61, -1.62, -1.62, -1.62),
    ),
    "tau2": _ADF_CRITICAL["level"],
    "tau3": _ADF_CRITICAL["trend"],
    "phi1": (
        (7.88, 7.06, 6.7, 6.52, 6.47, 6.43),
        (5.18, 4.86, 4.71, 4.63, 4.61, 4.59),
        (4.12, 3.94, 3.86, 3.81, 3.79, 3.78),
    ),
    "phi2": (
        (8.21, 7.02, 6.5, 6.22, 6.15, 6.09),
        (5.68, 5.13, 4.88, 4.75, 4.71, 4.68),
        (4.67, 4.31, 4.16, 4.07, 4.05, 4.03),
    ),
    "phi3": (
        (10.61, 9.31, 8.73, 8.43, 8.34, 8.27),
        (7.24, 6.73, 6.49, 6.49, 6.3, 6.25),
        (5.91, 5.61, 5.47, 5.47, 5.36, 5.34),
    ),
}
#: The joint tests of each type, with how many of the lagged level, the trend and the constant they leave out.
_JOINT: dict[str, dict[str, int]] = {"none": {}, "drift": {"phi1": 2}, "trend": {"phi2": 3, "phi3": 2}}


def _table(values: Any, rows: Any, columns: Any) -> Vector:
    return as_r(np.array(values, float)).with_attrs(dimnames=(tuple(rows), tuple(columns)))


def _lags(n: int, lags: Any, use_lag: Any, options: tuple[str, ...]) -> int:
    scale = {"short": 4, "long": 12, "nil": 0}[choice(lags, options)]
    return int(scale * (n / 100) ** 0.25) if is_null(use_lag) else int(use_lag)


@builtin("ur.kpss", "urca")
def ur_kpss(y: Vector, type: Any = None, lags: Any = None, use_lag: Any = None) -> Vector:
    kind, n = choice(type, ("mu", "tau")), int(np.count_nonzero(~np.isnan(values := values_of(y))))
    lag = _lags(n, lags, use_lag, ("short", "long", "nil"))
    found = computed(stats.kpss_test, values, type=(trend := "level" if kind == "mu" else "trend"), lags=lag)
    critical = _table([KPSS_CRITICAL[trend]], ["critical values"], ("10pct", "5pct", "2.5pct", "1pct"))
    fields = {"type": kind, "lag": lag, "teststat": found.statistic, "cval": critical, "test.name": "KPSS"}
    return record("ur.kpss urca", fields, native=found)


@builtin("ur.pp", "urca")
def ur_pp(x: Vector, type: Any = None, model: Any = None, lags: Any = None, use_lag: Any = None) -> Vector:
    if choice(type, ("Z-alpha", "Z-tau")) != "Z-tau":
        raise Unsupported('ur.pp() has an equivalent for the type "Z-tau".')
    trend = "level" if choice(model, ("constant", "trend")) == "constant" else "trend"
    n = int(np.count_nonzero(~np.isnan(values := values_of(x)))) - 1
    found = computed(stats.pp_test, values, type=trend, lags=_lags(n, lags, use_lag, ("short", "long")))
    critical = _table(
        [[a + b / n + c / n**2 for a, b, c in _PP_CRITICAL[trend]]], ["critical values"], _LEVELS
    )
    fields = {"type": "Z-tau", "lag": found.lags, "teststat": found.statistic, "cval": critical}
    return record("ur.pp urca", fields | {"test.name": "Phillips-Perron"}, native=found)


@builtin("ur.df", "urca")
def ur_df(y: Vector, type: Any = None, lags: Any = 1, selectlags: Any = None) -> Vector:
    kind, how = choice(type, tuple(_JOINT)), choice(selectlags, ("Fixed", "AIC", "BIC"))
    if np.isnan(values := values_of(y)).any() or (most := int(lags)) < 0:
        raise RError("NAs in y, or negative lags")
    steps, terms = np.diff(values), list(_JOINT).index(kind)
    if most != float(lags) or (n := len(steps) - most) < most + terms + 2:
        raise Unsupported("ur.df() needs a whole number of lags, and enough values for them.")
    leading = [values[most:-1], *[np.arange(n)] * (kind == "trend"), *[np.ones(n)] * (kind != "none")]
    X = np.column_stack([*leading, *(steps[most - k : -k] for k in range(1, most + 1))])

    def fit(lag: int, left_out: int = 0) -> tuple[LinearFit | None, float]:
        columns, target = X[:, left_out : len(leading) + lag], steps[most:]
        found = least_squares(columns, target) if columns.size else None
        errors = found.residuals if found else target
        return found, float(errors @ errors)

    # All orders are fitted to the same rows, and 0 is not among them.
    penalty, orders = (
        2 if how == "AIC" else math.log(n),
        [most] if how == "Fixed" or not most else range(1, most + 1),
    )
    lag = min(orders, key=lambda k: n * np.log(fit(k)[1]) + penalty * k)
    full, squares = fit(lag)
    if full is None or not full.kept.all() or squares <= 1e-20 * (steps @ steps):
        raise Unsupported("The regression of ur.df() is singular or fits exactly.")
    found = {f"tau{terms + 1}": full.coef[0] / full.stderr[0]}
    found |= {name: (fit(lag, k)[1] - squares) / k / full.sigma2 for name, k in _JOINT[kind].items()}
    size = np.searchsorted(_ADF_SIZES, len(steps), "right")
    fields = {
        "model": kind,
        "lags": most,
        "cval": _table([[row[size] for row in _CRITICAL[name]] for name in found], found, _LEVELS),
        "teststat": _table([[*found.values()]], ["statistic"], found),
        "test.name": "Augmented Dickey-Fuller Test",
    }
    return record("ur.df urca", fields, native=SimpleNamespace(statistic=found[f"tau{terms + 1}"], lags=lag))


hook("plain", "urca")(lambda x: x.attrs[".native"])
method("summary", "urca")(lambda object: object)


@hook("show", "urca")
def _show(x: Vector) -> str:
    name, values = text(x.get("test.name")).removesuffix(" Test"), x.get("teststat").data
    return (
        f"\n{name} Unit Root Test, with {x.attrs['.native'].lags} lags\n\n"
        f"Value of test-statistic is: {' '.join(f'{value:.4f}' for value in values)}\n\n{shown(x.get('cval'))}\n"
    )
