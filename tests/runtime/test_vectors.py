"""The runtime's functions of vectors, against live R."""

import pytest

from pyfcstops import runtime
from pyfcstops.runtime import RError, Unsupported
from pyfcstops.runtime._values import record
from tests.runtime.support import assert_as_in_r, value_of

DATA = """
x <- c(a = 2.5, b = -1, c = NA, d = 2.5, e = 7)
y <- c(4, 1, 9, 16, 2, 2, 30)
m <- matrix(c(1, 5, 2, 7, 3, NA, 4, 9), 4, dimnames = list(NULL, c("p", "q")))
d <- data.frame(u = c(1, 4, 4, 2), v = c(2, 3, 3, 9))
f <- factor(c("u", "t", "u"))
days <- as.Date(c("2020-01-05", "2020-01-01", "2020-03-01"))
"""

#: One expression a line, or several between semicolons.
CASES = {
    "curves": """
        ecdf(x)(c(-2, 2.5, NA, 9)); optimize(function(a, k) sum((y - a)^k), c(0, 20), k = 4)$objective
    """,
    "combining": """
        c(); c(NULL, 1, TRUE); c(1, "a", NA); c(k = x, 1, z = 1:2); c(list(1), b = 2:3); c(f, factor("z")); c(f, 1)
        c(days, NA); c(days, "2021-01-01"); c(NULL, days); c(a = NULL); c(a = 1, use.names = FALSE)
        unlist(list(a = list(b = 1, 2), c = list(3, 4:5), 6)); unlist(d); unlist(list(f, f)); unlist(list())
        unlist(list(a = list(list(b = 1, 2), 3), e = list(list(1)))); unlist(list(1, list("a", TRUE)))
        unlist(list(a = list(1, 2), b = 3), recursive = FALSE); append(x, 0, 2); append(y, 1:2, after = 0)
        replace(y, 2:3, 0); vector("list", 2); character(2); numeric(0); ifelse(x > 0, "up", "down")
        ifelse(m > 2, m, 0); ifelse(c(TRUE, NA), 1, "a"); ifelse(ts(y) > 3, 1, 0); ifelse(TRUE, days, 0)
        modifyList(list(a = 1, b = list(c = 2)), list(a = NULL, b = list(e = 3), g = 4))
    """,
    "sequences": """
        seq(5); seq(2, 11, 3); seq(0, 1, 0.1); seq(10, 1); seq(1, 10, length.out = 4); seq(0); seq(y); seq(3, 3, 0)
        seq(to = 10, by = 2, length.out = 3); seq(2, by = 0.5, length = 3); seq(along.with = y); seq(1, 0, -0.25)
        seq(length.out = 2.5); seq(1, 5, length.out = 1); seq_len(0); seq_along(d); seq.int(2, 8, by = 2)
        rep(x, 2); rep(1:2, c(2, 3)); rep(1:2, each = 2, times = 2); rep(1:3, len = 7); rep(f, 2); rep(1, 2.9)
        rep(list(1), 2); rep(1:2, each = 2, length.out = 3); rep("a", 0); rep_len(days, 4); rep(NULL, 2)
        head(y, 2.5); tail(y, 2.5); head(y, -2.5); tail(y, -2.5); tail(x, 0); head(m, 1); tail(m, 2); tail(d, 1)
        tail(matrix(1:24, 12), 4); tail(matrix(1:24, 12), -11); diff(x); diff(y, 2, 2); diff(m); diff(y, 9)
        as.numeric(diff(days)); rev(x); rev(d); rev(days); is.unsorted(y); as.list(days)
    """,
    "ordering": """
        order(x); order(x, decreasing = TRUE); order(x, na.last = NA); order(x, na.last = FALSE); order(d$u, -d$v)
        order(c("b", "A", "a")); order(c("b", "A", "a"), method = "radix"); sort(x); sort(f); sort(days, TRUE)
        sort(x, na.last = TRUE); rank(x); rank(y, ties.method = "min"); rank(y, ties.method = "last")
        rank(x, "keep"); unique(x); unique(d); unique(c(NA, NaN, NA)); duplicated(y, fromLast = TRUE); duplicated(d)
        anyDuplicated(y); match(c("t", NA, "z"), f); c(1, NA) %in% c("1", NA); match(9, 1:2, nomatch = 0)
        union(y, 1:3); intersect(y, 1:3); setdiff(y, 1:3); setequal(1:2, 2:1); which(x > 0); which.min(x)
        which(m > 3, arr.ind = TRUE); which.max(NA); unclass(rle(c(1, 1, NA, NA, 2))); unclass(rle(x))
        findInterval(c(y, NA), c(2, 9, 16)); findInterval(y, c(2, 9, 16), TRUE); findInterval(y, 2:4, left.open = TRUE)
    """,
    "summaries": """
        sum(x); sum(x, 1, na.rm = TRUE); sum(d); sum(); sum(rep(0.1, 10)) == 1; prod(y); min(x); max(NULL)
        max("a", "B"); range(x, na.rm = TRUE); range(days); range(c(1, Inf), finite = TRUE); is.nan(max(NaN, NA))
        mean(y, trim = 0.2); mean(y, 0.5); mean(days); mean(d); is.nan(mean(numeric(0))); median(x, TRUE); median(y)
        var(y); var(m); var(m, na.rm = TRUE); var(1); sd(x, TRUE); cor(d); cor(m); cor(m, use = "pairwise")
        cor(d$u, d$v, method = "spearman"); cor(d, method = "kendall"); cov(d, m, use = "complete.obs"); cor(d$u, d)
        sapply(1:9, function(k) quantile(y, c(0, 0.025, 1 / 3, 0.5, 2 / 7, 1), type = k)); quantile(y, 0:100 / 100)
        quantile(y, 0:200 / 200); quantile(y, c(NA, 0.1)); quantile(numeric(0)); IQR(y); mad(y); fivenum(x)
        weighted.mean(x, 1:5, na.rm = TRUE); any(x > 9); any(x > 0); all(NULL); all(x > -2, na.rm = TRUE)
        approx(c(1, 3, 3, 6), c(2, 4, 8, 0), 0:7); approx(x, n = 4)
        approx(1:3, 4:6, c(0, 1.5, 3, 4), "constant", rule = 2)
    """,
    "mathematics": """
        round(c(0.15, 0.25, 0.35, 2.675, -1.005, 1e15 + 0.5, NA, Inf), rep(1:2, 4)); round(0:5 + 0.5); round(1250, -2)
        round(d / 3, 1); signif(c(123456, 0.00012345, 0, NA), 2); log(m); log(y, 2); log(ts(y), base = 3); sqrt(x)
        abs(x); ceiling(x); trunc(-x); gamma(c(0, 0.5, 5)); factorial(0:5); choose(c(5, -2, 0.5, 50, 2), 3)
        cumsum(x); cumsum(m); cumsum(d); cumprod(y); cummax(x); pmin(x, 2); pmax(0, x, na.rm = TRUE); pmax(ts(y), 3)
        xor(c(TRUE, NA, FALSE), TRUE); is.nan(log(c(-1, NA)))
    """,
    "attributes": """
        is.na(x); is.na(d); is.na(list(1, NA)); is.finite(x); is.numeric(days); is.vector(m); is.integer(f); lengths(d)
        as.numeric(f); as.numeric(c("1e3", "a")); as.integer(x); as.logical(c("T", "no")); as.character(c(1e5, 0.1))
        as.character(list(1, "a")); as.vector(m); as.vector(f); as.list(x); as.list(ts(m)); class(m); class(1:2)
        class(sum); inherits(f, c("a", "factor")); is(1, "numeric"); mode(f); names(x); setNames(1:2, "a"); unname(m)
        unclass(days); attributes(ts(y)); attributes(d)[c("names", "row.names")]; attr(m, "dim"); attr(f, "lev")
        structure(1:4, dim = c(2, 2)); attr(structure(1, my.note = "a"), "my.note"); month.abb; .Machine$double.eps
        structure(c(1, 2), .Tsp = c(2000, 2000.25, 4), class = "ts")
        structure(2:1, levels = c("a", "b"), class = "factor")
        structure(list(a = 1:2), class = "data.frame", row.names = c(NA, -2L)); identical(1L, 1); identical(d, d[1:2])
        identical(NA_real_, NaN); all.equal(1, 1 + 1e-9); all.equal(y, y + 0.1); isTRUE(all.equal(x, unname(x)))
        all.equal(x, unname(x), check.attributes = FALSE); all.equal(1L, 1.05, tolerance = 0.1)
    """,
}


def expressions(area):
    return [part.strip() for line in CASES[area].strip().splitlines() for part in line.split(";")]


@pytest.mark.parametrize("area", CASES)
def test_values_are_rs(r, area):
    assert_as_in_r(r, f"{DATA}list({', '.join(expressions(area))})", tol=1e-13)


def test_optimize_stops_where_r_does(r):
    calls = "optimize(function(a) abs(a - 0.3)^1.5, 0:1), optimise(sin, lower = 0, upper = 3, maximum = TRUE)"
    assert_as_in_r(r, f"list({calls})", tol=1e-7)


def test_replacement_functions(r):
    changes = 'names(y)[2] <- "b"\nlength(x) <- 6\nclass(d) <- NULL\nattr(m, "dim") <- NULL\nlist(y, x, d, m)'
    assert_as_in_r(r, DATA + changes)


@pytest.mark.parametrize(
    "source",
    ["seq(1, 5, -1)", "rep(1:3, 1:2)", "sum(f)", "sum(list(1))", "quantile(x)", "median(d)", "which(y)"],
)
def test_stops_where_r_does(source):
    with pytest.raises(RError):
        value_of(DATA + source)


@pytest.mark.parametrize(
    "source",
    ['rank(y, ties.method = "random")', "pmax(ts(y), ts(y, start = 2))", "as.character(d)", "sort(d)"],
)
def test_refuses_what_it_cannot_be_sure_of(source):
    with pytest.raises(Unsupported):
        value_of(DATA + source)


@pytest.mark.parametrize("name", ["length", "unlist", "c", "rev", "seq_along", "as_list"])
def test_a_models_parts_are_not_counted(name):
    with pytest.raises(Unsupported):
        getattr(runtime, name)(record("ets", {"aic": 1.0}))
