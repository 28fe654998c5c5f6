"""Pickles of what is not ours, written and read so that they do not depend on our modules and attributes."""

from __future__ import annotations

import io
import pickle
from collections.abc import Callable
from typing import Any, ClassVar

from pyfcstops._saving._schema import REGISTRIES, has_layout, is_transient, restore
from pyfcstops._saving._upgrades import MOVED_MODULES, MOVED_NAMES, upgraded
from pyfcstops.errors import PyfcstopsError


class MissingCodeError(Exception):
    """A pickle refers to a module or a name that cannot be imported."""


class ForeignObjectError(Exception):
    """A library cannot rebuild one of its objects."""


def pickled(value: Any, number_of: Callable[[Any], int]) -> bytes:
    """A pickle that refers to our objects by their number in the file. Code from a script is stored by value."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, obj: Any) -> int | None:
            # A class must load before its objects can, so it cannot wait for any.
            return number_of(obj) if not isinstance(value, type) and has_layout(type(obj)) else None

    buffer = io.BytesIO()
    Pickler(buffer).dump([value])
    return buffer.getvalue()


def unpickled(content: bytes, version: int, numbered: Callable[[int], Any]) -> Any:
    try:
        return _Unpickler(content, version, numbered).load()[0]
    except PyfcstopsError:
        raise
    except (ImportError, AttributeError) as error:
        raise MissingCodeError(error) from error
    except Exception as error:  # the archive's checksum held, so the bytes are those that were saved
        raise ForeignObjectError(f"{type(error).__name__}: {error}") from error


class _Unpickler(
    pickle._Unpickler
):  # the one written in Python, since only that lets a subclass fill objects
    dispatch: ClassVar[dict[int, Any]] = dict(pickle._Unpickler.dispatch)

    def __init__(self, content: bytes, version: int, numbered: Callable[[int], Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._version, self._numbered = version, numbered

    def persistent_load(self, number: int) -> Any:
        return self._numbered(number)

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ("_pickle", "loads"):  # version 1 holds each pickle inside another
            return lambda content: _Unpickler(content, self._version, self._numbered).load()
        try:
            return super().find_class(_current_module(module, name), name)
        except (ImportError, AttributeError):
            if len(found := _registered(name)) != 1:
                raise
            return found.pop()

    def _fill(self: Any) -> None:
        """In version 1, our objects stand inside the pickle, with that version's fields."""
        obj, state = self.stack[-2:]
        if self._version > 1 or not has_layout(cls := type(obj)):
            pickle._Unpickler.dispatch[pickle.BUILD[0]](self)
            return
        self.stack.pop()
        restore(obj, upgraded(cls, {k: v for k, v in state.items() if not is_transient(cls, k)}, 1))

    dispatch[pickle.BUILD[0]] = _fill


def _current_module(module: str, name: str) -> str:
    for old, new in MOVED_MODULES.items():
        if module == old or module.startswith(f"{old}."):
            return new + module.removeprefix(old)
    return MOVED_NAMES.get((module, name), module)


def _registered(name: str) -> set[type]:
    """The registered classes of this name: a user's operator is found after its module has moved."""
    factories = (registry.factory(key) for registry in REGISTRIES.values() for key in registry)
    return {cls for cls in factories if isinstance(cls, type) and cls.__qualname__ == name}
