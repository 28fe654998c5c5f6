import pytest

from r_reference import oracle
from tests.golden import CASES, assert_equals_r, recorded, run_python

COMPARED = [case for case in CASES if case.suite != "datasets"]


def python_side(case):
    return run_python(f"{case.python_setup}\n{case.python}")


@pytest.mark.parametrize("case", COMPARED, ids=lambda case: case.id)
def test_equals_the_recording(case):
    assert_equals_r(python_side(case), recorded(case), case.tol)


@pytest.mark.parametrize("case", [c for c in COMPARED if "mlr3" in c.packages], ids=lambda case: case.id)
def test_equals_live_mlr3forecast(case, mlr3):
    if reason := oracle.unavailable(*case.packages):
        pytest.skip(f"layer 3, live against mlr3forecast: {reason}")
    assert_equals_r(python_side(case), case.run_in_r(), case.tol)
