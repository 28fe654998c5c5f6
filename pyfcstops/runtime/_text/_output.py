"""Writing text to the screen or to a file."""

from __future__ import annotations

import os
import sys
from typing import Any

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, builtin
from pyfcstops.runtime._text._layout import number_cells
from pyfcstops.runtime._text._writing import spelled
from pyfcstops.runtime._values import (
    Vector,
    classes_of,
    text,
)


def _write(words: str, file: Vector, append: bool = False) -> None:
    if file.kind != "character":
        raise Unsupported("Text can be written to the screen or to a file's name, not to a connection.")
    if not text(file):
        sys.stdout.write(words)
        return
    try:
        with open(os.path.expanduser(text(file)), "a" if append else "w", encoding="utf-8") as stream:
            stream.write(words)
    except OSError as error:
        raise RError(f"cannot open the file {text(file)!r}: {error.strerror}") from error


def _atoms(x: Any) -> list[str]:
    """``cat`` sees no classes, and formats each number on its own."""
    if not isinstance(x, Vector):
        raise Unsupported(f"cat() of a {classes_of(x)[0]} has no equivalent.")
    if x.kind == "list":
        if any(not isinstance(item, Vector) or item.kind == "list" or len(item) != 1 for item in x.data):
            raise RError("an argument of type 'list' cannot be handled by 'cat'")
        return [word for item in x.data for word in _atoms(item)]
    if x.kind == "double":
        return [number_cells(x.data[i : i + 1])[0] for i in range(len(x))]
    return spelled(Vector(x.kind, x.data))


@builtin("cat", visible=False, writes=True)
def cat(dots: Dots, file: Any = "", sep: Any = " ", fill: Any = False, append: Any = False) -> None:
    if any(name == "labels" for name, _ in dots):
        raise Unsupported("the argument `labels` of cat() has no equivalent.")
    words, seps = [word for _, value in dots for word in _atoms(value)], spelled(sep)
    line = "".join(seps[(i - 1) % len(seps)] * (i > 0) + word for i, word in enumerate(words))
    _write(line + "\n" * (bool(fill) or "\n" in seps), file, bool(append))


@builtin("writeLines", visible=False, writes=True)
def write_lines(text: Vector, con: Any = "", sep: Any = "\n") -> None:
    if text.kind != "character":
        raise RError("can only write character objects")
    _write("".join(word + spelled(sep)[0] for word in spelled(text)), con)


@builtin("message", visible=False)
def message(dots: Dots, appendLF: Any = True) -> None:
    sys.stderr.write("".join(word for _, value in dots for word in spelled(value)) + "\n" * bool(appendLF))


builtin("flush.console", "utils", visible=False)(lambda: sys.stdout.flush())
