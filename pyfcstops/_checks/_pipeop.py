"""The contract of an operator."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops._checks._probe import (
    HELD_OUT,
    MismatchError,
    Promise,
    altered,
    close,
    cut,
    example,
    kept,
    quietly,
    sent_to_worker,
    with_targets_at,
)
from pyfcstops.data._as_task import check_task
from pyfcstops.data._history import tail
from pyfcstops.data._newdata import rows_to_predict
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._subsets import by_rank, common_rows, only_series
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError
from pyfcstops.graph._domains import many
from pyfcstops.graph._graph import Graph, as_graph, gunion
from pyfcstops.graph._pipeop import NO_OP, VARARG, PipeOp, po
from pyfcstops.graph._traits import Traits
from pyfcstops.learners import Learner, PipeOpLearner, RecursiveForecaster, lrn
from pyfcstops.learners._one_series import LearnerFcst
from pyfcstops.ops import (
    Past,
    PipeOpFcstSplitKey,
    PipeOpFcstUniteKey,
    PipeOpPast,
    PipeOpTargetTrafo,
    PipeOpUnbranch,
)


def check_pipeop(op: PipeOp, task: TaskFcst | None = None) -> list[str]:
    """Check that an operator can be trusted in a forecasting graph. The operator is not changed.

    The future must not change past features, series must not affect each other, the input must stay
    untouched, clones must be independent and pickles must work. Rows must get the same features one at a
    time as in a batch, and in a forecast as once they are observed. An inverse must round-trip, and bring
    the quantiles and the variance along.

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
    if task is None:
        task = example(op.lookback)
        task = task if isinstance(op, PipeOpLearner) else task.set_col_roles("month", add_to="feature")
    with quietly():
        probe = _Probe(op, check_task(task, "check_pipeop"))
        promises: list[Promise] = [
            ("the input is untouched", probe.keeps_input, "Copy an array before writing to it."),
            (
                "the future never changes the past",
                probe.is_causal,
                "A feature may read no target from its own row on, not to fill a gap either, and none of another "
                "series.",
            ),
            (
                "series do not affect each other",
                probe.separates_series,
                "If it is meant to learn across series, set pools_series = True.",
            ),
            (
                "training, prediction and single steps agree",
                probe.is_consistent,
                "A row's result must not depend on the other rows in use, nor on any beyond `lookback`.",
            ),
            (
                "clones are independent",
                probe.clones,
                "Keep what is learned in the state, and not on the class.",
            ),
            ("pickles work", probe.pickles, "Keep no open file, connection or generator."),
        ]
        if isinstance(op, PipeOpTargetTrafo):
            promises += [
                ("the inverse round-trips", probe.inverts, "`_backward` must undo `_forward`."),
                (
                    "the inverse brings the quantiles and the variance along",
                    probe.inverts_spread,
                    "Use prediction.map_values, and adjust only the response for bias.",
                ),
            ]
        if probe.can_forecast():
            hint = "Count time with panel.steps_after, not by row ids. If `_backward` reads `se`, say needs_variance."
            text = "rows get the same features in a forecast as once they are observed"
            promises.append((text, probe.forecasts, hint))
        return kept(op.id, promises)


def _in_graph(op: PipeOp) -> Graph:
    """The operator, with what it needs around it to take a task and give tasks or predictions."""
    walk = lrn("fcst.random_walk")
    if isinstance(op, PipeOpFcstSplitKey):
        return op >> walk >> po("fcst.unitekey")
    if isinstance(op, PipeOpFcstUniteKey):
        return po("fcst.splitkey") >> walk >> op
    if isinstance(op, PipeOpUnbranch):
        return po("branch", max(len(op.input), 2) if op.input[0].name == VARARG else len(op.input)) >> op
    if isinstance(op, PipeOpLearner) and isinstance(op.learner, LearnerFcst):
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
    """True if the tables are equal on `ids`, or else on the rows of `these`; if not, a `MismatchError`."""
    for this, that in zip(these, those, strict=True):
        rows = this.index if ids is None else this.index.intersection(ids)
        if not this.columns.equals(that.columns) or not rows.isin(that.index).all():
            raise MismatchError("The rows or the columns differ.")
        for name in this.columns:
            ours, theirs = this.loc[rows, name], that.loc[rows, name]
            if ours.dtype.kind in "biuf" and theirs.dtype.kind in "biuf":
                same = np.isclose(ours.astype(float), theirs.astype(float), rtol=1e-9, equal_nan=True)
            else:
                same = (
                    (ours.astype(object) == theirs.astype(object)) | (ours.isna() & theirs.isna())
                ).to_numpy()
            if not same.all():
                at = rows[same.argmin()]
                raise MismatchError(f"In row {at}, {name!r} is once {ours[at]} and once {theirs[at]}.")
    return True


class _Echo(Learner):
    """Predicts a value near the mean target that any change in any feature moves."""

    def _traits(self) -> Traits:
        return super()._traits().replace(has_quantiles=True)

    @staticmethod
    def _as_numbers(task: TaskFcst) -> pd.DataFrame:
        features = task.data(cols=task.feature_names)
        hashed = {
            name: pd.util.hash_array(features[name].astype(str).to_numpy(object)) % 1000
            for name, kind in task.feature_types.items()
            if kind in ("factor", "ordered", "POSIXct")
        }
        return features.assign(**hashed).astype(float)

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        y, scales = task.panel.y, self._as_numbers(task).std().fillna(0).replace(0, 1)
        return {"mean": np.nanmean(y), "sd": np.nanstd(y) / 10, "scales": scales}

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        scales, sd = self.state["scales"], self.state["sd"]
        echo = np.sin(self._as_numbers(task)[scales.index] / scales + np.arange(len(scales))).mean(axis=1)
        return PredictionFcst.for_task(
            task, self.state["mean"] + sd * echo.fillna(0), se=np.full(task.nrow, sd)
        )


class _LastValue(PipeOpPast):
    """Makes a forecast go step by step."""

    @property
    def lookback(self) -> float:
        return 1

    def _features(self, name: str, past: Past) -> dict[str, np.ndarray]:
        return {"(last value)": past.lag(1)}


class _Probe:
    def __init__(self, op: PipeOp, task: TaskFcst) -> None:
        self.op, self.task, self.before = op, task, task.view()
        self.early, self.late = cut(task)
        self.graph = _in_graph(op)
        self.trained = self.graph.train([self.early])
        self.expected = self.predict(self.late)

    def predict(self, task: TaskFcst, graph: Graph | None = None, targets: bool = True) -> list[pd.DataFrame]:
        return _tables((graph or self.graph).predict([task]), targets)

    def keeps_input(self) -> bool:
        return all(
            task.view().equals(self.before.loc[task.row_ids]) for task in (self.task, self.early, self.late)
        )

    def is_causal(self) -> bool:
        # The third row from the end is `now`: its features may use its regressors, but not its target.
        before_now, from_now = cut(self.task, HELD_OUT // 2)
        up_to_now, after_now = cut(self.task, HELD_OUT // 2 - 1)

        def holds_on(task: TaskFcst) -> bool:
            other = altered(task, from_now, after_now)
            pairs = ([common_rows(each, span) for each in (task, other)] for span in (self.late, self.task))
            return all(
                _agree(self.predict(one, targets=False), self.predict(two, targets=False), up_to_now.row_ids)
                for one, two in pairs
            )

        holds_on(self.task)
        with contextlib.suppress(InputError):  # an operator may refuse missing targets
            holds_on(with_targets_at(self.task, cut(before_now, 1)[1], np.full(self.task.n_series, np.nan)))
        return True

    def separates_series(self) -> bool:
        numbers = np.arange(self.task.n_series)
        for number in numbers[[0, -1]] if len(numbers) > 1 else ():
            one, others = only_series(self.task, numbers == number), only_series(self.task, numbers != number)
            other, graph = altered(self.task, one, one), self.graph.clone()
            if not self.op.pools_series:
                graph.train([common_rows(other, self.early)])
            if not _agree(self.predict(self.task), self.predict(other, graph), others.row_ids):
                return False
        return True

    def is_consistent(self) -> bool:
        steps = (self.predict(by_rank(self.late, step, step + 1)) for step in range(HELD_OUT))
        in_training = _tables(self.trained)
        return (
            (not in_training or _agree(in_training, self.predict(self.early)))
            and all(_agree(step, self.expected) for step in steps)
            and _agree(self.predict(tail(self.late, HELD_OUT)), self.expected)
        )

    def clones(self) -> bool:
        clone = self.graph.clone()
        same = _agree(self.predict(self.late, clone), self.expected)
        clone.train([altered(self.early, self.early, self.early)])
        return same and _agree(self.predict(self.late), self.expected)

    def pickles(self) -> bool:
        restored = sent_to_worker(self.graph)
        return restored is not None and _agree(self.predict(self.late, restored), self.expected)

    def inverts(self) -> bool:
        op: Any = self.graph.pipeops[self.op.id]
        original = [self.task.data(cols=self.task.target_names)]
        return all(
            _agree([op.invert(result).data(cols=self.task.target_names)], original)
            for result in (self.trained[0], op.predict(self.late))
        )

    def inverts_spread(self) -> bool:
        """One step ahead, each quantile must come back as a point forecast of its value would."""
        op: Any = self.graph.pipeops[self.op.id]
        task, spread = op.predict(by_rank(self.late, 0, 1)), np.nanstd(self.trained[0].panel.y) / 1000
        z, zeros = task.panel.y, np.zeros(task.nrow)

        def restored(response: np.ndarray, se: np.ndarray = zeros, **more: Any) -> PredictionFcst:
            return op.invert(PredictionFcst.for_task(task, response, se=se, **more))

        limits = np.column_stack([z - spread, z + spread])
        expected = np.sort(np.column_stack([restored(limit).response for limit in limits.T]))
        found = restored(z, zeros + spread, probs=(0.1, 0.9), quantiles=limits)
        has_right_se = found.se is None or close(found.se, np.diff(expected)[:, 0] / 2, rtol=0.01)
        return close(found.quantiles, expected) and has_right_se

    def can_forecast(self) -> bool:
        """Whether the last rows of the task follow the others without a gap."""
        try:
            rows_to_predict(tail(self.early, 1), self.late, needs_features=True)
        except InputError:
            return False
        return True

    def forecasts(self) -> bool:
        """A real forecast, at once and step by step, must come out again once its values are observed."""
        graph, graphs = self.graph, [self.graph]
        if len(self.trained) > 1:
            graph = graph >> po("unbranch" if NO_OP in self.trained else "featureunion", id="(join)")
        if _tables(self.trained):  # it gives a task; bias adjustment would tell forecasts from observations
            graphs = [
                graph >> _Echo(),
                *([] if graph.traits.needs_variance else [graph >> _LastValue() >> _Echo()]),
            ]
        newdata = self.late.view().drop(columns=self.task.target_names)
        for graph in graphs:
            forecast = RecursiveForecaster(graph).train(self.early).predict_newdata(newdata).response
            (graph := graph.clone()).train(self.early)
            if not close(
                graph.predict(with_targets_at(self.late, self.late, forecast)).response, forecast, 1e-8
            ):
                return False
        return True
