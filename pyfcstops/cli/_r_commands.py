"""The commands that involve R."""

from __future__ import annotations

import sys
from argparse import Namespace
from pathlib import Path

from pyfcstops.cli._commands import load_task, parse_learner
from pyfcstops.data._files import atomic_path, write_table
from pyfcstops.data._files._bytes import load, to_utf8
from pyfcstops.errors import InputError


def port(args: Namespace) -> int:
    from pyfcstops.r._port import translate

    name = "standard input" if args.script == "-" else repr(args.script)
    content = sys.stdin.buffer.read() if args.script == "-" else load(Path(args.script), name)
    if args.tolerance is not None and not args.verify:
        raise InputError("--tolerance is for --verify. Add that, or leave it out.")
    if args.output and args.script != "-" and Path(args.output).resolve() == Path(args.script).resolve():
        raise InputError(f"-o would replace the script {name}. Give another file.")
    code, problems, _ = translate(source := to_utf8(content, args.encoding, name).decode("utf-8-sig"))
    if args.output:
        with atomic_path(args.output) as draft:
            draft.write_text(code, encoding="utf-8")
    elif not args.verify:
        sys.stdout.buffer.write(code.encode())
    for problem in problems:
        print(f"not translated: {problem}", file=sys.stderr)
    if problems or not args.verify:
        if args.verify:
            print("Nothing was run: only a whole translation can be verified.", file=sys.stderr)
        return 1 if problems else 0
    from pyfcstops.r._verify import verify

    is_document = Path(args.script).suffix.lower() in (".rmd", ".qmd")  # which runs in its own folder
    print(f"Running {name} in R, and its translation in Python.", flush=True)
    options = {} if args.tolerance is None else {"tolerance": args.tolerance}
    print(report := verify(source, Path(args.script).parent if is_document else Path(), **options))
    return 0 if report.ok else 1


def compare(args: Namespace) -> int:
    from pyfcstops.r import compare_with_r

    options = {"engine": args.engine, "tolerance": args.tolerance, "allow_unchecked": args.allow_unchecked}
    options["allow_differences"] = args.allow_differences
    report = compare_with_r(parse_learner(args.graph), load_task(args), args.horizon, **options)
    print(report)
    if args.output:
        write_table(report.to_frame(), args.output)
    return 0 if report.ok else 1


def doctor(args: Namespace) -> int:
    from pyfcstops.r import doctor

    print(report := doctor())
    return 0 if report.ok else 1
