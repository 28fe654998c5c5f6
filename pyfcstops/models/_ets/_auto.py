"""Exponential smoothing with automatic choice of the form."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pyfcstops.errors import FitError, InputError, InputTypeError, _warn
from pyfcstops.models._ets._form import CRITERIA, PARAMETERS, Estimate, Form
from pyfcstops.models._ets._model import EtsModel
from pyfcstops.models._ets._short import Smoothed, fit_short
from pyfcstops.models._inputs import prepare, untransform
from pyfcstops.stats._checks import Floats, as_choice, as_count, as_flag, as_floats, as_number
from pyfcstops.stats._unit_root import is_constant

if TYPE_CHECKING:
    from pyfcstops.models._ets._search import Scores, Search

__all__ = ["EtsModel", "ets"]

_LONGEST_SEASON = 24
_ALPHA_OF_A_CONSTANT = 0.99999


def ets(
    y: ArrayLike,
    period: float = 1,
    *,
    model: str | EtsModel = "ZZZ",
    damped: bool | None = None,
    alpha: float | None = None,
    beta: float | None = None,
    gamma: float | None = None,
    phi: float | None = None,
    additive_only: bool = False,
    lambda_: float | str | None = None,
    biasadj: bool = False,
    lower: Sequence[float] = (0.0001, 0.0001, 0.0001, 0.8),
    upper: Sequence[float] = (0.9999, 0.9999, 0.9999, 0.98),
    opt_crit: str = "lik",
    nmse: int = 3,
    bounds: str = "both",
    ic: str = "aicc",
    restrict: bool = True,
    allow_multiplicative_trend: bool = False,
    use_initial_values: bool = False,
    maxit: int = 2000,
) -> EtsModel:
    """Fit an exponential smoothing state space model, as ``forecast::ets``.

    A series with at most 4 values more than the model has parameters gets Holt-Winters smoothing from
    fixed initial states, which has no likelihood. A constant series gets simple smoothing.

    Parameters
    ----------
    y : array_like
        The states pass over a missing value without correction.
    period : float
        Length of the season. One that is fractional or above 24 is not modelled; see `stlm`.
    model : str or EtsModel
        Letters for error, trend and season: "N" none, "A" additive, "M" multiplicative, "Z" chosen by
        `ic`. A fitted model gives its form, smoothing parameters and lambda.
    damped : bool, optional
        Damp the trend. By default both are tried.
    alpha, beta, gamma, phi : float, optional
        Fix a parameter instead of estimating it.
    additive_only : bool
        Let `restrict` also rule out every multiplicative component. `lambda_` implies it.
    lambda_ : float or "auto", optional
        Box-Cox parameter.
    biasadj : bool
        Back-transform to the mean instead of the median.
    lower, upper : sequence of float
        Limits of alpha, beta, gamma and phi.
    opt_crit : {"lik", "amse", "mse", "sigma", "mae"}
        What to optimise: the likelihood, the mean squared error over `nmse` steps or over one, or the
        mean square or mean size of the residuals.
    nmse : int
        From 1 to 30.
    bounds : {"both", "usual", "admissible"}
        Keep the parameters within `lower` and `upper`, where the model can forecast, or both.
    ic : {"aicc", "aic", "bic"}
    restrict : bool
        Rule out the forms whose forecasts have infinite variance.
    allow_multiplicative_trend : bool
        Let "Z" choose a multiplicative trend.
    use_initial_values : bool
        Also keep the initial states of a fitted `model`, so that nothing is estimated.
    maxit : int
        The most evaluations of `opt_crit` for each form.

    Examples
    --------
    >>> fit = ets([12, 15, 13, 18, 17, 21, 19, 24, 23, 27, 25, 30], model="AAN", damped=False)
    >>> fit.method
    'ETS(A,A,N)'
    >>> fit.forecast(2, level=80).round()
       mean  lo80  hi80
    0  30.0  28.0  32.0
    1  32.0  29.0  34.0
    """
    from pyfcstops.models._ets._search import Search

    fixed = enumerate((alpha, beta, gamma, phi))
    given = {i: as_number(value, PARAMETERS[i]) for i, value in fixed if value is not None}
    damped = None if damped is None else as_flag(damped, "damped")
    earlier = model if isinstance(model, EtsModel) else None
    if as_flag(use_initial_values, "use_initial_values") and not earlier:
        raise InputError("use_initial_values=True needs a fitted EtsModel as `model`.")
    if earlier:
        if given or damped is not None:
            raise InputError(
                "A fitted `model` sets `damped`, `alpha`, `beta`, `gamma` and `phi`. Leave them out."
            )
        form, lambda_ = earlier.form, earlier.lambda_ if lambda_ is None else lambda_
        model, damped = form.error + form.trend + form.season, form.damped
        given = {i: earlier._coef[PARAMETERS[i]] for i in form.parameters}
    error, trend, season = components(model, "model")
    values, z, period, power = prepare(y, period, lambda_)
    data = {"y": values, "period": period, "lambda_": power, "biasadj": as_flag(biasadj, "biasadj")}
    search = Search(
        z,
        round(period) if abs(period - round(period)) <= 1e-4 else 1,
        given,
        *_limits(lower, upper),
        as_choice(bounds, "bounds", ("both", "usual", "admissible")),
        as_choice(opt_crit, "opt_crit", CRITERIA),
        as_count(nmse, "nmse", 1, 30),
        as_count(maxit, "maxit", 1, 1e9),
    )
    as_choice(ic, "ic", ("aicc", "aic", "bic"))
    restrict = as_flag(restrict, "restrict")
    additive_only = as_flag(additive_only, "additive_only") or power is not None
    trends = "NAM" if as_flag(allow_multiplicative_trend, "allow_multiplicative_trend") else "NA"

    if earlier and use_initial_values:
        return _rerun(earlier, z, search.m, data)
    if model == "ZZZ" and is_constant(values):
        fit = short_model(fit_short(z, 1, "N", "N", {0: _ALPHA_OF_A_CONSTANT}), z, data)
        fit.method = "Simple exponential smoothing"
        return fit
    season = _usable_season(season, period, search.m, len(z))
    positive = bool(np.nanmin(z) > 0)
    _check_request(Form(error, trend, season, bool(damped)), restrict, additive_only, positive)
    parameters = 2 + 2 * (trend in "AM") + search.m * (season in "AM") + bool(damped)
    if np.count_nonzero(~np.isnan(z)) <= parameters + 4:
        if damped and phi is None:
            _warn("There are too few values to estimate the damping, which is left out.")
        return short_model(fit_short(z, search.m, trend, season, given), z, data)
    choices = itertools.product(
        error.replace("Z", "AM" if positive else "A"),
        trend.replace("Z", trends),
        season.replace("Z", "NAM"),
        (True, False) if damped is None else (damped,),
    )
    forms = [form for form in itertools.starmap(Form, choices) if not (form.damped and form.trend == "N")]
    estimate, scores = _best(
        search, [f for f in forms if not (restrict and _forbidden(f, additive_only))], ic
    )
    coef = estimate.coefficients()
    unused = given.keys() - estimate.form.parameters  # R counts them all the same
    return _model(estimate, z, coef, len(z) - len(coef) - len(unused), data | scores._asdict())


def components(model: Any, name: str) -> tuple[str, str, str]:
    """The letters for error, trend and season."""
    if not isinstance(model, str):
        raise InputTypeError(f'`{name}` must be three letters such as "ZZZ", not {model!r}.')
    if len(model) != 3 or model[0] not in "AMZ" or not set(model) <= set("NAMZ"):
        raise InputError(
            f"`{name}` must be three letters: A, M or Z for the error, then N, A, M or Z for the trend and "
            f"for the season; not {model!r}. A damped trend is set by `damped`."
        )
    return model[0], model[1], model[2]


def _limits(lower: Sequence[float], upper: Sequence[float]) -> tuple[Floats, Floats]:
    least, most = as_floats(lower, "lower"), as_floats(upper, "upper")
    for name, limits in (("lower", least), ("upper", most)):
        if limits.shape != (4,) or not np.isfinite(limits).all():
            raise InputError(f"`{name}` must be four finite numbers, for alpha, beta, gamma and phi.")
    if (crossed := least > most).any():
        raise InputError(f"`lower` is above `upper` for {PARAMETERS[crossed.argmax()]}.")
    return least, most


def _usable_season(season: str, period: float, m: int, n: int) -> str:
    """The letter for the season, or "N" where the data cannot have one."""
    if season == "N" or (season == "Z" and (period == 1 or 1 < n <= m)):
        return "N"
    if n <= m:
        _warn(f"A season of {m} needs more than {m} values, but `y` has {n}; it is left out.")
        return "N"
    if 1 < m <= _LONGEST_SEASON:
        return season
    reason = f"`ets` models whole periods from 2 to {_LONGEST_SEASON}, not {period:g}."
    if season != "Z":
        raise InputError(f'{reason} Set `period`, end `model` in "N", or use `stlm`.')
    _warn(f"{reason} The season is ignored; `stlm` can forecast it.")
    return "N"


def _forbidden(form: Form, additive_only: bool) -> bool:
    if additive_only:
        return "M" in (form.error, form.trend, form.season)
    if form.error == "A":
        return "M" in (form.trend, form.season)
    return (form.error, form.trend, form.season) == ("M", "M", "A")


def _check_request(form: Form, restrict: bool, additive_only: bool, positive: bool) -> None:
    if restrict and _forbidden(form, additive_only):
        cause = "`additive_only` or `lambda_` rules it out" if additive_only else "its variance is infinite"
        raise InputError(f"{form} is forbidden: {cause}. Choose another `model`, or pass restrict=False.")
    if form.error == "M" and not positive:
        raise InputError('A multiplicative error needs positive data. Start `model` with "A" or "Z".')
    if form.damped and form.trend == "N":
        raise InputError('damped=True needs a trend. Give `model` a second letter other than "N".')


def _best(search: Search, forms: list[Form], ic: str) -> tuple[Estimate, Scores]:
    """The first of the forms with the lowest criterion. One that fails does not end the search."""
    reason = "Its multiplicative components need positive data and a multiplicative error. Change `model`."
    for skip_gaps in (False, True) if np.isnan(search.z).any() else (False,):
        best, lowest = None, math.inf
        for form in forms:
            try:
                estimate, scores = search.fit(form, skip_gaps)
            except InputError as error:
                reason = str(error)
                continue
            if getattr(scores, ic) < lowest:
                best, lowest = (estimate, scores), getattr(scores, ic)
            reason = f"{form} has no finite {ic}. Try another `model` or `ic`."
        if best:
            return best
    raise FitError(f"No exponential smoothing model could be fitted. {reason}")


def _rerun(earlier: EtsModel, z: Floats, m: int, data: dict[str, Any]) -> EtsModel:
    from pyfcstops.models._ets._search import scores

    estimate, count = Estimate(earlier.form, earlier.smoothing, earlier.initial_state), len(earlier._coef)
    if earlier.form.season != "N" and m != len(earlier.state) - 2:
        raise InputError(f"`model` has a season of {len(earlier.state) - 2}. Pass that as `period`.")
    criteria = scores(z, estimate.run(z).fitted, earlier.form, count)._asdict()
    return _model(estimate, z, dict(earlier._coef), len(z) - count - 1, data | criteria)


def short_model(fit: Smoothed, z: Floats, data: dict[str, Any]) -> EtsModel:
    coef = fit.estimate.coefficients()
    if "beta" in coef:
        coef["beta"] = fit.beta
    return _model(fit.estimate, z, coef, int(np.count_nonzero(~np.isnan(z))), data)


def _model(estimate: Estimate, z: Floats, coef: dict[str, float], df: int, data: dict[str, Any]) -> EtsModel:
    run = estimate.run(z)
    sigma2 = float(np.nansum(run.residuals**2)) / df if df > 0 else math.nan
    return EtsModel(
        method=str(estimate.form),
        fitted=untransform(run.fitted, data["lambda_"], data["biasadj"], sigma2),
        residuals=run.residuals,
        sigma2=sigma2,
        form=estimate.form,
        smoothing=estimate.smoothing,
        initial_state=estimate.state,
        state=run.state,
        _coef=coef,
        **data,
    )
