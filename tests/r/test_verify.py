"""`port --verify`, and the examples of the installed forecast package through it."""

from collections import Counter
from pathlib import Path

import pytest

from pyfcstops import runtime
from pyfcstops.cli import main
from tests.runtime.forecast_examples import examples, forked_runs, verdict

pytest.importorskip("lark")
pytestmark = pytest.mark.usefixtures("r")
#: When its data change by one part in 1e13, R's own coefficient here moves by 0.2%, and its fit fails.
UNSTABLE = {"fourier", "tsCV"}
#: The runtime follows forecast 9, which has other numbers here than forecast 8.
CHANGED_IN_9 = {"croston", "splinef", "plot.forecast"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(source, *flags):
        Path("script.R").write_text(source)
        status = main(["port", "script.R", "--verify", *flags])
        return status, "".join(capsys.readouterr())

    return run


def test_a_script_that_agrees_leaves_the_users_files(run):
    Path("data.csv").write_text(content := "y\n1\n4\n")
    status, output = run(
        'd <- read.csv("data.csv")\nd$z <- d$y * runif(2)\nwrite.csv(d, "data.csv")\nf <- function() 1'
    )
    assert (status, Path("data.csv").read_text()) == (0, content)
    assert output.startswith("Running 'script.R' in R")
    assert "OK: 1 variable(s)" in output
    assert "Not compared, being functions, plots or other objects: 'f'" in output


def test_the_first_line_that_differs_is_named(run, monkeypatch):
    monkeypatch.setattr(runtime, "cumsum", lambda x: x * 1.01)
    source = "a <- c(0.5, 0)\n\nb <- list(s = cumsum(a[1]))\nb <- 2\nz <- cumsum(a)"
    status, output = run(source)
    assert status == 1
    assert "MISMATCH, first at line 3: b$s[1] is 0.505 in Python and 0.5 in R" in output
    assert "first at line 5" in run(source, "--tolerance", "0.02")[1]


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("a <- 1\nstop('no')", "line 2: R stops: no"),
        ("a <- 1\nunlink('script.R')", "Nothing was run"),
        ("a <- 1\nwrite.csv(a, '../other.csv')", "Nothing was run"),
    ],
)
def test_what_cannot_be_verified_fails(run, source, text):
    status, output = run(source)
    assert status != 0
    assert text in output
    assert Path("script.R").exists()
    assert not Path("../other.csv").exists()


def test_the_examples_of_forecast(r, tmp_path):
    is_older = r('as.numeric(packageVersion("forecast") < "9")')["value"][0]
    with forked_runs():
        verdicts = {name: verdict(source, tmp_path) for name, source in examples().items()}
    assert {
        name: reason for name, (word, reason) in verdicts.items() if word == "wrong"
    }.keys() <= UNSTABLE | (CHANGED_IN_9 if is_older else set())
    counts = Counter(word for word, _ in verdicts.values())
    assert counts["right"] >= 0.8 * (counts.total() - counts["stops in R"]) > 50
