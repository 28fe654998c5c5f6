"""Arithmetic on whole matrices and along their margins."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyfcstops.runtime._arithmetic import operate
from pyfcstops.runtime._arrays._shapes import (
    as_matrix,
    axes_of,
    bare,
    grid,
    labels_of,
    shape_of,
    shaped,
    spread,
    transposed,
)
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import Dots, as_function, builtin, call
from pyfcstops.runtime._indexing import taken, with_subset
from pyfcstops.runtime._values import Vector, checked_length, is_null, numbers, record
from pyfcstops.runtime._vectors._common import whole


def _numeric(x: Vector) -> Vector:
    """As a matrix of numbers."""
    numbers(x := as_matrix(x))
    return x


def _two_sizes(x: Vector) -> tuple[int, ...]:
    if len(sizes := shape_of(x) or ()) != 2:
        raise RError("a matrix-like object is required")
    return sizes


def _totals(cells: np.ndarray, axes: Any, is_mean: bool, skips_gaps: bool) -> np.ndarray:
    counted = ~np.isnan(cells) if skips_gaps else np.ones(cells.shape, bool)
    sums = cells.sum(axes, np.longdouble, where=counted)  # R adds in extended precision
    return (sums / counted.sum(axes) if is_mean else sums).astype(float)


def _register_margin(name: str) -> None:
    @builtin(name)
    def margin(x: Vector, na_rm: Any = False) -> Vector:
        if len(shape_of(x) or ()) > 2:
            raise Unsupported(f"{name}() takes two dimensions. Use apply().")
        _two_sizes(x)
        x, axis = _numeric(x), int(name.startswith("col"))
        totals = _totals(grid(x), 1 - axis, name.endswith("Means"), bool(na_rm))
        return Vector("double", totals, {"names": labels_of(x)[axis]})


for _name in ("rowSums", "colSums", "rowMeans", "colMeans"):
    _register_margin(_name)

builtin("row")(lambda x: shaped("integer", np.indices(_two_sizes(x))[0] + 1))
builtin("col")(lambda x: shaped("integer", np.indices(_two_sizes(x))[1] + 1))


def _below_diagonal(x: Vector) -> np.ndarray:
    return np.subtract(*np.indices(shape_of(x) or (len(x), 1)))


builtin("lower.tri")(lambda x, diag=False: shaped("logical", _below_diagonal(x) > -bool(diag)))
builtin("upper.tri")(lambda x, diag=False: shaped("logical", _below_diagonal(x) < bool(diag)))


@builtin("diag")
def diag(x: Any = None, nrow: Any = None, ncol: Any = None) -> Vector:
    if x is not None and len(x.dim or ()) == 2:
        if nrow is not None or ncol is not None:
            raise RError("'nrow' or 'ncol' cannot be specified when 'x' is a matrix")
        values = grid(x).diagonal()
        rows, columns = (each and each[: len(values)] for each in labels_of(x))
        return Vector(x.kind, values, {"names": rows if rows == columns else None})
    if x is None or (len(x) == 1 and nrow is None and ncol is None):
        x, nrow = Vector("double", [1]), nrow if x is None else x
    height = len(x) if nrow is None else checked_length(float(nrow))
    width = height if ncol is None else checked_length(float(ncol))
    cells = np.zeros(checked_length(height * width)).reshape(height, width)
    np.fill_diagonal(cells, numbers(x))
    return shaped(x.kind, cells)


@builtin("diag<-")
def with_diag(x: Vector, value: Vector) -> Vector:
    if len(value) not in (1, min(_two_sizes(x))):
        raise RError("replacement diagonal has wrong length")
    if x.inherits("data.frame"):
        raise Unsupported("The diagonal of a data frame cannot be set. Use as.matrix first.")
    return with_subset(x, [Vector("logical", _below_diagonal(x) == 0)], value)


@builtin("outer", keeps_names=True)
def outer(X: Vector, Y: Vector, FUN: Any = "*", dots: Dots | None = None) -> Vector:
    if whole(X).inherits("data.frame") or whole(Y).inherits("data.frame"):
        raise Unsupported("outer() takes vectors and arrays.")
    first, second = (places.ravel(order="F") for places in np.indices((len(X), len(Y))))
    if isinstance(FUN, Vector) and FUN.data.tolist() == ["*"]:
        cells = Vector("double", numbers(X)[first] * numbers(Y)[second])
    else:
        cells = as_function(FUN).apply([(None, taken(X, first)), (None, taken(Y, second)), *(dots or ())])
    if len(cells) != len(first):
        raise RError(f"dims [product {len(first)}] do not match the length of object [{len(cells)}]")
    labels = (*(labels_of(X) or (X.names,)), *(labels_of(Y) or (Y.names,)))
    sizes = (*(X.dim or (len(X),)), *(Y.dim or (len(Y),)))
    return cells.with_attrs(names=None, dim=sizes, dimnames=labels if any(labels) else None)


@builtin("crossprod")
def crossprod(x: Vector, y: Any = None) -> Vector:
    numbers(x)
    return operate("%*%", transposed(x if x.dim else bare(x)), x if is_null(y) else y)


@builtin("tcrossprod")
def tcrossprod(x: Vector, y: Any = None) -> Vector:
    y = x if is_null(y) else y
    if (x.dim is None) != (y.dim is None):
        raise Unsupported("tcrossprod() takes two matrices or two vectors.")
    numbers(x)
    return operate("%*%", *(x, transposed(y)) if x.dim else (bare(x), transposed(bare(y))))


def _square(x: Vector) -> np.ndarray:
    cells = grid(_numeric(x))
    if cells.shape[0] != cells.shape[1]:
        raise RError("the matrix must be square")
    if not np.isfinite(cells).all():
        raise Unsupported("The matrix has missing or infinite values.")
    return cells


@builtin("solve")
def solve(a: Vector, b: Any = None, tol: Any = 2.0**-52) -> Vector:
    cells, (rows, columns) = _square(a), labels_of(as_matrix(a))
    if not (closeness := 1 / np.linalg.cond(cells, 1)) or closeness < float(tol):
        raise RError(f"system is computationally singular: reciprocal condition number = {closeness:g}")
    if b is None:
        return shaped("double", np.linalg.inv(cells), (columns, rows))
    if len(right := grid(_numeric(b))) != len(cells):
        raise RError("'b' must be compatible with 'a'")
    if len(shape_of(b) or ()) != 2:
        return Vector("double", np.linalg.solve(cells, right), {"names": columns})
    return shaped("double", np.linalg.solve(cells, right), (columns, labels_of(as_matrix(b))[1]))


builtin("det")(lambda x: Vector("double", [np.linalg.det(_square(x))]))


@builtin("chol")
def chol(x: Vector) -> Vector:
    try:
        return shaped("double", np.linalg.cholesky(_square(x).T).T, labels_of(as_matrix(x)))
    except np.linalg.LinAlgError:
        raise RError("the matrix is not positive definite") from None


@builtin("eigen")
def eigen(x: Vector) -> Vector:
    """Without the vectors, whose signs depend on the LAPACK at hand."""
    if not np.allclose(cells := _square(x), cells.T, 1e-14, 0):
        raise Unsupported("eigen() takes only a symmetric matrix.")
    return record("eigen", {"values": np.linalg.eigvalsh(cells)[::-1]}, ordered=1)


@builtin("kronecker")
def kronecker(X: Vector, Y: Vector) -> Vector:
    if any(len(shape_of(side) or ()) > 2 for side in (X, Y)):
        raise Unsupported("kronecker() takes vectors and matrices.")
    cells = np.kron(grid(_numeric(X)), grid(_numeric(Y)))
    return shaped(
        "double", cells if any(len(shape_of(side) or ()) == 2 for side in (X, Y)) else cells.ravel()
    )


@builtin("toeplitz", "stats")
def toeplitz(x: Vector) -> Vector:
    if whole(x).attrs.keys() - {"names"}:
        raise RError("'x' is not a vector")
    return shaped(x.kind, x.data[np.abs(np.subtract(*np.indices((len(x), len(x)))))])


@builtin("sweep", keeps_names=True)
def sweep(
    x: Vector,
    MARGIN: Vector,
    STATS: Vector,
    FUN: Any = "-",
    check_margin: Any = True,
    dots: Dots | None = None,
) -> Any:
    other = spread(STATS, shape_of(x) or (), axes_of(x, MARGIN))
    return as_function(FUN).apply([(None, x), (None, other), *(dots or ())])


@builtin("prop.table proportions")
def proportions(x: Vector, margin: Any = None) -> Any:
    if is_null(margin):
        total = math.fsum(numbers(as_matrix(x) if x.inherits("data.frame") else x))
        return operate("/", x, Vector("double", [total]))
    axes = axes_of(x, margin)
    cells = numbers(x).reshape(x.dim or -1, order="F")
    totals = cells.sum(tuple(set(range(cells.ndim)) - set(axes)), keepdims=True)
    return Vector("double", cells / totals, x.attrs)


@builtin("scale")
def scale(x: Vector, center: Any = True, scale: Any = True) -> Vector:
    if x.inherits("ts") and not x.dim:  # forecast's method keeps the times
        x = x.with_attrs({"class": ("ts",)}, msts=None, names=None, dim=(len(x), 1))
        return call("scale", x, center, scale).with_attrs(dimnames=(None, ("Series 1",)))
    x = _numeric(x)
    cells, used = grid(x), {}
    for name, given, change in (("center", center, np.subtract), ("scale", scale, np.divide)):
        if given.kind == "logical":
            if not given:
                continue
            if name == "center":
                values = _totals(cells, 0, True, True)
            else:
                values = np.sqrt(
                    _totals(cells**2, 0, False, True) / np.maximum((~np.isnan(cells)).sum(0) - 1, 1)
                )
            given = Vector("double", values, {"names": labels_of(x)[1]})
        if len(given) != cells.shape[1]:
            raise RError(f"length of '{name}' must equal the number of columns of 'x'")
        cells, used[f"scaled:{name}"] = change(cells, numbers(given)), given
    return Vector("double" if used else x.kind, cells, x.attrs | used)


@builtin("embed", "stats")
def embed(x: Vector, dimension: Any = 1) -> Vector:
    if whole(x).inherits("data.frame", "factor", "Date", "POSIXct"):
        raise RError("'x' is not a vector or matrix")
    cells, lags = grid(x), int(dimension)
    if not 1 <= lags <= len(cells):
        raise RError("wrong embedding dimension")
    lagged = np.hstack([cells[lags - 1 - lag : len(cells) - lag] for lag in range(lags)])
    return shaped("double" if x.dim and x.kind != "character" else x.kind, lagged)
