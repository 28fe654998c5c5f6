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


def assert_equals_r(value, expected, tol):
    """Every column of R's is there and equal; `tol` is relative to the column's largest value."""
    columns = as_columns(value)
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
            want = np.array(want, dtype=float)
            scale = np.abs(want[np.isfinite(want)]).max(initial=0) or 1.0
            allowed = 0 if name == "row_ids" else tol * scale
            np.testing.assert_allclose(got.astype(float), want, rtol=0, atol=allowed, err_msg=name)
