"""Only the engine touches what is private in another folder, and our own operators and measures need not."""

import ast
import inspect
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import pyfcstops as pf
from pyfcstops import extend

PACKAGE = Path(pf.__file__).parent
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
OURS = [registry.factory(key) for registry in (pf.mlr_pipeops, pf.mlr_measures) for key in registry]
#: These split, join or route tasks and predictions, or sum along series, and so are part of the engine.
PLUMBING = {
    "branch", "copy", "fcst.avg", "fcst.splitkey", "fcst.targetdiff", "fcst.unitekey", "featureunion", "learner", "nop",
    "targetinvert", "unbranch",
}  # fmt: skip


def folder(path):
    return path.relative_to(PACKAGE).parts[0]


def is_own(node):
    """Whether the attribute is read from `self`, `cls` or `super()`."""
    owner = node.value.func if isinstance(node.value, ast.Call) else node.value
    return isinstance(owner, ast.Name) and owner.id in ("self", "cls", "super")


def members(tree):
    """The names that the classes of a module define."""
    for cls in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        yield from (node.name for node in cls.body if isinstance(node, ast.FunctionDef))
        for statement in (node for node in cls.body if isinstance(node, ast.Assign | ast.AnnAssign)):
            yield from (node.id for node in ast.walk(statement) if isinstance(node, ast.Name))
        stored = (node for node in ast.walk(cls) if isinstance(getattr(node, "ctx", None), ast.Store))
        yield from (node.attr for node in stored if isinstance(node, ast.Attribute) and is_own(node))


def private_uses(tree):
    attributes = (node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and not is_own(node))
    return [node.attr for node in attributes if node.attr.startswith("_") and not node.attr.endswith("__")]


def crossings(trees):
    """Each use of an underscore member that only other folders define, on any object but its own."""
    homes = defaultdict(set)
    for path, tree in trees.items():
        for name in members(tree):
            homes[name].add(folder(path))
    return [
        (path, name)
        for path, tree in trees.items()
        for name in private_uses(tree)
        if homes[name] and folder(path) not in homes[name]
    ]


def test_the_count_notices_a_crossing():
    trees = {
        PACKAGE / "a/x.py": ast.parse("class Task:\n    _rows = 1\nTask()._rows"),
        PACKAGE / "b/y.py": ast.parse(
            "class Op:\n    def f(self, task): return task._rows, self._rows, task.rows"
        ),
    }
    assert crossings(trees) == [(PACKAGE / "b/y.py", "_rows")]


def test_few_private_members_are_used_across_folders():
    found = crossings(TREES)
    assert len(found) <= 150, Counter(folder(path) for path, _ in found)


def test_none_in_an_operator_or_a_measure():
    files = {Path(inspect.getfile(cls)) for cls in OURS} | set((PACKAGE / "ops").glob("*.py"))
    assert not [found for found in crossings(TREES) if found[0] in files]
    # Nor one that their own folder has too, but for the operator that holds a learner and so lives beside them.
    files.remove(Path(inspect.getfile(pf.PipeOpLearner)))
    assert not [(path.name, name) for path in files for name in private_uses(TREES[path])]


@pytest.mark.parametrize("cls", [cls for cls in OURS if cls.key not in PLUMBING], ids=lambda cls: cls.key)
def test_our_operators_and_measures_import_only_what_anyone_can(cls):
    conveniences = {
        "many",
        "Values",
        "as_values",
        "take_or_missing",
        "require_columns",
        "Configured",
        "SELECTION",
    }
    conveniences |= {"selected", "FUNCTION", "CYCLE"}
    imported = {
        alias.name
        for node in ast.walk(TREES[Path(inspect.getfile(cls))])
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("pyfcstops.data", "pyfcstops.graph"))
        for alias in node.names
    }
    assert imported - conveniences <= set(extend.__all__)
