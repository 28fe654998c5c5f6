"""The result of `compare_with_r`."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from itertools import groupby
from typing import Literal

import pandas as pd

from pyfcstops.errors import _listing

_MOST_DETAILS = 12


@dataclass(frozen=True)
class Check:
    """One column of one step in one phase. A step that is not checked at all has one, without a column."""

    step: str
    phase: str
    column: str
    status: Literal["ok", "differs", "not checked"]
    max_abs_diff: float = math.nan
    max_rel_diff: float = math.nan
    tolerance: float = math.nan
    rows: int = 0
    reference: str = ""
    note: str = ""


def _steps(checks: Iterable[Check]) -> list[str]:
    return list(dict.fromkeys(check.step for check in checks))


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.1e}" if value else "0"


@dataclass(frozen=True, repr=False)
class Comparison:
    """How Python's numbers compare with R's, step by step; made by `compare_with_r`. Print it.

    Attributes
    ----------
    engine : {"mlr3forecast", "forecast"}
        What ran in R. The column ``reference`` of `to_frame` says so for each step.
    versions : dict
        The versions of Python, R and the packages, by name.
    h : int
        The rows held out at the end of each series.
    notes : tuple of str
        Where R was given an equivalent set-up.
    allow_unchecked : bool
        Whether `ok` overlooks steps that were not checked.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> from pyfcstops.r import compare_with_r
    >>> report = compare_with_r(po("fcst.lags", lags=12), tsk("airpassengers"))
    >>> report.ok, report.first_divergence, report.unchecked
    (True, None, [])
    """

    _subject: str
    _checks: tuple[Check, ...]
    engine: str
    versions: dict[str, str]
    h: int
    notes: tuple[str, ...] = ()
    allow_unchecked: bool = False

    def _with_status(self, status: str) -> list[Check]:
        return [check for check in self._checks if check.status == status]

    @property
    def first_divergence(self) -> str | None:
        """The first step, in running order, that differs from R; None if none does."""
        return next(iter(_steps(self._with_status("differs"))), None)

    @property
    def unchecked(self) -> list[str]:
        """The steps for which R has no reference, in whole or for some columns."""
        return _steps(self._with_status("not checked"))

    @property
    def ok(self) -> bool:
        """Whether something was checked, nothing differs and, unless `allow_unchecked`, nothing is unchecked."""
        return self._passes(self.allow_unchecked)

    def _passes(self, allow_unchecked: bool) -> bool:
        complete = allow_unchecked or not self.unchecked
        return bool(self._with_status("ok")) and self.first_divergence is None and complete

    def __bool__(self) -> bool:
        return self.ok

    def assert_ok(self, allow_unchecked: bool | None = None) -> None:
        """Raise an AssertionError with the report unless `ok`. `allow_unchecked` overrides the attribute."""
        if not self._passes(self.allow_unchecked if allow_unchecked is None else allow_unchecked):
            raise AssertionError(f"{self._verdict()}\n\n{self!r}")

    def to_frame(self) -> pd.DataFrame:
        """One row per step, phase and column.

        ``status`` is "ok", "differs" or "not checked". ``max_rel_diff`` is the greatest difference relative
        to R's value, or to the median size of its series if that is larger, and is what ``tolerance`` bounds.
        It and ``max_abs_diff`` are infinite where rows, columns, labels or missing values do not match.
        """
        return pd.DataFrame(map(asdict, self._checks), columns=[field.name for field in fields(Check)])

    def _verdict(self) -> str:
        unchecked = f"Not checked: {_listing(self.unchecked)}." if self.unchecked else ""
        if self.first_divergence is not None:
            return f"DIFFERS from R, first at step {self.first_divergence!r}. {unchecked}".strip()
        if not self._with_status("ok"):
            return "NOT CHECKED: R has no reference for any step."
        if not unchecked:
            return f"OK: all {len(_steps(self._checks))} step(s) agree with R."
        if self.allow_unchecked:
            return f"OK IN PART: what was checked agrees with R. {unchecked}"
        return f"INCOMPLETE: what was checked agrees with R. {unchecked} allow_unchecked=True accepts that."

    def _summary(self) -> pd.DataFrame:
        rows = []
        for (step, phase), group in groupby(self._checks, lambda check: (check.step, check.phase)):
            checks = list(group)
            done = [check for check in checks if check.status != "not checked"]
            worst = max(done, key=lambda c: (c.status == "differs", c.max_rel_diff), default=checks[0])
            status: str = "DIFFERS" if worst.status == "differs" else worst.status
            if status == "ok" and len(done) < len(checks):
                status = "partly checked"
            rows.append({
                "step": step,
                "phase": phase,
                "status": status,
                "columns": str(len(done) or ""),
                "largest diff": _number(worst.max_abs_diff),
                "relative": _number(worst.max_rel_diff),
                "tolerance": _number(worst.tolerance),
                "in column": worst.column if worst.max_abs_diff > 0 else "",
                "reference": worst.reference,
            })  # fmt: skip
        return pd.DataFrame(rows, dtype=object)

    def _details(self) -> list[str]:
        first = [c for c in self._with_status("differs") if c.step == self.first_divergence]
        lines = [f"{c.step}, {c.phase}, {c.column}: {c.note}" for c in first[:_MOST_DETAILS]]
        if len(first) > _MOST_DETAILS:
            lines.append(f"{len(first) - _MOST_DETAILS} more columns differ there; to_frame() lists them.")
        lines += dict.fromkeys(f"{c.step} is not checked: {c.note}" for c in self._with_status("not checked"))
        return [*lines, *self.notes]

    def _heading(self) -> list[str]:
        engine = "mlr3forecast" if self.engine == "mlr3forecast" else "forecast and base R"
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        return [
            self._subject,
            f"Compared with {engine}; the last {self.h} row(s) of each series held out.",
            versions,
        ]

    def __repr__(self) -> str:
        summary = self._summary()
        table = [list(summary.columns), *summary.to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        details = [
            textwrap.fill(line, 110, initial_indent="- ", subsequent_indent="  ") for line in self._details()
        ]
        heading = [textwrap.fill(line, 110, subsequent_indent="  ") for line in self._heading()]
        return "\n\n".join("\n".join(part) for part in (heading, lines, details, [self._verdict()]) if part)

    def _repr_html_(self) -> str:
        details = "".join(f"<li>{html.escape(line)}</li>" for line in self._details())
        return (
            f"<p><b>{html.escape(self._verdict())}</b></p><p>{'<br>'.join(map(html.escape, self._heading()))}</p>"
            f"{self._summary().to_html(index=False)}<ul>{details}</ul>"
        )
