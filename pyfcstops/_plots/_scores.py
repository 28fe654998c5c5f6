"""The plot that compares learners."""

from __future__ import annotations

import textwrap
from typing import Any

from pyfcstops._plots._canvas import DATA, FORECAST, panels, text
from pyfcstops.errors import InputError
from pyfcstops.evaluation import BenchmarkResult, ResampleResult
from pyfcstops.evaluation._measure import as_measures


def scores(result: BenchmarkResult | ResampleResult, measure: Any = None) -> Any:
    """One panel a task, one row a learner, one dot a split."""
    if len(measures := as_measures(measure)) != 1:
        raise InputError("The plot shows one `measure`.")
    table = (result if isinstance(result, BenchmarkResult) else BenchmarkResult([result])).score(measures)
    tasks = table.groupby("task_id", sort=False)
    figure, axes = panels(tasks.ngroups, columns=1, height=0.8 + 0.45 * tasks["nr"].nunique().max())
    for (task_id, rows), each in zip(tasks, axes, strict=True):
        labels = []
        for place, (nr, splits) in enumerate(rows.groupby("nr")):
            values = splits[measures[0].id]
            each.plot(values, [place] * len(values), "o", color=FORECAST, alpha=0.5, label="split")
            each.plot(values.mean(), place, "|", color=DATA, markersize=18, markeredgewidth=2, label="mean")
            labels.append(text(textwrap.fill(f"{nr}. {splits['learner_id'].iloc[0]}", 48)))
        each.set(yticks=range(len(labels)), yticklabels=labels, ylim=(len(labels) - 0.5, -0.5))
        each.set(title=text(task_id), xlabel=text(measures[0].id))
    figure.legend(axes[0].lines[:2], ["split", "mean"], loc="outside lower center", ncols=2, frameon=False)
    return figure
