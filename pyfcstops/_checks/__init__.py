"""The contracts of operators, learners and measures, as checks that anyone can run."""

from pyfcstops._checks._learner import check_learner
from pyfcstops._checks._measure import check_measure
from pyfcstops._checks._pipeop import check_pipeop

__all__ = ["check_learner", "check_measure", "check_pipeop"]
