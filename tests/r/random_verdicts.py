"""Holds `compare_with_r`'s verdict on the random cases to what mlr3forecast returns for the same code.

    python -m tests.r.random_verdicts FIRST_SEED LAST_SEED [MORE_SEEDS] [--record]

It needs mlr3forecast. With ``--record`` its answers become the sample of test_verdict.py.
"""

import json
import sys
import warnings
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import pyfcstops as pf
from pyfcstops.r import _compare, compare_with_r
from pyfcstops.r._bridge.checks import r_table
from pyfcstops.r._bridge.hand_over import run_whole
from pyfcstops.r._bridge.trace import Trace, as_table
from pyfcstops.r._differences.case import Case
from tests.r.random_cases import H, random_case

RECORDING = Path(__file__).parents[2] / "r_reference" / "recordings" / "random_cases.json"
#: Below the first, a report must be ok. Above the second, or a looser tolerance that it states, it must not be.
SAME, OTHER = 1e-9, 1e-5


def split(task):
    rows = np.split(task.row_ids, task.panel.offsets[1:-1])
    return [
        task.clone().filter(np.concatenate([ids[part] for ids in rows])) for part in (np.s_[:-H], np.s_[-H:])
    ]


def in_python(obj, task):
    """The held-out rows of the result."""
    training, test = split(task)
    (obj := obj.clone()).train(training)
    return as_table(obj.predict(test))


def as_answer(records, refusal):
    table = r_table([record for record in records if record["phase"] == ["predict"]]).sort_index()
    return None if refusal else table.select_dtypes("number").astype(float).to_dict("list")


def gap(ours, answer):
    ours, theirs = ours.select_dtypes("number"), pd.DataFrame(answer, dtype=float)
    if answer is None or set(ours) != set(theirs) or len(ours) != len(theirs):
        return np.inf
    x, y = ours[theirs.columns].to_numpy(float, na_value=np.nan), theirs.to_numpy()
    if (np.isnan(x) != np.isnan(y)).any():
        return np.inf
    x, y = np.nan_to_num(x), np.nan_to_num(y)
    return (np.abs(x - y) / np.maximum(np.abs(y).max(axis=0), 1e-2)).max()


def fault(report, distance):
    """What is wrong with the report of a case whose result is that far from R's, if anything."""
    if report.engine == "forecast" and report.verdict == "not checked":  # it claims nothing
        return None
    if distance > max(OTHER, report.to_frame()["tolerance"].max()):
        if report.ok:
            return "false ok"
        return (
            None
            if report.verdict == "known difference" and "refused" not in report.differences
            else "unlisted"
        )
    return "false alarm" if distance < SAME and not report.ok else None


def live(seed):
    """mlr3forecast's answer, and the reports with and without it; None if Python refuses the case."""
    try:
        obj, code, task = random_case(seed)
        ours = in_python(obj, task)
    except pf.PyfcstopsError:
        return None
    whole = run_whole(code, Case(obj, task, *split(task), H, Trace()), ["output"])

    def once(written, case, outputs):
        if written != code:
            return run_whole(written, case, outputs)
        return whole._replace(records=[record | {"step": outputs} for record in whole.records])

    with mock.patch.object(_compare, "run_whole", once):
        reports = [compare_with_r(obj, task, H, engine=engine) for engine in ("mlr3forecast", "forecast")]
    answer = as_answer(whole.records, whole.refusal)
    return {"code": code, "answer": answer}, gap(ours, answer), reports, whole.refusal


def main(first, last, *flags):
    warnings.simplefilter("ignore")
    counts, answers = Counter(), {}
    for seed in [*range(int(first), int(last) + 1), *map(int, filter(str.isdecimal, flags))]:
        if (found := live(seed)) is None:
            counts["refused by Python"] += 1
            continue
        answers[seed], distance, reports, refusal = found
        counts[reports[0].verdict] += 1
        counts["beyond our scripts"] += reports[1].verdict == "not checked"
        for engine, report in zip(("mlr3forecast", "scripts"), reports, strict=True):
            if wrong := fault(report, distance):
                counts[f"{wrong} with {engine}"] += 1
                said = str(report).rpartition("\n\n")[2]
                print(
                    f"{seed} {wrong} with {engine} ({distance:.0e}): {answers[seed]['code']}\n  {said} {refusal}"
                )
        sys.stdout.flush()
    if "--record" in flags:
        lines = ",\n".join(f'"{seed}": {json.dumps(answer)}' for seed, answer in answers.items())
        RECORDING.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    print(dict(counts))
    return int(any(" with " in name for name in counts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
