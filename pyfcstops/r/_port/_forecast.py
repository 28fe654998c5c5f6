"""The forecast package's functions, as calls of `pyfcstops.models` and `pyfcstops.stats`."""

from __future__ import annotations

import inspect
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from pyfcstops import models, stats
from pyfcstops.graph._params import plain
from pyfcstops.r._catalog import CATALOG, Counterpart, Horizon, RFunction
from pyfcstops.r._port import _parameters
from pyfcstops.r._port._arguments import FUNCTIONS, Arguments, Rule, translates
from pyfcstops.r._port._base import is_missing
from pyfcstops.r._port._series import as_series, frequency, seasons
from pyfcstops.r._port._syntax import Binary
from pyfcstops.r._port._values import (
    CHOICE,
    PRODUCT,
    TABLES,
    Untranslatable,
    Value,
    call,
    constant,
    expect,
    literal,
)

if TYPE_CHECKING:
    from pyfcstops.r._port._expressions import Translator

#: For each R function of a series: ours, R's parameters after the series, and the kind of result.
_STATISTICS = {
    "BoxCox": ("boxcox", "lambda", "series"),
    "InvBoxCox": ("inv_boxcox", "lambda biasadj fvar", "series"),
    "BoxCox.lambda": ("boxcox_lambda", "method lower upper", "number"),
    "ndiffs": ("ndiffs", "alpha test type max.d", "number"),
    "nsdiffs": ("nsdiffs", "alpha m test max.D", "number"),
    "na.interp": ("na_interp", "lambda linear", "series"),
    "fourier": ("fourier", "K h", "frame"),
    "mstl": ("mstl", "lambda biasadj iterate s.window", "frame"),
    "stl": (
        "stl",
        "s.window s.degree t.window t.degree l.window l.degree s.jump t.jump l.jump robust inner outer",
        "decomposition",
    ),
    "decompose": ("decompose", "type", "decomposition"),
    "Acf": ("acf", "lag.max type plot na.action demean", "correlogram"),
    "Pacf": ("pacf", "lag.max plot", "correlogram"),
    "Box.test": ("ljung_box", "lag type fitdf", "test"),
}
_TAKE_SEVERAL_PERIODS = ("fourier", "mstl")
_TSLM = CATALOG["lrn"]["fcst.tslm"]  #: it takes a formula, so it has a translation of its own
_COMPONENTS = ("seasonal", "trend", "random")
_FORECAST_OPTIONS = ("h", "level", "simulate", "bootstrap", "npaths")


def _options(arguments: Arguments, function: Any, *kept_back: str) -> dict[str, Value]:
    """Takes the arguments that our function has too, under its spelling."""
    parameters = inspect.signature(function).parameters
    ours = {plain(name): name for name in list(parameters)[1:]}
    arguments.nodes |= arguments.named()
    options: dict[str, Value] = {}
    for name in [name for name in arguments.nodes if plain(name) in ours and name not in kept_back]:
        value = arguments.take(name)
        if name == "model" and value.kind != "text":
            raise Untranslatable("a fitted model cannot be given as `model`; use its update method")
        if name == "seasonal" and value.kind == "dict":
            options |= _parameters.seasonal_list(value)
        elif not is_missing(value):
            options[ours[plain(name)]] = value
    return options


def _call_on(
    arguments: Arguments,
    module: Any,
    name: str,
    series: Value,
    options: dict[str, Value],
    several: bool = False,
) -> str:
    """A call of one of our functions, with the period of the series, or `several`, where it takes one."""
    parameter = inspect.signature(getattr(module, name)).parameters.get("period")
    if parameter and "period" not in options:
        period = (seasons if several else frequency)(arguments.translator, series)
        if period.known != 1 or parameter.default is parameter.empty:
            options = {"period": period} | options
    return call(f"{module.__name__.rpartition('.')[2]}.{name}", [series], options)


def _fit(arguments: Arguments, record: Counterpart, series: Value, options: dict[str, Value]) -> Value:
    code = _call_on(arguments, models, record.model, series, options, record.several_periods)
    period = options.get("period") or frequency(arguments.translator, series)
    return Value(code, "model", period=period, start=series.start, origin=record)


def _series_of(arguments: Arguments, function: RFunction) -> Value:
    return as_series(arguments.take(function.formals.split()[0]), f"{function.name}()")


def _model(record: Counterpart, function: RFunction, arguments: Arguments) -> Value:
    series = _series_of(arguments, function)
    arguments.ignore("parallel", "num.cores")
    return _fit(arguments, record, series, _options(arguments, getattr(models, record.model)))


def _fit_and_forecast(record: Counterpart, function: RFunction, arguments: Arguments) -> Value:
    series = _series_of(arguments, function)
    options = _options(arguments, getattr(models, record.model))
    if record.model == "ets":
        arguments.only("initial", "optimal")
        arguments.only("exponential", False)
        season = constant(arguments.get("seasonal", "additive"), "`seasonal`", str)
        if not season or not ("additive".startswith(season) or "multiplicative".startswith(season)):
            raise Untranslatable('`seasonal` must be "additive" or "multiplicative"')
        form = {"ses": "ANN", "holt": "AAN"}.get(function.name, "AAA" if season[0] == "a" else "MAM")
        undamped = {} if function.name == "ses" else {"damped": literal(False)}
        options = {"model": literal(form)} | undamped | options | {"opt_crit": literal("mse")}
    return _forecast_of(arguments, _fit(arguments, record, series, options), function.horizon)


def _default_horizon(translator: Translator, model: Value, rule: Horizon | None) -> Value:
    if not isinstance(model.origin, Counterpart):
        raise Untranslatable("the default of `h` depends on the model, which is not known here; give `h`")
    rule = rule or model.origin.horizon
    if rule == "ten steps":
        return literal(10)
    period = frequency(translator, model)
    if period.is_known:
        return literal(int(2 * period.known) if period.known > 1 or rule == "two seasons" else 10)
    twice = f"int(2 * {period.within(PRODUCT + 1)})"
    return Value(
        twice if rule == "two seasons" else f"{twice} if {period.within()} > 1 else 10", binding=CHOICE
    )


def _forecast_of(arguments: Arguments, model: Value, horizon_rule: Horizon | None = None) -> Value:
    arguments.nodes |= arguments.named()
    arguments.only("fan", False)
    arguments.only("PI", True)
    options = arguments.some(*_FORECAST_OPTIONS)
    regressors = [arguments.take(name) for name in ("xreg", "newxreg", "newdata") if name in arguments]
    horizon = options.pop("h", None)
    if regressors := [value for value in regressors if value.kind != "none"]:
        options["xreg"], horizon = regressors[0], Value(f"len({regressors[0].code})")
    if any(options[name].known is not False for name in ("simulate", "bootstrap") if name in options):
        arguments.translator.note(_parameters.RANDOM_NOTE)
    if isinstance(model.origin, Counterpart) and not model.origin.quantiles:
        options["level"] = literal(None)
    horizon = horizon or _default_horizon(arguments.translator, model, horizon_rule)
    code = call(f"{model.within()}.forecast", [horizon], options)
    can_plot = options.keys() <= {"level", "xreg"}
    plot = {code: Value(call("autoplot", [model], {"h": horizon} | options), "plot", visible=False)}
    return Value(code, "forecast", period=model.period or Value(""), parts=plot if can_plot else {})


def _statistic(arguments: Arguments) -> Value:
    name, _, kind = _STATISTICS[arguments.function]
    given = arguments.take("x")
    series = given if given.kind == "number" else as_series(given, f"{arguments.function}()")
    options = {"period": arguments.take("m")} if "m" in arguments else {}
    if name == "ljung_box":
        type_ = arguments.get("type").known
        if not (isinstance(type_, str) and type_ and "Ljung-Box".startswith(type_)):
            raise Untranslatable('Box.test() is translated for type = "Ljung-Box" only')
        options = {"lag": arguments.get("lag", 1)} | arguments.some("fitdf")
        return Value(call("stats.ljung_box", [series], options), kind)
    if kind == "correlogram" and arguments.get("plot", True).known is not False:
        arguments.translator.note(
            f"R's {arguments.function}() draws the correlations; this gives their values."
        )
    options |= _options(arguments, getattr(stats, name))
    if name in ("boxcox", "mstl", "na_interp") and options.get("lambda_", series).known == "auto":
        options["lambda_"] = Value(
            _call_on(arguments, stats, "boxcox_lambda", series, {"lower": literal(-0.9)})
        )
    code = _call_on(arguments, stats, name, series, options, name in _TAKE_SEVERAL_PERIODS)
    if kind == "series":
        kind = "number" if given.kind == "number" else "array"
        return Value(
            code, kind, period=series.period or (None if kind == "number" else Value("")), start=series.start
        )
    timing = {"period": series.period, "start": series.start} if kind == "decomposition" else {}
    return Value(code, kind, whole=name.endswith("diffs"), origin=name, **timing)  # type: ignore[arg-type]


class _ModelRules(Mapping[str, Rule]):
    """The translation of each function in the records of the learners."""

    def __getitem__(self, name: str) -> Rule:
        for record in CATALOG["lrn"].values():
            for function in record.functions:
                if function.name == name:
                    handler = _fit_and_forecast if function.forecasts else _model
                    return Rule([*function.formals.split(), "..."], partial(handler, record, function))
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return (function.name for record in CATALOG["lrn"].values() for function in record.functions)

    def __len__(self) -> int:
        return sum(len(record.functions) for record in CATALOG["lrn"].values())


FUNCTIONS.maps.append(_ModelRules())  # type: ignore[arg-type]  # a ChainMap writes to its first map only
for _name, (_, _formals, _) in _STATISTICS.items():
    translates(_name, f"x {_formals} ...")(_statistic)


@translates("tslm", _TSLM.functions[0].formals)
def _tslm(arguments: Arguments) -> Value:
    formula = arguments.node("formula")
    options, others = _parameters.formula_terms(formula)
    if others or not isinstance(formula, Binary):
        raise Untranslatable("tslm() is translated for formulas of `trend` and `season` only")
    series = as_series(arguments.translator.value(formula.left), "tslm()")
    return _fit(arguments, _TSLM, series, options | _options(arguments, models.tslm))


@translates("forecast", "object ...")
def _forecast(arguments: Arguments) -> Value:
    target = arguments.take("object")
    names = [name for name, _ in arguments.dots]
    first = next((arguments.translator.value(node) for name, node in arguments.dots if not name), None)
    is_learner = target.kind == "learner"
    if target.kind == "unknown":
        is_learner = "task" in names or (first is not None and first.kind in ("task", "unknown"))
        if not is_learner and first is not None and first.kind != "number":
            raise Untranslatable("it is not clear whether forecast() is given a learner or a model")
    if is_learner:
        rest = arguments.rematched("task h newdata")
        task = rest.some("task")
        value = Value(call("forecast", [target, *task.values()], rest.some("h", "newdata")), "prediction")
    else:
        if target.kind == "array":
            raise Untranslatable("forecast() of a bare series is not translated; fit ets() or stlm() first")
        expect(target, "forecast()", "model", "unknown")
        leading = "newdata h level fan" if target.origin is _TSLM else "h level fan"
        rest = arguments.rematched(f"{leading} ...")
        value = _forecast_of(
            rest, target if target.kind == "model" else Value(target.code, binding=target.binding)
        )
    rest.finish()
    return value


@translates("fitted residuals resid coef coefficients AIC BIC logLik summary", "object")
def _of_model(arguments: Arguments) -> Value:
    name, model = arguments.function, arguments.take("object")
    if name == "summary" and model.kind in ("forecast", *TABLES):
        return model if model.kind == "forecast" else Value(f"{model.within()}.describe()", "frame")
    expect(model, f"{name}()", "model", "unknown")
    if name == "summary":
        return Value(f"{model.within()}.summary()", "text")
    return model_field(model, {"resid": "residuals", "coefficients": "coef"}.get(name, name.lower()))


def model_field(model: Value, name: str) -> Value:
    ours = {"x": "y", "lambda": "lambda_"}.get(name, name)
    if ours in ("fitted", "residuals", "y"):
        return Value(f"{model.within()}.{ours}", "array", period=model.period or Value(""), start=model.start)
    kinds = dict.fromkeys(("aic", "aicc", "bic", "loglik", "sigma2", "lambda_"), "number")
    if ours not in (kinds := kinds | {"coef": "named", "method": "text"}):
        raise Untranslatable(f"`{name}` of a model has no equivalent")
    return Value(f"{model.within()}.{ours}", kinds[ours])


def result_field(result: Value, name: str) -> Value:
    """A part of a forecast, a decomposition or a test."""
    code = result.within()
    if (result.kind, name) == ("forecast", "mean") or (result.origin == "decompose" and name in _COMPONENTS):
        return Value(
            f'{code}["{name}"].to_numpy()', "array", period=result.period or Value(""), start=result.start
        )
    if result.kind == "forecast" and name in ("lower", "upper"):
        limits = f'{code}.filter(regex="^{"lo" if name == "lower" else "hi"}")'
        return Value(f'{limits}.rename(columns=lambda name: name[2:] + "%")', "frame")
    if (result.origin, name) == ("stl", "time.series"):
        return Value(
            f'{code}[["seasonal", "trend", "remainder"]]', "frame", period=result.period, start=result.start
        )
    if result.kind == "test" and name in ("statistic", "p.value"):
        return Value(f"{code}.{plain(name)}", "number")
    raise Untranslatable(f"`{name}` of {result.words} has no equivalent")


@translates("arimaorder", "object")
def _arima_order(arguments: Arguments) -> Value:
    model = expect(arguments.take("object"), "arimaorder()", "model", "unknown")
    if not model.code.isidentifier():
        raise Untranslatable("arimaorder() is translated for a model that is held in a variable")
    seasonal = f"[*{model.code}.seasonal_order, {model.code}.period]"
    return Value(
        f"[*{model.code}.order, *({seasonal} if any({model.code}.seasonal_order) else [])]", "sequence"
    )


@translates("autoplot plot", "object ... main xlab ylab")
def _plot(arguments: Arguments) -> Value:
    drawn = arguments.take("object")
    arguments.ignore("main", "xlab", "ylab")
    arguments.translator.note("Plots are drawn by matplotlib. In a script, show them with its pyplot.show().")
    if drawn.kind == "forecast" and drawn.code in drawn.parts:  # its model is at hand, and so is the history
        return drawn.parts[drawn.code]
    if drawn.kind in ("forecast", "frame", "decomposition"):
        return Value(
            f"{drawn.within()}.plot({'subplots=True' * (drawn.kind != 'forecast')})", "plot", visible=False
        )
    if drawn.kind == "array":
        return Value(f"pd.Series({drawn.code}).plot()", "plot", visible=False)
    expect(drawn, "a plot", "task", "prediction", "result", "benchmark", "model", "unknown")
    rest = arguments.rematched(
        "task ... facets" if drawn.kind in ("prediction", "unknown") else "... measure facets"
    )
    code = call("autoplot", [drawn, *rest.some("task").values()], rest.some("measure", "facets"))
    rest.finish()
    return Value(code, "plot", visible=False)
