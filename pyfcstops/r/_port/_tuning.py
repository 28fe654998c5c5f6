"""The functions of mlr3tuning and paradox."""

from __future__ import annotations

import pyfcstops
from pyfcstops.r._port import _array_functions
from pyfcstops.r._port._arguments import Arguments, translates
from pyfcstops.r._port._values import Untranslatable, Value, call, listed, mapping

_LIMITS = "term_evals term_time terminator search_space"


@translates("p_int p_dbl", "lower upper ... logscale trafo")
@translates("p_fct", "levels ... trafo")
@translates("p_lgl", "... trafo")
def _domain(arguments: Arguments) -> Value:
    translator, function = arguments.translator, arguments.function
    required = {"p_fct": ["levels"], "p_lgl": []}.get(function, ["lower", "upper"])
    positional, named = [arguments.take(name) for name in required], arguments.some("logscale")
    if "trafo" in arguments:
        named["trafo"] = _array_functions.as_parameter(translator, arguments.node("trafo"))
    known = translator.build(getattr(pyfcstops, function), *positional, **named)
    return Value(call(function, positional, named), "search domain", known=known)


@translates("ps", "...")
def _search_space(arguments: Arguments) -> Value:
    domains = arguments.named_values()
    for name in [name for name in domains if name.startswith(".")]:
        raise Untranslatable(f"the argument `{name}` of ps() has no equivalent")
    return Value(call("ps", [mapping(domains)]), "search space")


@translates("to_tune", "lower upper logscale")
def _to_tune(arguments: Arguments) -> Value:
    positional, named = arguments.forwarded("lower upper logscale", 2)
    if len(positional) == 1 and positional[0].kind in ("number", "text", "flag") and not named:
        positional = [listed(positional)]
    known = arguments.translator.build(pyfcstops.to_tune, *positional, **named)
    return Value(call("to_tune", positional, named), "tuning range", known=known)


@translates("auto_tuner", f"tuner learner resampling measure {_LIMITS} ... id")
@translates("tune", f"tuner task learner resampling measures {_LIMITS} ...")
def _search(arguments: Arguments) -> Value:
    function = arguments.function
    for name in [name for name in arguments.named() if not name.startswith("store_")]:
        raise Untranslatable(f"the argument `{name}` of {function}() has no equivalent")
    named = arguments.some(*f"tuner task learner resampling measure measures {_LIMITS} id".split())
    if "learner" not in named:
        raise Untranslatable(f"{function}() needs `learner`")
    kind = "learner" if function == "auto_tuner" else "tuning instance"
    return Value(call(function, [], named), kind, parts=named.copy())
