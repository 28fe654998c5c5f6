"""Learners for the benchmark models and for regression on trend and season."""

from __future__ import annotations

from typing import ClassVar

from pyfcstops.graph._domains import Flag, Int
from pyfcstops.graph._params import param
from pyfcstops.learners._native import Simulating, Transforming, WithRegressors
from pyfcstops.stats._checks import MAX_LAG


class LearnerFcstMean(Transforming):
    """The mean of the series, as ``forecast::meanf``. Missing values are passed over."""

    key: ClassVar[str] = "fcst.mean"
    _function: ClassVar[str] = "mean_model"


class LearnerFcstRandomWalk(Simulating):
    """The value `lag` rows earlier, as ``forecast::rwf``. A missing value is replaced by the one before."""

    key: ClassVar[str] = "fcst.random_walk"
    _function: ClassVar[str] = "random_walk"

    lag: int = param(Int(1, MAX_LAG), default=1, doc="How many rows back.")
    drift: bool = param(Flag(), default=False, doc="Add the mean change.")


class LearnerFcstSnaive(Simulating):
    """The value one season earlier, as ``forecast::snaive``."""

    key: ClassVar[str] = "fcst.snaive"
    _function: ClassVar[str] = "snaive"


class LearnerFcstTslm(Transforming, WithRegressors):
    """Regression on a trend, the season and the features, as ``forecast::tslm``. Incomplete rows are left out."""

    key: ClassVar[str] = "fcst.tslm"
    _function: ClassVar[str] = "tslm"

    trend: bool = param(Flag(), default=True, doc="Include a linear trend.", r_name=None)
    season: bool | None = param(
        Flag(), default=None, doc="Include the season as a factor; by default if there is one.", r_name=None
    )
