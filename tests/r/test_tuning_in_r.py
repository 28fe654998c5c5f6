"""`port` and `to_r` carry terminators, search spaces and formulas."""

import numpy as np
import pytest

import pyfcstops as pf
from pyfcstops import lrn, p_dbl, p_fct, p_int, p_lgl, to_tune, trm
from pyfcstops.r import to_r
from r_reference import oracle
from tests import golden
from tests.r.port_support import object_of, value_of

pytest.importorskip("lark")
HOLDOUT = pf.rsmp("fcst.holdout", n=-12)
CASES = {case.name.partition("/")[0]: case for case in golden.CASES if case.suite == "tuning"}
BY_SPACE = pf.auto_tuner(
    pf.tnr("grid", resolution=3, param_resolutions={"lag": 2}, batch_size=2),
    lrn("fcst.random_walk"),
    HOLDOUT,
    "regr.mae",
    terminator=trm("combo", [trm("evals", n_evals=99), trm("stagnation", iters=3)], any=False),
    search_space=pf.ps(
        {"lag": p_int(1, 12, logscale=True), "lambda_": p_dbl(-3, 0, trafo=np.exp), "drift": p_lgl()}
    ),
)
BY_TOKEN = pf.auto_tuner(
    pf.tnr("grid"), lrn("fcst.random_walk", lag=to_tune(p_fct([1, 12]))), HOLDOUT, "regr.mae"
)
FORMULA = lrn("fcst.tslm", formula="deaths ~ trend * season + I(trend^2) - 1")


@pytest.mark.parametrize("name", ["result", "auto_tuner", "formula_fitted"])
def test_the_ported_case_equals_the_recording(name):
    case = CASES[name]
    value = value_of(case.r, task=golden.run_python(f"{case.python_setup}\ntask"))
    golden.assert_equals_r(value, golden.recorded(case), case.tol)


@pytest.mark.parametrize("learner", [BY_SPACE, BY_TOKEN, FORMULA], ids=["space", "token", "formula"])
def test_it_comes_back(learner):
    assert to_r(object_of(to_r(learner))) == to_r(learner)


@pytest.mark.parametrize("learner", [BY_SPACE, BY_TOKEN, FORMULA], ids=["space", "token", "formula"])
def test_r_gives_the_same_forecast(learner, mlr3):
    if reason := oracle.unavailable("mlr3tuning"):
        pytest.skip(reason)
    code = f'task = tsk("usaccdeaths"); {to_r(learner)}$train(task, 1:66)$predict(task, 67:72)'
    task = pf.tsk("usaccdeaths")
    ours = learner.clone().train(task, range(1, 67)).predict(task, range(67, 73))
    golden.assert_equals_r(ours, oracle.run(code, CASES["result"].packages), 1e-7)
