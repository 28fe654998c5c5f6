"""What each command does. Each takes the parsed arguments and returns the exit status."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import pyfcstops as pf
from pyfcstops.cli._expression import parse
from pyfcstops.data._files import atomic_path, read_newdata, write_table
from pyfcstops.errors import InputError, _unknown
from pyfcstops.evaluation._measure import as_measures
from pyfcstops.learners._one_series import LearnerFcst
from pyfcstops.stats._checks import as_count, as_number

FILE_OPTIONS = ("dayfirst", "date_format", "encoding", "sep", "decimal", "sheet", "skip", "na_values")
REGISTRIES: dict[str, Any] = {
    "tasks": pf.mlr_tasks,
    "operators": pf.mlr_pipeops,
    "pipelines": pf.mlr_graphs,
    "learners": pf.mlr_learners,
    "measures": pf.mlr_measures,
    "resamplings": pf.mlr_resamplings,
    "tuners": pf.mlr_tuners,
    "terminators": pf.mlr_terminators,
}


def _given(args: Namespace, names: tuple[str, ...]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def load_task(args: Namespace) -> pf.TaskFcst:
    options = _given(args, ("target", "order", "key", "freq", *FILE_OPTIONS))
    if args.source in pf.mlr_tasks and not Path(args.source).is_file():
        if options:
            raise InputError(f"--{next(iter(options))} is for a file, but {args.source!r} is a bundled task.")
        task = pf.tsk(args.source)
    elif not Path(args.source).exists() and args.source.isidentifier():
        raise _unknown("task or file", args.source, pf.mlr_tasks)
    else:
        task = pf.read_task(args.source, **options)
    if args.fill_gaps:
        task.fill_gaps()
    return task.set_col_roles(args.as_feature or [], add_to="feature")


def _show(frame: pd.DataFrame, args: Namespace) -> None:
    """To the file; else as a table on a terminal, and as CSV in a pipe."""
    if args.head is not None:
        frame = frame.head(as_count(args.head, "--head"))
    if args.output:
        write_table(frame, args.output)
    elif sys.stdout.isatty():
        print(frame.to_string(index=False, max_rows=None if args.head else 40, min_rows=20))
        if args.head is None and len(frame) > 40:
            print(f"{len(frame)} rows. Write them all with -o FILE.")
    else:
        write_table(frame, sys.stdout)


def _plot(path: str, obj: Any, **options: Any) -> None:
    figure = pf.autoplot(obj, **options)
    if (suffix := Path(path).suffix[1:].lower()) not in figure.canvas.get_supported_filetypes():
        raise InputError(f"Cannot draw {path!r}. End its name in .png, .svg or .pdf.")
    with atomic_path(path) as draft:
        figure.savefig(draft, format=suffix, dpi=130)


def parse_learner(text: str) -> Any:
    """A learner's key, or an expression."""
    return pf.lrn(text) if text.replace(".", "_").isidentifier() else parse(text)


def _learner(text: str, task: pf.TaskFcst, args: Namespace) -> pf.Learner:
    """A key or an expression, as a learner that can forecast the task."""
    found = parse_learner(text)
    if isinstance(found, pf.Graph) and found.traits.reads_past:
        learner: pf.Learner = pf.recursive_forecaster(found)
    else:
        learner = pf.as_learner(found)
    graph = getattr(learner, "graph", None)
    inner = [learner] if graph is None else [getattr(op, "learner", op) for op in graph.pipeops.values()]
    one_series = any(isinstance(x, LearnerFcst) and x.key != "fcst.structural" for x in inner)
    if task.n_series > 1 and one_series and not any(x.key == "fcst.splitkey" for x in inner):
        learner = pf.as_learner(pf.ppl("fcst.local", learner), id=learner.id)
    return _with_levels(learner, args)


def _with_levels(learner: pf.Learner, args: Namespace) -> pf.Learner:
    if args.level:
        halves = [as_number(level, "--level", 1, 99.99) / 200 for level in args.level]
        quantiles = {round(0.5 + side * half, 10) for half in halves for side in (-1, 1)}
        learner.param_set.set_values(predict_type="quantiles", quantiles=sorted(quantiles))
    return learner


def features(args: Namespace) -> int:
    result = pf.as_graph(parse(args.graph)).train(load_task(args))
    if not isinstance(result, pf.TaskFcst):
        raise InputError(
            'The graph must end in one task. Join branches with po("featureunion"); for a learner, use '
            "`pyfcstops forecast`."
        )
    _show(result.view(), args)
    return 0


def forecast(args: Namespace) -> int:
    from joblib import parallel_config

    task, newdata = load_task(args), None
    if args.newdata:
        roles, like = task.col_roles, task.view()
        options = {
            name: value for name, value in _given(args, FILE_OPTIONS).items() if name not in ("sheet", "skip")
        }
        newdata = read_newdata(args.newdata, order=roles["order"][0], key=roles["key"], like=like, **options)
    if args.load:
        learner = pf.load(args.load, trusted=args.trusted)
        if not isinstance(learner, pf.Learner):
            raise InputError(f"{args.load!r} holds a {type(learner).__name__}, not a trained learner.")
        learner = _with_levels(learner, args)
    else:
        with parallel_config(n_jobs=args.n_jobs):
            learner = _learner(args.learner, task, args).train(task)
    prediction = pf.forecast(learner, task, args.horizon, newdata)
    if args.plot:
        _plot(args.plot, prediction, task=task)
    if args.save:
        pf.save(learner, args.save)
    _show(prediction.to_frame().drop(columns=["row_ids", "truth"]), args)
    return 0


def evaluate(args: Namespace) -> int:
    task = load_task(args)
    if args.resampling and (args.folds or args.horizon):
        raise InputError("Give either --resampling, or --folds and --horizon.")
    horizon, folds = (usual if x is None else x for x, usual in ((args.horizon, 12), (args.folds, 3)))
    resampling = (
        parse(args.resampling)
        if args.resampling
        else pf.rsmp("fcst.cv", folds=folds, horizon=horizon, step_size=horizon)
    )
    measures = as_measures(
        [
            parse(text) if "(" in text else key
            for text in args.measure
            for key in (text.split(",") if "(" not in text else [text])
        ]
        if args.measure
        else ["regr.rmse", "regr.mae", "fcst.mase"]
    )
    grid = pf.benchmark_grid(task, [_learner(text, task, args) for text in args.learner], resampling)
    result = pf.benchmark(grid, n_jobs=args.n_jobs)
    if args.plot:
        _plot(args.plot, result, measure=measures[0])
    table = result.aggregate(measures) if args.by is None else result.score(measures, args.by)
    _show(table.drop(columns=["task_id", "resampling_id"]), args)
    return 0


def list_(args: Namespace) -> int:
    if args.what is None or args.what in REGISTRIES:
        for name in [args.what] if args.what else REGISTRIES:
            print(
                f"{name.capitalize()}\n"
                + "".join(f"  {line}\n" for line in repr(REGISTRIES[name]).splitlines())
            )
        return 0
    registry = next((registry for registry in REGISTRIES.values() if args.what in registry), None)
    if registry is None:
        raise _unknown(
            "name", args.what, [*REGISTRIES, *(key for each in REGISTRIES.values() for key in each)]
        )
    print(f"{args.what}: {registry.to_frame().set_index('key').loc[args.what, 'label']}")
    for name, declared in getattr(registry.factory(args.what), "_params", {}).items():
        print(f"  {name}{declared.shown_default}\n      {declared.doc} Takes {declared.domain}.")
    return 0
