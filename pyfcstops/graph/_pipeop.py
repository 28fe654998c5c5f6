"""The operator: one step of a graph."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

from pyfcstops.data._as_task import check_task
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._registry import Registry
from pyfcstops.data._subsets import series_labels
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError, _unknown
from pyfcstops.graph._params import tune_tokens
from pyfcstops.graph._trainable import Trainable, warn_of_failures
from pyfcstops.graph._traits import NEUTRAL, Traits, combined

if TYPE_CHECKING:
    from pyfcstops.graph._graph import Graph

Phase = Literal["train", "predict", "update"]
VARARG = "..."


class Channel(NamedTuple):
    """An input or output of an operator. One named "..." takes any number of edges."""

    name: str
    carries: Literal["task", "prediction", "inverse", "anything"] = "task"

    @property
    def optional(self) -> bool:
        """Tasks carry their inverse, so an edge for it is only there if R's wiring is spelt out."""
        return self.carries == "inverse"


def numbered(prefix: str, count: int, carries: Any) -> tuple[Channel, ...]:
    """`count` channels, or one for any number of edges if `count` is 0."""
    return tuple(Channel(f"{prefix}{i + 1}", carries) for i in range(count)) or (Channel(VARARG, carries),)


class _NoOp:
    """What flows down the branches that were not selected."""

    def __repr__(self) -> str:
        return "NO_OP"

    def __reduce__(self) -> str:
        return "NO_OP"


NO_OP = _NoOp()


@dataclass(frozen=True)
class Multiplicity:
    """One value per series. An operator that receives it runs once for each."""

    items: list[Any]
    task: TaskFcst  #: the task that was split
    map: Callable[[Callable[..., Any], list[Any]], list[Any]]  #: runs the training of the series

    def __len__(self) -> int:
        return len(self.items)

    def __getitem__(self, index: int | str) -> Any:
        """By position, or by the label of the series."""
        if not isinstance(index, str):
            return self.items[index]
        if index not in (labels := series_labels(self.task)):
            raise _unknown("series", index, labels)
        return self.items[labels.index(index)]


def blamed(error: Exception, culprit: str) -> PyfcstopsError:
    """The error as one of ours, saying where it arose."""
    if isinstance(error, Warning):  # the caller's filter made it an exception, and expects it as it is
        raise error
    if not isinstance(error, PyfcstopsError):
        kind = InputTypeError if isinstance(error, TypeError) else InputError
        return kind(f"{culprit}: {type(error).__name__}: {error}")
    return type(error)(
        str(error) if str(error).startswith((f"{culprit}:", f"{culprit} ")) else f"{culprit}: {error}"
    )


class PipeOp(Trainable):
    """A step that learns from its inputs in `train` and applies what it learned in `predict`.

    Subclasses declare parameters with `param` and implement `_train` and `_predict`, which take and return
    one value per channel. They run on a private copy that training leaves behind, so parameters set later
    wait for the next training.
    """

    _verb: ClassVar[str] = "po"
    #: Whether what is learned from one series affects another.
    pools_series: ClassVar[bool] = True
    _takes_multiplicity: ClassVar[bool] = False
    _takes_no_op: ClassVar[bool] = False

    _per_series = None  # type: Any  # on the trained copy, the keys and one trained copy per series

    @property
    def input(self) -> tuple[Channel, ...]:
        return (Channel("input"),)

    @property
    def output(self) -> tuple[Channel, ...]:
        return (Channel("output"),)

    @property
    def lookback(self) -> float:
        """How many earlier rows of a series the result for one row depends on."""
        return 0

    @property
    def state(self) -> Any:
        """What training learned, as a dict; None before. After ``fcst.splitkey``, one for each series."""
        op = self._trained or self
        if not op._per_series:
            return op._state
        keys, ops = op._per_series
        return {keys.label(i): each._state for i, each in enumerate(ops)}

    @property
    def traits(self) -> Traits:
        """How the operator behaves in a forecast."""
        return combined(op._traits() for op in working_copies(self))

    def _traits(self) -> Traits:
        try:
            reads_past = self.lookback > 0
        except TypeError:
            if not tune_tokens(self):
                raise
            reads_past = True  # how far back is still to be tuned
        return NEUTRAL.replace(
            uses_features=self.input[0].carries == "task",
            reads_past=reads_past,
            sees_targets=reads_past,
            runs_once=False,
        )

    def _open_outputs(self) -> tuple[Channel, ...]:
        """The outputs that will carry a value."""
        return self.output

    def _train(self, inputs: list[Any]) -> list[Any]:
        """Learn into `self.state`, and return the outputs."""
        return self._predict(inputs)

    def _predict(self, inputs: list[Any]) -> list[Any]:
        raise NotImplementedError(f"{type(self).__name__} must implement _predict.")

    def _update(self, inputs: list[Any]) -> list[Any]:
        """Pass on rows that follow the training data; `self.state` may be replaced but not changed."""
        return self._predict(inputs)

    def train(self, inputs: Any) -> Any:
        """Learn from a task and return the result; given a list of inputs, return the list of outputs."""
        self._trained = None
        self._trained, outputs = self._run("train", self._listed(inputs))
        warn_of_failures(self.id, self._failures())
        return self._shaped(outputs, inputs)

    def predict(self, inputs: Any) -> Any:
        """Apply what was learned. Takes and returns what `train` does."""
        known = list(self._failures())
        outputs = self._require_trained()._run("predict", self._listed(inputs))[1]
        warn_of_failures(self.id, self._failures(), known)
        return self._shaped(outputs, inputs)

    def _listed(self, inputs: Any) -> list[Any]:
        values = list(inputs) if isinstance(inputs, list | tuple) else [inputs]
        channels = [channel for channel in self.input if not channel.optional]
        if len(values) != len(channels) and not (values and channels[0].name == VARARG):
            raise InputError(f"{self.id} takes {len(channels)} input(s), not {len(values)}.")
        return [None] * (len(self.input) - len(channels)) + values

    def _shaped(self, outputs: list[Any], inputs: Any) -> Any:
        outputs = [value for value, channel in zip(outputs, self.output, strict=True) if not channel.optional]
        return outputs if isinstance(inputs, list | tuple) or len(outputs) > 1 else outputs[0]

    def _run(self, phase: Phase, inputs: list[Any]) -> tuple[Self, list[Any]]:
        """The trained copy after this phase, and the outputs. Changes neither the operator nor the inputs."""
        op = self if phase == "predict" else copy.copy(self)
        if phase == "train":
            op._trained, op._state, op._per_series = None, {}, None
        if not self._takes_no_op and any(value is NO_OP for value in inputs):
            if phase == "train":
                op._state = NO_OP
            return op, [NO_OP] * len(self.output)
        if not self._takes_multiplicity and any(isinstance(value, Multiplicity) for value in inputs):
            return op, op._run_per_series(phase, inputs)
        try:
            if phase == "train":
                self._require_tuned()
            return op, getattr(op, f"_{phase}")(self._checked(inputs, phase))
        except Exception as error:
            raise blamed(error, self.id or type(self).__name__) from error

    def _checked(self, inputs: list[Any], phase: Phase) -> list[Any]:
        channels = self.input
        for value, channel in zip(inputs, channels * len(inputs), strict=False):
            if channel.carries == "task":
                check_task(value, self.id)
            elif channel.carries == "prediction" and phase == "predict":
                if not isinstance(value, PredictionFcst | Multiplicity):
                    raise InputTypeError(f"{self.id} needs a prediction, not {type(value).__name__}.")
        return [value.clone() if isinstance(value, TaskFcst) else value for value in inputs]

    def _run_per_series(self, phase: Phase, inputs: list[Any]) -> list[Any]:
        split = next(value for value in inputs if isinstance(value, Multiplicity))
        keys, series = split.task._grid.keys, split.task._rows.hull.series
        jobs = [
            ([value[i] if isinstance(value, Multiplicity) else value for value in inputs], keys.label(number))
            for i, number in enumerate(series)
        ]
        if phase == "train":
            results = split.map(partial(_run_series, copy.copy(self), phase), jobs)
            self._per_series = keys.take(series), [op for op, _ in results]
        else:
            known, ops = self._per_series[0], list(self._per_series[1])
            found = known.require(keys, series)
            results = [_run_series(ops[i], phase, job) for i, job in zip(found, jobs, strict=True)]
            if phase == "update":
                for i, (op, _) in zip(found, results, strict=True):
                    ops[i] = op
                self._per_series = known, ops
        return [replace(split, items=list(items)) for items in zip(*(out for _, out in results), strict=True)]


def working_copies(step: PipeOp) -> Sequence[Any]:
    """The trained copies that do the work: none off the selected branch, one per series after a split."""
    op = step._trained or step
    return [each for each in (op._per_series[1] if op._per_series else [op]) if each._state is not NO_OP]


def copies_by_series(step: PipeOp, task: TaskFcst | None = None) -> dict[str, Any] | None:
    """After a split, the working copy of each series or of those in `task`, by label; else None."""
    if not (per_series := (step._trained or step)._per_series) or not working_copies(step):
        return None
    keys, ops = per_series
    found = range(len(ops)) if task is None else keys.require(task._grid.keys, task._rows.hull.series)
    return {keys.label(i): ops[i] for i in found}


def transforms_target(op: PipeOp) -> bool:
    return any(channel.carries == "inverse" for channel in op.output)


def inverts_target(op: PipeOp) -> bool:
    return any(channel.carries == "inverse" for channel in op.input)


def _run_series(op: PipeOp, phase: Phase, job: tuple[list[Any], str]) -> tuple[PipeOp, list[Any]]:
    inputs, label = job
    try:
        return op._run(phase, inputs)
    except PyfcstopsError as error:
        raise blamed(error, f"Series {label!r}") from error


mlr_pipeops: Registry[PipeOp] = Registry("operator")
mlr_graphs: Registry[Graph] = Registry("pipeline")


def po(key: Any, /, *args: Any, **params: Any) -> PipeOp:
    """An operator from `mlr_pipeops`, with these parameters. A learner is wrapped as an operator.

    Examples
    --------
    >>> po("fcst.fourier", period=12, K=3)
    <po("fcst.fourier", period=12, K=3), not trained>
    """
    if hasattr(key, "_as_pipeop"):
        return mlr_pipeops.get("learner", key, *args, **params)
    if isinstance(key, str) and key not in mlr_pipeops:
        if key in mlr_graphs:
            raise InputError(f'{key!r} is a ready-made graph, not an operator. Use ppl("{key}").')
        stem, _, number = key.rpartition("_")
        if number.isdecimal() and stem in mlr_pipeops:  # R's short way to a second id: po("scale_2")
            return mlr_pipeops.get(stem, *args, **{"id": key, **params})
    return mlr_pipeops.get(key, *args, **params)


def pos(keys: Sequence[str] | Mapping[str, str], /, **params: Any) -> list[PipeOp]:
    """Several operators, as `po` makes them. The names of a dict become their ids."""
    if isinstance(keys, Mapping):
        return [po(key, **{"id": id, **params}) for id, key in keys.items()]
    return [po(key, **params) for key in ([keys] if isinstance(keys, str) else keys)]


def ppl(key: str, /, *args: Any, **params: Any) -> Graph:
    """A ready-made graph from `mlr_graphs`. An argument named ``"<id>.<name>"`` sets a parameter of an operator.

    Examples
    --------
    >>> from pyfcstops import lrn
    >>> ppl("fcst.local", lrn("fcst.mean")).ids()
    ['fcst.splitkey', 'fcst.mean', 'fcst.unitekey']
    """
    own = inspect.signature(mlr_graphs.factory(key)).parameters
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in own.values())
    values = {name: params.pop(name) for name in list(params) if "." in name and not takes_any}
    graph = mlr_graphs.get(key, *args, **params)
    if values:
        graph.param_set.set_values(values)
    return graph
