"""What it takes to write an operator, a learner, a measure or a resampling of your own.

Subclass a base, declare parameters with `param`, implement the hooks that its docstring names, and run the
check. The hooks start with an underscore, since only the engine calls them, but they are as stable as the
names here.
"""

from pyfcstops._checks import check_learner, check_measure, check_pipeop
from pyfcstops.data._panel import Panel
from pyfcstops.data._prediction import PredictionFcst
from pyfcstops.data._task import TaskFcst
from pyfcstops.evaluation._measure import Groups, Measure, mlr_measures
from pyfcstops.evaluation._resampling import Resampling, mlr_resamplings
from pyfcstops.graph._domains import Choice, Either, Flag, Int, Real, Several, Such, Text
from pyfcstops.graph._params import param
from pyfcstops.graph._pipeop import mlr_pipeops
from pyfcstops.graph._traits import Traits
from pyfcstops.learners._learner import Learner, mlr_learners
from pyfcstops.learners._one_series import Forecast, LearnerFcst
from pyfcstops.learners._regression import LearnerRegr
from pyfcstops.ops._past import Past, PipeOpPast
from pyfcstops.ops._preproc import PipeOpColumnwise, PipeOpTaskPreproc
from pyfcstops.ops._target import PipeOpTargetTrafo

__all__ = [
    "Choice",
    "Either",
    "Flag",
    "Forecast",
    "Groups",
    "Int",
    "Learner",
    "LearnerFcst",
    "LearnerRegr",
    "Measure",
    "Panel",
    "Past",
    "PipeOpColumnwise",
    "PipeOpPast",
    "PipeOpTargetTrafo",
    "PipeOpTaskPreproc",
    "PredictionFcst",
    "Real",
    "Resampling",
    "Several",
    "Such",
    "TaskFcst",
    "Text",
    "Traits",
    "check_learner",
    "check_measure",
    "check_pipeop",
    "mlr_learners",
    "mlr_measures",
    "mlr_pipeops",
    "mlr_resamplings",
    "param",
]
