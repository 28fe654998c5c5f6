"""One object of each kind that can be saved. ``python -m tests.edges.saved_objects`` writes missing fixtures."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pyfcstops as pf
from pyfcstops import as_learner, gunion, lrn, models, po, ppl, tsk
from pyfcstops._saving._schema import VERSION
from tests.edges import own_code

FIXTURES = {version: Path(__file__).with_name(f"saved_v{version}") for version in range(1, VERSION + 1)}
LM = lrn("regr.lm")
HOLIDAYS = pd.DataFrame({"holiday": "fête", "ds": pd.to_datetime(["1975-07-01", "1978-07-01"])})
#: What keeps the slower learners quick.
SETTINGS = {
    "fcst.bagged": {"num": 2, "npaths": 50},
    "fcst.bats": {"use_box_cox": False, "use_trend": False},
    "fcst.nnetar": {"repeats": 2, "npaths": 50},
    "fcst.prophet": {"holidays": HOLIDAYS, "n_changepoints": 2, "predict_type": "response"},
    "fcst.adam": {"model": "ANA"},
    "fcst.auto_adam": {"model": "ANN", "distribution": "dnorm", "orders": {"ar": [1], "i": [0], "ma": [0]}},
    "fcst.auto_msarima": {"lags": 1, "orders": {"ar": [1], "i": [1], "ma": [1]}},
    "fcst.es": {"model": "ANA"},
}


def data(name):
    """All rows of the data set, and its roles."""
    if name == "single":
        return tsk("usaccdeaths").view(), {"target": "deaths", "order": "month"}
    frame = tsk("lungdeaths").view()
    frame = frame.assign(
        month=frame["month"].dt.tz_localize("Europe/Berlin"),
        site=7,
        price=np.tile(2 + np.cos(np.arange(72)), 2),
        kind=np.tile(["ä", "b", "c"], 48),
        stocked=frame["month"] - pd.Timedelta(days=3),
    )
    roles = {"target": "deaths", "order": "month", "key": ["site", "sex"]}
    return (frame.drop(columns=["kind", "stocked"]) if name == "panel" else frame), roles


def parts(name):
    """The training task, the rows to update with, and the rows to forecast."""
    frame, roles = data(name)
    age = frame.groupby(roles.get("key", lambda _: 0)).cumcount(ascending=False)
    return pf.as_task_fcst(frame[age >= 6], **roles), frame[age.between(3, 5)], frame[age < 3]


def features():
    branches = [
        po("fcst.lags", lags=[1, 2])
        >> po("colapply", applicator=np.abs, affect_columns=pf.selector_fcst_lags()),
        po("fcst.rolling", funs=["median", "sd"], window_sizes=[3, float("inf")]),
        po("mean_lag", lag=6, n_lags=2),
        po("fcst.freq_seasonality", n=1),
    ]
    return (
        po("fcst.targetboxcox")
        >> po("fcst.targetscale")
        >> po("fcst.targetdiff")
        >> po("targetmutate", trafo=np.arcsinh, inverter=np.sinh)
        >> po("imputemean")
        >> po("boxcox")
        >> po("datefeatures")
        >> po("encode", method="treatment")
        >> po("removeconstants")
        >> po("select", selector=pf.selector_invert(pf.selector_grep("stocked")))
        >> po("copy", 4)
        >> gunion(branches)
        >> po("featureunion")
        >> ppl("branch", {"on": po("fcst.fourier"), "off": po("nop")})
        >> po("scale")
    )


def objects():
    """By name, the untrained object and its data."""
    shared = (
        models.LevelTrend(order=1)
        + models.FrequencySeasonality(12, 2, share_states=True)
        + models.MeasurementError()
    )
    average = gunion([lrn("fcst.tslm"), lrn("regr.featureless")]) >> po("fcst.avg", weights=[3, 1])
    tunable = po("fcst.fourier", K=pf.to_tune(1, 2)) >> LM
    return {
        key: (lrn(key, **{"predict_type": "quantiles"} | SETTINGS.get(key, {})), "single")
        for key in pf.mlr_learners
        if key.startswith("fcst.")
    } | {
        "graph": (features(), "mixed"),
        "series_features": (po("fcst.tsfeats") >> po("fcst.feasts") >> po("fcst.catch22"), "panel"),
        "recursive": (pf.recursive_forecaster(features() >> LM), "mixed"),
        "direct": (pf.direct_forecaster(LM, [1, 12], 3, quantiles=[0.1, 0.9]), "panel"),
        "biasadj": (pf.recursive_forecaster(po("fcst.targetboxcox", biasadj=True) >> LM, 1), "single"),
        "local": (
            as_learner(
                ppl(
                    "fcst.local",
                    ppl("targettrafo", average, po("fcst.targetscale")),
                    fallback=lrn("fcst.mean"),
                )
            ),
            "panel",
        ),
        "joint": (lrn("fcst.structural", components=shared), "panel"),
        "tuned": (
            pf.auto_tuner(pf.tnr("grid"), tunable, pf.rsmp("fcst.holdout", n=-6), "fcst.mase"),
            "single",
        ),
        "fell_back": (lrn("fcst.random_walk", lag=500, fallback=lrn("fcst.snaive")), "single"),
        "calendar_phase": (
            pf.recursive_forecaster(
                po("fcst.targetboxcox", lambda_=0) >> po("fcst.fourier", phase="time") >> LM, 1
            ),
            "panel",
        ),
        "local_graph": (
            as_learner(ppl("fcst.local", po("fcst.targetscale") >> po("fcst.fourier") >> LM)),
            "panel",
        ),
        "own_code": (
            pf.recursive_forecaster(
                own_code.HoldsOurObjects() >> own_code.Momentum() >> own_code.LeastSquares()
            ),
            "single",
        ),
    }


def behaviour(trained, name):
    """The numbers that a trained object gives: features, or a forecast before and after an update."""
    _, new, future = parts(name)
    if isinstance(trained, pf.Graph):
        return trained.predict(pf.as_task_fcst(new, **data(name)[1])).data().to_numpy(float).ravel()
    before = trained.predict_newdata(new).to_frame()
    after = pf.forecast(trained.update(new), h=3, newdata=future).to_frame()
    return pd.concat([before, after]).filter(regex="^(q0|response)").to_numpy().ravel()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    FIXTURES[VERSION].mkdir(exist_ok=True)
    for kind, (obj, name) in objects().items():
        if not (path := FIXTURES[VERSION] / f"{kind}.fcst").exists():
            obj.train(parts(name)[0])
            pf.save(obj, path)
            path.with_suffix(".json").write_text(
                json.dumps({"data": name, "before_saving": behaviour(obj, name).tolist()})
            )
