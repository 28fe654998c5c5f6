import dask
import dask.dataframe as dd
import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from pandas.testing import assert_frame_equal

import pyfcstops as pf
from pyfcstops import InputError, PyfcstopsWarning, gunion, lrn, po, ppl
from pyfcstops.distributed import apply_graph, forecast_local
from tests.tasks import panel_frame, panel_task, split_frame

pytestmark = pytest.mark.xdist_group("cluster")
ROLES = {"target": "y", "order": "month", "key": "id", "freq": "month"}
FRAME = panel_frame([40, 55, 48] * 8, regressor=True)
GRAPH = (
    po("fcst.targetboxcox")
    >> gunion([po("fcst.lags"), po("fcst.rolling", funs="sd"), po("fcst.fourier")])
    >> po("featureunion")
)


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(processes=True, **options) as local, Client(local, set_as_default=False) as client:
        yield client


@pytest.fixture
def client(cluster):
    with cluster.as_current(), dask.config.set(scheduler="dask.distributed"):
        yield cluster


def scattered(frame, npartitions=5):
    """Every series has rows in every partition."""
    return dd.from_pandas(
        frame.sample(frac=1, random_state=0).reset_index(drop=True), npartitions=npartitions
    )


def assert_same_rows(got, expected):
    got = got.astype({"id": str}).sort_values(["id", "month"], ignore_index=True)
    assert_frame_equal(got, expected.astype({"id": str}).reset_index(drop=True), check_exact=True)


def test_features_go_from_parquet_to_parquet(client, tmp_path):
    scattered(FRAME).to_parquet(tmp_path / "in", write_index=False)
    apply_graph(GRAPH, dd.read_parquet(tmp_path / "in"), **ROLES).to_parquet(
        tmp_path / "out", write_index=False
    )
    assert_same_rows(pd.read_parquet(tmp_path / "out"), GRAPH.clone().train(panel_task(FRAME)).view())


def test_local_forecasts_with_regressors(client):
    (early, late), learner = split_frame(FRAME, 3), lrn("fcst.tslm", quantiles=[0.1, 0.9])
    got = forecast_local(learner, scattered(early), 3, **ROLES, newdata=scattered(late.drop(columns="y"), 2))
    expected = pf.forecast(
        pf.as_learner(ppl("fcst.local", learner)).train(panel_task(early)), h=3, newdata=late
    )
    assert_same_rows(got.compute(), expected.to_frame().drop(columns=["row_ids", "truth"]))


def test_the_result_survives_a_worker_that_ends_midway(client, tmp_path):
    def ends_its_worker_once(y, mark=tmp_path / "ended"):
        import os

        try:
            os.close(os.open(mark, os.O_CREAT | os.O_EXCL))
        except FileExistsError:
            return y
        os._exit(1)

    before = set(client.nthreads())
    learner = po("targetmutate", trafo=ends_its_worker_once, inverter=np.positive) >> lrn("fcst.snaive")
    got = forecast_local(learner, scattered(FRAME), 4, **ROLES).compute()
    assert (tmp_path / "ended").exists()
    assert not before <= set(client.nthreads())
    expected = pf.forecast(pf.as_learner(ppl("fcst.local", lrn("fcst.snaive"))).train(panel_task(FRAME)), h=4)
    assert_same_rows(got, expected.to_frame().drop(columns=["row_ids", "truth"]))
    client.wait_for_workers(2, timeout=120)


def test_backtests_and_tuning_run_on_the_cluster(client):
    def on_a_worker(y):
        from distributed import get_worker

        get_worker()  # fails anywhere else
        return y

    task, cv = panel_task(FRAME), pf.rsmp("fcst.cv", folds=3, horizon=2)
    learner = pf.recursive_forecaster(lrn("regr.lm"), lags=[1, 12])
    on_workers = pf.recursive_forecaster(
        po("targetmutate", trafo=on_a_worker, inverter=np.positive) >> lrn("regr.lm"), lags=[1, 12]
    )
    tuner = pf.auto_tuner(
        pf.tnr("grid"), pf.recursive_forecaster(lrn("regr.lm"), lags=pf.to_tune([1, 12])), cv
    )
    with joblib.parallel_config(backend="dask"):
        result, tuned = pf.resample(task, on_workers, cv), tuner.clone().train(task)
    np.testing.assert_allclose(
        result.to_frame()["response"], pf.resample(task, learner, cv).to_frame()["response"]
    )
    assert tuned.tuning_result == pytest.approx(tuner.train(task).tuning_result)


def test_nothing_is_read_before_the_result_is_asked_for():
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed")):
        assert "y.bc_lag_1" in apply_graph(GRAPH, scattered(FRAME), **ROLES).columns
        assert "response" in forecast_local(lrn("fcst.ets"), scattered(FRAME), 2, **ROLES).columns


@pytest.mark.parametrize(
    "op",
    [po("scale"), po("encode"), po("imputemean"), po("select", selector=pf.selector_missing())],
    ids=repr,
)
def test_an_operator_that_learns_across_series_is_refused_by_name(op):
    with pytest.raises(InputError, match=f"^{op.id} .*each partition"):
        apply_graph(po("fcst.lags") >> op, scattered(FRAME), **ROLES)


def test_empty_partitions_and_short_series():
    frame, graph = panel_frame([30, 5, 30]), po("fcst.lags", lags=6) >> po("datefeatures")
    with pytest.warns(PyfcstopsWarning), dask.config.set(scheduler="synchronous"):
        got = apply_graph(graph, scattered(frame), **ROLES, time_as_feature=True, npartitions=40).compute()
    assert_same_rows(
        got,
        graph.train(
            panel_task(frame[frame["id"] != "s0001"]).set_col_roles("month", add_to="feature")
        ).view(),
    )
