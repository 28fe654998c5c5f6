"""What the benchmarks of panels share: made-up data, timing and memory."""

import gc
import time
import tracemalloc

import numpy as np
import pandas as pd

import pyfcstops as pf
from pyfcstops import po


def daily_panel(series, days, seed=0, first=0):
    """Positive daily series with a weekly season, sorted, under text keys, in mlforecast's layout."""
    generator = np.random.default_rng(seed)
    week = np.sin(2 * np.pi * np.arange(days) / 7)
    logs = generator.normal(0, 0.02, (series, days)).cumsum(axis=1) + 0.2 * week
    values = np.exp(logs + generator.uniform(2, 6, (series, 1))) + generator.uniform(0, 2, (series, days))
    return pd.DataFrame(
        {
            "unique_id": pd.Index([f"series_{first + i:07}" for i in range(series)]).repeat(days),
            "ds": np.tile(pd.date_range("2020-01-01", periods=days), series),
            "y": values.ravel(),
        }
    )


def task_of(frame, freq="day"):
    return pf.as_task_fcst(frame, "y", "ds", "unique_id", freq)


def our_features():
    branches = [
        po("fcst.lags", lags=range(1, 15)),
        po("fcst.rolling", funs=["mean", "sd"], window_sizes=[7, 28]),
        po("mean_lag", lag=7, n_lags=4),
    ]
    return pf.gunion(branches) >> po("featureunion")


def seconds_of(run):
    gc.collect()
    start = time.perf_counter()
    _kept_until_timed = run()
    return time.perf_counter() - start


def race(repeats=5, **runners):
    """The least wall seconds of each runner, taking turns after one run to warm up.

    The least, because on a virtual machine the first touch of memory now and then costs more than the job.
    """
    seconds = {name: [] for name in runners}
    for _ in range(repeats + 1):
        for name, run in runners.items():
            seconds[name].append(seconds_of(run))
    return {name: min(times[1:]) for name, times in seconds.items()}


def report(job, seconds):
    ours = seconds["pyfcstops"]
    peers = ", ".join(
        f"{name} {time:.3f} s ({time / ours:.2f}x)" for name, time in seconds.items() if name != "pyfcstops"
    )
    print(f"{job}: pyfcstops {ours:.3f} s, {peers}", flush=True)


def peak_bytes(run):
    """The most memory that Python and numpy add while `run` runs, and its result."""
    gc.collect()
    tracemalloc.start()
    result = run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, result
