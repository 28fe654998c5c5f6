"""The features that describe a whole series."""

import numpy as np
import pandas as pd
import pytest

from pyfcstops import InputError, as_task_fcst, po, tsk
from pyfcstops.stats._features._tsfeatures import FUNCTIONS
from r_reference import oracle
from tests.golden import assert_equals_r
from tests.models.samples import random_series


def described(op, y, period=12):
    dates = pd.date_range("2001", periods=len(y), freq=f"{12 // period}MS")
    row = op.train(as_task_fcst({"t": dates, "y": y}, "y", "t")).head(1).drop(columns="y")
    return {name.split("_", 2)[2]: values for name, values in row.items()}


def require(package):
    if reason := oracle.unavailable(package):
        pytest.skip(f"layer 3, live against {package}: {reason}")


@pytest.mark.parametrize("seed", range(9))
def test_tsfeats_equals_r(r, seed):
    require("tsfeatures")
    y = random_series(seed, period := (1, 4, 12)[seed % 3], 50 + 9 * seed)
    code = f"tsfeatures::tsfeatures(ts(y, frequency = {period}), features)"
    expected = r(code, y=y, features=list(FUNCTIONS))
    features = described(po("fcst.tsfeats", features=list(FUNCTIONS)), y, period)
    assert features.keys() == expected.keys()
    assert_equals_r(features, expected, 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_feasts_equals_r(r, seed):
    require("feasts")
    y = random_series(seed, period := (1, 4, 12)[seed % 3], 50 + 9 * seed)
    expected = r(f"as.list(c(feasts::feat_acf(y, {period}), feasts::feat_stl(y, c(year = {period}))))", y=y)
    features = described(po("fcst.feasts"), y, period)
    assert features.keys() == expected.keys()
    assert_equals_r(features, expected, 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_default_features_follow_their_definitions_in_base_r(r, seed):
    """This needs no tsfeatures."""
    code = """
        x = ts(c(scale(y)), frequency = 12); parts = mstl(x); rest = remainder(parts)
        rho = function(x) c(acf(x, 12, plot = FALSE)$acf)[-1]
        shape = coef(lm(trendcycle(parts) ~ poly(seq_along(x), 2)))
        list(trend = 1 - var(rest) / var(trendcycle(parts) + rest), linearity = shape[[2]], curvature = shape[[3]],
             e_acf1 = rho(rest)[1],
             seasonal_strength = 1 - var(rest) / var(c(seasonal(parts)) + rest), x_acf10 = sum(rho(x)[1:10]^2),
             diff1_acf1 = rho(diff(x))[1], diff2_acf10 = sum(rho(diff(x, 1, 2))[1:10]^2), seas_acf1 = rho(x)[12])
    """
    y = random_series(seed, 12)
    assert_equals_r(described(po("fcst.tsfeats"), y), r(code, y=y), 1e-6)


def test_catch22_gives_each_series_the_values_of_its_library():
    library, task = pytest.importorskip("pycatch22"), tsk("lungdeaths")
    table = po("fcst.catch22", catch24=True).train(task).data()
    expected = library.catch22_all(task.truth()[72:].tolist(), catch24=True)
    names = [f"deaths_catch22_{name}" for name in expected["names"]]
    np.testing.assert_array_equal(table[names][72:], [expected["values"]] * 72)


@pytest.mark.parametrize(("y", "text"), [([1.0, 2, 4], "needs 5 values"), ([1, np.nan] * 9, "missing at")])
def test_catch22_names_a_series_that_it_cannot_describe(y, text):
    pytest.importorskip("pycatch22")
    with pytest.raises(InputError, match=text):
        described(po("fcst.catch22"), y)
