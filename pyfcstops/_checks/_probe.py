"""What the checks share: made-up data, ways to change it, and the run through a list of promises."""

from __future__ import annotations

import math
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from pyfcstops.data._features import with_features, with_target
from pyfcstops.data._subsets import all_rows, by_rank, common_rows, series_sizes
from pyfcstops.data._task import TaskFcst
from pyfcstops.errors import CheckError, PyfcstopsWarning

HELD_OUT = 6
Promise = tuple[str, Callable[[], bool], str]  #: its text, its test, and what usually breaks it


def example(lookback: float = 0) -> TaskFcst:
    """Three monthly series of ``y`` by ``series`` and ``month``, with the features ``x``, ``count`` and ``kind``."""
    generator, frames = np.random.default_rng(0), []
    for name, extra in (("a", 12), ("b", 0), ("c", 5)):
        n = 48 + extra + (0 if math.isinf(lookback) else int(lookback))
        t = np.arange(n)
        columns = {
            "series": name,
            "month": (np.datetime64("2000-01") + t + extra).astype("M8[s]"),
            "y": (50 + t) * np.exp(0.2 * np.sin(t * np.pi / 6) + generator.normal(0, 0.05, n)),
            "x": generator.uniform(1, 9, n),
            "count": generator.integers(1, 9, n),
            "kind": generator.choice(["u", "v", "w"], n),
        }
        frames.append(pd.DataFrame(columns))
    return TaskFcst(pd.concat(frames), "y", "month", "series")


def cut(task: TaskFcst, last: int = HELD_OUT) -> tuple[TaskFcst, TaskFcst]:
    """The task without the `last` rows of each series, and at those rows."""
    sizes = series_sizes(task)
    return by_rank(task, 0, sizes - last), by_rank(task, sizes - last, sizes)


def with_targets_at(task: TaskFcst, part: TaskFcst, values: np.ndarray) -> TaskFcst:
    """The task with these targets in the rows of `part`."""
    whole = all_rows(task)
    y, target = np.array(whole.panel.y), whole.panel.target
    y[np.isin(whole.row_ids, part.row_ids)] = values
    return common_rows(with_target(whole, target, y, replacing=target), task)


def altered(task: TaskFcst, targets: TaskFcst, features: TaskFcst | None = None) -> TaskFcst:
    """The task with other targets in the rows of `targets`, and other numeric features in those of `features`."""
    whole, roles = all_rows(task), task.col_roles
    columns = {}
    for name, kind in task.feature_types.items():
        if features and kind in ("integer", "numeric") and name not in (*roles["key"], *roles["order"]):
            columns[name] = values = np.array(whole.panel.column(name))
            at = np.isin(whole.row_ids, features.row_ids)
            values[at] = values[at] * (2 + features.row_ids % 3) + 1
    task = common_rows(with_features(whole, columns, replacing=columns), task)
    return with_targets_at(task, targets, targets.panel.y * (2 + targets.row_ids % 3) + 1)


def close(these: Any, those: Any, rtol: float = 1e-9) -> bool:
    return np.shape(these) == np.shape(those) and np.allclose(these, those, rtol, atol=0, equal_nan=True)


def sent_to_worker(obj: Any) -> Any:
    """A copy made as joblib makes one, which allows lambdas; None if that fails."""
    import cloudpickle

    try:
        return pickle.loads(cloudpickle.dumps(obj))
    except Exception:
        return None


@contextmanager
def quietly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyfcstopsWarning)
        yield


class MismatchError(Exception):
    """Says where two results differ that should not."""


def kept(id: str, promises: Sequence[Promise]) -> list[str]:
    """The texts of the promises, if all hold."""
    for text, holds, hint in promises:
        try:
            if holds():
                continue
            where = ""
        except MismatchError as mismatch:
            where = f" {mismatch}"
        raise CheckError(f"{id} breaks the promise that {text}.{where} {hint}")
    return [text for text, _, _ in promises]
