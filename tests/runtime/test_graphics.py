"""What ported scripts draw, what their drawing functions return, and that no plot stops them."""

import sys
import warnings

import numpy as np
import pytest

from pyfcstops import autoplot, runtime, tsk
from pyfcstops.errors import PyfcstopsWarning
from pyfcstops.r import port
from pyfcstops.runtime import Unsupported
from pyfcstops.runtime._graphics import _devices
from tests.runtime.support import assert_as_in_r

pyplot = pytest.importorskip("matplotlib.pyplot")
SERIES = "library(forecast); y <- ts(c(3, 5, 4, 8, 4, 7, 5, 9, 6, 8), start = c(2001, 2), frequency = 4)\n"
TABLE = "d <- data.frame(t = as.Date('2020-01-01') + c(1, 0, 1, 0), v = 1:4, g = c('b', 'b', 'a', 'a'))\n"
X = "x <- c(2.1, 3.5, 0.3, 7, 4.4, 3, 3.1, 25, NA, 2.8, -9, 5)\n"


@pytest.fixture(autouse=True)
def _blank_device():
    pyplot.switch_backend("agg")
    yield
    _devices.DEVICES.clear()
    pyplot.close("all")


def run(source):
    exec(port(f"library(ggplot2); {source}"), variables := {})
    return variables


def drawn(source):
    """The axes of the last figure. A warning is an error."""
    run(source)
    return pyplot.gcf().axes


def legend_of(axes):
    return [each.get_text() for each in axes.get_legend().get_texts()]


@pytest.mark.parametrize(
    "source",
    [
        *(
            f"hist({arguments})[c('breaks', 'counts', 'density', 'mids')]"
            for arguments in (
                "x", "x / 1000, 20", "x, breaks = 'FD'", "x, 'Scott'", "x, seq(-10, 25, 5), right = FALSE",
                "x, c(-9, 3, 25), plot = FALSE", "1:10 / 10", "ts(x + 1e4)", "x, breaks = 1",
            )
        ),
        "boxplot(x)",
        "boxplot(x, x[1:4], range = 0)",
        "boxplot(c(a = 1, b = 2, c = 2.5, d = 3, e = 40))$out",
        "boxplot(x ~ rep(c(10, 9), 6))",
        "boxplot(v ~ g, data.frame(v = x, g = rep(c('b', 'a'), 6)))",
        "boxplot(data.frame(a = x, b = -x))",
        "boxplot(matrix(x, 6))",
        "boxplot.stats(x)",
        "barplot(c(a = 1, b = 3))",
        "barplot(1:3, space = 1, width = 2)",
        "barplot(matrix(1:6, 2))",
        "barplot(matrix(1:6, 2), beside = TRUE)",
        "barplot(table(c(1, 1, 2)))",
        "qqnorm(x)",
        "qqnorm(ts(x))",
        "qqnorm(ts(c(3, 1, 1, 2)))",
        "qqnorm(c(a = 3, b = 1))",
        "density(x, na.rm = TRUE, adjust = 2)[c('x', 'bw', 'n')]",
        "c(rainbow(1), rainbow(7), rainbow(12, alpha = 0.5), heat.colors(3), heat.colors(9), gray.colors(4))",
        "c(gray(0:4 / 4), rgb(1, 0.5, 0, 0.3), rgb(10, 20, 255, maxColorValue = 255), hsv(0.3, 0.5))",
        "adjustcolor(c(paste0('grey', 0:100), 'green', 'steelblue', '2', '#102030'), 0.4)",
        "par(mfrow = c(2, 1)); old <- par(mfrow = c(1, 3)); par(old); list(old, par('mfrow'))",
    ],
)  # fmt: skip
def test_values_are_rs(r, source):
    *before, last = source.split("; ")
    assert_as_in_r(r, "\n".join([X, "pdf(NULL)", *before, f"value <- {last}", "dev.off()", "value"]))


@pytest.mark.parametrize(
    "source",
    [
        "density(1:9)$y",
        "hist(1:9, breaks = function(x) 3)$counts",
        "legend('top', legend = 'a')$rect",
        "ggAcf(y)$data",
        "boxplot(y ~ cycle(y), subset = y > 4)$stats",
    ],
)
def test_a_value_that_is_not_rs_is_refused(source):
    with warnings.catch_warnings(action="ignore"), pytest.raises(Unsupported):
        run(f"{SERIES}z <- {source}")


def test_a_series_is_drawn_on_its_times_with_its_options():
    (axes,) = drawn(
        SERIES + "plot(y, main = 'From $1 to $2', col = 'grey30', lty = 2, las = 1); lines(y * 9, col = 2)\n"
        "abline(h = 5); legend('topleft', c('a', 'b'), col = 1:2, lty = 1)"
    )
    first, second, rule = axes.lines
    np.testing.assert_allclose(first.get_xdata(), 2001.25 + np.arange(10) / 4)
    assert (first.get_color()[0], first.get_linestyle()) == (77 / 255, "--")
    assert (axes.get_title(), axes.get_xlabel(), axes.get_ylabel()) == (r"From \$1 to \$2", "Time", "")
    assert (second.get_ydata()[0], rule.get_ydata()[0], legend_of(axes)) == (27, 5, ["a", "b"])
    assert axes.get_ylim()[1] < 10


@pytest.mark.parametrize("function", ["plot", "autoplot"])
def test_a_forecast_follows_its_history(function):
    (axes,) = drawn(f"{SERIES}{function}(naive(y, h = 2), include = 3)")
    assert [line.get_xydata().tolist() for line in axes.lines] == [
        [[2003, 9], [2003.25, 6], [2003.5, 8]],
        [[2003.75, 8], [2004, 8]],
    ]
    assert [band.get_label() for band in axes.collections] == ["95%", "80%"]


@pytest.mark.parametrize(
    ("source", "labels"),
    [
        ("plot(decompose(y))", ["observed", "trend", "seasonal", "random"]),
        ("autoplot(stl(y, 'periodic'))", ["data", "seasonal", "trend", "remainder"]),
        ("plot(ets(y, 'ANN'))", ["observed", "level"]),
        ("plot(cbind(a = y, b = y))", ["a", "b"]),
        ("tsdisplay(y)", ["", "ACF", "PACF"]),
        ("checkresiduals(naive(y))", ["", "ACF", "count"]),
        ("ggPacf(y)", ["Partial ACF"]),
    ],
)
def test_panels(source, labels):
    assert [axes.get_ylabel() for axes in drawn(SERIES + source)] == labels


def test_a_page_is_divided():
    every = drawn("par(mfcol = c(2, 2)); for (i in 1:7) plot(1:3)")
    assert len(pyplot.get_fignums()) == 2
    assert [axes.get_subplotspec().num1 for axes in every] == [0, 2, 1]


def test_seasons_start_where_the_series_does():
    (axes,) = drawn(SERIES + "ggseasonplot(y)")
    assert axes.lines[0].get_xydata().tolist() == [[2, 3], [3, 5], [4, 4]]
    assert legend_of(axes) == ["2001", "2002", "2003"]


def test_a_ggplot_is_a_value_that_is_drawn_when_printed():
    variables = run(
        TABLE + "p <- ggplot(d, aes(t, v, colour = g)) + geom_line(); q <- p + ggtitle('Q') + NULL"
    )
    assert not pyplot.get_fignums()
    (axes,) = variables["q"].draw().axes
    assert (axes.get_title(), axes.get_xlabel(), legend_of(axes)) == ("Q", "t", ["a", "b"])
    assert axes.lines[0].get_xydata().tolist() == [[18262, 4], [18263, 3]]
    assert "Date" in type(axes.xaxis.get_major_formatter()).__name__
    assert variables["p"].draw().axes[0].get_title() == ""


def test_facets_and_several_plots():
    every = drawn(TABLE + "p <- ggplot(d, aes(t, v)) + geom_point(); print((p + facet_wrap(~g)) / p)")
    assert [(axes.get_title(), axes.lines[0].get_ydata().tolist()) for axes in every] == [
        ("a", [3, 4]),
        ("b", [1, 2]),
        ("", [1, 2, 3, 4]),
    ]


def test_layers_get_the_colours_of_their_series():
    (axes,) = drawn(
        SERIES + "autoplot(y, series = 'Data') + autolayer(naive(y), series = 'Naive', PI = FALSE) +\n"
        "scale_colour_manual(values = c(Naive = 'red', Data = 'blue')) + guides(colour = guide_legend(title = 'By'))"
    )
    assert [line.get_color() for line in axes.lines] == [(0, 0, 1, 1), (1, 0, 0, 1)]
    assert (axes.get_legend().get_title().get_text(), len(axes.collections)) == ("By", 0)


def test_a_figure_of_the_library_takes_labels():
    figure = autoplot(tsk("airpassengers"))
    assert (runtime.as_plot(figure) + runtime.ggtitle("T") + runtime.ylab("Y")).draw() is figure
    assert (figure.get_suptitle(), figure.axes[0].get_ylabel()) == ("T", "Y")


@pytest.mark.parametrize(
    ("source", "message", "is_drawn"),
    [
        ("plot(y, glitter = TRUE)", "without `glitter`", True),
        ("plot(y, col = 'no such', type = 'z')", "without `col`, `type`", True),
        ("autoplot(y) + coord_polar()", "coord_polar", True),
        ("autoplot(y) + geom_smooth()", "geom_smooth", True),
        ("lines(y)", "no plot to add to", False),
        ("plot(1:3, 1:4)", r"plot\(\) is not drawn", False),
        ("pie(1:3)", "pie", False),
    ],
)
def test_what_is_lacking_warns_once_and_goes_on(source, message, is_drawn):
    with pytest.warns(PyfcstopsWarning, match=f"R line 2: .*{message}") as caught:
        assert float(run(f"{SERIES}{source}\nz <- sum(y)")["z"]) == 59
    assert len(caught) == 1
    assert any(axes.lines for axes in pyplot.gcf().axes) == is_drawn


def test_the_numbers_need_no_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.warns(PyfcstopsWarning, match="needs matplotlib") as caught:
        variables = run(SERIES + "plot(y)\nautoplot(y) + xlab('t')\nn <- hist(y)$counts")
    assert (len(caught), sum(variables["n"])) == (3, 10)


def test_few_figures_stay_open():
    run("for (i in 1:22) plot.new()")
    assert len(pyplot.get_fignums()) == 20


def test_files_are_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run(
        SERIES
        + "png('a%d.png', 300, 200); plot(y); plot(y); dev.off(); pdf(file = 'b.pdf'); plot(y); dev.off()\n"
        "ggsave('c.png', autoplot(y), width = 3, height = 2, dpi = 50)"
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a1.png", "a2.png", "b.pdf", "c.png"]
    assert [pyplot.imread(name).shape[:2] for name in ("a1.png", "c.png")] == [(200, 300), (100, 150)]
