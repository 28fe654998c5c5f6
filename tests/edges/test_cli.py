import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import InputError, lrn, po, tsk
from pyfcstops.cli import main
from pyfcstops.cli._expression import parse
from tests.tasks import panel_frame, panel_task, split_frame

ROLES = ("--target", "y", "--order", "month", "--key", "id")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        assert main(arguments) == status
        captured = capsys.readouterr()
        return captured.err if status == 2 else captured.out

    return run


def table(text):
    return pd.read_csv(io.StringIO(text), float_precision="round_trip")


@pytest.mark.parametrize(
    "graph",
    [
        'po("fcst.targetboxcox", lambda_=-0.5) >> po("fcst.lags", lags=range(1, 4)) >> '
        'po("colapply", applicator=np.log)',
        'po("fcst.targetboxcox", lambda = -0.5) %>>% po("fcst.lags", lags = 1:3) %>>% '
        'po("colapply", applicator = function(x) log(x))',
    ],
)
def test_features_in_either_spelling(run, graph):
    expected = (
        po("fcst.targetboxcox", lambda_=-0.5)
        >> po("fcst.lags", lags=[1, 2, 3])
        >> po("colapply", applicator=np.log)
    )
    got = table(run("features", "airpassengers", "--graph", graph))
    assert_allclose(got.iloc[:, 1:], expected.train(tsk("airpassengers")).data(), rtol=0)
    assert got["month"][0] == "1949-04-01"


def test_features_from_a_file_to_a_file(run):
    panel_frame().assign(id=lambda f: "=" + f["id"]).to_csv(
        "in.csv", sep=";", decimal=",", index=False, encoding="utf-16"
    )
    assert not run(
        "features", "in.csv", *ROLES, "--freq", "month", "--graph", 'po("mean_lag")', "-o", "out.csv"
    )
    written = pd.read_csv("out.csv")
    assert_allclose(written["y_mean_lag_1"], po("mean_lag").train(panel_task()).data()["y_mean_lag_1"])
    assert not written["id"].str.startswith("=").any()


def test_a_terminal_gets_a_table(run, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run("features", "lynx", "--graph", 'po("nop")').endswith(
        "114 rows. Write them all with -o FILE.\n"
    )


def test_forecast_saves_plots_and_carries_on(run, tmp_path):
    frame = panel_frame(regressor=True)
    known, future = split_frame(frame, 2)
    for name, rows in (("old", split_frame(known, 3)[0]), ("all", frame.drop(columns="y")), ("new", known)):
        rows.to_csv(f"{name}.csv", index=False)
    common = (*ROLES, "--horizon", "2", "--newdata", "all.csv")
    run("forecast", "old.csv", *common, "--learner", "fcst.tslm", "--save", "model", "--plot", "a.png")
    got = table(run("forecast", "new.csv", *common, "--load", "model", "--level", "80"))
    learner = pf.as_learner(pf.ppl("fcst.local", lrn("fcst.tslm")), quantiles=[0.1, 0.9]).train(
        panel_task(split_frame(known, 3)[0])
    )
    expected = pf.forecast(learner, panel_task(known), 2, future).to_frame()
    assert list(got) == ["id", "month", "q0.1", "q0.9", "response"]
    assert_allclose(got.iloc[:, 2:], expected[list(got)[2:]])
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_evaluate_never_shows_a_graph_the_test_targets(run, tmp_path):
    graph = 'po("fcst.lags", lags=[1, 12]) >> lrn("regr.lm")'
    got = table(
        run(
            "evaluate",
            "usaccdeaths",
            "--learner",
            graph,
            "--learner",
            "fcst.snaive",
            "--folds",
            "2",
            "--plot",
            "b.svg",
        )
    )
    learners = [pf.recursive_forecaster(lrn("regr.lm"), [1, 12]), lrn("fcst.snaive")]
    grid = pf.benchmark_grid(
        tsk("usaccdeaths"), learners, pf.rsmp("fcst.cv", folds=2, horizon=12, step_size=12)
    )
    assert_allclose(got["fcst.mase"], pf.benchmark(grid).aggregate("fcst.mase")["fcst.mase"])
    assert "<svg" in (tmp_path / "b.svg").read_text()
    by_series = run(
        "evaluate",
        "lungdeaths",
        "--learner",
        "fcst.mean",
        "--by",
        "series",
        "--measure",
        "regr.mae,fcst.wape",
    )
    assert list(table(by_series)) == ["nr", "learner_id", "sex", "regr.mae", "fcst.wape"]


def test_list(run):
    assert all(key in run("list") for key in ("airpassengers", "fcst.fourier", "regr.lm", "fcst.mase"))
    assert "n_lags=1" in run("list", "mean_lag")


def test_port_reports_what_it_cannot_translate(run, tmp_path):
    (tmp_path / "good.R").write_text('op <- po("fcst.lags", lags = 1:3) # Größe\r\n', encoding="utf-16")
    assert 'op = po("fcst.lags", lags=range(1, 4))  # Größe' in run("port", "good.R")
    (tmp_path / "bad.R").write_text('x = 1\nsystem("touch made")\n')
    run("port", "bad.R", "-o", "bad.py", status=1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad.R", "bad.py", "good.R"]


def test_compare_exits_with_1_on_a_mismatch(run, r, monkeypatch):
    arguments = "compare", "usaccdeaths", "--graph", 'po("fcst.fourier", K = 2L)'
    assert "fcst.fourier" in run(*arguments)
    waves = pf.PipeOpFcstFourier._waves
    monkeypatch.setattr(pf.PipeOpFcstFourier, "_waves", lambda self, t: waves(self, t - 1))
    run(*arguments, status=1)


def test_doctor(run, r):
    assert "rpy2" in run("doctor")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("features", "airpasengers", "--graph", 'po("nop")'), "Did you mean 'airpassengers'"),
        (("features", "absent.csv", "--graph", 'po("nop")'), "absent.csv"),
        (("features", "lynx", "--target", "x", "--graph", 'po("nop")'), "--target is for a file"),
        (("features", "lynx", "--graph", 'po("fcst.lags", lags=0)'), "`lags` must be"),
        (("features", "lynx", "--graph", 'lrn("fcst.mean")'), "must end in one task"),
        (("forecast", "lynx", "--horizon", "0"), "from 1 to"),
        (("forecast", "lynx", "--learner", "fcst.mean", "--plot", "a.doc"), "End its name in .png"),
    ],
)
def test_bad_input_gives_a_message_and_status_2(run, arguments, message):
    assert message in run(*arguments, status=2)


@pytest.mark.parametrize(
    "text",
    [
        'open("made", "w")',
        '__import__("pathlib").Path("made").touch()',
        'po("nop").__class__',
        'np.save("made", 1)',
        "(lambda x: x)(1)",
        "[x for x in range(3)]",
        'po("colapply", applicator=lambda x: x.to_csv("made"))',
        'f"{1}"',
        '"a" * 10**9',
        'po("fcst.lags", lags=[*range(10**12)])',
        'po("nop")) + (po("nop")',
        "[" * 150 + "]" * 150,
        "+" * 50_000 + "1",
        "1" + " " * 100_000,
    ],
    ids=lambda text: text[:30],
)
def test_an_expression_is_never_run_as_python(run, tmp_path, text):
    assert run("features", "seatbelts", "--graph", text, status=2).startswith("error: ")
    assert not list(tmp_path.iterdir())


TOKENS = [
    "po(",
    "gunion(",
    "range(",
    "np.log",
    "lambda x:",
    "x",
    '"scale"',
    '"copy"',
    "center=",
    "9",
    "1e400",
    "None",
    *"()[]{},:*-",
    ">>",
    "**",
]


@given(st.lists(st.sampled_from(TOKENS), max_size=9).map("".join) | st.text(max_size=12))
def test_any_text_is_understood_or_refused(text):
    try:
        parse(text)
    except pf.PyfcstopsError as error:
        message = str(error)
    else:
        return
    assert message


def test_the_limit_of_nesting_is_stated():
    with pytest.raises(InputError, match="limit of 100 levels"):
        parse("[" * 150 + "]" * 150)


def test_it_runs_as_a_module():
    done = subprocess.run(
        [sys.executable, "-m", "pyfcstops", "--version"], capture_output=True, text=True, check=True
    )
    assert done.stdout == f"pyfcstops {pf.__version__}\n"
