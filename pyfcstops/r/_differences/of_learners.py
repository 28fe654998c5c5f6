"""When the known differences in learners and tuners apply."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pyfcstops.evaluation import AutoTuner
from pyfcstops.evaluation._search_space import domains_of, marked_for_tuning
from pyfcstops.graph._domains import many
from pyfcstops.graph._params import tune_tokens
from pyfcstops.learners import GraphLearner, Learner
from pyfcstops.learners._sklearn import _OnEstimator
from pyfcstops.r._differences.case import Case, Part
from pyfcstops.r._differences.conditions import (
    has_fractional_period,
    is_tuner,
    periods_of,
    series_of,
    trained_copies,
)
from pyfcstops.r._to_r import needs_its_type_in_r


def mixed_task_types(case: Case) -> list[Part]:
    """R's as_learner infers the type of task from the learners at the ends of a branch."""
    found = []
    for part in case.with_key("unbranch"):
        if part.holders and type(part.holders[0].obj) is GraphLearner:
            learners = (p for p in part.before if isinstance(p.obj, Learner) and p.holders == part.holders)
            if len({p.key.startswith("regr.") for p in learners}) > 1:
                found.append(part)
    return found


def python_library(case: Case) -> list[Part]:
    return [part for part in case.parts if isinstance(part.obj, _OnEstimator)]


def auto_lambda(case: Case) -> list[Part]:
    return [part for part in case.parts if part.is_model and getattr(part.obj, "lambda_", None) == "auto"]


def _tuners(case: Case, test: Callable[[AutoTuner], bool]) -> list[Part]:
    return [part for part in case.parts if is_tuner(part) and test(part.obj)]


def random_search(case: Case) -> list[Part]:
    return _tuners(case, lambda tuner: tuner.tuner.key == "random_search")


def transformed_search_space(case: Case) -> list[Part]:
    def domains(tuner: AutoTuner) -> Any:
        return domains_of(marked_for_tuning(tuner.learner, tuner.search_space)).values()

    return _tuners(case, lambda tuner: any(each.logscale or each.trafo for each in domains(tuner)))


def untyped_range(case: Case) -> list[Part]:
    return _tuners(
        case, lambda tuner: any(needs_its_type_in_r(*t[:2]) for t in tune_tokens(tuner.learner).values())
    )


def has_no_standard_errors(part: Part) -> bool:
    """An ARIMA model has none where its Hessian is singular."""
    fits = [learner.model for learner in trained_copies(part)]
    return any(fit is not None and len(fit.coef) and fit.stderr.isna().all() for fit in fits)


def is_constant_once_differenced(part: Part) -> bool:
    """With a lambda, by up to two differences after a seasonal one."""
    if not isinstance(part.obj.lambda_, int | float):
        return False
    lag = round(max(periods_of(part), default=1))
    transformed = [np.log(y) if part.obj.lambda_ == 0 else y**part.obj.lambda_ for y in series_of(part)]
    return any(np.allclose(np.diff(z[lag:] - z[:-lag], 2), 0) for z in transformed)


def has_unstable_ets_settings(part: Part) -> bool:
    ets = part.obj
    may_multiply = ets.model_[1] == "M" or ets.allow_multiplicative_trend
    return bool(
        (may_multiply and ets.opt_crit != "lik") or (ets.gamma is not None and ets.bounds == "admissible")
    )


def has_arma_with_several_seasons(part: Part) -> bool:
    periods = many(part.obj.seasonal_periods or periods_of(part))
    return len(periods) > 1 and bool(part.obj.use_arma_errors)


def has_odd_holt_winters_season(part: Part) -> bool:
    lacks_a_slope = part.obj.seasonal == "multiplicative" and part.obj.beta is False
    return part.obj.gamma is not False and (lacks_a_slope or has_fractional_period(part))
