import ast
import subprocess
import sys
from pathlib import Path

import pytest

import pyfcstops

PACKAGE = Path(pyfcstops.__file__).parent
MAY_IMPORT = {
    "stats": set(),
    "models": {"stats"},
    "data": set(),
    "graph": {"data"},
    "ops": {"graph", "data", "stats"},
    "learners": {"ops", "graph", "data", "models", "stats"},
    "evaluation": {"learners", "ops", "graph", "data", "models", "stats"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    imported = set()
    for path in (PACKAGE / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pyfcstops"):
                imported |= {f"{node.module}.{alias.name}".split(".")[1] for alias in node.names}
    assert imported - {layer, "errors"} <= MAY_IMPORT[layer]


def test_the_fourier_example_loads_nothing_heavy():
    code = """
import sys, pyfcstops as pf
pf.po("fcst.fourier", period=12, K=3).train(pf.tsk("airpassengers")).head()
print(*sys.modules)
"""
    loaded = set(
        subprocess.run(
            [sys.executable, "-c", code], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert not loaded & {
        "numba",
        "scipy",
        "sklearn",
        "joblib",
        "matplotlib",
        "rpy2",
        "pyfcstops.r",
        "pyfcstops.cli",
    }


@pytest.mark.parametrize(
    ("module", "act", "extra"),
    [
        ("matplotlib.pyplot", lambda: pyfcstops.autoplot(pyfcstops.tsk("lynx")), "plot"),
        ("lightgbm", lambda: pyfcstops.lrn("regr.lightgbm").train(pyfcstops.tsk("seatbelts")), "lightgbm"),
    ],
)
def test_a_missing_extra_gives_the_install_command(module, act, extra, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(pyfcstops.MissingExtraError, match=rf'pip install "\.\[{extra}\]"'):
        act()
