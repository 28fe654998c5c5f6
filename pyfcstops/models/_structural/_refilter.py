"""Running a joint model over other data."""

from __future__ import annotations

from dataclasses import replace

from pyfcstops.models._structural._joint import JointStructuralModel
from pyfcstops.stats._checks import Floats


def refiltered(
    model: JointStructuralModel, y: Floats, xreg: Floats
) -> tuple[JointStructuralModel, Floats, Floats]:
    """The model with these data in place of its own, and the mean and variance of each one-step forecast.

    The filter runs afresh, since a series may have new values at times that it has passed.
    """
    blank = replace(model._filter, steps=0, belief=None, log_variances=0.0, observed=0)
    filter_, means, variances = blank.extended(y, xreg)
    return replace(model, _y=y, xreg=xreg, _fitted=means, _filter=filter_), means, variances
