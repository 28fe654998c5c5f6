"""A panel larger than its workers' memory, Parquet to Parquet: ``python -m tests.benchmarks.bench_dask``."""

import tempfile
import time
from pathlib import Path

import dask.dataframe as dd
import pandas as pd
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose

from pyfcstops import po
from pyfcstops.distributed import apply_graph
from tests.benchmarks.harness import daily_panel, task_of

FILES, SERIES_PER_FILE, DAYS = 160, 1000, 500
WORKERS, MEMORY_LIMIT = 2, 1e9
GRAPH = po("fcst.lags", lags=[1, 7]) >> po("fcst.rolling", funs=["mean", "sd"], window_sizes=28)


def main(folder):
    (folder / "in").mkdir()
    size = 0
    for number in range(FILES):
        frame = daily_panel(SERIES_PER_FILE, DAYS, seed=number, first=number * SERIES_PER_FILE)
        size += frame.astype({"unique_id": "string[pyarrow]"}).memory_usage(deep=True).sum()
        frame.to_parquet(folder / "in" / f"{number}.parquet")
    options = {
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": str(folder),
    }
    with (
        LocalCluster(n_workers=WORKERS, memory_limit=MEMORY_LIMIT, **options) as cluster,
        Client(cluster) as client,
    ):
        workers, start = set(client.nthreads()), time.perf_counter()
        panel = dd.read_parquet(folder / "in")
        result = apply_graph(GRAPH, panel, "y", "ds", "unique_id", "day", npartitions=2 * FILES)
        result.to_parquet(folder / "out", write_index=False)
        seconds, restarts = time.perf_counter() - start, len(workers - set(client.nthreads()))
        rows = len(dd.read_parquet(folder / "out"))
    expected = GRAPH.train(task_of(frame)).view()
    got = pd.read_parquet(folder / "out", filters=[("unique_id", ">=", frame["unique_id"][0])]).sort_values(
        ["unique_id", "ds"]
    )
    assert_allclose(got.iloc[:, 2:], expected.iloc[:, 2:], rtol=0)
    assert rows == FILES * len(expected)
    print(
        f"{FILES * len(frame):,} rows, {size / 1e9:.1f} GB in memory, on {WORKERS} workers of "
        f"{MEMORY_LIMIT / 1e9:g} GB each: {seconds:.0f} s, {restarts} workers lost"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
