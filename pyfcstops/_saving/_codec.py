"""Objects as JSON and arrays, and back.

A value is a JSON scalar, or a list of a tag and its parts. Our objects stand once in a table and are
referred to by number, so that what was shared stays shared. The tags below are part of the stored format, and
`_schema.py` has the rest.
"""

from __future__ import annotations

import datetime
import inspect
from collections.abc import Callable
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pyfcstops._saving import _estimators
from pyfcstops._saving._pickles import pickled, unpickled
from pyfcstops._saving._schema import fields_of, has_layout, restore, stored_class, stored_name
from pyfcstops._saving._upgrades import upgraded
from pyfcstops.errors import InputError
from pyfcstops.graph._graph import Edge
from pyfcstops.graph._pipeop import NO_OP

_OWN_CLASS = (
    "(own class)"  #: in place of a stored name, for a user's class; its field "class" is the pickle of it
)


class Encoder:
    def __init__(self) -> None:
        self.objects: list[Any] = []
        self.arrays: list[np.ndarray] = []
        self.foreign: list[tuple[str, bytes]] = []
        self._seen: dict[int, tuple[Any, Any]] = {}  # holds each value, so that its id is not reused

    def encode(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in self._seen:
            self._seen[id(value)] = value, self._parts(value)
        return self._seen[id(value)][1]

    def _tagged(self, tag: str, *parts: Any) -> list[Any]:
        return [tag, *map(self.encode, parts)]

    def _parts(self, value: Any) -> list[Any]:
        if has_layout(type(value)):
            return self._object(value)
        if type(value) in (list, tuple, Edge, _estimators.Estimator):
            return self._tagged(type(value).__name__, *value)
        if type(value) is dict:
            return self._tagged("dict", *(part for pair in value.items() for part in pair))
        if type(value) is range:
            return ["range", value.start, value.stop, value.step]
        if value is NO_OP or value is pd.NaT:
            return [repr(value)]
        if isinstance(value, np.ufunc) and vars(np).get(value.__name__) == value:
            return ["ufunc", value.__name__]
        if isinstance(value, np.generic):
            return self._tagged("scalar", np.array([value]))
        if type(value) is np.ndarray and value.dtype != object:
            self.arrays.append(value)
            return ["array", len(self.arrays) - 1]
        return self._pandas(value) or self._pickled(value)

    def _object(self, obj: Any) -> list[Any]:
        name, fields = stored_name(type(obj)), fields_of(obj)
        if name is None:
            fields = {"class": type(obj)} | fields
        elif name in _estimators.LEARNERS and fields["state"]:
            fields["state"] = fields["state"] | {"model": _estimators.as_data(fields["state"]["model"])}
        node, encoded = ["object", len(self.objects)], {}  # type: ignore[var-annotated]
        self._seen[id(obj)] = obj, node  # before its fields, which may lead back to it
        self.objects.append([name or _OWN_CLASS, encoded])
        encoded.update({field: self.encode(value) for field, value in fields.items()})
        return node

    def _pandas(self, value: Any) -> list[Any] | None:
        if isinstance(value, pd.Series):
            return self._tagged("Series", pd.Index(value), value.index)
        if type(value) is pd.DataFrame:
            return self._tagged("DataFrame", value.columns, *(column for _, column in value.items()))
        if isinstance(value, pd.MultiIndex):
            return self._tagged("MultiIndex", *map(value.get_level_values, range(value.nlevels)))
        if isinstance(value, pd.Index):
            is_text = value.dtype.kind in "OU" and not isinstance(value, pd.CategoricalIndex)
            plain = value.to_numpy() if value.dtype.kind in "biuf" else value.array
            return self._tagged("Index", value.tolist() if is_text else plain, value.name)
        if isinstance(value, pd.Categorical):
            return self._tagged("Categorical", value.codes, value.categories, bool(value.ordered))
        if isinstance(value, pd.arrays.DatetimeArray | pd.Timestamp):
            utc: Any = value.tz_convert(None) if value.tz else value
            return self._tagged(type(value).__name__, utc.to_numpy(), value.tz)
        if isinstance(value, datetime.tzinfo):
            if zone := getattr(value, "key", None) or getattr(value, "zone", None):
                return ["zone", zone]
            if (offset := value.utcoffset(None)) is not None:
                return ["offset", offset.total_seconds()]
        return None

    def _pickled(self, value: Any) -> list[Any]:
        name = (value if isinstance(value, type) else type(value)).__name__
        name = f"the function {value.__name__}" if inspect.isroutine(value) else name
        try:
            content = pickled(value, lambda obj: self.encode(obj)[1])
        except Exception as error:
            raise InputError(f"Cannot save {name}: {error}.") from error
        self.foreign.append((name, content))
        return ["foreign", len(self.foreign) - 1]


def _ufunc(name: str) -> np.ufunc:
    if not isinstance(function := vars(np).get(name), np.ufunc):
        raise KeyError(name)
    return function


def _zoned(utc: Any, tz: datetime.tzinfo | None) -> Any:
    return utc if tz is None else utc.tz_localize("UTC").tz_convert(tz)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "list": lambda *items: list(items),
    "tuple": lambda *items: items,
    "Edge": Edge,
    "Estimator": _estimators.from_data,
    "dict": lambda *parts: dict(zip(parts[::2], parts[1::2], strict=True)),
    "range": range,
    "NO_OP": lambda: NO_OP,
    "NaT": lambda: pd.NaT,
    "ufunc": _ufunc,
    "scalar": lambda array: array[0],
    "Series": lambda values, index: pd.Series(values, index),
    "DataFrame": lambda names, *columns: pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1),
    "MultiIndex": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "Index": lambda values, name: pd.Index(values, name=name),
    "Categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(codes, levels, ordered),
    "DatetimeArray": lambda utc, tz: _zoned(pd.DatetimeIndex(utc).array, tz),
    "Timestamp": lambda utc, tz: _zoned(pd.Timestamp(utc), tz),
    "zone": ZoneInfo,
    "offset": lambda seconds: datetime.timezone(datetime.timedelta(seconds=seconds)),
}


class Decoder:
    """Builds only the classes of the schema and the values listed here, unless it is given pickles to load."""

    def __init__(
        self, objects: list[Any], version: int, array: Callable[[int], Any], pickle: Callable[[int], bytes]
    ) -> None:
        self._objects, self._version = objects, version
        self._made: dict[tuple[str, int], Any] = {}
        self._tables = {
            "object": self._object,
            "array": array,
            "foreign": lambda number: unpickled(
                pickle(number), version, lambda n: self.decode(["object", n])
            ),
        }

    def decode(self, node: Any) -> Any:
        if not isinstance(node, list):
            return node
        tag, *parts = node
        if tag not in self._tables:
            return _BUILDERS[tag](*map(self.decode, parts))
        if (place := (tag, int(parts[0]))) not in self._made:
            self._made[place] = self._tables[tag](place[1])
        return self._made[place]

    def _object(self, number: int) -> Any:
        name, nodes = self._objects[number]
        nodes = dict(nodes)
        cls = self._own_class(nodes.pop("class")) if name == _OWN_CLASS else stored_class(name)
        obj: Any = object.__new__(cls)
        self._made["object", number] = obj  # before its fields, which may lead back to it
        fields = {field: self.decode(node) for field, node in nodes.items()}
        restore(obj, upgraded(cls, fields, self._version))
        return obj

    def _own_class(self, node: Any) -> type:
        if node[0] != "foreign" or not isinstance(cls := self.decode(node), type):
            raise TypeError("a class is expected")
        return cls
