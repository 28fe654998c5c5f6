"""Predictions from predictions: joining parts, averaging, and undoing target operators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._column import Column
from pyfcstops.data._context import Inverse
from pyfcstops.data._from_frame import sorted_grid
from pyfcstops.data._prediction import FROM_TASK, PER_ROW, PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError


def require_for(task: TaskFcst, prediction: Any) -> PredictionFcst:
    """The prediction, if it has one value for each row of the task, by series and time."""
    if not isinstance(prediction, PredictionFcst):
        raise InputTypeError(
            f"A prediction is expected, not {type(prediction).__name__}. Make one with PredictionFcst.for_task."
        )
    grid, rows = prediction._grid, prediction._rows
    same = (grid is task._grid and rows is task._rows) or grid.take(rows).same_as(task._grid.take(task._rows))
    if not same or np.shape(prediction.response) != (task.nrow,):
        raise InputError(
            f"The {len(prediction)} predictions are not for the series and times of the {task.nrow} rows that "
            "were asked for. An operator must not add or drop rows in prediction; change the task beforehand."
        )
    return prediction


def reindexed_to(prediction: PredictionFcst, task: TaskFcst, index: Any = slice(None)) -> PredictionFcst:
    """Rows `index` of the prediction, as the prediction for `task`."""
    arrays = {name: values[index] for name, values in prediction._arrays().items() if name not in FROM_TASK}
    return PredictionFcst._of(task, probs=prediction.probs, **arrays)


def stacked(parts: Sequence[PredictionFcst]) -> PredictionFcst:
    """The values of the parts one after another, to be `reindexed_to` a task."""
    arrays: dict[str, Any] = {}
    for name in PER_ROW:
        pieces = [getattr(part, name) for part in parts]
        arrays[name] = None if any(piece is None for piece in pieces) else np.concatenate(pieces)
    return replace(parts[0], **arrays)


def assembled(task: TaskFcst, parts: Sequence[tuple[TaskFcst, PredictionFcst]]) -> PredictionFcst:
    """The prediction for `task` from those for other rows of its data; a later part overrides an earlier one."""
    if len(parts) == 1 and parts[0][0].nrow == task.nrow:
        return reindexed_to(parts[0][1], task)
    whole = stacked([prediction for _, prediction in parts])
    place = np.full(task._grid.size, -1)
    place[np.concatenate([part._rows.positions() for part, _ in parts])] = np.arange(len(whole))
    index = Column(place).read(task._rows)
    prediction = reindexed_to(whole, task, index)
    prediction.response[index < 0] = np.nan
    return prediction


def joined(parts: Sequence[PredictionFcst]) -> PredictionFcst:
    """The rows of all the parts, by series and time; a row recurs if several have it."""
    if not parts or not all(isinstance(part, PredictionFcst) for part in parts):
        raise InputTypeError("Only one or more predictions can be joined.")
    first, keys = parts[0]._grid, list(parts[0]._grid.keys.columns)
    for part in parts:
        first.check_comparable(part._grid)
        if (part._grid.order, set(part._grid.keys.columns)) != (first.order, set(keys)):
            raise InputError("The predictions have different key or order columns.")
        if part.probs != parts[0].probs or (part._weights is None) != (parts[0]._weights is None):
            raise InputError("The predictions have different quantiles, or only some have weights.")
    labels = pd.concat([pd.DataFrame(part._grid.frame(part._rows)) for part in parts], ignore_index=True)
    distinct = labels.drop_duplicates()
    grid, sorting = sorted_grid({str(name): column for name, column in distinct.items()}, first.order, keys)
    positions = labels.groupby(list(labels), sort=False, observed=True).ngroup().to_numpy()
    positions = positions if sorting is None else np.argsort(sorting)[positions]
    order, repeats = np.argsort(positions, kind="stable"), np.bincount(positions)
    grid = replace(
        grid,
        time=grid.time.repeat(repeats),
        offsets=np.append(0, np.cumsum(repeats))[grid.offsets],
        calendar=first.calendar,
        ids=np.concatenate([part.row_ids for part in parts])[order],
    )
    whole = stacked(parts)
    arrays: dict[str, Any] = {name: values[order] for name, values in whole._arrays().items()}
    return replace(whole, _grid=grid, _rows=grid.rows, **arrays)


def weighted_mean(predictions: Sequence[PredictionFcst], weights: np.ndarray) -> PredictionFcst:
    """The mean, quantile by quantile. A target operator that only some went through is undone first."""
    stacks = zip(*(prediction._inverses for prediction in predictions), strict=False)
    shared = sum(all(inverse is level[0] for inverse in level) for level in stacks)
    parts = [inverted(prediction, shared) for prediction in predictions]
    if any(part.probs != parts[0].probs for part in parts):
        raise InputError(
            "The forecasts have different quantiles. Set them on the learner of the whole graph."
        )
    if any(not np.array_equal(part.row_ids, parts[0].row_ids) for part in parts):
        raise InputError("The forecasts are for different rows.")
    used = [part._arrays() for part, weight in zip(parts, weights, strict=True) if weight]
    means: dict[str, Any] = {
        name: np.average([arrays[name] for arrays in used], axis=0, weights=weights[weights > 0])
        if all(name in arrays for arrays in used)
        else None
        for name in PER_ROW
        if name not in FROM_TASK
    }
    return replace(parts[0], **means)


def with_spread(
    prediction: PredictionFcst, se: np.ndarray, probs: tuple[float, ...], quantiles: np.ndarray
) -> PredictionFcst:
    """The same point forecasts with another distribution around them."""
    return replace(
        prediction, probs=probs, _quantiles=quantiles if probs else None, _se=se, _impulse_response=None
    )


def with_impulse_response(prediction: PredictionFcst, impulse_response: np.ndarray | None) -> PredictionFcst:
    return replace(prediction, _impulse_response=impulse_response)


def lacks_forecast(prediction: PredictionFcst) -> np.ndarray:
    """Per series, whether its last prediction is missing. The first fitted values may well be."""
    return np.isnan(prediction.response[prediction._rows.series_offsets[1:] - 1])


def pending_inverses(prediction: PredictionFcst) -> tuple[Inverse, ...]:
    """The target operators that are still to be undone, last one first."""
    return prediction._inverses


def inverted(
    prediction: PredictionFcst, depth: int = 0, inverses: tuple[Inverse, ...] | None = None
) -> PredictionFcst:
    """With its target operators, or else these `inverses`, undone but for the first `depth`."""
    for inverse in reversed((prediction._inverses if inverses is None else inverses)[depth:]):
        task = inverse.task._with(rows=prediction._rows)
        prediction = reindexed_to(inverse.backward(prediction, task), task)
    return prediction
