import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import pyfcstops as pf
from pyfcstops import gunion, po
from pyfcstops.stats._jobs import run_jobs


def features(_=None):
    """Of enough rows, in ragged series, for the kernels to be split over threads."""
    generator = np.random.default_rng(0)
    ids = np.repeat(np.arange(900), generator.integers(700, 1100, 900))
    frame = {"id": ids, "t": np.arange(len(ids)), "y": generator.uniform(1, 9, len(ids))}
    windows = po("fcst.rolling", funs=["sd", "median", "max"], window_sizes=9)
    graph = (
        po("fcst.targetboxcox")
        >> gunion([windows, po("mean_lag", n_lags=3), po("fcst.lags")])
        >> po("featureunion")
    )
    return graph.train(pf.as_task_fcst(frame, "y", "t", "id", freq=7)).data().to_numpy()


@pytest.fixture(scope="module")
def on_one_thread():
    pf.set_num_threads(1)
    expected = features()
    pf.set_num_threads(3)
    yield expected
    pf.set_num_threads(None)


def test_the_thread_count_changes_no_result(on_one_thread):
    assert pf.get_num_threads() == 3
    assert_array_equal(features(), on_one_thread)


def test_calls_from_several_threads(on_one_thread):
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(features, range(3)):
            assert_array_equal(result, on_one_thread)


@pytest.mark.skipif(sys.platform != "linux", reason="fork is the default on Linux only")
def test_calls_after_a_fork(on_one_thread):
    features()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(features).get(timeout=120), on_one_thread)


@pytest.mark.parametrize("backend", ["threading", "loky"])
def test_workers_use_one_thread_each(on_one_thread, backend):
    from joblib import parallel_config

    with parallel_config(backend=backend):
        assert run_jobs(lambda _: pf.get_num_threads(), [1, 2], n_jobs=2) == [1, 1]


def test_one_trained_learner_serves_many_threads():
    learner = pf.recursive_forecaster(pf.lrn("regr.lm"), lags=[1, 12]).train(pf.tsk("lungdeaths"))
    expected = pf.forecast(learner, h=20).response
    with ThreadPoolExecutor(4) as pool:
        for prediction in pool.map(lambda _: pf.forecast(learner, h=20), range(16)):
            assert_array_equal(prediction.response, expected)
