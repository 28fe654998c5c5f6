"""Running the Python side of a case, and comparing it with R's columns by name."""

import ast
import functools
import warnings

import numpy as np
import pandas as pd

import pyfcstops
from pyfcstops import models, stats
from r_reference import suites

CASES = [case for suite in suites.suite_names() for case in suites.cases(suite)]
ROUNDING = 1e-13  # of a column's largest value: R's own Fourier terms miss zero by 2e-14
recording = functools.cache(suites.recording)


def recorded(case):
    return recording(case.suite)["cases"][case.name]


def series(name):
    """One of R's data sets, from the recording of the `datasets` suite."""
    return np.array(recording("datasets")["cases"][name]["value"], dtype=float)


def run_python(source):
    names = {name: getattr(pyfcstops, name) for name in getattr(pyfcstops, "__all__", ())}
    names |= {"np": np, "pd": pd, "stats": stats, "models": models, "series": series}
    *body, last = ast.parse(source).body
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        exec(compile(ast.Module(body, []), "case", "exec"), names)
        return eval(compile(ast.Expression(last.value), "case", "eval"), names)


def as_columns(value):
    if hasattr(value, "feature_names"):
        return {"row_ids": value.row_ids, **dict(value.data().items())}
    if hasattr(value, "response"):
        return dict(value.to_frame().items())
    return dict(value.items()) if isinstance(value, dict | pd.DataFrame) else {"value": value}


def differs(got, want, tol, floor=0.0):
    """Which values of a column are further from R's than `tol` times their own size.

    Values near zero may differ by rounding, or by the absolute `floor`, but none by more than the largest may.
    """
    got, want = np.asarray(got, dtype=float), np.asarray(want, dtype=float)
    size = np.where(np.isfinite(want), np.abs(want), 0)
    largest = size.max(initial=0) or 1.0
    allowed = np.maximum(tol * size, min(max(floor, ROUNDING * largest), tol * largest))
    with np.errstate(invalid="ignore"):
        return ~((np.abs(got - want) <= allowed) | (got == want) | (np.isnan(got) & np.isnan(want)))


def assert_equals_r(value, expected, tol, floors=None):
    """Every column of R's is there and no value `differs`. `floors` has a floor for some columns, by name."""
    columns, floors = as_columns(value), floors or {}
    assert floors.keys() <= expected.keys(), "a floor for a column that R does not have"
    if hasattr(value, "feature_names"):
        assert set(columns) == set(expected)
    assert expected
    for name, want in expected.items():
        got = pd.Series(np.atleast_1d(np.asarray(columns[name])))
        assert len(got) == len(want), name
        if any(isinstance(x, str) for x in want):
            text = got.dt.strftime("%Y-%m-%dT%H:%M:%S") if got.dtype.kind == "M" else got.astype(str)
            assert text.tolist() == list(want), name
        else:
            got, want = got.astype(float).to_numpy(), np.array(want, dtype=float)
            rows = np.flatnonzero(differs(got, want, 0 if name == "row_ids" else tol, floors.get(name, 0)))
            shown = "; ".join(f"[{row}] is {got[row]:.15g}, in R {want[row]:.15g}" for row in rows[:5])
            assert not len(rows), f"{name}: {len(rows)} of {len(want)} values differ at tol={tol:g}: {shown}"
