import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.stats._nelder_mead import FINISHED, NOT_FINITE, START, simplex_around, take_value

# Each in Python and in R. The steps cause ties and shrinks, and the wall is where a value is infinite.
FUNCTIONS = {
    "valley": (
        lambda x: 100 * (x[1] - x[0] * x[0]) ** 2 + (1 - x[0]) ** 2 + x[2] * x[2],
        "100 * (x[2] - x[1] * x[1])^2 + (1 - x[1])^2 + x[3] * x[3]",
    ),
    "steps": (
        lambda x: np.floor(9 * abs(x - 0.7)).sum(),
        "sum(floor(9 * abs(x - 0.7)))",
    ),
    "wall": (
        lambda x: math.inf if x[0] > 2.05 else abs(x[0] - 3) + abs(x[1]) + abs(x[2] - 1),
        "if (x[1] > 2.05) Inf else abs(x[1] - 3) + abs(x[2]) + abs(x[3] - 1)",
    ),
}


def search(function, start, max_evaluations):
    simplex, row, visited = simplex_around(np.array(start, dtype=float), max_evaluations), START, []
    while row >= 0:
        visited.append(simplex.points[row].copy())
        row = take_value(simplex, row, function(visited[-1]))
    return row, simplex.minimum, np.concatenate(visited)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("start", [(-1.2, 1.0, 0.5), (0.0, 0.0, 0.0), (2.0, -3.0, 4.0)])
@pytest.mark.parametrize("limit", [1, 6, 31, 2000])
def test_the_search_visits_the_points_that_optim_visits(r, name, start, limit):
    function, body = FUNCTIONS[name]
    code = f"""
    log = new.env()
    f = function(x) {{ log$visited = c(log$visited, x); {body} }}
    minimum = optim(c{start}, f, control = list(maxit = {limit}))$par
    list(minimum = minimum, visited = log$visited)
    """
    want = r(code)
    outcome, minimum, visited = search(function, start, limit)
    assert outcome == FINISHED
    assert_allclose(visited, want["visited"], rtol=1e-12, atol=1e-12)
    assert_allclose(minimum, want["minimum"], rtol=1e-12, atol=1e-12)


def test_an_infinite_start_ends_the_search():
    outcome, _, visited = search(lambda x: math.inf, [1, 2], 100)
    assert (outcome, visited.tolist()) == (NOT_FINITE, [1, 2])
