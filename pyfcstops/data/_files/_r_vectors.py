"""R's serialised objects: parsed by rdata, with their vectors as pandas columns."""

from __future__ import annotations

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._files._bytes import check_size
from pyfcstops.errors import InputError, _require

_LATIN1_FLAG, _UTF8_FLAG = 1 << 2, 1 << 3


@dataclass
class RValue:
    """One R object. `encoding` is that of text which R did not mark."""

    node: Any
    encoding: str

    def __post_init__(self) -> None:
        self.node = self.node.referenced_object or self.node

    @property
    def kind(self) -> str:
        return str(self.node.info.type.name)

    @cached_property
    def attributes(self) -> dict[str, RValue]:
        return RValue(self.node.attributes, self.encoding).pairs() if self.node.attributes else {}

    def pairs(self) -> dict[str, RValue]:
        """The entries of a pairlist, which is how R stores attributes and the objects of an .RData file."""
        found, node = {}, self.node
        while node.info.type.name == "LIST":
            symbol = RValue(node.tag, self.encoding).node
            found[str(self._text(symbol.value))] = RValue(node.value[0], self.encoding)
            node = node.value[1]
        return found

    def items(self) -> list[tuple[str, RValue]]:
        """The named elements of a list."""
        elements = [RValue(node, self.encoding) for node in self.node.value]
        return list(zip(self.labels("names"), elements, strict=True))

    def texts(self) -> list[str | None]:
        return [self._text(node) for node in self.node.value] if self.kind == "STR" else []

    def labels(self, attribute: str) -> list[str]:
        """A text attribute, such as the class; empty when absent."""
        texts = self.attributes[attribute].texts() if attribute in self.attributes else []
        return ["NA" if text is None else text for text in texts]

    def floats(self) -> np.ndarray:
        values = np.ma.filled(np.ma.asarray(self.node.value).astype(float), np.nan)
        return np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that makes numpy warn

    def _text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        marked = "cp1252" if node.info.gp & _LATIN1_FLAG else "utf-8" if node.info.gp & _UTF8_FLAG else None
        return str(node.value.decode(marked or self.encoding))


def parse_r(data: bytes, encoding: str | None, source: str) -> RValue:
    """The object in an unpacked .rds or .RData file. Nothing in it is run."""
    parser = _require("rdata.parser", "files", "Reading R's data files")
    size = len(data)

    def sequence(kind: str, dtype: type) -> Callable[[Any], tuple[Any, np.ndarray]]:
        def expand(state: Any) -> tuple[Any, np.ndarray]:
            """R stores 1:n as three numbers, however large n is."""
            nonlocal size
            length, start, step = state.value
            size += 8 * int(length)
            check_size(size, source)
            info = parser.RObjectInfo(parser.RObjectType[kind], False, False, False, 0, 0)
            return info, (start + step * np.arange(int(length))).astype(dtype)

        return expand

    def digits(state: Any) -> tuple[Any, list[Any]]:
        """R stores as.character() of numbers as the numbers."""
        numbers = RValue(state.value[0], "ascii").floats()
        check_size(size + 200 * len(numbers), source)
        char = parser.RObjectInfo(parser.RObjectType.CHAR, False, False, False, 0, 0)
        texts = [None if np.isnan(number) else b"%.15g" % number for number in numbers]
        info = parser.RObjectInfo(parser.RObjectType.STR, False, False, False, 0, 0)
        return info, [parser.RObject(char, text, None) for text in texts]

    constructors = {
        **parser.DEFAULT_ALTREP_MAP,
        b"compact_intseq": sequence("INT", np.int32),
        b"compact_realseq": sequence("REAL", np.float64),
        b"deferred_string": digits,
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="rdata")  # about the file's suffix
        parsed = parser.parse_data(data, altrep_constructor_dict=constructors)
    native = parsed.extra.encoding
    return RValue(parsed.object, encoding or (native if native not in (None, "ANSI_X3.4-1968") else "utf-8"))


def to_column(vector: RValue, label: str) -> pd.Series:
    """An atomic vector, factor or date vector; `label` names it in messages."""
    classes = set(vector.labels("class"))
    if vector.kind == "STR":
        return pd.Series(vector.texts())
    if vector.kind not in ("LGL", "INT", "REAL"):
        raise InputError(f"{label} is not a vector of numbers, text or dates. Drop it or convert it in R.")
    if "integer64" in classes:
        whole = vector.node.value.view(np.int64)
        return _with_missing(whole, whole == np.iinfo(np.int64).min, "Int64")
    values = vector.floats()
    missing = np.isnan(values)
    if "factor" in classes:
        codes = np.where(missing, 0, values).astype(int) - 1
        levels = pd.Index(vector.labels("levels"))
        return pd.Series(pd.Categorical.from_codes(codes, levels, ordered="ordered" in classes))
    if classes & {"Date", "yearmonth", "yearquarter", "yearweek"}:
        return _instants(np.floor(values) * 86400)
    if classes & {"yearmon", "yearqtr"}:
        return months_to_dates(values * 12)
    if "POSIXct" in classes:
        instants = _instants(values).dt.tz_localize("UTC")
        with contextlib.suppress(KeyError, ValueError):  # with no known zone, the instants stay in UTC
            return instants.dt.tz_convert("".join(vector.labels("tzone")[:1]) or "UTC")
        return instants
    if vector.kind == "REAL":
        return pd.Series(values)
    dtype, nullable = (bool, "boolean") if vector.kind == "LGL" else (np.int64, "Int64")
    return _with_missing(np.where(missing, 0, values).astype(dtype), missing, nullable)


def months_to_dates(months: np.ndarray) -> pd.Series:
    """The first days of months counted from January of year 0."""
    return pd.Series((np.round(months) - 1970 * 12).astype("datetime64[M]").astype("datetime64[us]"))


def _instants(seconds: np.ndarray) -> pd.Series:
    micros = np.round(np.where(np.abs(seconds) < 2e11, seconds, np.nan) * 1e6)
    return pd.Series(micros.astype("datetime64[us]"))


def _with_missing(values: np.ndarray, missing: np.ndarray, nullable: str) -> pd.Series:
    return pd.Series(values, dtype=nullable).mask(missing) if missing.any() else pd.Series(values)
