import json
import pickle
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import Ridge

import pyfcstops as pf
from pyfcstops import InputError, load, lrn, po, save, tsk
from tests.edges.saved_objects import FIXTURES, behaviour, objects, parts

SMALL = FIXTURES / "fcst.mean.fcst"


@pytest.mark.parametrize("kind", objects())
def test_a_loaded_object_behaves_exactly_as_before(kind, tmp_path):
    obj, data = objects()[kind]
    save(obj, tmp_path / "untrained")
    assert repr(load(tmp_path / "untrained")) == repr(obj)
    obj.train(parts(data)[0])
    save(obj, tmp_path / "trained")
    assert not [name for name in zipfile.ZipFile(tmp_path / "trained").namelist() if "pickle" in name]
    assert_array_equal(behaviour(load(tmp_path / "trained"), data), behaviour(obj, data))


@pytest.mark.parametrize("kind", objects())
def test_files_of_version_1_open(kind):
    recorded = json.loads((FIXTURES / f"{kind}.json").read_text())
    assert_allclose(
        behaviour(load(FIXTURES / f"{kind}.fcst"), recorded["data"]),
        recorded["before_saving"],
        rtol=1e-7,
        atol=1e-9,
    )


def test_every_registered_object_is_data(tmp_path):
    for key in pf.mlr_learners:
        save(lrn(key), tmp_path / "file")
        assert load(tmp_path / "file").key == key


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
    monkeypatch.setattr(pickle, "loads", lambda data: pytest.fail("unpickled"))
    with pytest.raises(InputError, match=f"{foreign}.*trusted=True"):
        load(tmp_path / "file")


def rewritten(path, edit):
    with zipfile.ZipFile(SMALL) as old, zipfile.ZipFile(path, "w") as new:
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
    with pytest.raises(InputError, match=r"version 2.*Upgrade"):
        load(rewritten(tmp_path / "newer", lambda text: text.replace(b'"version":1', b'"version":2')))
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
