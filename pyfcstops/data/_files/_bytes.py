"""A file's bytes: opened, unpacked within the size limit, and decoded."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pyfcstops.errors import InputError, _listing, _warn

MAX_UNPACKED_BYTES = 2 * 1024**3

_CHUNK = 8 * 1024**2
_KEPT_CHUNKS = 32
_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def check_size(size: float, source: str) -> None:
    """Refuse a file that takes `size` bytes once unpacked, if that is past the limit."""
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1024**2:,.0f} MiB. "
            "Split it, or load it yourself and pass the data frame to as_task_fcst."
        )


def damaged(source: str, kind: str, error: BaseException) -> InputError:
    """The error for a file that a decoder gave up on."""
    cause = str(error)[:200] or type(error).__name__
    return InputError(f"{source} is cut short, damaged or not {kind} ({cause}). Save or download it again.")


def foreign(source: str) -> InputError:
    """The error for a file in none of our formats."""
    return InputError(
        f"{source} is not a table in a known format. Save it as CSV, .xlsx, Parquet, .tsf, .rds or .RData."
    )


def load(path: Path, source: str) -> bytes:
    """The content of a file, out of its gzip, bzip2, xz or one-file zip wrapping."""
    try:
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"The file {source} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = "it is a folder" if path.is_dir() else getattr(error, "strerror", error)
        raise InputError(f"Cannot read {source}: {cause}. Name a file that you may read.") from error
    try:
        for magic, opener in _STREAMS.items():
            if data.startswith(magic):
                data = _inflate(data, opener, source)
                break
        if data.startswith(b"PK\x03\x04"):
            data = _unzip(data, source)
    except InputError:
        raise
    except _DAMAGE as error:
        raise damaged(source, "a complete archive or workbook", error) from error
    if not data or data.isspace():
        raise InputError(f"{source} is empty. Export it again.")
    return data


def _inflate(packed: bytes, opener: Callable[[io.BytesIO], Any], source: str) -> bytes:
    """Unpack a stream; a large one is measured first, so that a refusal takes little memory."""
    chunks, size = [], 0
    with opener(io.BytesIO(packed)) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            check_size(size, source)
            if size <= _KEPT_CHUNKS * _CHUNK:
                chunks.append(chunk)
        stream.seek(sum(map(len, chunks)))
        return b"".join([*chunks, stream.read()])


def _unzip(data: bytes, source: str) -> bytes:
    """The only file of an archive; a workbook stays as it is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), source)
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        if "[Content_Types].xml" in names:
            return data
        if "mimetype" in names:
            raise foreign(source)
        if len(names) != 1:
            raise InputError(f"{source} holds {_listing(names) or 'nothing'}. Unpack the file that you want.")
        with archive.open(names[0]) as member:
            content = member.read(archive.getinfo(names[0]).file_size)
    if content.startswith(b"PK\x03\x04"):
        raise InputError(f"{source} holds the workbook or archive {names[0]!r}. Unpack it first.")
    return content


def check_encoding(encoding: str) -> None:
    """Refuse a name that is no text encoding."""
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(f'Unknown encoding {encoding!r}. Use a name such as "utf-8" or "cp1252".') from None


def to_utf8(data: bytes, encoding: str | None, source: str) -> bytes:
    """Text as UTF-8, with no byte-order mark and with newlines as line ends."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or marked or _unmarked_utf16(data[:400])
    if encoding is None and (zero := data.find(b"\0")) >= 0:
        if re.search(rb"[\1-\x08\x0e-\x1a]|\0\0", data[:100]):
            raise foreign(source)
        line = data.count(b"\n", 0, zero) + 1
        raise InputError(
            f"Line {line} of {source} has a zero byte, so it is damaged or not text. Export it again."
        )
    if encoding is not None or not data.isascii():
        data = _decode(data, encoding, source).removeprefix("\ufeff").encode(errors="backslashreplace")
    if encoding is not None and b"\0" in data:
        raise InputError(f"{source} is not text in {encoding}. Pass the right encoding, or save it as UTF-8.")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 3 or min(even, odd) > len(start) / 50:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _decode(data: bytes, encoding: str | None, source: str) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    if encoding is None and data.decode(errors="ignore").isascii():  # no part of it is UTF-8
        text = data.decode("cp1252", errors="replace")
        if "\ufffd" not in text:
            example = text.split("\n", line)[line - 1].strip()[:60]
            _warn(
                f"{source} is not UTF-8 and was read as Windows-1252, making line {line} {example!r}. "
                'Pass encoding="cp1252" if that is right, or else the name of its encoding.'
            )
            return text
    raise InputError(
        f"Line {line} of {source} is not text in {encoding or 'UTF-8'}. "
        'Pass its encoding, as in encoding="cp1250" or "shift_jis", or save it as UTF-8.'
    )
