"""A series as R prints it: by years and seasons where it has them."""

from __future__ import annotations

from calendar import month_abbr

import numpy as np

from pyfcstops.runtime._functions import hook
from pyfcstops.runtime._series._ts import calendar, columns_of, rows_of, times_of, tsp_of
from pyfcstops.runtime._text._layout import cells, grid, in_lines, number_cells
from pyfcstops.runtime._values import Vector, number_text


def time_labels(x: Vector) -> list[str]:
    """Such as "Jan 1949", "1956 Q1" or "1991.496"."""
    start, _, frequency = tsp_of(x)
    if frequency not in (4, 12) or len(calendar(start, frequency)) == 1:
        return number_cells(times_of(x))
    places = [divmod(round(start * frequency) + i, int(frequency)) for i in range(rows_of(x))]
    return [f"{month_abbr[i + 1]} {year}" if frequency == 12 else f"{year} Q{i + 1}" for year, i in places]


def _code(values: list[float]) -> str:
    return f"c({', '.join(map(number_text, values))})" if len(values) > 1 else number_text(values[0])


@hook("show", "ts")
def _show(x: Vector) -> str:
    start, end, frequency = tsp_of(x)
    first, heading = calendar(start, frequency), ""
    is_calendar = frequency in (4, 12) and len(first) == 2 and not x.inherits("msts")
    if x.inherits("msts"):
        begin, periods = (" ".join(number_text(v, 7) for v in each) for each in (first, x.attrs["msts"]))
        heading = f"Multi-Seasonal Time Series:\nStart: {begin}\nSeasonal Periods: {periods}\nData:\n"
    elif not is_calendar:
        ends = [number_text(t, 7) if frequency == 1 else _code(calendar(t, frequency)) for t in (start, end)]
        heading = (
            f"Time Series:\nStart = {ends[0]} \nEnd = {ends[1]} \nFrequency = {number_text(frequency)} \n"
        )
    if len(x.dim or ()) == 2 and (len(x) > rows_of(x) or not is_calendar):
        columns = [cells(Vector(x.kind, part)) for part in np.split(x.data, len(x) // rows_of(x))]
        rows = (
            time_labels(x)
            if len(columns) > 1
            else [f"[{i + 1},]".rjust(len(str(len(x))) + 3) for i in range(len(x))]
        )
        return heading + grid(columns, columns_of(x) or [f"[,{j + 1}]" for j in range(len(columns))], rows)
    words = cells(Vector(x.kind, x.data))
    if not is_calendar:
        return heading + in_lines(words, x.names)
    m, year, skipped = int(frequency), int(first[0]), int(first[1]) - 1
    seasons, width = month_abbr[1:] if m == 12 else [f"Qtr{i + 1}" for i in range(m)], max(map(len, words))
    words = [word.rjust(width) for word in words]
    if skipped + len(words) <= m:
        return grid([[word] for word in words], seasons[skipped : skipped + len(words)], [year])
    words = [""] * skipped + words + [""] * (-(skipped + len(words)) % m)
    return grid([words[j::m] for j in range(m)], seasons, range(year, year + len(words) // m))
