"""The automatic choice of an ARIMA model."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, InputTypeError, _listing, _unknown, _warn
from pyfcstops.models._arima._design import Design
from pyfcstops.models._arima._model import ArimaModel, fitted_model
from pyfcstops.models._arima._settings import (
    MAX_DIFFERENCES,
    MAX_ORDER,
    Settings,
    Sizes,
    as_settings,
    check_state_size,
    warn_if_long_season,
)
from pyfcstops.models._arima._stepwise import StepwiseContext, active_limits
from pyfcstops.models._inputs import prepare, regressors
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_flag, as_series
from pyfcstops.stats._linear import least_squares
from pyfcstops.stats._seasonal_tests import nsdiffs
from pyfcstops.stats._threads import get_num_threads
from pyfcstops.stats._unit_root import is_constant, ndiffs

_Test = Callable[[Floats], int]


def auto_arima(
    y: ArrayLike,
    period: float = 1,
    *,
    d: int | None = None,
    D: int | None = None,
    max_p: int = 5,
    max_q: int = 5,
    max_P: int = 2,
    max_Q: int = 2,
    max_order: int = 5,
    max_d: int = 2,
    max_D: int = 1,
    start_p: int = 2,
    start_q: int = 2,
    start_P: int = 1,
    start_Q: int = 1,
    stationary: bool = False,
    seasonal: bool = True,
    ic: str = "aicc",
    stepwise: bool = True,
    nmodels: int = 94,
    trace: bool = False,
    approximation: bool | None = None,
    method: str | None = None,
    truncate: int | None = None,
    xreg: Any = None,
    test: str = "kpss",
    test_args: Mapping[str, Any] | None = None,
    seasonal_test: str = "seas",
    seasonal_test_args: Mapping[str, Any] | None = None,
    allowdrift: bool = True,
    allowmean: bool = True,
    lambda_: float | str | None = None,
    biasadj: bool = False,
    n_jobs: int | None = 1,
    max_steps: int | None = None,
    max_dur: float | None = None,
    maxiter: int = 100,
    optim_method: str = "BFGS",
) -> ArimaModel:
    """Choose and fit an ARIMA model, as ``forecast::auto.arima``.

    Tests choose the differencing, and an information criterion chooses the rest (Hyndman and Khandakar,
    2008). A candidate is passed over if its fit fails, if it has a root within 1.01 of the origin, or if an
    estimate has no variance.

    Parameters
    ----------
    y : array_like
        May have missing values.
    period : float
        Length of the season.
    d, D : int, optional
        Regular and seasonal differences. By default `test` and `seasonal_test` choose them.
    max_p, max_q, max_P, max_Q, max_d, max_D : int
        The highest orders. A short series lowers them.
    max_order : int
        The highest p + q + P + Q. As in R, it binds only with ``stepwise=False``.
    start_p, start_q, start_P, start_Q : int
        The first model of the stepwise search.
    stationary : bool
        Do not difference.
    seasonal : bool
        Consider seasonal terms.
    ic : {"aicc", "aic", "bic", "hqic"}
    stepwise : bool
        False tries every model within the bounds.
    nmodels : int
        The most models that the stepwise search tries.
    trace : bool
        Print each candidate with its criterion.
    approximation : bool, optional
        Compare candidates by conditional sums of squares, and fit only the winner by maximum likelihood.
        The default does so for more than 150 values or a period above 12.
    method : {"CSS-ML", "ML", "CSS"}, optional
        One method for every fit, as in `arima`.
    truncate : int, optional
        With `approximation`, choose the orders and fit the model on the last so many values.
    xreg : DataFrame or array_like, optional
        Regressors, one row per value.
    test : {"kpss", "adf", "pp"}
    test_args : dict, optional
        ``alpha`` and ``type`` for `ndiffs`.
    seasonal_test : {"seas", "ocsb", "ch"}
    seasonal_test_args : dict, optional
        ``alpha`` for `nsdiffs`.
    allowdrift, allowmean : bool
        Consider a drift with one difference, and a mean with none. A constant series always gets its mean.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to means instead of medians.
    n_jobs : int
        Threads for ``stepwise=False``; -1 for all cores. The result does not depend on it.
    max_steps, max_dur : optional
        Soft limits on the models tried and on the seconds taken. See `StepwiseContext`.
    maxiter, optim_method
        As in `arima`.

    Returns
    -------
    ArimaModel

    Examples
    --------
    >>> t = np.arange(40)
    >>> auto_arima(t + np.tile([9, 0, -4, -5], 10) + np.sin(t**2), period=4).method
    'ARIMA(2,0,0)(2,1,0)[4] with drift'
    >>> auto_arima(range(1, 11)).forecast(3)["mean"].tolist()
    [11.0, 12.0, 13.0]
    """
    from pyfcstops.models._arima._search import Search

    exact = as_settings("CSS-ML" if method is None else method, optim_method, maxiter)
    bounds = _as_sizes(max_p=max_p, max_q=max_q, max_P=max_P, max_Q=max_Q)
    first = _as_sizes(start_p=start_p, start_q=start_q, start_P=start_P, start_Q=start_Q)
    ic = as_choice(ic, "ic", ("aicc", "aic", "bic", "hqic"))
    max_order, nmodels = as_count(max_order, "max_order"), as_count(nmodels, "nmodels", 1)
    stepwise, trace = as_flag(stepwise, "stepwise"), as_flag(trace, "trace")
    allowmean, allowdrift = as_flag(allowmean, "allowmean"), as_flag(allowdrift, "allowdrift")
    biasadj, threads = as_flag(biasadj, "biasadj"), _as_threads(n_jobs, stepwise)
    approximation = None if approximation is None else as_flag(approximation, "approximation")
    truncate = None if truncate is None else as_count(truncate, "truncate", 1)
    d = None if d is None else as_count(d, "d", 0, MAX_DIFFERENCES)
    D = None if D is None else as_count(D, "D", 0, MAX_DIFFERENCES)
    with StepwiseContext(max_steps, max_dur):
        limits = StepwiseContext(**active_limits())

    values = as_series(y)
    matrix, names = regressors(xreg, len(values))
    begin = int(np.isnan(values).argmin())
    trimmed, z, period, power = prepare(values[begin:], period, lambda_)
    matrix, observed = matrix[begin:], int(np.count_nonzero(~np.isnan(z)))
    season = round(period) if as_flag(seasonal, "seasonal") else 1
    regular_test = functools.partial(
        ndiffs,
        test=as_choice(test, "test", ("kpss", "adf", "pp")),
        max_d=as_count(max_d, "max_d", 0, MAX_DIFFERENCES),
        **_as_arguments(test_args, "test_args", ("alpha", "type")),
    )
    season_test = functools.partial(
        nsdiffs,
        period=period,
        test=as_choice(seasonal_test, "seasonal_test", ("seas", "ocsb", "ch")),
        max_D=as_count(max_D, "max_D", 0, MAX_DIFFERENCES),
        **_as_arguments(seasonal_test_args, "seasonal_test_args", ("alpha",)),
    )
    if is_constant(trimmed[~np.isnan(trimmed)]):
        return _constant_model(values, trimmed, names, period, exact)
    warn_if_long_season(period if season > 1 else 1)

    if as_flag(stationary, "stationary"):
        d = D = 0
    d, D, rest = _choose_differences(z, matrix, names, season, d, D, regular_test, season_test)
    check_state_size(D * season, period)
    if _is_flat(rest):
        design = functools.partial(Design, z, matrix, names, d=d, D=D, period=season if D else period)
        return _deterministic_model(values, design, d, D, rest, exact, power, biasadj)

    approximate = None
    if approximation or (approximation is None and (len(z) > 150 or period > 12)):
        approximate = exact._replace(method=method or "CSS")
        if truncate is not None:
            z, matrix = z[-truncate:], matrix[-truncate:]
    mean, drift = allowmean and d + D == 0, allowdrift and d + D == 1
    designs = [
        Design(z, matrix, names, d=d, D=D, period=period, mean=mean and constant, drift=drift and constant)
        for constant in ((False, True) if mean or drift else (False,))
    ]
    bounds = _bounds_for_sample_size(bounds, observed, season)
    search = Search(designs, exact, approximate, "aic" if observed <= 3 else ic, limits, trace)
    if stepwise:
        p, q, P, Q = map(min, first, bounds, (1, 1, 0, 0) if len(z) < 10 else bounds)
        fit = search.stepwise((p, q, P, Q), bounds, nmodels)
    else:
        fit = search.exhaustive(bounds, max_order, threads)
    return fitted_model(fit, values, power, biasadj, searched=True)


def _as_sizes(**orders: Any) -> Sizes:
    p, q, P, Q = (min(as_count(order, name), MAX_ORDER) for name, order in orders.items())
    return p, q, P, Q


def _as_threads(n_jobs: Any, stepwise: bool) -> int:
    count = 1 if n_jobs is None else as_count(n_jobs, "n_jobs", -1024, 1024)
    if count == 0:
        raise InputError("`n_jobs` must be a number of threads, or -1 for all cores, not 0.")
    if stepwise and count != 1:
        _warn("The stepwise search fits one model at a time. `n_jobs` takes effect with stepwise=False.")
    return count if count > 0 else max(get_num_threads() + 1 + count, 1)


def _as_arguments(given: Any, name: str, known: tuple[str, ...]) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputTypeError(f"`{name}` must be a dict with the key(s) {_listing(known)}, not {given!r}.")
    for key in given:
        if key not in known:
            raise _unknown("argument", key, known, f"in `{name}`")
    return dict(given)


def _bounds_for_sample_size(bounds: Sizes, observed: int, season: int) -> Sizes:
    """No polynomial may span more than a third of the data, and no regular lag may reach a seasonal one."""
    p, q, P, Q = bounds
    third = observed // 3
    P, Q = (min(order, third // season) if season > 1 else 0 for order in (P, Q))
    return min(p, third, season - 1 if P else p), min(q, third, season - 1 if Q else q), P, Q


def _is_flat(values: Floats) -> bool:
    """Constant as R judges it, or constant but for gaps with enough values between them to tell."""
    observed = values[~np.isnan(values)]
    return (len(observed) == len(values) or len(observed) > 2) and is_constant(observed)


def _choose_differences(
    z: Floats,
    xreg: Floats,
    names: tuple[str, ...],
    season: int,
    d: int | None,
    D: int | None,
    regular_test: _Test,
    season_test: _Test,
) -> tuple[int, int, Floats]:
    """d and D where they are not given, and the differenced residuals of the regression."""
    varying = [not is_constant(column) for column in xreg.T]
    table = np.column_stack([z, xreg[:, varying]])
    if any(varying):
        complete = ~np.isnan(table).any(axis=1)
        fit = least_squares(np.column_stack([np.ones(len(z)), table[:, 1:]])[complete], z[complete])
        if not fit.kept.all():
            aliased = np.array(names)[varying][~fit.kept[1:]].tolist()
            raise FitError(
                f"The regressors are rank deficient: {_listing(aliased)} can be made from a constant and the "
                "columns before. Drop it from `xreg`, or give more data."
            )
        table[complete, 0] = fit.residuals

    if season == 1 or (D is None and len(z) <= 2 * season):
        D = 0
    elif D is None:
        D = _usable_differences(table, season, season_test(table[:, 0]))
    table = _differenced(table, season, D)
    if d is None:
        d = _usable_differences(table, 1, regular_test(table[:, 0])) if not np.isnan(table[:, 0]).all() else 0
    if D > 1:
        _warn(f"{D} seasonal differences are seldom a good model. Consider D=1.")
    elif d + D > 2:
        _warn(f"{d + D} differences in all are seldom a good model. Consider a lower `d` or `max_d`.")
    rest = _differenced(table, 1, d)[:, 0]
    if not len(rest):
        raise FitError(f"Nothing is left of {len(z)} value(s) after d={d} and D={D}. Difference less.")
    return d, D, rest


def _differenced(table: Floats, lag: int, times: int) -> Floats:
    for _ in range(times):
        table = table[lag:] - table[:-lag]
    return table


def _usable_differences(table: Floats, lag: int, times: int) -> int:
    """One difference fewer for making a regressor constant, and one fewer for leaving no observation."""
    if times and any(is_constant(column) for column in _differenced(table[:, 1:], lag, times).T):
        times -= 1
    if times and np.isnan(_differenced(table[:, 0], lag, times)).all():
        times -= 1
    return times


def _constant_model(
    y: Floats, trimmed: Floats, names: tuple[str, ...], period: float, settings: Settings
) -> ArimaModel:
    """The mean alone. Regressors stay in the model with coefficients of 0, so that forecasts accept them."""
    from pyfcstops.models._arima._estimate import estimate

    zeros = np.zeros((len(trimmed), len(names)))
    design = Design(trimmed, zeros, names, d=0, D=0, period=period, mean=True, drift=False)
    fixed = np.append(trimmed[0] + np.nanmean(trimmed - trimmed[0]), zeros[0])
    return fitted_model(estimate(design, (0, 0, 0, 0), settings, fixed), y, None, False)


def _deterministic_model(
    y: Floats,
    design_with: Callable[..., Design],
    d: int,
    D: int,
    rest: Floats,
    settings: Settings,
    power: float | None,
    biasadj: bool,
) -> ArimaModel:
    """For a series that regression and differencing leave constant: no AR or MA terms."""
    from pyfcstops.models._arima._estimate import estimate

    design, fixed = design_with(mean=d + D == 0, drift=False), None
    if not design.xreg_names and d + D < 2:
        design = design_with(mean=d + D == 0, drift=d + D == 1)
        fixed = np.array([np.nanmean(rest) / (design.season if D else 1)])
    return fitted_model(estimate(design, (0, 0, 0, 0), settings, fixed), y, power, biasadj)
