"""Between R and Python: translate code and objects, check that the numbers agree, and run steps in R."""

from pyfcstops.r._compare import Comparison, compare_with_r
from pyfcstops.r._doctor import doctor
from pyfcstops.r._from_r import from_r, task_to_r
from pyfcstops.r._port import port
from pyfcstops.r._steps import r_lrn, r_model, r_po
from pyfcstops.r._to_r import to_r

__all__ = [
    "Comparison",
    "compare_with_r",
    "doctor",
    "from_r",
    "port",
    "r_lrn",
    "r_model",
    "r_po",
    "task_to_r",
    "to_r",
]
