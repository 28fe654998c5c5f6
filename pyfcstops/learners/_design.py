"""Features as the numeric matrix that a model takes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._features import features_in_r_order, require_columns, shared_values
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import InputError, InputTypeError, _listing
from pyfcstops.ops._encode import level_codes


@dataclass(frozen=True)
class Design:
    """The features that training saw. A factor gets a column per level in use, but for the first `skip`."""

    levels: dict[str, list[Any] | None]
    skip: int

    @classmethod
    def of(cls, task: TaskFcst, skip: int, as_in_r: bool = False) -> Design:
        levels: dict[str, list[Any] | None] = {}
        types = task.feature_types
        for name in features_in_r_order(task) if as_in_r else types:
            type_ = types[name]
            if type_ == "POSIXct":
                raise InputTypeError(
                    f'Feature {name!r} holds dates. Turn it into numbers with po("datefeatures").'
                )
            is_factor = type_ in ("factor", "ordered")
            levels[name] = (
                shared_values(task, name).remove_unused_categories().categories.tolist()
                if is_factor
                else None
            )
        return cls(levels, skip)

    @property
    def names(self) -> list[str]:
        return [
            f"{name}{level}"
            for name, levels in self.levels.items()
            for level in ([""] if levels is None else levels[self.skip :])
        ]

    @property
    def sources(self) -> list[str]:
        """The feature behind each column."""
        return [
            name
            for name, levels in self.levels.items()
            for _ in ([0] if levels is None else levels[self.skip :])
        ]

    def matrix(self, task: TaskFcst, intercept: bool = False) -> np.ndarray:
        require_columns(task, self.levels)
        out = np.empty((task.nrow, intercept + len(self.names)), order="F")
        out[:, :intercept] = 1
        at = int(intercept)
        for name, levels in self.levels.items():
            values = shared_values(task, name)
            if levels is None and not isinstance(values, np.ndarray):
                raise InputTypeError(f"Feature {name!r} was numeric in training, but is not now.")
            if levels is None:
                out[:, at] = values
                at += 1
                continue
            factor = pd.Categorical(values)
            codes = level_codes(factor, levels)
            if (unseen := (codes < 0) & (factor.codes >= 0)).any():
                new = _listing(factor[unseen].unique().tolist())
                raise InputError(f"Feature {name!r} has the level(s) {new}, which training did not.")
            block = out[:, at : at + len(levels[self.skip :])]
            block[:] = codes[:, None] == np.arange(self.skip, len(levels))
            block[codes < 0] = np.nan
            at += block.shape[1]
        return out
