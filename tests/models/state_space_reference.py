"""Simulated series with a drifting season, and the same structural models in statsmodels."""

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.structural import UnobservedComponents

from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError


def drifting_series(seed, n, seasons, season_sd=0.1, level_sd=0.3, slope_sd=0.01, noise_sd=1.0):
    """`seasons` holds pairs of a period and its harmonics."""
    rng = np.random.default_rng(seed)
    y = 50 + np.cumsum(rng.normal(0, level_sd, n) + np.cumsum(rng.normal(0, slope_sd, n)))
    for period, harmonics in seasons:
        for j in range(1, harmonics + 1):
            for wave in (np.cos, np.sin):
                amplitude = rng.normal(0, 4 / j) + np.cumsum(rng.normal(0, season_sd, n))
                y += amplitude * wave(2 * np.pi * j * np.arange(n) / period)
    return y + rng.normal(0, noise_sd, n)


def components_of(order, seasons):
    total = LevelTrend(order)
    for i, (period, harmonics) in enumerate(seasons):
        total += FrequencySeasonality(period, harmonics, name=f"season{i}")
    return total + MeasurementError()


def unobserved_components(y, order, seasons, exact=True, exog=None):
    """Its exact diffuse start fails on long seasons; the other gives each initial state variance 1e6."""
    return UnobservedComponents(
        y,
        level="lltrend" if order == 2 else "llevel",
        freq_seasonal=[{"period": period, "harmonics": harmonics} for period, harmonics in seasons],
        exog=exog,
        mle_regression=False,
        use_exact_diffuse=exact,
        loglikelihood_burn=0,
    )


def as_statsmodels_params(variances):
    """The variances of `components_of`, with the noise moved to the front."""
    return np.roll(list(variances.values()), 1)


def generic_smoother(y, components, shock_variances, noise_variances, design=None):
    """statsmodels' exact diffuse smoother on the matrices that the components expose."""
    model = MLEModel(y, k_states=components.k_states, k_posdef=components.k_posdef, initialization="diffuse")
    model["design"] = components.design if design is None else design
    model["transition"], model["selection"] = components.transition, components.selection
    model["state_cov"], model["obs_cov"] = np.diag(shock_variances), np.diag(noise_variances)
    return model.ssm.smooth()
