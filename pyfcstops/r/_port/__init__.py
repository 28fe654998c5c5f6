"""From R source to Python source. The input is parsed and never run."""

from __future__ import annotations

import ast
import re
import textwrap
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from pyfcstops.errors import InputError, _warn
from pyfcstops.r._port._expressions import Translator
from pyfcstops.r._port._names import BUILTINS, PROVIDED, RUNTIME, Names, imports
from pyfcstops.r._port._parse import Script, parse
from pyfcstops.r._port._statements import MARK, Remark, Writer, check_python, explain
from pyfcstops.r._port._syntax import variables_in
from pyfcstops.r._port._values import Untranslatable
from pyfcstops.r._port._variables import Variables
from pyfcstops.runtime._errors import LINES

_HEADING = '"""Ported from R by pyfcstops."""'
#: A variable of such a name that was never set would be Python's function.
_RUN_TEXT = {"eval", "exec", "compile"}
_MARKED = re.compile(rf"{MARK}(\d+){MARK}")
T = TypeVar("T")


class Translation(NamedTuple):
    """Python source, what in it raises for want of a translation, and where its numbers may differ from R's."""

    code: str
    problems: list[Remark]
    notes: list[Remark]


def _used(code: str) -> set[str]:
    return {node.id for node in ast.walk(ast.parse(_MARKED.sub("", code))) if isinstance(node, ast.Name)}


def _named(script: Script, write: Callable[[Translator], tuple[str, T]]) -> tuple[str, T, Translator]:
    """What `write` gives. A variable is renamed only if it hides what the translation of mlr3 code needs."""
    variables = Variables(script.body)
    defined = {*variables.assignments, *variables.parameters}
    words = sorted({*(node.name for node in variables_in(script.body)), *defined})
    code, extra = write(translator := Translator(script, variables, Names(words, PROVIDED)))
    needed = (_used(code) & PROVIDED) - translator.from_runtime
    if (set(words) & PROVIDED) - needed:
        reserved = needed | (BUILTINS - defined - translator.data_sets.keys()) | (_RUN_TEXT & {*words})
        code, extra = write(translator := Translator(script, variables, Names(words, reserved)))
    return code, extra, translator


def _line_table(body: str, first: int) -> str:
    """From the lines of the module, where the body starts on `first`, to those of the script; see `LINES`."""
    runs: list[list[int]] = []
    for number, line in enumerate(body.split("\n"), first):
        if found := _MARKED.search(line):
            origin = int(found[1])
            if (
                runs
                and number - runs[-1][0] == origin - runs[-1][2]
                and number - runs[-1][1] <= 1 + runs[-1][3]
            ):
                runs[-1][1], runs[-1][3] = number, 0
            else:
                runs.append([number, number, origin, 0])
        elif runs and (not line.strip() or line.lstrip().startswith("#")):
            runs[-1][3] += 1
    return " ".join(f"{start}{f'-{end}' * (end > start)}:{origin}" for start, end, origin, _ in runs)


def _declared(entries: str) -> str:
    lines = [f'"{part} "' for part in textwrap.wrap(entries, 86)]
    value = "".join(lines).replace(' "', '"') if len(lines) == 1 else "\n    ".join(["(", *lines]) + "\n)"
    return f"# For messages: the lines here, and theirs in the R script.\n{LINES} = {value}"


def translated(script: Script) -> tuple[Translation, Names, str]:
    """With the Python names of the variables, and the table of `LINES`."""

    def write(translator: Translator) -> tuple[str, Writer]:
        writer = Writer(translator)
        return "\n".join(writer.block(script.body.statements, len(script.source), "show")), writer

    body, writer, translator = _named(script, write)
    used = _used(body) - {translator.names.of(name) for name in translator.assignments}
    head = [_HEADING, *imports(used, translator.from_runtime, translator.data_sets)]
    has_table, table = bool(used & {*translator.from_runtime, RUNTIME} or translator.data_sets), ""
    for _ in range(4):  # its own lines move those that it lists
        top = "\n\n".join([*head, *[_declared(table)] * has_table, ""])
        table = _line_table(body, top.count("\n") + 1)
    code = (top + _MARKED.sub("", body)).rstrip() + "\n"
    return Translation(code, writer.problems, list(writer.notes.values())), translator.names, table


def translate(source: str) -> Translation:
    """What `port` returns, with its problems and notes by line, and without a warning."""
    return translated(parse(source))[0]


def port(source: str) -> str:
    """Translate an R script, or the R chunks of an R Markdown or Quarto document, into Python.

    mlr3 code becomes calls of the library, and everything else calls of `pyfcstops.runtime`.

    It needs no R and never runs the script. A statement that has no faithful translation is listed with its
    line in a warning, and becomes one that raises `NotImplementedError`. Comments that start with "Note:" say
    where the numbers will not be R's. Names that the script does not define stay free variables, and values
    that R would print are printed.

    Parameters
    ----------
    source : str
        R code of at most 250,000 characters, nested at most 60 deep, with at most 500 operations in a chain.

    Returns
    -------
    str
        A Python module with its imports and the script's comments.

    Raises
    ------
    InputError
        If the source is not valid R, or is past a limit.

    Examples
    --------
    >>> print(port('flrn <- recursive_forecaster(lrn("regr.lm"), lags = 1:12)  # a year'))
    \"\"\"Ported from R by pyfcstops.\"\"\"
    <BLANKLINE>
    from pyfcstops import lrn, recursive_forecaster
    <BLANKLINE>
    flrn = recursive_forecaster(lrn("regr.lm"), lags=range(1, 13))  # a year
    <BLANKLINE>
    """
    code, problems, _ = translate(source)
    if problems:
        listing = "".join(f"\n  {problem}" for problem in problems)
        _warn(f"Some R was not translated, and the Python raises where it stood. Rewrite by hand:{listing}")
    return code


def port_expression(text: str) -> str:
    """One R expression as one Python expression, in terms of the library's names, `np` and `pd`."""
    script = parse(text)
    if len(script.body.statements) != 1:
        raise InputError(f"Give one R expression, not {len(script.body.statements)}.")
    (node,) = script.body.statements

    def write(translator: Translator) -> tuple[str, None]:
        try:
            check_python(code := translator.value(node).code)
        except Untranslatable as error:
            raise InputError(
                f"The R expression cannot be translated, {explain(translator, error, node)}."
            ) from None
        return code, None

    code, _, translator = _named(script, write)
    if _used(code) & {*translator.from_runtime, RUNTIME} or translator.data_sets:
        raise InputError(
            "The R expression needs a script to be translated. Write its ranges and values as constants."
        )
    return code
