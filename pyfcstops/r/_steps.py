"""Steps that still run in R: `r_po`, `r_lrn` and `r_model`."""

from __future__ import annotations

from typing import Any

from pyfcstops.errors import InputError, InputTypeError, PyfcstopsError, _listing
from pyfcstops.graph._params import declared_params, plain, source
from pyfcstops.graph._pipeop import PipeOp, blamed, po
from pyfcstops.learners import Learner
from pyfcstops.r._bridge.session import is_r_object
from pyfcstops.r._step_base import AnyRValue, Template, mlr3_domain
from pyfcstops.r._step_learners import RDatedForecaster, RForecaster, RFunctionModel, RPipeline, RRegression
from pyfcstops.r._step_objects import run_in_r
from pyfcstops.r._step_operators import RFeatureOperator, RTargetOperator

_CLASSES: dict[str, Any] = {
    "features": RFeatureOperator,
    "target": RTargetOperator,
    "forecaster": RForecaster,
    "dated": RDatedForecaster,
    "regression": RRegression,
    "strategy": RPipeline,
}
#: Why the other kinds that ``rstep_kind`` tells apart cannot run as a step.
_REFUSALS = {
    "wiring": "It neither turns one task into another nor makes a prediction. Use po() if pyfcstops has it. Else "
    "wrap the graph around it, from one task to a task or a prediction.",
    "one_step": "Its lags need observed targets, so it cannot forecast. Make it a recursive_forecaster in R.",
    "classification": "It is not for a numeric target.",
}


def r_po(operator: Any, /, **params: Any) -> PipeOp:
    """An mlr3pipelines operator that runs in R, as an operator of ours.

    It may change the features or the target, or predict. One whose result for a row would differ in a forecast
    is refused, at the latest in training.

    Parameters
    ----------
    operator : str or rpy2 object
        A key of R's ``mlr_pipeops``, such as "spatialsign", or a ``PipeOp`` or ``Graph``, whose set-up is
        copied.
    **params
        Its parameters, `id`, and `r_seed` for R's random numbers.
    """
    step = _from_mlr3("po", operator, params)
    return step if isinstance(step, PipeOp) else po(step)


def r_lrn(learner: Any, /, **params: Any) -> Learner:
    """An mlr3 regression learner, or an mlr3forecast model or forecaster, that runs in R, as a learner of ours.

    Parameters
    ----------
    learner : str or rpy2 object
        A key of R's ``mlr_learners``, such as "fcst.gum" or "regr.nnet", or a ``Learner`` or ``Graph``,
        whose set-up is copied.
    **params
        Its parameters, those that all our learners have, and `r_seed` for R's random numbers.
    """
    step: Learner = _from_mlr3("lrn", learner, params)
    return step


def r_model(function: Any, /, **params: Any) -> Learner:
    """An R function of a series, as a learner of ours. It needs no mlr3.

    Parameters
    ----------
    function : str or rpy2 function
        A name, such as "forecast::tbats", or a function. Its first argument gets the series as a ``ts``.
        With an argument ``h`` it returns a ``forecast`` object or ``h`` numbers. Without, it returns a model
        for ``forecast::forecast``. If it has ``level``, ``xreg`` and ``newxreg``, they get the levels of the
        intervals and the past and future features.
    **params
        Its other arguments, the parameters that all our learners have, `period`, and `r_seed` for R's random
        numbers.
    """
    call = _call_text("r_model", function)
    package, _, name = function.rpartition("::") if isinstance(function, str) else ("", "", "r_model")
    ours = {*declared_params(RFunctionModel), "id", "param_vals"}
    given = [key for key in [*params, *params.get("param_vals", ())] if key not in ours]
    found = _described(
        "rstep_function",
        call,
        f=name if isinstance(function, str) else function,
        package=package or None,
        given=list(map(plain, given)),
    )
    arguments, horizon = found["arguments"], found["horizon"]
    if horizon and ("xreg" in arguments) != ("newxreg" in arguments):
        raise InputError(f"{call}): with a horizon, a function needs both `xreg` and `newxreg`, or neither.")
    supplied = {arguments[0], *horizon, "h", "level", "fan", "xreg", "newxreg", "..."}
    if taken := [key for key in given if key in supplied]:
        raise InputError(
            f"{call}): {_listing(taken)} cannot be set. The series and the regressors come from the task, "
            "the horizon from the forecast, and the levels from `quantiles`."
        )
    names = [argument for argument in arguments if argument not in supplied]
    if "..." in arguments:
        known = {prefix + plain(name) for name in names for prefix in ("", "r_")}
        names += [key.rstrip("_") for key in given if plain(key) not in known]
    properties = frozenset(["quantiles", *(["exogenous"] if "xreg" in arguments else [])])
    template = Template(found["kept"], name, call, dict.fromkeys(names, AnyRValue()), properties)
    return RFunctionModel(template, **params)


def _from_mlr3(verb: str, what: Any, params: dict[str, Any]) -> Any:
    call = _call_text(f"r_{verb}", what)
    found = _described("rstep_mlr3", call, x=what, verb=verb)
    (kind,), (id,) = found["kind"], found["id"]
    if kind in _REFUSALS:
        raise InputError(f"r_{verb} cannot run {id!r}. {_REFUSALS[kind]}")
    domains = {described["name"][0]: mlr3_domain(described) for described in found["parameters"]}
    step = _CLASSES[kind](
        Template(found["kept"], id, call, domains, frozenset(found["properties"])), **params
    )
    if (settings := found["settings"]) and params.get("predict_type") != "response":
        step.predict_type = "quantiles"
        if settings["quantiles"] is not None and "quantiles" not in params:
            step.quantiles = settings["quantiles"].tolist()
        if settings["quantile_response"] is not None and "quantile_response" not in params:
            step.quantile_response = settings["quantile_response"].item()
    return step


def _call_text(verb: str, what: Any) -> str:
    if not is_r_object(what) and not (isinstance(what, str) and what.rpartition("::")[2]):
        raise InputTypeError(f"{verb} takes a name in R or an rpy2 object, not {what!r:.80}.")
    return f"{verb}({source(what) if isinstance(what, str) else '<R object>'}"


def _described(function: str, call: str, /, **arguments: Any) -> dict[str, Any]:
    try:
        return run_in_r(function, f"{call})", **arguments)
    except PyfcstopsError as error:
        raise blamed(error, f"{call})") from None
