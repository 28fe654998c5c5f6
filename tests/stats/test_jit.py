import importlib.util
import pkgutil
import shutil
from pathlib import Path

from numba.extending import is_jitted

import pyfcstops
from pyfcstops.stats import _jit

PACKAGE = Path(pyfcstops.__file__).parent


def files_with_kernels():
    """Found by importing, so that the list owes nothing to the way the fingerprint looks for them."""
    for name in (found.name for found in pkgutil.walk_packages(pyfcstops.__path__, "pyfcstops.")):
        path = Path(importlib.util.find_spec(name).origin)
        if not any(word in path.read_text(encoding="utf-8") for word in ("kernel", "numba")):
            continue  # spares the modules that need an extra
        members = vars(importlib.import_module(name)).values()
        if any(is_jitted(member) and member.py_func.__module__ == name for member in members):
            yield path.relative_to(PACKAGE)


def test_an_edit_to_any_file_with_a_kernel_changes_the_fingerprint(tmp_path, monkeypatch):
    files = list(files_with_kernels())
    assert {Path("stats/_bfgs.py"), Path("models/_ets/_kernels.py")} <= set(files)
    copy = shutil.copytree(PACKAGE, tmp_path / "pyfcstops", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(_jit, "__file__", str(copy / "stats" / "_jit.py"))
    fingerprint = _jit._fingerprint.__wrapped__
    for file in files:
        before = fingerprint()
        with (copy / file).open("a", encoding="utf-8") as source:
            source.write("# edited\n")
        assert fingerprint() != before, file
