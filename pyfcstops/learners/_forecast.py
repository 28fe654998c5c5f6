"""Forecasting past the end of the data."""

from __future__ import annotations

from typing import Any

from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputTypeError
from pyfcstops.learners._learner import Learner


def forecast(
    learner: Learner, task: TaskFcst | None = None, h: int = 12, newdata: Any = None
) -> PredictionFcst:
    """Forecast the `h` steps after the data.

    Parameters
    ----------
    learner : Learner
        A trained learner. It is not changed.
    task : TaskFcst, optional
        Its series are forecast; by default, all that the learner knows. Rows of it that are newer than
        the training data are taken in as by `Learner.update`.
    h : int
    newdata : DataFrame, optional
        Future regressors with their keys and times, in any order; see `generate_newdata`.

    Examples
    --------
    >>> from pyfcstops import lrn, tsk
    >>> task = tsk("airpassengers")
    >>> forecast(lrn("fcst.snaive").train(task), task, h=2).to_frame()
           month  row_ids  truth  response
    0 1961-01-01        1    NaN     417.0
    1 1961-02-01        2    NaN     391.0
    """
    if not isinstance(learner, Learner):
        raise InputTypeError(
            f"forecast needs a trained learner, not {type(learner).__name__}. Wrap a graph in "
            "recursive_forecaster or as_learner; a fitted model has its own forecast method."
        )
    return learner._forecast_after(task, h, newdata)
