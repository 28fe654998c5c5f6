"""Whether a script and its translation leave the same variables."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pyfcstops.errors import InputError, _listing
from pyfcstops.r._port import translated
from pyfcstops.r._port._parse import parse
from pyfcstops.r._port._variables import Variables
from pyfcstops.r._verify._folders import folder_for
from pyfcstops.r._verify._runs import PARTIAL, Leaves, Run, in_python, in_r
from pyfcstops.runtime.datasets import PACKAGES

#: R's own can change by a third when the data change by one part in 1e13.
_UNSTABLE = "$var.coef"


@dataclass
class Verification:
    """`line` is that of the first statement after which the runs differ, or at which one stops."""

    tolerance: float
    line: int | None = None
    reason: str = ""
    stopped: str = ""  #: "R" or "Python"
    agreeing: set[str] = field(default_factory=set)
    differing: set[str] = field(default_factory=set)
    unchecked: set[str] = field(default_factory=set)
    warnings: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return self.line is None

    def __str__(self) -> str:
        lines = [f"Warning: {warning}" for warning in self.warnings]
        if self.unchecked:
            lines.append(
                f"Not compared, being functions, plots or other objects: {_listing(sorted(self.unchecked), 20)}."
            )
        if self.differing:
            lines.append(f"These differ: {_listing(sorted(self.differing), 20)}.")
        if not self.ok:
            return "\n".join([*lines, f"MISMATCH, first at line {self.line}: {self.reason}"])
        if not self.agreeing:
            return "\n".join([*lines, "Both ran to the end, but the script leaves no variable to compare."])
        return "\n".join(
            [*lines, f"OK: {len(self.agreeing)} variable(s) agree with R's to {self.tolerance:g}."]
        )


def _differences(ours: Leaves, theirs: Leaves, tolerance: float) -> Iterator[str]:
    """Of a model, only the numbers that both sides have are compared."""
    partial = tuple(path.removesuffix(PARTIAL) for path in ours if path.endswith(PARTIAL))
    opaque = tuple(
        path for side in (ours, theirs) for path, x in side.items() if x is None and PARTIAL not in path
    )
    for path in {**ours, **theirs}:
        got, want = ours.get(path), theirs.get(path)
        is_optional = path.startswith(partial) and not (
            isinstance(got, np.ndarray) and isinstance(want, np.ndarray)
        )
        if is_optional or path.startswith(opaque) or path.endswith(_UNSTABLE):
            continue
        if got is None or want is None:
            yield f"{path} is there only in {'R' if got is None else 'Python'}"
        elif len(got) != len(want):
            yield f"{path} has {len(got)} value(s) in Python and {len(want)} in R"
        elif isinstance(got, list) or isinstance(want, list):
            for i in [i for i, pair in enumerate(zip(got, want, strict=True)) if pair[0] != pair[1]][:1]:
                yield f"{path}[{i + 1}] is {got[i]!r} in Python and {want[i]!r} in R"
        else:
            sizes = np.abs(np.where(np.isfinite(want), want, 0))
            is_exact = (want % 1 == 0).all() or path.endswith(")")  # counts, dates and times
            room = (1e-9 if is_exact else tolerance) * np.maximum(
                sizes, np.median(sizes) if len(want) else 0
            ) + 1e-10
            is_same = (np.abs(got - want) <= room) | (got == want) | (np.isnan(got) & np.isnan(want))
            for i in np.flatnonzero(~is_same)[:1]:
                yield f"{path}[{i + 1}] is {got[i]:.10g} in Python and {want[i]:.10g} in R"


def _compared(ours: Run, theirs: Run, tolerance: float) -> Verification:
    report = Verification(tolerance, warnings=ours.warnings)
    stops = [(*run.failure, side) for side, run in (("R", theirs), ("Python", ours)) if run.failure]
    last, message, side = min(stops, key=lambda stop: stop[0], default=(None, "", ""))
    in_python: dict[str, Leaves] = {}
    in_r: dict[str, Leaves] = {}
    for line in sorted(
        line for line in ours.changes.keys() | theirs.changes.keys() if last is None or line < last
    ):
        in_python |= ours.changes.get(line, {})
        in_r |= theirs.changes.get(line, {})
        for name in {**theirs.changes.get(line, {}), **ours.changes.get(line, {})}:
            got, want = in_python.get(name), in_r.get(name)
            if got is None and name in PACKAGES:  # R's data() has made a variable of it
                continue
            if any(each is not None and each.get("", 0) is None for each in (got, want)):
                report.unchecked.add(name)
                continue
            with np.errstate(all="ignore"):
                found = (
                    " exists on one side only"
                    if got is None or want is None
                    else next(_differences(got, want, tolerance), "")
                )
            (report.differing if found else report.agreeing).add(name)
            if found and report.ok:
                report.line, report.reason = line, f"{name}{found}."
    report.agreeing -= report.differing
    if last is not None and report.ok:
        report.line, report.reason, report.stopped = last, f"{side} stops: {message}", side
    return report


def verify(source: str, folder: Path, tolerance: float = 1e-3) -> Verification:
    """Run the script in R and its translation in Python, each from `folder` or a copy of it.

    A number may differ by `tolerance` times its size in R or, where that is smaller, its vector's median size.
    """
    if not 0 <= tolerance < 1:
        raise InputError(f"The tolerance must be at least 0 and below 1, not {tolerance}.")
    script = parse(source)
    (code, problems, notes), names, table = translated(script)
    if problems:
        raise InputError(f"Only a whole translation can be verified, but on {problems[0]}.")
    variables = {name: names.of(name) for name in sorted(Variables(script.body).globals)}
    starts = [script.line(statement.start) for statement in script.body.statements]
    skips = any("is left out" in note.message for note in notes)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        for_r, for_python = (folder_for(script, skips, folder, scratch / side) for side in ("r", "python"))
        theirs = in_r(script.source, list(variables), for_r, scratch)
        return _compared(in_python(code, table, starts, variables, for_python), theirs, tolerance)
