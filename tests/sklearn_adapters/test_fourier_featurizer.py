import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import clone

from pyfcstops import InputError, InputTypeError, NotTrainedError, tsk
from pyfcstops.sklearn import FourierFeaturizer

Y = tsk("usaccdeaths").truth() / 1000
X = pd.DataFrame({"price": np.sin(np.arange(72.0) ** 2)}, pd.date_range("1973", periods=72, freq="MS"))
#: pmdarima rounds the angle, at most 72 pi here, to float32 more than once.
FLOAT32_ANGLE = 2 * 72 * np.pi * np.finfo(np.float32).eps


@pytest.fixture(scope="module")
def pm():
    pytest.importorskip("pmdarima.pipeline")
    return sys.modules["pmdarima"]


@pytest.mark.parametrize("settings", [(12,), (12, 3, "year"), (7,), (52.75, 4)])
@pytest.mark.parametrize("table", [None, X, X.to_numpy()], ids=["none", "frame", "array"])
def test_every_call_matches_pmdarima(pm, settings, table):
    def calls(featurizer):
        early, new, late = (None,) * 3 if table is None else (table[:50], table[50:57], table[57:])
        yield featurizer.fit_transform(Y[:50], early)
        yield featurizer.transform(None, new, n_periods=7)
        yield featurizer.update_and_transform(Y[50:57], new)
        yield featurizer.transform(None, late, n_periods=15)
        yield featurizer.transform(None)

    ours, theirs = FourierFeaturizer(*settings), pm.preprocessing.FourierFeaturizer(*settings)
    for (y, terms), (their_y, their_terms) in zip(calls(ours), calls(theirs), strict=True):
        np.testing.assert_array_equal(y, their_y)
        np.testing.assert_allclose(terms, their_terms, atol=FLOAT32_ANGLE, rtol=0)
        assert type(terms) is type(their_terms)
        if isinstance(terms, pd.DataFrame):
            assert (list(terms), list(terms.index)) == (list(their_terms), list(their_terms.index))
    assert (ours.n_, ours.k_, list(ours.p_)) == (theirs.n_, theirs.k_, list(theirs.p_))


def test_a_fractional_period_keeps_float64_precision_far_out():
    _, terms = FourierFeaturizer(365.25, 1).fit(np.zeros(1461 * 500)).transform(None, n_periods=9)
    angle = 2 * np.pi * np.arange(1, 10) / 365.25
    np.testing.assert_allclose(terms, np.column_stack([np.sin(angle), np.cos(angle)]), atol=1e-15, rtol=0)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("k", "table"), [(2, X), (None, None)])
def test_pmdarimas_pipeline_fits_predicts_and_updates(pm, k, table):
    early, new, late = (None,) * 3 if table is None else (table[:50], table[50:57], table[57:])
    angles = 2 * np.pi * np.outer(np.arange(1, 73), np.arange(1, (k or 6) + 1)) / 12
    design = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(72, -1).round(12)
    design = design if table is None else np.hstack([table, design])
    plain = pm.ARIMA((0, 0, 0)).fit(Y[:50], design[:50])
    steps = [("fourier", FourierFeaturizer(12, k)), ("arima", pm.ARIMA((0, 0, 0)))]
    pipeline = pm.pipeline.Pipeline(steps)
    pipeline.fit(Y[:50], early)
    np.testing.assert_allclose(pipeline.predict(7, new), plain.predict(7, design[50:57]), rtol=1e-5)
    np.testing.assert_allclose(
        pipeline.predict_in_sample(early), plain.predict_in_sample(design[:50]), rtol=1e-5
    )
    pipeline.update(Y[50:57], new)
    np.testing.assert_allclose(pipeline.transform(15, late), design[57:], atol=1e-11, rtol=0)


def test_pmdarima_is_not_imported_with_the_module_nor_required_and_accepts_an_unpickled_step(pm):
    code = """
import pickle, sys
from pyfcstops.sklearn import FourierFeaturizer
assert not {"pmdarima", "polars", "numba"} & set(sys.modules)
sys.modules["pmdarima"] = None
assert FourierFeaturizer(4).fit_transform([1, 2, 3])[1].shape == (3, 4)
del sys.modules["pmdarima"]
from pmdarima.preprocessing.exog.base import BaseExogFeaturizer
assert isinstance(pickle.load(sys.stdin.buffer), BaseExogFeaturizer)
"""
    run = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(FourierFeaturizer(4)), capture_output=True
    )
    assert run.returncode == 0, run.stderr.decode()


def test_parameters_names_and_pandas_output():
    featurizer = clone(FourierFeaturizer(4).set_output(transform="pandas")).set_params(k=1, prefix="q")
    assert featurizer.get_params() == {"m": 4, "k": 1, "prefix": "q"}
    y, terms = featurizer.fit_transform([7, 8], np.array([[5.0], [6.0]]))
    assert y == [7, 8]
    assert_frame_equal(terms, pd.DataFrame({"x0": [5.0, 6], "q_S4-0": [1.0, 0], "q_C4-0": [0.0, -1]}))
    assert list(featurizer.set_params(m=12).get_feature_names_out()) == list(terms)


def test_polars_in_and_out():
    pl = pytest.importorskip("polars")
    expected = {"x": [5, 6], "FOURIER_S4-0": [1, 0], "FOURIER_C4-0": [0, -1]}
    _, terms = FourierFeaturizer(4, 1).fit_transform([7, 8], pl.DataFrame({"x": [5, 6]}))
    assert terms.to_dict(as_series=False) == expected
    chosen = FourierFeaturizer(4, 1).set_output(transform="polars")
    assert chosen.fit_transform([7, 8], pd.DataFrame({"x": [5, 6]}))[1].equals(terms)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FourierFeaturizer(12, 7).fit(Y), "the largest k is 6"),
        (lambda: FourierFeaturizer(12, 0).fit(Y), "`k` must be at least 1"),
        (lambda: FourierFeaturizer(1).fit(Y), "`m` must be at least 2"),
        (lambda: FourierFeaturizer(12, prefix=3).fit(Y), "`prefix`"),
        (lambda: FourierFeaturizer(12).fit(Y, X[:5]), "5 rows, but `y` calls for 72"),
        (lambda: FourierFeaturizer(12).fit(Y).transform(None, X, n_periods=3), "`n_periods` calls for 3"),
        (lambda: FourierFeaturizer(12).fit(Y).transform(None, n_periods=-1), "`n_periods` must be at least"),
        (lambda: FourierFeaturizer(12).fit(Y).update_and_transform(None), "new observations"),
        (lambda: FourierFeaturizer(12).fit_transform(*FourierFeaturizer(12).fit_transform(Y)), "`prefix`"),
        (lambda: FourierFeaturizer(12).set_output(transform="panda"), "Did you mean 'pandas'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((InputError, InputTypeError), match=message):
        call()


def test_use_before_fit():
    with pytest.raises(NotTrainedError, match="Call fit first"):
        FourierFeaturizer(12).transform(Y)


def test_it_is_fitted_without_the_series():
    expected = FourierFeaturizer(12, 2).fit(Y, X).transform(None, X[:5], n_periods=5)[1]
    assert_frame_equal(FourierFeaturizer(12, 2).fit(None, X).transform(None, X[:5], n_periods=5)[1], expected)
    from_the_start = FourierFeaturizer(12, 2).fit().transform(None, n_periods=72)[1]
    assert_frame_equal(from_the_start, FourierFeaturizer(12, 2).fit_transform(Y)[1])
