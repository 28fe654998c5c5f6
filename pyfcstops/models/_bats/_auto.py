"""`tbats` and `bats`: the arguments, and the model of what the search found."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, _warn
from pyfcstops.models._bats._form import BatsForm
from pyfcstops.models._bats._model import BatsModel, filtered
from pyfcstops.models._inputs import untransform
from pyfcstops.stats._boxcox import boxcox_lambda, transform
from pyfcstops.stats._checks import Floats, as_flag, as_number, as_series
from pyfcstops.stats._interpolate import longest_stretch
from pyfcstops.stats._stl import as_periods
from pyfcstops.stats._unit_root import is_constant

if TYPE_CHECKING:
    from pyfcstops.models._bats._estimate import Estimate

Periods = float | Sequence[float]
_LONG_SERIES = 1000
_LONGEST_BATS_SEASONS = 10_000


def tbats(
    y: ArrayLike,
    period: Periods = 1,
    *,
    use_box_cox: bool | None = None,
    use_trend: bool | None = None,
    use_damped_trend: bool | None = None,
    seasonal_periods: Periods | None = None,
    use_arma_errors: bool = True,
    use_parallel: bool | None = None,
    num_cores: int | None = 2,
    bc_lower: float = 0,
    bc_upper: float = 1,
    biasadj: bool = False,
) -> BatsModel:
    """Choose and fit a model with trigonometric seasons that evolve, as ``forecast::tbats``.

    The AIC chooses the harmonics of each season, the ARMA errors and whatever is left at None (De Livera,
    Hyndman and Snyder, 2011). If it prefers no season, the result is a BATS model.

    Parameters
    ----------
    y : array_like
        With missing values, the longest stretch without any is fitted. The states then run on to the end.
    period : float or sequence of float
        The seasons, which may be fractional.
    use_box_cox, use_trend, use_damped_trend : bool, optional
        Box-Cox needs positive values, and is left out otherwise.
    seasonal_periods : float or sequence of float, optional
        The seasons to model instead. A `period` above 1 then serves only for the first guess at lambda.
    use_arma_errors : bool
        Try them.
    use_parallel : bool, optional
        Fit the candidates in `num_cores` threads, or with None in all; by default above 1,000 values.
    bc_lower, bc_upper : float
        The bounds of lambda.
    biasadj : bool
        Back-transform to the mean instead of the median.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> tbats(tsk("usaccdeaths").truth(), period=12).method
    'TBATS(1, {0,0}, -, {<12,5>})'
    """
    return _chosen(True, **locals())


def bats(
    y: ArrayLike,
    period: Periods = 1,
    *,
    use_box_cox: bool | None = None,
    use_trend: bool | None = None,
    use_damped_trend: bool | None = None,
    seasonal_periods: Periods | None = None,
    use_arma_errors: bool = True,
    use_parallel: bool | None = None,
    num_cores: int | None = 2,
    bc_lower: float = 0,
    bc_upper: float = 1,
    biasadj: bool = False,
) -> BatsModel:
    """Choose and fit a model with one state for each step of its seasons, as ``forecast::bats``.

    It takes the arguments of `tbats`. Periods are rounded down, and one that the series does not exceed is
    left out.

    Examples
    --------
    >>> from pyfcstops import tsk
    >>> bats(tsk("usaccdeaths").truth(), period=12, use_box_cox=False, use_trend=False).form.periods
    (12,)
    """
    return _chosen(False, **locals())


def _chosen(
    is_trigonometric: bool,
    *,
    y: ArrayLike,
    period: Periods,
    seasonal_periods: Periods | None,
    use_arma_errors: bool,
    use_parallel: bool | None,
    num_cores: int | None,
    bc_lower: float,
    bc_upper: float,
    biasadj: bool,
    **choices: Any,
) -> BatsModel:
    from pyfcstops.models._bats._estimate import Estimate, Estimator
    from pyfcstops.models._bats._search import Search, best_of

    values, own = as_series(y), as_periods(period)
    periods = own if seasonal_periods is None else as_periods(seasonal_periods)
    # R's frequency, by which the first lambda is found, is whole if the series has several seasons or had none.
    frequency = own[0] if len(own) == 1 else math.floor(max(own or periods, default=1))
    lower, upper = as_number(bc_lower, "bc_lower"), as_number(bc_upper, "bc_upper")
    if lower >= upper:
        raise InputError(f"`bc_lower` ({lower:g}) must be below `bc_upper` ({upper:g}).")
    stretch = longest_stretch(values)
    if len(known := values[stretch]) < len(values):
        _warn(
            f"`y` has missing values, so only its longest stretch without any is fitted: {len(known)} values."
        )
    forms = _forms(known, **choices)
    in_threads = len(values) > _LONG_SERIES if use_parallel is None else as_flag(use_parallel, "use_parallel")
    tries_arma = as_flag(use_arma_errors, "use_arma_errors")

    def search(frequency: float) -> Search:
        first = boxcox_lambda(known, frequency, lower=lower, upper=upper) if forms[-1].box_cox else 1.0
        return Search(
            Estimator(known, first, lower, upper), forms, tries_arma, num_cores if in_threads else 1
        )

    if is_constant(known):
        best = Estimate(
            BatsForm(False, False, False), -math.inf, {"alpha": 0.9999}, np.array([known[0], 0]), 0 * known
        )
    elif not is_trigonometric:
        best = search(frequency).bats(_whole_periods(periods, len(known)))
    else:
        best = search(1).bats(())
        best = best_of([search(frequency).tbats(tuple(periods)), best]) if periods else best
    if best.aic == math.inf:
        raise FitError(f"No model could be fitted to the {len(known)} values of `y`. It may be too short.")
    if not best.converged:
        _warn("The search for the parameters stopped before it converged.")
    return _model(best, values, stretch.start, frequency, as_flag(biasadj, "biasadj"))


def _forms(y: Floats, **choices: bool | None) -> list[BatsForm]:
    box_cox, trend, damped = (
        (False, True) if choices[name] is None else (as_flag(choices[name], name),)
        for name in ("use_box_cox", "use_trend", "use_damped_trend")
    )
    if y.min() <= 0:
        if box_cox == (True,):
            _warn("`y` has a value of 0 or less, so Box-Cox is left out.")
        box_cox = (False,)
    combinations = product(box_cox, trend, damped if any(trend) else (False,))
    return [BatsForm(*each) for each in combinations if each[1] or not each[2]]


def _whole_periods(periods: list[float], n: int) -> tuple[float, ...]:
    whole = tuple(dict.fromkeys(int(period) for period in periods if 2 <= period < n))
    if sum(whole) > _LONGEST_BATS_SEASONS:
        raise InputError(f"BATS would need {sum(whole):,} seasonal states. Use `tbats` for long seasons.")
    return whole


def _model(best: Estimate, y: Floats, first: int, period: float, biasadj: bool) -> BatsModel:
    power, sigma2 = best.coef.get("lambda"), float(np.mean(best.errors**2))
    z = transform(y[first:], power)
    forecasts, state = filtered(best.form, best.coef, best.seed, z)
    unseen = np.full(first, np.nan)
    return BatsModel(
        y=y,
        period=period,
        method=best.form.describe(best.coef),
        fitted=np.append(unseen, untransform(forecasts, power, biasadj, sigma2)),
        residuals=np.append(unseen, z - forecasts),
        sigma2=sigma2,
        lambda_=power,
        biasadj=biasadj,
        aic=best.aic,
        form=best.form,
        _coef=best.coef,
        _first=first,
        _seed=best.seed,
        _state=state,
    )
