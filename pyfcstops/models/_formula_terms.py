"""The columns of a regression from the terms of a formula, as R's ``model.matrix`` makes them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyfcstops.errors import InputError, _listing, _unknown, _warn
from pyfcstops.models._formula import VARIABLE_MAKERS, Expansion, parse
from pyfcstops.stats._arithmetic import CONSTANTS, Vector, evaluate
from pyfcstops.stats._checks import Floats
from pyfcstops.stats._expression import Node
from pyfcstops.stats._fourier import fourier

_OWN_NAMES = ("trend", "season")
_CONSTANTS = {**CONSTANTS, "pi": Vector(math.pi, "numeric")}
_MAX_CELLS = 200_000_000


class Block(NamedTuple):
    """The columns of one variable. A factor has one for each level."""

    suffixes: list[str]
    values: Floats
    is_factor: bool = False


@dataclass(frozen=True)
class FormulaTerms:
    """A formula, and what it needs to make the same columns for later rows as it did in the fit."""

    text: str
    #: The regressors that it uses, each with its levels if it is a factor. A factor comes as a 0/1 column for
    #: each level but the first.
    columns: dict[str, list[Any] | None]
    period: float = 1
    seasons: int = 1
    #: By variable, the levels of ``factor()`` and the recurrence of ``poly()``; the first `design` fills it.
    learned: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, text: str, available: Mapping[str, list[Any] | None]) -> FormulaTerms:
        """The formula over those of the available regressors that it names."""
        response, right = parse(text)
        names = {node.value for node in right.walk() if node.kind == "name"}
        used = {name: levels for name, levels in available.items() if name in names or "." in names}
        if clashes := [name for name in used if name in _OWN_NAMES]:
            raise InputError(f"The model has its own term called {_listing(clashes)}. Rename the regressor.")
        if unknown := sorted(names - {*used, *_OWN_NAMES, *_CONSTANTS, response, "."}):
            raise _unknown("term", unknown[0], [*_OWN_NAMES, *available], "in the formula")
        return cls(text, used)

    @property
    def xreg_names(self) -> tuple[str, ...]:
        return tuple(
            f"{name}{level}" for name, levels in self.columns.items() for level in (levels or ["", ""])[1:]
        )

    def _expansion(self) -> Expansion:
        own = _OWN_NAMES if round(self.period) > 1 else ["trend"]
        return Expansion(parse(self.text).right, [*self.columns, *own])

    def uses(self, name: str) -> bool:
        variables = {variable for term in self._expansion().terms for variable in term}
        return any(Node("name", name) in variable.walk() for variable in variables)

    def design(self, start: int, xreg: Floats) -> tuple[list[str], Floats]:
        """The names and values of the columns for the rows after the first `start`."""
        expansion, rows = self._expansion(), _Rows(self, start, xreg)
        in_use = [each for each in expansion.variables if any(each in term for term in expansion.terms)]
        blocks = {variable: rows.block(variable) for variable in in_use}
        has_constant = expansion.has_intercept
        names, parts = (["(Intercept)"], [np.ones((len(xreg), 1))]) if has_constant else ([], [])
        for position, term in enumerate(expansion.terms):
            labels, values = [""], np.ones((len(xreg), 1))
            for variable in (each for each in in_use if each in term):
                suffixes, columns, is_factor = blocks[variable]
                # A factor loses its first level where the rest of the term is in the model already. Without an
                # intercept, the first factor keeps all levels, and stands in for it.
                rest = term - {variable}
                is_covered = not rest or any(rest <= earlier for earlier in expansion.terms[:position])
                first = 1 if is_factor and is_covered and has_constant else 0
                has_constant = has_constant or is_factor
                if (len(names) + len(labels) * len(suffixes)) * len(xreg) > _MAX_CELLS:
                    raise InputError(f"With `{variable}`, the formula has too many columns to fit in memory.")
                labels = [f"{label}:{variable}{suffix}" for suffix in suffixes[first:] for label in labels]
                values = (columns[:, first:, None] * values[:, None, :]).reshape(len(xreg), len(labels))
            names += [label[1:] for label in labels]
            parts.append(values)
        if not names:
            raise InputError(f"The formula {self.text!r} leaves no term to fit.")
        if repeated := [name for name in set(names) if names.count(name) > 1]:
            raise InputError(f"The formula gives two columns the name {repeated[0]!r}. Rename the regressor.")
        return names, np.hstack(parts)


class _Rows:
    """The values of a formula's variables in some consecutive rows."""

    def __init__(self, terms: FormulaTerms, start: int, xreg: Floats) -> None:
        self._terms, self._start, self._n = terms, start, len(xreg)
        self._is_incomplete = np.isnan(xreg).any(axis=1)
        steps: Floats = np.arange(start, start + self._n, dtype=np.float64)
        self._blocks = {
            "trend": Block([""], steps[:, None] + 1.0),
            "season": _factor(steps % terms.seasons + 1.0, list(range(1, terms.seasons + 1))),
        }
        for name, levels in terms.columns.items():
            own, xreg = np.hsplit(xreg, [1 if levels is None else len(levels) - 1])
            if levels is None:
                self._blocks[name] = Block([""], own)
            else:
                indicators = np.column_stack([1 - own.sum(axis=1), own])
                self._blocks[name] = Block(list(map(str, levels)), indicators, True)

    def block(self, variable: Node) -> Block:
        with np.errstate(all="ignore"):
            block = self._block(variable)
        if np.isinf(block.values).any():
            raise InputError(f"The term `{variable}` has an infinite value.")
        if count := (np.isnan(block.values).any(axis=1) & ~self._is_incomplete).sum():
            _warn(f"The term `{variable}` is not a number in {count} row(s), which count as missing.")
        return block

    def _block(self, variable: Node) -> Block:
        if variable.kind == "name" and variable.value in self._blocks:
            return self._blocks[variable.value]
        if variable.kind == "call" and variable.value in VARIABLE_MAKERS:
            makers: dict[str, Any] = {"poly": self._poly, "fourier": self._fourier}
            arguments = variable.arguments(VARIABLE_MAKERS[variable.value])
            return makers.get(variable.value, self._as_factor)(variable, **arguments)
        values, type_ = self._column(variable, variable)
        if type_ == "logical":
            return _factor(values, [0, 1])._replace(suffixes=["FALSE", "TRUE"])
        return Block([""], values[:, None])

    def _column(self, node: Node, variable: Node) -> Vector:
        for part in node.walk():
            if part.operands and part.value in (*VARIABLE_MAKERS, ":"):
                raise InputError(f"The term `{variable}` cannot compute with `{part}`.")
        column = evaluate(node, lambda name: self._named(name, variable))
        if not np.ndim(column.values):
            raise InputError(f"The term `{variable}` is a constant. It must use `trend` or a regressor.")
        return column

    def _named(self, name: str, variable: Node) -> Vector:
        if name not in self._blocks and name in _CONSTANTS:
            return _CONSTANTS[name]
        if name not in self._blocks:
            what = "`.`" if name == "." else "the target"
            raise InputError(f'The term `{variable}` cannot use {what}. For its past, use po("fcst.lags").')
        if self._blocks[name].is_factor:
            raise InputError(f"The term `{variable}` computes with `{name}`, which is a factor.")
        return Vector(self._blocks[name].values[:, 0], "numeric")

    def _count(self, node: Node, variable: Node) -> int:
        if node.kind != "number" or node.value < 1 or node.value % 1:
            raise InputError(f"The term `{variable}` needs a whole number of at least 1, not `{node}`.")
        return int(node.value)

    def _as_factor(self, variable: Node, x: Node) -> Block:
        if x.kind == "name" and x.value in self._blocks and self._blocks[x.value].is_factor:
            return self._blocks[x.value]
        values = self._column(x, variable).values
        found = np.unique(values[~np.isnan(values)]).tolist()
        levels = self._terms.learned.setdefault(str(variable), found)
        if new := sorted(set(found) - set(levels)):
            raise InputError(
                f"The term `{variable}` has the level(s) {_listing(new)}, which training did not."
            )
        return _factor(values, levels)

    def _poly(self, variable: Node, x: Node, degree: Node, raw: Node | None = None) -> Block:
        """Polynomials that are orthonormal over the rows of the fit, by their three-term recurrence."""
        values, count = self._column(x, variable).values, self._count(degree, variable)
        if raw is not None and str(raw) not in ("TRUE", "FALSE"):
            raise InputError(f"The term `{variable}` needs raw = TRUE or raw = FALSE.")
        is_fit = self._start == 0
        if is_fit and len(np.unique(values)) <= count:
            raise InputError(f"The term `{variable}` needs more than {count} different values.")
        suffixes = [str(power + 1) for power in range(count)] if count > 1 else [""]
        if str(raw) == "TRUE":
            return Block(suffixes, values[:, None] ** np.arange(1, count + 1))
        if is_fit and np.isnan(values).any():
            raise InputError(f"The term `{variable}` cannot take missing values. Use raw = TRUE.")
        if is_fit:
            self._terms.learned[str(variable)] = [[0.0, math.sqrt(self._n)]]
        steps = self._terms.learned[str(variable)]  # the centre and the norm that lead to each degree
        basis = [np.zeros(self._n), np.full(self._n, 1 / steps[0][1])]
        for power in range(1, count + 1):
            centre = float(values @ basis[-1] ** 2) if is_fit else steps[power][0]
            column = (values - centre) * basis[-1] - steps[power - 1][1] * basis[-2]
            if is_fit:
                steps.append([centre, float(np.linalg.norm(column))])
            basis.append(column / steps[power][1])
        return Block(suffixes, np.column_stack(basis[2:]))

    def _fourier(self, variable: Node, x: Node, K: Node) -> Block:
        if x != Node("name", response := parse(self._terms.text).response):
            raise InputError(f"The term `{variable}` must be given the target, as in fourier({response}, 2).")
        count = self._count(K, variable)
        try:
            waves = fourier(self._start + self._n, count, self._terms.period)
        except InputError as error:
            raise InputError(f"The term `{variable}`: {error}") from None
        return Block(list(waves.columns), waves.to_numpy()[self._start :])


def _factor(values: Floats, levels: list[Any]) -> Block:
    indicators = np.where(np.isnan(values)[:, None], np.nan, values[:, None] == np.array(levels))
    return Block([f"{level:.15g}" for level in levels], indicators, True)
