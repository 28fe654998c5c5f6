"""The catalogue is complete, is true of R, and is all that a new model needs."""

from dataclasses import replace

import pytest

import pyfcstops as pf
from pyfcstops import lrn, tsk
from pyfcstops.errors import InputError
from pyfcstops.learners._classical import LearnerFcstSpline
from pyfcstops.r import compare_with_r, from_r, to_r
from pyfcstops.r._catalog import CATALOG
from pyfcstops.r._to_r import REGISTRIES
from r_reference import oracle

RECORDS = {f"{verb} {key}": record for verb, records in CATALOG.items() for key, record in records.items()}


@pytest.mark.parametrize("verb", CATALOG)
def test_keys_and_records_match(verb):
    registries = REGISTRIES | {"ppl": pf.mlr_graphs}
    assert registries.keys() == CATALOG.keys()
    registry = registries[verb]
    assert {getattr(registry.factory(key), "key", key) for key in registry} == CATALOG[verb].keys()


@pytest.mark.parametrize("name", RECORDS)
def test_there_is_advice_where_r_lacks_a_key(name):
    assert bool(RECORDS[name].instead) == (RECORDS[name].package is None)


@pytest.mark.parametrize("key", CATALOG["ppl"])
def test_formals_are_those_of_the_pipelines(mlr3, key):
    record = CATALOG["ppl"][key]
    code, name = "names(formals(getExportedValue(package, name)))", f"pipeline_{key.replace('.', '_')}"
    assert record.formals.split() == mlr3(code, package=record.package, name=name)["value"].tolist()


@pytest.mark.parametrize("name", RECORDS)
def test_mlr3_has_the_keys_that_are_recorded(mlr3, name):
    (verb, key), record = name.split(), RECORDS[name]
    if reason := oracle.unavailable("mlr3tuning" if verb in ("tnr", "trm") else record.package or "mlr3"):
        pytest.skip(reason)
    dictionary = {
        "po": "mlr_pipeops",
        "lrn": "mlr_learners",
        "msr": "mlr_measures",
        "rsmp": "mlr_resamplings",
        "tnr": "mlr3tuning::mlr_tuners",
        "trm": "bbotk::mlr_terminators",
        "ppl": "mlr_graphs",
    }[verb]
    code = f"""if ({dictionary}$has(key)) {{
      made = {dictionary}$items[[key]]$value
      environmentName(topenv(if (is.function(made)) environment(made) else made$parent_env))
    }} else "none"
    """
    assert mlr3(code, key=key)["value"].tolist() == [record.package or "none"]


@pytest.mark.parametrize("key", [key for key, record in CATALOG["lrn"].items() if record.package])
def test_mlr3_has_the_predict_types_that_are_recorded(mlr3, key):
    record = CATALOG["lrn"][key]
    if reason := oracle.unavailable(record.package):
        pytest.skip(reason)
    in_r = mlr3("suppressWarnings(lrn(key))$predict_types", key=key)["value"]
    assert ("quantiles" in in_r, "se" in in_r) == (record.quantiles, record.se)


# The spline, with no record or another one. The subject is the way to R and back.

SPLINE = CATALOG["lrn"]["fcst.spline"]
LYNX = tsk("lynx").filter(range(1, 41))


class Shifted(LearnerFcstSpline):
    def _fit(self, y, period, xreg):
        return super()._fit(y + 100, period, xreg)


@pytest.fixture
def _spline(monkeypatch):
    monkeypatch.delitem(CATALOG["lrn"], "fcst.spline")


@pytest.mark.usefixtures("_spline")
def test_a_model_without_a_record_is_refused():
    with pytest.raises(InputError, match="defined in Python only"):
        to_r(lrn("fcst.spline"))


def test_one_record_writes_a_model_in_r():
    assert to_r(lrn("fcst.spline")) == 'lrn("fcst.spline")'
    assert "quantiles = c(0.1, 0.9)" in to_r(lrn("fcst.spline", quantiles=[0.1, 0.9]))


@pytest.mark.parametrize(
    ("engine", "fixture", "reference"),
    [("forecast", "r", "forecast and base R"), ("mlr3forecast", "mlr3", "mlr3forecast")],
)
def test_one_record_compares_a_model(request, engine, fixture, reference):
    request.getfixturevalue(fixture)
    report = compare_with_r(lrn("fcst.spline", quantiles=[0.1, 0.9]), LYNX, h=3, engine=engine)
    report.assert_ok()
    assert set(report.to_frame()["column"]) == {"response", "q0.1", "q0.9"}
    assert report.to_frame()["reference"].iloc[-1] == reference
    assert compare_with_r(Shifted(), LYNX, h=3, engine=engine).first_divergence == "fcst.spline"


@pytest.mark.usefixtures("r")
def test_a_record_without_a_tolerance_is_not_compared(monkeypatch):
    monkeypatch.setitem(CATALOG["lrn"], "fcst.spline", replace(SPLINE, tolerance=None))
    assert compare_with_r(lrn("fcst.spline"), LYNX, h=3).unchecked == ["fcst.spline"]


@pytest.mark.usefixtures("mlr3")
def test_from_r_finds_a_class_by_its_name_or_its_record():
    from rpy2.robjects import r

    assert isinstance(from_r(r('mlr3::lrn("fcst.spline")')), LearnerFcstSpline)
    assert from_r(r('mlr3pipelines::po("regravg")')).key == "regravg"
