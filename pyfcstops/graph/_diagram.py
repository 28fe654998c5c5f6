"""Drawing a graph, in text and in SVG."""

from __future__ import annotations

import html
import textwrap
from typing import NamedTuple


class Node(NamedTuple):
    id: str
    details: str
    successors: list[str]


def as_text(nodes: list[Node]) -> list[str]:
    """One line a node, in running order, with a lane on the left for each edge under way."""
    lanes: list[str | None] = []
    drawn: list[tuple[str, Node | None]] = []

    def free_lane() -> int:
        if None not in lanes:
            lanes.append(None)
        return lanes.index(None)

    def strokes(joined: list[int], mark: str) -> str:
        cells = list(" ".join("|" if lane else " " for lane in lanes))
        for i in range(2 * min(joined), 2 * max(joined)):
            cells[i] = cells[i].replace(" ", "-")
        for lane in joined:
            cells[2 * lane] = mark
        return "".join(cells).rstrip()

    for node in nodes:
        arriving = [i for i, lane in enumerate(lanes) if lane == node.id] or [free_lane()]
        if len(arriving) > 1:
            drawn.append((strokes(arriving, "+"), None))
        for lane in arriving:
            lanes[lane] = None
        drawn.append((strokes(arriving[:1], "o"), node))
        leaving: list[int] = []
        for successor in node.successors:
            leaving.append(free_lane() if leaving else arriving[0])
            lanes[leaving[-1]] = successor
        if len(leaving) > 1:
            drawn.append((strokes(leaving, "+"), None))
        if not leaving:
            lanes[arriving[0]] = ""  # stays blank, so that the next node does not seem to follow this one
    left = max((len(art) for art, _ in drawn), default=0)
    middle = max((len(node.id) for node in nodes), default=0)
    return [f"{art:<{left}}  {n.id:<{middle}}  {n.details}".rstrip() if n else art for art, n in drawn]


def as_svg(nodes: list[Node]) -> str:
    """Boxes from top to bottom, one row for each step away from the input."""
    level = dict.fromkeys((node.id for node in nodes), 0)
    rows: dict[int, list[Node]] = {}
    for node in nodes:
        rows.setdefault(level[node.id], []).append(node)
        for successor in node.successors:
            level[successor] = max(level[successor], level[node.id] + 1)
    notes = {node.id: textwrap.shorten(node.details, 40, placeholder=" ...") for node in nodes}
    box = 20 + 7 * max((max(len(node.id), len(notes[node.id])) for node in nodes), default=0)
    width = (box + 20) * max(map(len, rows.values()), default=1) + 80
    at = {
        n.id: (width * (i + 0.5) / len(row), 5 + 70 * y) for y, row in rows.items() for i, n in enumerate(row)
    }
    parts = []
    for node in nodes:
        x, y = at[node.id]
        for successor in node.successors:
            x2, y2 = at[successor]
            bend = 0 if level[successor] == level[node.id] + 1 else box * 2 / 3 + 20  # round the rows between
            parts.append(
                f'<path d="M{x} {y + 40} C{x + bend} {y + 55} {x2 + bend} {y2 - 15} {x2} {y2}" '
                'fill="none" stroke="#888"/>'
            )
        parts.append(
            f'<rect x="{x - box / 2}" y="{y}" width="{box}" height="40" rx="6" fill="#e8f0fa" stroke="#4a78b0"/>'
            f'<text x="{x}" y="{y + 17}" font-weight="bold">{html.escape(node.id)}</text>'
            f'<text x="{x}" y="{y + 32}">{html.escape(notes[node.id])}</text>'
        )
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{max(70 * len(rows) - 20, 0)}" '
        f'font-family="monospace" font-size="11" text-anchor="middle">{"".join(parts)}</svg>'
    )
