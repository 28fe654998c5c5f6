"""The examples in the manual of the installed forecast package: ``python -m tests.runtime.forecast_examples``."""

import contextlib
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

from pyfcstops.r._port import translate
from pyfcstops.r._verify import _runs, verify

EXTRACT = (
    """for (page in tools::Rd_db("forecast")) tools::Rd2ex(page, paste0(tools:::.Rd_get_name(page), ".R"))"""
)
SERVE = """invisible(loadNamespace("forecast")); recorder = commandArgs(TRUE); jobs = file("stdin", "r")
while (length(job <- readLines(jobs, 4))) {
  parallel::mccollect(parallel::mcparallel(silent = TRUE, {
    setwd(job[1]); sys.source(recorder, list2env(list(commandArgs = local({ paths = job[-1]; function(...) paths }))))
  }))
  cat("\\n"); flush(stdout())
}"""


def examples():
    """By name, those that have code to run."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-e", EXTRACT], cwd=folder, check=True, capture_output=True)
        pages = {path.stem: path.read_text(encoding="utf-8") for path in sorted(Path(folder).glob("*.R"))}
    has_code = {
        name: any(x.strip() and x[0] != "#" for x in text.split("\n")) for name, text in pages.items()
    }
    return {name: f"library(forecast)\n{text}" for name, text in pages.items() if has_code[name]}


@contextlib.contextmanager
def forked_runs():
    """Each script runs in a fork of one R, which saves loading forecast again. Windows has no fork."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(["Rscript", "-e", SERVE, _runs.RECORDER], text=True, **pipes) as server:

        def record(arguments, folder):
            print(folder.resolve(), *arguments, sep="\n", file=server.stdin, flush=True)
            return server.stdout.readline()

        with mock.patch.object(_runs, "record", record if os.name == "posix" else _runs.record):
            yield


def verdict(source, folder):
    """A word, and the reason. "warned" is a mismatch after the runtime has said that its numbers are not R's."""
    if problems := translate(source).problems:
        return "refused", str(problems[0])
    report = verify(source, folder)
    if report.ok:
        return "right", ""
    is_refusal = report.stopped == "Python" and any(
        f"Python stops: {x}" in report.reason for x in ("Unsupported", "RError")
    )
    is_warned = any("not R's" in warning for warning in report.warnings)
    word = (
        "stops in R"
        if report.stopped == "R"
        else "refused"
        if is_refusal
        else "warned"
        if is_warned
        else "wrong"
    )
    return word, f"line {report.line}: {report.reason}"


if __name__ == "__main__":
    paths = [Path(name) for name in sys.argv[1:]]  # or any other scripts
    scripts = {path: (path.read_text(encoding="utf-8"), path.parent) for path in paths}
    counts = Counter()
    with forked_runs():
        for name, case in (scripts or {name: (text, Path()) for name, text in examples().items()}).items():
            word, reason = verdict(*case)
            counts[word] += 1
            print(f"{name}: {word} {reason}"[:300], flush=True)
    print(dict(counts))
