"""The fitted estimators of ``regr.glmnet``, ``regr.lightgbm`` and ``regr.xgboost`` as data, and back.

Trees are kept in their library's own model format. Only the classes named here are ever built.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from pyfcstops.errors import _require

#: The learners whose model is stored this way.
LEARNERS = ("lrn:regr.glmnet", "lrn:regr.lightgbm", "lrn:regr.xgboost")
_SKLEARN = {"ElasticNet": "linear_model", "Ridge": "linear_model", "StandardScaler": "preprocessing"}


class Estimator(NamedTuple):
    kind: str
    content: Any


def as_data(estimator: Any) -> Estimator:
    kind = type(estimator).__name__
    if kind == "Pipeline":
        return Estimator(kind, [(name, as_data(step)) for name, step in estimator.steps])
    if kind == "XGBRegressor":
        model = np.frombuffer(estimator.get_booster().save_raw("ubj"), np.uint8)
        return Estimator(kind, (estimator.get_params(), model))
    if kind == "LGBMRegressor":
        model = np.frombuffer(estimator.booster_.model_to_string().encode(), np.uint8)
        return Estimator(kind, (vars(estimator) | {"_Booster": None, "_best_score": {}}, model))
    return Estimator(kind, vars(estimator))


def from_data(kind: str, content: Any) -> Any:
    if kind == "Pipeline":
        return import_module("sklearn.pipeline").Pipeline(content)
    if kind == "XGBRegressor":
        estimator = _require("xgboost", "xgboost", "This file").XGBRegressor()
        estimator.load_model(bytearray(content[1]))
        return _filled(estimator, content[0])
    if kind == "LGBMRegressor":
        lightgbm = _require("lightgbm", "lightgbm", "This file")
        booster = lightgbm.Booster(model_str=content[1].tobytes().decode())
        return _filled(lightgbm.LGBMRegressor(), content[0] | {"_Booster": booster})
    return _filled(getattr(import_module(f"sklearn.{_SKLEARN[kind]}"), kind)(), content)


def _filled(estimator: Any, attributes: dict[str, Any]) -> Any:
    for name in attributes:
        if callable(getattr(type(estimator), name, None)):
            raise KeyError(name)
    vars(estimator).update(attributes)
    return estimator
