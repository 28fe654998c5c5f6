"""Data frames, dplyr, tidyr and data.table, against R."""

import pytest

from pyfcstops.runtime import RError, Unsupported
from r_reference.oracle import unavailable
from tests.runtime.support import assert_as_in_r, value_of

SETUP = """
d <- data.frame(g = c("b", "a", "B", "a", "b"), k = c(2L, 10L, 2L, 1L, 2L), v = c(1.5, NA, 3, 4, -2))
e <- data.frame(g = c("a", "c", "b", "a"), v = 1:4, f = factor(c("u", "w", "u", "t")))
m <- matrix(1:6, 3, dimnames = list(c("p", "q", "r"), c("x", "y")))
days <- as.Date("2020-01-30") + 0:4
"""
BASE = """
data.frame(a = 1:4, b = c("x", "y"), `c d` = TRUE, a = 2, stringsAsFactors = TRUE)
data.frame(m, z = m, matrix(1:6, 3), days[1:3], n = list(a = 1, b = 2))
data.frame(x = c(a = 1, b = 2), y = ts(3:4, start = 2000), `if` = 1, check.names = FALSE)
data.frame(e, row.names = c("h", "i", "j", "k"))
data.frame(table(d$g, d$k))
a <- acf(lh, 3, plot = FALSE); lags <- a$lag; list(data.frame(lags, r = a$acf), as.data.frame(lags))
a <- array(1:12, c(2, 3, 2)); list(data.frame(a), data.frame(z = a, 1:2 > 1), as.data.frame(a))
data.frame(array(1:8, c(2, 2, 2), list(c("p", "q"), NULL, c("u", "v"))))
list(as.data.frame(days), as.data.frame(ts(1:3)), as.data.frame(ts(m)), as.data.frame(unname(m)), data.frame())
as.data.frame(list(`a b` = 1:2, c = "x"))
expand.grid(p = 0:1, c("z", "a"))
d[c(2, 2, 7), ]
d[d$v > 2, c("v", "v")]
list(d[, 2], d[2], d[2, "g"], d[-1, -1], d[[2, 3]], d[1, , drop = TRUE], d[, "v", drop = FALSE], d[0, ], d[])
list(as.data.frame(m)["q", ], head(d, -3), tail(d, 2), d[!is.na(d)], rownames(tail(d, 2)))
d$n <- 1; d$g <- NULL; d[["w"]] <- ts(1:5); d[, "z"] <- days; d[1] <- NULL; d
d$s <- scale(d$k)[, 1]; d[, "t"] <- m[c(1:3, 1:2), ]; d[2:3, c("k", "v")] <- 1:4; d
d[7, ] <- list("z", 3, 4); d[2, "new"] <- "x"; d
d[is.na(d)] <- 0; d[d$k == 2, "v"] <- c(7, 8, 9); d[2:3] <- lapply(d[2:3], function(x) x * 2); d
z <- data.frame(); z[1, "a"] <- 3; z[2, "b"] <- "x"; z
e[2, 3] <- "t"; e["new", ] <- e[1, ]; e$v[2] <- 9; e
list(d[2:3] * 2, d[2:3] - d[3:2], d[2:3] > 2, -d[2:3], 1:10 / d[2:3])
rbind(d, d[2:3, 3:1], list("x", 1, 2), d)
rbind(e, c("z", 5, "new"), last = e[1, ], all = e)
rbind(d[4:5, ], d[1:2, ], NULL, data.frame())
rbind(d[1:2, ], d[3:5, ], d[1:2, ])
do.call(rbind, split(d, d$g))
rbind(data.frame(t = days), data.frame(t = "2021-01-01"))
cbind(d, days, `a b` = 1, d["v"])
subset(d, v > 1 & k < 5, select = -g)
list(subset(d, select = g:k), subset(1:5, d$v > 2), with(d, v * k), unique(d[1:2]), complete.cases(d))
transform(d, v = v * 2, w = v + k)
list(na.omit(d), rownames(na.omit(d)), na.omit(c(a = 1, b = NA)), na.omit(cbind(d$k, d$v)))
merge(d, e, by = "g")
merge(d, e, by = "g", all = TRUE)
merge(d, e, by.x = "k", by.y = "v", all.x = TRUE, sort = FALSE)
merge(d, cbind(d[1:2], n = 1:5))
merge(data.frame(k = (1:60 * 7) %% 11, a = 1:60), data.frame(k = (1:25 * 5) %% 9, b = 1:25))
merge(data.frame(k = c(1, 10, 2, 1), j = c(3, 1, 1, 12), a = 1:4), data.frame(k = c(2, 1, 10, 1), j = c(1, 12, 1, 3)))
merge(e, e[3:2], by = "f")
aggregate(v ~ g + k, d, sum)
aggregate(cbind(k, v) ~ g, data = d, FUN = mean)
aggregate(. ~ g, d, range)
aggregate(d$v, by = list(d$k, day = days > days[2]), FUN = mean, na.rm = TRUE)
aggregate(d["k"], list(month = format(days, "%m")), length)
"""
DPLYR = """
tibble(a = 1:3, b = a * 2, days[1])
list(as_tibble(d)[, 2], as_tibble(d)[2, "v"], as_tibble(m), as_tibble(1:2))
d %>% filter(v > 0, k < 5) %>% mutate(w = v * k, k = NULL, w + 1)
d %>% group_by(g) %>% mutate(s = sum(k), i = row_number(), l = lag(v), n = n()) %>% filter(k == max(k))
d %>% group_by(g, big = k > 1) %>% summarise(m = mean(v), twice = m * 2, n = n()) %>% summarise(n = sum(n))
d %>% group_by(k) %>% summarise(r = range(v), .groups = "drop")
d %>% summarise(a = first(g), b = last(v), c = n_distinct(g, k))
d %>% filter(k > 99) %>% group_by(g) %>% summarise(s = sum(v))
list(select(d, v, everything()), select(d, -starts_with("z")), select(d, x = k, g), select(d, -c(g, v)))
list(select(d, all_of(c("v", "g"))), select(d, where(is.numeric)), rename(d, w = v), transmute(d, z = k + 1, g))
list(arrange(d, g, desc(v)), arrange(d, desc(g)), pull(d, k), pull(d), slice(d, 2:n()), slice(d, -1))
d %>% group_by(g) %>% slice_tail(n = 1)
list(count(d, g, sort = TRUE), count(d, k, wt = v), distinct(d, k), distinct(d, g, .keep_all = TRUE))
list(slice_max(d, k, n = 2), slice_head(d, n = 2))
mutate(d, a = if_else(v > 2, "x", "y"), b = case_when(v > 3 ~ 1, v > 0 ~ 2, TRUE ~ 0), c = coalesce(v, 0))
mutate(d, a = lead(days, 2), b = between(v, 1, 3), c = lag(k, default = 0L))
list(bind_rows(d, e), bind_rows(list(a = d, b = d), .id = "from"), bind_cols(d, d[1], z = 1:5))
list(left_join(d, e, by = "g"), inner_join(d, e, by = c("k" = "v")), full_join(d, e), right_join(d, e, by = "g"))
list(tally(d), d %>% group_by(g, k) %>% tally(sort = TRUE) %>% tally(wt = n), count(d, across(c(g, k))))
list(mutate(d, across(c(k, v), log)), transmute(d, across(-g, function(x) x * k, .names = "{.col}2")))
d %>% group_by(g) %>% summarise(across(everything(), ~ mean(.x, na.rm = TRUE)), n = n())
d %>% group_by(g) %>% mutate(across(where(is.numeric), list(top = ~ max(.x), ~ cumsum(.x))))
summarise(d, across(k:v, sum, na.rm = TRUE))
"""
TIDYR = """
list(drop_na(d), pivot_longer(d, -g), pivot_longer(d, c(v, k), names_to = "n", values_drop_na = TRUE))
list(gather(d, key, value, -g), gather(d, "a", "b", k:v, na.rm = TRUE))
list(fill(d, v), fill(d[2:5, ], v, .direction = "up")$v, replace_na(d, list(v = 0)), replace_na(d$v, 1))
pivot_wider(e, names_from = f, values_from = v, values_fill = 0)
"""
DATA_TABLE = """
list(x[v > 1], x[2:3], x[, v], x[, .(v, k * 2)], x[, "v"], x[.N], x[, .N], x[order(-k)], x[, sum(k)], x[, 2:3])
list(x[, .(s = sum(v), .N), by = g], x[, .N, keyby = .(g, big = k > 1)], x[k < 5, mean(v), by = "g,k"])
list(x[, lapply(.SD, max), by = g], x[, .SD[1], by = k], x[, lapply(.SD, sum), .SDcols = c("k", "v")])
list(x[, v, by = g], x[k > 99, .(s = sum(v)), by = g], x[, .(i = .I, n = .GRP), by = k], x[, .N * 2, by = k])
y <- x; x[, w := v * 2]; x[k == 2, k := 0]; x[, g := NULL]; y
y <- copy(x); x[, l := shift(v), by = g]; x[v > 2, c("a", "b") := .(1, "z")]; list(x, y)
x[, `:=`(a = cumsum(k), b = .N), by = g]; x[, k := k / 4]; x[, t := days]; x[, .(s = sum(k)), by = month(t)]
setorder(x, g, -v); setnames(x, "v", "w"); x
setkey(x, v); setDT(e); list(x, e[v > 2, f])
list(rbindlist(list(x, x), idcol = "i"), rbindlist(list(d, e), fill = TRUE), rbind(x, x), cbind(x, z = 1))
list(merge(x, e, by = "g", all = TRUE), unique(x, by = "k"), uniqueN(x$g), fifelse(x$v > 2, 1, 0))
list(CJ(a = 2:1, days), data.table(days, 1:5), as.data.table(m, keep.rownames = TRUE), shift(1:4, 1:2, type = "lead"))
cols <- c("k", "v"); list(x[, ..cols], x[, cols, with = FALSE], d[d$k > 1, cols], x[, .N, by = cols])
x[, y := ts(1:5)]; x[, z := scale(k)]; x$w <- 2; x[2, "k"] <- 7; x
"""


def _check(r, line, start=""):
    *steps, last = line.split("; ")
    ending = f"out <- {last}\nif (is.data.frame(out)) list(out, rownames(out)) else out"
    assert_as_in_r(r, "\n".join([start, SETUP, *steps, ending]))


def _in_package(r, package, line):
    if unavailable(package):
        pytest.skip(f"R lacks {package}")
    try:
        _check(r, line, f"library({package})")
    finally:
        r(f'detach("package:{package}"); 1')


@pytest.mark.parametrize("line", BASE.strip().split("\n"))
def test_base(r, line):
    _check(r, line)


@pytest.mark.parametrize("line", DPLYR.strip().split("\n"))
def test_dplyr(r, line):
    _in_package(r, "dplyr", line)


@pytest.mark.parametrize("line", TIDYR.strip().split("\n"))
def test_tidyr(r, line):
    _in_package(r, "tidyr", line)


@pytest.mark.parametrize("line", DATA_TABLE.strip().split("\n"))
def test_data_table(r, line):
    _in_package(r, "data.table", f"x <- as.data.table(d); {line}")


def test_dplyr_without_r():
    verbs = "d %>% group_by(g) %>% mutate(l = lag(k, default = 0L)) %>% summarise(s = sum(k + l), n = n())"
    result = value_of(f"library(dplyr){SETUP}{verbs}").to_frame()
    assert result.to_dict("list") == {"g": ["a", "b", "B"], "s": [21, 6, 2], "n": [2, 2, 1]}


@pytest.mark.parametrize(
    ("line", "error"),
    [
        ("data.frame(a = 1:2, b = 1:3)", RError),
        ('d[, "nothing"]', RError),
        ("rbind(d, e)", RError),
        ("data.frame(list(1:2, 3:4))", Unsupported),
        ("dplyr::mutate(d, z = 1:2)", RError),
        ("dplyr::mutate(d, z = sum(v), .by = g)", Unsupported),
        ("dplyr::lag(ts(1:3))", RError),
        ('data.table::as.data.table(d)["a"]', Unsupported),
    ],
)
def test_refusals(line, error):
    with pytest.raises(error):
        value_of(SETUP + line)
