"""R's values and functions, on numpy and pandas. Ported scripts call it, and it can be used by hand.

It needs neither R nor the parser, and its statistics are those of `pyfcstops.stats` and `pyfcstops.models`. A
function has R's name, with underscores for dots. What it cannot do as R does raises `Unsupported`.

Examples
--------
>>> from pyfcstops.runtime import c, ts, window
>>> y = ts(c(5, 3, 8, 1), start=c(2020, 1), frequency=4)
>>> (window(y, start=c(2020, 2)) - y).tolist()
[0.0, 0.0, 0.0]
>>> y[-1].tolist()
[3.0, 8.0, 1.0]
"""

from __future__ import annotations

import importlib
import pkgutil
from typing import Any

from pyfcstops.runtime._control import each
from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import BY_PYTHON_NAME, MISSING, Named, function
from pyfcstops.runtime._values import (
    NA,
    NULL,
    Inf,
    NA_character_,
    NA_integer_,
    NA_real_,
    NaN,
    Vector,
    as_r,
    pi,
    plain,
)

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):  # each registers its functions
    importlib.import_module(_module.name)

__all__ = [
    "MISSING",
    "NA",
    "NULL",
    "Inf",
    "NA_character_",
    "NA_integer_",
    "NA_real_",
    "NaN",
    "Named",
    "RError",
    "Unsupported",
    "Vector",
    "as_r",
    "each",
    "function",
    "pi",
    "plain",
]  # fmt: skip
__all__ += sorted(BY_PYTHON_NAME)
globals().update(BY_PYTHON_NAME)


def __getattr__(name: str) -> Any:  # so that a type checker accepts the registered names
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
