"""Saving graphs and learners in a versioned format that is data, not code."""

from __future__ import annotations

import io
import json
import os
import zipfile
from typing import Any

import numpy as np

from pyfcstops._saving._codec import Decoder, Encoder
from pyfcstops._saving._pickles import ForeignObjectError, MissingCodeError
from pyfcstops._saving._schema import VERSION, FormatError
from pyfcstops.data._files import MAX_UNPACKED_BYTES, atomic_path
from pyfcstops.data._files._read import as_path
from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError, _listing
from pyfcstops.evaluation import TuningInstance
from pyfcstops.evaluation._search_space import SearchSpace
from pyfcstops.graph._graph import Graph
from pyfcstops.graph._params import Configured

_FORMAT = "pyfcstops"
_MANIFEST = "manifest.json"
_SAVED = Graph | Configured | SearchSpace | TuningInstance


def save(obj: Any, path: str | os.PathLike[str]) -> None:
    """Write an operator, graph or learner, trained or not, to a file. The write is atomic.

    The file is a zip of JSON and numpy arrays. Only what is not pyfcstops' own, such as your scikit-learn
    estimator, function or class, is pickled; `load` then needs ``trusted=True``.

    Examples
    --------
    >>> import tempfile
    >>> from pyfcstops import forecast, lrn, tsk
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(lrn("fcst.snaive").train(tsk("airpassengers")), f"{folder}/model.fcst")
    ...     forecast(load(f"{folder}/model.fcst"), h=2).response
    array([417., 391.])
    """
    from pyfcstops import __version__

    if not isinstance(obj, _SAVED):
        raise InputTypeError(f"save takes an operator, a graph or a learner, not {type(obj).__name__}.")
    encoder = Encoder()
    root = encoder.encode(obj)
    manifest = {
        "format": _FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "foreign": [name for name, _ in encoder.foreign],
        "objects": encoder.objects,
        "root": root,
    }
    with (
        atomic_path(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_MANIFEST, json.dumps(manifest, separators=(",", ":")))
        for number, array in enumerate(encoder.arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
        for number, (_, pickled) in enumerate(encoder.foreign):
            archive.writestr(f"{number}.pickle", pickled)
        _check_size(archive, path)


def load(path: str | os.PathLike[str], trusted: bool = False) -> Any:
    """Read what `save` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path
    trusted : bool
        Allow pickled estimators and functions. Loading them runs code from the file, so say this only of a
        file whose source you trust.
    """
    name = repr(os.fspath(as_path(path)))
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(archive, path)
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != _FORMAT:
                raise KeyError(_FORMAT)
            if manifest["version"] > VERSION:
                raise InputError(
                    f"{name} has format version {manifest['version']}, from pyfcstops {manifest.get('written_by')}; "
                    f"this release reads up to version {VERSION}. Upgrade pyfcstops."
                )

            def pickle(number: int) -> bytes:
                if trusted is not True:
                    raise InputError(
                        f"{name} holds {_listing(dict.fromkeys(manifest['foreign']))}, which are not pyfcstops' own "
                        "and run code as they load. If you trust the file, pass trusted=True."
                    )
                return archive.read(f"{number}.pickle")

            def array(number: int) -> Any:
                return np.load(io.BytesIO(archive.read(f"{number}.npy")), allow_pickle=False)

            result = Decoder(manifest["objects"], manifest["version"], array, pickle).decode(manifest["root"])
            if not isinstance(result, _SAVED):
                raise TypeError("it holds no operator, graph or learner")
            return result
    except FormatError as error:
        raise InputError(f"{name} is damaged, or was changed after it was saved: its {error}.") from error
    except PyfcstopsError:
        raise
    except MissingCodeError as error:
        raise InputError(
            f"{name} needs code that is not available here: {error}. Install it or, if a class of yours has "
            "moved, add it to its registry, such as mlr_pipeops, before loading."
        ) from error
    except ForeignObjectError as error:
        raise InputError(
            f"{name} holds an object of another library that does not load here ({error}). Use the versions of "
            "Python and of that library that saved it."
        ) from error
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from error
    except Exception as error:  # damage can show anywhere, and as anything
        raise InputError(
            f"{name} was not written by pyfcstops.save, or is truncated or damaged ({type(error).__name__}: {error})."
        ) from error


def _check_size(archive: zipfile.ZipFile, path: str | os.PathLike[str]) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{os.fspath(path)!r} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB."
        )
