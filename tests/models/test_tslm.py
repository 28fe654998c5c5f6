import numpy as np
import pandas as pd
import pytest

from pyfcstops.errors import FitError, InputError, PyfcstopsWarning
from pyfcstops.models import tslm
from tests.golden import assert_equals_r
from tests.models.samples import BAND, random_series

Y = random_series(0, 4, n=30)
X = pd.DataFrame(np.random.default_rng(0).normal(size=(36, 2)), columns=["a", "b"])


@pytest.mark.parametrize("trend", [True, False])
@pytest.mark.parametrize("season", [True, False])
def test_equals_r_with_gaps_in_both(r, trend, season):
    y, x = Y.copy(), X.copy()
    y[4] = x.loc[11, "b"] = np.nan
    formula = " + ".join(["trend"] * trend + ["season"] * season + ["a", "b"])
    code = f"""
    m = tslm(y ~ {formula}, data = ts(cbind(y = y, a = x[1:30, 1], b = x[1:30, 2]), frequency = 4))
    f = forecast(m, newdata = data.frame(a = x[31:36, 1], b = x[31:36, 2]))
    c({BAND}, list(coef = coef(m), fitted = m$fitted.values))
    """
    model = tslm(y, 4, trend=trend, season=season, xreg=x[:30])
    ours = {**model.forecast(6, xreg=x[30:]), "coef": model.coef, "fitted": model.fitted}
    assert_equals_r(ours, r(code, y=y, x=x), 1e-10)


def test_redundant_regressors_are_named_and_left_out():
    x = X.assign(twice=2 * X["a"], one=1.0)
    with pytest.warns(PyfcstopsWarning, match="'twice', 'one'"):
        model = tslm(Y, xreg=x[:30])
    assert model.coef.isna().tolist() == [False] * 4 + [True] * 2
    np.testing.assert_allclose(model.forecast(6, xreg=x[30:]), tslm(Y, xreg=X[:30]).forecast(6, xreg=X[30:]))


def test_update_takes_regressors_and_advances_trend_and_season():
    model = tslm(Y, 4, xreg=X[:30])
    later = model.forecast(6, xreg=X[30:])[3:]
    np.testing.assert_allclose(model.update([1, 2, 3], X[30:33]).forecast(3, xreg=X[33:]), later)


@pytest.mark.parametrize(
    ("xreg", "text"), [(None, "Pass 6 row"), (X[30:][["a"]], "lacks the column.*'b'"), (X[31:], "6 rows")]
)
def test_bad_future_regressors_are_named(xreg, text):
    with pytest.raises(InputError, match=text):
        tslm(Y, xreg=X[:30]).forecast(6, xreg=xreg)


def test_a_fractional_period_is_rounded_with_a_warning():
    with pytest.warns(PyfcstopsWarning, match="4.2 to 4"):
        model = tslm(Y, 4.2)
    np.testing.assert_allclose(model.forecast(5), tslm(Y, 4).forecast(5))


@pytest.mark.parametrize(
    ("options", "error", "text"),
    [
        ({"season": True}, InputError, "`period` of 2 or more"),
        ({"period": 52}, FitError, "season=False"),
        ({"xreg": pd.DataFrame({"trend": Y})}, InputError, "Rename"),
        ({"xreg": np.full(30, np.nan)}, FitError, "No row"),
    ],
)
def test_an_impossible_regression_is_refused(options, error, text):
    with pytest.raises(error, match=text):
        tslm(Y, **options)
