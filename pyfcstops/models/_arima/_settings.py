"""The arguments that `arima` and `auto_arima` share, and the layout of the coefficients."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pyfcstops.errors import InputError, _warn
from pyfcstops.stats._checks import MAX_LAG, as_choice, as_count, as_flag

Sizes = tuple[int, int, int, int]  #: p, q, P, Q

MAX_ORDER = 100
MAX_DIFFERENCES = 10
_LONG_SEASON = 100
_LARGEST_STATE = 2500


class Settings(NamedTuple):
    """How coefficients are estimated."""

    method: str
    optim_method: str
    maxiter: int
    transform_pars: bool
    n_cond: int | None


def as_settings(
    method: Any, optim_method: Any, maxiter: Any, transform_pars: Any = True, n_cond: Any = None
) -> Settings:
    return Settings(
        as_choice(method, "method", ("CSS-ML", "ML", "CSS")),
        as_choice(optim_method, "optim_method", ("BFGS", "L-BFGS-B", "CG", "Nelder-Mead")),
        as_count(maxiter, "maxiter", 0, 10**9),
        as_flag(transform_pars, "transform_pars"),
        None if n_cond is None else as_count(n_cond, "n_cond", 0, MAX_LAG),
    )


def blocks(coef: np.ndarray, sizes: Sizes) -> tuple[np.ndarray, ...]:
    """Views of the AR, MA, seasonal AR, seasonal MA and regression coefficients."""
    p, q, P, Q = sizes
    regular, count = p + q, p + q + P + Q
    return coef[:p], coef[p:regular], coef[regular : regular + P], coef[regular + P : count], coef[count:]


def coefficient_names(sizes: Sizes, regressors: tuple[str, ...]) -> list[str]:
    """R's names. A regressor whose name is taken gets ".1" after it."""
    prefixes = ("ar", "ma", "sar", "sma")
    names = [f"{prefix}{i + 1}" for prefix, size in zip(prefixes, sizes, strict=True) for i in range(size)]
    for name in regressors:
        while name in names:
            name += ".1"
        names.append(name)
    return names


def arma_state_size(sizes: Sizes, season: int) -> int:
    """The size of the ARMA state."""
    p, q, P, Q = sizes
    return max(p + P * season, q + Q * season + 1)


def _fourier_hint(period: float) -> str:
    return (
        f"Describe the season with Fourier terms instead: xreg=fourier(y, K, period={period:g}) and no "
        "seasonal ARIMA terms (seasonal=False in auto_arima)."
    )


def check_state_size(size: int, period: float) -> None:
    """The filter's time and memory grow with the square of the values that a model looks back."""
    if size > _LARGEST_STATE:
        raise InputError(
            f"The model looks {size} values back, and the most is {_LARGEST_STATE}. {_fourier_hint(period)}"
        )


def warn_if_long_season(period: float) -> None:
    if period > _LONG_SEASON:
        _warn(f"Seasonal ARIMA is slow and seldom good with a period of {period:g}. {_fourier_hint(period)}")
