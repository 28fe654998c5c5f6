"""The contract that every operator keeps, as a check that anyone can run."""

from __future__ import annotations

import math
import pickle
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._as_task import check_task
from pyfcstops.data._column import Column
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._rows import Rows
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import CheckError, InputTypeError, PyfcstopsWarning
from pyfcstops.graph._domains import many
from pyfcstops.graph._graph import Graph, as_graph, gunion
from pyfcstops.graph._pipeop import VARARG, PipeOp, po
from pyfcstops.learners import PipeOpLearner, lrn
from pyfcstops.ops import PipeOpFcstSplitKey, PipeOpFcstUniteKey, PipeOpTargetTrafo, PipeOpUnbranch

_HELD_OUT = 6


def check_pipeop(op: PipeOp, task: TaskFcst | None = None) -> list[str]:
    """Check that an operator can be trusted in a forecasting graph. The operator is not changed.

    The future must not change past features, series must not affect each other, the input must stay
    untouched, clones must be independent, pickles must work, inverses must round-trip, and rows must get
    the same features one at a time as in a batch.

    Parameters
    ----------
    op : PipeOp
    task : TaskFcst, optional
        The data to check on. By default three monthly series of ``y`` by ``series`` and ``month``, with the
        features ``x``, ``count``, ``kind`` and ``month``.

    Returns
    -------
    list of str
        The promises that were checked. A `CheckError` names the first that is broken.

    Examples
    --------
    >>> from pyfcstops import po
    >>> check_pipeop(po("fcst.lags", lags=[1, 12]))[:2]
    ['the input is untouched', 'the future never changes the past']
    """
    if not isinstance(op, PipeOp):
        raise InputTypeError(f"check_pipeop takes an operator, not {type(op).__name__}.")
    promises: dict[str, Callable[[_Probe], bool]] = {
        "the input is untouched": _Probe.keeps_input,
        "the future never changes the past": _Probe.is_causal,
        "series do not affect each other": _Probe.separates_series,
        "training, prediction and single steps agree": _Probe.is_consistent,
        "clones are independent": _Probe.clones,
        "pickles work": _Probe.pickles,
    }
    if isinstance(op, PipeOpTargetTrafo):
        promises["the inverse round-trips"] = _Probe.inverts
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyfcstopsWarning)
        probe = _Probe(op, _example(op) if task is None else check_task(task, "check_pipeop"))
        for promise, holds in promises.items():
            if not holds(probe):
                raise CheckError(f"{op.id} breaks the promise that {promise}.")
    return list(promises)


def _example(op: PipeOp) -> TaskFcst:
    generator, frames = np.random.default_rng(0), []
    for name, extra in (("a", 12), ("b", 0), ("c", 5)):
        n = 48 + extra + (0 if math.isinf(op.lookback) else int(op.lookback))
        t = np.arange(n)
        columns = {
            "series": name,
            "month": (np.datetime64("2000-01") + t + extra).astype("M8[s]"),
            "y": (50 + t) * np.exp(0.2 * np.sin(t * np.pi / 6) + generator.normal(0, 0.05, n)),
            "x": generator.uniform(1, 9, n),
            "count": generator.integers(1, 9, n),
            "kind": generator.choice(["u", "v", "w"], n),
        }
        frames.append(pd.DataFrame(columns))
    task = TaskFcst(pd.concat(frames), "y", "month", "series")
    return task if isinstance(op, PipeOpLearner) else task.set_col_roles("month", add_to="feature")


def _in_graph(op: PipeOp) -> Graph:
    """The operator, with what it needs around it to take a task and give tasks or predictions."""
    walk = lrn("fcst.random_walk")
    if isinstance(op, PipeOpFcstSplitKey):
        return op >> walk >> po("fcst.unitekey")
    if isinstance(op, PipeOpFcstUniteKey):
        return po("fcst.splitkey") >> walk >> op
    if isinstance(op, PipeOpUnbranch):
        return po("branch", max(len(op.input), 2) if op.input[0].name == VARARG else len(op.input)) >> op
    if isinstance(op, PipeOpLearner) and op.learner.key.startswith("fcst."):
        return po("fcst.splitkey") >> op >> po("fcst.unitekey")
    if op.input[-1].carries == "prediction":
        count = max(sum(not channel.optional for channel in op.input), len(many(getattr(op, "weights", 1))))
        walks = gunion(lrn("fcst.random_walk", lag=i + 1, id=f"walk{i}") for i in range(count))
        return po("fcst.splitkey") >> po("fcst.targetscale") >> walks >> op >> po("fcst.unitekey")
    return as_graph(op)


def _tables(outputs: list[Any], targets: bool = True) -> list[pd.DataFrame]:
    return [
        pd.DataFrame({"response": output.response}, output.row_ids)
        if isinstance(output, PredictionFcst)
        else output.data(cols=output.feature_names + (output.target_names if targets else []))
        for output in outputs
        if isinstance(output, TaskFcst | PredictionFcst)
    ]


def _agree(these: list[pd.DataFrame], those: list[pd.DataFrame], ids: Any = None) -> bool:
    """Whether the tables are equal on `ids`, or else on the rows of `these`."""
    for this, that in zip(these, those, strict=True):
        rows = this.index if ids is None else this.index.intersection(ids)
        try:
            pd.testing.assert_frame_equal(this.loc[rows], that.loc[rows], check_dtype=False, rtol=1e-9)
        except (AssertionError, KeyError):
            return False
    return True


class _Probe:
    def __init__(self, op: PipeOp, task: TaskFcst) -> None:
        self.op, self.task, self.before = op, task, task.view()
        sizes = np.diff(task._rows.series_offsets)
        self.early, self.late = (
            task._rows.slice(0, sizes - _HELD_OUT),
            task._rows.slice(sizes - _HELD_OUT, sizes),
        )
        self.graph = _in_graph(op)
        self.given = task._with(rows=self.early)
        self.trained = self.graph.train([self.given])
        self.expected = self.predict(task)

    def predict(
        self, task: TaskFcst, rows: Rows | None = None, graph: Graph | None = None, targets: bool = True
    ) -> Any:
        return _tables((graph or self.graph).predict([task._with(rows=rows or self.late)]), targets)

    def changed(self, target_rows: Rows, feature_rows: Rows) -> TaskFcst:
        """The task with other numbers in these rows."""
        columns = dict(self.task._columns)
        for name, column in columns.items():
            if column.type in ("integer", "numeric") and name not in self.task._structure:
                values = column.read(self.task._grid.rows, copy=True)
                at = (target_rows if name == self.task._target else feature_rows).positions()
                values[at] = values[at] * (2 + at % 3) + 1
                columns[name] = Column(values)
        return self.task._with(columns=columns)

    def keeps_input(self) -> bool:
        return self.task.view().equals(self.before) and self.given.view().equals(
            self.before.loc[self.given.row_ids]
        )

    def is_causal(self) -> bool:
        # The third row from the end is `now`: its features may use its regressors, but not its target.
        rows, hidden = self.task._rows, _HELD_OUT // 2
        sizes = np.diff(rows.series_offsets)
        altered = self.changed(rows.slice(sizes - hidden, sizes), rows.slice(sizes - hidden + 1, sizes))
        up_to_now = self.task._grid.row_ids(rows.slice(0, sizes - hidden + 1))
        return all(
            _agree(
                self.predict(self.task, span, targets=False),
                self.predict(altered, span, targets=False),
                up_to_now,
            )
            for span in (self.late, rows)
        )

    def separates_series(self) -> bool:
        rows = self.task._rows
        for series in rows.hull.series[[0, -1]] if self.task.n_series > 1 else ():
            one, others = (
                rows.where(rows.series == series),
                self.task._grid.row_ids(rows.where(rows.series != series)),
            )
            altered, graph = self.changed(one, one), self.graph.clone()
            if not self.op.pools_series:
                graph.train([altered._with(rows=self.early)])
            if not _agree(self.predict(self.task, rows), self.predict(altered, rows, graph), others):
                return False
        return True

    def is_consistent(self) -> bool:
        steps = (self.predict(self.task, self.late.slice(step, step + 1)) for step in range(_HELD_OUT))
        grid = self.task._grid.take(self.late)
        values = {
            name: self.task._read(name, self.late) for name in (self.task._target, *self.task._features)
        }
        alone = TaskFcst._of(grid, values, self.task._target)
        in_training = _tables(self.trained)
        return (
            (not in_training or _agree(in_training, self.predict(self.task, self.early)))
            and all(_agree(step, self.expected) for step in steps)
            and _agree(self.predict(alone, grid.rows), self.expected)
        )

    def clones(self) -> bool:
        clone = self.graph.clone()
        same = _agree(self.predict(self.task, graph=clone), self.expected)
        clone.train([self.changed(self.early, self.early)._with(rows=self.early)])
        return same and _agree(self.predict(self.task), self.expected)

    def pickles(self) -> bool:
        from joblib import wrap_non_picklable_objects

        try:  # as joblib sends it to a worker, which allows lambdas
            restored = pickle.loads(pickle.dumps(wrap_non_picklable_objects(self.graph, keep_wrapper=False)))
        except Exception:
            return False
        return _agree(self.predict(self.task, graph=restored), self.expected)

    def inverts(self) -> bool:
        op: Any = self.graph.pipeops[self.op.id]
        results = self.trained[0], op.predict(self.task._with(rows=self.late))
        original = [self.task.data(cols=self.task.target_names)]
        return all(
            _agree([op.invert(result).data(cols=self.task.target_names)], original) for result in results
        )
