"""Writes docs/differences.md from the registry: ``python -m tests.r.differences_page``."""

from pathlib import Path

from pyfcstops.r._differences.registry import DIFFERENCES, Effect

PAGE = Path(__file__).parents[2] / "docs" / "differences.md"
HEADING = """# Differences from R

"R" is forecast 9.0.2, mlr3 1.7.1, mlr3pipelines 0.11.0 and mlr3forecast at commit f9174aa. Where R answers, pyfcstops
gives its answer, but for the cases here. [`compare_with_r`](porting.md#what-compare_with_r-checks) reports them under
these names, which `allow_differences` takes."""
SECTIONS = {
    Effect.OTHER_NUMBERS: "## mlr3forecast gives other numbers",
    Effect.REFUSED: "## mlr3forecast refuses",
    Effect.REWRITTEN: "## R needs other code\n\n`to_r` writes the code that gives our numbers. A comparison runs that, "
    "and reports the difference all the same.",
    Effect.MODEL: "## R's own functions answer otherwise\n\nThese depend on the data. A comparison reports one "
    "where its step does not agree.",
    Effect.ELSEWHERE: "## Outside a comparison\n\nThese do not change its verdict. It mentions those that apply.",
    Effect.HANDED_OVER: "## What R is given\n\nA comparison gives R what pyfcstops inferred, and says so in its notes.",
    Effect.NO_OBJECT: "## Outside graphs, or refused here",
}
KEPT = """## Oddities of R that are kept

- The 0.5 quantile of a model is its point forecast, also when that is a bias-adjusted mean.
- The intervals of seasonal ETS without a trend widen one step early, and `restrict=False` disables `additive_only`.
- Croston ignores a demand in the last period, and the width of theta's intervals ignores the season."""


def page():
    blocks = [HEADING]
    for effect, heading in SECTIONS.items():
        rows = [("Name", "Case", "R", "pyfcstops", "To agree"), ("---",) * 5]
        entries = (entry for entry in DIFFERENCES.values() if entry.effect is effect)
        rows += [(f"`{e.name}`", e.case, e.in_r, e.here, e.remedy) for e in entries]
        blocks += [heading, "\n".join(f"| {' | '.join(row)} |" for row in rows)]
    return "\n\n".join([*blocks, KEPT]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
