"""Running R code through `port` and in live R, and holding the two to the same value."""

import contextlib
import io
import warnings

import numpy as np

from pyfcstops.r import port
from pyfcstops.runtime import as_r

#: Every leaf of a value as text, with the attributes that give it its meaning. R leaves stray names on a short series.
DESCRIBE = r"""
describe = function(x, path = "x") {
  line = function(key, values) if (length(values)) paste0(path, " ", key, "\t", paste(values, collapse = "\x1f"))
  shape = c(line("kind", if (is.integer(unclass(x))) "double" else typeof(x)), line("length", length(x)),
    line("names", if (!is.ts(x)) names(x)), line("dim", attr(x, "dim")), line("levels", levels(x)),
    line("rows", if (is.matrix(x)) rownames(x)), line("columns", if (is.matrix(x)) colnames(x)),
    line("tsp numbers", sprintf("%.17g", attr(x, "tsp"))),
    line("class", intersect(c("data.frame", "factor", "Date", "POSIXct", "ts"), oldClass(x))))
  if (is.list(x)) return(c(shape, unlist(lapply(seq_along(x), function(i) describe(x[[i]], paste0(path, "/", i))))))
  c(shape, if (is.character(x)) line("texts", c(x)) else line("numbers", sprintf("%.17g", as.double(unclass(x)))))
}
"""


def _describe(x, path="x"):
    labels = x.attrs.get("dimnames", (None, None)) if len(x.dim or ()) == 2 else (None, None)
    parts = {
        "kind": ["double" if x.kind == "integer" else x.kind],
        "length": [len(x)],
        "names": None if x.inherits("ts") else x.names,
        "dim": x.dim,
        "levels": x.attrs.get("levels"),
        "rows": labels[0],
        "columns": labels[1],
        "tsp numbers": x.attrs.get("tsp"),
        "class": [name for name in ("data.frame", "factor", "Date", "POSIXct", "ts") if x.inherits(name)],
        "texts" if x.kind == "character" else "numbers": None if x.kind == "list" else x.data.tolist(),
    }
    found = {
        f"{path} {key}": ["NA" if v is None else str(v) for v in values]
        for key, values in parts.items()
        if values
    }
    for i, item in enumerate(x.data if x.kind == "list" else (), 1):
        found |= _describe(item, f"{path}/{i}")
    return found


def ported(source, **free):
    """The variables that the ported script leaves, and under "printed" its output."""
    code = port(source)
    with contextlib.redirect_stdout(io.StringIO()) as output, warnings.catch_warnings(action="ignore"):
        exec(code, free)
    return free | {"printed": output.getvalue()}


def value_of(source, **free):
    """Ports a script and runs it, for the value of its last line."""
    *body, last = source.strip().split("\n")
    return ported("\n".join([*body, f"result <- {last}"]), **free)["result"]


def assert_as_in_r(r, source, tol=1e-9):
    """The last line has R's values, kind, names, dimensions, levels and times. Integers count as doubles."""
    lines = r(f"{DESCRIBE}\ndescribe(suppressMessages(suppressWarnings(local({{\n{source}\n}}))))")["value"]
    theirs = {key: values.split("\x1f") for key, _, values in (line.partition("\t") for line in lines)}
    ours = _describe(as_r(value_of(source)))
    assert {k: v for k, v in ours.items() if "numbers" not in k} == {
        k: v for k, v in theirs.items() if "numbers" not in k
    }
    assert ours.keys() == theirs.keys()
    for key in (key for key in theirs if "numbers" in key):
        got, want = (
            np.array([word.replace("NA", "nan") for word in side[key]], float) for side in (ours, theirs)
        )
        floor = 1e-13 * np.abs(want[np.isfinite(want)]).max(initial=1)
        np.testing.assert_allclose(got, want, rtol=1e-9 if "tsp" in key else tol, atol=floor, err_msg=key)
