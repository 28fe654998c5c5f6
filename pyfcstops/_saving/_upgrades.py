"""From the fields of an earlier format version to today's, and from old module names to new ones."""

from __future__ import annotations

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops._saving._schema import VERSION, Fields, FormatError, lineage, stored_name
from pyfcstops.data._panel import Origin
from pyfcstops.data._splits import Splits
from pyfcstops.graph._graph import Graph
from pyfcstops.learners._trained_graph import TrainedGraph

#: Where a pickle finds what it knew under another module. A package's entry covers the modules inside it.
MOVED_MODULES = {
    "joblib.externals.cloudpickle": "cloudpickle",
    **{
        f"pyfcstops.models.{old}": f"pyfcstops.models.{new}"
        for old, new in {
            "_arima_model": "_arima._model",
            "_auto_arima": "_arima._auto",
            "_stepwise": "_arima._stepwise",
            "_ets_form": "_ets._form",
            "_ets_model": "_ets._model",
            "_component_base": "_structural._component_base",
            "_components": "_structural._components",
            "_kalman": "_structural._kalman",
            "_state_space": "_structural._state_space",
            "_structural_joint": "_structural._joint",
        }.items()
    },
}
#: The same for single names, where their old module is still there or was split.
MOVED_NAMES = {
    **{
        ("pyfcstops.evaluation._tuning", name): f"pyfcstops.evaluation.{module}"
        for module, names in {
            "_auto_tuner": "AutoTuner auto_tuner",
            "_search_space": "to_tune",
            "_tuners": "Tuner TunerGridSearch TunerRandomSearch TunerTPE tnr",
        }.items()
        for name in names.split()
    },
    ("pyfcstops.data._task", "Context"): "pyfcstops.data._context",
    ("pyfcstops.learners._native", "LearnerFcst"): "pyfcstops.extend",
    ("pyfcstops.models._arima", "arima"): "pyfcstops.models",
    ("pyfcstops.models._ets", "ets"): "pyfcstops.models",
    ("pyfcstops.models._structural", "structural"): "pyfcstops.models",
    ("pyfcstops.models._structural", "StructuralModel"): "pyfcstops.models",
}

#: Version 1 stored each attribute under its own name. These had a leading underscore, which version 2 leaves off.
_UNDERSCORED = {
    "ArimaModel": "elapsed state covariance",
    "Backtest": "results",
    "Configured": "values",
    "FittedModel": "coef stderr",
    "Graph": "ops edges",
    "JointStructuralModel": "y fitted filter coef stderr",
    "Learner": "history trained_until backtest standby log",
    "PipeOp": "per_series",
    "Resampling": "instance",
    "StructuralModel": "filter",
    "TaskFcst": "grid rows target columns features context",
    "Trainable": "trained state",
}
#: And these it left out until they were set, or did not have.
_UNSET: dict[str, Fields] = {
    "Column": {"whole": False},
    "Learner": {"history": None, "trained_until": None, "backtest": None, "standby": None, "log": ()},
    "LinearModel": {"unscaled_cov": None},
    "PipeOp": {"per_series": None},
    "PipeOpColumnwise": {"types": None},
    "PipeOpTargetTrafo": {"reads_features": False},
    "Resampling": {"instance": None},
    "TaskFcst": {"weights": ()},
    "Trainable": {"trained": None, "state": None},
    "TslmModel": {"terms": None},
}
_DROPPED = {"Column": "recipe", "Context": "inverses"}


@cache
def _version_1_defaults() -> dict[str, dict[str, Any]]:
    """Version 1 stored only the parameters that were given. These were the defaults of the others."""
    table = json.loads(Path(__file__).with_name("_version_1_defaults.json").read_text(encoding="utf-8"))
    return {
        name: {parameter: tuple(x) if isinstance(x, list) else x for parameter, x in defaults.items()}
        for name, defaults in table.items()
    }


def _from_version_1(cls: type, old: Fields) -> Fields:
    names, old = lineage(cls), dict(old)
    fields: Fields = {}
    for name in names:
        fields |= _UNSET.get(name, {})
        old.pop(_DROPPED.get(name, ""), None)
    for field in (field for name in names for field in _UNDERSCORED.get(name, "").split()):
        if f"_{field}" in old:
            fields[field] = old.pop(f"_{field}")
    if clashes := sorted(fields.keys() & old.keys()) if stored_name(cls) else ():
        raise FormatError(f"{cls.__name__} has the unknown field {clashes[0]!r}")
    if "Configured" not in names:
        return fields | old
    if "id" in old:
        fields["id"] = old.pop("id")
    _reshape(names, fields)
    defaults: Fields = {}
    for name in reversed(names):
        defaults |= _version_1_defaults().get(name, {})
    given = fields.get("values", {})
    return fields | {"extra": old, "defaults": {name: x for name, x in defaults.items() if name not in given}}


def _reshape(names: list[str], fields: Fields) -> None:
    """Give the fields and the state of an operator, learner or resampling the shape of version 2."""
    if "Learner" in names:
        fields["fallback"] = fields.pop("standby")
        fields["refits"] = False
    if "Resampling" in names:
        fields["splits"] = (instance := fields.pop("instance")) and Splits(*instance)
    if fields.get("per_series"):  # it repeated the state of each series
        fields["state"] = {}
    if not isinstance(state := fields.get("state"), dict) or not state:
        return
    if "GraphLearner" in names:
        graph = TrainedGraph(state.pop("lead") or Graph(), state.pop("bodies"), state.pop("backtest"))
        for derived in ("lookback", "steps", "has_quantiles"):
            del state[derived]
        state["graph"] = graph
    if "po:fcst.fourier" in names:
        shared = fields["values"].get("phase") == "time"
        state["origin"] = Origin(state.pop("last_rows"), state.pop("last_t"), shared)
    if "po:fcst.targetboxcox" in names or "po:fcst.targetscale" in names:
        state.pop("keys", None)
    if "lrn:fcst.structural" in names and "keys" in state:
        keys = state.pop("keys")
        state["columns"] = pd.Series(np.arange(len(keys)), keys.index)
        state["start"] = fields["trained_until"].calendar.to_pandas(state["start"])[0]


#: By format version, what turns an object's fields into those of the next. The objects in them are upgraded first.
STEPS: dict[int, Callable[[type, Fields], Fields]] = {1: _from_version_1}


def upgraded(cls: type, fields: Fields, version: int) -> Fields:
    for step in range(version, VERSION):
        try:
            fields = STEPS[step](cls, fields)
        except KeyError as error:
            raise FormatError(f"{cls.__name__} lacks the field {error}") from None
    return fields
