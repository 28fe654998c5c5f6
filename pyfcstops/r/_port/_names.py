"""Python names for R's variables, and what the generated code imports or defines for itself."""

from __future__ import annotations

import builtins
import keyword
import textwrap
from collections.abc import Iterable, Mapping

import pyfcstops
from pyfcstops.runtime._functions import spelling

MODULES = {"np": "import numpy as np", "pd": "import pandas as pd"}
BUILTINS = frozenset(dir(builtins))
#: What the translation of mlr3 code may rely on. A variable that would hide one of them is renamed.
PROVIDED = frozenset({*MODULES, *pyfcstops.__all__, *BUILTINS})
#: The runtime's module, for its functions whose names are variables too; and two names that it gives a meaning.
RUNTIME, _KEPT = "rt", ("dots", "deparsed", "R_LINES")


class Names:
    """Gives each R name a Python name of its own. Names that are valid in both are served first."""

    def __init__(self, names: Iterable[str], reserved: Iterable[str]) -> None:
        self._taken = {*reserved, *keyword.kwlist, *_KEPT, RUNTIME}
        self._given: dict[tuple[str, str], str] = {}
        for name in sorted(
            dict.fromkeys(names), key=lambda name: spelling(name) != name or name in self._taken
        ):
            self.of(name)

    def of(self, name: str, role: str = "") -> str:
        """The variable for an R name or, with a `role`, for something kept beside it."""
        if (name, role) not in self._given:
            word = spelling(f"{name}_{role}" if role else name)
            while word in self._taken:
                word += "_"
            self._taken.add(word)
            self._given[name, role] = word
        return self._given[name, role]


def _import(module: str, names: Iterable[str]) -> list[str]:
    listing = ", ".join(sorted(names))
    if len(line := f"from {module} import {listing}") <= 100:
        return [line] if listing else []
    return [f"from {module} import (", *(f"    {part}" for part in textwrap.wrap(f"{listing},", 96)), ")"]


def imports(used: set[str], from_runtime: set[str], data_sets: Mapping[str, str]) -> list[str]:
    """The paragraphs that provide these names. `data_sets` has the variable of each by its R name."""
    ours = (used - from_runtime) & {*pyfcstops.__all__} | (
        {f"runtime as {RUNTIME}"} if RUNTIME in used else set()
    )
    sets = (spelling(name) + f" as {word}" * (word != spelling(name)) for name, word in data_sets.items())
    groups = [
        [line for name, line in MODULES.items() if name in used],
        [
            *_import("pyfcstops", ours),
            *_import("pyfcstops.runtime", used & from_runtime),
            *_import("pyfcstops.runtime.datasets", sets),
        ],
    ]
    return ["\n".join(group) for group in groups if group]
