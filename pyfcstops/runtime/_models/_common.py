"""Between R's arguments and `pyfcstops.models`: series, options, regressors, and the record of a model."""

from __future__ import annotations

import inspect
import re
import traceback
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from types import FrameType
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.runtime._errors import LINES, RError, Unsupported, where
from pyfcstops.runtime._functions import Dots, F
from pyfcstops.runtime._random._stream import index_below, normals, uniforms
from pyfcstops.runtime._values import (
    MISSING_NUMBER,
    NUMBERS,
    Vector,
    as_r,
    choice,
    is_null,
    numbers,
    plain,
    record,
)

#: The arguments of a call by parameter, with None for those that were not given.
Given = dict[str, Any]
#: The classes whose records hold a model of `pyfcstops.models`.
MODELS = (
    "Arima ets bats HoltWinters StructTS ar fracdiff nnetar stlm baggedModel "
    "mean_model rw_model theta_model croston_model spline_model"
)
_R_STOPS_TOO = re.compile(
    "forbidden|positive data|whole periods from|needs a trend|no observed|`hw` needs|demand of 0"
)
_LABELS = ("x", "y", "method", "series", "call")


def parameters(names: str) -> Callable[[F], F]:
    """Give a function of ``**given`` these parameters, of which only the first is required.

    Where that is `y` and there is an `x` too, `x` is its former name, as in forecast.
    """
    first, *others = names.split()
    has_alias = first == "y" and "x" in others

    def sign(python: Any) -> Any:
        def aliased(**given: Any) -> Any:
            return python(**given | {"y": given["y" if given["x"] is None else "x"]})

        kind, signed = (
            inspect.Parameter.POSITIONAL_OR_KEYWORD,
            wraps(python)(aliased) if has_alias else python,
        )
        listed = [inspect.Parameter(first, kind, default=None if has_alias else inspect.Parameter.empty)]
        listed += [inspect.Parameter(name, kind, default=None) for name in others]
        signed.__signature__ = inspect.Signature(listed)  # type: ignore[union-attr]
        return signed

    return sign


def present(given: Given, names: str) -> Given:
    """Those of these arguments that were given, to pass on."""
    return {name: given[name] for name in names.split() if given.get(name) is not None}


def options(given: Given, names: str, **choices: str) -> dict[str, Any]:
    """Those that are not NULL, as Python's values. One among the `choices` may be abbreviated."""
    found = {name: plain(x) for name, x in present(given, names).items() if not is_null(x)}
    return found | {
        name: choice(given[name], words.split())
        for name, words in choices.items()
        if not is_null(given[name])
    }


def flag(value: Any, default: bool = False) -> bool:
    return default if is_null(value) else bool(value)


def refuse(given: Given, names: str) -> None:
    for name in names.split():
        if not is_null(given[name]):
            raise Unsupported(f"The argument `{name.rstrip('_')}` has no equivalent here.")


def ignore(dots: Dots | None, but: str = "") -> None:
    """For what R's method takes into its dots and never reads. `but` has the parameters that only R's has."""
    for name, _ in dots or ():
        if any(word.startswith(name or "") for word in but.split()):
            raise Unsupported(f"The argument `{name or '...'}` has no equivalent here.")
        _warn(f"{where()}The argument `{name or '...'}` has no effect. R ignores it too.")


def script_frames() -> list[FrameType]:
    """Those of the ported script that is running, from the innermost; none for a call by hand."""
    return [frame for frame, _ in traceback.walk_stack(None) if LINES in frame.f_globals]


def doubles(values: Any, **attrs: Any) -> Vector:
    array = np.asarray(values, float)
    shape = array.shape if array.ndim > 1 else None
    return Vector("double", np.where(np.isnan(array), MISSING_NUMBER, array), {"dim": shape} | attrs)


def named(values: Mapping[str, float]) -> Vector:
    return doubles(list(values.values()), names=tuple(values) or None)


def matrix(values: Any, rows: Iterable[str] | None, columns: Iterable[str] | None) -> Vector:
    labels = tuple(None if each is None else tuple(each) or None for each in (rows, columns))
    return doubles(values, dimnames=labels if any(labels) else None)


def table_of(x: Vector) -> np.ndarray:
    """The numbers of a vector or matrix, with a row for each time."""
    return numbers(x).reshape((x.dim or (len(x),))[0], -1, order="F")


def column_names(x: Vector) -> tuple[str, ...] | None:
    return x.attrs.get("dimnames", (None,))[-1] if len(x.dim or ()) == 2 else None


def frequency(x: Vector) -> float:
    return x.attrs.get("tsp", (1, 1, 1))[2]


def along(x: Vector, values: Any, offset: int = 0, columns: Iterable[str] | None = None) -> Vector:
    """A series that starts `offset` steps after `x` does."""
    start, _, f = x.attrs.get("tsp", (1, 1, 1))
    result = matrix(values, None, columns)
    classes = ("mts", "ts", "matrix") if (result.dim or (1,))[1:] > (1,) else ("ts",)
    tsp = (start + offset / f, start + (offset + len(values) - 1) / f, float(f))
    return result.with_attrs(
        {"class": ("msts",) * x.inherits("msts") + classes}, tsp=tsp, msts=x.attrs.get("msts")
    )


def shaped_as(y: Vector, x: Vector, values: Any) -> Vector:
    """A series along `x`, unless `y`, from which that was made, is a plain vector."""
    return along(x, values) if "tsp" in y.attrs else doubles(values)


def univariate(y: Any) -> Vector:
    """The series that a model is fitted to."""
    if not isinstance(y, Vector) or y.kind not in NUMBERS or y.inherits("factor", "Date", "POSIXct"):
        raise Unsupported("A model takes a ts or a numeric vector. Pick the column with the values.")
    if y.dim and len(y) != y.dim[0]:
        raise RError("y should be a univariate time series")
    if not len(y):
        raise RError("'ts' object must have one or more observations")
    return along(y, y.data)


def period(x: Vector) -> float:
    return max(frequency(x), 1)


def box_cox(given: Given) -> dict[str, Any]:
    return options(given, "lambda_ biasadj")


def regressors(xreg: Any, stem: str = "xreg") -> pd.DataFrame | None:
    if is_null(xreg):
        return None
    if xreg.kind not in ("integer", "double") or xreg.inherits("factor", "Date", "POSIXct"):
        raise RError("xreg should be a numeric matrix or a numeric vector")
    values = table_of(xreg)
    usual = [stem] if values.shape[1] == 1 else [f"{stem}{i + 1}" for i in range(values.shape[1])]
    return pd.DataFrame(values, columns=list(column_names(xreg) or usual))


def as_numeric_matrix(xreg: Any) -> Any:
    """For the functions that take a data frame of regressors too."""
    if is_null(xreg):
        return None
    if xreg.inherits("data.frame"):
        return matrix(np.column_stack([table_of(column) for column in xreg.data]), None, xreg.names)
    return Vector("double", numbers(xreg), xreg.attrs)


def fit(name: str, x: Vector, **settings: Any) -> Any:
    """A model of `pyfcstops.models`. What it refuses is an error of R's only where R is known to stop too."""
    from pyfcstops import models

    try:
        return getattr(models, name)(x.data.copy(), **{"period": period(x)} | settings)
    except InputError as error:
        kind = RError if isinstance(error, FitError) or _R_STOPS_TOO.search(str(error)) else Unsupported
        raise kind(f"{name}: {error}") from error


def model_record(classes: str, native: Any, x: Vector, fields: Mapping[str, Any], **own: Any) -> Vector:
    """It has the field ``lambda``, which remembers `biasadj` as R's does."""
    power = None if native.lambda_ is None else doubles([native.lambda_], biasadj=as_r(native.biasadj))
    made = record(classes, {**fields, "lambda": power}, native=native, x=x, **own)
    return made.with_attrs({".fields": dict(zip(made.names or (), made.data, strict=True))})


def fits(native: Any, x: Vector) -> dict[str, Vector]:
    return {"fitted": along(x, native.fitted), "residuals": along(x, native.residuals)}


def native_of(model: Any, *classes: str) -> Any:
    """The model behind a record, which must not have been changed: the change would not reach it."""
    if (
        not isinstance(model, Vector)
        or ".native" not in model.attrs
        or (classes and not model.inherits(*classes))
    ):
        raise Unsupported(f"A fitted model of class {' or '.join(classes) or 'fc_model'} is needed.")
    now = dict(zip(model.names or (), model.data, strict=True))
    for name, value in model.attrs[".fields"].items():
        if now.get(name) is not value and name not in (*_LABELS, "lambda"):
            raise Unsupported(f"A model whose `${name}` was changed cannot be used further.")
    return model.attrs[".native"]


def field(x: Vector, *names: str) -> Any:
    """The first of these fields that a record has, or None."""
    return next((x.data[x.names.index(name)] for name in names if x.names and name in x.names), None)


def response(x: Vector) -> Any:
    """R's ``getResponse``."""
    if x.attrs.get(".is_local"):
        raise Unsupported(
            "R looks for the series of ar() among the global variables, so inside a function it fails or takes "
            "another. Use predict(), or Arima()."
        )
    found = field(x, "y") if x.inherits("bats") else field(x, "x", "y") if x.kind == "list" else None
    if found is not None and x.inherits("Arima"):
        return univariate(found)
    return x.attrs.get(".x") if found is None else found


class RStream(np.random.Generator):
    """R's random numbers, in the order in which R's models draw them. A path is a column."""

    def __init__(self, least: float = -np.inf) -> None:
        super().__init__(np.random.PCG64(0))
        self.least = least

    def standard_normal(self, shape: Any) -> Any:  # type: ignore[override]
        return normals(int(np.prod(shape))).reshape(shape, order="F").clip(min=self.least)

    def choice(self, values: Any, shape: Any) -> Any:  # type: ignore[override]
        return values[[index_below(len(values)) for _ in range(np.prod(shape))]].reshape(shape, order="F")

    def uniform(self, low: float, high: float, shape: Any) -> Any:  # type: ignore[override]
        return low + (high - low) * uniforms(int(np.prod(shape))).reshape(shape)
