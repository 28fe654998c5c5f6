"""Seeded series with any mix of noise, random walk and a fixed or growing season."""

import numpy as np


def random_series(seed, period=12, gaps=0):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4 * period + 8, 10 * period + 40))
    t = np.arange(n)
    walk = rng.choice([0, 0.3, 1]) * rng.normal(size=n).cumsum()
    season = rng.choice([0, 1, 4]) * np.sin(2 * np.pi * t / period) * (1 + rng.choice([0, 3]) * t / n)
    y = 100 + rng.normal(size=n) + walk + season
    y[rng.choice(n, gaps, replace=False)] = np.nan
    return y
