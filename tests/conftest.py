import functools
import os

import numpy as np
import pytest
from hypothesis import settings

from r_reference import oracle

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
os.environ.setdefault("MPLBACKEND", "Agg")

MLR3 = ("mlr3", "mlr3pipelines", "mlr3learners", "mlr3forecast")


def run_numeric(packages, code, **variables):
    columns = oracle.run(code, packages, **variables)
    return {
        name: np.array(values) if any(isinstance(x, str) for x in values) else np.array(values, dtype=float)
        for name, values in columns.items()
    }


@pytest.fixture(scope="session")
def r():
    """Layer 2: `r(code, **variables)` runs live R with forecast attached, and gives arrays by name."""
    if reason := oracle.unavailable("forecast", "urca", "uroot", "tseries", "data.table"):
        if os.environ.get("PYFCSTOPS_REQUIRE_R"):
            pytest.fail(f"The live R tests may not be skipped here, but {reason}.")
        pytest.skip(f"layer 2, live against forecast: {reason}")
    return functools.partial(run_numeric, ("forecast",))


@pytest.fixture(scope="session")
def mlr3():
    """Layer 3: the same as `r`, with mlr3forecast attached."""
    if reason := oracle.unavailable(*MLR3):
        pytest.skip(f"layer 3, live against mlr3forecast: {reason}")
    return functools.partial(run_numeric, MLR3)


def pytest_make_parametrize_id(val, argname):
    """Packed bytes hold a timestamp, and parallel workers must agree on the ids of the tests."""
    return argname if isinstance(val, bytes) else None
