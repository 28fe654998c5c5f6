import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyfcstops.errors import InputError
from pyfcstops.stats._linear import least_squares

LM = """
fit <- lm(y ~ 0 + X)
list(coef = unname(coef(fit)), stderr = unname(sqrt(diag(vcov(fit)))), residuals = unname(residuals(fit)),
     df = fit$df.residual, sigma2 = sigma(fit)^2)
"""


@pytest.mark.parametrize("rows", [12, 5000])
@pytest.mark.parametrize("gap", [1, 1e-4, 1e-9, 0])
def test_equals_lm_as_a_column_nears_the_earlier_ones(r, rows, gap):
    rng = np.random.default_rng(rows)
    X = rng.normal(size=(rows, 5)) * [1, 1e6, 1, 1e-6, 1]
    X[:, 2] = X[:, 0] - X[:, 1] / 1e6 + gap * X[:, 2]
    y = X[:, 0] + rng.normal(size=rows)
    fit = least_squares(X, y)
    assert fit.kept.tolist() == [True, True, gap > 1e-7, True, True]
    for name, want in r(LM, X=X, y=y).items():
        assert_allclose(getattr(fit, name), want, rtol=1e-7, atol=1e-9 * (name == "residuals"), err_msg=name)


def test_columns_beyond_the_rows_are_aliased():
    fit = least_squares(np.array([[0, 1, 1, 5], [0, 1, 2, 7.0]]), np.array([3, 5.0]))
    assert_allclose(fit.coef, [np.nan, 1, 2, np.nan])
    assert fit.df == 0
    assert np.isnan(fit.sigma2)


def test_no_columns_leave_the_data_as_residuals():
    fit = least_squares(np.empty((2, 0)), np.array([3, 4.0]))
    assert (fit.residuals.tolist(), fit.sigma2) == ([3, 4], 12.5)


@pytest.mark.parametrize("rows", [5, 5000])
def test_missing_values_are_refused(rows):
    with pytest.raises(InputError, match="missing or infinite"):
        least_squares(np.ones((rows, 1)), np.append(np.ones(rows - 1), np.nan))
