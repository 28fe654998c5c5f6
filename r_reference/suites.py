"""Reads the cases and their recordings."""

from __future__ import annotations

import json
import tomllib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from r_reference import oracle

FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Case:
    """The same computation in R and in Python. Each side ends in the expression to compare."""

    suite: str
    name: str
    packages: tuple[str, ...]
    r: str
    python: str
    tol: float  #: relative to each of R's values
    r_setup: str = ""
    python_setup: str = ""
    floors: dict[str, float] = field(default_factory=dict)  #: absolute room for small values, by column

    @property
    def id(self) -> str:
        return f"{self.suite}/{self.name}"

    def run_in_r(self) -> dict[str, list[Any]]:
        return oracle.run(f"{self.r_setup}\n{self.r}", self.packages)


def suite_names() -> list[str]:
    return sorted(path.stem for path in (FOLDER / "cases").glob("*.toml"))


def cases(suite: str) -> list[Case]:
    """The cases of a suite; one that names several `data` set-ups is repeated for each."""
    spec = tomllib.loads((FOLDER / "cases" / f"{suite}.toml").read_text(encoding="utf-8"))
    setups = tomllib.loads((FOLDER / "data.toml").read_text(encoding="utf-8"))
    found = []
    for name, case in spec["cases"].items():
        for data in case.get("data", [None]):
            sides = (spec.get("setup", {}), setups[data] if data else {})
            found.append(
                Case(
                    suite=suite,
                    name=f"{name}/{data}" if data else name,
                    packages=tuple(case.get("packages", spec["packages"])),
                    r=case["r"].strip(),
                    python=case["python"].strip(),
                    tol=case.get("tol", spec["tol"]),
                    r_setup="\n".join(side.get("r", "") for side in sides),
                    python_setup="\n".join(side.get("python", "") for side in sides),
                    floors=case.get("floors", {}),
                )
            )
    return found


def recording_path(suite: str) -> Path:
    return FOLDER / "recordings" / f"{suite}.json"


def recording(suite: str) -> dict[str, Any]:
    return json.loads(recording_path(suite).read_text(encoding="utf-8"))
