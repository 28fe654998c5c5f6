"""The formula of tslm. The golden suite `tuning` compares its numbers with R's."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyfcstops as pf
from pyfcstops import InputError, lrn, tsk
from pyfcstops.models import tslm

BELTS = tsk("seatbelts")


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("trend + season", "needs the target on the left"),
        ("~ trend", "needs the target on the left"),
        ("log(drivers) ~ trend", "not `log(drivers)`"),
        ("y ~ trend", "the target 'drivers', not 'y'"),
        ("drivers ~ trend +", "ends too early"),
        ("drivers ~ kms$x", "from `$x` on"),
        ("drivers ~ kms %in% law", "from `%in% law` on"),
        ("drivers ~ trend + offset(kms)", "`offset(kms)` is not supported"),
        ("drivers ~ poly(kms)", "`poly(kms)` must have the form"),
        ("drivers ~ poly(kms, trend)", "whole number"),
        ("drivers ~ poly(law, 2)", "more than 2 different values"),
        ("drivers ~ 2 * kms", "`2` is not a term"),
        ("drivers ~ kms > 1", "`kms > 1` is not a term"),
        ("drivers ~ !law", "`!law` is not a term"),
        ("drivers ~ '*'", "is not a term"),
        ("drivers ~ km", "'kms'"),
        ("drivers ~ I(drivers^2)", "cannot use the target"),
        ("drivers ~ log(season)", "`season`, which is a factor"),
        ("drivers ~ log(law)", "`log(law)` has an infinite value"),
        ("drivers ~ I(2)", "is a constant"),
        ("drivers ~ fourier(kms, 2)", "must be given the target"),
        ("drivers ~ fourier(drivers, 7)", "`fourier(drivers, 7)`"),
        ("drivers ~ 0", "no term"),
        ("drivers ~ " + "(" * 999, "nested"),
    ],
    ids=lambda text: text[:30],
)
def test_a_formula_that_cannot_be_used_is_explained(formula, message):
    with pytest.raises(InputError, match=re.escape(message)):
        lrn("fcst.tslm", formula=formula).train(BELTS)


def test_the_flags_and_the_period_must_agree_with_the_formula():
    with pytest.raises(InputError, match="beside a `formula`"):
        lrn("fcst.tslm", formula="drivers ~ kms", trend=False).train(BELTS)
    with pytest.raises(InputError, match="`season` needs a `period`"):
        tslm(np.arange(9.0), formula="y ~ season")


def test_a_new_level_is_named():
    learner = lrn("fcst.tslm", formula="drivers ~ factor(law)").train(BELTS, range(1, 169))
    with pytest.raises(InputError, match=r"`factor\(law\)` has the level"):
        learner.predict(BELTS, range(169, 175))


def test_only_the_terms_in_use_cost_rows():
    x = pd.DataFrame({"a b": [1.0, 4, -1, 9, 16], "unused": np.nan})
    with pytest.warns(pf.PyfcstopsWarning, match="not a number in 1 row"):
        model = tslm([2, 4, 99, 6, 8], xreg=x, formula="y ~ sqrt(`a b`) - 1")
    assert_allclose(model.forecast(1, xreg=pd.DataFrame({"a b": [25]}))["mean"], 10)


def test_a_formula_serves_each_series_and_loads_without_trust(tmp_path):
    local = pf.ppl("fcst.local", lrn("fcst.tslm", formula="deaths ~ poly(trend, 2) + factor(trend %% 12)"))
    learner = pf.as_learner(local).train(tsk("lungdeaths"))
    pf.save(learner, tmp_path / "file")
    assert_array_equal(pf.forecast(pf.load(tmp_path / "file")).response, pf.forecast(learner).response)


def test_terms_can_use_logic_and_the_functions_of_mutate():
    terms = "I(trend > 50 & !(kms > 15000)) + ifelse(trend %in% c(1, 12), 1, 0) + floor(trend/12)"
    coef = lrn("fcst.tslm", formula=f"drivers ~ {terms}").train(BELTS).native_model.coef
    in_r = {
        "(Intercept)": 1859.6459554683,
        "I(trend > 50 & !(kms > 15000))TRUE": 77.7355547313,
        "ifelse(trend %in% c(1, 12), 1, 0)": 71.7219171350,
        "floor(trend/12)": -27.7357452066,
    }
    assert coef.to_dict() == pytest.approx(in_r)
