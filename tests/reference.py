"""Writes docs/reference.md from the declared parameters: ``python -m tests.reference``."""

import inspect
from pathlib import Path

import pyfcstops as pf
from pyfcstops.graph._params import REQUIRED, source

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"
HEADING = """# Reference

Written from the declared parameters by `python -m tests.reference`. `pyfcstops list KEY` prints the same, and
`help()` on a class adds an example. R's spelling of a name, such as `max.p` or `lambda`, is accepted too.
"""
SECTIONS = {
    "Operators": pf.mlr_pipeops,
    "Learners": pf.mlr_learners,
    "Measures": pf.mlr_measures,
    "Resamplings": pf.mlr_resamplings,
    "Tuners": pf.mlr_tuners,
    "Terminators": pf.mlr_terminators,
}


def table(params):
    rows = [
        f"| `{name}` | {'required' if p.default is REQUIRED else f'`{source(p.default)}`'} | {p.domain} | {p.doc} |"
        for name, p in params.items()
    ]
    return (
        ["\n".join(["| Parameter | Default | Takes | Meaning |", "| --- | --- | --- | --- |", *rows])]
        if rows
        else []
    )


def page():
    blocks = [HEADING.strip()]
    for title, registry in SECTIONS.items():
        common = {"Learners": pf.Learner._params, "Measures": pf.Measure._params}.get(title, {})
        blocks += [
            f"## {title}",
            *([f"Every {registry.kind} has these parameters."] if common else []),
            *table(common),
        ]
        for key in registry:
            cls = registry.factory(key)
            text = inspect.getdoc(cls).partition("\n\nExamples\n")[0].replace("``", "`")
            blocks.append(f"### `{key}`")
            own = {name: p for name, p in cls._params.items() if name not in common}
            blocks += [text, *table(own)] if key == cls.key else [f"The same as `{cls.key}`."]
    blocks.append("## Pipelines")
    for key in pf.mlr_graphs:
        function = pf.mlr_graphs.factory(key)
        arguments = [
            p.name if p.default is REQUIRED else f"{p.name}={source(p.default)}"
            for p in inspect.signature(function).parameters.values()
        ]
        blocks += [f'### `ppl("{key}", {", ".join(arguments)})`', inspect.getdoc(function).replace("``", "`")]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
