"""``lm`` and ``tslm``, with their predictions and forecasts."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._formulas import formula as as_formula
from pyfcstops.runtime._functions import builtin, call, evaluated, method
from pyfcstops.runtime._indexing import positions
from pyfcstops.runtime._models._common import (
    along,
    column_names,
    doubles,
    flag,
    frequency,
    ignore,
    matrix,
    parameters,
    response,
    table_of,
)
from pyfcstops.runtime._models._design import Design
from pyfcstops.runtime._models._forecast import forecast_record, horizon, levels_of, power_of
from pyfcstops.runtime._values import NULL, Vector, choice, gaps_of, is_null, numbers, r_list, record

_OF_PREDICT = "terms na_action pred_var weights"


@dataclass(frozen=True)
class Regression:
    terms: Design
    names: tuple[str, ...]
    design: np.ndarray  #: the complete rows
    y: np.ndarray
    solution: Any
    rows: np.ndarray  #: their places in the data

    def leverages(self, design: np.ndarray) -> np.ndarray:
        kept = design[:, self.solution.kept]
        return (kept @ self.solution.unscaled_cov * kept).sum(axis=1)

    def predicted(self, design: np.ndarray) -> np.ndarray:
        return design[:, self.solution.kept] @ self.solution.coef[self.solution.kept]

    def margins(self, design: np.ndarray, levels: Any, is_new: bool) -> np.ndarray:
        """Half the widths of the intervals, a column for each level."""
        from scipy.special import stdtrit

        errors = np.sqrt(self.solution.sigma2 * (self.leverages(design) + is_new))
        return np.outer(errors, stdtrit(self.solution.df, (1 + np.asarray(levels)) / 2))


def _columns(data: Any) -> dict[str, Any]:
    if is_null(data):
        return {}
    if data.kind == "list":
        return dict(zip(data.names or (), data.data, strict=False))
    if not (data.inherits("ts") and column_names(data)):
        raise Unsupported("`data` must be a data frame, a list, or a series with named columns.")
    return {name: along(data, v) for name, v in zip(column_names(data) or (), table_of(data).T, strict=True)}


def _rows(x: Vector) -> int:
    return (x.dim or (len(x),))[0]


def _row_names(data: Any, n: int, first: Vector | None = None) -> tuple[str, ...]:
    own = None if is_null(data) else data.attrs.get("row.names")
    own = first.names if own is None and first is not None else own
    return tuple(map(str, own if own is not None and len(own) == n else range(1, n + 1)))


def _solved(formula: Any, y: Vector, columns: dict[str, Any], dot: Any, subset: Any = None) -> Regression:
    from pyfcstops.stats._linear import least_squares

    terms, n = formula.terms(tuple(dot)), _rows(y)
    if len(y) != n or y.kind not in ("logical", "integer", "double") or y.inherits("factor"):
        raise Unsupported("A regression takes one numeric response.")
    values = {name: formula.value(name, columns) for term in terms for name in term}
    if (formula.response,) in terms:
        raise Unsupported("The response is also among the terms.")
    is_complete = ~np.isnan(y.data)
    for name, x in values.items():
        if not isinstance(x, Vector) or x.kind in ("list", "NULL") or _rows(x) != n:
            raise RError(f"variable lengths differ, or the type is invalid (found for '{name}')")
        is_complete &= ~gaps_of(x).reshape(n, -1, order="F").any(axis=1)
    rows = positions(subset, n)
    rows = rows[(rows >= 0) & (rows < n)]
    if not len(rows := rows[is_complete[rows]]):
        raise RError("0 (non-NA) cases")
    design = Design.of(formula, terms, values, rows)
    names, table = zip(*design.columns(values, len(rows), rows), strict=True)
    return Regression(
        design, names, X := np.column_stack(table), y.data[rows], least_squares(X, y.data[rows]), rows
    )


def _fields(fit: Regression, residuals: Vector, fitted: Vector) -> dict[str, Any]:
    solution = fit.solution
    fields = {"coefficients": doubles(solution.coef, names=fit.names), "residuals": residuals}
    return fields | {"rank": solution.kept.sum(), "fitted.values": fitted, "df.residual": solution.df}


@builtin("lm", "stats", masked=("subset",))
def lm(formula: Any, data: Any = None, subset: Any = None) -> Vector:
    formula, columns = as_formula(formula), _columns(data)
    rows = None if is_null(subset) else evaluated(subset, columns)
    return _of_each(formula.value(formula.response, columns), lambda y: _lm(formula, y, data, rows))


def _of_each(y: Vector, fit_one: Callable[[Vector], Vector]) -> Vector:
    """The regression of a response, or of each column of a matrix."""
    if len(y) == _rows(y):
        return fit_one(y)
    if (names := column_names(y)) is None or gaps_of(y).any():
        raise Unsupported("Several responses need names, and no missing values.")
    parts = {name: fit_one(y[:, i]) for i, name in enumerate(names, 1)}
    fields = {}
    for name in ("coefficients", "residuals", "fitted.values"):
        first, *_ = each = [part.get(name) for part in parts.values()]
        table = np.column_stack([column.data for column in each])
        fields[name] = (
            along(first, table, 0, names) if first.inherits("ts") else matrix(table, first.names, names)
        )
    unknown = {".absent": ("lambda",)}  # R's `$x` has all the responses
    parts = {name: part.at[["x"]].set(NULL).with_attrs(unknown) for name, part in parts.items()}
    timed = fields["residuals"]
    history = along(timed, table_of(y), 0, names) if timed.inherits("ts") else None
    return record("mlm", fields, parts=parts, history=history, ordered=2)


def _lm(formula: Any, y: Vector, data: Any, rows: Any) -> Vector:
    fit = _solved(formula, y, columns := _columns(data), columns, rows)
    names = tuple(np.array(_row_names(data, _rows(y), y), object)[fit.rows])
    errors = fit.solution.residuals
    fields = _fields(fit, doubles(errors, names=names), doubles(fit.y - errors, names=names))
    return record("lm", fields, "lambda", regression=fit, x=doubles(fit.y), ordered=2)


def _calendar(x: Vector, n: int, offset: int = 0) -> dict[str, Vector]:
    """The variables ``trend`` and ``season``, for `n` times from `offset` steps after the start of `x`."""
    start, _, f = x.attrs["tsp"]
    trend = {"trend": Vector("integer", offset + np.arange(1, n + 1))}
    if f <= 1 or f % 1:
        return trend
    attrs = {"levels": tuple(str(i + 1) for i in range(int(f))), "class": ("factor",)}
    return trend | {
        "season": Vector("integer", (round(start % 1 * f) + offset + np.arange(n)) % f + 1, attrs)
    }


@builtin("tslm", "forecast")
def tslm(
    formula: Any, data: Any = None, subset: Any = None, lambda_: Any = None, biasadj: Any = False
) -> Vector:
    formula = as_formula(formula)
    if not is_null(data) and data.inherits("ts") and not data.dim:  # it has no column for a formula to name
        y = formula.value(formula.response, {})
        if y.attrs.get("tsp") == data.attrs["tsp"] and formula.terms(("data",)) == formula.terms(()):
            data = None
    columns = _columns(data)
    if not is_null(subset):
        raise Unsupported("tslm() has no `subset` here. Take a window of the data.")
    return _of_each(
        formula.value(formula.response, columns), lambda y: _tslm(formula, y, columns, lambda_, biasadj)
    )


def _tslm(formula: Any, y: Vector, columns: dict[str, Any], lambda_: Any, biasadj: Any) -> Vector:
    from pyfcstops.models._inputs import prepare, untransform

    timed = next(iter(columns.values())) if formula.response in columns else y
    if "tsp" not in timed.attrs:
        raise (Unsupported if columns else RError)("Not time series data, use lm()")
    timed = timed.with_attrs({"class": ("ts",)}, msts=None)
    known = _calendar(timed, _rows(y)) | columns
    if "season" not in known and any("season" in term for term in formula.terms(tuple(columns))):
        error = RError if frequency(timed) <= 1 else Unsupported
        raise error("A seasonal factor needs a whole frequency above 1.")
    _, z, _, power = prepare(
        numbers(y), max(frequency(timed), 1), None if is_null(lambda_) else lambda_.tolist()[0]
    )
    fit = _solved(formula, Vector("double", z, {"dim": y.dim}), known, columns)
    errors = np.full(len(z), np.nan)
    errors[fit.rows] = fit.solution.residuals
    back = untransform(z - errors, power, bool(biasadj), float(np.var(errors, ddof=1)))
    x, residuals, fitted = (
        along(timed, values).with_attrs(names=_row_names(None, len(z)))
        for values in (np.where(np.isnan(errors), np.nan, y.data), errors, back)
    )
    fitted = fitted.with_attrs(names=None) if biasadj and power is not None else fitted
    fields = _fields(fit, residuals, fitted) | {"x": x, "method": "Linear regression model"}
    fields["lambda"] = None if power is None else doubles([power], biasadj=biasadj)
    return record("tslm lm", fields, regression=fit, x=x, ordered=2, trend=known["trend"].data.max())


def _new_design(fit: Regression, columns: dict[str, Any], n: int, **found: Vector) -> np.ndarray:
    values = {
        name: found[name] if name in found else fit.terms.value(name, columns) for name in fit.terms.trained
    }
    if len(sizes := {_rows(x) for x in values.values()} or {n}) > 1:
        raise Unsupported("The variables differ in length. Give them all in `newdata`.")
    table = np.column_stack([column for _, column in fit.terms.columns(values, sizes.pop())])
    if table.shape[1] != len(fit.names):
        raise RError("a variable has other columns than in training")
    return table


@method("predict", "lm")
def predict(
    object: Vector,
    newdata: Any = None,
    se_fit: Any = False,
    scale: Any = None,
    df: Any = None,
    interval: Any = None,
    level: Any = 0.95,
    type: Any = None,
    dots: Any = None,
) -> Vector:
    ignore(dots, but=_OF_PREDICT)
    if not is_null(scale) or df is not None or choice(type, ("response", "terms")) == "terms":
        raise Unsupported("predict() of a regression takes `newdata`, `se.fit`, `interval` and `level`.")
    fit, kind = object.attrs[".regression"], choice(interval, ("none", "confidence", "prediction"))
    if is_null(newdata):
        if len(object.residuals) != len(fit.y):
            raise Unsupported("predict() of a tslm with missing values needs `newdata`.")
        design, names = fit.design, object.residuals.names
    else:
        columns = _columns(newdata)
        design = _new_design(fit, columns, max(map(_rows, columns.values()), default=0))
        names = _row_names(newdata, len(design))
    result = doubles(mean := fit.predicted(design), names=names)
    if kind != "none":
        margins = fit.margins(design, [float(level)], kind == "prediction")
        result = matrix(mean[:, None] + margins * [0, -1, 1], names, ("fit", "lwr", "upr"))
    if not se_fit:
        return result
    errors = doubles(
        np.sqrt(fit.solution.sigma2 * fit.leverages(design)), names=None if is_null(newdata) else names
    )
    sigma = math.sqrt(fit.solution.sigma2)
    return r_list({"fit": result, "se.fit": errors, "df": fit.solution.df, "residual.scale": sigma})


def _matrix_terms(fit: Regression, columns: dict[str, Any]) -> dict[str, Vector]:
    """The terms that are matrices, such as ``fourier(y, 2)``, from the new columns that are named as theirs."""

    def plain_name(name: str) -> str:
        return re.sub(r"^(?=\d)", "X", re.sub(r"\W", ".", name))

    found = {}
    for name, trained in fit.terms.trained.items():
        if name in columns or (trained.dim or (1,))[1:] < (2,):
            continue
        wanted = [
            plain_name(str(label))
            for label in column_names(trained) or range(1, len(table_of(trained).T) + 1)
        ]
        have = {plain_name(key): value for key, value in columns.items()}
        keys = wanted if set(wanted) <= have.keys() else [k for k in have if re.search("|".join(wanted), k)]
        if len(keys) == len(wanted):
            found[name] = doubles(np.column_stack([numbers(have[key]) for key in keys]))
        elif ".points" in trained.attrs:
            raise Unsupported(
                "With `newdata`, R's forecast() builds another basis for poly(). Use predict()."
            )
    return found


@method("forecast", "lm")
@parameters("object newdata h level fan lambda_ biasadj ts dots")
def forecast(**given: Any) -> Vector:
    from statistics import NormalDist

    from pyfcstops.models._inputs import untransform

    ignore(given["dots"], but=f"se_fit scale df interval type {_OF_PREDICT}")
    model, newdata, level = given["object"], given["newdata"], levels_of(given)
    fit, x = model.attrs[".regression"], response(model)
    if newdata is not None and not newdata.inherits("data.frame"):
        others = [name for name in fit.terms.trained if name not in ("trend", "season")]
        if newdata.kind == "list" or newdata.dim or len(others) != 1:
            raise Unsupported("`newdata` must be a data frame with named columns.")
        columns = {others[0]: newdata}
    else:
        columns = _columns(newdata)
    h = max(map(_rows, columns.values())) if columns else horizon(given["h"], 10)
    found = _matrix_terms(fit, columns) if columns else {}
    if is_timed := model.inherits("tslm") and flag(given["ts"], True):
        trend = {"trend": doubles(model.attrs[".trend"] + np.arange(1, h + 1))}
        columns = _calendar(x, h, len(x)) | trend | columns
    if len(design := _new_design(fit, columns, h, **found)) != h:
        raise RError("Variables not found in newdata")
    center, margins = fit.predicted(design), fit.margins(design, level / 100, True)
    power, biasadj = power_of(model, given)
    variance = (margins[:, level.argmax()] / NormalDist().inv_cdf(0.5 + level.max() / 200)) ** 2
    mean = untransform(center, power, biasadj, variance)
    lower, upper = (untransform(center[:, None] + sign * margins, power, False, np.nan) for sign in (-1, 1))
    names = _row_names(newdata, h)

    def shaped(values: np.ndarray) -> Vector:
        if values.ndim == 2 and len(level) > 1:
            labels = [f"Series {i + 1}" for i in range(len(level))] if h == 1 else None
            return (
                along(x, values, len(x), labels)
                if is_timed
                else matrix(values, names if h > 1 else None, None)
            )
        result = along(x, values.ravel(), len(x)) if is_timed else doubles(values.ravel())
        return result.with_attrs(
            names=names if h > 1 and not (is_timed and biasadj and values is mean) else None
        )

    fields = {"model": model, "mean": shaped(mean), "lower": shaped(lower), "upper": shaped(upper)}
    fields |= {"level": doubles(level), "x": x, "method": "Linear regression model"}
    fields |= {"residuals": model.residuals, "fitted": model.get("fitted.values")}
    return forecast_record(
        "model mean lower upper level x", fields | ({} if newdata is None else {"newdata": newdata})
    )


@method("forecast", "mlm")
def _forecast_each(object: Vector, dots: Any) -> Vector:
    each = {name: call("forecast", part, *dots) for name, part in object.attrs[".parts"].items()}
    if (history := object.attrs.get(".history")) is not None:  # R gives each forecast all the series
        each = {name: part.at[["x"]].set(history).at[["series"]].set(name) for name, part in each.items()}
    methods = Vector("character", ["Multiple linear regression model"] * len(each), {"names": tuple(each)})
    return record("mforecast", {"model": object, "forecast": r_list(each), "method": methods}, ordered=3)
