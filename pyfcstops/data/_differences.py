"""Summing forecasts of differences up to a path, with their uncertainty."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst


def integrated(
    prediction: PredictionFcst, task: TaskFcst, lag: int, earlier: np.ndarray, history: TaskFcst
) -> PredictionFcst:
    """The prediction for the target of `task`, from that of its differences at `lag`.

    `earlier` is the target `lag` rows before each row. Past the end of `history` the forecast takes its place,
    unless the rows are predicted from observed values.
    """
    rows, links = task._rows, _links(task, lag, earlier, history)
    response = _summed_along(links, prediction.response + np.where(links < 0, earlier, 0))
    if prediction._quantiles is None and prediction._se is None:
        return replace(prediction, response=response, _impulse_response=None)
    of_differences, is_first = prediction._impulse_response, rows.rank() == 0
    of_levels = _summed_along(links, is_first * 1.0 if of_differences is None else of_differences)

    def widened(spread: np.ndarray) -> np.ndarray:
        if of_differences is None or task._context.observed:  # errors count as independent
            return np.sign(spread) * np.sqrt(_summed_along(links, spread**2))
        previous = np.where(is_first, -1, np.arange(len(rows)) - 1)
        return spread * np.sqrt(
            _summed_along(previous, of_levels**2) / _summed_along(previous, of_differences**2)
        )

    quantiles = prediction._quantiles
    if quantiles is not None:
        quantiles = np.column_stack([response + widened(q - prediction.response) for q in quantiles.T])
    se = None if prediction._se is None else widened(prediction._se)
    return replace(prediction, response=response, _quantiles=quantiles, _se=se, _impulse_response=of_levels)


def _links(task: TaskFcst, lag: int, earlier: np.ndarray, history: TaskFcst) -> np.ndarray:
    """For each row, the forecast row that it builds on; -1 where it builds on an observation."""
    rows, grid, end = task._rows, task._grid, history._grid
    positions, unknown = rows.positions(), np.isnan(earlier)
    if not task._context.observed:
        known = end.keys.find(grid.keys)[rows.hull.series]
        future = grid.first_after(rows.hull.series, end.time[end.offsets[1:][known] - 1])
        unknown |= positions - lag >= rows.per_row(np.where(known < 0, 0, future))
    link = np.searchsorted(positions, positions - lag)
    predicted = (positions[link] == positions - lag) & (link >= rows.per_row(rows.series_offsets[:-1]))
    return np.where(unknown & predicted, link, -1)


def _summed_along(links: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each value plus all those that its chain of links leads to; the chains halve with every pass."""
    while (linked := links >= 0).any():
        values = values + np.where(linked, values[links], 0)
        links = np.where(linked, links[links], -1)
    return values
