"""Learners for BATS and TBATS."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from pyfcstops.graph._domains import CYCLE, Either, Flag, Int, Real, Several
from pyfcstops.graph._params import param
from pyfcstops.learners._native import LearnerFcstNative, WithPaths

_TRIED = "both ways are tried by default."


class _Bats(LearnerFcstNative):
    period: float | str | Sequence[float | str] | None = param(
        Several(Either(Real(1), CYCLE)),
        default=None,
        doc="The seasons; the task's by default, but 7 for daily data.",
        r_name=None,
    )
    use_box_cox: bool | None = param(Flag(), default=None, doc=f"Transform; {_TRIED}", r_name="use.box.cox")
    use_trend: bool | None = param(Flag(), default=None, doc=f"Have a trend; {_TRIED}", r_name="use.trend")
    use_damped_trend: bool | None = param(
        Flag(), default=None, doc=f"Damp it; {_TRIED}", r_name="use.damped.trend"
    )
    seasonal_periods: float | Sequence[float] | None = param(
        Several(Real(1)),
        default=None,
        doc="The seasons to model, if not `period`.",
        r_name="seasonal.periods",
    )
    use_arma_errors: bool = param(Flag(), default=True, doc="Try ARMA errors.", r_name="use.arma.errors")
    use_parallel: bool | None = param(
        Flag(),
        default=None,
        doc="Fit the candidates in threads; by default above 1,000 rows.",
        r_name="use.parallel",
    )
    num_cores: int = param(Int(1, 1024), default=2, doc="That many threads.", r_name="num.cores")
    bc_lower: float = param(Real(), default=0, doc="The least lambda.", r_name="bc.lower")
    bc_upper: float = param(Real(), default=1, doc="The greatest.", r_name="bc.upper")
    biasadj: bool = param(Flag(), default=False, doc="With a lambda, forecast the mean and not the median.")


class LearnerFcstTbats(WithPaths, _Bats):
    """Evolving seasons of any length, with Box-Cox, a trend and ARMA errors, as ``forecast::tbats``."""

    key: ClassVar[str] = "fcst.tbats"
    _function: ClassVar[str] = "tbats"


class LearnerFcstBats(_Bats):
    """The same as ``fcst.tbats`` with a state for each step of a season, as ``forecast::bats``."""

    key: ClassVar[str] = "fcst.bats"
    _function: ClassVar[str] = "bats"
