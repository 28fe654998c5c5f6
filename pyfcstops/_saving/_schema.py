"""The stored format: the name under which each class is saved, and the names of its fields.

Stored names never change with the code. To rename an attribute or an item of a state, map the stored name to
the new one here, as ``stored=attribute``. To add, drop or reshape a field or a parameter, raise `VERSION` and
add a step to `_upgrades.py`.
"""

from __future__ import annotations

from functools import cache, cached_property
from importlib import import_module
from typing import Any, NamedTuple

from pyfcstops.errors import InputError, _listing
from pyfcstops.evaluation import mlr_measures, mlr_resamplings, mlr_terminators, mlr_tuners
from pyfcstops.graph._params import Configured, declared_params, defaults_in_use, keep_defaults
from pyfcstops.graph._pipeop import mlr_pipeops
from pyfcstops.learners import mlr_learners

VERSION = 2
REGISTRIES: dict[str, Any] = {
    "po": mlr_pipeops, "lrn": mlr_learners, "msr": mlr_measures, "rsmp": mlr_resamplings, "tnr": mlr_tuners,
    "trm": mlr_terminators,
}  # fmt: skip
Fields = dict[str, Any]


class Layout(NamedTuple):
    """How a class is stored. It has the fields of its bases too, and the state of the nearest that has one."""

    home: str  #: its module within the package, and its name there
    fields: str = ""
    state: str | None = None  #: the items of `state`, with "|" between alternatives; None if they are free


#: A class with a `key` is stored as ``verb:key``, and needs a row only for a state of its own.
LAYOUTS = {
    # Data
    "Calendar": Layout("data._calendar.Calendar", "unit n tz season roll"),
    "Column": Layout("data._column.Column", "values rows starts whole"),
    "Context": Layout("data._context.Context", "observed probs needs_variance delay"),
    "Grid": Layout("data._grid.Grid", "keys order time offsets calendar days ids"),
    "Keys": Layout("data._keys.Keys", "columns"),
    "Origin": Layout("data._panel.Origin", "last_rows last_steps shared"),
    "Rows": Layout("data._rows.Rows", "series begin end"),
    "Splits": Layout("data._splits.Splits", "grid rows"),
    "TaskFcst": Layout(
        "data._task.TaskFcst",
        "id grid=_grid rows=_rows target=_target columns=_columns features=_features context=_context "
        "weights=_weights",
    ),
    # Graphs and operators
    "Configured": Layout("graph._params.Configured", "id values=_values"),
    "Graph": Layout("graph._graph.Graph", "ops=_ops edges=_edges"),
    "PipeOp": Layout("graph._pipeop.PipeOp", "per_series=_per_series"),
    "PipeOpColumnwise": Layout("ops.PipeOpColumnwise", "types=_types"),
    "PipeOpPast": Layout("ops._past.PipeOpPast", state="history"),
    "PipeOpTargetTrafo": Layout("ops.PipeOpTargetTrafo", "reads_features=_reads_features"),
    "Selector": Layout("graph._selectors.Selector", "kind args"),
    "Trainable": Layout("graph._trainable.Trainable", "trained=_trained state=_state"),
    "TuneToken": Layout("graph._params.TuneToken", "lower upper logscale levels"),
    "SeriesFeatures": Layout("ops._series_features._SeriesFeatures", state="features series"),
    "po:fcst.fourier": Layout("ops.PipeOpFcstFourier", state="period origin"),
    "po:fcst.freq_seasonality": Layout(
        "learners.PipeOpFcstFreqSeasonality", state="history name components variances"
    ),
    "po:fcst.targetboxcox": Layout("ops.PipeOpTargetTrafoBoxCox", state="lambda"),
    "po:fcst.targetdiff": Layout("ops.PipeOpTargetTrafoDifference", state="history"),
    "po:fcst.targetscale": Layout("ops.PipeOpFcstTargetScale", state="center scale"),
    "po:learner": Layout("learners.PipeOpLearner", state="learner"),
    "po:select": Layout("ops.PipeOpSelect", state="selection"),
    # Learners and their evaluation
    "AutoTuner": Layout("evaluation.AutoTuner", state="trials best learner"),
    "Backtest": Layout("learners._conformal.Backtest", "learner task lookback results=_results"),
    "Design": Layout("learners._design.Design", "levels skip"),
    "DirectForecaster": Layout("learners.DirectForecaster"),
    "DomainToken": Layout("evaluation._search_space.DomainToken", "domain"),
    "GraphLearner": Layout("learners.GraphLearner", state="graph"),
    "Learner": Layout(
        "learners.Learner",
        "history=_history refits=_refits "
        "trained_until=_trained_until backtest=_backtest fallback=_trained_fallback log=_log",
    ),
    "LearnerFcst": Layout("learners._one_series.LearnerFcst", state="design model times"),
    "LearnerRegr": Layout("learners.LearnerRegr", state="design model"),
    "LearnerRegrSklearn": Layout(
        "learners._sklearn.LearnerRegrSklearn", state="design model | columns model"
    ),
    "LinearModel": Layout("learners._regression.LinearModel", "coef stderr sigma2 unscaled_cov"),
    "Measure": Layout("evaluation.Measure"),
    "ProphetFit": Layout("learners._prophet.ProphetFit", "text"),
    "RecursiveForecaster": Layout("learners.RecursiveForecaster"),
    "Resampling": Layout("evaluation.Resampling", "splits=_splits"),
    "SearchDomain": Layout("evaluation._search_space.SearchDomain", "kind lower upper logscale levels trafo"),
    "SearchSpace": Layout("evaluation._search_space.SearchSpace", "domains"),
    "SmoothFit": Layout("learners._smooth.SmoothFit", "kind arguments y xreg"),
    "TrainedGraph": Layout("learners._trained_graph.TrainedGraph", "prefix graph_by_delay backtest"),
    "TuningInstance": Layout("evaluation.TuningInstance", "measure_id trials best untuned"),
    "lrn:fcst.prophet": Layout("learners._prophet.LearnerFcstProphet", state="design model"),
    "lrn:fcst.structural": Layout(
        "learners._structural.LearnerFcstStructural", state="design model times | design model columns start"
    ),
    "lrn:regr.featureless": Layout("learners._regression.LearnerRegrFeatureless", state="model targets sd"),
    # Models
    "ArModel": Layout("models.ArModel", "order recent=_recent"),
    "ArfimaModel": Layout("models.ArfimaModel", "arma past=_past"),
    "ArimaModel": Layout(
        "models.ArimaModel",
        "order seasonal_order include_mean include_drift converged elapsed=_elapsed state=_state "
        "covariance=_covariance",
    ),
    "BaggedModel": Layout("models.BaggedModel", "models"),
    "BatsForm": Layout("models._bats._form.BatsForm", "box_cox trend damped periods harmonics p q"),
    "BatsModel": Layout("models.BatsModel", "form first=_first seed=_seed state=_state"),
    "CrostonModel": Layout("models.CrostonModel", "type rate"),
    "EtsModel": Layout("models.EtsModel", "form smoothing initial_state state"),
    "Filter": Layout(
        "models._structural._kalman.Filter",
        "components series xreg_names variances least_noise steps belief log_variances observed",
    ),
    "FilteredModel": Layout(
        "models._filtered.FilteredModel", "noise=_noise error=_error state=_state covariance=_covariance"
    ),
    "FittedModel": Layout(
        "models.FittedModel",
        "y period method fitted residuals sigma2 lambda_ biasadj xreg_names loglik aic aicc bic hqic "
        "coef=_coef stderr=_stderr",
    ),
    "Form": Layout("models._ets._form.Form", "error trend season damped"),
    "FormulaTerms": Layout("models._formula_terms.FormulaTerms", "text columns period seasons learned"),
    "FrequencySeasonality": Layout(
        "models.FrequencySeasonality", "season_length n name innovations observed_state_names share_states"
    ),
    "HoltWintersModel": Layout("models.HoltWintersModel", "multiplicative state=_state"),
    "JointStructuralModel": Layout(
        "models.JointStructuralModel",
        "xreg loglik aic aicc bic hqic y=_y fitted=_fitted filter=_filter coef=_coef stderr=_stderr",
    ),
    "LevelTrend": Layout(
        "models.LevelTrend", "order innovations_order name observed_state_names share_states"
    ),
    "MeanModel": Layout("models.MeanModel", "nobs"),
    "MeasurementError": Layout("models.MeasurementError", "name observed_state_names share_states"),
    "NnetarModel": Layout(
        "models.NnetarModel", "lags size weights=_weights centres=_centres scales=_scales recent=_recent"
    ),
    "RandomWalkModel": Layout("models.RandomWalkModel", "last"),
    "Regression": Layout("models.Regression", "name columns observed_state_names innovations share_states"),
    "SplineModel": Layout("models.SplineModel", "smooth"),
    "StlmModel": Layout("models.StlmModel", "model seasons"),
    "StructTsModel": Layout("models.StructTsModel"),
    "StructuralModel": Layout("models.StructuralModel", "xreg fitted_variance filter=_filter"),
    "Sum": Layout("models._structural._component_base.Sum", "terms"),
    "ThetaModel": Layout("models.ThetaModel", "ses seasons"),
    "TslmModel": Layout("models.TslmModel", "trend seasons df cov terms"),
}
#: Attributes that last only while a graph runs, are worked out again on first use, or only word a note.
_TRANSIENT = {
    "Column": {"recipe"},
    "Context": {"inverses", "wants_se"},
    "Graph": {"_plan", "_inputs", "_outputs"},
    "TaskFcst": {"_freq_was_given", "_given_factors"},
}


class FormatError(InputError):
    """A stored object lacks a field of its class, or has one that its class does not."""


@cache
def _names() -> dict[type, str]:
    homes = {name: f"pyfcstops.{layout.home}".rpartition(".") for name, layout in LAYOUTS.items()}
    return {getattr(import_module(module), cls): name for name, (module, _, cls) in homes.items()}


def stored_name(cls: type) -> str | None:
    """The name of one of our own classes; None for any other."""
    if not cls.__module__.startswith("pyfcstops."):
        return None
    if issubclass(cls, Configured) and cls.key:
        return f"{cls._verb}:{cls.key}"
    return _names().get(cls)


def stored_class(name: str) -> type:
    verb, _, key = name.partition(":")
    cls = REGISTRIES[verb].factory(key) if key else {known: cls for cls, known in _names().items()}[name]
    if not isinstance(cls, type) or stored_name(cls) != name:
        raise KeyError(name)
    return cls


def has_layout(cls: type) -> bool:
    """Whether the class is ours, or a user's operator, learner or the like that leaves its storing to us."""
    is_plain = cls.__getstate__ is object.__getstate__ and cls.__reduce__ is object.__reduce__
    is_plain = is_plain and not hasattr(cls, "__setstate__") and not getattr(cls, "__slots__", ())
    return stored_name(cls) is not None or (issubclass(cls, Configured) and is_plain)


def lineage(cls: type) -> list[str]:
    """The stored names of the class and of its bases, nearest first."""
    return [name for base in cls.__mro__ if (name := stored_name(base))]


def _mapping(names: str) -> dict[str, str]:
    return {stored: actual or stored for stored, _, actual in (name.partition("=") for name in names.split())}


@cache
def attributes(cls: type) -> dict[str, str]:
    """The attribute of each stored field."""
    return _mapping(" ".join(LAYOUTS[name].fields for name in reversed(lineage(cls)) if name in LAYOUTS))


@cache
def _states(cls: type) -> list[dict[str, str]]:
    """For each form that the state can take, the key of each stored item."""
    layouts = (LAYOUTS[name].state for name in lineage(cls) if name in LAYOUTS)
    return next(([_mapping(form) for form in state.split("|")] for state in layouts if state), [])


def is_transient(cls: type, attribute: str) -> bool:
    is_cached = isinstance(getattr(cls, attribute, None), cached_property)
    return is_cached or attribute in _TRANSIENT.get(stored_name(cls) or "", ())


def fields_of(obj: Any) -> Fields:
    """What is stored of an object. "extra" has the attributes that a user gave it."""
    cls: type = type(obj)
    fields = {stored: getattr(obj, attribute) for stored, attribute in attributes(cls).items()}
    others = [
        name for name in vars(obj) if name not in attributes(cls).values() and not is_transient(cls, name)
    ]
    if unstorable := [name for name in others if not _may_be_extra(cls, name)]:
        raise InputError(f"Cannot save {cls.__name__}: the format has no place for {_listing(unstorable)}.")
    if others:
        fields["extra"] = {name: vars(obj)[name] for name in others}
    if isinstance(obj, Configured):
        fields["defaults"] = defaults_in_use(obj)
        if _has_own_state(fields):
            stored = {key: name for form in _states(cls) for name, key in form.items()}
            fields["state"] = {stored.get(key, key): value for key, value in fields["state"].items()}
    return fields


def restore(obj: Any, fields: Fields) -> None:
    """Give a blank object its stored fields, which must be exactly those of its class."""
    cls: type = type(obj)
    fields = dict(fields)
    extra, is_configured = fields.pop("extra", {}), isinstance(obj, Configured)
    _require_same(cls, "field", fields, [*attributes(cls), *(["defaults"] if is_configured else [])])
    if unknown := [name for name in extra if not _may_be_extra(cls, name)]:
        raise FormatError(f"{cls.__name__} has the unknown field {_listing(unknown)}")
    if is_configured and _has_own_state(fields) and (forms := _states(cls)):
        form = min(forms, key=lambda form: len(form.keys() ^ fields["state"].keys()))
        if stored_name(cls):
            _require_same(cls, "state item", fields["state"], form)
        fields["state"] = {form.get(name, name): value for name, value in fields["state"].items()}
    vars(obj).update(extra | {attribute: fields[stored] for stored, attribute in attributes(cls).items()})
    if is_configured:
        _restore_parameters(obj, fields["values"], fields["defaults"])


def _restore_parameters(obj: Configured, given: Fields, defaults: Fields) -> None:
    declared = declared_params(type(obj)).keys()
    found = given.keys() | defaults.keys()
    if found - declared:  # a learner around an estimator has that one's parameters too
        found -= set(obj.param_set.ids()) - declared
    if stored_name(type(obj)) is None:  # a parameter that a user's class has gained since takes its default
        found |= declared
    _require_same(type(obj), "parameter", found, declared)
    keep_defaults(obj, defaults)


def _has_own_state(fields: Fields) -> bool:
    """Not so if it is untrained or off the selected branch, or if its copies for each series hold the state."""
    return isinstance(fields.get("state"), dict) and not fields.get("per_series")


def _may_be_extra(cls: type, name: str) -> bool:
    """Our own classes, which load without trust, take no attribute that could steer their code."""
    if stored_name(cls) is None:
        return True
    return not name.startswith("_") and not hasattr(getattr(cls, name, None), "__get__")


def _require_same(cls: type, kind: str, found: Any, expected: Any) -> None:
    problems = [
        f"{verb} {kind} {_listing(sorted(names))}"
        for verb, names in (
            ("lacks the", set(expected) - set(found)),
            ("has the unknown", set(found) - set(expected)),
        )
        if names
    ]
    if problems:
        raise FormatError(f"{cls.__name__} {' and '.join(problems)}")
