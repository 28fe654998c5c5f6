"""Simple exponential smoothing, Holt's method and Holt-Winters, by their own names."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.models._ets._auto import ets, short_model
from pyfcstops.models._ets._form import PARAMETERS
from pyfcstops.models._ets._model import EtsModel
from pyfcstops.models._ets._short import fit_short
from pyfcstops.models._inputs import prepare
from pyfcstops.stats._checks import as_choice, as_flag, as_number


def ses(
    y: ArrayLike,
    period: float = 1,
    *,
    initial: str = "optimal",
    alpha: float | None = None,
    lambda_: float | str | None = None,
    biasadj: bool = False,
) -> EtsModel:
    """Smooth a level, with the least squared errors, as ``forecast::ses``. The arguments are those of `hw`.

    Examples
    --------
    >>> ses([2, 4, 6], alpha=0.5, initial="simple").forecast(1)["mean"].tolist()
    [4.5]
    """
    return _smoothed(
        "Simple exponential smoothing", "ANN", y, period, initial, False, lambda_, biasadj, alpha=alpha
    )


def holt(
    y: ArrayLike,
    period: float = 1,
    *,
    damped: bool = False,
    initial: str = "optimal",
    exponential: bool = False,
    alpha: float | None = None,
    beta: float | None = None,
    phi: float | None = None,
    lambda_: float | str | None = None,
    biasadj: bool = False,
) -> EtsModel:
    """Smooth a level and a trend, with the least squared errors, as ``forecast::holt``. See `hw`.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> holt(tsk("airpassengers").truth(), damped=True).method
    "Damped Holt's method"
    """
    form = "MMN" if as_flag(exponential, "exponential") else "AAN"
    return _smoothed(
        "Holt's method", form, y, period, initial, damped, lambda_, biasadj, alpha=alpha, beta=beta, phi=phi
    )


def hw(
    y: ArrayLike,
    period: float,
    *,
    seasonal: str = "additive",
    damped: bool = False,
    initial: str = "optimal",
    exponential: bool = False,
    alpha: float | None = None,
    beta: float | None = None,
    gamma: float | None = None,
    phi: float | None = None,
    lambda_: float | str | None = None,
    biasadj: bool = False,
) -> EtsModel:
    """Smooth a level, a trend and a season, with the least squared errors, as ``forecast::hw``.

    It is `ets` with a given form. `holt_winters` is the classical method of R's stats package.

    Parameters
    ----------
    y : array_like
    period : float
        Length of the season.
    seasonal : {"additive", "multiplicative"}
    damped, exponential : bool
        Damp the trend; make it a factor.
    initial : {"optimal", "simple"}
        Estimate the initial states, or take them from the first values. With "simple", `beta` is Holt's,
        which is that of `ets` over `alpha`.
    alpha, beta, gamma, phi : float, optional
        Estimated by default.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> hw(tsk("airpassengers").truth(), 12, seasonal="multiplicative").method
    "Holt-Winters' multiplicative method"
    """
    season = as_choice(seasonal, "seasonal", ("additive", "multiplicative"))[0].upper()
    if as_flag(exponential, "exponential") and season == "A":
        raise InputError('An exponential trend needs seasonal="multiplicative".')
    if (m := as_number(period, "period", 1)) < 2 or m % 1:
        raise InputError(
            f"`hw` needs a whole `period` of 2 or more, not {m:g}. Without a season, use `holt`."
        )
    name, form = f"Holt-Winters' {seasonal} method", season + "AM"[exponential] + season
    weights = {"alpha": alpha, "beta": beta, "gamma": gamma, "phi": phi}
    return _smoothed(name, form, y, period, initial, damped, lambda_, biasadj, **weights)


def _smoothed(
    name: str,
    form: str,
    y: ArrayLike,
    period: float,
    initial: str,
    damped: bool,
    lambda_: float | str | None,
    biasadj: bool,
    **weights: Any,
) -> EtsModel:
    values, z, period, power = prepare(y, period, lambda_)
    trend, season = form[1], form[2]
    fewest = int(period) + 3 if season != "N" else 1 + (trend != "N")
    if (observed := np.count_nonzero(~np.isnan(z))) < fewest:
        raise FitError(f"{name} needs at least {fewest} values, but `y` has {observed}.")
    is_simple = as_choice(initial, "initial", ("optimal", "simple")) == "simple"
    if as_flag(damped, "damped") and is_simple:
        _warn("A damped trend needs optimal initial states, so they are estimated.")
    if damped or not is_simple:
        options: dict[str, Any] = {"damped": damped, "opt_crit": "mse", "lambda_": power, "biasadj": biasadj}
        model = ets(values, period, model=form, **options, **weights)
    else:
        given = {
            PARAMETERS.index(key): as_number(value, key)
            for key, value in weights.items()
            if value is not None
        }
        data = {"y": values, "period": period, "lambda_": power, "biasadj": as_flag(biasadj, "biasadj")}
        model = short_model(fit_short(z, int(period), trend, season, given), z, data)
    model.method = "Damped " * damped + name + " with exponential trend" * (trend == "M")
    return model
