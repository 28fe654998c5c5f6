"""Keeping the two runs of a script from writing to the user's files."""

from __future__ import annotations

import os
import re
import shutil
from pathlib import Path

from pyfcstops.errors import InputError
from pyfcstops.r._port._parse import Script
from pyfcstops.r._port._syntax import Call, Constant, Name, called, walk
from pyfcstops.runtime._functions import BY_R_NAME

MOST_BYTES, MOST_FILES = 500_000_000, 20_000
_LEAVES_THE_FOLDER = re.compile(r"^([/\\~][\w.~/\\]|~$|[A-Za-z]:[/\\])|(^|[/\\])\.\.($|[/\\])")
_WRITE_WITH = ("cat", "writeLines")  #: only if they are given a file


def _writes(script: Script) -> bool:
    nodes = list(walk(script.body))
    harmless = {
        node.function
        for node in nodes
        if isinstance(node, Call) and (name := called(node)) in _WRITE_WITH
        if not any(label and label[:2] in ("fi", "co") for label, _ in node.arguments)
        if name != "writeLines" or len(node.arguments) == 1
    }
    words = {node.name for node in nodes if isinstance(node, Name) and node not in harmless}
    words |= {node.value for node in nodes if isinstance(node, Constant) and isinstance(node.value, str)}
    return any(f.writes for word in words for f in BY_R_NAME.get(word, {}).values())


def _require_inside(script: Script) -> None:
    """A path that is written out as the file to read can do no harm."""
    nodes = list(walk(script.body))
    read = {
        node.arguments[0].value
        for node in nodes
        if isinstance(node, Call) and node.arguments and re.match("read|fread|scan", called(node) or "")
    }
    for node in sorted(nodes, key=lambda node: node.start):
        is_path = isinstance(node, Constant) and isinstance(node.value, str) and node not in read
        if is_path and _LEAVES_THE_FOLDER.search(getattr(node, "value", "")):
            raise InputError(
                f"Line {script.line(node.start)}: the script writes files, and {getattr(node, 'value', '')!r} lies "
                "outside its folder, where a copy cannot protect yours. Nothing was run. Make that path relative."
            )


def folder_for(script: Script, has_skipped_code: bool, folder: Path, copy: Path) -> Path:
    """Where a run takes place: in a copy of the folder, if the script may write to it."""
    if not (has_skipped_code or _writes(script)):
        return folder
    _require_inside(script)
    size = count = 0
    copy.mkdir()
    for place, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [
            name for name in folders if name[0] != "." and Path(place, name).resolve() != copy.parent
        ]
        (target := copy / Path(place).relative_to(folder)).mkdir(exist_ok=True)
        for source in filter(Path.is_file, (Path(place, name) for name in files)):
            size, count = size + source.stat().st_size, count + 1
            if size > MOST_BYTES or count > MOST_FILES:
                raise InputError(
                    f"The script may write files, so it runs in a copy of {str(folder.resolve())!r}, but that has over "
                    f"{MOST_BYTES // 10**6} MB or {MOST_FILES:,} files. Run it from a folder with only what it needs."
                )
            shutil.copyfile(source, target / source.name)
    return copy
