"""Telling the known differences from the others."""

from __future__ import annotations

from dataclasses import replace

from pyfcstops.r._bridge.report import Check
from pyfcstops.r._differences.case import Case
from pyfcstops.r._differences.registry import DIFFERENCES, Difference, Effect


def judged(
    case: Case, of_steps: list[Check], of_results: list[Check] | None, refusal: str, was_run: bool
) -> tuple[list[Check], dict[str, str], list[str]]:
    """All checks, the reasons of the known differences by name, and those of the ones that are beside the point.

    `of_results` is None where mlr3forecast gave no numbers. The `refusal` is its own if it `was_run`, and
    otherwise that of `to_r`. A difference explains only what it can cause: one of mlr3forecast's never excuses
    a step that disagrees with our scripts, nor does one that `to_r` avoids excuse what R then returns.
    """
    agrees = of_results is not None and all(check.status != "differs" for check in of_results)
    found, of_steps = _of_models(case, of_steps, agrees)
    if not (agrees or case.lacking):
        found += _applying(case, Effect.OTHER_NUMBERS) + _applying(case, Effect.REFUSED)
    rewritten = [] if case.lacking else _applying(case, Effect.REWRITTEN)
    if refusal and not found and (was_run or not rewritten):
        found.append(DIFFERENCES["refused"])
    if of_results is not None:
        of_steps = _with_results(of_steps, _as_known(of_results) if found else of_results)
    reasons = {difference.name: difference.reason for difference in found + rewritten}
    remarks = [f"The refusal: {refusal}"] if refusal else []
    remarks += (f"Not compared here. {difference.reason}" for difference in _applying(case, Effect.ELSEWHERE))
    return of_steps, reasons, remarks


def _applying(case: Case, effect: Effect) -> list[Difference]:
    return [entry for entry in DIFFERENCES.values() if entry.effect is effect and entry.causes(case)]


def _as_known(checks: list[Check]) -> list[Check]:
    return [replace(c, status="known difference") if c.status == "differs" else c for c in checks]


def _of_models(case: Case, checks: list[Check], agrees: bool) -> tuple[list[Difference], list[Check]]:
    """The differences of forecast's own functions that show, and the checks with what follows from them marked.

    Our scripts call those functions, so such a difference counts only where its step fails to agree.
    """
    failing = {check.step for check in checks if check.status == "differs"}
    if not agrees:  # with mlr3forecast's result
        failing |= {c.step for c in checks if c.status == "not checked" and c.column in ("", "response")}
    found, explained = [], set()
    for entry in DIFFERENCES.values() if failing else ():
        if entry.effect is Effect.MODEL and (parts := [p for p in entry.causes(case) if p.step in failing]):
            found.append(entry)
            explained |= {step for part in parts for step in case.steps_from(part)}
    return found, [_as_known([check])[0] if check.step in explained else check for check in checks]


def _with_results(of_steps: list[Check], of_results: list[Check]) -> list[Check]:
    """mlr3forecast's checks of an output take the place of our scripts', unless the difference is a known one."""
    compared = {(check.step, check.phase) for check in of_results}
    compared -= {(check.step, check.phase) for check in of_results if check.status == "known difference"}
    order = {step: i for i, step in enumerate(dict.fromkeys(check.step for check in of_steps + of_results))}
    kept = [check for check in of_steps if (check.step, check.phase) not in compared]
    return sorted(kept + of_results, key=lambda check: (order[check.step], check.phase == "predict"))
