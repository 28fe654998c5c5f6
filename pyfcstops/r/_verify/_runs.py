"""Running a script in R and its translation in Python, and noting the variables after each statement."""

from __future__ import annotations

import ast
import bisect
import contextlib
import io
import re
import shutil
import subprocess
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pyfcstops import PredictionFcst, runtime
from pyfcstops.errors import InputError, PyfcstopsWarning
from pyfcstops.runtime._errors import r_line
from pyfcstops.runtime._search_path import ATTACHED
from pyfcstops.runtime._values import OPTIONS, Vector, as_r, r_list, texts

#: A variable's parts by their path, such as ``$mean``: numbers, texts, or None for what cannot be compared.
Leaves = dict[str, np.ndarray | list[str] | None]
RECORDER = Path(__file__).with_name("record.R")
PARTIAL = " (some fields)"  #: ends the path of a model or the like, of which R has more


@dataclass
class Run:
    changes: dict[int, dict[str, Leaves]] = field(
        default_factory=dict
    )  #: by the line where a statement starts
    failure: tuple[int, str] | None = None
    warnings: list[str] = field(default_factory=list)


def record(arguments: Sequence[Path], folder: Path) -> str:
    """Run record.R, for what it writes to standard error."""
    if not (rscript := shutil.which("Rscript")):
        raise InputError(
            "Verifying needs R, and Rscript is not on the PATH. `pyfcstops doctor` says how to get it."
        )
    command = [rscript, *map(str, (RECORDER, *arguments))]
    done = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    return done.stderr.decode(errors="replace")


def in_r(source: str, variables: Sequence[str], folder: Path, scratch: Path) -> Run:
    script, output, names = (scratch / name for name in ("script.R", "record.txt", "variables.txt"))
    script.write_text(source, encoding="utf-8")
    names.write_text("".join(f"{name}\n" for name in variables), encoding="utf-8")
    messages = record([script, output, names], folder)
    rows = output.read_text(encoding="utf-8").split("\n")[:-1] if output.exists() else []
    run, line, leaves = Run(), 1, Leaves()
    for word, *rest in (row.split("\t") for row in rows):
        if word == "line":
            run.changes.setdefault(line := int(rest[0]), {})
        elif word == "variable":
            leaves = run.changes[line][rest[0]] = {}
        elif word == "error":
            run.failure = line, rest[0]
        elif word == "numbers":
            leaves[rest[0]] = np.array([x.replace("NA", "nan") for x in rest[1:]], float)
        elif word != "end":
            leaves[rest[0]] = rest[1:] if word == "texts" else None
    if rows[-1:] != ["end"]:
        run.failure = line, " ".join(messages.split())[-300:] or "it ended early"
    return run


def _clean(word: str | None) -> str:
    return "NA" if word is None else re.sub(r"[\x00-\x1f\x7f]", " ", word)


def leaves_of(value: Any, path: str = "") -> Leaves:
    """As record.R has them."""
    x = r_list({"response": value.response}) if isinstance(value, PredictionFcst) else as_r(value)
    if not isinstance(x, Vector):
        return {path: None}
    found: Leaves = {path + PARTIAL: None} if ".absent" in x.attrs else {}
    if x.kind == "list":
        names = [_clean(name) for name in x.names or [""] * len(x)]
        for i, (name, item) in enumerate(zip(names, x.data, strict=True)):
            found |= leaves_of(
                item, path + (f"${name}" if name and names.index(name) == i else f"[[{i + 1}]]")
            )
        return found
    if "tsp" in x.attrs:
        found[f"{path} (its times)"] = np.array(x.attrs["tsp"])
    if x.dim and len(x.dim) == 2 and min(x.dim) > 1:
        found[f"{path} (its dimensions)"] = np.array(x.dim, float)
    is_text = x.kind == "character" or x.inherits("factor")
    return found | {path: list(map(_clean, texts(x))) if is_text else x.data.astype(float)}


def in_python(
    code: str, table: str, starts: Sequence[int], variables: Mapping[str, str], folder: Path
) -> Run:
    """`starts` are the lines of R's statements, and `variables` has the Python name of each of R's."""
    run, options = Run(), dict(OPTIONS)
    scope: dict[str, Any] = {"__name__": "ported"}
    before: dict[str, Any] = {}
    runtime.set_seed(1)
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        for statement in ast.parse(code).body:
            origin = r_line(table, statement.lineno)
            line = starts[max(bisect.bisect_right(starts, origin or 0) - 1, 0)] if starts else 1
            try:
                exec(compile(ast.Module([statement], []), "<ported>", "exec"), scope)
            except Exception as error:  # whatever it is, it is where the two runs part
                run.failure = line, f"{type(error).__name__}: {error}"
                break
            for name, word in variables.items():
                if word not in scope:
                    continue
                value = scope[word]
                if origin is None:  # an imported data set, which in R is no variable yet
                    before[name] = value
                is_new = name not in before or before[name] is not value
                if is_new or (isinstance(value, Vector) and value.inherits("data.table")):
                    run.changes.setdefault(line, {})[name] = leaves_of(value)
                before[name] = value
    OPTIONS.update(options)
    ATTACHED.clear()
    run.warnings = list(dict.fromkeys(str(w.message) for w in caught or () if w.category is PyfcstopsWarning))
    return run
