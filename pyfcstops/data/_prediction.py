"""Forecasts for rows of a task."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from pyfcstops.data._calendar import Calendar
from pyfcstops.data._column import Column
from pyfcstops.data._context import Inverse
from pyfcstops.data._features import weights_of
from pyfcstops.data._grid import Grid, as_row_ids
from pyfcstops.data._keys import Keys
from pyfcstops.data._panel import Panel
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _listing, _warn

PER_ROW = ("truth", "response", "_quantiles", "_se", "_impulse_response", "_weights")
FROM_TASK = ("truth", "_weights")
_NO_TIME = ""  #: the name of the order in a prediction that was made without a task


@dataclass(init=False, eq=False, repr=False)
class PredictionFcst:
    """What a learner predicts, one row per series and time.

    To score forecasts made elsewhere, give a `response` and either the `task`, or the `truth`. The `row_ids` say
    which rows they are for; by default the task's rows in use, or 1, 2 and so on. `se`, `weights`, and `quantiles`
    with their `probs` are optional. Without a `response`, the median among the quantiles is taken.

    Attributes
    ----------
    truth, response : ndarray
        The observed value, missing where there is none, and the point forecast.
    probs : tuple of float
        The probabilities of `quantiles`.

    Examples
    --------
    >>> PredictionFcst(row_ids=[1, 2], truth=[10, 30], response=[12, 24]).score("fcst.wape").item()
    20.0
    """

    _grid: Grid
    _rows: Rows
    truth: np.ndarray
    response: np.ndarray
    probs: tuple[float, ...] = ()
    _quantiles: np.ndarray | None = None
    _se: np.ndarray | None = None
    _impulse_response: np.ndarray | None = None  #: the effect of the first step's shock on each step
    _weights: np.ndarray | None = None  #: for measures
    _shows_se: bool = False  #: standard errors were asked for
    _inverses: tuple[Inverse, ...] = ()  #: see `Context`

    #: Set by the evaluation package, which this one does not import.
    _scorer: ClassVar[Callable[..., pd.Series]]

    def __init__(
        self,
        truth: Any = None,
        response: Any = None,
        probs: Sequence[float] = (),
        *,
        task: TaskFcst | None = None,
        row_ids: Any = None,
        se: Any = None,
        quantiles: Any = None,
        weights: Any = None,
        **_fields: Any,
    ) -> None:
        if "_grid" in _fields:
            vars(self).update(_fields, truth=truth, response=response, probs=probs)
            return
        if response is None and 0.5 in tuple(probs) and np.shape(quantiles)[1:] == (len(probs),):
            response = np.asarray(quantiles)[:, tuple(probs).index(0.5)]
        if _fields or response is None:
            raise InputTypeError(
                "A prediction takes `response`, and `task` or `truth`; see help(PredictionFcst)."
            )
        if task is not None and not isinstance(task, TaskFcst):
            raise InputTypeError(f"A prediction is for a task, not for {type(task).__name__}.")
        if row_ids is None:
            row_ids = np.arange(np.size(response)) + 1 if task is None else task.row_ids
        ids, order = as_row_ids(row_ids), np.argsort(np.atleast_1d(row_ids))
        if task is None:
            grid = Grid(Keys({}), _NO_TIME, ids, np.array([0, len(ids)]), Calendar("index"), ids=ids)
            task = TaskFcst._of(grid, {"truth": np.full(len(ids), np.nan)}, "truth")
        made = self.for_task(task.clone().filter(ids), response, probs=probs, quantiles=quantiles, se=se)
        given = {name: values for name, values in made._arrays().items() if name not in FROM_TASK}
        for name, values in (("truth", truth), ("_weights", weights)):
            given |= {} if values is None else {name: _checked(values, name.lstrip("_"), (len(ids),))}
        vars(self).update(
            vars(made), _shows_se=se is not None, **{name: x[order] for name, x in given.items()}
        )

    @classmethod
    def concat(cls, predictions: Iterable[PredictionFcst]) -> PredictionFcst:
        """Several predictions as one, sorted by series and time; R's ``c``. A row recurs if several have it."""
        from pyfcstops.data._assembly import joined

        return joined(list(predictions))

    @classmethod
    def for_task(
        cls,
        task: TaskFcst,
        response: Any,
        *,
        probs: Sequence[float] = (),
        quantiles: Any = None,
        se: Any = None,
    ) -> Self:
        """The prediction for the rows of a task, in their order. The values are checked and copied.

        Parameters
        ----------
        response : array_like
            One point forecast a row.
        probs, quantiles : optional
            Ascending probabilities, and an array with a column for each.
        se : array_like, optional
            The standard deviation of each row's forecast error.

        Examples
        --------
        >>> from pyfcstops import tsk
        >>> PredictionFcst.for_task(tsk("lynx").filter([1, 2]), [300, 310]).to_frame()
                year  row_ids  truth  response
        0 1821-01-01        1  269.0     300.0
        1 1822-01-01        2  321.0     310.0
        """
        if not isinstance(task, TaskFcst):
            raise InputTypeError(f"A prediction is for a task, not for {type(task).__name__}.")
        probs, n = tuple(probs), task.nrow
        if not all(low < high for low, high in pairwise((0, *probs, 1))):
            raise InputError(f"`probs` must ascend between 0 and 1, but are {list(probs)}.")
        if bool(probs) != (quantiles is not None and np.size(quantiles) > 0):
            raise InputError("`probs` and `quantiles` go together: give a column for each probability.")
        return cls._of(
            task,
            _checked(response, "response", (n,)),
            probs=probs,
            _quantiles=_checked(quantiles, "quantiles", (n, len(probs))) if probs else None,
            _se=None if se is None else _checked(se, "se", (n,)),
        )

    @classmethod
    def _of(cls, task: TaskFcst, response: np.ndarray, **rest: Any) -> Self:
        truth = np.array(task._read(task._target), dtype=np.float64)
        weights, context = weights_of(task, "weights_measure"), task._context
        rest |= {"_weights": weights, "_inverses": context.inverses, "_shows_se": context.wants_se}
        return cls(truth, response, _grid=task._grid, _rows=task._rows, **rest)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name) for name in PER_ROW if getattr(self, name) is not None}

    def map_values(self, function: Callable[[np.ndarray], Any], *, linear: bool = False) -> Self:
        """The prediction of ``function(y)``, for a function that only rises or only falls.

        `function` gets arrays with one value a row: the response, then each quantile. If it falls, the
        quantiles swap places, which needs probabilities that are symmetric about 0.5. `se` is scaled if the
        function is said to be `linear`, and is unknown otherwise.

        Examples
        --------
        >>> from pyfcstops import forecast, lrn, tsk
        >>> prediction = forecast(lrn("fcst.random_walk", quantiles=[0.1, 0.9]).train(tsk("lynx")), h=1)
        >>> prediction.map_values(lambda y: -y / 1000, linear=True).quantiles.round(2)
           q0.1  q0.9
        0 -4.92 -1.87
        """

        def mapped(values: np.ndarray) -> np.ndarray:
            return _checked(function(values.copy()), "function(values)", values.shape)

        response, quantiles, se, impulse_response = mapped(self.response), None, None, None
        if self._quantiles is not None:
            quantiles = np.column_stack([mapped(column) for column in self._quantiles.T])
            # A lone quantile may be the response itself, and then shows no direction against it.
            nearby = (
                self.response if len(self.probs) > 1 else self.response + 1e-6 * (np.abs(self.response) + 1)
            )
            self._restore_order(quantiles, nearby, response if nearby is self.response else mapped(nearby))
        if linear and self._se is not None:
            slope = _slope(mapped, self.response, response)
            se, first = self._se * np.abs(slope), self._rows.per_row(slope[self._rows.series_offsets[:-1]])
            impulse_response = self._impulse_response if np.allclose(slope, first, atol=0) else None
        return replace(
            self, response=response, _quantiles=quantiles, _se=se, _impulse_response=impulse_response
        )

    def _restore_order(self, quantiles: np.ndarray, point: np.ndarray, mapped_point: np.ndarray) -> None:
        """Reverse the mapped `quantiles` in the rows where the map has turned them round, and about `point`."""
        assert self._quantiles is not None
        before = np.hstack([np.diff(self._quantiles), self._quantiles - point[:, None]])
        after = np.hstack([np.diff(quantiles), quantiles - mapped_point[:, None]])
        apart = np.abs(before) > 1e-9 * np.abs(point)[:, None]
        direction = np.sign(before) * np.sign(after) * apart
        if not (falls := (direction < 0).any(axis=1)).any():
            return
        if (turns := falls & (direction > 0).any(axis=1)).any():
            _warn(
                f"The transformation both rises and falls within the band of {turns.sum()} row(s), first at "
                f"{self.panel.describe(int(turns.argmax()))}, so their quantiles are not those of the result."
            )
        if (reverses := falls & ~turns).any():
            if not np.allclose(self.probs, 1 - np.array(self.probs[::-1])):
                raise InputError(
                    "A decreasing transformation swaps quantiles, so they must be symmetric about 0.5."
                )
            quantiles[reverses] = quantiles[reverses, ::-1]

    def __getstate__(self) -> dict[str, Any]:
        grid = self._grid.take(self._rows)
        return vars(self) | {"_grid": grid, "_rows": grid.rows, "_inverses": ()}

    def __len__(self) -> int:
        return len(self.response)

    @property
    def row_ids(self) -> np.ndarray:
        return self._grid.row_ids(self._rows)

    @property
    def missing(self) -> np.ndarray:
        """The ids of the rows without a point forecast."""
        return np.asarray(self.row_ids[np.isnan(self.response)])

    @property
    def quantiles(self) -> pd.DataFrame | None:
        """One column per probability, named ``q0.1`` and so on; None unless quantiles were asked for."""
        if self._quantiles is None:
            return None
        return pd.DataFrame(self._quantiles.copy(), columns=quantile_names(self.probs))

    @property
    def se(self) -> np.ndarray | None:
        """The standard deviation of each row's forecast error; None where it is unknown.

        With ``predict_type="se"``, ``regr.lm`` gives the standard error of its fitted mean instead, as in R.
        """
        return None if self._se is None else self._se.copy()

    @property
    def weights(self) -> np.ndarray | None:
        """The task's ``weights_measure`` for each row; None if it has none."""
        return None if self._weights is None else self._weights.copy()

    @property
    def order(self) -> pd.DataFrame | None:
        """As `TaskFcst.order`; None if the prediction was made without a task."""
        return None if self._grid.order == _NO_TIME else self._grid.order_table(self._rows)

    @property
    def key(self) -> pd.DataFrame | None:
        """As `TaskFcst.key`."""
        return self._grid.key_table(self._rows)

    @property
    def panel(self) -> Panel:
        """The series and times of the rows, with the truth as `y`."""
        task = TaskFcst._of(self._grid, {}, "truth")
        return task._with(rows=self._rows, columns={"truth": Column(self.truth, self._rows)}).panel

    def clone(self, deep: bool = True) -> Self:
        """An independent copy."""
        arrays: dict[str, Any] = {name: values.copy() for name, values in self._arrays().items()}
        return replace(self, **arrays)

    def filter(self, row_ids: Any) -> Self:
        """Keep the rows with these ids. Changes the prediction and returns it."""
        grid = self._grid
        # The pooled predictions of a backtest have a row once for each split that tests it.
        kept = np.isin(self.row_ids, ids := as_row_ids(row_ids))
        if absent := np.setdiff1d(ids, self.row_ids).tolist():
            raise InputError(
                f"There is no row with id {_listing(absent)} among the {len(self)} rows available."
            )
        rows = Rows.at(self._rows.positions()[kept], grid.offsets)
        vars(self).update({name: values[kept] for name, values in self._arrays().items()}, _rows=rows)
        return self

    def to_frame(self) -> pd.DataFrame:
        """Keys, time, ``row_ids``, ``truth``, the quantiles and ``response``; then ``se`` and ``weights``, if any."""
        columns: dict[Any, Any] = {"row_ids": self.row_ids, "truth": self.truth.copy()}
        if (quantiles := self.quantiles) is not None:
            columns |= dict(quantiles.items())
        columns["response"] = self.response.copy()
        optional = {"se": self.se if self._shows_se else None, "weights": self.weights}
        columns |= {name: values for name, values in optional.items() if values is not None}
        labels = {} if self._grid.order == _NO_TIME else self._grid.frame(self._rows)
        if clashes := labels.keys() & columns.keys():
            raise InputError(
                f"The task's column {_listing(clashes)} clashes with a prediction's own. Rename it."
            )
        return pd.DataFrame(labels | columns, copy=False)

    def score(self, measures: Any = None, task: TaskFcst | None = None, train_set: Any = None) -> pd.Series:
        """Scores by measure id. Scaled measures need the `task`, and use `train_set` or its earlier rows."""
        return PredictionFcst._scorer(self, measures, task, train_set)

    def _heading(self) -> str:
        return f"PredictionFcst: {len(self)} rows, {len(self._rows.hull.series)} series"

    def __repr__(self) -> str:
        return f"<{self._heading()}>\n{self.to_frame().to_string(max_rows=12, index=False)}"

    def _repr_html_(self) -> str:
        return (
            f"<p><b>{html.escape(self._heading())}</b></p>{self.to_frame().to_html(max_rows=12, index=False)}"
        )


def quantile_names(probs: tuple[float, ...]) -> list[str]:
    return [f"q{prob:.10g}" for prob in probs]


def _checked(values: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputTypeError(f"`{name}` must be numeric: {error}.") from None
    if array.shape != shape:
        columns = f" and {shape[1]} probabilities" if shape[1:] else ""
        raise InputError(f"`{name}` has the shape {array.shape}, but there are {shape[0]} rows{columns}.")
    return array


def _slope(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, at_x: np.ndarray) -> np.ndarray:
    """The slope of a linear function in each row, over a step so long that its intercept costs no digits."""
    step = 2.0**200
    with np.errstate(all="ignore"):
        intercept = function(np.zeros(len(x)))
        slope = (function(np.full(len(x), step)) - intercept) / step
        error = np.abs(intercept + slope * x - at_x)
        if not (
            (error <= 1e-9 * (np.abs(intercept) + np.abs(at_x))) & np.isfinite(slope) | np.isnan(at_x)
        ).all():
            raise InputError("The function is not linear. Leave out linear=True.")
    return np.asarray(slope)
