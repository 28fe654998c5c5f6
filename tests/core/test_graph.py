import inspect
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import pyfcstops as pf
from pyfcstops import Graph, InputError, InputTypeError, NotTrainedError, gunion, lrn, po, tsk


def diamond():
    graph = Graph()
    for op in (po("featureunion"), po("fcst.lags"), po("nop"), po("fcst.fourier"), po("scale")):
        graph.add_pipeop(op)
    for edge in [
        "nop fcst.lags",
        "nop fcst.fourier",
        "fcst.fourier scale",
        "fcst.lags featureunion",
        "scale featureunion",
    ]:
        graph.add_edge(*edge.split())
    return graph


def test_any_dag_runs_in_order():
    assert diamond().train(tsk("usaccdeaths")).feature_names == ["deaths_lag_1", "S1_12", "C1_12"]


def test_a_bare_task_gives_a_bare_result_and_a_list_a_list():
    task = tsk("usaccdeaths")
    for step in (po("fcst.targetboxcox"), po("fcst.lags") >> po("scale")):
        (listed,) = step.train([task])
        assert_frame_equal(listed.data(), step.train(task).data())
    assert len(gunion([po("fcst.lags"), po("nop")]).train(task)) == 2


def test_operands_are_cloned():
    lags = po("fcst.lags")
    graph = lags >> po("scale")
    graph.param_set.set_values({"fcst.lags.lags": range(1, 4)})
    graph.train(tsk("lynx"))
    assert (lags.lags, lags.is_trained, graph.pipeops["fcst.lags"].lags) == (1, False, [1, 2, 3])


@pytest.mark.parametrize(
    ("wire", "message"),
    [
        (lambda: po("scale") >> po("scale"), "id 'scale' twice"),
        (lambda: gunion([po("nop"), po("nop")]), "id 'nop' twice"),
        (lambda: diamond().add_edge("featureunion", "nop"), "cycle"),
        (lambda: diamond().add_edge("nop", "scale"), "has an edge into 'input' already"),
        (lambda: diamond().add_edge("nop", "scael"), "Did you mean 'scale'"),
        (lambda: gunion([po("nop"), po("scale")]) >> po("encode"), "featureunion"),
        (lambda: lrn("regr.lm") >> po("scale"), "gives a prediction, but scale takes a task"),
        (lambda: gunion([po("copy", 2), po("nop")]).add_edge("copy", "nop"), "src_channel"),
        (lambda: po("nop") >> 3, "not int"),
    ],
)
def test_wiring_errors_come_at_wiring_time(wire, message):
    with pytest.raises(pf.PyfcstopsError, match=message):
        wire()


def test_rs_explicit_wiring_of_an_inverse_works():
    graph = gunion([po("fcst.targetboxcox", lambda_=0), lrn("fcst.mean"), po("targetinvert")])
    graph.add_edge("fcst.targetboxcox", "targetinvert", 1, 1).add_edge("fcst.targetboxcox", "fcst.mean", 2, 1)
    graph.add_edge("fcst.mean", "targetinvert", dst_channel="prediction")
    task = tsk("lynx")
    response = pf.forecast(pf.as_learner(graph).train(task), h=1).response
    assert response == pytest.approx(np.exp(np.log(task.truth()).mean()))


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: po("fcst.furier"), InputError, "Did you mean 'fcst.fourier'"),
        (lambda: po("lags"), InputError, "Did you mean 'fcst.lags'"),
        (lambda: po("fcst.fourier", perod=12), InputError, "Did you mean 'period'"),
        (lambda: po("fcst.lags", lags=0), InputError, "fcst.lags: `lags` must be a whole number from 1"),
        (lambda: po("fcst.lags", lags=[1, -2]), InputError, "not -2"),
        (lambda: po("mean_lag", lag=[3, 3]), InputError, "repeats 3"),
        (lambda: po("fcst.lags", lags=1.5), InputError, "whole number"),
        (lambda: po("fcst.lags", lags=[]), InputError, "whole number"),
        (lambda: po("fcst.lags", lags=True), InputTypeError, "whole number"),
        (lambda: po("fcst.lags", lags=range(1, 10**12)), InputError, "at most 100,000 values"),
        (lambda: po("fcst.fourier", K=10**6), InputError, "10,000"),
        (lambda: po("fcst.fourier", period=float("nan")), InputError, "period"),
        (lambda: po("fcst.rolling", funs="meen"), InputError, "Did you mean 'mean'"),
        (lambda: po("branch", ["a", "b"], selection="c"), InputError, "'a', 'b'"),
        (lambda: po("fcst.targetboxcox", lambda_=0, **{"lambda": 1}), InputError, "twice"),
        (lambda: po("scale", True), InputTypeError, "by name"),
        (lambda: po("learner"), InputTypeError, "needs `learner`"),
    ],
)
def test_parameters_are_checked_when_set(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_every_way_to_set_a_parameter_is_checked_and_takes_effect():
    graph = po("fcst.targetboxcox", **{"lambda": 0}) >> lrn("fcst.auto_arima", param_vals={"max.p": 1})
    graph.param_set.values["fcst.auto_arima.max.q"] = 2
    graph.pipeops["fcst.targetboxcox"].lower = 0
    with pytest.raises(InputError, match="max_d"):
        graph.param_set.set_values({"fcst.targetboxcox.lambda": 1, "fcst.auto_arima.max.d": -1})
    names = [
        "fcst.targetboxcox.lambda_",
        "fcst.targetboxcox.lower",
        "fcst.auto_arima.max_p",
        "fcst.auto_arima.max_q",
    ]
    assert [graph.param_set.values[name] for name in names] == [0, 0, 1, 2]


def test_the_class_has_the_declared_signature():
    assert (
        str(inspect.signature(pf.PipeOpFcstFourier))
        == "(*, period=None, K=1, phase='position', id='fcst.fourier')"
    )


def test_prediction_keeps_the_trained_parameters():
    task, graph = tsk("usaccdeaths"), po("fcst.lags", lags=2) >> po("fcst.fourier", K=1)
    graph.train(task)
    graph.param_set.set_values({"fcst.lags.lags": 5, "fcst.fourier.K": 3})
    assert graph.predict(task).feature_names == ["deaths_lag_2", "S1_12", "C1_12"]
    assert graph.train(task).feature_names[0] == "deaths_lag_5"


def test_a_failed_training_leaves_no_state():
    graph = po("fcst.lags") >> po("fcst.fourier")
    graph.train(tsk("usaccdeaths"))
    with pytest.raises(InputError, match=r"^fcst\.fourier: "):
        graph.train(tsk("lynx"))
    assert graph.state == {"fcst.lags": None, "fcst.fourier": None}
    with pytest.raises(NotTrainedError):
        graph.predict(tsk("lynx"))


def test_a_trained_graph_pickles():
    task, graph = tsk("usaccdeaths"), pf.ppl("branch", {"a": diamond(), "b": po("encode")})
    graph.train(task)
    assert_frame_equal(pickle.loads(pickle.dumps(graph)).predict(task).data(), graph.predict(task).data())


def test_a_graph_prints_as_its_diagram():
    assert repr(diamond()).splitlines()[1:] == [
        "o    nop",
        "+-+",
        "o |  fcst.lags",
        "| o  fcst.fourier",
        "| o  scale",
        "+-+",
        "o    featureunion",
    ]
    drawing = ElementTree.fromstring((diamond() >> po("nop", id="<script>"))._repr_html_())
    tags = [element.tag.rpartition("}")[2] for element in drawing]
    assert (tags.count("rect"), tags.count("path"), tags.count("script")) == (6, 6, 0)


def test_a_registry_can_be_listed_and_extended():
    class Ones(pf.PipeOpTaskPreproc):
        """A column of ones."""

        def _transform(self, task):
            return task.cbind({"one": np.ones(task.nrow)})

    pf.mlr_pipeops.add("ones", Ones)
    try:
        task = tsk("lynx")
        assert (po("ones").train(task).feature_names, task.feature_names) == (["one"], [])
        assert pf.mlr_pipeops.to_frame().set_index("key").loc["ones", "label"] == "A column of ones."
        with pytest.raises(InputError, match="registered already"):
            pf.mlr_pipeops.add("ones", Ones)
    finally:
        pf.mlr_pipeops.remove("ones")


def test_a_program_keeps_a_key_that_pyfcstops_took_later(monkeypatch):
    monkeypatch.setattr(pf.mlr_learners, "_entries", dict(pf.mlr_learners._entries))
    pf.mlr_learners.add("fcst.tbats", lambda: "mine")
    assert pf.mlr_learners.factory("fcst.tbats")() == "mine"
    for key in ("fcst.tbats", "fcst.ets"):
        with pytest.raises(InputError, match="registered already"):
            pf.mlr_learners.add(key, lambda: "again")


@pytest.mark.parametrize(
    ("selector", "expected"),
    [
        (pf.selector_fcst_lags(), ["deaths_lag_1"]),
        (pf.selector_fcst_rolling(), ["deaths_roll_mean_3"]),
        (pf.selector_cardinality_greater_than(1), ["sex"]),
        (pf.selector_setdiff(pf.selector_all(), pf.selector_type("numeric")), ["sex"]),
        (
            pf.selector_intersect(
                pf.selector_grep("DEATHS", ignore_case=True), pf.selector_grep("_1", fixed=True)
            ),
            ["deaths_lag_1"],
        ),
        (pf.selector_none(), []),
        (lambda task: task.feature_names[:1], ["sex"]),
    ],
)
def test_selectors(selector, expected):
    graph = po("fcst.lags") >> po("fcst.rolling") >> po("select", selector=selector)
    assert graph.train(tsk("lungdeaths").set_col_roles("sex", add_to="feature")).feature_names == expected


def test_a_changed_type_is_reported_with_the_type_that_training_saw():
    op = po("scale")
    op.train(pf.as_task_fcst({"t": [1, 2, 3], "y": [1, 2, 3], "x": [0.5, 1.5, 2.7]}, "y", "t"))
    with pytest.raises(pf.InputTypeError, match="is factor now, but was numeric"):
        op.predict(pf.as_task_fcst({"t": [4, 5], "y": [1, 2], "x": ["a", "b"]}, "y", "t"))
