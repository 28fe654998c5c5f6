"""``nop``, ``copy``, ``branch`` and ``unbranch``: operators that only pass their input on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Choice, Domain, Either, Int, Several, Text, many
from pyfcstops.graph._params import Param, TuneToken, param
from pyfcstops.graph._pipeop import NO_OP, Channel, PipeOp, numbered

_MOST = 10_000
_NAMES = Several(Text(), distinct=True)


def _channels(options: Any, prefix: str) -> tuple[Channel, ...]:
    if isinstance(options, int):
        return numbered(prefix, options, "anything")
    return tuple(Channel(name, "anything") for name in many(options))


class PipeOpNOP(PipeOp):
    """Pass the input on unchanged, for instance to keep the original features beside a branch."""

    key: ClassVar[str] = "nop"
    pools_series: ClassVar[bool] = False

    @property
    def input(self) -> tuple[Channel, ...]:
        return (Channel("input", "anything"),)

    @property
    def output(self) -> tuple[Channel, ...]:
        return (Channel("output", "anything"),)

    def _predict(self, inputs: list[Any]) -> list[Any]:
        return inputs


class PipeOpCopy(PipeOpNOP):
    """Send the input to several outputs."""

    key: ClassVar[str] = "copy"

    outnum: int = param(Int(1, _MOST), default=2, doc="The number of outputs.", kw_only=False, fixed=True)

    @property
    def output(self) -> tuple[Channel, ...]:
        return _channels(self.outnum, "output")

    def _predict(self, inputs: list[Any]) -> list[Any]:
        (value,) = inputs
        return [value.clone() if hasattr(value, "clone") else value for _ in range(self.outnum)]


class PipeOpBranch(PipeOpNOP):
    """Send the input down one of several paths, which ``unbranch`` joins again.

    Examples
    --------
    >>> from pyfcstops import gunion, po, tsk
    >>> paths = gunion([po("fcst.lags"), po("fcst.rolling")])
    >>> graph = po("branch", ["lags", "rolling"], selection="rolling") >> paths >> po("unbranch")
    >>> graph.train(tsk("lynx")).feature_names
    ['count_roll_mean_3']
    """

    key: ClassVar[str] = "branch"

    options: int | Sequence[str] = param(
        Either(Int(1, _MOST), _NAMES),
        default=2,
        doc="The number or the names of the paths.",
        kw_only=False,
        fixed=True,
    )
    selection: int | str | None = param(
        Either(Int(1), Text()),
        default=None,
        doc="The path taken, by name or number from 1; the first by default.",
    )

    def _domain(self, declared: Param) -> Domain:
        if declared.name != "selection":
            return declared.domain
        return Int(1, self.options) if isinstance(self.options, int) else Choice(*many(self.options))

    @property
    def output(self) -> tuple[Channel, ...]:
        return _channels(self.options, "output")

    def _open_outputs(self) -> tuple[Channel, ...]:
        chosen = self.selection or 1
        return tuple(
            c for i, c in enumerate(self.output, 1) if chosen in (i, c.name) or isinstance(chosen, TuneToken)
        )

    def _predict(self, inputs: list[Any]) -> list[Any]:
        return [inputs[0] if channel in self._open_outputs() else NO_OP for channel in self.output]


class PipeOpUnbranch(PipeOpNOP):
    """Pass on the result of the path that ``branch`` selected."""

    key: ClassVar[str] = "unbranch"
    _takes_no_op: ClassVar[bool] = True

    options: int | Sequence[str] = param(
        Either(Int(0, _MOST), _NAMES),
        default=0,
        doc="The number or the names of the paths; 0 for any.",
        kw_only=False,
        fixed=True,
    )

    @property
    def input(self) -> tuple[Channel, ...]:
        return _channels(self.options, "input")

    def _predict(self, inputs: list[Any]) -> list[Any]:
        live = [value for value in inputs if value is not NO_OP]
        if len(live) > 1:
            raise InputError(
                f'{len(live)} paths have a result. Start them with po("branch"), or use "featureunion".'
            )
        return live or [NO_OP]
