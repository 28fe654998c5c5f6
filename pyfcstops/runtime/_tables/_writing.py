"""Writing tables, and the folders that hold them."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyfcstops.errors import _warn
from pyfcstops.runtime._errors import RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, Named, builtin
from pyfcstops.runtime._tables._common import DATA_TABLE, is_frame, pairs_of
from pyfcstops.runtime._tables._frames import as_data_frame, data_frame
from pyfcstops.runtime._tables._reading import local_path
from pyfcstops.runtime._values import NULL, Vector, as_r, collation_key, plain_column, text, texts


def _write(file: Vector, lines: Iterable[Sequence[str]], sep: Vector, append: Any) -> None:
    words = "".join(text(sep).join(line) + "\n" for line in lines)
    if not text(file):
        sys.stdout.write(words)
        return
    try:
        with local_path(file).open("a" if append else "w", encoding="utf-8", newline="") as stream:
            stream.write(words)
    except OSError as error:
        raise RError(f"cannot open file '{text(file)}': {error.strerror}") from error


def _cells(column: Vector, quoted: Callable[[str], str], na: Vector, dec: str = ".") -> list[str]:
    if column.kind == "list" or (column.dim or ())[1:] not in ((), (1,)):
        raise Unsupported("A column that is a list or a matrix cannot be written.")
    is_text = column.kind == "character" or column.inherits("factor")
    words = texts(column if is_text or not column.inherits("ts") else Vector(column.kind, column.data))
    return [
        text(na)
        if word is None or (word == "NaN" and not is_text)
        else quoted(word)
        if is_text
        else word.replace(".", dec)
        for word in words
    ]


@builtin("write.table", "utils", visible=False, writes=True)
def write_table(
    x: Any,
    file: Any = "",
    append: Any = False,
    quote: Any = True,
    sep: Any = " ",
    na: Any = "NA",
    dec: Any = ".",
    row_names: Any = True,
    col_names: Any = True,
    qmethod: Any = "escape",
) -> None:
    if quote.kind != "logical":
        raise Unsupported("`quote` must be TRUE or FALSE.")
    frame = as_data_frame(x) if is_frame(x) or (len(x.dim or ()) == 2 and not x.inherits("table")) else None
    if frame is None:
        is_grid = len(x.dim or ()) == 2
        frame = (
            as_data_frame(x.with_attrs({"class": None}))
            if is_grid
            else data_frame([Named(None, x)], deparsed=["x"])
        )
    inner = '""' if "double".startswith(text(qmethod)) else '\\"'

    def quoted(word: Any) -> str:
        return '"' + str(word).replace('"', inner) + '"' if quote else str(word)

    columns = [_cells(column, quoted, na, text(dec)) for column in frame.data]
    names = texts(col_names) if col_names.kind == "character" else list(frame.names or ())
    if row_names.kind == "character" or row_names:
        own = x.attrs.get("dimnames", [None])[0] if len(x.dim or ()) == 2 else None
        labels = row_names.data if row_names.kind == "character" else own or frame.attrs["row.names"]
        columns.insert(0, [*map(quoted, labels)])
    has_corner = texts(col_names) == [None]
    header = [[*map(quoted, [""] * has_corner + names)]] * (texts(col_names) != ["FALSE"])
    _write(file, [*header, *zip(*columns, strict=True)], sep, append)


def _write_csv(sep: str, dec: str) -> Any:
    def write(x: Any, file: Any = "", quote: Any = True, na: Any = "NA", row_names: Any = True) -> None:
        header = Vector("logical", [np.nan if row_names.kind == "character" or row_names else 1])
        write_table(x, file, False, quote, as_r(sep), na, as_r(dec), row_names, header, as_r("double"))

    return write


builtin("write.csv", "utils", visible=False, writes=True)(_write_csv(",", "."))
builtin("write.csv2", "utils", visible=False, writes=True)(_write_csv(";", ","))


def _write_sparing(
    x: Vector, file: Vector, sep: Vector, na: Vector, append: Any, header: Any, is_exact: bool
) -> None:
    """With quotes only where they are needed, and times as in ISO 8601."""

    def quoted(word: str) -> str:
        needs = word == text(na) or any(letter in word for letter in f'"\n\r{text(sep)}')
        return '"' + word.replace('"', '""') + '"' if needs else word

    columns = []
    for _, column in pairs_of(x):
        cells = _cells(column, quoted, na)
        if column.inherits("POSIXct"):
            moments = plain_column(column.with_attrs(tzone="UTC")).strftime("%Y-%m-%dT%H:%M:%SZ")
            cells = [word if isinstance(word, str) else text(na) for word in moments]
        elif is_exact and column.kind == "double" and not column.inherits("Date"):
            cells = [
                repr(v).removesuffix(".0") if np.isfinite(v) else w
                for v, w in zip(column.data.tolist(), cells, strict=True)
            ]
        columns.append(cells)
    names = [[*map(quoted, x.names or ())]] * bool(not append if header is None else header)
    _write(file, [*names, *zip(*columns, strict=True)], sep, append)


@builtin("write_csv", "readr", visible=False, writes=True)
def write_csv(x: Vector, file: Vector, na: Any = "NA", append: Any = False, col_names: Any = None) -> Vector:
    _write_sparing(x, file, as_r(","), na, append, col_names, is_exact=True)
    return x


@builtin("fwrite", DATA_TABLE, visible=False, writes=True)
def fwrite(
    x: Vector, file: Any = "", append: Any = False, sep: Any = ",", na: Any = "", col_names: Any = None
) -> None:
    _write_sparing(x, file, sep, na, append, col_names, is_exact=False)


@builtin("file.exists")
def file_exists(dots: Dots) -> Vector:
    return Vector(
        "logical", [os.path.exists(os.path.expanduser(word or "")) for _, x in dots for word in texts(x)]
    )


builtin("dir.exists")(
    lambda paths: Vector("logical", [os.path.isdir(os.path.expanduser(w)) for w in paths.data])
)
builtin("getwd")(lambda: Path.cwd().as_posix())


@builtin("setwd", visible=False)
def setwd(dir: Vector) -> str:
    if not (path := local_path(dir)).is_dir():
        raise RError(f"cannot change working directory to '{text(dir)}'")
    before = Path.cwd().as_posix()
    os.chdir(path)
    return before


@builtin("dir.create", visible=False, writes=True)
def dir_create(path: Vector, showWarnings: Any = True, recursive: Any = False) -> bool:
    try:
        local_path(path).mkdir(parents=bool(recursive))
    except OSError as error:
        if showWarnings:
            _warn(f"{where()}cannot create '{text(path)}': {error.strerror}")
        return False
    return True


@builtin("list.files")
def list_files(
    path: Any = ".",
    pattern: Any = NULL,
    full_names: Any = False,
    recursive: Any = False,
    ignore_case: Any = False,
) -> Vector:
    wanted, folder = text(pattern).removeprefix("*") if len(pattern) else "", local_path(path)
    if "[:" in wanted:
        raise Unsupported("Classes such as [:digit:] cannot select files.")
    found = [
        each.relative_to(folder)
        for each in folder.glob("**/*" if recursive else "*")
        if not recursive or each.is_file()
    ]
    names = [
        f"{os.path.expanduser(text(path))}/" * bool(full_names) + each.as_posix()
        for each in found
        if not any(part.startswith(".") for part in each.parts)
        and re.search(wanted, each.name, re.I if ignore_case else 0)
    ]
    return Vector("character", sorted(names, key=collation_key))
