"""``select``"""

from __future__ import annotations

from typing import Any, ClassVar

from pyfcstops.data._features import require_columns
from pyfcstops.data._task import TaskFcst
from pyfcstops.graph._params import param
from pyfcstops.graph._selectors import SELECTION, selected
from pyfcstops.ops._preproc import PipeOpTaskPreproc


class PipeOpSelect(PipeOpTaskPreproc):
    """Keep the features that a selector picks in training.

    Examples
    --------
    >>> from pyfcstops import po, selector_type, tsk
    >>> po("select", selector=selector_type("integer")).train(tsk("seatbelts")).feature_names
    ['kms', 'law']
    """

    key: ClassVar[str] = "select"
    pools_series: ClassVar[bool] = False

    selector: Any = param(SELECTION, default=None, doc="The features to keep; all by default.")

    def _learn(self, task: TaskFcst) -> dict[str, Any]:
        return {"selection": selected(self.selector, task)}

    def _transform(self, task: TaskFcst) -> TaskFcst:
        require_columns(task, self.state["selection"])
        return task.select(self.state["selection"])
