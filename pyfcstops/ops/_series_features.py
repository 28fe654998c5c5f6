"""``fcst.tsfeats``, ``fcst.feasts`` and ``fcst.catch22``: features that describe a whole series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, _require
from pyfcstops.graph._domains import Choice, Flag, Real, Several, many
from pyfcstops.graph._params import param
from pyfcstops.graph._traits import Traits
from pyfcstops.ops._preproc import PipeOpTaskPreproc
from pyfcstops.stats._features._batches import by_row, features_of
from pyfcstops.stats._features._decomposition import feat_stl
from pyfcstops.stats._features._dependence import feat_acf
from pyfcstops.stats._features._tsfeatures import FUNCTIONS, tsfeatures

FEASTS_FUNCTIONS = Several(Choice("feat_acf", "feat_stl"), distinct=True)
_FEWEST_FOR_CATCH22 = 5


class _SeriesFeatures(PipeOpTaskPreproc):
    """Describes each series by its training rows, and gives all its rows those numbers."""

    infix: ClassVar[str]  #: between the target's name and the feature's

    def _describe(self, task: TaskFcst) -> Mapping[str, np.ndarray]:
        """One value for each series, by name."""
        raise NotImplementedError

    def _traits(self) -> Traits:
        return super()._traits().replace(uses_features=False)

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        panel = task.panel
        features = {
            f"{panel.target}_{self.infix}_{name}": values for name, values in self._describe(task).items()
        }
        return {"features": features, "series": panel.by_key(np.arange(task.n_series))}

    def _transform(self, task: TaskFcst) -> TaskFcst:
        series = task.panel.per_row(self.state["series"]).astype(np.int64)
        return task.cbind({name: values[series] for name, values in self.state["features"].items()})


class PipeOpFcstTsfeats(_SeriesFeatures):
    """The features of R's tsfeatures for each series, named ``{target}_tsf_{feature}``.

    They come from the training rows and are the same in all rows of a series, so they help a model of many series
    to tell them apart. One that a series is too short for is missing. ``r_po("fcst.tsfeats")`` has R's others.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("fcst.tsfeats", features="entropy").train(tsk("airpassengers")).head(1).round(3)
             passengers  passengers_tsf_entropy
    row_ids
    1             112.0                   0.296
    """

    key: ClassVar[str] = "fcst.tsfeats"
    infix: ClassVar[str] = "tsf"

    features: str | Sequence[str] = param(
        Several(Choice(*FUNCTIONS), distinct=True),
        default=("frequency", "stl_features", "entropy", "acf_features"),
        doc="The names of R's functions.",
    )
    scale: bool = param(Flag(), default=True, doc="Standardise each series first, unless one is constant.")
    trim: bool = param(Flag(), default=False, doc="Take the most extreme values as missing.")
    trim_amount: float = param(Real(0, 0.5), default=0.1, doc="With `trim`, the share at each end.")

    def _describe(self, task: TaskFcst) -> Mapping[str, np.ndarray]:
        panel, trim = task.panel, self.trim_amount * self.trim
        return tsfeatures(panel.y, panel.offsets, task.period, many(self.features), self.scale, trim)


class PipeOpFcstFeasts(_SeriesFeatures):
    """The features of R's feasts for each series, named ``{target}_feasts_{feature}``; see ``fcst.tsfeats``.

    As in R, the season is the shortest cycle of the calendar: a week for daily data, and none without dates.

    Examples
    --------
    >>> from pyfcstops import po, tsk
    >>> po("fcst.feasts", features="feat_stl").train(tsk("airpassengers")).feature_names[:2]
    ['passengers_feasts_trend_strength', 'passengers_feasts_seasonal_strength_year']
    """

    key: ClassVar[str] = "fcst.feasts"
    infix: ClassVar[str] = "feasts"

    features: str | Sequence[str] = param(
        FEASTS_FUNCTIONS, default=("feat_acf", "feat_stl"), doc="The names of R's functions."
    )

    def _describe(self, task: TaskFcst) -> Mapping[str, np.ndarray]:
        cycle, period = _shortest_cycle(task)
        functions: dict[str, Any] = {"feat_acf": feat_acf, "feat_stl": partial(feat_stl, cycle=cycle)}
        return features_of(
            task.panel.y, task.panel.offsets, period, [functions[name] for name in many(self.features)]
        )


def _shortest_cycle(task: TaskFcst) -> tuple[str, float]:
    for cycle in ("minute", "hour", "day", "week", "year") if task.panel.time.dtype.kind == "M" else ():
        try:
            if (period := task.period_of(cycle)) > 1:
                return cycle, 52 if round(period, 2) == 52.18 else period
        except InputError:  # it is shorter than a step
            continue
    return "none", 1


class PipeOpFcstCatch22(_SeriesFeatures):
    """The 22 features of pycatch22 for each series, named ``{target}_catch22_{feature}``; see ``fcst.tsfeats``.

    It needs the extra ``catch22``. A series needs five values, and none may be missing.
    """

    key: ClassVar[str] = "fcst.catch22"
    infix: ClassVar[str] = "catch22"
    pools_series: ClassVar[bool] = False

    catch24: bool = param(Flag(), default=False, doc="Add the mean and the standard deviation.")

    def _describe(self, task: TaskFcst) -> Mapping[str, np.ndarray]:
        library, panel = _require("pycatch22", "catch22", self.key), task.panel
        if (gaps := np.isnan(panel.y)).any():
            raise InputError(f"The target is missing at {panel.describe(int(gaps.argmax()))}. Fill it first.")
        if (sizes := np.diff(panel.offsets)).min() < _FEWEST_FOR_CATCH22:
            raise InputError(
                f"It needs {_FEWEST_FOR_CATCH22} values, but there are {sizes.min()}{panel.where(int(sizes.argmin()))}."
            )

        def described(y: np.ndarray, period: float) -> dict[str, float]:
            result = library.catch22_all(y.tolist(), catch24=self.catch24)
            return dict(zip(result["names"], result["values"], strict=True))

        return features_of(panel.y, panel.offsets, 1, [by_row(described)])
