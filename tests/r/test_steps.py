"""Steps that run in R, against the same calls made directly in R."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from joblib import Parallel, delayed
from numpy.testing import assert_allclose

import pyfcstops as pf
from pyfcstops import InputError, InputTypeError, PyfcstopsWarning, forecast, lrn, po, ppl, tsk
from pyfcstops._saving._schema import stored_name
from pyfcstops.data._r_keys import R_KEYS
from pyfcstops.extend import check_learner, check_pipeop
from pyfcstops.r import r_lrn, r_model, r_po
from pyfcstops.r._step_base import RStep, Template, safe_names
from pyfcstops.r._step_objects import RObject

AIR = tsk("airpassengers")
PROBS = [0.05, 0.5, 0.75]


@pytest.fixture(scope="module")
def live(r):
    """The rpy2 object that some R code gives."""
    from rpy2 import robjects

    return lambda code: robjects.r(f"(local({{ {code} }}))")


def ahead(learner, task=AIR, h=3, **arguments):
    return forecast(learner.train(task), h=h, **arguments)


def on_lags(*steps):
    graph = po("fcst.lags", lags=[1, 12])
    for step in steps:
        graph = graph >> step
    return pf.recursive_forecaster(graph)


class TestFunctions:
    @pytest.mark.parametrize(
        ("name", "params", "call"),
        [
            ("forecast::thetaf", {}, "thetaf(y, 3, level = c(50, 90))"),
            ("holt", {"damped": True, "lambda_": 0}, "holt(y, 3, TRUE, c(50, 90), lambda = 0)"),
            ("stats::HoltWinters", {"gamma": 0.5}, "forecast(HoltWinters(y, gamma = 0.5), 3, c(50, 90))"),
            ("Arima", {"order": (0, 1, 1), "include_drift": True},
             "forecast(Arima(y, c(0, 1, 1), include.drift = TRUE), 3, c(50, 90))"),
        ],
    )  # fmt: skip
    def test_forecasts_and_quantiles_are_those_of_r(self, r, name, params, call):
        expected = r(
            f"y = AirPassengers; f = {call}; lapply(list(m = f$mean, lo = f$lower[, 2], hi = f$upper[, 1]), c)"
        )
        prediction = ahead(r_model(name, quantiles=PROBS, **params))
        assert_allclose(prediction.response, expected["m"])
        assert_allclose(prediction.quantiles.T, [expected["lo"], expected["m"], expected["hi"]])

    def test_fitted_values_update_and_period(self, r):
        expected = r("y = ts(AirPassengers, frequency = 6); list(m = c(thetaf(y, 3)$mean))")["m"]
        learner = r_model("thetaf", period=6).train(AIR, range(1, 133))
        fitted = r("c(fitted(thetaf(ts(AirPassengers[1:132], frequency = 6))))")["value"]
        assert_allclose(learner.predict(AIR, range(1, 133)).response, fitted)
        assert_allclose(forecast(learner.update(AIR.clone().filter(range(133, 145))), h=3).response, expected)
        assert list(learner.native_model.rclass) == ["forecast"]

    def test_plain_numbers_get_quantiles_from_a_backtest(self, live):
        learner = r_model(
            live("function(x, steps, k) rep(k * x[length(x)], steps)"), k=1, quantiles=[0.1, 0.9]
        )
        prediction = ahead(learner)
        assert_allclose(prediction.response, 432)
        assert (np.diff(prediction.quantiles) > 0).all()
        with pytest.raises(InputError, match="no fitted values"):
            r_model(live("function(y, h) rep(1, h)")).train(AIR).predict(AIR)

    def test_fixed_levels_give_other_quantiles_only_if_they_are_normal(self, live):
        normal = ahead(r_model(live("function(y, h) forecast::rwf(y, h)"), quantiles=PROBS))
        assert_allclose(normal.quantiles, ahead(r_model("rwf", quantiles=PROBS)).quantiles)
        skewed = live("function(y, h) forecast::rwf(y, h, lambda = 0)")
        expected = ahead(r_model("rwf", lambda_=0, quantiles=0.9)).quantiles
        assert_allclose(ahead(r_model(skewed, quantiles=0.9)).quantiles, expected)
        with pytest.raises(InputError, match=r"do not determine 0\.05.*`level`"):
            ahead(r_model(skewed, quantiles=PROBS))

    def test_bias_adjustment_gets_the_variance(self, r):
        graph = po("fcst.targetboxcox", lambda_=0, biasadj=True) >> r_model("rwf")
        expected = r("f = rwf(log(AirPassengers), 3, level = 95); c(InvBoxCox(f$mean, 0, TRUE, f))")["value"]
        assert_allclose(ahead(pf.as_learner(graph)).response, expected)
        assert_allclose(forecast(pf.as_learner(graph).train(AIR, range(1, 100)), AIR, h=3).response, expected)

    def test_features_are_regressors(self, r, live):
        graph = po("fcst.fourier", K=2) >> r_model("Arima", order=[1, 0, 0])
        X = po("fcst.fourier", K=2).train(AIR).data().to_numpy()[:, 1:]
        call = "c(forecast(Arima(AirPassengers, c(1, 0, 0), xreg = X), xreg = X[1:3, ])$mean)"
        assert_allclose(ahead(pf.as_learner(graph)).response, r(call, X=X)["value"])
        own = live("function(y, h, xreg, newxreg) rep(nrow(xreg), h) + newxreg[, 'S1_12']")
        found = ahead(pf.as_learner(po("fcst.fourier", K=2) >> r_model(own))).response
        assert_allclose(found, 144 + np.sin(np.pi / 6 * np.arange(1, 4)))

    def test_a_panel_gets_one_model_for_each_series(self, r):
        expected = r("c(thetaf(fdeaths, 3)$mean, thetaf(mdeaths, 3)$mean)")["value"]
        assert_allclose(
            ahead(pf.as_learner(ppl("fcst.local", r_model("thetaf"))), tsk("lungdeaths")).response, expected
        )
        with pytest.raises(InputError, match=r'ppl\("fcst.local", r_model\("thetaf"\)\)'):
            r_model("thetaf").train(tsk("lungdeaths"))

    def test_the_seed_is_its_own(self, r, live):
        draws = live("function(y, h) runif(h)")
        expected = r("set.seed(7); runif(3)")["value"]
        before = list(live("globalenv()$.Random.seed"))
        assert_allclose(ahead(r_model(draws, r_seed=7)).response, expected)
        assert list(live("globalenv()$.Random.seed")) == before

    def test_parameters_are_data_and_take_effect(self, live):
        learner = r_model(
            live("function(y, h, a.text, period = 0) rep(nchar(a.text) + period, h)"), a_text="a"
        )
        assert repr(learner) == '<r_model(<R object>, a_text="a"), not trained>'
        clone = learner.clone()
        clone.a_text, clone.r_period = '"); stop("x', 100
        assert (ahead(learner).response[0], ahead(clone).response[0]) == (1, 111)
        dots = r_model(live("function(y, h, ...) rep(sum(list(...)$a.b), h)"), **{"a.b": range(4)})
        assert ahead(dots).response[0] == 6

    def test_errors_and_warnings_become_ours(self, live):
        with pytest.warns(PyfcstopsWarning, match="mine: R warns: careful"):
            r_model(live("function(y, h) { warning('careful'); rep(1, h) }"), id="mine").train(AIR)
        failing = r_model(live("function(y, h) stop('no good')"), fallback=lrn("fcst.mean"))
        with pytest.warns(PyfcstopsWarning, match="fallback took over.*In R: no good"):
            failing.train(AIR)
        with pytest.raises(pf.MissingExtraError, match=r"install\.packages"):
            r_model("absentpackage::f")

    @pytest.mark.parametrize(
        ("code", "params", "message"),
        [
            ("function(y, h) 1", {}, r"gave 1 value\(s\) for a horizon of 2"),
            ("function(y, h) 'a'", {}, "a forecast object or numbers, not a character"),
            ("function(y) y", {}, "must return a model, not a ts"),
            ("function(y, h, xreg) 1", {}, "both `xreg` and `newxreg`"),
            ("1", {}, "must be a function"),
            ("forecast::thetaf", {"h": 3}, "'h' cannot be set"),
            ("function(y, h, damped) 1", {"dampd": 3}, "Did you mean 'damped'"),
            ("'stop(1)'", {}, "not an exported object"),
        ],
    )
    def test_refusals(self, live, code, params, message):
        with pytest.raises(InputError, match=message):
            r_model(live(code), **params).train(AIR)

    def test_wrong_types(self, r):
        with pytest.raises(InputTypeError, match="a name in R or an rpy2 object"):
            r_model(np.mean)
        with pytest.raises(InputTypeError, match="`damped` must be"):
            r_model("holt", damped=np.eye(2))

    def test_the_check_passes(self, r):
        check_learner(r_model("rwf", drift=True))

    def test_a_fresh_process_needs_trust_but_not_the_workspace(self, live, tmp_path):
        live("assign('steps_factor', 2, globalenv()); assign('steps_last', utils::tail, globalenv())")
        learner = r_model(live("function(y, h) rep(steps_factor * steps_last(y, 1), h)")).train(AIR)
        live("rm(steps_factor, steps_last, envir = globalenv())")
        assert_allclose(forecast(pickle.loads(pickle.dumps(learner)), h=1).response, 864)
        pf.save(learner, path := tmp_path / "model.fcst")
        with pytest.raises(InputError, match="trusted=True"):
            pf.load(path)
        # The workers of the next test, since each new process takes seconds to start R.
        in_worker = Parallel(2, max_nbytes=None)(
            [delayed(lambda: forecast(pf.load(path, trusted=True), h=1).response)()] * 2
        )
        assert_allclose(in_worker, 864)

    def test_backtests_run_in_workers(self, live):
        learner, folds = (
            r_model(live("function(y, h) rep(mean(y), h)")),
            pf.rsmp("fcst.cv", folds=2, horizon=3),
        )
        expected = pf.resample(AIR, lrn("fcst.mean"), folds).aggregate()
        assert_allclose(pf.resample(AIR, learner, folds, n_jobs=2).aggregate(), expected)


def family(cls):
    return [cls, *(member for child in cls.__subclasses__() for member in family(child))]


@pytest.mark.parametrize("cls", [RObject, Template, *family(RStep)], ids=lambda cls: cls.__name__)
def test_no_file_makes_a_step_without_trust(cls, tmp_path):
    assert stored_name(cls) is None
    manifest = {"format": "pyfcstops", "version": 2, "objects": [[cls.__name__, {}]], "root": ["object", 0]}
    with zipfile.ZipFile(path := tmp_path / "model.fcst", "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
    with pytest.raises(InputError, match="not written by"):
        pf.load(path)


def test_names_in_r_are_syntactic_and_distinct():
    assert safe_names(["a b", "a.b", "if", "1", "stop(1)", "é"]) == {
        "a b": "a.b.", "a.b": "a.b", "if": "if.", "1": "X1", "stop(1)": "stop.1.", "é": "X.",
    }  # fmt: skip


def test_a_key_that_only_r_has_points_to_the_step():
    with pytest.raises(InputError, match=r'Unknown learner.*pyfcstops\.r\.r_lrn\("fcst\.gum"\)'):
        lrn("fcst.gum")
    with pytest.raises(InputError, match=r'pyfcstops\.r\.r_po\("ica"\)'):
        po("ica")
    with pytest.raises(InputError, match="Did you mean 'scale'"):
        po("scal")


#: A recursive forecast of three steps from lags 1 and 12, by a graph that is trained in R.
BY_HAND = """
    y = c(AirPassengers)
    rows = function(t) as_task_regr(data.frame(lag_1 = y[t - 1], lag_12 = y[t - 12], y = y[t]), "y")
    learner = as_learner({graph})
    set.seed(1)
    learner$train(rows(13:144))
    for (t in 145:147) y[t] = learner$predict(rows(t))$response
    y[145:147]
"""


@pytest.mark.usefixtures("mlr3")
class TestMlr3:
    def test_the_lists_of_keys_are_those_of_r(self, mlr3):
        assert R_KEYS["operator"] == set(mlr3("mlr_pipeops$keys()")["value"])
        assert R_KEYS["learner"] == {
            key for key in mlr3("mlr_learners$keys()")["value"] if "classif" not in key
        }

    @pytest.mark.parametrize(
        ("key", "params", "in_r"),
        [
            ("fcst.holt_winters", {"seasonal": "multiplicative"}, "seasonal = 'multiplicative'"),
            ("fcst.struct_ts", {"type": "level"}, "type = 'level'"),
            ("fcst.bats", {"use_box_cox": True, "use_trend": False, "use_arma_errors": False},
             "use.box.cox = TRUE, use.trend = FALSE, use.arma.errors = FALSE"),
        ],
    )  # fmt: skip
    def test_models_of_a_series(self, mlr3, key, params, in_r):
        expected = mlr3(
            f"""l = lrn('{key}', {in_r}, predict_type = 'quantiles')
            l$quantiles = c(0.05, 0.5, 0.75); l$quantile_response = 0.5; task = tsk('airpassengers')
            c(l$train(task, 1:141)$predict(task, 142:144)$quantiles)"""
        )["value"]
        prediction = (
            r_lrn(key, quantiles=PROBS, **params).train(AIR, range(1, 142)).predict(AIR, range(142, 145))
        )
        assert_allclose(prediction.quantiles.to_numpy().T.ravel(), expected)
        assert_allclose(prediction.response, expected[3:6])

    def test_a_live_learner_keeps_its_set_up_and_is_not_changed(self, live):
        theirs = live(
            """l = mlr3::lrn('fcst.random_walk', drift = TRUE, predict_type = 'quantiles')
            l$quantiles = c(0.1, 0.9); l$quantile_response = 0.9; l"""
        )
        ours = lrn("fcst.random_walk", drift=True, quantiles=[0.1, 0.9], quantile_response=0.9)
        assert_allclose(ahead(r_lrn(theirs)).response, ahead(ours).response)
        assert live("function(l) is.null(l$model)")(theirs)[0]

    def test_prophet_gets_the_dates(self, live):
        days = live(
            """R6::R6Class('LearnerFcstProphet', inherit = mlr3forecast::LearnerFcst,
              public = list(initialize = function() super$initialize('days')),
              private = list(
                .train = function(task) private$.set_context(NULL, task),
                .predict = function(task) {
                  stopifnot(private$.is_newdata(task))
                  list(response = as.numeric(task$data(cols = task$col_roles$order)[[1]] - as.Date('1961-01-01')))
                }
              ))$new()"""
        )
        assert_allclose(ahead(r_lrn(days)).response, [0, 31, 59])
        with pytest.raises(InputError, match="leave `period` out"):
            ahead(r_lrn(days, period=4))

    @pytest.mark.parametrize(
        ("steps", "graph"),
        [
            (lambda: [r_po("pca", rank=1), lrn("regr.lm")], "po('pca', rank. = 1) %>>% lrn('regr.lm')"),
            (lambda: [r_lrn("regr.rpart", cp=0.001)], "lrn('regr.rpart', cp = 0.001)"),
            (lambda: [r_po("scalemaxabs", affect_columns=pf.selector_grep("_1$")), r_po("pca", rank=1),
                      r_lrn("regr.lm")],
             "po('scalemaxabs', affect_columns = selector_grep('_1$')) %>>% po('pca', rank. = 1) %>>% lrn('regr.lm')"),
            (lambda: [r_po("subsample", frac=0.5), lrn("regr.lm")], "po('subsample', frac = 0.5) %>>% lrn('regr.lm')"),
            (lambda: [r_po("targettrafoscalerange"), lrn("regr.lm")], "lrn('regr.lm')"),
        ],
    )  # fmt: skip
    def test_steps_of_a_recursive_forecast(self, mlr3, steps, graph):
        assert_allclose(ahead(on_lags(*steps())).response, mlr3(BY_HAND.format(graph=graph))["value"])

    def test_factors_come_back_with_their_levels(self, mlr3):
        task = tsk("seatbelts").select(["kms"])
        code = """task = as_task_regr(data.frame(kms = kms, y = 0), 'y')
            as.character(po('quantilebin', numsplits = 5)$train(list(task))[[1]]$data()$kms)"""
        binned = r_po("quantilebin", numsplits=5).train(task)
        assert binned.feature_types == {"kms": "ordered"}
        assert list(binned.data()["kms"]) == list(mlr3(code, kms=task.data()["kms"])["value"])

    def test_direct_forecasts_of_a_panel(self):
        task, ours = tsk("lungdeaths"), lrn("regr.lm")
        found, expected = (
            ahead(pf.direct_forecaster(graph, lags=[1, 12], horizons=3), task).response
            for graph in (r_po("scalerange") >> r_lrn("regr.lm"), ours)
        )
        assert_allclose(found, expected)

    def test_odd_names_factors_and_whole_numbers(self):
        frame = pd.DataFrame(
            {"t": range(40), "stop('y')": np.arange(40) ** 2 % 17, "a kind": list("uvww") * 10}
        )
        task = pf.as_task_fcst(frame, target="stop('y')", order="t")
        newdata = pd.DataFrame({"t": [40, 41, 42], "a kind": list("wvw")})
        found, expected = (
            ahead(on_lags(*steps), task, newdata=newdata).response
            for steps in ([r_po("imputemedian"), r_lrn("regr.lm")], [lrn("regr.lm")])
        )
        assert_allclose(found, expected)
        assert r_po("imputemedian").train(task).feature_names == ["a kind"]

    def test_a_target_operator_brings_the_quantiles_back(self, live):
        inverter = live("function(x) list(response = exp(x$response))")
        graph = r_po("targetmutate", trafo=live("function(x) log(x)"), inverter=inverter) >> lrn(
            "fcst.random_walk"
        )
        expected = ahead(lrn("fcst.random_walk", lambda_=0, quantiles=PROBS)).quantiles
        assert_allclose(ahead(pf.as_learner(graph, quantiles=PROBS)).quantiles, expected)

    def test_the_target_gets_its_name_from_r(self, mlr3):
        expected = mlr3("po('targettrafoscalerange')$train(list(tsk('mtcars')))$output$target_names")[
            "value"
        ][0]
        assert r_po("targettrafoscalerange").train(AIR).target_names == [
            expected.replace("mpg", "passengers")
        ]

    @pytest.mark.parametrize("name", ["airpassengers", "lungdeaths"])
    @pytest.mark.parametrize(
        "make",
        [
            lambda po: po("fcst.lags", lags=[1, 12]),
            lambda po: po("fcst.rolling", window_sizes=float("inf")),
            lambda po: po("fcst.lags", lags=[1, 5]) >> po("fcst.fourier", K=2),
            lambda po: po("fcst.targetboxcox", lambda_=0.3) >> po("fcst.rolling"),
        ],
    )
    def test_operators_on_series_agree_with_ours(self, name, make):
        later_stretch = tsk(name).filter(range(10, 145))
        found, expected = (
            ahead(pf.recursive_forecaster(make(verb) >> lrn("regr.lm")), later_stretch).response
            for verb in (r_po, po)
        )
        assert_allclose(found, expected)

    def test_an_own_operator_may_read_earlier_rows_but_no_later_ones(self, live):
        own = """R6::R6Class('Own', inherit = mlr3pipelines::PipeOpTaskPreprocSimple,
          public = list(initialize = function() {{ super$initialize('own'); self$properties = 'fcst_iterative' }}),
          private = list(.transform = function(task) {{
            rows = task$backend$data(task$backend$rownames, c(task$backend$primary_key, 'month', 'passengers'))
            rows = as.data.frame(rows)[order(rows$month), ]
            task$cbind(data.frame(x = data.table::shift(rows$passengers, {})[match(task$row_ids, rows[[1]])]))
          }}))$new()"""
        with pytest.warns(PyfcstopsWarning, match="2 of 144 rows have missing values"):
            found = ahead(pf.recursive_forecaster(r_po(live(own.format(2))) >> lrn("regr.lm")))
        assert_allclose(found.response, ahead(pf.recursive_forecaster(lrn("regr.lm"), lags=2)).response)
        for shift in (0, -1):
            with pytest.raises(InputError, match="its own target, later rows"):
                r_po(live(own.format(shift))).train(AIR)

    @pytest.mark.parametrize(
        "code",
        [
            "recursive_forecaster(po('fcst.lags', lags = 1:3) %>>% po('spatialsign') %>>% lrn('regr.rpart'))",
            "direct_forecaster(lrn('regr.lm'), lags = c(1, 12), horizons = 3)",
            "as_learner(ppl('fcst.local', lrn('fcst.random_walk', drift = TRUE)))",
        ],
    )
    def test_a_whole_forecaster(self, mlr3, live, code):
        task, train, test = tsk("lungdeaths"), [*range(1, 70), *range(73, 142)], [70, 72, 142, 143]
        expected = mlr3(
            f"""rows = data.frame(month = seq(as.Date('1974-01-01'), by = 'month', length.out = 72),
              sex = factor(rep(c('f', 'm'), each = 72)), y = c(fdeaths, mdeaths))
            task = as_task_fcst(rows, 'y', 'month', 'sex', 'month')
            p = {code}$train(task, c(1:69, 73:141))$predict(task, c(70:72, 142:144))
            p$response[match(c(70, 72, 142, 143), p$row_ids)]"""
        )["value"]
        learner = r_lrn(live(code)).train(task, train)
        assert_allclose(learner.predict(task, test).response, expected)
        with pytest.raises(InputError, match="only predict rows after"):
            learner.predict(task, [5])

    @pytest.mark.parametrize(
        "code",
        [
            "gunion(list(po('pca', rank. = 1), po('nop'))) %>>% po('featureunion') %>>% lrn('regr.rpart')",
            "po('replicate', reps = 3) %>>% po('subsample', replace = TRUE) %>>% lrn('regr.lm') %>>% "
            "po('regravg', collect_multiplicity = TRUE)",
        ],
    )
    def test_a_graph_is_one_step(self, mlr3, live, code):
        expected = mlr3(BY_HAND.format(graph=code))["value"]
        assert_allclose(ahead(on_lags(r_po(live(code)))).response, expected)
        if (features := code.removesuffix(" %>>% lrn('regr.rpart')")) != code:
            step = pickle.loads(pickle.dumps(r_po(live(features), pca_rank=2)))
            assert step.train(po("fcst.lags", lags=[1, 12]).train(AIR)).feature_names[-2:] == ["PC1", "PC2"]
            assert_allclose(ahead(on_lags(r_po(live(features)), r_lrn("regr.rpart"))).response, expected)

    def test_weights_and_standard_errors(self):
        task = AIR.clone().cbind({"w": AIR.row_ids % 5 + 1}).set_col_roles("w", roles="weights_learner")
        found, expected = (
            ahead(pf.as_learner(po("fcst.fourier") >> verb("regr.lm", predict_type="se")), task)
            for verb in (r_lrn, lrn)
        )
        assert_allclose([found.response, found.se], [expected.response, expected.se])

    def test_a_regression_learner_gives_the_quantiles_that_it_was_made_for(self, live):
        step = r_po(live("po('learner_quantiles', lrn('regr.featureless'), quantiles.q_vals = c(0.2, 0.5))"))
        prediction = ahead(pf.as_learner(step, quantiles=0.2))
        assert_allclose(prediction.quantiles, np.quantile(AIR.panel.y, 0.2))
        with pytest.raises(InputError, match=r"trained for the quantiles \[0.2, 0.5\], not for \[0.9\]"):
            ahead(pf.as_learner(step, quantiles=0.9))

    def test_the_checks_pass(self):
        check_pipeop(r_po("fcst.lags"))
        check_pipeop(r_po("pca"))
        check_pipeop(r_po("targettrafoscalerange"))
        check_learner(r_lrn("regr.rpart"))
        check_learner(r_lrn("fcst.random_walk", drift=True))

    @pytest.mark.parametrize(
        ("make", "message"),
        [
            (lambda live: r_po("fcst.targetdiff"), "wrap the whole forecaster"),
            (lambda live: r_po("regravg"), "wrap the graph around it"),
            (lambda live: r_po("chunk"), "Make it in R, and pass the object"),
            (lambda live: r_po("smote"), "not for a numeric target"),
            (lambda live: r_po("colapply", applicator=live("cumsum")), "depends on other rows"),
            (lambda live: r_po("colapply", applicator=live("function(x) x - mean(x)")), "depends on other rows"),
            (lambda live: r_po("targetmutate", trafo=live("cumsum")), "depends on other rows"),
            (lambda live: r_lrn(live(
                "mlr3::as_learner(mlr3pipelines::concat_graphs(mlr3pipelines::po('splines', df = 3),"
                "mlr3::lrn('regr.lm')))"
            )), "depends on other rows"),
            (lambda live: r_po("subsample", replace=True), "adds or repeats rows"),
            (lambda live: r_po("colroles", new_role={"law": "group"}), "the role 'group'"),
            (lambda live: r_po(live("mlr3::lrn('regr.rpart')")), "an mlr3 PipeOp or Graph, not a LearnerRegrRpart"),
            (lambda live: r_lrn("regr.rpart", cp=2), "`cp` must be a number from 0 to 1"),
            (lambda live: r_lrn("regr.rpart'); stop('"), "not found"),
            (lambda live: r_lrn(live("po('fcst.lags') %>>% lrn('regr.rpart')")), "a recursive_forecaster in R"),
            (lambda live: pf.direct_forecaster(r_po("fcst.rolling") >> lrn("regr.lm"), lags=1, horizons=2),
             "which a direct forecaster lacks"),
        ],
    )  # fmt: skip
    def test_refusals(self, live, make, message):
        with pytest.raises(InputError, match=message):
            make(live).train(tsk("seatbelts"))

    @pytest.mark.parametrize(
        ("change", "message"),
        [
            ("data.frame(copy = task$truth())", "depends on other rows, the target"),
            ("setNames(data.frame(task$truth() + 1), task$target_names)", "replaces the target"),
        ],
    )
    def test_an_operator_may_neither_read_nor_replace_the_target(self, live, change, message):
        op = live(
            f"""R6::R6Class('Own', inherit = mlr3pipelines::PipeOpTaskPreprocSimple,
              private = list(.transform = function(task) task$cbind({change})))$new('own')"""
        )
        with pytest.raises(InputError, match=message):
            r_po(op).train(tsk("seatbelts"))


def test_standard_errors_are_those_of_rs_intervals(live):
    expected = live("with(forecast::thetaf(AirPassengers, 3, 80), (upper - mean) / qnorm(0.9))")
    prediction = forecast(r_model("forecast::thetaf", predict_type="se").train(AIR), h=3)
    assert_allclose(prediction.se, np.ravel(expected), rtol=1e-9)
