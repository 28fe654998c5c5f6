"""The result of `compare_with_r`."""

from __future__ import annotations

import html
import math
import textwrap
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass, field, fields, replace
from itertools import groupby
from typing import Literal

import pandas as pd

from pyfcstops.errors import _listing

_MOST_DETAILS = 12
#: The references of a check.
MLR3, SCRIPTS = "mlr3forecast", "forecast and base R"


@dataclass(frozen=True)
class Check:
    """One column of one step in one phase. A step that is not checked at all has one, without a column."""

    step: str
    phase: str
    column: str
    status: Literal["ok", "differs", "known difference", "not checked"]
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
        Whether mlr3forecast was given the whole object, or our scripts on forecast and base R stood in.
        The column ``reference`` of `to_frame` says what each row was compared with.
    versions : dict
        The versions of Python, R and the packages, by name.
    h : int
        The rows held out at the end of each series.
    notes : tuple of str
        What the hand-over to R changed, and known differences that do not touch these numbers.
    allow_unchecked : bool
        Whether `ok` overlooks steps that were not checked.
    differences : dict
        The known differences that apply, by name: the reason and, if there is one, the way to R's numbers.
    allow_differences : bool or collection of str
        Whether `ok` overlooks known differences, or the names of those that it does.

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
    differences: dict[str, str] = field(default_factory=dict)
    allow_differences: bool | Collection[str] = False
    _why_scripts: str = field(default="", kw_only=True)  #: why mlr3forecast was not run
    _is_beyond_mlr3: bool = field(default=False, kw_only=True)  #: it could not be, even if installed

    def _with_status(self, status: str) -> list[Check]:
        return [check for check in self._checks if check.status == status]

    @property
    def first_divergence(self) -> str | None:
        """The first step, in running order, that differs from R for no known reason; None if none does."""
        return next(iter(_steps(self._with_status("differs"))), None)

    @property
    def unchecked(self) -> list[str]:
        """The steps for which R has no reference, in whole or for some columns."""
        return _steps(self._with_status("not checked"))

    @property
    def verdict(self) -> Literal["agrees", "differs", "known difference", "not checked"]:
        """The finding, whatever is allowed. Where mlr3forecast refuses the object, it is a known difference."""
        if self.first_divergence is not None:
            return "differs"
        if self.differences:
            return "known difference"
        return "agrees" if self._passes(False, False) else "not checked"

    @property
    def ok(self) -> bool:
        """Whether R returns these numbers, but for what `allow_unchecked` and `allow_differences` accept."""
        return self._passes(self.allow_unchecked, self.allow_differences)

    @property
    def _is_complete(self) -> bool:
        """A step without a script leaves no doubt once mlr3forecast has confirmed the whole result."""
        return not self.unchecked or {c.status for c in self._checks if c.reference == MLR3} == {"ok"}

    def _not_allowed(self, allowed: bool | Collection[str]) -> list[str]:
        return [] if allowed is True else [name for name in self.differences if name not in (allowed or ())]

    def _passes(self, allow_unchecked: bool, allow_differences: bool | Collection[str]) -> bool:
        return (
            bool(self._with_status("ok") or self._with_status("known difference"))
            and self.first_divergence is None
            and (allow_unchecked or self._is_complete)
            and not self._not_allowed(allow_differences)
        )

    def __bool__(self) -> bool:
        return self.ok

    def assert_ok(
        self, allow_unchecked: bool | None = None, allow_differences: bool | Collection[str] | None = None
    ) -> None:
        """Raise an AssertionError with the report unless `ok`. The arguments override the attributes."""
        report = replace(
            self,
            allow_unchecked=self.allow_unchecked if allow_unchecked is None else allow_unchecked,
            allow_differences=self.allow_differences if allow_differences is None else allow_differences,
        )
        if not report.ok:
            raise AssertionError(f"{report._verdict()}\n\n{report!r}")

    def to_frame(self) -> pd.DataFrame:
        """One row per step, phase and column.

        ``status`` is "ok", "differs", "known difference" or "not checked". ``max_rel_diff`` is the greatest
        difference relative to R's value, or to the median size of its series if that is larger, and is what
        ``tolerance`` bounds. It and ``max_abs_diff`` are infinite where rows, columns, labels or missing
        values do not match.
        """
        return pd.DataFrame(map(asdict, self._checks), columns=[column.name for column in fields(Check)])

    def _verdict(self) -> str:
        unchecked = "" if self._is_complete else f" Not checked: {_listing(self.unchecked)}."
        theirs = "our R scripts; mlr3forecast cannot run it" if self._is_beyond_mlr3 else "R"
        if self.first_divergence is not None:
            return f"DIFFERS from R, first at step {self.first_divergence!r}.{unchecked}"
        if names := self._not_allowed(self.allow_differences):
            return (
                f"KNOWN DIFFERENCE from R: {_listing(names)}.{unchecked} allow_differences=True accepts that."
            )
        if not self._passes(True, True):
            return "NOT CHECKED: R has no reference for any step."
        if unchecked and not self.allow_unchecked:
            return f"INCOMPLETE: what was checked agrees with {theirs}.{unchecked} allow_unchecked=True accepts that."
        if self.differences:
            return f"OK BUT FOR KNOWN DIFFERENCES from R: {_listing(self.differences)}.{unchecked}"
        if unchecked:
            return f"OK IN PART: what was checked agrees with {theirs}.{unchecked}"
        if self.unchecked:
            return "OK: the result agrees with R."
        return f"OK: all {len(_steps(self._checks))} step(s) agree with {theirs}."

    def _summary(self) -> pd.DataFrame:
        rows = []
        for (step, phase, _), group in groupby(self._checks, lambda c: (c.step, c.phase, c.reference)):
            checks = list(group)
            done = [check for check in checks if check.status != "not checked"]
            worst = max(done, key=lambda c: (c.status != "ok", c.max_rel_diff), default=checks[0])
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
        apart = self._with_status("differs") or self._with_status("known difference")
        first = [check for check in apart if check.step == apart[0].step]
        lines = [f"{c.step}, {c.phase}, {c.column}: {c.note}" for c in first[:_MOST_DETAILS]]
        if len(first) > _MOST_DETAILS:
            lines.append(f"{len(first) - _MOST_DETAILS} more columns differ there; to_frame() lists them.")
        lines += dict.fromkeys(f"{c.step} is not checked: {c.note}" for c in self._with_status("not checked"))
        lines += (f"Known difference {name!r}. {reason}" for name, reason in self.differences.items())
        return [*lines, *self.notes]

    def _heading(self) -> list[str]:
        if self.engine == "mlr3forecast":
            engine = "mlr3forecast, which was given the whole object; our R scripts only locate the step"
        else:
            engine = f"our R scripts on {SCRIPTS}, and not with mlr3forecast: {self._why_scripts}"
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        return [
            self._subject,
            f"Compared with {engine}. The last {self.h} row(s) of each series are held out.",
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
