"""The benchmarks: the mean, random walks, theta, Croston's method and the spline."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin, call
from pyfcstops.runtime._models._common import (
    Given,
    along,
    box_cox,
    doubles,
    fit,
    fits,
    frequency,
    ignore,
    model_record,
    options,
    parameters,
    present,
    univariate,
)
from pyfcstops.runtime._values import Vector, r_list


def _ahead(model: Vector, given: Given, **usual: Any) -> Vector:
    return call(
        "forecast",
        model,
        *given.get("dots", ()),
        **usual | present(given, "h level fan biasadj bootstrap npaths"),
    )


def _complete(y: Any, name: str) -> Vector:
    if np.isnan((x := univariate(y)).data).any():
        raise Unsupported(f"With missing values, R's {name} stops or gives NA. Fill them first.")
    return x


@builtin("mean_model", "forecast")
@parameters("y lambda_ biasadj")
def mean_model(**given: Any) -> Vector:
    native = fit("mean_model", x := univariate(given["y"]), **box_cox(given))
    fields = {"method": "Mean", "y": x, "mu": native._coef["mean"], "sigma": math.sqrt(native.sigma2)}
    fields |= {"mu.se": native._stderr["mean"], **fits(native, x)}
    return model_record("fc_model mean_model", native, x, fields)


@builtin("meanf", "forecast")
@parameters("y h level fan lambda_ biasadj bootstrap npaths x")
def meanf(**given: Any) -> Vector:
    return _ahead(mean_model(**given), given)


def _walk(given: Given, name: str = "", lag: float = 1) -> Vector:
    x, settings = univariate(given["y"]), {"lag": lag} | options(given, "lag drift")
    if settings["lag"] % 1:
        raise Unsupported(f"A walk needs a whole lag, not {settings['lag']:g}. Use rwf() with `lag`.")
    native = fit("random_walk", x, **settings | {"lag": int(settings["lag"])}, **box_cox(given))
    has_drift = "drift" in native._coef
    native.method = name + " with drift" * has_drift
    par = {"includedrift": has_drift, "drift": native._coef.get("drift", 0)}
    par |= {"drift.se": native._stderr.get("drift", 0), "lag": native.lag}
    fields = {
        "x": x,
        **fits(native, x),
        "method": "Lag walk" + " with drift" * has_drift,
        "sigma2": native.sigma2,
        "par": r_list(par),
    }
    if native.biasadj and native.lambda_ is not None:  # R adjusts by a variance that is missing
        fields["fitted"] = along(x, np.full(len(x), np.nan))
    return model_record("fc_model rw_model", native, x, fields)


@builtin("rw_model", "forecast")
@parameters("y lag drift lambda_ biasadj")
def rw_model(**given: Any) -> Vector:
    return _walk(given, "Lag walk")


@builtin("rwf", "forecast")
@parameters("y h drift level fan lambda_ biasadj lag dots x")
def rwf(**given: Any) -> Vector:
    return _ahead(_walk(given, "Random walk"), given)


@builtin("naive", "forecast")
@parameters("y h level fan lambda_ biasadj dots lag x")
def naive(**given: Any) -> Vector:
    if any(name == "drift" for name, _ in given["dots"]):
        raise RError("naive() has no drift. Use rwf().")
    return _ahead(_walk(given, "Naive method"), given)


@builtin("snaive", "forecast")
@parameters("y h level fan lambda_ biasadj dots x")
def snaive(**given: Any) -> Vector:
    ignore(given.pop("dots"))
    m = frequency(given["y"])
    return _ahead(_walk(given, "Seasonal naive method", m), given, h=2 * m)


@builtin("theta_model", "forecast")
@parameters("y lambda_ biasadj")
def theta_model(**given: Any) -> Vector:
    if len(x := _complete(given["y"], "theta method")) < 2:
        raise RError("The theta method needs two values for its drift.")
    native = fit("theta", x, **box_cox(given))
    fields = {"y": given["y"], **native._coef, "sigma2": native.sigma2, "fitted": along(x, native.fitted)}
    return model_record(
        "fc_model theta_model", native, x, fields | {"residuals": along(x, x.data - native.fitted)}
    )


@builtin("thetaf", "forecast")
@parameters("y h level fan lambda_ biasadj dots")
def thetaf(**given: Any) -> Vector:
    return _ahead(theta_model(**given), given | {"biasadj": None})  # in R it adjusts only the fitted values


@builtin("croston_model", "forecast")
@parameters("y alpha type")
def croston_model(**given: Any) -> Vector:
    x = _complete(given["y"], "Croston's method")
    if np.count_nonzero(x.data) < 2:
        raise RError("At least two non-zero values are required to use Croston's method.")
    native = fit("croston", x, **options(given, "alpha", type="croston sba sbj"))
    fields = {"alpha": native._coef["alpha"], "type": native.type, "y": x, **fits(native, x)}
    return model_record("fc_model croston_model", native, x, fields | {"fitted": doubles(native.fitted)})


@builtin("croston", "forecast")
@parameters("y h alpha type x")
def croston(**given: Any) -> Vector:
    return _ahead(croston_model(**given), given)


@builtin("spline_model", "forecast")
@parameters("y method lambda_ biasadj")
def spline_model(**given: Any) -> Vector:
    native = fit(
        "spline", x := univariate(given["y"]), **options(given, "", method="gcv mle"), **box_cox(given)
    )
    fields = {"y": x, **native._coef, "fitted": along(x, native.smooth), "onestepf": along(x, native.fitted)}
    standardised = along(x, native.residuals * math.sqrt(native._error / native.sigma2))
    return model_record("fc_model spline_model", native, x, fields | {"residuals": standardised})


@builtin("splinef", "forecast")
@parameters("y h level fan lambda_ biasadj method x")
def splinef(**given: Any) -> Vector:
    return _ahead(spline_model(**given), given)
