"""Every example in the README, the docs and the docstrings runs."""

import doctest
import importlib
import pkgutil
import re
import shlex
from pathlib import Path

import pytest

import pyfcstops
from pyfcstops.cli import main
from tests import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MODULES = [module.name for module in pkgutil.walk_packages(pyfcstops.__path__, "pyfcstops.")]
BLOCK = re.compile(r"^```(python|console|r)(?: (\S+))?\n(.*?)^```", re.M | re.S)
NEEDS_R = re.compile(r"\b(compare_with_r|from_r|task_to_r|doctor|rpy2|pyfcstops compare)\b")
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS


def has_examples(name):
    return ">>> " in Path(importlib.util.find_spec(name).origin).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", [name for name in MODULES if has_examples(name)])
def test_docstring_examples(name, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    for test in doctest.DocTestFinder().find(importlib.import_module(name)):
        if any(NEEDS_R.search(example.source) for example in test.examples):
            request.getfixturevalue("r")
        runner.run(test)
    assert runner.tries
    assert not runner.failures


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text(encoding="utf-8"))], ids=lambda p: p.name
)
def test_page_examples(page, request, tmp_path, monkeypatch):
    """A block with a file name is saved under it. `pyfcstops` commands and Python run, in the page's order."""
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    for language, file, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if NEEDS_R.search(code):
            request.getfixturevalue("r")
        if file:
            Path(file).write_text(code, encoding="utf-8")
        elif language == "python" and code.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        for command in re.findall(r"^\$ (?:pyfcstops) (.*)", code.replace("\\\n", ""), re.M):
            assert main(shlex.split(command)) == 0


def test_the_reference_matches_the_declarations():
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page(), "run: python -m tests.reference"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    assert all(f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8") for page in PAGES[1:])
