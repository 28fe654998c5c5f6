"""Finding out whether R can be used, and how to mend the set-up if not."""

from __future__ import annotations

import html
import importlib.metadata
import importlib.util
import os
import platform
import shutil
import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

_PATIENCE = 120  # seconds
_MLR3 = ("mlr3", "mlr3pipelines", "mlr3learners", "mlr3forecast")
_START_R = "import rpy2.rinterface as r; r.initr(); r.baseenv['sum'](1)"
_LIST_PACKAGES = (
    "for (p in commandArgs(TRUE)) writeLines(paste('package', p, if (!nzchar(system.file(package = p))) 'absent' "
    "else tryCatch(paste('version', getNamespaceVersion(suppressMessages(loadNamespace(p)))), "
    "error = function(e) paste('broken', chartr(intToUtf8(10), ' ', conditionMessage(e))))))"
)
_INSTALL_R = (
    "Install R and put it on the PATH, or set R_HOME. On Debian or Ubuntu: sudo apt install r-cran-forecast"
)
INSTALL_FORECAST = 'In R: install.packages("forecast"). On Debian or Ubuntu: sudo apt install r-cran-forecast'
INSTALL_MLR3 = (
    'In R: install.packages(c("mlr3learners", "remotes")); remotes::install_github("mlr-org/mlr3forecast")'
)


@dataclass(frozen=True)
class Finding:
    """The state of one part of the set-up. An "optional" part is absent, but not needed."""

    name: str
    status: Literal["ok", "problem", "optional", "unknown"]
    detail: str
    remedy: str = ""


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """What `doctor` found. Print it.

    Attributes
    ----------
    findings : tuple
        One for each of Python, R, rpy2 and the R packages, with a `name`, `status`, `detail` and `remedy`.
    """

    findings: tuple[Finding, ...]

    @property
    def ok(self) -> bool:
        """Whether R, rpy2 and forecast work, which is all that `compare_with_r` needs."""
        return all(finding.status != "problem" for finding in self.findings)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        lines = []
        for finding in self.findings:
            lines.append(f"{finding.name:<15}{finding.status:<10}{finding.detail}")
            if finding.remedy:
                lines.append(f"{'':<25}{finding.remedy}")
        if not self.ok:
            verdict = "The bridge to R is not ready. The rest of pyfcstops works without it."
        elif all(finding.status == "ok" for finding in self.findings):
            verdict = "The bridge to R is ready. Comparisons use mlr3forecast."
        else:
            verdict = "The bridge to R is ready. Comparisons use forecast and base R."
        return "\n".join([*lines, "", verdict])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def doctor() -> Diagnosis:
    """Report on R, rpy2 and the R packages, and say how to mend what is wrong.

    R and rpy2 are tried in other processes, so one that crashes cannot end this one.

    Returns
    -------
    Diagnosis
        Its `ok` is true if `compare_with_r` can run.

    Examples
    --------
    >>> report = doctor()
    >>> [finding.name for finding in report.findings[:4]]
    ['Python', 'R', 'rpy2', 'forecast']
    """
    r = check_r()
    python = Finding("Python", "ok", f"{platform.python_version()} at {sys.executable}")
    return Diagnosis((python, r, check_rpy2(r), *_check_packages(r)))


def _run(*command: str | None, **environment: str) -> tuple[str, str | None]:
    """What a command printed, and what went wrong if it failed."""
    try:
        done = subprocess.run(
            [str(word) for word in command],
            capture_output=True,
            stdin=subprocess.DEVNULL,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
            env=os.environ | environment,
        )
    except subprocess.TimeoutExpired:
        return "", f"gives no answer within {_PATIENCE} seconds"
    except OSError as error:
        return "", f"cannot be started: {error}"
    if not done.returncode:
        return done.stdout, None
    said = (done.stderr.strip() or done.stdout.strip()).rpartition("\n")[2][:400]
    if done.returncode < 0:
        return "", f"crashes with signal {-done.returncode}{f': {said}' if said else ''}"
    return "", f"fails: {said or f'exit status {done.returncode}'}"


def _rscript() -> str | None:
    if home := os.environ.get("R_HOME"):
        return shutil.which("Rscript", path=os.path.join(home, "bin"))
    return shutil.which("Rscript")


def check_r() -> Finding:
    if (rscript := _rscript()) is None:
        if home := os.environ.get("R_HOME"):
            remedy = "Unset R_HOME, or set it to the folder that `R RHOME` prints."
            return Finding("R", "problem", f"is not in R_HOME, which is {home}", remedy)
        return Finding("R", "problem", "is not installed, or not on the PATH", _INSTALL_R)
    version, failure = _run(
        rscript, "--vanilla", "--default-packages=base", "-e", "cat(format(getRversion()))"
    )
    if failure:
        return Finding("R", "problem", f"at {rscript} {failure}", "Install R again.")
    return Finding("R", "ok", f"{version.strip()} at {rscript}")


def rpy2_version() -> str:
    try:
        return importlib.metadata.version("rpy2")
    except importlib.metadata.PackageNotFoundError:
        return "of unknown version"


def check_rpy2(r: Finding) -> Finding:
    if importlib.util.find_spec("rpy2") is None:
        remedy = 'Once R is installed, in a clone of pyfcstops, run: pip install ".[r]"'
        return Finding("rpy2", "problem", "is not installed", remedy)
    version = rpy2_version()
    if r.status != "ok":
        return Finding("rpy2", "unknown", f"{version} is installed, but cannot be tried without R")
    _, failure = _run(sys.executable, "-c", _START_R, PYTHONPATH=os.pathsep.join(map(str, sys.path)))
    if failure is None:
        return Finding("rpy2", "ok", version)
    if "R_getVar" in failure:
        remedy = 'This rpy2 needs a newer R. Upgrade R, or run: pip install "rpy2==3.5.17"'
    else:
        remedy = (
            "Build it for this R: pip install --force-reinstall --no-cache-dir --no-binary rpy2 rpy2. "
            'With an R as old as 4.2, ask for "rpy2==3.5.17".'
        )
    return Finding("rpy2", "problem", f"{version} is installed, but its import {failure}", remedy)


def _check_packages(r: Finding) -> list[Finding]:
    names = ("forecast", *_MLR3)
    if r.status != "ok":
        return [Finding(name, "unknown", "cannot be looked for without R") for name in names]
    printed, failure = _run(_rscript(), "-e", _LIST_PACKAGES, *names)
    lines = [[*line.split(" ", 3), ""] for line in printed.splitlines() if line.startswith("package ")]
    found = {words[1]: (words[2], words[3]) for words in lines}
    findings = []
    for name in names:
        state, text = found.get(name, ("broken", f"R {failure or 'does not list it'}"))
        detail = "is not installed" if state == "absent" else f"does not load: {text}"
        if state == "version":
            findings.append(Finding(name, "ok", text))
        elif name == "forecast":
            findings.append(Finding(name, "problem", detail, INSTALL_FORECAST))
        else:
            needs_remedy = name == "mlr3forecast" or found.get("mlr3forecast", ("",))[0] == "version"
            findings.append(Finding(name, "optional", detail, INSTALL_MLR3 if needs_remedy else ""))
    return findings
