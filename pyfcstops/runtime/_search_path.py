"""What R finds beyond a script's variables: the columns of attached tables, and the data of other packages."""

from __future__ import annotations

import functools
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import BY_R_NAME, MISSING, Dots, builtin, call
from pyfcstops.runtime._values import NULL, Vector, text, texts

_EXPORT = """a = commandArgs(TRUE); e = new.env(); p = a[-(1:2)]
p = p[nzchar(vapply(p, function(x) system.file(package = x), ""))]
if (length(p)) suppressWarnings(data(list = a[2], package = p, envir = e))
if (exists(a[2], e, inherits = FALSE)) saveRDS(e[[a[2]]], a[1])"""
ATTACHED: list[Vector] = []  #: the latest first


@builtin("attach", visible=False)
def attach(what: Vector) -> None:
    if what.kind != "list" or what.names is None:
        raise RError("attach() needs a data frame or a named list")
    ATTACHED.insert(0, Vector("list", what.data, {"names": what.names}))


@builtin("detach", visible=False)
def detach(name: Vector) -> None:
    """Of the table that was attached last."""
    if not ATTACHED or not isinstance(name, Vector) or name.names != ATTACHED[0].names:
        raise Unsupported("detach() takes the table that was attached last.")
    del ATTACHED[0]


@functools.cache
def _installed_data(name: str, packages: tuple[str, ...]) -> Vector | None:
    """Only an installed R knows where its packages are, so it is asked for a copy."""
    if not packages or not (rscript := shutil.which("Rscript")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "data.rds")
        subprocess.run([rscript, "-e", _EXPORT, file, name, *packages], capture_output=True, check=False)
        return call("readRDS", str(file)) if file.exists() else None


@builtin("installed.packages", "utils")
def installed_packages() -> Vector:
    """Those of which the runtime has functions. Only the column ``Package`` is there."""
    names = tuple(sorted({package for found in BY_R_NAME.values() for package in found}))
    return Vector("character", names, {"dim": (len(names), 1), "dimnames": (names, ("Package",))})


@builtin("first_defined")
def first_defined(dots: Dots) -> Any:
    return dots[0].value


@builtin("searched")
def searched(name: Vector, packages: Any = NULL, optional: Any = False) -> Any:
    """The attached column of this name, or else the data set of the first of these R packages that has one."""
    word, homes = text(name), tuple(map(str, texts(packages)))
    for table in ATTACHED:
        if word in (table.names or ()):
            return table.get(word)
    if (found := _installed_data(word, homes)) is not None:
        return Vector(found.kind, found.data, found.attrs)
    if optional:
        return MISSING
    hint = f" If it is a data set of {' or '.join(homes)}, install that in R, or read it from a file." * bool(
        homes
    )
    raise Unsupported(f"`{word}` is not defined.{hint}")
