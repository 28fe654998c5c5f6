import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import InputError, autoplot, forecast, lrn, models, ppl, rsmp, stats, tsk
from tests.tasks import panel_task


@pytest.fixture(autouse=True)
def drawn_and_closed():
    yield
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


def test_a_panel_shows_its_first_series_and_says_so():
    task = panel_task(lengths=[20] * 15)
    figure = autoplot(task)
    assert (len(figure.axes), figure.get_suptitle()) == (12, "task (first 12 of 15 series)")
    assert_allclose(figure.axes[1].lines[0].get_ydata(), task.truth()[20:40])


def test_a_forecast_shows_history_bands_and_the_response():
    task = tsk("lungdeaths")
    prediction = forecast(
        pf.as_learner(ppl("fcst.local", lrn("fcst.snaive")), predict_type="quantiles").train(task)
    )
    axes = autoplot(prediction, task, history=24).axes[1]
    assert_allclose(axes.lines[0].get_ydata(), task.truth()[-24:])
    assert_allclose(axes.lines[-1].get_ydata(), prediction.response[12:])
    assert [band.get_label() for band in axes.collections] == ["95%", "80%"]
    assert (
        axes.collections[0].get_paths()[0].vertices[:, 1].max() == prediction.quantiles["q0.975"][12:].max()
    )


def test_backtests_and_benchmarks():
    grid = pf.benchmark_grid(
        tsk("lynx"), pf.lrns(["fcst.mean", "fcst.random_walk"]), rsmp("fcst.cv", folds=3)
    )
    result = pf.benchmark(grid)
    (axes,) = autoplot(result, measure="regr.mae").axes
    assert_allclose(axes.lines[2].get_xdata(), result.resample_result(2).score("regr.mae")["regr.mae"])
    assert len(autoplot(result.resample_result(1)).axes[0].lines) == 4


def test_model_plots():
    y = tsk("usaccdeaths").truth()
    fit = models.arima(y, (0, 1, 1), (0, 1, 1), period=12)
    for kind, function in (("acf", stats.acf), ("pacf", stats.pacf)):
        heights = [
            end[1] for _, end in autoplot(fit, type=kind, lag_max=5).axes[0].collections[0].get_segments()
        ]
        assert_allclose(heights, function(fit.residuals, 5).loc[1:])
    assert (
        f"{stats.ljung_box(fit.residuals, fitdf=2, period=12).p_value:.3g}"
        in autoplot(fit, type="residuals").axes[0].get_title()
    )
    assert_allclose(autoplot(fit, h=5).axes[0].lines[-1].get_ydata(), fit.forecast(5)["mean"])


@pytest.mark.parametrize(("key", "count"), [("usaccdeaths", 3), ("lungdeaths", 6)])
def test_components(key, count):
    assert len(autoplot(lrn("fcst.structural").train(tsk(key)), type="components").axes) == count


def test_a_dollar_sign_is_no_formula():
    task = pf.as_task_fcst({"t": [1, 2], r"$\bad{$": np.ones(2)}, order="t")
    assert autoplot(task).get_supylabel() == r"\$\bad{\$"


def test_mistakes():
    with pytest.raises(InputError, match="Did you mean 'acf'"):
        autoplot(tsk("lynx"), type="acff")
    with pytest.raises(InputError, match="Unknown option 'measure'"):
        autoplot(tsk("lynx"), measure="regr.mae")


def test_facets_put_each_series_in_a_panel_or_all_in_one():
    task = pf.tsk("lungdeaths")
    learner = pf.as_learner(pf.ppl("fcst.local", pf.lrn("fcst.snaive")), quantiles=[0.1, 0.9]).train(task)
    assert len(pf.autoplot(task, facets=True).axes) == 2
    (axes,) = pf.autoplot(pf.forecast(learner), task, facets=False).axes
    colours = {line.get_label(): line.get_color() for line in axes.lines}
    assert colours["female"] == colours["female, forecast"] != colours["male"]


def test_seasons_follow_the_calendar_whatever_month_comes_first():
    task = tsk("airpassengers").filter(range(4, 40))
    y = task.truth()
    axes = autoplot(task, type="season").axes[0]
    assert [len(line.get_xdata()) for line in axes.lines] == [9, 12, 12, 3]
    assert_allclose(axes.lines[0].get_xydata(), np.column_stack([range(3, 12), y[:9]]))
    assert axes.get_xticklabels()[0].get_text() == "Jan"
    axes = autoplot(task, type="subseries").axes[0]
    assert_allclose(axes.lines[0].get_ydata(), januaries := y[9::12])
    assert_allclose(axes.collections[0].get_segments()[0][:, 1], januaries.mean())


def test_a_lag_plot_has_the_earlier_value_across():
    y = tsk("lynx").truth()
    first, second = autoplot(y, type="lag", lags=[1, 10]).axes
    assert_allclose(second.collections[0].get_offsets(), np.column_stack([y[:-10], y[10:]]))
    assert (first.get_title(), second.get_title()) == ("lag 1", "lag 10")


def test_a_decomposition_has_a_panel_for_each_part():
    task = tsk("usaccdeaths")
    table = stats.mstl(task.truth(), 12)
    for shown in (task, table):
        figure = autoplot(shown, type="decomposition")
        assert [axes.get_ylabel() for axes in figure.axes] == list(table)
        assert_allclose(np.transpose([axes.lines[0].get_ydata() for axes in figure.axes]), table)


def test_tsdisplay_has_the_series_and_both_correlograms():
    y = tsk("lynx").truth()
    top, *below = autoplot(y, type="tsdisplay", lag_max=4).axes
    assert_allclose(top.lines[0].get_ydata(), y)
    for axes, function in zip(below, (stats.acf, stats.pacf), strict=True):
        assert_allclose([end[1] for _, end in axes.collections[0].get_segments()], function(y, 4).loc[1:])


@pytest.mark.parametrize("learner", [lrn("fcst.ar"), pf.recursive_forecaster(lrn("regr.lm"), 1)])
def test_a_trained_learner_is_plotted_against_dates(learner):
    task = tsk("usaccdeaths")
    lines = autoplot(learner.train(task), None if learner.id == "fcst.ar" else task, h=2).axes[0].lines
    assert np.datetime64(lines[0].get_xdata()[-1], "D") == np.datetime64("1978-12-01")
    assert np.datetime64(lines[-1].get_xdata()[-1], "D") == np.datetime64("1979-02-01")
    assert_allclose(lines[-1].get_ydata(), forecast(learner, task, h=2).response)


@pytest.mark.parametrize(
    ("obj", "options", "text"),
    [
        (tsk("lynx"), {"type": "season"}, "no season"),
        (tsk("lungdeaths"), {"type": "subseries"}, "for one series"),
        (tsk("lynx"), {"type": "lag", "lags": [200]}, "`lags`"),
        (tsk("lungdeaths").view(), {}, "make a task"),
    ],
)
def test_a_series_that_a_plot_cannot_show_is_told_why(obj, options, text):
    with pytest.raises(InputError, match=text):
        autoplot(obj, **options)
