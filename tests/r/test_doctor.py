"""What the doctor and the bridge say about a broken set-up."""

import os
import subprocess
import sys

import pytest

from pyfcstops import MissingExtraError
from pyfcstops.r._bridge import session
from pyfcstops.r._doctor import doctor

needs_shell = pytest.mark.skipif(os.name == "nt", reason="the stand-in for R is a shell script")


def finding(report, name):
    return next(finding for finding in report.findings if finding.name == name)


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts stand-ins for R and rpy2 in the place of the real ones."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("R_HOME", raising=False)
    for name in ("rpy2", "rpy2.rinterface"):
        monkeypatch.delitem(sys.modules, name, raising=False)

    def install(packages="package forecast version 8.20", rpy2="initr = int; baseenv = {'sum': int}"):
        if packages is not None:
            script = f'#!/bin/sh\nif [ "$1" = --vanilla ]; then echo 4.2.2; else echo "{packages}"; fi\n'
            (tmp_path / "Rscript").write_text(script)
            (tmp_path / "Rscript").chmod(0o755)
        if rpy2 is None:
            monkeypatch.setitem(sys.modules, "rpy2", None)
            return
        (tmp_path / "rpy2").mkdir()
        (tmp_path / "rpy2" / "__init__.py").touch()
        (tmp_path / "rpy2" / "rinterface.py").write_text(rpy2)
        monkeypatch.syspath_prepend(tmp_path)

    return install


def test_a_working_set_up(r):
    report = doctor()
    assert report.ok
    assert finding(report, "forecast").detail == r('format(packageVersion("forecast"))')["value"][0]
    assert "The bridge to R is ready" in str(report)
    assert report._repr_html_().startswith("<pre>Python")


@needs_shell
@pytest.mark.parametrize(
    ("set_up", "part", "problem", "remedy"),
    [
        ({"packages": None}, "R", "not installed", "apt install"),
        ({"rpy2": None}, "rpy2", "not installed", 'pip install ".[r]"'),
        ({"rpy2": "raise AttributeError('undefined symbol: R_getVar')"}, "rpy2", "R_getVar", "rpy2==3.5.17"),
        (
            {"rpy2": "import os; os.kill(os.getpid(), 9)"},
            "rpy2",
            "crashes with signal 9",
            "--force-reinstall",
        ),
    ],
)
def test_the_doctor_and_the_bridge_name_the_problem(install, set_up, part, problem, remedy):
    install(**set_up)
    report = doctor()
    assert not report.ok
    assert problem in finding(report, part).detail
    assert remedy in finding(report, part).remedy
    assert remedy in str(report)
    with pytest.raises(MissingExtraError, match=problem):
        session._start.__wrapped__()


@needs_shell
@pytest.mark.parametrize(
    ("state", "detail"), [("absent", "is not installed"), ("broken no Rcpp", "does not load: no Rcpp")]
)
def test_forecast_is_needed(install, state, detail):
    install(f"package forecast {state}")
    report = doctor()
    assert (report.ok, finding(report, "forecast").detail) == (False, detail)
    assert 'install.packages("forecast")' in str(report)


@needs_shell
def test_mlr3forecast_is_optional(install):
    install("package forecast version 8.20\npackage mlr3forecast absent")
    report = doctor()
    assert (report.ok, finding(report, "mlr3forecast").status) == (True, "optional")
    assert str(report).endswith("Comparisons use forecast and base R.")


def test_a_wrong_r_home(monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    assert "Unset R_HOME" in finding(doctor(), "R").remedy


def test_importing_the_bridge_does_not_import_rpy2():
    code = "import sys, pyfcstops.r._compare, pyfcstops.r._from_r; print('rpy2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
