"""Features of a series' trend, season and remainder."""

from __future__ import annotations

import numpy as np

from pyfcstops.stats._checks import Floats
from pyfcstops.stats._features._batches import Features, centred, variance
from pyfcstops.stats._features._dependence import first_and_ten
from pyfcstops.stats._interpolate import filled, longest_stretch
from pyfcstops.stats._stl import usual_seasons_and_trends
from pyfcstops.stats._supersmoother import supersmooth

_EPSILON = 2.0**-52
_LEAST_ADJUSTED_SHARE = 1e-10


def stl_features(x: Floats, period: float) -> Features:
    """As tsfeatures has them. Gaps are filled for the decomposition, and seasons count from 1."""
    is_seasonal = period >= 2 and x.shape[1] > 2 * period
    complete = x.copy()
    for row in np.flatnonzero(np.isnan(x).any(axis=1) & ~np.isnan(x).all(axis=1)):
        complete[row] = filled(x[row], [period] * is_seasonal)
    season, found = _described(x, complete, period if is_seasonal else 1)
    total = variance(x)
    found["trend"][(total < _EPSILON) | (variance(x - season) < _LEAST_ADJUSTED_SHARE * total)] = 0
    for name in found.keys() & {"peak", "trough"}:
        place = found[name] % (period if period % 1 == 0 else np.nan)  # R has none in a fractional season
        found[name] = np.where(place == 0, period, place)
    return {"nperiods": np.full(len(x), period > 1), "seasonal_period": np.full(len(x), period)} | found


def feat_stl(x: Floats, period: float, cycle: str) -> Features:
    """As feasts has them, for a season called `cycle`. It takes the longest stretch without a gap."""
    names = {"trend": "trend_strength", "seasonal_strength": f"seasonal_strength_{cycle}"}
    names |= {"peak": f"seasonal_peak_{cycle}", "trough": f"seasonal_trough_{cycle}", "spike": "spikiness"}
    names |= {
        "linearity": "linearity",
        "curvature": "curvature",
        "e_acf1": "stl_e_acf1",
        "e_acf10": "stl_e_acf10",
    }
    has_gaps = np.isnan(x).any(axis=1)
    result: Features = {}
    pieces = [(np.flatnonzero(~has_gaps), slice(0, x.shape[1]))]
    pieces += [
        (np.array([row]), longest_stretch(x[row]))
        for row in np.flatnonzero(has_gaps & ~np.isnan(x).all(axis=1))
    ]
    for rows, stretch in pieces:
        if (part := x[rows, stretch]).shape[1] < 3 or not len(rows):
            continue
        _, found = _described(part, part, period if period >= 2 and part.shape[1] > 2 * period else 1)
        for name, values in found.items():
            values = (values + stretch.start) % period if name in ("peak", "trough") else values
            result.setdefault(name, np.full(len(x), np.nan))[rows] = values
    return {title: result[name] for name, title in names.items() if name in result}


def _described(x: Floats, complete: Floats, period: float) -> tuple[Floats, Features]:
    """The season, and the features under the names of tsfeatures, but with `peak` and `trough` as rows from 1."""
    n = x.shape[1]
    season, trend = (
        usual_seasons_and_trends(complete, period) if period > 1 else (0 * complete, supersmooth(complete))
    )
    is_flat = np.ptp(complete, axis=1) == 0  # R goes on to describe its rounding errors
    season[is_flat], trend[is_flat] = 0, complete[is_flat]
    remainder = x - season - trend
    noise = variance(remainder)
    found = {
        "trend": (1 - noise / variance(trend + remainder)).clip(0, 1),
        "spike": variance((noise[:, None] * (n - 1) - centred(remainder) ** 2) / (n - 2)),
    }
    time = np.arange(n) - (n - 1) / 2
    for name, shape in (("linearity", time), ("curvature", time**2 - np.mean(time**2))):
        found[name] = centred(trend) @ (shape / np.linalg.norm(shape))
    found["e_acf1"], found["e_acf10"] = first_and_ten(remainder)
    if period > 1:
        found["seasonal_strength"] = (1 - noise / variance(season + remainder)).clip(0, 1)
        is_known = ~np.isnan(season[:, 0])
        for name, place in (("peak", season.argmax(axis=1)), ("trough", season.argmin(axis=1))):
            found[name] = np.where(is_known, place + 1.0, np.nan)
    return season, found
