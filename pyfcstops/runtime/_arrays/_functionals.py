"""Functions that call, combine or make functions."""

from __future__ import annotations

import itertools
import math
from collections import deque
from typing import Any

import numpy as np

from pyfcstops.runtime._arrays._apply import (
    arguments_of,
    as_parts,
    called,
    elements,
    lapply,
    mapply,
    simplified,
    with_arguments,
)
from pyfcstops.runtime._errors import Unsupported
from pyfcstops.runtime._functions import (
    Dots,
    Function,
    Named,
    as_function,
    builtin,
    call,
    evaluated,
    matched,
)
from pyfcstops.runtime._indexing import taken
from pyfcstops.runtime._values import (
    NULL,
    NUMBERS,
    Vector,
    checked_length,
    coerced,
    is_null,
    r_list,
)
from pyfcstops.runtime._vectors._common import joined, whole


@builtin("do.call")
def do_call(what: Any, args: Vector) -> Any:
    function = as_function(what)
    if function.masked and any(isinstance(value, Function) for value in args.data):
        raise Unsupported(f"do.call() cannot pass a function to {function.name}(). Call it directly.")
    return called(function, arguments_of(args))


@builtin("replicate", masked=("expr",))
def replicate(n: Vector, expr: Any, simplify: Any = "array") -> Vector:
    return simplified([evaluated(expr, {}) for _ in range(checked_length(float(n)))], None, simplify)


@builtin("Reduce")
def reduce(f: Any, x: Vector, init: Any = None, right: Any = False, accumulate: Any = False) -> Any:
    step = -1 if right else 1
    function = with_arguments(f, [], *("init", "x[[i]]")[::step])
    items = ([] if init is None else [init]) + elements(call("as_list", x))[::step]
    totals = itertools.accumulate(items, lambda total, item: function(*(total, item)[::step]))
    if not accumulate or not items:
        return deque(totals, 1).pop() if items else NULL
    results = list(totals)[::step]
    return simplified(results, None, all(isinstance(each, Vector) and len(each) == 1 for each in results))


@builtin("Negate")
def negate(f: Any) -> Function:
    return Function(lambda dots: ~called(as_function(f), dots))


@builtin("Vectorize")
def vectorize(FUN: Any) -> Function:
    if (function := as_function(FUN)).name or "dots" in function.formals:
        raise Unsupported("Vectorize() takes a function of the script that has no `...`.")

    def apply(dots: Dots) -> Vector:
        given, rest = matched(formals := list(function.formals), dots)
        return mapply(
            function,
            [*(Named(name, given[name]) for name in formals if name in given), *map(Named._make, rest)],
            NULL,
        )

    return Function(apply)


@builtin("combn", "utils", keeps_names=True)
def combn(x: Vector, m: Vector, FUN: Any = NULL, simplify: Any = True, dots: Dots | None = None) -> Vector:
    if "class" in whole(x).attrs:
        raise Unsupported("combn() takes only a plain vector or list.")
    if len(x) == 1 and x.kind in NUMBERS[1:] and float(x) > 0 and float(x).is_integer():
        x = Vector("integer", np.arange(checked_length(float(x))) + 1)
    if not 0 < int(m) <= len(x):
        raise Unsupported("combn() takes an `m` from 1 to the number of elements.")
    checked_length(math.comb(len(x), int(m)) * int(m))
    parts = [taken(x, np.array(places)) for places in itertools.combinations(range(len(x)), int(m))]
    results = parts if is_null(FUN) else list(map(with_arguments(FUN, dots or []), parts))
    if not simplify:
        return r_list(results)
    if any("class" in whole(each).attrs or each.dim or len(each) != len(results[0]) for each in results):
        raise Unsupported("combn() can simplify only plain vectors of one length. Use simplify = FALSE.")
    size = len(results[0])
    return joined(results).with_attrs(
        dim=(len(results),) if size == 1 and not is_null(FUN) else (size, len(results))
    )


@builtin("Filter")
def filter_by(f: Any, x: Vector) -> Any:
    flags = coerced(joined(as_parts(list(lapply(x, f, []).data))), "logical")
    return x[Vector("integer", np.flatnonzero(flags.data == 1) + 1)]
