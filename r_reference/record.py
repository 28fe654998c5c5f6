"""Records R's answers: ``python -m r_reference.record [SUITE ...]``."""

from __future__ import annotations

import json
import sys
from typing import Any

from r_reference import oracle, suites


def _rounded(value: Any) -> Any:
    return float(f"{value:.14g}") if isinstance(value, float) else value


def record(suite: str) -> None:
    cases = suites.cases(suite)
    packages = sorted({package for case in cases for package in case.packages})
    if reason := oracle.unavailable(*packages):
        sys.exit(f"Cannot record {suite}: {reason}.")
    versions = {name: text for name, (text,) in oracle.run("versions(names)", names=packages).items()}
    lines = []
    for case in cases:
        columns = {name: [_rounded(x) for x in values] for name, values in case.run_in_r().items()}
        lines.append(f"{json.dumps(case.name)}: {json.dumps(columns, separators=(',', ':'))}")
    body = ",\n".join(lines)
    text = f'{{"versions": {json.dumps(versions)},\n"cases": {{\n{body}\n}}}}\n'
    suites.recording_path(suite).write_text(text, encoding="utf-8")
    print(f"{suite}: {len(cases)} cases recorded with {versions}")


if __name__ == "__main__":
    for name in sys.argv[1:] or suites.suite_names():
        record(name)
