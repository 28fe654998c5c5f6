"""Scopes, control flow and calls have R's meaning after `port`."""

import numpy as np
import pandas as pd
import pytest

from pyfcstops import PyfcstopsWarning
from pyfcstops.r import port
from pyfcstops.runtime import RError, Unsupported
from tests.runtime.support import assert_as_in_r, ported, value_of

pytest.importorskip("lark")
TABLE = "library(data.table); d <- data.table(k = c('b', 'B', 'a'), v = 1:3, w = 4:6)\n"
PROGRAMS = [
    "d <- data.frame(T = c(3, NA), x = 1:2)\nwith(d, c(T * pi, mean(x / 0:1, na.rm = F)))",
    "mean <- function(x) 7; own <- function(x) 8; m <- 'own'\nc(sapply(list(1:2), 'mean'), do.call(m, list(1)))",
    TABLE + "for (x in list(d)) y <- x[v > 1]\ny$w",
    "d <- data.frame(u = 1:3, time = c(2, 5, 9)); attach(d); a <- c(u * time, coef(lm(time ~ u))); detach(d)\na",
    "library(tseries); data(tcm, package = 'tseries'); if (FALSE) ?tcm\nwindow(tcm, end = 1954)",
    TABLE + "list(d[, 1:(ncol(d) - 1)], d[, v:w], d[order(k)]$v, d[order(-k)]$v, d[, !'k'], d[, .N, by = k])",
    "set.seed(1); n <- 2\nreplicate(3, { x <- rnorm(n); mean(x) })",
    "a <- lynx %>% log %>% .[1:3]; b <- 4 %>% log(base = sqrt(.))\nc(a, b, 1:2 %>% { . * 2 })",
    "x <- 1:4; y <- c(1, 3, 2, 5); fit <- lm(as.formula(paste('y ~', 'x')))\ncoef(update(fit, "
    "data = data.frame(x = 4:1)))",
    "e <- c(); for (i in 1:3) e <- c(e, i * 2)\nlist(e, mean(e))",
    "x <- seq_len(90) * 2\nc(length(x[1:(0.7 * length(x))]), length(tail(AirPassengers, 0.2 * 144)))",
    "x <- 0; n <- 5; for (i in 1:2) x <- x * i\nc(1 / x, n %% x, x / x, (-8)^(1 / 3), 10^(-(1:3)), -(c(1, 5) > 1))",
    "x <- c(5, 6); y <- x; x[length(x) + 2] <- 9; z <- NULL; z[2] <- 'a'; n <- 1; n[2] <- 2\nlist(x, y, z, n)",
    "l <- list(a = list(b = 1:3)); k <- l; l$a$b[2] <- 0; names(l$a)[1] <- 'c'; l$d <- 2; l$d <- NULL\nlist(l, k, l$z)",
    "k <- 2; w <- if (k > 1) c(1, 2) else 5; f <- function(w = c(1, 2), j = 1:2) w * 2 + j\nc(w * 2, f())",
    "H <- 2; f <- function(x, h = H, n = length(x)) h + n; H <- 5\nc(f(1:3), f(n = 0, 1), f(h = 1, 1))",
    "x <- 1; f <- function() { x <- x + 1; if (x > 5) y <- 0; c(x, y) }; y <- 7\nc(f(), x)",
    "fs <- lapply(1:2, function(k) function(x) x * k)\nc(fs[[1]](5), (function(a, b) a / b)(1, 0))",
    "n <- 0; count <- function() { n <<- n + 1; n }; count(); count()\nc(n, n / 0)",
    "make <- function() { i <- 0; function() { i <<- i + 1; i } }; f <- make(); f()\nf()",
    "f <- function(x, ...) mean(x, ...); g <- function(...) list(...)\nlist(f(c(1, NA), na.rm = TRUE), g(a.b = 1, 2))",
    "f <- function(value, other) if (missing(other)) value else other\nc(f(1), f(o = 2, 1))",
    "f <- function(type = c('mean', 'max')) switch(match.arg(type), mean = 1, max = 2)\nc(f(), f('ma'))",
    "f <- function(k) switch(k, a = , b = { z <- 2; z * 2 }, 0)\nlist(f('a'), f('z'), switch(2, 'x', 'y'), "
    "switch('q', a = 1))",
    "x <- NA\nc(if (x > 1 || is.na(x)) 1 else 2, if (x > 1 && FALSE) 1 else 2, x && TRUE, is.null(NULL) || stop())",
    "r <- tryCatch({ a <- 1; stop('no ', 2); a <- 3 }, error = function(e) conditionMessage(e), "
    "finally = b <- 4)\nlist(r, a, b)",
    "t <- try(log(-1:1)[[5]], silent = TRUE)\nc(inherits(t, 'try-error'), tryCatch(1, error = function(e) 2))",
    "c <- 3; mean <- mean(c(c, 5)); f <- function(frequency) frequency(ts(1:2, frequency = frequency))\nc(c, "
    "mean, f(4))",
    "`%+%` <- function(a, b) paste(a, b); s <- 0; "
    "for (d in as.Date('1970-01-03') + 0:1) s <- s + d\nlist('a' %+% 1, s)",
    "lynx <- log(lynx); first <- lynx[1]; rm(lynx)\nc(first, lynx[1], (y <- 2) * y)",
    "c(do.call('sum', list(1, 2)), sapply(list(1:2, 3:4), `[`, 2), Reduce('+', 1:3), '10' < '9', '1' == 1)",
    "growth <- function(x) diff(x) / head(x, -1)\ngrowth(window(AirPassengers, end = c(1949, 6)))",
    "d <- data.frame(t = 1:4, sales = c(4, NA), data = 1); f <- function(d) c(length(d), d$sal[1], "
    "mean(d$sales))\nc(f(d[4:1, ]), d$data)",
    "fc <- naive(lynx, h = 3, level = c(95, 80)); top <- function(fc) fc$upper[2]\nc(top(fc), "
    "length(fc['mean']), fc$upper[, 1])",
    "x <- c(1, NA, 0, 3)\nc(sum(x != 0, na.rm = TRUE), sum(x %in% c(NA, 3)), ifelse(TRUE, x, 0), 2500000^3, "
    "round(0.15, 1))",
]


@pytest.mark.parametrize("source", PROGRAMS)
def test_equals_r(r, source):
    assert_as_in_r(r, source)


def test_the_output_reads_like_the_script():
    source = """library(dplyr)
# the last years
y <- window(wineind, start = 1988)  # since the change
for (k in 1:2) y[k] <- y[k + 1]
monthly <- d %>% head()
"""
    assert port(source).split("\n")[8:12] == [
        "# the last years",
        "y = window(wineind, start=1988)  # since the change",
        "for k in colon(1, 2):",
        "    y = y.at[k].set(y[k + 1])",
    ]


@pytest.mark.parametrize(
    ("source", "error", "line"),
    [
        ("x <- 1:3\n\n# far\nx[[5]]", RError, 4),
        ("f <- function(m) {\n  a <- 1\n  m$no_such_field\n}\ntry(f(ets(lynx, 'ANN')))", Unsupported, 3),
        ("x <- c(" + "1000, " * 60 + "1)\nfor (i in 1:2) {\n  if (x) 1\n}", RError, 3),
    ],
)
def test_a_run_that_stops_names_the_line_in_r(source, error, line):
    with pytest.raises(error, match=f"R line {line}:"):
        ported(source)


def test_the_code_that_installs_packages_only_attaches_them():
    source = """need <- function(x) { x <- as.character(match.call()[[2]])
      if (!require(x, character.only = TRUE)) install.packages(x) }
    if (!("forecast" %in% installed.packages())) stop()
    need(dplyr)
    lag(1:2)"""
    np.testing.assert_array_equal(value_of(source), [np.nan, 1])


def test_a_plot_that_cannot_be_translated_stops_no_number():
    with pytest.warns(PyfcstopsWarning, match="R line 1"):
        exec(port("plot(unheard_of(1:3))\nresult <- 2"), names := {})
    assert names["result"] == 2


def test_results_serve_python_callers():
    names = ported(
        "fit <- Arima(lynx, c(1, 0, 0)); fc <- forecast(fit, 3); d <- data.frame(a = 1:2)\n"
        "p <- list(k = 2); m <- mean(1:3); a <- Acf(lynx, 2, plot = FALSE)"
    )
    expected = names["fit"].forecast(3)
    pd.testing.assert_series_equal(names["fc"]["mean"], expected["mean"])
    np.testing.assert_allclose(np.asarray(names["fc"]), expected)
    assert (names["fit"].order, names["d"].shape, names["d"]["a"].tolist()) == ((1, 0, 0), (2, 1), [1, 2])
    assert (names["p"]["k"], f"{names['m']:.1f}", len(list(names["a"]))) == (2, "2.0", 3)
    assert names["m"] == pytest.approx(2)
    assert not any(hasattr(names[name], "response") for name in ("fit", "d", "p", "m"))
    assert np.log(value_of("c(1, 1)")).tolist() == [0, 0]


def test_the_chunks_of_a_document_keep_their_lines():
    document = (
        "---\ntitle: x\n---\nText.\n```{r a, echo=FALSE}\nx <- 1\n```\n```{r, eval=FALSE}\nx <- 2\n```\n"
    )
    document += "```{python}\nx = 3\n```\n```{r}\n#| eval: false\nx <- 4\n```\n```{r}\ny <- x + 1\n"
    assert ported(f"{document}```")["y"] == 2
    with pytest.warns(PyfcstopsWarning, match="line 20"):
        port(f"{document}foo()\n```")
