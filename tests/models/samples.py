"""Seeded series and R snippets that the model tests share."""

import numpy as np

BAND = "list(mean = f$mean, lo80 = f$lower[, 1], hi80 = f$upper[, 1], hi95 = f$upper[, 2])"


def random_series(seed, period=1, n=None):
    """Positive values with a wandering level, a trend and a season."""
    rng = np.random.default_rng(seed)
    n = n or int(rng.integers(2 * period + 14, 4 * period + 40))
    level = 100 + rng.uniform(-0.2, 1) * np.arange(n) + rng.normal(0, rng.uniform(0.5, 2), n).cumsum()
    season = np.resize(rng.uniform(0.85, 1.15, period), n)
    return (level * season + rng.normal(0, 2, n)) * 10.0 ** rng.integers(-1, 3)


def r_arguments(options):
    """Keyword arguments in R's spelling, each after a comma."""

    def literal(value):
        if isinstance(value, tuple):
            return f"c{value}"
        return str(value).upper() if isinstance(value, bool) else repr(value)

    return "".join(f", {name.rstrip('_').replace('_', '.')} = {literal(v)}" for name, v in options.items())
