"""How time and memory grow: ``python -m tests.benchmarks.bench_scaling``. Also the cold start and compilation."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np

import pyfcstops as pf
from pyfcstops import po
from tests.benchmarks.harness import daily_panel, our_features, peak_bytes, race, task_of


def growth():
    for series, days in ((1000, 500), (10_000, 500), (1000, 5000), (100_000, 50)):
        frame = daily_panel(series, days)
        run = lambda frame=frame: our_features().train(task_of(frame)).view()  # noqa: E731
        seconds, (peak, result) = race(run=run)["run"], peak_bytes(run)
        print(
            f"features, {series:,} series of {days:,}: {seconds:.3f} s, {peak / 1e6:.0f} MB, {len(result):,} rows out"
        )
    task = pf.as_task_fcst(np.random.default_rng(0).uniform(1, 2, 10_000_000))
    print(
        f"features, 1 series of 10,000,000: {race(3, run=lambda: our_features().train(task).view())['run']:.3f} s"
    )


def windows():
    y = np.random.default_rng(0).normal(size=5_000_000).cumsum()
    for fun in ("mean", "sd", "max", "median"):
        for n in (500_000, 5_000_000):
            task = pf.as_task_fcst(y[:n])
            ops = {
                str(size): po("fcst.rolling", funs=fun, window_sizes=size) for size in (10, 100_000, np.inf)
            }
            seconds = race(3, **{size: lambda op=op, task=task: op.train(task) for size, op in ops.items()})
            print(
                f"{fun} of {n:,} values, by window: "
                + ", ".join(f"{size} {s:.3f} s" for size, s in seconds.items())
            )


def cold_start():
    example = (
        'from pyfcstops import po, tsk; po("fcst.fourier", period=12, K=3).train(tsk("airpassengers")).head()'
    )
    programs = {"example": example, "pandas": "import pandas"}
    seconds = race(
        15,
        **{
            name: lambda c=code: subprocess.run([sys.executable, "-c", c], check=True)
            for name, code in programs.items()
        },
    )
    print(
        f"cold start: {seconds['example']:.3f} s, {seconds['example'] / seconds['pandas']:.2f} times `import pandas`"
    )


def compilation():
    for model in ("fcst.auto_arima", "fcst.ets", "fcst.structural"):
        code = f'from pyfcstops import lrn, tsk; lrn("{model}").train(tsk("usaccdeaths"))'
        with tempfile.TemporaryDirectory() as cache:
            seconds = []
            for _ in range(2):
                start = time.perf_counter()
                subprocess.run(
                    [sys.executable, "-c", code], check=True, env=os.environ | {"NUMBA_CACHE_DIR": cache}
                )
                seconds.append(time.perf_counter() - start)
        print(f"a process that fits {model}: {seconds[0]:.1f} s the first time, then {seconds[1]:.1f} s")


if __name__ == "__main__":
    cold_start()
    compilation()
    growth()
    windows()
