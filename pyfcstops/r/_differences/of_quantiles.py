"""When the known differences in quantiles and standard errors apply."""

from __future__ import annotations

from pyfcstops.graph._params import given_values
from pyfcstops.learners import GraphLearner, Learner
from pyfcstops.learners._learner import quantile_probs
from pyfcstops.learners._one_series import LearnerFcst
from pyfcstops.r._differences.case import Case, Part
from pyfcstops.r._differences.conditions import WINDOWS, Condition


def settings_of(part: Part) -> Learner:
    """The learner whose prediction settings hold for the part: the outermost."""
    outermost: Learner = (part, *part.holders)[-1].obj
    return outermost


def quantile_models(case: Case) -> list[Part]:
    return [part for part in case.parts if part.is_model and quantile_probs(settings_of(part))]


def quantiles_through(key: str) -> Condition:
    return lambda case: [part for part in quantile_models(case) if any(p.key == key for p in part.before)]


def quantiles_of_steps(case: Case) -> list[Part]:
    """Where a learner's graph reads the targets, we backtest the whole of it, whatever its model gives."""
    return [
        part
        for part in quantile_models(case)
        if part.record
        and part.record.quantiles
        and any(p.key in WINDOWS and set(p.holders) & set(part.holders) for p in part.before)
    ]


def quantiles_into_regravg(case: Case) -> list[Part]:
    return [part for part in quantile_models(case) if any(p.key == "regravg" for p in case.after(part))]


def standard_errors(case: Case) -> list[Part]:
    models = (part for part in case.parts if isinstance(part.obj, LearnerFcst))
    return [part for part in models if settings_of(part).predict_type == "se"]


def errors_through_difference(case: Case) -> list[Part]:
    models = (part for part in case.parts if part.is_model and settings_of(part).predict_type == "se")
    return [part for part in models if any(p.key == "fcst.targetdiff" for p in part.before)]


def narrow_quantiles(case: Case) -> list[Part]:
    """forecast takes the levels of its intervals for fractions if all are below 1%."""
    models = (part for part in quantile_models(case) if isinstance(part.obj, LearnerFcst))
    return [
        part for part in models if 0 < max(abs(2 * p - 1) for p in quantile_probs(settings_of(part))) < 0.01
    ]


def backtested_quantiles(case: Case) -> list[Part]:
    return [part for part in quantile_models(case) if part.record and not part.record.quantiles]


def mean_beside_quantiles(case: Case) -> list[Part]:
    """R's response is always one of the quantiles."""
    return [
        part
        for part in quantile_models(case)
        if settings_of(part).quantile_response is None
        and (getattr(part.obj, "biasadj", False) or (part.key == "regr.featureless" and not part.obj.robust))
    ]


def response_without_predict_type(case: Case) -> list[Part]:
    """A learner keeps a `predict_type` that was given ahead of the settings that could imply it."""
    found = []
    for part in case.parts:
        if isinstance(part.obj, Learner) and part.obj.quantile_response is not None:
            names = [name for name in given_values(part.obj) if name.startswith(("quantile", "predict_type"))]
            is_inherited = isinstance(part.obj, GraphLearner) and any(
                part in other.holders and other.is_model and quantile_probs(other.obj) for other in case.parts
            )
            if names[0] != "predict_type" and not is_inherited:
                found.append(part)
    return found


def unlike_quantile_settings(case: Case) -> list[Part]:
    """R's fcst.avg wants the same quantiles of all, and takes the response that the first learner names."""
    found = []
    for part in case.with_key("fcst.avg"):
        models = [p.obj for p in part.before if p.is_model and p in case.parts]
        if part.holders and any(map(quantile_probs, models)):
            probs = {
                tuple(sorted({*quantile_probs(m), m.quantile_response or 0.5})) if quantile_probs(m) else ()
                for m in models
            }
            if len(probs) > 1 or (models[0].quantile_response or 0.5) != (
                settings_of(part).quantile_response or 0.5
            ):
                found.append(part)
    return found
