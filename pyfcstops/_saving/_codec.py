"""Objects as JSON and arrays, and back.

A value is a JSON scalar, or a list of a tag and its parts. Our objects stand once in a table and are
referred to by number, so that what was shared stays shared. The tags, the class names below and the
attribute names of those classes are the stored format: renaming one needs a new version and a migration.
"""

from __future__ import annotations

import datetime
import inspect
import pickle
from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pyfcstops.errors import InputError
from pyfcstops.evaluation import mlr_measures, mlr_resamplings, mlr_tuners
from pyfcstops.graph._graph import Edge
from pyfcstops.graph._params import Configured
from pyfcstops.graph._pipeop import NO_OP, mlr_pipeops
from pyfcstops.learners import mlr_learners

_REGISTRIES: dict[str, Any] = {
    "po": mlr_pipeops, "lrn": mlr_learners, "msr": mlr_measures, "rsmp": mlr_resamplings, "tnr": mlr_tuners,
}  # fmt: skip
#: The classes that no registry holds, by module.
_HOMES = {
    "data._calendar": "Calendar",
    "data._column": "Column",
    "data._grid": "Grid",
    "data._keys": "Keys",
    "data._rows": "Rows",
    "data._task": "Context TaskFcst",
    "evaluation._tuning": "AutoTuner",
    "graph._graph": "Graph",
    "graph._params": "TuneToken",
    "graph._selectors": "Selector",
    "learners._conformal": "Backtest",
    "learners._design": "Design",
    "learners._graph_learner": "GraphLearner",
    "learners._regression": "LinearModel",
    "learners._sklearn": "LearnerRegrSklearn",
    "learners._strategies": "DirectForecaster RecursiveForecaster",
    "models._arima._model": "ArimaModel",
    "models._structural._component_base": "Sum",
    "models._structural._components": "FrequencySeasonality LevelTrend MeasurementError Regression",
    "models._croston": "CrostonModel",
    "models._ets._form": "Form",
    "models._ets._model": "EtsModel",
    "models._structural._kalman": "Filter",
    "models._simple": "MeanModel RandomWalkModel",
    "models._stlm": "StlmModel",
    "models._structural._model": "StructuralModel",
    "models._structural._joint": "JointStructuralModel",
    "models._theta": "ThetaModel",
    "models._tslm": "TslmModel",
}
_MODULES = {name: f"pyfcstops.{module}" for module, names in _HOMES.items() for name in names.split()}


def _stored_name(cls: type) -> str | None:
    if _MODULES.get(cls.__name__) == cls.__module__:
        return cls.__name__
    if issubclass(cls, Configured) and cls.key and cls.__module__.startswith("pyfcstops."):
        return f"{cls._verb}:{cls.key}"
    return None


def _stored_class(name: str) -> Any:
    verb, _, key = name.partition(":")
    cls = _REGISTRIES[verb].factory(key) if key else getattr(import_module(_MODULES[name]), name)
    if _stored_name(cls) != name:
        raise KeyError(name)
    return cls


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
        if name := _stored_name(type(value)):
            cached = {
                key for key in vars(value) if isinstance(getattr(type(value), key, None), cached_property)
            }
            fields = {
                key: self.encode(item)
                for key, item in (value.__getstate__() or {}).items()
                if key not in cached
            }
            self.objects.append([name, fields])
            return ["object", len(self.objects) - 1]
        if type(value) in (list, tuple, Edge):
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

    def _pandas(self, value: Any) -> list[Any] | None:
        if isinstance(value, pd.Series):
            return self._tagged("Series", pd.Index(value), value.index)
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
        from joblib import wrap_non_picklable_objects

        name = f"the function {value.__name__}" if inspect.isroutine(value) else type(value).__name__
        try:  # the wrapper stores a lambda, or a class from a script, by value
            self.foreign.append((name, pickle.dumps(wrap_non_picklable_objects([value], keep_wrapper=False))))
        except Exception as error:
            raise InputError(f"Cannot save {name}: {error}.") from error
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
    "dict": lambda *parts: dict(zip(parts[::2], parts[1::2], strict=True)),
    "range": range,
    "NO_OP": lambda: NO_OP,
    "NaT": lambda: pd.NaT,
    "ufunc": _ufunc,
    "scalar": lambda array: array[0],
    "Series": lambda values, index: pd.Series(values, index),
    "MultiIndex": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "Index": lambda values, name: pd.Index(values, name=name),
    "Categorical": lambda codes, levels, ordered: pd.Categorical.from_codes(codes, levels, ordered),
    "DatetimeArray": lambda utc, tz: _zoned(pd.DatetimeIndex(utc).array, tz),
    "Timestamp": lambda utc, tz: _zoned(pd.Timestamp(utc), tz),
    "zone": ZoneInfo,
    "offset": lambda seconds: datetime.timezone(datetime.timedelta(seconds=seconds)),
}


class Decoder:
    """Builds only the classes and values listed here. It never calls anything that a file names."""

    def __init__(
        self, objects: list[Any], array: Callable[[int], Any], unpickled: Callable[[int], Any]
    ) -> None:
        self._objects, self._made = objects, {}  # type: ignore[var-annotated]
        self._tables = {
            "object": self._object,
            "array": array,
            "foreign": lambda number: unpickled(number)[0],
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
        name, fields = self._objects[number]
        cls = _stored_class(name)
        made: Any = object.__new__(cls)
        for key, node in fields.items():
            if callable(getattr(cls, key, None)) or key in ("_function", "_params"):
                raise KeyError(key)
            vars(made)[key] = self.decode(node)
        return made
