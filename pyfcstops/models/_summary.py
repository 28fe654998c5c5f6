"""Numbers and tables as R prints them."""

from __future__ import annotations

import math
from collections.abc import Mapping


def significant(x: float, digits: int = 7) -> str:
    """R's ``format``: that many significant digits but all before the point, in the shorter notation."""
    if not math.isfinite(x):
        return "NA" if math.isnan(x) else "Inf" if x > 0 else "-Inf"
    mantissa, exponent = f"{x:.{digits - 1}e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    fixed = f"{x + 0.0:.{max(len(mantissa.partition('.')[2]) - int(exponent), 0)}f}"
    return min(fixed, f"{mantissa}e{exponent}", key=len)


def one_row(label: str, numbers: Mapping[str, float]) -> list[str]:
    """The names above the numbers."""
    cells = {name: significant(value) for name, value in numbers.items()}
    widths = [max(len(name), len(text)) for name, text in cells.items()]
    rows = ((" " * len(label), cells.keys()), (label, cells.values()))
    return [" ".join(filter(None, [start, *map(str.rjust, texts, widths)])) for start, texts in rows]
