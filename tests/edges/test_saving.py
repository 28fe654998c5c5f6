import json
import pickle
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

import pyfcstops as pf
from pyfcstops import InputError, load, lrn, po, save, tsk
from pyfcstops._saving import _schema, _upgrades
from pyfcstops.learners._smooth import SmoothFit
from tests.edges import own_code
from tests.edges.saved_objects import FIXTURES, behaviour, objects, parts

pytestmark = pytest.mark.filterwarnings("ignore:.*the fallback took over")
SMALL = FIXTURES[1] / "fcst.mean.fcst"


@pytest.mark.parametrize("kind", objects())
def test_a_loaded_object_behaves_exactly_as_before(kind, tmp_path):
    obj, data = objects()[kind]
    trusted = kind == "own_code"
    save(obj, tmp_path / "untrained")
    assert repr(load(tmp_path / "untrained", trusted)) == repr(obj)
    obj.train(parts(data)[0])
    save(obj, tmp_path / "trained")
    assert any("pickle" in name for name in zipfile.ZipFile(tmp_path / "trained").namelist()) == trusted
    assert_array_equal(behaviour(load(tmp_path / "trained", trusted), data), behaviour(obj, data))


@pytest.mark.parametrize(
    "path",
    [path for folder in FIXTURES.values() for path in sorted(folder.glob("*.fcst"))],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_files_of_every_version_open(path):
    recorded = json.loads(path.with_suffix(".json").read_text())
    loaded = load(path, trusted=path.stem == "own_code")
    if isinstance(
        getattr(loaded, "model", None), SmoothFit
    ):  # fitted again, by the version that is installed
        learner, data = objects()[path.stem]
        recorded["before_saving"] = behaviour(learner.train(parts(data)[0]), data)
    assert_allclose(behaviour(loaded, recorded["data"]), recorded["before_saving"], rtol=1e-7, atol=1e-9)


def test_every_kind_has_a_file_of_this_version():
    assert {path.stem for path in FIXTURES[_schema.VERSION].glob("*.fcst")} >= objects().keys()


def test_every_registered_object_is_data(tmp_path):
    for key in pf.mlr_learners:
        save(lrn(key), tmp_path / "file")
        assert load(tmp_path / "file").key == key
    for registry in (pf.mlr_pipeops, pf.mlr_measures, pf.mlr_resamplings, pf.mlr_tuners, pf.mlr_terminators):
        for obj in (registry.get(key) for key in registry if key != "learner"):
            save(obj, tmp_path / "file")
            assert repr(load(tmp_path / "file")) == repr(obj)


def test_an_instantiated_resampling_keeps_its_splits(tmp_path):
    save(pf.rsmp("fcst.cv", folds=2).instantiate(tsk("lungdeaths")), tmp_path / "file")
    assert load(tmp_path / "file").test_set(2).tolist() == [72, 144]


@pytest.mark.parametrize(
    ("graph", "foreign"),
    [
        (po("fcst.lags") >> lrn(Ridge()), "Ridge"),
        (po("fcst.lags") >> po("colapply", applicator=lambda x: x**2) >> lrn("regr.lm"), "<lambda>"),
    ],
)
def test_foreign_code_loads_only_from_a_trusted_file(graph, foreign, tmp_path, monkeypatch):
    learner = pf.recursive_forecaster(graph).train(tsk("lynx"))
    save(learner, tmp_path / "file")
    assert_array_equal(
        pf.forecast(load(tmp_path / "file", trusted=True)).response, pf.forecast(learner).response
    )
    monkeypatch.setattr(pickle._Unpickler, "load", lambda self: pytest.fail("unpickled"))
    with pytest.raises(InputError, match=f"{foreign}.*trusted=True"):
        load(tmp_path / "file")


class OfAnotherVersion:
    def __reduce__(self):
        return int, ("a state that the library no longer reads",)


def test_an_object_that_its_library_cannot_rebuild_is_not_called_damage(tmp_path):
    op = pf.po("nop")
    op.note = OfAnotherVersion()
    save(op, tmp_path / "file")
    with pytest.raises(InputError, match=r"another library.*ValueError.*Use the versions"):
        load(tmp_path / "file", trusted=True)


def rewritten(path, edit, source=SMALL):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, edit(old.read(name)) if name == "manifest.json" else old.read(name))
    return path


def test_bad_files_are_explained(tmp_path):
    (tmp_path / "cut").write_bytes(SMALL.read_bytes()[:-200])
    (tmp_path / "pickled").write_bytes(pickle.dumps(lrn("fcst.mean")))
    other_class = rewritten(tmp_path / "class", lambda text: text.replace(b"MeanModel", b"Popen"))
    for path in (tmp_path / "cut", tmp_path / "pickled", other_class):
        with pytest.raises(InputError, match=r"not written by pyfcstops.save, or is truncated"):
            load(path)
    with pytest.raises(InputError, match=r"version 99.*Upgrade"):
        load(rewritten(tmp_path / "newer", lambda text: text.replace(b'"version":1', b'"version":99')))
    with pytest.raises(InputError, match="Cannot read"):
        load(tmp_path / "absent")


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr("pyfcstops._saving.MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        load(SMALL)


def test_a_failed_save_keeps_the_old_file(tmp_path):
    (tmp_path / "file").write_text("old")
    generator = (x for x in [1])
    with pytest.raises(InputError, match="Cannot save"):
        save(po("colapply", applicator=lambda x: next(generator)), tmp_path / "file")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@given(st.integers(0, SMALL.stat().st_size - 1), st.integers(1, 255))
def test_a_damaged_byte_is_noticed_or_harmless(tmp_path_factory, position, flip):
    content = bytearray(SMALL.read_bytes())
    content[position] ^= flip
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(content)
    try:
        learner = load(path)
    except InputError:
        return
    assert pf.forecast(learner, h=1).response == pytest.approx(np.mean(parts("single")[0].truth()))


@pytest.fixture(params=FIXTURES)
def either_version(request):
    return FIXTURES[request.param] / "direct.fcst"


def test_any_renamed_field_is_refused(either_version, tmp_path):
    objects = json.loads(zipfile.ZipFile(either_version).read("manifest.json"))["objects"]
    places = {(name, field): i for i, (name, fields) in enumerate(objects) for field in fields}
    assert len(places) > 50
    for (_, field), number in places.items():

        def rename(text, field=field, number=number):
            fields = (manifest := json.loads(text))["objects"][number][1]
            fields[f"{field}_renamed"] = fields.pop(field)
            return json.dumps(manifest)

        with pytest.raises(InputError, match=f"changed after it was saved.*{field.lstrip('_')}"):
            load(rewritten(tmp_path / "renamed", rename, either_version))


@pytest.mark.parametrize(
    ("stored", "renamed", "message"),
    [
        (b'"design"', b'"layout"', "lacks the state item 'design' and has the unknown state item 'layout'"),
        (b'"horizons"', b'"steps"', "lacks the parameter 'horizons' and has the unknown parameter 'steps'"),
    ],
)
def test_a_renamed_parameter_or_state_item_is_refused(either_version, stored, renamed, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load(rewritten(tmp_path / "renamed", lambda text: text.replace(stored, renamed), either_version))


def test_an_attribute_can_be_renamed_without_touching_the_files(monkeypatch):
    layout = _schema.LAYOUTS["MeanModel"]
    monkeypatch.setitem(_schema.LAYOUTS, "MeanModel", layout._replace(fields="nobs=n_observations"))
    monkeypatch.setattr(_schema, "attributes", _schema.attributes.__wrapped__)
    assert load(SMALL).model.n_observations == parts("single")[0].nrow


def test_a_changed_default_changes_no_saved_object(tmp_path, monkeypatch):
    op, own = po("fcst.lags"), own_code.Momentum()
    graph = pf.gunion([op, own]) >> po("featureunion")
    expected = graph.train(tsk("lynx")).data()
    save(graph, tmp_path / "file")
    monkeypatch.setattr(pf.PipeOpFcstLags.lags, "default", 2)
    monkeypatch.setattr(own_code.Momentum.size, "default", 9)
    loaded = load(tmp_path / "file", trusted=True)
    assert loaded.predict(tsk("lynx")).data().dropna().equals(expected)
    assert loaded.train(tsk("lynx")).data().equals(expected)


def test_a_changed_default_changes_no_file_of_version_1(monkeypatch):
    monkeypatch.setattr(type(lrn("fcst.random_walk")).drift, "default", True)
    monkeypatch.setattr(pf.PipeOpFcstFourier.K, "default", 2)
    assert load(FIXTURES[1] / "fcst.random_walk.fcst").drift is False
    test_files_of_every_version_open(FIXTURES[1] / "local_graph.fcst")


def test_a_users_operator_is_found_in_its_registry_after_its_module_has_moved(tmp_path, monkeypatch):
    expected = (op := own_code.Momentum()).train(tsk("lynx")).data()
    save(op, tmp_path / "file")
    monkeypatch.setitem(sys.modules, own_code.__name__, None)
    with pytest.raises(InputError, match=r"needs code that is not available.*mlr_pipeops"):
        load(tmp_path / "file", trusted=True)
    monkeypatch.setitem(pf.mlr_pipeops._entries, "momentum", (own_code.Momentum, ""))
    assert load(tmp_path / "file", trusted=True).predict(tsk("lynx")).data().dropna().equals(expected)


def test_an_operator_from_a_script_survives_a_move_of_our_modules(tmp_path, monkeypatch):
    class Doubled(pf.PipeOpColumnwise):
        def _transform_column(self, name, values, state):
            return {name: values * 2}

    (op := Doubled()).train(tsk("seatbelts"))
    save(op, tmp_path / "file")
    home = pf.PipeOpColumnwise.__module__
    monkeypatch.setitem(sys.modules, "pyfcstops.elsewhere", sys.modules[home])
    monkeypatch.setitem(sys.modules, home, None)
    monkeypatch.setitem(_upgrades.MOVED_MODULES, home, "pyfcstops.elsewhere")
    assert load(tmp_path / "file", trusted=True).predict(tsk("seatbelts")).data()["law"].max() == 2


def test_our_objects_inside_foreign_ones_are_stored_as_data(tmp_path):
    model = pf.models.mean_model([1.0, 2.0, 6.0])
    op = po("colapply", applicator=lambda x: x * 0 + model.forecast(1)["mean"][0])
    op.note, op.itself = "for the audit", op.predict
    save(op, tmp_path / "file")
    archive = zipfile.ZipFile(tmp_path / "file")
    assert not any(b"sigma2" in archive.read(name) for name in archive.namelist() if "pickle" in name)
    loaded = load(tmp_path / "file", trusted=True)
    assert loaded.train(tsk("seatbelts")).data()["kms"].iloc[0] == 3
    assert (loaded.note, loaded.itself.__self__) == ("for the audit", loaded)


def test_an_attribute_that_the_schema_lacks_is_not_dropped_silently(tmp_path):
    (op := po("scale"))._added_later = 1
    with pytest.raises(InputError, match="no place for '_added_later'"):
        save(op, tmp_path / "file")


@pytest.mark.parametrize(
    "learner",
    [
        lrn("regr.glmnet"),
        lrn("regr.glmnet", alpha=0, standardize=False),
        lrn("regr.lightgbm", num_iterations=20, num_threads=1),
        lrn("regr.xgboost", nrounds=20, eta=0.2),
    ],
    ids=repr,
)
def test_glmnet_and_boosting_load_without_trust(learner, tmp_path):
    task = tsk("seatbelts")
    save(learner.train(task), tmp_path / "file")
    save(load(tmp_path / "file"), tmp_path / "again")
    loaded, X = load(tmp_path / "again"), task.data(cols=task.feature_names).to_numpy(float)
    assert_array_equal(loaded.predict(task).response, learner.predict(task).response)
    assert_array_equal(loaded.native_model.predict(X), learner.native_model.predict(X))
    assert repr(loaded.native_model) == repr(learner.native_model)
