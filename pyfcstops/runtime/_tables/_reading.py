"""Text files, as base R reads them."""

from __future__ import annotations

import gzip
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import BY_PYTHON_NAME, builtin, call
from pyfcstops.runtime._tables._common import make_names, table
from pyfcstops.runtime._tables._frames import with_rows_named
from pyfcstops.runtime._values import NA, Vector, coerced, gaps_of, text, texts

_WHOLE = re.compile(r"\s*[+-]?\d+", re.A)


def local_path(file: Any) -> Path:
    if re.match(r"[A-Za-z][\w+.-]+://", name := text(file)):
        raise Unsupported(f"{name} is a URL, which is never fetched. Download it, and give its path.")
    if name in ("", "clipboard", "stdin"):
        raise Unsupported("The console and the clipboard cannot stand for a file. Give a path.")
    return Path(name).expanduser()


def existing(file: Any) -> Path:
    if not (path := local_path(file)).is_file():
        raise RError(f"cannot open file '{text(file)}': No such file")
    return path


def content(file: Any, literal: Any = None, encoding: str = "") -> str:
    """Of the file, or else the `literal` lines."""
    if literal is not None:
        return "".join(f"{line}\n" for line in texts(literal))
    if file is None:
        raise RError('argument "file" is missing, with no default')
    try:
        raw = existing(file).read_bytes()
        raw = gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
        words = raw.decode("utf-8" if encoding.upper() in ("", "UNKNOWN", "UTF-8-BOM") else encoding)
    except OSError as error:
        raise RError(f"cannot open file '{text(file)}': {error}") from error
    except UnicodeDecodeError as error:
        raise Unsupported(f"{text(file)} is not in UTF-8. Convert it, or give `fileEncoding`.") from error
    return re.sub(r"\r\n?", "\n", words.removeprefix("\ufeff"))


def records(
    source: str, sep: str, quote: str = '"', comment: str = "", skip: int = 0, strip: bool = False
) -> list[list[str]]:
    """The fields of each line; none for a blank one. An empty `sep` stands for any white space."""
    source = "".join(source.split("\n", skip)[skip:]) if skip > 0 else source
    source += "\n" * (not source.endswith("\n") and bool(source))
    quoted = "|".join(f"{q}(?:[^{q}]|{q}{q})*+{q}" for q in map(re.escape, quote)) or "(?!)"
    marks, end = re.escape(quote), f"(?:{re.escape(comment)}.*)?\n" if comment else "\n"
    stops = re.escape((sep or " \t") + comment) + "\n"
    if sep:
        field = re.compile(f"((?:[^{stops}{marks}]++|{quoted})*+)(?:{re.escape(sep)}|({end}))")
    else:
        field = re.compile(f"[ \t]*+({quoted}|[^{stops}{marks}][^{stops}]*+|)[ \t]*+({end})?")
    inner, lines, line, at = re.compile(quoted), [], list[str](), 0
    while at < len(source):
        if not (found := field.match(source, at)) or found.end() == at:
            raise Unsupported(f"A quote on line {source.count(chr(10), 0, at) + skip + 1} is never closed.")
        word, at = found[1].strip(" \t") if strip else found[1], found.end()
        if word or line or not found[2]:
            unquotes = sep or word[:1] in quote
            line.append(
                inner.sub(lambda m: m[0][1:-1].replace(m[0][0] * 2, m[0][0]), word) if unquotes else word
            )
        if found[2]:
            lines.append(line)
            line = []
    return lines


def as_numbers(words: Sequence[str | None], dec: str = ".") -> Vector | None:
    """None unless every word is a number or missing."""
    if any(word and re.fullmatch(r"[-+\d. ]+[dD][-+\d]+", word) for word in words):  # as.numeric reads these
        return None
    swapped = words if dec == "." else [w and w.translate({ord(dec): ".", ord("."): "?"}) for w in words]
    values = coerced(Vector("character", swapped), "double")
    gaps = (words[i] for i in np.flatnonzero(np.isnan(values.data)).tolist())
    if any(word is not None and word.strip().lstrip("+-") not in ("NaN", "nan") for word in gaps):
        return None
    is_whole = all(w is None or _WHOLE.fullmatch(w) for w in words) and not (abs(values.data) >= 2**31).any()
    return coerced(values, "integer") if is_whole else values


def as_flags(words: Sequence[str | None]) -> Vector | None:
    values = coerced(Vector("character", words), "logical")
    return values if gaps_of(values).sum() == words.count(None) else None


def converted(words: Sequence[str | None], dec: str = ".") -> Vector:
    """R's ``type.convert``. A blank field is missing, except among texts."""
    filled = [word if word and word.strip() else None for word in words]
    values = as_flags(filled) if {*filled} <= {"T", "F", "TRUE", "FALSE", None} else as_numbers(filled, dec)
    return Vector("character", words) if values is None else values


def as_class(words: Sequence[str | None], wanted: str | None, dec: str = ".") -> Vector:
    if wanted in ("character", "factor"):
        return (
            Vector("character", words)
            if wanted == "character"
            else call("factor", as_class(words, "character"))
        )
    if wanted in ("Date", "POSIXct"):
        return call(f"as_{wanted}", Vector("character", [word or None for word in words]))
    flags = as_flags([word or None for word in words]) if wanted == "logical" else None
    values = converted(words, dec) if flags is None else flags
    if wanted is None:
        return values
    kinds = {"numeric": "double", "double": "double", "integer": "integer", "logical": "logical"}
    if wanted not in kinds:
        raise Unsupported(f"A column cannot be read as {wanted!r}.")
    kind: Any = kinds[wanted]
    if values.kind not in (kind, "integer" if kind == "double" else kind) and not gaps_of(values).all():
        raise RError(f"a column that should be {wanted} has other values")
    return coerced(values, kind)


def classes_for(names: Sequence[str], given: Vector) -> list[str | None]:
    wanted = texts(given) or [None]
    if given.names:
        return [dict(zip(given.names, wanted, strict=True)).get(name) for name in names]
    return [wanted[i % len(wanted)] for i in range(len(names))]


@builtin("read.table", "utils")
def read_table(
    file: Any = None,
    header: Any = None,
    sep: Any = "",
    quote: Any = "\"'",
    dec: Any = ".",
    row_names: Any = None,
    col_names: Any = None,
    as_is: Any = None,
    na_strings: Any = "NA",
    colClasses: Any = NA,
    nrows: Any = -1,
    skip: Any = 0,
    check_names: Any = True,
    fill: Any = False,
    strip_white: Any = False,
    comment_char: Any = "#",
    stringsAsFactors: Any = False,
    fileEncoding: Any = "",
    encoding: Any = "unknown",
    text: Any = None,
) -> Vector:
    separator, quotes, point, comment = ("".join(x.data) for x in (sep, quote, dec, comment_char))
    source = content(file, text, fileEncoding.data[0] or encoding.data[0])
    lines = records(source, separator, quotes, comment, int(skip), bool(strip_white))
    lines = [line for line in lines if line not in ([], [""])]
    if not lines:
        raise RError("no lines available in input")
    limit = int(nrows) if float(nrows) > 0 else len(lines)
    width = max(map(len, lines[: min(5, limit + 1)]))
    has_labels = len(lines[0]) == width - 1 and (header is None or bool(header))
    if has_labels or header:
        names, lines = [name.strip(" \t") for name in lines[0]], lines[1:]
    else:
        names = [f"V{i + 1}" for i in range(width)]
    names = ["row.names"] * has_labels + (names if col_names is None else list(map(str, texts(col_names))))
    if len(names) < width:
        raise RError("more columns than column names")
    names, lines = make_names(names) if check_names else names, lines[:limit]
    if not fill and (odd := [i for i, line in enumerate(lines, 1) if len(line) != len(names)]):
        raise RError(f"line {odd[0]} did not have {len(names)} elements")
    if any(line[len(names) :] not in ([], [""]) for line in lines):
        raise Unsupported("A line has more fields than the first five, which R would wrap into a new row.")
    missing, pairs = {*texts(na_strings)}, []
    for i, (name, wanted) in enumerate(zip(names, classes_for(names, colClasses), strict=True)):
        words = [None if (word := line[i] if i < len(line) else "") in missing else word for line in lines]
        if wanted != "NULL":
            column = as_class(words, "character" if has_labels and not i else wanted, point)
            is_factor = stringsAsFactors if as_is is None else not as_is
            pairs.append(
                (
                    name,
                    call("factor", column)
                    if is_factor and not wanted and column.kind == "character"
                    else column,
                )
            )
    return with_rows_named(
        table(pairs), Vector("integer", [1]) if has_labels and row_names is None else row_names
    )


def _with_defaults(name: str, sep: str, dec: str) -> None:
    builtin(name, "utils")(read_table)
    defaults = {"header": True, "sep": sep, "quote": '"', "dec": dec, "fill": True, "comment_char": ""}
    BY_PYTHON_NAME[name.replace(".", "_")].formals |= defaults


for _variant in (
    ("read.csv", ",", "."),
    ("read.csv2", ";", ","),
    ("read.delim", "\t", "."),
    ("read.delim2", "\t", ","),
):
    _with_defaults(*_variant)


@builtin("scan")
def scan(
    file: Any = None,
    what: Any = 0,
    n: Any = -1,
    sep: Any = "",
    dec: Any = ".",
    skip: Any = 0,
    nlines: Any = 0,
    na_strings: Any = "NA",
    quiet: Any = False,
    comment_char: Any = "",
    text: Any = None,
) -> Vector:
    if what.kind == "list" or (file is None and text is None):
        raise Unsupported("scan() reads one vector, from a file or from `text`.")
    quote = "\"'" if what.kind == "character" and sep.data[0] != "\n" else ""
    lines = records(
        content(file, text),
        sep.data[0].strip("\n") or (sep.data[0] and "\0"),
        quote,
        comment_char.data[0],
        int(skip),
    )
    missing = texts(na_strings)
    words = [None if w in missing else w for line in lines[: max(int(nlines), 0) or None] for w in line]
    return as_class(words[: max(int(n), 0) or None], what.kind, dec.data[0])


@builtin("readLines")
def read_lines(con: Vector, n: Any = -1, warn: Any = True, encoding: Any = "unknown") -> Vector:
    source = content(con, encoding=text(encoding))
    lines = source.removesuffix("\n").split("\n") if source else []
    return Vector("character", lines if int(n) < 0 else lines[: int(n)])
