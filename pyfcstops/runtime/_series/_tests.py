"""Tests of a series: for autocorrelation, unit roots, normality and equal accuracy."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfcstops import stats
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, hook
from pyfcstops.runtime._series._arguments import computed, values_of
from pyfcstops.runtime._series._ts import tsp_of
from pyfcstops.runtime._text._layout import cells, shown
from pyfcstops.runtime._values import Vector, as_r, choice, number_text, record, text
from pyfcstops.stats import tseries

_ALTERNATIVES = ("stationary", "explosive")


@dataclass(frozen=True)
class Outcome:
    statistic: float
    p_value: float


def _named(values: Mapping[str, float]) -> Vector:
    return as_r(np.array([*values.values()], float)).with_attrs(names=tuple(values))


def htest(
    title: str, statistic: Mapping[str, float], parameter: Mapping[str, float], p_value: float, **more: Any
) -> Vector:
    """R's result of a test. What is in `more` stands before the p-value."""
    fields = {"statistic": _named(statistic), "parameter": _named(parameter), **more}
    fields |= {"p.value": p_value, "method": title}
    return record("htest", fields, "estimate conf.int null.value", ordered=len(fields))


@hook("plain", "htest")
def _outcome(x: Vector) -> Any:
    return x.attrs.get(".native") or Outcome(float(x.get("statistic")), float(x.get("p.value")))


@hook("show", "htest")
def _show(x: Vector) -> str:
    fields: dict[str, Any] = dict(zip(x.names or (), x.data, strict=True))
    parts = [fields[name] for name in ("statistic", "parameter") if name in fields]
    words = [
        f"{name} = {number_text(v, 5)}"
        for part in parts
        for name, v in zip(part.names, part.data, strict=True)
    ]
    p = float(fields["p.value"])
    words.append("p-value < 2.2e-16" if p < 2.2e-16 else f"p-value = {number_text(p, 4)}")
    lines = ["", f"\t{text(fields['method'])}", ""]
    lines += [f"data:  {text(fields['data.name'])}"] if "data.name" in fields else []
    lines += [", ".join(words)]
    if "null.value" in fields:
        null, side = fields["null.value"], text(fields["alternative"])
        relation = "not equal to" if side == "two.sided" else f"{side} than"
        lines += [f"alternative hypothesis: true {null.names[0]} is {relation} {cells(null)[0]}"]
    elif "alternative" in fields:
        lines += [f"alternative hypothesis: {text(fields['alternative'])}"]
    if "conf.int" in fields:
        level = number_text(100 * float(fields["conf.int"].attrs["conf.level"]), 7)
        ends = cells(fields["conf.int"])
        lines += [
            f"{level} percent confidence interval:",
            "".join(f" {end:>{max(map(len, ends))}}" for end in ends),
        ]
    lines += ["sample estimates:", shown(fields["estimate"])] if "estimate" in fields else []
    return "\n".join([*lines, ""])


def _complete(x: Vector) -> np.ndarray:
    if np.isnan(values := values_of(x)).any():
        raise RError("NAs in x")
    return values


@builtin("Box.test", "stats")
def Box_test(x: Vector, lag: Any = 1, type: Any = None, fitdf: Any = 0) -> Vector:
    from scipy.special import chdtrc

    kind = choice(type, ("Box-Pierce", "Ljung-Box"))
    run = stats.box_pierce if kind == "Box-Pierce" else stats.ljung_box
    values, df = values_of(x), float(lag) - float(fitdf)  # R cuts the lag, but not the degrees of freedom
    statistic = computed(run, values, int(lag)).statistic if int(lag) < len(values) else np.nan
    p_value = float(chdtrc(df, statistic)) if df > 0 else np.nan if df else 0 * statistic
    title = "Box-Pierce test" if kind == "Box-Pierce" else "Box-Ljung test"
    # R subtracts from 1, so that its smallest p-values are 0.
    return htest(title, {"X-squared": statistic}, {"df": df}, 1 - (1 - p_value))


@builtin("adf.test", "tseries")
def adf_test(x: Vector, alternative: Any = None, k: Any = None) -> Vector:
    side = choice(alternative, _ALTERNATIVES)
    found = computed(tseries.adf_test, _complete(x), side, None if k is None else float(k))
    parts = {"Dickey-Fuller": found.statistic}, {"Lag order": found.parameter}
    return htest("Augmented Dickey-Fuller Test", *parts, found.p_value, alternative=side)


@builtin("kpss.test", "tseries")
def kpss_test(x: Vector, null: Any = None, lshort: Any = True) -> Vector:
    kind, values = choice(null, ("Level", "Trend")), values_of(x)
    found = computed(tseries.kpss_test, values, kind, bool(lshort))
    parts = {f"KPSS {kind}": found.statistic}, {"Truncation lag parameter": found.parameter}
    return htest(f"KPSS Test for {kind} Stationarity", *parts, found.p_value)


@builtin("pp.test", "tseries")
def pp_test(x: Vector, alternative: Any = None, type: Any = None, lshort: Any = True) -> Vector:
    side, kind = choice(alternative, _ALTERNATIVES), choice(type, ("Z(alpha)", "Z(t_alpha)"))
    found = computed(tseries.pp_test, values_of(x), side, kind, bool(lshort))
    parts = {f"Dickey-Fuller {kind}": found.statistic}, {"Truncation lag parameter": found.parameter}
    return htest("Phillips-Perron Unit Root Test", *parts, found.p_value, alternative=side)


@builtin("PP.test", "stats")
def PP_test(x: Vector, lshort: Any = True) -> Vector:
    found = computed(tseries.pp_test, values_of(x), type="Z(t_alpha)", lshort=bool(lshort))
    parts = {"Dickey-Fuller": found.statistic}, {"Truncation lag parameter": found.parameter}
    return htest("Phillips-Perron Unit Root Test", *parts, found.p_value)


@builtin("jarque.bera.test", "tseries")
def jarque_bera_test(x: Vector) -> Vector:
    from scipy.stats import jarque_bera

    statistic, p_value = jarque_bera(_complete(x))
    return htest("Jarque Bera Test", {"X-squared": statistic}, {"df": 2}, 1 - (1 - p_value))


def _p_named(test: Vector) -> Vector:
    return test.at[["p.value"]].set(test.get("p.value").with_attrs(names=test.get("statistic").names))


@builtin("dm.test", "forecast")
def dm_test(
    e1: Vector, e2: Vector, alternative: Any = None, h: Any = 1, power: Any = 2, varestimator: Any = None
) -> Vector:
    side, estimator = (
        choice(alternative, ("two.sided", "less", "greater")),
        choice(varestimator, ("acf", "bartlett")),
    )
    found = computed(stats.dm_test, values_of(e1), values_of(e2), side, float(h), float(power), estimator)
    parts = (
        {"DM": found.statistic},
        {"Forecast horizon": found.parameter, "Loss function power": float(power)},
    )
    return htest(
        "Diebold-Mariano Test", *parts, found.p_value, alternative=side, varestimator=estimator
    ).pipe(_p_named)


@builtin("ndiffs", "forecast")
def ndiffs(x: Vector, alpha: Any = 0.05, test: Any = None, type: Any = None, max_d: Any = 2) -> int:
    options = choice(test, ("kpss", "adf", "pp")), choice(type, ("level", "trend"))
    return computed(stats.ndiffs, values_of(x), float(alpha), *options, int(max_d))


@builtin("nsdiffs", "forecast")
def nsdiffs(x: Vector, alpha: Any = 0.05, m: Any = None, test: Any = None, max_D: Any = 1) -> int:
    values, period = values_of(x), tsp_of(x)[2] if m is None else float(m)
    kind = choice(test, ("seas", "ocsb", "hegy", "ch"))
    if period == 1 and np.ptp(values):
        raise RError("Non seasonal data")
    if x.inherits("msts") and m is None and kind == "seas":
        raise Unsupported("nsdiffs() takes a series with one period.")
    return computed(stats.nsdiffs, values, period, float(alpha), kind, int(max_D)) if period > 1 else 0


@builtin("ocsb.test", "forecast")
def ocsb_test(x: Vector, lag_method: Any = None, maxlag: Any = 0) -> Vector:
    how = choice(lag_method, ("fixed", "AIC", "BIC", "AICc"))
    found = computed(stats.ocsb_test, values_of(x), tsp_of(x)[2], how, int(maxlag))
    fields = {
        "statistics": _named({"xregZ5": found.statistic}),
        "critical": found.critical,
        "method": "OCSB test",
    }
    return record("OCSBtest", fields | {"lag.method": how, "lag.order": found.lags}, native=found, ordered=5)


@hook("show", "OCSBtest")
def _show_ocsb(x: Vector) -> str:
    found = x.attrs[".native"]
    return (
        f"\n\tOCSB test\n\nTest statistic: {found.statistic:.4f}, 5% critical value: {found.critical:.4f}\n"
        f"alternative hypothesis: stationary\n\nLag order {found.lags} was selected using {text(x.get('lag.method'))}"
    )


hook("plain", "OCSBtest")(lambda x: x.attrs[".native"])
