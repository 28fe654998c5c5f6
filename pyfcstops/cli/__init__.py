"""The command line."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from pyfcstops import __version__
from pyfcstops.cli import _commands, _r_commands
from pyfcstops.errors import PyfcstopsError

__all__ = ["main"]

_EXPRESSION = "in the Python or the R spelling; it is parsed, and never run as code"


def _number_or_text(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def _source_options() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(add_help=False)
    parser.add_argument(
        "source", help="a bundled task, or a CSV, TSV, Excel, Parquet, .tsf, .rds or .RData file"
    )
    data = parser.add_argument_group("the data")
    data.add_argument("--target", help="the column to forecast")
    data.add_argument("--order", help="the column with the time")
    data.add_argument("--key", action="extend", nargs="+", help="the columns that tell the series apart")
    data.add_argument(
        "--freq", type=_number_or_text, help='such as month, "30 mins" or B, or the season as a number'
    )
    data.add_argument(
        "--as-feature", action="append", metavar="COLUMN", help="make a key or the time a feature too"
    )
    data.add_argument("--fill-gaps", action="store_true", help="add rows for the missing times")
    file = parser.add_argument_group("the file, where it cannot be told")
    file.add_argument(
        "--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02/2024 is in February"
    )
    file.add_argument("--date-format", help="as for strptime")
    file.add_argument("--encoding")
    file.add_argument("--sep", help="the character between columns")
    file.add_argument("--decimal", help="the decimal mark")
    file.add_argument("--sheet", help="the sheet of a workbook, or the object in an .RData file")
    file.add_argument("--skip", type=int, help="lines above the header")
    file.add_argument(
        "--na-values", action="append", metavar="TEXT", help="another spelling of a missing value"
    )
    return parser


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyfcstops", description="Forecasting pipelines that give R's numbers."
    )
    parser.add_argument("--version", action="version", version=f"pyfcstops {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    source, table, fitting = (
        _source_options(),
        argparse.ArgumentParser(add_help=False),
        argparse.ArgumentParser(add_help=False),
    )
    table.add_argument("-o", "--output", metavar="FILE", help="write a .csv, .tsv, .parquet or .xlsx file")
    table.add_argument("--head", type=int, metavar="N", help="only the first N rows")
    fitting.add_argument(
        "--level", type=float, nargs="+", metavar="PERCENT", help="add intervals, as in --level 80 95"
    )
    fitting.add_argument("--plot", metavar="FILE", help="draw the result in a .png, .svg or .pdf file")
    fitting.add_argument("--n-jobs", type=int, metavar="N", help="worker processes; -1 for one per core")

    def command(
        name: str, run: Any, summary: str, *parents: argparse.ArgumentParser
    ) -> argparse.ArgumentParser:
        made = commands.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.", parents=parents
        )
        made.set_defaults(run=run)
        return made

    features = command("features", _commands.features, "apply a graph of operators to a task", source, table)
    features.add_argument("--graph", required=True, help=f"the operators, {_EXPRESSION}")

    learner = f"a learner's key, or a learner or graph {_EXPRESSION}"
    forecast = command("forecast", _commands.forecast, "train a learner and forecast", source, table, fitting)
    either = forecast.add_mutually_exclusive_group()
    either.add_argument(
        "--learner", "--graph", default="fcst.auto_arima", help=f"{learner} (default: fcst.auto_arima)"
    )
    either.add_argument("--load", metavar="FILE", help="use a saved learner, updated with the newer rows")
    forecast.add_argument("--horizon", "--h", type=int, default=12, help="steps ahead (default: 12)")
    forecast.add_argument("--newdata", metavar="FILE", help="future regressors, with their keys and times")
    forecast.add_argument("--save", metavar="FILE", help="save the trained learner")
    forecast.add_argument(
        "--trusted", action="store_true", help="let --load run estimators and functions in the file"
    )

    evaluate = command(
        "evaluate", _commands.evaluate, "backtest and compare learners", source, table, fitting
    )
    evaluate.add_argument(
        "--learner", "--graph", action="append", required=True, help=f"{learner}; may be repeated"
    )
    evaluate.add_argument("--horizon", "--h", type=int, help="rows that each fold tests (default: 12)")
    evaluate.add_argument("--folds", type=int, help="origins, one horizon apart (default: 3)")
    evaluate.add_argument("--resampling", help='instead of those two, as in rsmp("fcst.holdout", n=-12)')
    evaluate.add_argument(
        "--measure", "--measures", action="extend", nargs="+", help="keys or msr(...) calls"
    )
    evaluate.add_argument(
        "--by", choices=("fold", "series"), help="scores by fold or by series, not their mean"
    )

    listing = command("list", _commands.list_, "list the tasks, operators, learners and measures")
    listing.add_argument(
        "what", nargs="?", help=f"one of {', '.join(_commands.REGISTRIES)}; or a key, for its parameters"
    )

    port = command("port", _r_commands.port, "translate an R script to Python")
    port.add_argument("script", help="the .R, .Rmd or .qmd file, or - for standard input")
    port.add_argument("-o", "--output", metavar="FILE", help="write the Python to this file")
    port.add_argument("--encoding", help="of the script, where it cannot be told")
    port.add_argument("--verify", action="store_true", help="run the script in R and in Python, and compare")
    port.add_argument(
        "--tolerance", type=float, help="with --verify, the relative difference to allow (0.001)"
    )

    compare = command("compare", _r_commands.compare, "run a graph or learner in R too, and compare", source)
    compare.add_argument("--graph", "--learner", required=True, help=f"what to compare, {_EXPRESSION}")
    compare.add_argument("--horizon", "--h", type=int, help="rows of each series to hold out for prediction")
    compare.add_argument(
        "--allow-unchecked", action="store_true", help="succeed although a step has no reference"
    )
    compare.add_argument(
        "--allow-differences", action="store_true", help="succeed although a known difference from R applies"
    )
    compare.add_argument(
        "--engine", choices=("auto", "mlr3forecast", "forecast"), default="auto", help="the R side"
    )
    compare.add_argument("--tolerance", type=float, help="one relative tolerance for all steps")
    compare.add_argument("-o", "--output", metavar="FILE", help="write the report as a table")

    command("doctor", _r_commands.doctor, "report on R, rpy2 and the R packages")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 on success, 1 where a check finds a problem, and 2 for bad input."""
    args = _parser().parse_args(argv)
    os.environ.setdefault("MPLBACKEND", "Agg")
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            status: int = args.run(args)
            sys.stdout.flush()
        except PyfcstopsError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
        except BrokenPipeError:  # the reader, such as head, has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
    return status
