"""R's objects as the steps that run in R hold them, and the calls of ``steps*.R``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from pyfcstops.errors import InputError, MissingExtraError, _warn
from pyfcstops.r._bridge.session import call, call_for_object


class RObject:
    """An object in R that is never changed, so copies share it. A pickle has R's serialisation of it.

    Unserialising can run code. This class must therefore have no layout in the schema of saved files: it is
    then stored as a pickle, which only ``trusted=True`` loads.
    """

    def __init__(self, box: Any, serialized: bytes = b"") -> None:
        self._box, self._serialized = box, serialized

    @property
    def box(self) -> Any:
        """The R environment that holds it."""
        if self._box is None:
            self._box = call_for_object("rstep_unserialized", np.frombuffer(self._serialized, "<i2"))
        return self._box

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._serialized:
            self._serialized = call("rstep_serialized", self._box).astype("<i2").tobytes()
        return RObject, (None, self._serialized)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __repr__(self) -> str:
        return "<R object>"


def run_in_r(function: str, owner: str, seed: int = 1, /, **arguments: Any) -> dict[str, Any]:
    """What a function of ``steps*.R`` reports, with the object that it made as "kept".

    R's warnings are raised in the name of `owner`.
    """
    box = call_for_object("rstep_run", function, seed, _with_boxes(arguments))
    report: dict[str, Any] = call("rstep_report", box)
    for message in report["warnings"]:
        _warn(f"{owner}: R warns: {message.strip()}")
    if "error" in report:
        message = f"In R: {report['error'][0].strip()}"
        if report["lacks_package"][0]:
            raise MissingExtraError(f"{message}. Install it with install.packages().")
        raise InputError(message)
    return report | {"kept": RObject(box)}


def _with_boxes(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _with_boxes(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_boxes(item) for item in value]
    return value.box if isinstance(value, RObject) else value
