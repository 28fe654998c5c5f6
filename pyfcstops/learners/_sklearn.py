"""Learners on scikit-learn's interface: any regressor, and stand-ins for R's tree and penalised models."""

from __future__ import annotations

import re
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from pyfcstops.data._features import weights_of
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _require
from pyfcstops.graph._domains import Choice, Flag, Int, Real, Such, Text
from pyfcstops.graph._params import BorrowsParameters, Param, Slots, param, source
from pyfcstops.learners._regression import LearnerRegr
from pyfcstops.stats._threads import get_num_threads

_ANYTHING = Such(lambda value: True, "what the estimator takes")
_SHARE = Real(1e-9, 1)


def _weighting(estimator: Any, weights: np.ndarray | None) -> dict[str, np.ndarray]:
    """The arguments of `fit` that weight the rows: in a Pipeline, for each step that can, and the last must."""
    from sklearn.utils.validation import has_fit_parameter

    if weights is None:
        return {}
    steps = {f"{name}__": step for name, step in getattr(estimator, "steps", ())} or {"": estimator}
    able = [
        prefix
        for prefix, step in steps.items()
        if hasattr(step, "fit") and has_fit_parameter(step, "sample_weight")
    ]
    if (last := list(steps)[-1]) not in able:
        raise InputError(f"{type(steps[last]).__name__} cannot use weights.")
    return {f"{prefix}sample_weight": weights for prefix in able}


class _OnEstimator(LearnerRegr):
    def _estimator(self, X: np.ndarray, y: np.ndarray) -> Any:
        """A new, unfitted estimator."""
        raise NotImplementedError(f"{type(self).__name__} must implement _estimator.")

    def _fit(self, X: np.ndarray, y: np.ndarray, names: list[str]) -> Any:
        return self._fit_weighted(X, y, names, None)

    def _fit_weighted(
        self, X: np.ndarray, y: np.ndarray, names: list[str], weights: np.ndarray | None
    ) -> Any:
        if not names:
            raise InputError('The task has no features. Make some with `lags=` or po("fcst.fourier").')
        estimator = self._estimator(X, y)
        estimator.fit(X, y, **_weighting(estimator, weights))
        return estimator

    def _apply(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.model.predict(X))

    def _gains(self) -> np.ndarray | None:
        """How much the splits on each column have lowered the loss."""
        return getattr(self.model, "feature_importances_", None)

    def importance(self) -> pd.Series:
        """Each feature's share of the loss that the trees' splits have saved, the largest first."""
        self._require_trained()
        if "design" not in (self.state or ()) or (gains := self._gains()) is None:
            return super().importance()
        shares = pd.Series(gains / (gains.sum() or 1), self.state["design"].sources, dtype=float)
        return shares.groupby(level=0, sort=False).sum().sort_values(ascending=False, kind="stable")


class LearnerRegrSklearn(BorrowsParameters, _OnEstimator):
    """Any scikit-learn regressor; made by ``lrn(estimator)``.

    The estimator's parameters are in `param_set`, so they can be tuned. It gets a numeric matrix; if it
    holds a ``ColumnTransformer``, a DataFrame of the features as they are.
    """

    estimator: Any = param(
        Such(
            lambda value: all(hasattr(value, m) for m in ("fit", "predict", "get_params")),
            "a scikit-learn regressor",
        ),
        doc="It is cloned.",
        kw_only=False,
        fixed=True,
    )

    def _set_up(self) -> None:
        from sklearn.base import clone, is_classifier

        if isinstance(self.estimator, type):
            raise InputTypeError(f"Pass an estimator, {self.estimator.__name__}(), and not its class.")
        if hasattr(self.estimator, "__sklearn_tags__") and is_classifier(self.estimator):
            raise InputTypeError(
                f"{type(self.estimator).__name__} is a classifier, but forecasts need a regressor."
            )
        self._values["estimator"] = clone(self.estimator)
        self.id = self._default_id()

    def _default_id(self) -> str:
        return type(self.estimator).__name__.lower()

    def _own_slots(self) -> Slots:
        defaults = {
            name: value for name, value in self.estimator.get_params().items() if name not in self._params
        }
        return {
            name: (self, Param(_ANYTHING, value, "", True, False, None, name))
            for name, value in defaults.items()
        }

    def _slots(self) -> Slots:
        return self._own_slots() | super()._slots()

    def _settings(self) -> dict[str, Any]:
        return {name: value for name, value in self._values.items() if name not in self._params}

    def _given(self) -> dict[str, Any]:
        return super()._given() | self._settings()

    def _source(self) -> str:
        estimator = re.sub(r"\s+", " ", source(self.estimator))
        return f"lrn({', '.join([estimator, *self._arguments()[1:]])})"

    def _estimator(self, X: np.ndarray | None = None, y: np.ndarray | None = None) -> Any:
        from sklearn.base import clone

        return clone(self.estimator).set_params(**self._settings())

    def _takes_missing(self) -> bool:
        from sklearn.impute import KNNImputer, SimpleImputer
        from sklearn.utils import get_tags

        parts = self.estimator.get_params().values()
        imputes = any(isinstance(part, SimpleImputer | KNNImputer) for part in parts)
        return imputes or (
            hasattr(self.estimator, "__sklearn_tags__") and get_tags(self.estimator).input_tags.allow_nan
        )

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        from sklearn.compose import ColumnTransformer

        if not any(isinstance(part, ColumnTransformer) for part in self.estimator.get_params().values()):
            return super()._train(task)
        known, estimator, weights = (
            ~np.isnan(task.panel.y),
            self._estimator(),
            weights_of(task, "weights_learner"),
        )
        frame, weighting = (
            task.data()[known],
            _weighting(estimator, None if weights is None else weights[known]),
        )
        estimator.fit(frame[task.feature_names], frame[task.panel.target], **weighting)
        return {"columns": task.feature_names, "model": estimator}

    def _properties(self) -> set[str]:
        has_importance = hasattr(type(self.estimator), "feature_importances_")
        return super()._properties() | ({"importance"} if has_importance else set())

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        if "design" in self.state:
            return super()._predict(task, probs)
        frame: pd.DataFrame = task.data(cols=self.state["columns"])
        return PredictionFcst.for_task(task, np.ravel(self.model.predict(frame)))


class _StandIn(_OnEstimator):
    """R's parameter names on a Python library. The fits are close in kind, but not equal in number."""

    def _takes_missing(self) -> bool:
        return True

    def _properties(self) -> set[str]:
        return super()._properties() | {"importance"}


class LearnerRegrRpart(_StandIn):
    """A regression tree, on scikit-learn. Not numerically equal to rpart."""

    key: ClassVar[str] = "regr.rpart"

    cp: float = param(Real(0, 1), default=0.01, doc="The share of the variance that a split must explain.")
    minsplit: int = param(Int(2), default=20, doc="The fewest rows in a node that is split.")
    minbucket: int | None = param(
        Int(1), default=None, doc="The fewest rows in a leaf; a third of `minsplit`."
    )
    maxdepth: int = param(Int(1, 30), default=30, doc="The greatest depth.")

    def _estimator(self, X: np.ndarray, y: np.ndarray) -> Any:
        from sklearn.tree import DecisionTreeRegressor

        return DecisionTreeRegressor(
            ccp_alpha=self.cp * y.var(),
            min_samples_split=self.minsplit,
            min_samples_leaf=self.minbucket or round(self.minsplit / 3),
            max_depth=self.maxdepth,
            random_state=0,
        )


class _Seeded(_StandIn):
    seed: int = param(Int(0, 2**31 - 1), default=0, doc="Seeds the random draws.")


class LearnerRegrRanger(_Seeded):
    """A random forest, on scikit-learn. Not numerically equal to ranger."""

    key: ClassVar[str] = "regr.ranger"

    num_trees: int = param(Int(1), default=500, doc="The number of trees.", r_name="num.trees")
    mtry: int | None = param(Int(1), default=None, doc="Features tried per split; the root of their number.")
    mtry_ratio: float | None = param(_SHARE, default=None, doc="The same as a share.", r_name="mtry.ratio")
    min_node_size: int = param(
        Int(1), default=5, doc="Nodes this small are not split.", r_name="min.node.size"
    )
    min_bucket: int = param(Int(1), default=1, doc="The fewest rows in a leaf.", r_name="min.bucket")
    max_depth: int | None = param(
        Int(0), default=None, doc="The greatest depth; 0 for any.", r_name="max.depth"
    )
    sample_fraction: float = param(
        _SHARE, default=1, doc="Rows drawn per tree, as a share.", r_name="sample.fraction"
    )
    splitrule: Literal["variance", "extratrees"] = param(
        Choice("variance", "extratrees"),
        default="variance",
        doc="The best cut of a feature, or a random one.",
    )
    num_threads: int = param(Int(1), default=1, doc="Threads for training.", r_name="num.threads")

    def _estimator(self, X: np.ndarray, y: np.ndarray) -> Any:
        from sklearn.ensemble import ExtraTreesRegressor, RandomForestRegressor

        if self.mtry and (self.mtry_ratio or self.mtry > X.shape[1]):
            raise InputError(f"`mtry` may be at most the {X.shape[1]} features, and excludes `mtry_ratio`.")
        return (RandomForestRegressor if self.splitrule == "variance" else ExtraTreesRegressor)(
            n_estimators=self.num_trees,
            max_features=int(np.ceil(self.mtry_ratio * X.shape[1]))
            if self.mtry_ratio
            else self.mtry or "sqrt",
            min_samples_split=self.min_node_size + 1,
            min_samples_leaf=self.min_bucket,
            max_depth=self.max_depth or None,
            bootstrap=True,
            max_samples=float(self.sample_fraction),
            n_jobs=self.num_threads,
            random_state=self.seed,
        )

    def _fit_weighted(
        self, X: np.ndarray, y: np.ndarray, names: list[str], weights: np.ndarray | None
    ) -> Any:
        # Threads would add up the trees' predictions in an order that changes from run to run.
        return super()._fit_weighted(X, y, names, weights).set_params(n_jobs=1)


class LearnerRegrGlmnet(_OnEstimator):
    """The elastic net, on scikit-learn. Not numerically equal to glmnet."""

    key: ClassVar[str] = "regr.glmnet"

    alpha: float = param(Real(0, 1), default=1, doc="1 for the lasso, 0 for ridge regression.")
    s: float = param(Real(0), default=0.01, doc="The strength of the penalty.")
    lambda_: float | None = param(
        Real(0), default=None, doc="The same as `s`, which it overrides.", r_name="lambda"
    )
    standardize: bool = param(Flag(), default=True, doc="Penalise the features on a common scale.")
    intercept: bool = param(Flag(), default=True, doc="Fit an intercept.")
    maxit: int = param(Int(1), default=100_000, doc="The most passes over the features.")

    def _estimator(self, X: np.ndarray, y: np.ndarray) -> Any:
        from sklearn.linear_model import ElasticNet, Ridge
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import StandardScaler

        strength = self.s if self.lambda_ is None else self.lambda_
        # glmnet works on a target of unit variance, which weakens the ridge part of its penalty.
        lasso, ridge = strength * self.alpha, strength * (1 - self.alpha) / (y.std() or 1)
        shared = {"fit_intercept": self.intercept, "max_iter": self.maxit}
        model = (
            ElasticNet(lasso + ridge, l1_ratio=lasso / (lasso + ridge), **shared)
            if lasso
            else Ridge(ridge * len(y), **shared)
        )
        return make_pipeline(StandardScaler(with_mean=self.intercept), model) if self.standardize else model

    def _fit_weighted(
        self, X: np.ndarray, y: np.ndarray, names: list[str], weights: np.ndarray | None
    ) -> Any:
        # As in glmnet, the weights' scale does not change the penalty.
        return super()._fit_weighted(X, y, names, None if weights is None else weights / weights.mean())


class LearnerRegrLightGBM(_Seeded):
    """Gradient boosting, on lightgbm's Python package. Not checked to equal its R package."""

    key: ClassVar[str] = "regr.lightgbm"

    num_iterations: int = param(Int(1), default=100, doc="The number of trees.")
    learning_rate: float = param(Real(0, strict=True), default=0.1, doc="The weight of each tree.")
    num_leaves: int = param(Int(2, 131_072), default=31, doc="The most leaves in a tree.")
    max_depth: int = param(Int(-1), default=-1, doc="The greatest depth; -1 for any.")
    min_data_in_leaf: int = param(Int(0), default=20, doc="The fewest rows in a leaf.")
    feature_fraction: float = param(_SHARE, default=1, doc="The share of features per tree.")
    bagging_fraction: float = param(_SHARE, default=1, doc="The share of rows per tree.")
    bagging_freq: int = param(Int(1), default=1, doc="Trees between two draws of rows.")
    lambda_l1: float = param(Real(0), default=0, doc="The L1 penalty on the leaves.")
    lambda_l2: float = param(Real(0), default=0, doc="The L2 penalty on the leaves.")
    objective: str = param(Text(), default="regression", doc="The loss, under lightgbm's name.")
    num_threads: int | None = param(Int(1), default=None, doc="Threads; as `get_num_threads` by default.")

    def _estimator(self, X: np.ndarray, y: np.ndarray) -> Any:
        return _require("lightgbm", "lightgbm", self.key).LGBMRegressor(
            n_estimators=self.num_iterations,
            learning_rate=self.learning_rate,
            num_leaves=self.num_leaves,
            max_depth=self.max_depth,
            min_child_samples=self.min_data_in_leaf,
            colsample_bytree=self.feature_fraction,
            subsample=self.bagging_fraction,
            subsample_freq=self.bagging_freq,
            reg_alpha=self.lambda_l1,
            reg_lambda=self.lambda_l2,
            objective=self.objective,
            n_jobs=self.num_threads or get_num_threads(),
            random_state=self.seed,
            deterministic=True,
            force_col_wise=True,
            verbose=-1,
        )

    def _apply(self, X: np.ndarray) -> np.ndarray:
        return np.asarray(self.model.booster_.predict(X, num_threads=self.num_threads or get_num_threads()))

    def _gains(self) -> np.ndarray:
        return np.asarray(self.model.booster_.feature_importance("gain"))


class LearnerRegrXgboost(_Seeded):
    """Gradient boosting, on xgboost's Python package. Not checked to equal its R package."""

    key: ClassVar[str] = "regr.xgboost"

    nrounds: int = param(Int(1), default=1000, doc="The number of trees.")
    eta: float = param(_SHARE, default=0.3, doc="The weight of each tree.")
    max_depth: int = param(Int(0), default=6, doc="The greatest depth; 0 for any.")
    min_child_weight: float = param(Real(0), default=1, doc="The least weight of a leaf.")
    subsample: float = param(_SHARE, default=1, doc="The share of rows per tree.")
    colsample_bytree: float = param(_SHARE, default=1, doc="The share of features per tree.")
    gamma: float = param(Real(0), default=0, doc="The least gain of a split.")
    alpha: float = param(Real(0), default=0, doc="The L1 penalty on the leaves.")
    lambda_: float = param(Real(0), default=1, doc="The L2 penalty on the leaves.", r_name="lambda")
    objective: str = param(Text(), default="reg:squarederror", doc="The loss, under xgboost's name.")
    nthread: int = param(Int(1), default=1, doc="Threads.")

    def _estimator(self, X: np.ndarray, y: np.ndarray) -> Any:
        same = ("max_depth", "min_child_weight", "subsample", "colsample_bytree", "gamma", "objective")
        return _require("xgboost", "xgboost", self.key).XGBRegressor(
            n_estimators=self.nrounds,
            learning_rate=self.eta,
            reg_alpha=self.alpha,
            reg_lambda=self.lambda_,
            n_jobs=self.nthread,
            random_state=self.seed,
            **{name: getattr(self, name) for name in same},
        )

    def _gains(self) -> np.ndarray:
        by_column = self.model.get_booster().get_score(importance_type="total_gain")
        return np.array([by_column.get(f"f{i}", 0.0) for i in range(self.model.n_features_in_)])
