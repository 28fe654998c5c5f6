"""`to_r` writes code that runs in R, and that `port` turns back into the same object."""

import numpy as np
import pytest

import pyfcstops as pf
from pyfcstops import Graph, InputError, InputTypeError, as_learner, gunion, lrn, msr, po, ppl, rsmp, tsk
from pyfcstops.graph._domains import Choice, Flag, Real, Several
from pyfcstops.learners import Learner
from pyfcstops.r import to_r
from pyfcstops.r._catalog import CATALOG
from pyfcstops.r._to_r import REGISTRIES
from tests.r.port_support import object_of

pytest.importorskip("lark")
LM = lrn("regr.lm")


def another_value(declared):
    """A value of the parameter other than its default, where its domain suggests one."""
    domain, default = declared.domain, declared.default
    length = getattr(domain, "length", None)
    domain = domain.each if isinstance(domain, Several) else domain
    if isinstance(domain, Flag):
        return not default
    if isinstance(domain, Choice):
        return next((option for option in domain.options if option != default), None)
    if isinstance(domain, Real):
        for value in (3, 7, 2, 1, 0.25):
            try:
                if domain.check(value) != default:
                    return [value] * length if length else value
            except InputError:
                continue
    return None


def registered():
    """Everything in the registries that R has, plain and with its parameters changed."""
    for verb, registry in REGISTRIES.items():
        for key in registry:
            factory = registry.factory(key)
            if key == factory.key and key != "learner" and CATALOG[verb][key].package:
                declared = {n: p for n, p in factory._params.items() if n not in Learner._params}
                values = {name: another_value(p) for name, p in declared.items() if p.r_name is not None}
                yield factory()
                yield factory(
                    id="other", **{name: value for name, value in values.items() if value is not None}
                )


def crossed():
    """A graph that no nesting of chains and unions makes."""
    graph = Graph()
    for op in (
        po("nop"),
        po("fcst.lags"),
        po("fcst.fourier"),
        po("featureunion"),
        po("featureunion", id="all"),
    ):
        graph.add_pipeop(op)
    for edge in ("nop fcst.lags", "nop fcst.fourier", "fcst.lags featureunion", "fcst.fourier featureunion"):
        graph.add_edge(*edge.split())
    return graph.add_edge("fcst.lags", "all").add_edge("featureunion", "all")


LAGS, FOURIER = po("fcst.lags", lags=[1, 12]), po("fcst.fourier", K=2)
NAMES = pf.selector_name(["S1_12", "C1_12"], assert_present=True)
SAME = [
    pf.recursive_forecaster(LM, lags=range(1, 4), id="mine"),
    pf.direct_forecaster(po("scale") >> LM, lags=[1, 12], horizons=4),
    pf.recursive_forecaster(gunion([LAGS, FOURIER]) >> po("featureunion", ["a", "b"]) >> LM),
    pf.recursive_forecaster(crossed() >> LM),
    as_learner(
        FOURIER >> po("select", selector=pf.selector_setdiff(pf.selector_grep(r"\d_", True), NAMES)) >> LM
    ),
    as_learner(
        FOURIER >> po("colapply", applicator=np.exp, affect_columns=pf.selector_type("numeric")) >> LM
    ),
    as_learner(ppl("branch", {"a": lrn("fcst.mean"), "b": lrn("fcst.random_walk")}), id="either"),
    as_learner(
        gunion([po(lrn("fcst.mean"), id="m"), lrn("fcst.random_walk")]) >> po("fcst.avg", weights=[1, 3])
    ),
    lrn("fcst.random_walk", quantiles=[0.1, 0.9], quantile_response=0.9),
    lrn("fcst.mean", fallback=lrn("fcst.random_walk")),
]
ROOT = po("targetmutate", trafo=lambda x: (x + 1) ** 0.5, inverter=lambda x: x**2 - 1)
REWIRED = [
    as_learner(po("fcst.targetboxcox") >> po("fcst.targetdiff") >> lrn("fcst.mean")),
    as_learner(ppl("targettrafo", lrn("fcst.mean"), po("targetmutate", trafo=np.log, inverter=np.exp))),
    pf.recursive_forecaster(ROOT >> LAGS >> FOURIER >> LM),
    pf.direct_forecaster(po("fcst.targetdiff") >> LM, lags=[1, 2], horizons=4),
    as_learner(
        po("fcst.targetboxcox") >> gunion([lrn("fcst.mean"), lrn("fcst.random_walk")]) >> po("fcst.avg")
    ),
    as_learner(
        gunion([po("fcst.targetdiff") >> lrn("fcst.mean"), lrn("fcst.random_walk")]) >> po("fcst.avg")
    ),
    as_learner(FOURIER >> lrn("fcst.arima", method="CSS"), quantiles=[0.2, 0.8], quantile_response=0.2),
]


def forecasts(learner):
    task = tsk("airpassengers")
    return learner.clone().train(task, range(1, 61)).predict(task, range(61, 65)).response


@pytest.mark.parametrize("obj", [*registered(), *SAME], ids=lambda obj: obj.id)
def test_port_rebuilds_the_object(obj):
    rebuilt = object_of(to_r(obj))
    assert (type(rebuilt), rebuilt.id, rebuilt._source()) == (type(obj), obj.id, obj._source())
    if hasattr(obj, "graph"):
        assert sorted(rebuilt.graph.edges) == sorted(obj.graph.edges)


@pytest.mark.parametrize("learner", REWIRED, ids=lambda learner: learner.id)
def test_port_rebuilds_a_rewired_learner(learner):
    np.testing.assert_allclose(forecasts(object_of(to_r(learner))), forecasts(learner), rtol=1e-12)


def test_r_makes_everything_in_the_registries(mlr3):
    objects = [obj for obj in registered() if obj._verb not in ("tnr", "trm") and obj.key != "regr.lightgbm"]
    made = mlr3(f"vapply({to_r(objects)}, function(x) x$id, '')")
    assert list(made["value"]) == [obj.id for obj in objects]


@pytest.mark.parametrize("learner", SAME + REWIRED, ids=lambda learner: learner.id)
def test_r_gives_the_same_forecasts(mlr3, learner):
    code = (
        f'task = tsk("airpassengers")\nl = {to_r(learner)}\nl$train(task, 1:60)$predict(task, 61:64)$response'
    )
    np.testing.assert_allclose(forecasts(learner), mlr3(code)["value"], rtol=1e-7)


def test_target_operators_are_inverted_per_series(mlr3):
    learner = as_learner(ppl("fcst.local", po("fcst.targetboxcox", lambda_=0) >> lrn("fcst.mean")))
    theirs = mlr3(
        "d = data.frame(t = rep(1:72, 2), g = factor(rep(1:2, each = 72)), y = c(fdeaths, mdeaths))\n"
        'task = as_task_fcst(d, target = "y", order = "t", key = "g")\n'
        f"forecast({to_r(learner)}$train(task), task, 2)$response"
    )
    ours = pf.forecast(learner.train(tsk("lungdeaths")), h=2).response
    np.testing.assert_allclose(ours, theirs["value"], rtol=1e-9)


def test_graphs_and_tuning_come_back():
    graph = po("fcst.targetdiff") >> LAGS >> po("copy", 2) >> gunion([po("scale"), po("nop")])
    assert object_of(to_r(graph)).edges == graph.edges
    tuned = lrn("fcst.random_walk", lag=pf.to_tune(1, 12, logscale=True), drift=pf.to_tune([True, False]))
    tuner = pf.auto_tuner(pf.tnr("grid_search"), tuned, rsmp("fcst.cv"), msr("fcst.mase"), term_evals=3)
    assert object_of(to_r(tuner))._source() == tuner._source()


TEXTS = ['a"); stop("x', "back`tick\\", "two\nlines # no comment", "año 月 \U0001f600", "'); import os; ('"]


def test_text_stays_text_in_python():
    op = po("select", selector=pf.selector_name(TEXTS), id=TEXTS[0])
    rebuilt = object_of(to_r(op))
    assert (rebuilt.id, rebuilt.selector) == (op.id, op.selector)


def test_text_stays_text_in_r(mlr3):
    code = to_r(pf.selector_name(TEXTS)).replace("selector_name", "lapply", 1)[:-1] + ", utf8ToInt)"
    assert list(mlr3(f"unlist({code})")["value"]) == [ord(letter) for letter in "".join(TEXTS)]


def test_a_subclass_is_written_as_its_key():
    class Mine(pf.PipeOpFcstLags):
        pass

    assert to_r(Mine(lags=2)) == 'po("fcst.lags", lags = 2)'


def test_what_r_lacks_is_named():
    from sklearn.linear_model import Ridge

    class Novel(pf.PipeOpTaskPreproc):
        pass

    calls = []

    def smooth(x):
        calls.append(x)
        return x

    for obj, name in [
        (po("mean_lag") >> LM, "mean_lag"),
        (po("fcst.targetscale"), "fcst.targetscale"),
        (po("fcst.fourier", phase="time"), 'phase="time"'),
        (po("colapply", applicator=smooth), "smooth"),
        (po("colapply", applicator=lambda x: x if x > 0 else 0), "lambda"),
        (po("select", selector=smooth), "smooth"),
        (lrn(Ridge()), "Ridge"),
        (Novel(), "Novel"),
        (ppl("fcst.local", ROOT >> LM), "targetmutate"),
        (lrn("regr.lm", quantiles=0.5), "no quantiles"),
        (pf.recursive_forecaster(LAGS >> po("fcst.targetdiff") >> LM), "fcst.targetdiff"),
        (pf.direct_forecaster(po("fcst.rolling") >> LM, lags=1, horizons=2), "fcst.rolling"),
    ]:
        with pytest.raises(InputError, match=name):
            to_r(obj)
    assert not calls
    with pytest.raises(InputTypeError, match="TaskFcst"):
        to_r(tsk("lynx"))
