"""The values that tuning may try for each parameter."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.graph._domains import Choice, Domain, Either, Flag, Int, Real, Several
from pyfcstops.graph._params import Configured, TuneToken, source, tune_tokens
from pyfcstops.graph._trainable import untrained
from pyfcstops.learners._learner import Learner
from pyfcstops.stats._checks import as_number

Trafo = Callable[[Any], Any]
_WIDEST_NATURAL_RANGE = 1000


@dataclass(frozen=True, repr=False)
class SearchDomain:
    """The values to try for one parameter; made by `p_int`, `p_dbl`, `p_lgl` or `p_fct`.

    A tuner proposes coordinates: the position of a level, the logarithm on a log scale, or else the number
    before `trafo`.
    """

    kind: str  #: "int", "dbl", "lgl" or "fct"
    lower: float = 0
    upper: float = 0
    logscale: bool = False
    levels: tuple[Any, ...] | None = None
    trafo: Trafo | None = None

    @property
    def is_discrete(self) -> bool:
        """Whether the coordinates are whole numbers."""
        return self.kind != "dbl" and not self.logscale

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest coordinate."""
        if self.levels is not None:
            return 0, len(self.levels) - 1
        if not self.logscale:
            return self.lower, self.upper
        if self.kind == "int":  # each whole number stands for the stretch up to the next
            return math.log(max(self.lower, 0.5)), math.log(self.upper + 1)
        return math.log(self.lower), math.log(self.upper)

    def grid(self, resolution: int) -> list[Any]:
        """Evenly spaced coordinates, or every level."""
        if self.levels is not None:
            return list(range(len(self.levels)))
        (low, high), share = self.limits, np.linspace(0, 1, resolution)
        # In this form it rounds as paradox does, which decides a whole number at the edge of its stretch.
        spaced = np.clip(share * (high + self.is_discrete) - (share - 1) * low, low, high)
        return np.unique(np.floor(spaced).astype(int) if self.is_discrete else spaced).tolist()

    def value_at(self, coordinate: Any) -> Any:
        """What the parameter is set to."""
        value = coordinate if self.levels is None else self.levels[coordinate]
        if self.logscale:
            value = min(max(math.exp(coordinate), self.lower), self.upper)
            return int(value) if self.kind == "int" else float(value)
        value = value if self.trafo is None else self.trafo(value)
        return value.item() if isinstance(value, np.generic) else value

    def __repr__(self) -> str:
        arguments = {"fct": [source(self.levels)], "lgl": []}.get(self.kind, [f"{self.lower}, {self.upper}"])
        arguments += ["logscale=True"] if self.logscale else []
        arguments += [f"trafo={source(self.trafo)}"] if self.trafo else []
        return f"p_{self.kind}({', '.join(arguments)})"


def _checked_trafo(kind: str, trafo: Trafo | None) -> Trafo | None:
    if trafo is not None and not callable(trafo):
        raise InputTypeError(f"p_{kind}: `trafo` must be a function, not {trafo!r:.80}.")
    return trafo


def _numbers(kind: str, lower: float, upper: float, logscale: bool, trafo: Trafo | None) -> SearchDomain:
    checked = []
    for name, value, domain in (
        ("lower", lower, Int() if kind == "int" else Real()),
        ("upper", upper, Int() if kind == "int" else Real()),
        ("logscale", logscale, Flag()),
    ):
        try:
            checked.append(domain.check(value))
        except (InputError, InputTypeError) as error:
            raise type(error)(f"p_{kind}: `{name}` {error}") from None
    lower, upper, logscale = checked
    if lower > upper:
        raise InputError(f"p_{kind} needs lower <= upper, not {lower} and {upper}.")
    if logscale and trafo is not None:
        raise InputError(f"p_{kind} takes either logscale=True or a `trafo`.")
    if logscale and (lower < 0 or (lower == 0 and kind == "dbl")):
        least = "of at least 0" if kind == "int" else "above 0"
        raise InputError(f"p_{kind}: a log scale needs a `lower` {least}, not {lower}.")
    return SearchDomain(kind, lower, upper, logscale, trafo=_checked_trafo(kind, trafo))


def p_int(lower: int, upper: int, *, logscale: bool = False, trafo: Trafo | None = None) -> SearchDomain:
    """Whole numbers from `lower` to `upper`, for `to_tune` or `ps`. The parameter gets `trafo` of each.

    Examples
    --------
    >>> to_tune(p_int(1, 24, logscale=True))
    to_tune(p_int(1, 24, logscale=True))
    """
    return _numbers("int", lower, upper, logscale, trafo)


def p_dbl(lower: float, upper: float, *, logscale: bool = False, trafo: Trafo | None = None) -> SearchDomain:
    """Numbers from `lower` to `upper`, for `to_tune` or `ps`. The parameter gets `trafo` of each."""
    return _numbers("dbl", lower, upper, logscale, trafo)


def p_lgl(*, trafo: Trafo | None = None) -> SearchDomain:
    """False and True, for `to_tune` or `ps`. The parameter gets `trafo` of each."""
    return SearchDomain("lgl", levels=(False, True), trafo=_checked_trafo("lgl", trafo))


def p_fct(levels: Sequence[Any] | Mapping[str, Any], *, trafo: Trafo | None = None) -> SearchDomain:
    """The listed values, or those of a dict, for `to_tune` or `ps`. The parameter gets `trafo` of each."""
    values = _as_levels(list(levels.values()) if isinstance(levels, Mapping) else levels)
    if values is None and isinstance(levels, str | int | float):
        values = (levels,)
    if not values:
        raise InputError(f"p_fct needs a list of one or more values, not {levels!r:.80}.")
    return SearchDomain("fct", levels=values, trafo=_checked_trafo("fct", trafo))


def _as_levels(values: Any) -> tuple[Any, ...] | None:
    if isinstance(values, np.ndarray):
        return tuple(values.tolist())
    return tuple(values) if isinstance(values, list | tuple | range) else None


@dataclass(frozen=True, repr=False)
class DomainToken(TuneToken):
    """The token of ``to_tune(p_int(...))``. It has bounds or levels where the parameter can check them."""

    domain: SearchDomain | None = None

    def __repr__(self) -> str:
        return f"to_tune({self.domain!r})"


def to_tune(lower: Any = None, upper: float | None = None, logscale: bool = False) -> TuneToken:
    """Mark a parameter for `auto_tuner` or `tune`.

    Give the bounds, a list of values to choose from, a domain such as ``p_int(1, 6)``, or nothing for the
    parameter's whole range.

    Examples
    --------
    >>> from pyfcstops import po
    >>> po("fcst.fourier", K=to_tune(1, 6))
    <po("fcst.fourier", K=to_tune(1, 6)), not trained>
    """
    if isinstance(lower, SearchDomain):
        if upper is not None or logscale:
            raise InputError(f"to_tune takes nothing beside a domain. Give it all to p_{lower.kind}.")
        if lower.trafo is not None:
            return DomainToken(domain=lower)
        if lower.levels is not None:
            return DomainToken(levels=lower.levels, domain=lower)
        return DomainToken(lower.lower, lower.upper, domain=lower)
    if (levels := _as_levels(lower)) is not None:
        if upper is not None or logscale or not levels:
            raise InputError("to_tune takes either a list of values, or bounds.")
        return TuneToken(levels=levels)
    if lower is not None or upper is not None:
        if as_number(lower, "lower") > as_number(upper, "upper") or (logscale and lower <= 0):
            raise InputError(
                f"to_tune needs lower <= upper, and above 0 on a log scale, not {lower} and {upper}."
            )
    return TuneToken(lower, upper, logscale)


@dataclass(frozen=True, repr=False)
class SearchSpace:
    """A domain for each parameter to tune; made by `ps`."""

    domains: dict[str, SearchDomain]

    def ids(self) -> list[str]:
        return list(self.domains)

    def __repr__(self) -> str:
        entries = (f"{source(name)}: {domain!r}" for name, domain in self.domains.items())
        return f"ps({{{', '.join(entries)}}})"


def ps(domains: Mapping[str, SearchDomain] | None = None, /, **more: SearchDomain) -> SearchSpace:
    """A `search_space`: the domain of each parameter to tune, by its name in the learner's `param_set`.

    Examples
    --------
    >>> ps({"fcst.fourier.K": p_int(1, 6)}, drift=p_lgl())
    ps({"fcst.fourier.K": p_int(1, 6), "drift": p_lgl()})
    """
    if not isinstance(domains, Mapping | None):
        raise InputTypeError(f"ps takes domains by name, as in ps(lag=p_int(1, 12)), not {domains!r:.80}.")
    if repeated := more.keys() & (domains or {}).keys():
        raise InputError(f"ps: {_listing(sorted(repeated))} is given twice.")
    if not (named := {**(domains or {}), **more}):
        raise InputError("ps needs one or more parameters, as in ps(lag=p_int(1, 12)).")
    for name, domain in named.items():
        if not isinstance(domain, SearchDomain):
            raise InputTypeError(f"ps: `{name}` must be a p_int, p_dbl, p_lgl or p_fct, not {domain!r:.80}.")
    return SearchSpace(named)


def marked_for_tuning(learner: Learner, search_space: SearchSpace | None) -> Learner:
    """An untrained copy in which every parameter to tune holds a token."""
    learner, tokens = untrained(learner), tune_tokens(learner)
    if search_space is None and not tokens:
        raise InputError(
            f"{learner.id} has nothing to tune. Set a parameter to to_tune(...), or give a `search_space`."
        )
    if search_space is not None:
        if tokens:
            raise InputError(
                f"{learner.id} has to_tune() for {_listing(tokens)}. Use either that or a `search_space`."
            )
        learner.param_set.set_values({name: to_tune(each) for name, each in search_space.domains.items()})
    return learner


def domains_of(learner: Configured) -> dict[str, SearchDomain]:
    """The domain that each token stands for."""
    return {name: _domain_of(name, *declaration) for name, declaration in tune_tokens(learner).items()}


def _numeric_part(domain: Domain) -> Domain:
    """The numbers among what a parameter takes, if it takes any."""
    if isinstance(domain, Several):
        return _numeric_part(domain.each)
    parts = map(_numeric_part, domain.domains) if isinstance(domain, Either) else ()
    return next((part for part in parts if isinstance(part, Real)), domain)


def _domain_of(name: str, token: TuneToken, declared: Domain, default: Any) -> SearchDomain:
    declared = _numeric_part(declared) if token.lower is not None else declared
    declared = declared.each if isinstance(declared, Several) else declared
    if isinstance(token, DomainToken) and token.domain:
        if token.domain.kind == "dbl" and token.domain.trafo is None and isinstance(declared, Int):
            raise InputError(f"`{name}` takes whole numbers. Use p_int, or a `trafo` that rounds.")
        return token.domain
    if token.levels is not None:
        return p_fct(token.levels)
    if isinstance(declared, Flag | Choice):
        return p_fct(declared.options) if isinstance(declared, Choice) else p_lgl()
    lower, upper = token.lower, token.upper
    if lower is None and isinstance(declared, Real) and not declared.strict:
        if declared.upper - declared.lower <= _WIDEST_NATURAL_RANGE:
            lower, upper = declared.lower, declared.upper
    if lower is None or upper is None:
        raise InputError(f"`{name}` has no natural range. Give to_tune its bounds, or a list of values.")
    whole = isinstance(lower, int) and isinstance(upper, int) and not isinstance(default, float)
    whole = isinstance(declared, Int) if isinstance(declared, Real) else whole
    return _numbers("int" if whole else "dbl", lower, upper, token.logscale, None)
