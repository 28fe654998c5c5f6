"""Matrices, the apply family and factors, against live R."""

import pytest

from pyfcstops.runtime import RError, Unsupported
from tests.runtime.support import assert_as_in_r, value_of

SETUP = """
m <- matrix(c(2, 7, 1, 8, 3, NA), 2, dimnames = list(c("a", "b"), c("x", "y", "z")))
s <- matrix(c(4, 1, 2, 3), 2, dimnames = list(c("a", "b"), c("x", "y")))
v <- c(p = 3, q = 1, r = 2)
f <- factor(c("u", "w", "u", NA, "B", "w"))
"""
FRAME = 'd <- data.frame(n = c(1.5, 22, 3), k = 4:6, g = c("b", "a", "b")); '
SERIES = "y <- ts(c(5, 3, 8, 1, 9, 4), start = 2000, frequency = 2); z <- cbind(a = y, b = y^2); "
DATES = 'w <- as.Date("2020-01-30") + 0:2; '

CASES = """
list(cut(1, c(0, 2, Inf)), cut(1, c(-Inf, 2, Inf)), cut(1, c(-Inf, 2)), tabulate(f), tabulate(c(2, 5, NA), 3))
list(reorder(f, c(9, 1, 4, 2, 5, 3)), reorder(c("a", "b", "a"), 1:3, sum, decreasing = TRUE))
list(toeplitz(v), aperm(m), aperm(array(1:12, c(2, 3, 2)), c(2, 1, 3)), arrayInd(c(3, 6, NA), dim(m)))
list(chol(s), eigen(crossprod(s))$values, kronecker(1:2, s), kronecker(1:2, v))
list(combn(4, 2), combn(v, 2, sum), combn(names(v), 1), combn(v, 2, simplify = FALSE), combn(3, 2, rev))
g <- Vectorize(function(a, b = 2) sum(a:b)); list(g(v), g(b = 4:5, 1), outer(1:2, 3:4, g))
list(matrix(1:6, ncol = 2, byrow = TRUE), matrix(), matrix(0, 0, 3), matrix(1:5, 2), matrix(nrow = 2, ncol = 2))
list(matrix(f, 2), matrix(list(), 1, 2), matrix("a", 1, 2, dimnames = list(NULL, 1:2)), array(1:4, c(2, 3, 2)))
list(dim(m), dim(v), nrow(v), NROW(v), NCOL(v), NCOL(NULL), ncol(m), rownames(m), colnames(v), dimnames(m))
dim(v) <- c(1, 3); rownames(m) <- NULL; colnames(m)[2] <- "k"; dimnames(s) <- list(NULL, NULL); list(v, m, s)
list(t(m), t(v), as.matrix(v), as.matrix(f), drop(t(v)), drop(m[1, 1, drop = FALSE]), is.matrix(v))
list(cbind(v, 1, k = 2:4, v + 1), rbind(v, m), rbind(m, 1:2), cbind(NULL, v), cbind(NULL), cbind(f, "a"))
list(cbind(c(i = 1, j = 2), s), cbind(1:2, c(i = 1, j = 2), deparse.level = 0), rbind(matrix(0, 0, 3), v))
list(cbind(integer(0), NULL), rbind(list(1, "a"), 2), cbind(character(0), 1), cbind(TRUE, NA), rbind(m, NULL))
list(cbind(matrix(0, 0, 2), 1), rbind(matrix(nrow = 0, ncol = 0), NULL), cbind(matrix(0, 2, 0), v[1:2]))
list(diag(2), diag(v), diag(s), diag(3, 2), diag(1:2, 2, 3), diag(crossprod(s)), diag(nrow = 2))
diag(s) <- 0; list(s, row(m), col(m), upper.tri(m), lower.tri(m, diag = TRUE))
list(outer(v, 1:2), v %o% v, outer(1:2, v, "+"), outer(1:2, 1:3, function(a, b, k) a^b + k, k = 1))
list(crossprod(s), crossprod(v), crossprod(s, 1:2), crossprod(1:2, s), tcrossprod(v), tcrossprod(s))
list(solve(s), solve(s, 1:2), solve(s, s), det(s), solve(4))
list(rowSums(m), colMeans(m, na.rm = TRUE), rowMeans(m > 2), colSums(matrix(0, 0, 2)))
list(sweep(m, 2, v), sweep(m, 1, 1:2, "/"), scale(m), scale(v, FALSE), scale(s, 1:2, c(2, 4)))
list(embed(1:5, 2), embed(t(m), 2), prop.table(s), prop.table(s, 1), prop.table(s, 2))
list(lapply(v, sqrt), sapply(v, function(x) c(lo = x - 1, hi = 2)), sapply(c("a", "b"), function(x) 1))
list(sapply(v, function(x) c(k = 1)), sapply(1:2, function(i) v[i]), sapply(1:2, function(i) 1:i), sapply(NULL, c))
list(sapply(1:2, function(i) list(a = i, b = "x")), sapply(1:2, function(i) list(i)), sapply(1:2, function(i) NULL))
list(sapply(f, function(x) x), sapply(list(a = m), mean, na.rm = TRUE), sapply(c("a", "b"), c, simplify = FALSE))
list(sapply(1:2, function(i) s), sapply(1:2, function(i) s, simplify = "array"), sapply(list(v, v), "[", 2))
list(vapply(v, function(x) x > 1, 0), vapply(1:2, function(i) v * i, c(0, 0, 0)), vapply(NULL, c, ""))
list(mapply(function(a, b) a + b, v, 1:3), mapply(rep, 1:2, times = 2:1), Map(c, c("a", "b"), k = 1:2))
list(mapply(function(a, b) c(a, b), 1:2, MoreArgs = list(b = 5)), do.call(rbind, list(a = 1:2, b = 3:4)))
list(do.call("sum", list(1, NA, na.rm = TRUE)), do.call(cbind, lapply(v, function(x) 1:2)), do.call(rbind, list()))
list(Reduce("+", 1:4, accumulate = TRUE), Reduce("-", 1:3, 9, right = TRUE, accumulate = TRUE), Reduce(c, NULL))
list(Reduce(c, 1:2, accumulate = TRUE), Reduce(cbind, list(1:2, 3:4))[, 2], Filter(function(x) x > 1, v))
list(replicate(2, v), replicate(2, 1), replicate(2, s), replicate(2, v, simplify = FALSE))
list(apply(m, 1, sum, na.rm = TRUE), apply(m, 2, range), apply(m, 1, function(x) x), apply(m, 1:2, sqrt))
list(apply(s, 1, function(x) x[x > 1]), apply(s, 2, list), apply(array(1:8, c(2, 2, 2)), 3, diag))
list(tapply(1:6, f, sum), tapply(1:6, list(f, rep(1:2, 3)), sum), tapply(1:6, f, range), tapply(1:6, f, sum)["u"])
list(ave(1:6, f), ave(1:6, f, FUN = cumsum), ave(v), ave(1:6, f, rep(1:2, 3), FUN = length))
list(f, factor(c(10, 9, NaN)), factor(v, 3:2, c("c", "b")), factor(1:3, labels = "L"), factor(c(TRUE, FALSE)))
list(factor(1:3, labels = c("a", "b", "a")), ordered(v) > 1, droplevels(f[1:2]), relevel(f, "w"), gl(2, 2, 5))
levels(f)[1:2] <- "k"; list(f, levels(f), nlevels(f), levels(v), is.factor(f), interaction(1:2, c("a", "b")))
list(cut(c(1, 5, 1234.5, NA), 3), cut(0:4, c(0, 2, 4)), cut(0:4, c(4, 2, 0), right = FALSE, include.lowest = TRUE))
list(cut(v, c(-Inf, 2, Inf)), cut(v, 0:3, FALSE), cut(v, c(0, 2, 9), c("lo", "hi")), cut(c(2, 2), 2))
list(table(f), table(f, useNA = "ifany"), table(f, rep(1:2, 3)), table(c(1, NaN, 1)), prop.table(table(f)))
list(dimnames(table(f, k = 1:6)), dimnames(t(table(f))), names(table(v)), table(v > 1)[["TRUE"]], rbind(table(f), 1))
list(table(f)[2:3], table(f)[1], sort(table(f)), dimnames(table(f, f)[1:2, ]), Filter(Negate(is.na), f))
list(split(1:6, f), split(v, c(TRUE, FALSE, TRUE)), split(1:4, list(1:2, c(1, 1, 2, 2))), split(f, 1:2))
""".strip().split("\n")
CASES += [
    FRAME + "list(dim(d), dimnames(d), as.matrix(d), as.matrix(d[2:3, 1:2]), data.matrix(d), t(d[1:2]))",
    FRAME
    + "list(rowSums(d[1:2]), colMeans(d[1:2]), scale(d[1:2]), sweep(d[1:2], 2, 1:2), apply(d[1:2], 1, max))",
    FRAME + 'rownames(d) <- c("i", "j", "k"); colnames(d)[1] <- "N"; list(d, rownames(d), as.matrix(d[1:2]))',
    FRAME
    + "list(split(d, d$g), rownames(split(d, d$g)$b), table(d[2:3]), sapply(d, class), Filter(is.numeric, d))",
    SERIES + "list(as.matrix(y), as.matrix(z), t(z), t(y), rbind(y, y), scale(z), apply(z, 2, mean))",
    SERIES + 'colnames(z) <- c("i", "j"); list(z, rowMeans(z), embed(y, 2), matrix(y, 2), pnorm(y), diag(y))',
    SERIES + "list(tapply(y, cycle(y), mean), split(y, cycle(y)), ave(y, cycle(y)))",
    DATES
    + "list(lapply(w, c), sapply(w, c), Map(c, w), factor(w), split(w, 1:3), cbind(w), tapply(w, 1:3, max))",
    DATES
    + "colnames(m) <- w; list(m, factor(w, levels = as.character(w[3:1])), table(w), do.call(c, lapply(w, c)))",
    DATES + 'lapply(c("day", "weeks", "month", "quarter", "year"), function(u) cut(c(w, NA, w + 70), u))',
]


@pytest.mark.parametrize("code", CASES)
def test_as_in_r(r, code):
    assert_as_in_r(r, SETUP + code.replace("; ", "\n"))


def test_lapply_takes_the_columns_of_a_series_as_with_forecast_loaded(r):
    assert_as_in_r(r, "library(forecast)\nsapply(ts(cbind(a = 1:3, b = 4:6)), mean)")


def test_a_scaled_series_keeps_its_times_as_with_forecast_9():
    result = value_of("scale(ts(1:3, start = 2000, frequency = 2))")
    assert result.data.tolist() == [-1, 0, 1]
    assert (result.attrs["tsp"], result.attrs["dimnames"]) == ((2000, 2001, 2), (None, ("Series 1",)))


def test_purrr_maps_keep_names():
    result = value_of("purrr::map2_dbl(c(a = 1, b = 2), 3:4, function(x, y, k) x * y + k, k = 1)")
    assert (result.tolist(), result.names) == ([4, 9], ("a", "b"))
    assert value_of("purrr::map(1:2, function(i) 1:i)").tolist() == [1, [1, 2]]


@pytest.mark.parametrize(
    ("code", "error"),
    [
        ("cbind(m, t(m))", RError),
        ("solve(matrix(c(1, 2, 2, 4), 2))", RError),
        ("colnames(m) <- 1:2\nm", RError),
        ("vapply(v, function(x) x, TRUE)", RError),
        ("rowSums(v)", RError),
        ("factor(c(1, NA), exclude = NULL)", Unsupported),
        ("sapply(ts(1:3), sum)", Unsupported),
        ("apply(m, -1, sum)", Unsupported),
        ("lapply(t.test(v), length)", Unsupported),
    ],
)
def test_refusals(code, error):
    with pytest.raises(error):
        value_of(SETUP + code)
