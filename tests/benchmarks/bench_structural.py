"""Fitting structural models, against statsmodels: ``python -m tests.benchmarks.bench_structural``.

Times are CPU seconds on one thread. statsmodels runs without standard errors and with its default,
approximately diffuse start: its exact one is slower, and fails on the long seasons. Its likelihood, over
all values, scores both estimates.
It exits with 1 unless every case is 3 times as fast at the same likelihood or better.
"""

import sys
import time
import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from pyfcstops.models import structural
from tests.golden import series
from tests.models.state_space_reference import (
    as_statsmodels_params,
    components_of,
    drifting_series,
    unobserved_components,
)

LEAST_SPEEDUP, SAME_LIKELIHOOD, SEEDS = 3, 1e-4, 5


def cases():
    """Name, order of the trend, seasons and the series to fit."""
    yield "log AirPassengers", 2, [(12, 6)], [np.log(series("AirPassengers"))] * SEEDS
    for name, n, order, seasons in [
        ("quarterly", 80, 2, [(4, 2)]),
        ("monthly", 240, 2, [(12, 6)]),
        ("monthly, level only", 240, 1, [(12, 3)]),
        ("weekly", 520, 2, [(52.18, 6)]),
        ("daily", 1461, 1, [(7, 3), (30.4375, 2)]),
        ("hourly", 2016, 2, [(24, 8), (168, 3)]),
    ]:
        yield name, order, seasons, [drifting_series(seed, n, seasons) for seed in range(SEEDS)]


def ours(y, order, seasons):
    return as_statsmodels_params(structural(y, components_of(order, seasons)).variances)


def theirs(y, order, seasons):
    return unobserved_components(y, order, seasons, exact=False).fit(disp=False, cov_type="none").params


def main():
    print(
        f"{'case':20} {'n':>5} {'ours ms':>8} {'statsmodels ms':>15} {'speedup':>8} {'least loglik gain':>18}"
    )
    passed = True
    for name, order, seasons, samples in cases():
        seconds, loglik = np.zeros(2), np.zeros((2, len(samples)))
        for side, fit in enumerate((ours, theirs)):
            fit(samples[0][:60], 1, [(4, 1)])  # compiles, or loads the cache
            for i, y in enumerate(samples):
                start = time.process_time()
                params = fit(y, order, seasons)
                seconds[side] += time.process_time() - start
                loglik[side, i] = unobserved_components(y, order, seasons, exact=False).loglike(params)
        ms, speedup, gain = 1000 * seconds / len(samples), seconds[1] / seconds[0], min(loglik[0] - loglik[1])
        print(f"{name:20} {len(samples[0]):5} {ms[0]:8.1f} {ms[1]:15.1f} {speedup:8.1f} {gain:18.5f}")
        passed &= speedup >= LEAST_SPEEDUP and gain >= -SAME_LIKELIHOOD
    return passed


if __name__ == "__main__":
    with warnings.catch_warnings(), threadpool_limits(1):
        warnings.simplefilter("ignore")
        sys.exit(0 if main() else 1)
