"""Python names for R's variables, and what the generated code imports or defines for itself."""

from __future__ import annotations

import builtins
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import pyfcstops

MODULES = {"math": "import math", "np": "import numpy as np", "pd": "import pandas as pd"}
HELPERS = {
    "colon": '''
def colon(first, last):
    """R's first:last, which counts down if it must."""
    step = 1 if first <= last else -1
    return first + step * np.arange(int(abs(last - first) + 1e-10) + 1)
''',
    "positions": '''
def positions(index, size):
    """The positions that R's x[index] picks: from 1, all but the negative ones, or where it is true."""
    index = np.asarray(index)
    if index.dtype == bool:
        return np.flatnonzero(np.resize(index, size))
    index = index.astype(int)
    if (index < 0).any():
        return np.setdiff1d(np.arange(size), -index - 1)
    return index - 1 if index.all() else index[index > 0] - 1
''',
    "with_values": '''
def with_values(graph, values):
    """The graph, with these parameters set."""
    graph.param_set.set_values(values)
    return graph
''',
}
BUILTINS = frozenset(dir(builtins))
_OURS = frozenset({*pyfcstops.__all__, "models", "stats"})
#: Every name that generated code may rely on.
PROVIDED = frozenset({*MODULES, *HELPERS, *_OURS, *BUILTINS})


class Names:
    """Gives each R name a Python name of its own. Names that are valid in both are served first."""

    def __init__(self, names: Iterable[str], reserved: Iterable[str]) -> None:
        self._taken = {*reserved, *keyword.kwlist}
        self._given: dict[object, str] = {}
        self._clashes: Counter[str] = Counter()
        for name in sorted(
            dict.fromkeys(names), key=lambda name: _spelling(name) != name or name in self._taken
        ):
            self.of(name)

    def of(self, name: str, role: str = "") -> str:
        """The variable for an R name or, with a `role`, for something kept beside it."""
        if (name, role) not in self._given:
            stem = _spelling(f"{name}_{role}" if role else name)
            spelling = stem
            while spelling in self._taken:
                self._clashes[stem] += 1
                spelling = f"{stem}_{self._clashes[stem] if self._clashes[stem] > 1 else ''}"
            self._taken.add(spelling)
            self._given[name, role] = spelling
        return self._given[name, role]


def _spelling(name: str) -> str:
    letters = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", name))
    letters = re.sub("^__+", "_", letters)
    return letters if letters.isidentifier() else f"_{letters.lstrip('_')}"


def preamble(used: set[str]) -> list[str]:
    """The imports and helpers that provide these names, as paragraphs."""
    helpers = [code.strip() for name, code in HELPERS.items() if name in used]
    used = used | ({"np"} if any("np." in code for code in helpers) else set())
    standard, *others = ([line] if name in used else [] for name, line in MODULES.items())
    ours = ", ".join(sorted(used & _OURS))
    line = f"from pyfcstops import {ours}"
    if len(line) > 100:
        line = "from pyfcstops import (\n" + "".join(f"    {name},\n" for name in ours.split(", ")) + ")"
    groups = [standard, [line for lines in others for line in lines], [line] if ours else []]
    return ["\n".join(group) for group in groups if group] + [f"\n{code}\n" for code in helpers]
