"""Learners for the benchmark models and for regression on trend and season."""

from __future__ import annotations

import copy
from typing import Any, ClassVar

from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError
from pyfcstops.graph._domains import Flag, Int, Text
from pyfcstops.graph._params import param
from pyfcstops.learners._design import Design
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


class FormulaText(Text):
    """A model formula that can be parsed."""

    def check(self, value: Any) -> str:
        from pyfcstops.models._formula import parse

        text = super().check(value)
        try:
            parse(text)
        except InputError as error:
            raise InputError(f"cannot be used. {error}") from None
        return text

    def __str__(self) -> str:
        return "a formula in R's notation, as a text"


FORMULA = FormulaText()


class LearnerFcstTslm(Transforming, WithRegressors):
    """Regression on a trend, the season and the features, as ``forecast::tslm``. Incomplete rows are left out.

    A `formula` has the target on the left, and `trend`, `season`, features or ``.`` for all of them on the right.
    They are joined by ``+ - : * / ^``, and ``0`` or ``- 1`` drops the intercept. A term can be ``I()`` of
    arithmetic, comparisons and logic, a function of numbers that ``mutate`` offers, ``factor``,
    ``poly(x, degree)`` or ``fourier(target, K)``.

    Examples
    --------
    >>> from pyfcstops import lrn, tsk
    >>> learner = lrn("fcst.tslm", formula="drivers ~ trend * law + log(kms)").train(tsk("seatbelts"))
    >>> learner.native_model.coef.index.tolist()
    ['(Intercept)', 'trend', 'law', 'log(kms)', 'trend:law']
    """

    key: ClassVar[str] = "fcst.tslm"
    _function: ClassVar[str] = "tslm"

    formula: str | None = param(
        FORMULA,
        default=None,
        doc='The terms, as in `"y ~ trend + log(x)"`, in place of `trend`, `season` and all features.',
    )
    trend: bool = param(Flag(), default=True, doc="Include a linear trend.", r_name=None)
    season: bool | None = param(
        Flag(), default=None, doc="Include the season as a factor; by default if there is one.", r_name=None
    )

    def _train(self, task: TaskFcst) -> dict[str, Any]:
        if self.formula is None:
            return super()._train(task)
        from pyfcstops.models._formula import parse
        from pyfcstops.models._formula_terms import FormulaTerms

        if (response := parse(self.formula).response) != task.target_names[0]:
            raise InputError(
                f"The left side of the formula must be the target {task.target_names[0]!r}, not {response!r}."
            )
        used = FormulaTerms.of(self.formula, dict.fromkeys(task.feature_names)).columns
        task = task.clone().select(list(used))
        # The regressors reach the model as numbers, so the formula must bring the levels of the factors along.
        fitter = copy.copy(self)
        levels = Design.of(task, skip=1, as_in_r=True).levels
        fitter._values = self._values | {"formula": FormulaTerms.of(self.formula, levels)}
        return super(LearnerFcstTslm, fitter)._train(task)
