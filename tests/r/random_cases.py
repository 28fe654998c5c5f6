"""Seeded random graphs, learners, settings and task layouts, each as an object and as the same code in R.

The R code is spelled call by call, and owes nothing to `to_r`.
"""

import random
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pyfcstops as pf
from pyfcstops.r._r_literals import call, scalar, vector

H = 3


class Both(NamedTuple):
    python: Any
    r: str


def both(value):
    if isinstance(value, Both):
        return value
    if isinstance(value, dict):
        return Both(
            {k: v.python for k, v in value.items()}, call("list", named={k: v.r for k, v in value.items()})
        )
    if isinstance(value, list) and isinstance(value[0], Both):
        return Both([item.python for item in value], call("list", [item.r for item in value]))
    return Both(value, vector(value) if isinstance(value, list) else scalar(value))


def make(verb, *positional, **named):
    positional, named = list(map(both, positional)), {name: both(value) for name, value in named.items()}
    return Both(
        getattr(pf, verb)(*(x.python for x in positional), **{name: x.python for name, x in named.items()}),
        call(verb, [x.r for x in positional], {name: x.r for name, x in named.items()}),
    )


def chain(*steps):
    return Both(reduce(lambda a, b: a >> b, (s.python for s in steps)), " %>>% ".join(s.r for s in steps))


#: pandas' step, and `freq`.
CALENDARS = [("MS", "month")] * 6 + [("QS", "quarter")] * 3 + [(None, 4), (None, 7), (None, None)]
CALENDARS += [
    ("D", "day"),
    ("D", 7),
    ("7D", "week"),
    ("6h", "6 hours"),
    ("ME", "month"),
    ("B", None),
    ("YS", "year"),
]


class Draw(random.Random):
    def chance(self, p):
        return self.random() < p

    def some(self, **options):
        """Each setting is left out, or takes one of its values."""
        return {name: self.choice(values) for name, values in options.items() if self.chance(0.4)}

    def task(self):
        rng, (step, freq) = np.random.default_rng(self.getrandbits(32)), self.choice(CALENDARS)
        n, frames = self.randint(44, 64), []
        times = pd.date_range("2001-01-01", periods=n, freq=step) if step else np.arange(1, n + 1)
        for i in range(self.choice([1, 1, 1, 2])):
            t, temp = np.arange(n), rng.normal(10, 3, n).round(2)
            y = 60 * (i + 1) + 0.5 * t + 9 * np.sin(t * np.pi / 6) + 4 * np.cos(t * np.pi / 2) + temp
            columns = {"t": times, "shop": "ba"[i], "y": (y + rng.normal(0, 2, n)).round(2), "temp": temp}
            columns |= {"promo": rng.integers(0, 3, n), "kind": np.resize(["u", "v", "w", "u", "w"], n)}
            frames.append(pd.DataFrame(columns)[self.choice([0, 0, 5]) * i :])
        frame = pd.concat(frames, ignore_index=True)
        self.keyed, self.is_dated = len(frames) > 1, bool(step) and self.chance(0.08)
        self.features = self.choice(
            [[]] * 5 + [["temp"], ["temp", "promo"], ["temp", "promo"], ["temp", "kind"]]
        )
        if self.features and self.chance(0.2):
            frame.loc[20, "temp"] = np.nan
        if self.chance(0.02):
            frame.loc[22, "y"] = np.nan
        if self.chance(0.1):
            frame["y"] = frame["y"].round().astype("Int64" if frame["y"].hasnans else int)
        key = ["shop"] * self.keyed
        task = pf.as_task_fcst(frame[["t", "y", *key, *self.features]], "y", "t", key or None, freq)
        if self.is_dated:
            task.set_col_roles("t", add_to="feature")
        self.is_weighted = self.chance(0.05)
        if self.is_weighted:
            task.cbind({"w": task.row_ids % 4 + 0.5}).set_col_roles("w", roles="weights_learner")
        if self.chance(0.12):
            task.filter(task.row_ids[self.choice([4, 7, 12]) : len(task.row_ids) - self.choice([0, 2])])
        self.period = task.period
        return task

    def lags(self):
        return self.choice([1, [1, 2], [1, 2, 3], [1, 4], [2, 12]])

    def fourier(self):
        settings = self.choice(
            [{"period": 12, "K": 2}, {"period": [4, 6.5]}, {} if self.period > 2 else {"period": 5}]
        )
        return make("po", "fcst.fourier", **settings)

    def window(self):
        if self.chance(0.5):
            return make("po", "fcst.lags", lags=self.lags())
        settings = self.some(
            funs=["sd", "median", ["min", "max"], "sum"], window_sizes=[4, np.inf, [2, 5]], lag=[2]
        )
        return make("po", "fcst.rolling", **settings)

    def preprocessing(self):
        steps = []
        if self.is_dated:
            unused = dict.fromkeys(("week_of_year", "day_of_year", "day_of_month", "day_of_week"), False)
            steps += [
                make("po", "datefeatures", **unused, **self.some(cyclic=[True])),
                make("po", "removeconstants"),
            ]
        if "kind" in self.features and self.chance(0.3):
            steps.append(make("po", "fixfactors"))
        if "kind" in self.features and self.chance(0.6):
            steps.append(make("po", "encode", method=self.choice(["treatment", "sum", "helmert", "poly"])))
        if self.features and self.chance(0.5):
            steps += self.imputation()
        if self.features and self.chance(0.25):
            formula = self.choice(["~temp^2", "~abs(temp - 10)", "~ifelse(temp > 10, 1, 0)"])
            mutation = {self.choice(["made", "temp"]): Both(formula, formula)}
            steps.append(make("po", "mutate", mutation=mutation, **self.some(delete_originals=[True])))
        if self.chance(0.3):
            steps.append(self.fourier())
        if self.chance(0.4):
            key, options = self.choice([
                ("scale", {"robust": [True], "center": [False]}),
                ("scalerange", {"lower": [-1], "upper": [5]}),
                ("yeojohnson", {"standardize": [False], "lower": [0]}),
                ("pca", {"rank.": [1, 2], "scale.": [True], "center": [False]}),
            ])  # fmt: skip
            steps.append(make("po", key, **self.some(**options)))
        return steps

    def imputation(self):
        key, settings = self.choice([
            ("imputemean", {}),
            ("imputemedian", {}),
            ("imputeoor", self.some(min=[False], offset=[3], multiplier=[0.5])),
            ("imputeconstant", {"constant": 2, "affect_columns": make("selector_name", "temp")}),
        ])  # fmt: skip
        if self.chance(0.7):
            return [make("po", key, **settings)]
        marks = make("po", "missind", **self.some(type=["numeric", "integer"], which=["all"]))
        return [make("gunion", [make("po", key, **settings), marks]), make("po", "featureunion", id="marked")]

    def target_operator(self):
        kind = self.random()
        if kind < 0.45:
            return make("po", "fcst.targetdiff", **self.some(lag=[2, 4, 12]))
        if kind < 0.85:
            return make(
                "po",
                "fcst.targetboxcox",
                **self.choice([{}, {"lambda": 0}, {"lambda": 0.5}, {"method": "loglik"}]),
            )
        inverter = Both(np.exp, "function(x) list(response = exp(x$response))")
        return make("po", "targetmutate", trafo=Both(np.log, "log"), inverter=inverter)

    def transformed(self, inner, prefix="outer"):
        return make("ppl", "targettrafo", graph=inner, trafo_pipeop=self.target_operator(), id_prefix=prefix)

    def quantiles(self, p):
        if not self.chance(p):
            return {}
        settings = {"quantiles": [0.1, 0.5, 0.8], "quantile_response": self.choice([0.5, 0.5, 0.5, 0.8])}
        is_implied = settings["quantile_response"] != 0.5 and self.chance(0.3)
        return settings if is_implied else {"predict_type": "quantiles"} | settings

    def regression(self):
        if self.chance(0.1):
            return make("lrn", "regr.featureless", **self.some(robust=[True]), **self.quantiles(0.5))
        errors = {"predict_type": "se"} if self.chance(0.1) else {}
        if self.chance(0.9):
            return make("lrn", "regr.lm", **errors or self.quantiles(0.02))
        pair = [make("lrn", key, **errors) for key in ("regr.lm", "regr.featureless")]
        settings = self.some(weights=[[3, 1]], se_aggr=["predictive", "mean", "between"])
        return chain(make("gunion", pair), make("po", "regravg", **settings))

    def tuned(self):
        """A forecaster with a small grid."""
        if self.keyed or self.chance(0.4):
            harmonics = self.choice([make("to_tune", 1, 3), make("to_tune", make("p_int", 1, 3))])
            inner = chain(make("po", "fcst.fourier", period=12, K=harmonics), make("lrn", "regr.lm"))
            learner = make("recursive_forecaster", inner, lags=self.lags())
        else:
            lag = make("to_tune", make("p_int", 1, 12, **self.some(logscale=[True])))
            learner = make("lrn", "fcst.random_walk", lag=lag, drift=self.choice([True, make("to_tune")]))
        splits = self.choice(
            [make("rsmp", "fcst.holdout", n=-4), make("rsmp", "fcst.cv", horizon=2, folds=2, window_size=30)]
        )
        measure = make("msr", self.choice(["regr.rmse", "regr.mae"]))
        return make("auto_tuner", make("tnr", "grid_search", resolution=3), learner, splits, measure)

    def model(self, boxcox=True, **more):
        scale = self.choice([{}, {}, {"lambda": 0}, {"lambda": 0.5, "biasadj": True}]) if boxcox else {}
        scale = {"lambda": "auto"} if scale and self.chance(0.05) else scale
        formula = self.choice(["y ~ trend", "y ~ trend + I(trend^2)", "y ~ season - 1", "y ~ trend * season"])
        key, settings = self.choice([
            ("mean", scale),
            ("random_walk", self.some(lag=[2, 12], drift=[True]) | scale),
            ("theta", scale),
            ("tslm", scale),
            ("tslm", {"formula": Both(formula, formula)} | scale),
            ("croston", self.some(alpha=[0.3], type=["sba", "sbj"]) if boxcox else None),
            ("arima", {"order": self.choice([[1, 0, 0], [0, 1, 1], [1, 1, 0]])} | scale),
            ("auto_arima", {"max.p": 1, "max.q": 1, "seasonal": False} | scale),
            ("ets", {"model": self.choice(["ANN", "AAN", "ANA"])}),
            ("stlm", self.some(robust=[True], **{"s.window": [7]}) | {"etsmodel": "ANN"}),
        ])  # fmt: skip
        if settings is None:
            return self.model(boxcox, **more)
        return make("lrn", f"fcst.{key}", **settings, **self.quantiles(0.25 * (key != "croston")), **more)

    def windows(self):
        first, second = self.window(), self.window()
        if first.python.id == second.python.id or self.chance(0.5):
            return [first]
        if self.chance(0.75):
            return [first, second]
        return [make("gunion", [first, second]), make("po", "featureunion")]

    def forecaster(self):
        inner, kind = chain(*self.preprocessing(), self.regression()), self.random()
        if self.chance(0.08):
            inner = self.transformed(inner, "inner")
        if kind < 0.35:
            horizons = self.choice([H, H + 1])
            return make("direct_forecaster", inner, lags=self.lags(), horizons=horizons)
        if kind < 0.6:
            return make("recursive_forecaster", inner, lags=self.lags())
        return make("recursive_forecaster", chain(*self.windows(), inner))

    def of_one_series(self):
        kind = self.random()
        if kind < 0.4:
            return chain(*self.preprocessing(), self.model())
        if kind < 0.65:
            return self.transformed(self.model(boxcox=False), "inner")
        paths = [self.model(id="a"), self.model(id="b")]
        if self.chance(0.15):
            regression = make("lrn", "regr.lm")
            paths[1] = self.choice(
                [chain(self.fourier(), regression), make("recursive_forecaster", regression, lags=1)]
            )
        if kind < 0.85:
            return chain(make("gunion", paths), make("po", "fcst.avg", **self.some(weights=[[0.2, 0.8]])))
        return make("ppl", "branch", dict(zip("ab", paths, strict=True)))

    def learner(self, graph):
        return graph if isinstance(graph.python, pf.Learner) else make("as_learner", graph)

    def object(self):
        if self.chance(0.04):
            return self.tuned()
        kind = self.random() * (0.6 if self.is_weighted else 1)  # models of one series take no weights
        if kind < 0.12:
            return chain(*self.windows(), *self.preprocessing())
        if kind < 0.25:
            steps, shape = [*self.windows(), *self.preprocessing()], self.random()
            if shape < 0.5:
                graph = chain(*steps, self.regression())
            elif shape < 0.8:
                graph = chain(*steps, self.transformed(self.regression()))
            else:
                graph = self.transformed(chain(*steps, self.regression()))
            if self.keyed and shape < 0.2:
                graph = make("ppl", "fcst.local", graph)
            return self.learner(graph) if self.chance(0.8) else graph
        if kind < 0.6:
            graph = self.forecaster()
            if self.chance(0.3):
                graph = self.transformed(graph)
            elif self.keyed and self.chance(0.25):
                graph = make("ppl", "fcst.local", graph)
            return self.learner(graph)
        graph = self.of_one_series()
        return self.learner(make("ppl", "fcst.local", self.learner(graph)) if self.keyed else graph)


def random_case(seed):
    """The object, its R code and the task."""
    draw = Draw(seed)
    task = draw.task()
    return *draw.object(), task
