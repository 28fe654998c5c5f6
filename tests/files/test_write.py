import csv
import io
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyfcstops.data._files import atomic_path, parse_dates, read_table, write_table
from pyfcstops.errors import InputError

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", "'=1", "a;=1"]


@pytest.mark.parametrize("suffix", [".csv", ".TSV", ".csv.gz", ".parquet", ".xlsx"])
def test_round_trip(tmp_path, suffix):
    pytest.importorskip({".parquet": "pyarrow", ".xlsx": "openpyxl"}.get(suffix, "pandas"))
    times = pd.date_range("2024-01-01", periods=6, freq="h", tz="Asia/Kolkata")
    numbers = [0.1 + 0.2, -3.5, 1e-300, np.nan, np.inf, 123456.78901234567]
    frame = pd.DataFrame({"=name": FORMULAS, "y": numbers, "n": range(6), "flag": True, "time": times})
    write_table(frame.set_axis([5] * 6), tmp_path / f"out{suffix}")
    back = read_table(tmp_path / f"out{suffix}").frame
    assert parse_dates(back.pop("time")).tolist() == times.tolist()
    pd.testing.assert_frame_equal(back, frame.drop(columns="time"), check_exact=True)
    assert os.listdir(tmp_path) == [f"out{suffix}"]


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_floats_come_back_exactly(tmp_path_factory, numbers):
    path = tmp_path_factory.getbasetemp() / "floats.csv"
    write_table(pd.DataFrame({"t": 1, "y": numbers}), path)
    assert read_table(path).frame["y"].tolist() == numbers


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_formulas_stay_text_in_csv(dtype):
    stream = io.StringIO()
    texts = pd.Series(["=1+1", " @x", "\t1", "-3.5", "a\r=1", None], dtype=dtype)
    write_table(pd.DataFrame({"+a": texts, "y": -3.5}), stream)
    first, second = zip(*csv.reader(io.StringIO(stream.getvalue(), newline="")), strict=True)
    assert first == ("'+a", "'=1+1", "' @x", "'\t1", "-3.5", "a\r=1", "")
    assert set(second[1:]) == {"-3.5"}


def test_formulas_stay_text_in_excel(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    write_table(
        pd.DataFrame({"=a": ["=1+1"], "y": -3.5, "day": pd.Timestamp("2024-01-31")}), tmp_path / "a.xlsx"
    )
    rows = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert [[cell.data_type for cell in row] for row in rows] == [["s", "s", "s"], ["s", "n", "d"]]
    assert rows["A2"].value == "=1+1"
    with pytest.raises(InputError, match="control character"):
        write_table(pd.DataFrame({"a": ["\x01"]}), tmp_path / "a.xlsx")


def test_a_stream_that_lacks_a_character():
    with pytest.raises(InputError, match="PYTHONIOENCODING"):
        write_table(pd.DataFrame({"Köln": [1]}), io.TextIOWrapper(io.BytesIO(), encoding="ascii"))


def test_a_failed_write_leaves_the_old_file(saved):
    path = saved("old")

    def fail():
        with atomic_path(path) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail()
    assert (path.read_text(), os.listdir(path.parent)) == ("old", [path.name])


@pytest.mark.skipif(os.name != "posix", reason="POSIX permissions and links")
def test_permissions_and_links(saved, tmp_path):
    frame, old = pd.DataFrame({"y": [1]}), saved("old")
    write_table(frame, tmp_path / "new.csv")
    assert (tmp_path / "new.csv").stat().st_mode == old.stat().st_mode
    old.chmod(0o640)
    (tmp_path / "link.csv").symlink_to(old)
    write_table(frame, tmp_path / "link.csv")
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("y\n1\n", 0o640)


@pytest.mark.parametrize(
    ("name", "message"), [("no/a.csv", "does not exist"), ("a.rds", ".csv"), ("", "folder")]
)
def test_bad_destinations(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_table(pd.DataFrame({"y": [1]}), tmp_path / name)
