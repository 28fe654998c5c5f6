"""``fcst.prophet``, on the authors' Python package."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _require
from pyfcstops.graph._domains import Choice, Either, Flag, Int, Real, Several, Such, Text, many
from pyfcstops.graph._params import declared_params, param
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._design import Design
from pyfcstops.learners._learner import Learner
from pyfcstops.learners._one_series import require_one_series

_SEASONALITY = Either(Flag(), Int(1), Choice("auto"))
_TABLE = Such(lambda value: isinstance(value, pd.DataFrame), "a DataFrame with the columns holiday and ds")
_turn = threading.Lock()


@dataclass(frozen=True, eq=False)
class ProphetFit:
    """A fitted model in prophet's own stored form."""

    text: str

    @cached_property
    def estimator(self) -> Any:
        with _quietly(0):
            return _require("prophet.serialize", "prophet", "fcst.prophet").model_from_json(self.text)


@contextmanager
def _quietly(seed: int) -> Iterator[None]:
    """Prophet logs each fit, and draws from numpy's global generator. Both are left as they were."""
    loggers = [logging.getLogger(name) for name in ("prophet", "prophet.plot", "prophet.models", "cmdstanpy")]
    with _turn:
        were_off, state = [logger.disabled for logger in loggers], np.random.get_state()  # noqa: NPY002
        try:
            for logger in loggers:
                logger.disabled = True
            np.random.seed(seed)  # noqa: NPY002
            yield
        finally:
            np.random.set_state(state)  # noqa: NPY002
            for logger, was_off in zip(loggers, were_off, strict=True):
                logger.disabled = was_off


def _seasonality(cycle: str) -> Any:
    doc = f"Whether it has a {cycle} season, or that season's harmonics."
    return param(_SEASONALITY, default="auto", doc=doc, r_name=f"{cycle}.seasonality")


class LearnerFcstProphet(Learner):
    """A piecewise linear trend with seasons, holidays and the features, from the package prophet.

    It needs dates and the extra ``prophet``. `update` fits it again, and its quantiles are simulated.
    """

    key: ClassVar[str] = "fcst.prophet"

    growth: Literal["linear", "flat"] = param(Choice("linear", "flat"), default="linear", doc="The trend.")
    changepoints: str | Sequence[str] | None = param(
        Several(Text()), default=None, doc='The dates at which the trend may bend, as in "2020-03-01".'
    )
    n_changepoints: int = param(
        Int(0), default=25, doc="Else so many evenly spaced ones.", r_name="n.changepoints"
    )
    changepoint_range: float = param(
        Real(0, 1), default=0.8, doc="In this first share of the rows.", r_name="changepoint.range"
    )
    yearly_seasonality: bool | int | str = _seasonality("yearly")
    weekly_seasonality: bool | int | str = _seasonality("weekly")
    daily_seasonality: bool | int | str = _seasonality("daily")
    holidays: pd.DataFrame | None = param(_TABLE, default=None, doc="As prophet takes them.")
    seasonality_mode: Literal["additive", "multiplicative"] = param(
        Choice("additive", "multiplicative"),
        default="additive",
        doc="How the seasons act.",
        r_name="seasonality.mode",
    )
    seasonality_prior_scale: float = param(
        Real(0, strict=True),
        default=10,
        doc="How large the seasons may be.",
        r_name="seasonality.prior.scale",
    )
    holidays_prior_scale: float = param(
        Real(0, strict=True), default=10, doc="And the holidays and features.", r_name="holidays.prior.scale"
    )
    changepoint_prior_scale: float = param(
        Real(0, strict=True), default=0.05, doc="And the trend's bends.", r_name="changepoint.prior.scale"
    )
    mcmc_samples: int = param(
        Int(0), default=0, doc="Sample the posterior, instead of taking its mode.", r_name="mcmc.samples"
    )
    uncertainty_samples: int = param(
        Int(1), default=1000, doc="The draws behind the quantiles.", r_name="uncertainty.samples"
    )
    seed: int = param(Int(0, 2**31 - 1), default=0, doc="Seeds the samples.", r_name=None)

    def _traits(self) -> Traits:
        return super()._traits().replace(has_quantiles=True)

    def _gives_se(self) -> bool:
        return False

    def _properties(self) -> set[str]:
        return {"exogenous", "featureless", "missings"}

    @property
    def native_model(self) -> Any:
        """The ``prophet.Prophet``. Its regressors are called x1, x2 and so on, in the order of R's features."""
        return self.model and self.model.estimator

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        require_one_series(self, task)
        table = _table(task, design := Design.of(task, skip=1, as_in_r=True))
        arguments = {
            name: getattr(self, name) for name in self._params.keys() - declared_params(Learner) - {"seed"}
        }
        arguments["changepoints"] = self.changepoints and many(self.changepoints)
        arguments["holidays"] = None if self.holidays is None else self.holidays.copy()
        with _quietly(self.seed):
            estimator = _require("prophet", "prophet", self.key).Prophet(**arguments)
            for name in table.columns.drop("ds"):
                estimator.add_regressor(name)
            estimator.fit(table.assign(y=task.panel.y), seed=self.seed)
            text = _require("prophet.serialize", "prophet", self.key).model_to_json(estimator)
        return {"design": design, "model": ProphetFit(text)}

    def _predict(self, task: TaskFcst, probs: tuple[float, ...]) -> PredictionFcst:
        estimator, table = self.model.estimator, _table(task, self.state["design"])
        with _quietly(self.seed):
            draws = estimator.predictive_samples(table)["yhat"] if probs else None
            estimator.uncertainty_samples = 0  # or it would draw them for an interval that goes unused
            try:
                response = estimator.predict(table)["yhat"].to_numpy()
            finally:
                estimator.uncertainty_samples = self.uncertainty_samples
        quantiles = None if draws is None else np.quantile(draws, probs, axis=1).T
        return PredictionFcst.for_task(task, response, probs=probs, quantiles=quantiles)


def _table(task: TaskFcst, design: Design) -> pd.DataFrame:
    """The local times, and the features under names that prophet does not reserve."""
    if not isinstance(time := task.panel.time, pd.DatetimeIndex):
        raise InputError("It takes its seasons from the dates, but the task is ordered by numbers.")
    if (gaps := np.isnan(matrix := design.matrix(task))).any():
        row, column = np.argwhere(gaps)[0]
        raise InputError(f"Regressor {design.names[column]!r} is missing at {task.panel.describe(row)}.")
    if not (clock := time.tz_localize(None)).is_monotonic_increasing:
        clock = time.tz_convert(None)  # prophet sorts its rows, and a clock that is put back would move some
    return pd.DataFrame({"ds": clock} | {f"x{i}": column for i, column in enumerate(matrix.T, 1)})
