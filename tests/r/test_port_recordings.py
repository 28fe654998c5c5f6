"""The R side of the recorded cases, ported and run, gives what R gave."""

import warnings

import pytest

from tests import golden
from tests.r.port_support import value_of

pytest.importorskip("lark")
CASES = {
    case.id.rpartition("/")[0] or case.id: case for case in golden.CASES if case.suite in ("ops", "workflow")
}


@pytest.mark.parametrize("case", CASES.values(), ids=lambda case: case.id)
def test_the_ported_case_equals_the_recording(case):
    task = golden.run_python(f"task = None\n{case.python_setup}\ntask")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        value = value_of(case.r, task=task)
    value = value._asdict() if hasattr(value, "_asdict") else value
    golden.assert_equals_r(value, golden.recorded(case), case.tol, case.floors)
