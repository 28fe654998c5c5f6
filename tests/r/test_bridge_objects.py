"""from_r on operators, graphs and learners."""

import numpy as np
import pytest

import pyfcstops as fc
from pyfcstops import InputError, lrn, po, tsk
from pyfcstops.r._bridge.arithmetic import function_of, tree_of
from pyfcstops.r._from_r import from_r
from pyfcstops.r._to_r import to_r
from tests.r.port_support import object_of


@pytest.fixture(scope="module")
def made(mlr3):
    from rpy2 import robjects

    mlr3("library(paradox); 0")
    return lambda code, **roles: from_r(robjects.r(f"(local({{ {code} }}))"), **roles)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        (
            'po("fcst.fourier", period = c(7, 365.25), K = 2L, id = "f")',
            po("fcst.fourier", period=[7, 365.25], K=2, id="f"),
        ),
        (
            'po("fcst.rolling", funs = "sd", window_sizes = c(3, Inf))',
            po("fcst.rolling", funs="sd", window_sizes=[3, np.inf]),
        ),
        ('po("fcst.targetboxcox", lambda = 0)', po("fcst.targetboxcox", lambda_=0)),
        (
            'po("targetmutate", trafo = log, inverter = function(x) list(response = exp(x$response)))',
            po("targetmutate", trafo=np.log, inverter=np.exp),
        ),
        (
            'po("select", selector = selector_invert(selector_grep("[[:digit:]]$")))',
            po("select", selector=fc.selector_invert(fc.selector_grep("[0-9]$"))),
        ),
        (
            'po("scale", affect_columns = selector_name("a\\"), stop(\\"b"))',
            po("scale", affect_columns=fc.selector_name('a"), stop("b')),
        ),
        ('po("featureunion", c("a", ""))', po("featureunion", ["a", ""])),
        ('po("branch", c("a", "b"), selection = "b")', po("branch", ["a", "b"], selection="b")),
        ('po("copy", 3)', po("copy", 3)),
        (
            'lrn("fcst.auto_arima", max.p = 2, seasonal = FALSE)',
            lrn("fcst.auto_arima", max_p=2, seasonal=False),
        ),
        (
            'lrn("fcst.ets", model = "AAN", alpha = to_tune(0.1, 0.9))',
            lrn("fcst.ets", model="AAN", alpha=fc.to_tune(0.1, 0.9)),
        ),
        (
            'lrn("fcst.ets", model = to_tune(c("AAN", "ANN")))',
            lrn("fcst.ets", model=fc.to_tune(["AAN", "ANN"])),
        ),
        (
            'lrn("fcst.random_walk", lag = to_tune(c(1, 12)))',
            lrn("fcst.random_walk", lag=fc.to_tune([1, 12])),
        ),
        (
            'lrn("fcst.mean", predict_type = "quantiles", quantiles = c(0.1, 0.5), quantile_response = 0.5)',
            lrn("fcst.mean", quantiles=[0.1, 0.5], quantile_response=0.5),
        ),
        (
            'lrn("fcst.ets")$encapsulate("evaluate", lrn("fcst.mean"))',
            lrn("fcst.ets", fallback=lrn("fcst.mean")),
        ),
        (
            'direct_forecaster(lrn("regr.lm"), 1:2, c(1, 3), id = "d")',
            fc.direct_forecaster(lrn("regr.lm"), [1, 2], [1, 3], id="d"),
        ),
    ],
)
def test_the_set_up_is_brought_over(made, code, expected):
    assert made(code)._source() == expected._source()


@pytest.mark.parametrize(
    ("code", "name"),
    [
        (
            'recursive_forecaster(po("fcst.lags", lags = 1:12) %>>% po("fcst.fourier") %>>% lrn("regr.lm"))',
            "lungdeaths",
        ),
        (
            'as_learner(ppl("targettrafo", direct_forecaster(lrn("regr.lm"), 1:2, 3), '
            'po("fcst.targetboxcox", lambda = 0)))',
            "lynx",
        ),
        ('as_learner(ppl("fcst.local", lrn("fcst.random_walk", drift = TRUE)))', "lungdeaths"),
        (
            'as_learner(gunion(list(lrn("fcst.mean"), lrn("fcst.random_walk"))) '
            '%>>% po("fcst.avg", weights = c(1, 3)))',
            "lynx",
        ),
    ],
)
def test_a_learner_predicts_what_it_does_in_r(mlr3, made, code, name):
    from rpy2 import robjects

    from pyfcstops.r._from_r import task_to_r

    task = tsk(name)
    test = task.view().groupby(task.col_roles["key"] or (lambda row: 0)).tail(3).index.to_numpy()
    predict = robjects.r(
        f"function(task, test) {code}$train(task, setdiff(task$row_ids, test))$predict(task, test)$response"
    )
    ours = made(code).train(task, np.setdiff1d(task.row_ids, test)).predict(task, test).response
    np.testing.assert_allclose(ours, predict(task_to_r(task), robjects.IntVector(test.tolist())), rtol=1e-7)


def test_an_r_function_of_plain_arithmetic(made):
    op = made('shift = 2; po("colapply", applicator = function(v) { -log(v + shift, 10)^2 / 3 })')
    np.testing.assert_allclose(op.applicator(np.array([8.0, 98.0])), [-1 / 3, -4 / 3])


def test_formulas_go_to_r_and_back(made):
    op = po("mutate", mutation={"a.b": "~ log(`unit price`) + 2L", "c": '~ shop %in% c("u", "v")'})
    assert made(to_r(op)).mutation == object_of(to_r(op)).mutation == op.mutation


def test_a_stand_in_learner_warns(made):
    with pytest.warns(fc.PyfcstopsWarning, match="not give R's numbers"):
        assert made('lrn("regr.rpart", cp = 0.2)').cp == 0.2


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ('po("fcst.lags") %>>% po("spatialsign")', "no operator for R's PipeOpSpatialSign"),
        ('lrn("fcst.gum")', "no learner for R's LearnerFcstGum"),
        ('lrn("fcst.tslm", formula = y ~ trend)', "is a formula, which cannot be brought over"),
        ('po("colapply", applicator = function(x) x - mean(x))', "more than arithmetic"),
        ('log = function(x) x; po("colapply", applicator = function(x) log(x))', "more than arithmetic"),
        ('tsk("iris")', "no numeric target"),
    ],
)
def test_what_we_lack_is_not_dropped(made, code, message):
    with pytest.raises(InputError, match=message):
        made(code)


def test_roles_are_for_data(made):
    with pytest.raises(InputError, match="'target' can be given only for data"):
        made('po("nop")', target="y")


def test_python_functions_as_trees():
    tree = tree_of(lambda x: 1 - np.log(x) ** 2)
    assert tree == ["-", 1, ["^", ["log", "x"], 2]]
    assert function_of(tree)(np.array([1, np.e])).tolist() == [1, 0]
    assert repr(function_of(tree)) == "lambda x: (1.0 - (np.log(x) ** 2.0))"
    for function in (np.cumsum, lambda x: x - x.mean(), lambda x: x if x > 0 else -x, lambda x: 1):
        assert tree_of(function) is None
