import numpy as np
import pytest

from r_reference import oracle
from tests.golden import CASES, assert_equals_r, differs, recorded, run_python

COMPARED = [case for case in CASES if case.suite != "datasets"]


def python_side(case):
    return run_python(f"{case.python_setup}\n{case.python}")


@pytest.mark.parametrize("case", COMPARED, ids=lambda case: case.id)
def test_equals_the_recording(case):
    assert_equals_r(python_side(case), recorded(case), case.tol, case.floors)


@pytest.mark.parametrize("case", [c for c in COMPARED if "mlr3" in c.packages], ids=lambda case: case.id)
def test_equals_live_mlr3forecast(case, mlr3):
    if reason := oracle.unavailable(*case.packages):
        pytest.skip(f"layer 3, live against mlr3forecast: {reason}")
    assert_equals_r(python_side(case), case.run_in_r(), case.tol, case.floors)


def recorded_numbers(suite):
    for case in (case for case in COMPARED if case.suite == suite):
        for name, values in recorded(case).items():
            if not any(isinstance(x, str) for x in values):
                yield case, name, np.array(values, dtype=float)


@pytest.mark.parametrize("suite", sorted({case.suite for case in COMPARED}))
def test_every_recorded_number_is_held_to_its_own_size(suite):
    columns = [column for column in recorded_numbers(suite) if np.isfinite(column[2]).any()]
    assert columns
    for case, name, want in columns:
        finite, floor = np.isfinite(want), case.floors.get(name, 0)
        size = np.where(finite, np.abs(want), 0)
        step = 2 * np.maximum(case.tol * size, max(floor, 1e-13 * (size.max() or 1)))
        for sign in (1, -1):
            assert differs(want + sign * step, want, case.tol, floor)[finite].all(), (case.id, name)
            assert not differs(want * (1 + sign * case.tol / 2), want, case.tol, floor).any(), (case.id, name)
        smallest = np.arange(len(want)) == np.where(finite, size, np.inf).argmin()
        with pytest.raises(AssertionError, match=f" 1 of {len(want)} values differ"):
            assert_equals_r({name: want + step * smallest}, {name: want}, case.tol, {name: floor})


@pytest.mark.parametrize("case", [c for c in COMPARED if c.suite == "arima"], ids=lambda case: case.id)
@pytest.mark.parametrize("error", [0.15, 0.003])
def test_a_wrong_arma_coefficient_is_noticed_beside_any_intercept(case, error):
    want = recorded(case)
    arma = np.array([name.removeprefix("s").startswith(("ar", "ma")) for name in want["names"]])
    assert arma.any()
    for wrong in (arma, *np.diag(arma)[arma]):
        with pytest.raises(AssertionError, match=f"coef: {wrong.sum()} of"):
            assert_equals_r(want | {"coef": want["coef"] + error * wrong}, want, case.tol, case.floors)


@pytest.mark.parametrize(
    ("got", "want", "options", "verdicts"),
    [
        ([1e6 + 50, 1.001], [1e6, 1], {}, [False, True]),
        ([250, 0.02], [250, 0.01], {}, [False, True]),
        ([1e-20, 2.001e-20], [1e-20, 2e-20], {}, [False, True]),
        ([1, 2e-14, 1e-12], [1, 0, 0], {}, [False, False, True]),
        ([1e-15, 1e-12], [0, 0], {}, [False, True]),
        ([1e3, 0.105, 0.12], [1e3, 0.1, 0.1], {"floor": 0.01}, [False, False, True]),
        ([1, 0.10005, 0.1002], [1, 0.1, 0.1], {"floor": 0.01}, [False, False, True]),
        ([1, 1e-300], [1, 0], {"tol": 0, "floor": 1}, [False, True]),
        ([np.nan, np.nan, 0], [np.nan, 0, np.nan], {}, [False, True, True]),
        ([np.inf, -np.inf, 1e300, 2], [np.inf, np.inf, np.inf, 1], {}, [False, True, True, True]),
    ],
    ids=[
        "series of unlike size",
        "a statistic and its p-value",
        "tiny units",
        "zero but for rounding",
        "all zero",
        "a floor",
        "a floor above the room of the largest",
        "exact",
        "missing",
        "infinite",
    ],
)
def test_what_differs(got, want, options, verdicts):
    assert differs(got, want, **{"tol": 1e-4} | options).tolist() == verdicts


@pytest.mark.parametrize(
    ("got", "want", "floors", "message"),
    [
        ({"a": [9, 0.5]}, {"a": [9, 0.25]}, {}, r"a: 1 of 2 .* \[1\] is 0.5, in R 0.25"),
        ({"a": [9, 0.5], "b": [9, 0.5]}, {"a": [9, 0], "b": [9, 0]}, {"a": 0.6}, "b: 1 of 2"),
        ({"row_ids": [100, 102]}, {"row_ids": [100, 101]}, {}, "row_ids: 1 of 2"),
        ({"a": [1]}, {"a": [1]}, {"b": 1}, "a floor for a column"),
    ],
)
def test_a_failure_names_its_cause(got, want, floors, message):
    with pytest.raises(AssertionError, match=message):
        assert_equals_r(got, want, 0.1, floors)
