"""The columns of a regression, from the variables of a formula."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from contextvars import ContextVar
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._formulas import Formula, Term
from pyfcstops.runtime._functions import Function, builtin, spelling
from pyfcstops.runtime._models._common import column_names, matrix, script_frames, table_of
from pyfcstops.runtime._values import NUMBERS, Vector, as_r, collation_key, numbers, texts

#: While a term is evaluated on new data: its value in training, whose basis ``poly`` must keep.
_TRAINED: ContextVar[Vector | None] = ContextVar("_TRAINED", default=None)


def _orthogonal(x: np.ndarray, known: np.ndarray, degree: int) -> np.ndarray:
    """At `x`, the polynomials that are orthonormal over the `known` points."""
    powers, new = (((v - known.mean()) / known.std())[:, None] ** np.arange(degree + 1) for v in (known, x))
    triangle = np.asarray(np.linalg.qr(powers, mode="r"))
    return (np.linalg.solve(triangle.T, new.T).T * np.sign(triangle.diagonal()))[:, 1:]


@builtin("poly", "stats")
def poly(x: Vector, dots: Any, degree: Any = 1, raw: Any = False) -> Vector:
    if len(dots) > 1 or x.dim or (dots and (dots[0].name or len(dots[0].value) != 1)):
        raise Unsupported("poly() takes one variable and its degree.")
    order, values, trained = int(dots[0].value if dots else degree), numbers(x), _TRAINED.get()
    labels = map(str, range(1, order + 1))
    if raw:
        return matrix(values[:, None] ** np.arange(1, order + 1), None, labels)
    known = values if trained is None else trained.attrs.get(".points", values)
    if np.isnan(known).any() or order >= len(np.unique(known)):
        raise RError("poly() needs no missing values, and more unique points than its degree")
    return matrix(_orthogonal(values, known, order), None, labels).with_attrs({".points": known})


def _levels(x: Vector, rows: np.ndarray) -> tuple[str, ...] | None:
    """Of a variable that is coded by dummies: those in use."""
    if x.kind == "logical" and not x.dim:
        return ("FALSE", "TRUE")
    if x.kind != "character" and not x.inherits("factor"):
        return None
    used = set(np.array(texts(x), object)[rows])
    if len(used) < 2:
        raise RError("contrasts can be applied only to factors with 2 or more levels")
    return tuple(level for level in x.attrs.get("levels") or sorted(used, key=collation_key) if level in used)


@dataclass(frozen=True)
class Design:
    """The terms of a formula, with the values that their variables had in training."""

    formula: Formula
    terms: list[Term]
    trained: dict[str, Vector]
    levels: dict[str, tuple[str, ...] | None]
    script: dict[str, Any]
    at_training: dict[str, Any]  #: the script's variables, as they were

    @classmethod
    def of(cls, formula: Formula, terms: list[Term], values: dict[str, Vector], rows: np.ndarray) -> Design:
        levels = {name: _levels(x, rows) for name, x in values.items()}
        script = next((frame.f_globals for frame in script_frames()), {})
        return cls(formula, terms, values, levels, script, dict(script))

    def _current(self, name: str, code: Any) -> Any:
        """R looks up once more what new data lacks, and the script may have changed that since the fit."""
        if isinstance(code, Vector):
            return as_r(self.script.get(name, code)) if self.at_training.get(name) is code else code
        if isinstance(code, Function) and not code.name:
            code = copy(code)
            code.formals = {formal: self._current(formal, old) for formal, old in code.formals.items()}
        return code

    def value(self, variable: str, columns: Mapping[str, Any]) -> Vector:
        """On new data."""
        trained = self.trained[variable]
        if variable.startswith("scale("):
            raise Unsupported("scale() in a formula cannot be applied to new data. Scale the column first.")
        token = _TRAINED.set(trained if variable.startswith("poly(") else None)
        try:
            code = {name: self._current(spelling(name), each) for name, each in self.formula.code.items()}
            return replace(self.formula, code=code).value(variable, columns)
        finally:
            _TRAINED.reset(token)

    def columns(
        self, values: Mapping[str, Vector], n: int, rows: Any = slice(None)
    ) -> list[tuple[str, np.ndarray]]:
        """A factor gets contrasts where the rest of its term is in the model already, and else all its dummies."""
        result, lacks_constant = [], () not in self.terms
        for i, term in enumerate(self.terms):
            parts = []
            for name in term:
                rest = set(term) - {name}
                is_full = bool(rest) and not any(rest <= set(earlier) for earlier in self.terms[:i])
                if self.levels[name] and lacks_constant:
                    is_full, lacks_constant = True, False
                parts.append(self._coded(name, values[name], rows, is_full))
            for chosen in itertools.product(*parts[::-1]):
                label = ":".join(label for label, _ in chosen[::-1]) or "(Intercept)"
                result.append((label, np.prod([np.ones(n), *(column for _, column in chosen)], axis=0)))
        return result

    def _coded(self, name: str, x: Vector, rows: Any, is_full: bool) -> list[tuple[str, np.ndarray]]:
        if (levels := self.levels[name]) is None:
            if x.kind not in NUMBERS or x.inherits("factor"):
                raise RError(f"variable '{name}' is not numeric")
            table = table_of(x)[rows]
            labels = [""] if table.shape[1] == 1 else column_names(x) or range(1, table.shape[1] + 1)
            return [(f"{name}{label}", column) for label, column in zip(labels, table.T, strict=True)]
        words, size = np.array(texts(x), object)[rows], len(levels)
        if (new := set(words) - {*levels, None}) or (x.kind == "double" and not x.inherits("factor")):
            raise RError(f"factor {name} has new levels {', '.join(sorted(new))}")
        dummies = np.array(
            [[np.nan if word is None else word == level for word in words] for level in levels], float
        )
        if self.trained[name].inherits("ordered") and not is_full:
            contrasts = _orthogonal(np.arange(size), np.arange(size), size - 1)
            labels = [".L", ".Q", ".C", *(f"^{i}" for i in range(4, size))]
            return [
                (name + label, column) for label, column in zip(labels, contrasts.T @ dummies, strict=False)
            ]
        return [(name + level, column) for level, column in zip(levels, dummies, strict=True)][not is_full :]
