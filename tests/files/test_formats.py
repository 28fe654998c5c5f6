import datetime as dt
import decimal
import gzip
import io
import re
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyfcstops.data._files import _bytes, read_table, read_task
from pyfcstops.errors import InputError, MissingExtraError, PyfcstopsWarning

openpyxl = pytest.importorskip("openpyxl")
pytest.importorskip("pyarrow")
pytest.importorskip("rdata")

FIXTURES = Path(__file__).with_name("fixtures")
TSF = b"""# Pages 451\x96476
@relation shops
@attribute series_name string
@attribute start_timestamp date
@frequency monthly
@horizon 6
@data
007:2024-01-31 00-00-00:1,?,3.5
NA:2023-11-30 00-00-00:4,5
"""


def days(values):
    return values.dt.strftime("%Y-%m-%d").tolist()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_tsf(saved):
    table = read_table(saved(zipped(shops=TSF), "shops.zip"))
    assert (table.freq, table.horizon, table.key) == ("month", 6, ("series_name",))
    view = read_task(saved(TSF, "shops.tsf"), target="Value").view()
    assert view["series_name"].tolist() == ["007"] * 3 + ["NA"] * 2
    assert days(view["start_timestamp"]) == [
        "2024-01-31",
        "2024-02-29",
        "2024-03-31",
        "2023-11-30",
        "2023-12-31",
    ]
    np.testing.assert_array_equal(view["Value"], [1, np.nan, 3.5, 4, 5])


def test_tsf_with_times_or_without_dates(saved):
    frame = read_table(saved(TSF.replace(b"monthly", b"half_hourly"), "a.tsf")).frame
    assert frame["start_timestamp"][2] == pd.Timestamp("2024-01-31 01:00")
    path = saved("@attribute name string\n@data\na:5,6\nb:7,8,9\n", "a.tsf")
    assert read_task(path).view()["index"].tolist() == [1, 2, 1, 2, 3]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"3.5", b"x", "'x', value 3 on line 8"),
        (b"4,5\n", b"4,", "value 2 on line 9"),
        (b"NA:", b"", "Line 9"),
        (b"2023-11-30", b"2023-11-31", "line 9"),
        (b"monthly", b"montly", "Did you mean 'monthly'"),
        (b"@frequency monthly", b"", "no @frequency"),
        (b"@horizon 6", b"@equallength true", "line 9 has 2 values"),
        (TSF[TSF.index(b"@data") :], b"", "no @data"),
    ],
)
def test_bad_tsf(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        read_task(saved(TSF.replace(old, new), "a.tsf"))


@pytest.mark.parametrize("name", ["frame.rds", "ascii.rds", "data_table.rds", "one.RData", "tsibble.rds"])
def test_r_tables(name):
    roles = {} if name == "tsibble.rds" else {"target": "sales", "order": "month", "key": "shop"}
    view = read_task(FIXTURES / name, **roles).view()
    assert view["shop"].tolist() == ["007"] * 3 + ["NA"] * 3
    assert days(view["month"]) == ["2024-01-01", "2024-02-01", "2024-03-01"] * 2
    np.testing.assert_array_equal(view["sales"], [1.5, 2, np.nan, 4, 5, 6])


def test_r_column_types():
    frame = read_table(FIXTURES / "types.rds").frame
    assert {name: values.dropna().tolist() for name, values in frame.drop(columns="time").items()} == {
        "down": [3, 2, 1],
        "count": [1, 3],
        "flag": [True, False],
        "size": ["big", "small"],
        "city": ["Zürich", "Köln"],
        "digits": ["10", "30"],
    }
    assert frame["size"].min() == "small"
    assert frame["time"].dropna().dt.strftime("%H%z").tolist() == ["01+0100", "03+0200"]


def test_r_time_series():
    air = read_task(FIXTURES / "two.RData", sheet="air").view()
    assert days(air["time"]) == ["1949-11-01", "1949-12-01", "1950-01-01", "1950-02-01"]
    assert air["value"].tolist() == [104, 118, 115, 126]
    several = read_task(FIXTURES / "mts.rds").view()
    assert several["id"].tolist() == ["north"] * 3 + ["south"] * 3
    assert days(several["time"])[:2] == ["2023-10-01", "2024-01-01"]
    assert several["value"].tolist() == [1, 2, 3, 4, 5, 6]
    weekly = read_task(FIXTURES / "weekly.rds")
    assert (weekly.freq, weekly.view()["time"].tolist()) == (52, [1, 2, 3])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two.RData", "Choose one, as in sheet='sales'"),
        ("list.rds", "holds a list"),
        ("matrix_column.rds", "Column 'm'"),
        ("huge_sequence.rds", "more than the limit"),
    ],
)
def test_r_files_that_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        read_table(FIXTURES / name)


SALES = [
    ["Report"],
    [],
    [None, "Shop ", "Month", "Sales"],
    [None, "007", dt.date(2024, 1, 1), 1.234],
    [],
    [None, "007", "2024-02-01", " 2.5"],
    [None, 7, dt.date(2024, 1, 1), "#N/A"],
    [None, 7, dt.date(2024, 2, 1), 4],
]


def test_excel(saved):
    path = saved(workbook(Notes=[["Read me"]], Sales=SALES), "a.xlsx")
    view = read_task(path, "sales", "month", "shop").view()
    assert sorted(view) == ["month", "sales", "shop"]
    assert view["shop"].tolist() == ["007", "007", "7", "7"]
    assert days(view["month"]) == ["2024-01-01", "2024-02-01"] * 2
    np.testing.assert_array_equal(view["sales"], [1.234, 2.5, np.nan, 4])


def test_excel_text_with_an_unclear_decimal_mark(saved):
    path = saved(workbook(A=[["y"], [1.234], ["2.850"]]), "a.xlsx")
    with pytest.raises(InputError, match=r"row 3 .* Pass decimal"):
        read_table(path)
    assert read_table(path, decimal=",").frame["y"].tolist() == [1.234, 2850]


def test_excel_sheets(saved):
    path = saved(workbook(A=[["y"], [1]], B=[["y"], [2]]), "a.xlsx")
    with pytest.warns(PyfcstopsWarning, match="choose from 'A', 'B'"):
        assert read_table(path).frame["y"][0] == 1
    assert read_table(path, sheet="b").frame["y"][0] == read_table(path, sheet=3).frame["y"][0] == 2
    with pytest.raises(InputError, match="Unknown sheet"):
        read_table(path, sheet=0)


@pytest.mark.parametrize(("cell", "message"), [("#REF!", "row 9 of"), ("=D4*2", "D9 .* never calculated")])
def test_bad_excel_cells(saved, cell, message):
    path = saved(workbook(Sales=[*SALES, [None, 7, dt.date(2024, 3, 1), cell]]), "a.xlsx")
    with pytest.raises(InputError, match=message):
        read_task(path, "sales", "month", "shop")


def test_parquet(saved):
    index = pd.date_range("2024-01-01", periods=2, tz="Asia/Kolkata", name="Day")
    frame = pd.DataFrame({"shop": "007", "y": [decimal.Decimal("0.10"), decimal.Decimal("2.35")]}, index)
    view = read_task(saved(frame.to_parquet(), "a.parquet"), "y", "day", "shop").view()
    assert view["day"].tolist() == index.tolist()
    assert (view["y"].tolist(), view["shop"].tolist()) == ([0.1, 2.35], ["007"] * 2)


def test_limit_on_unpacked_size(saved, monkeypatch):
    monkeypatch.setattr(_bytes, "MAX_UNPACKED_BYTES", 100_000)
    rows = b"t,y\n" + b"1,2\n" * 50_000
    for content in (
        gzip.compress(rows),
        zipped(rows=rows),
        workbook(A=[[f"{at}" * 30_000] for at in range(5)]),
        pd.DataFrame({"y": np.zeros(50_000)}).to_parquet(),
        pd.DataFrame({"y": ["x" * 1000] * 1000}).to_parquet(),
    ):
        assert len(content) < 20_000
        with pytest.raises(InputError, match="more than the limit"):
            read_table(saved(content))


def test_a_large_stream_is_unpacked_whole(saved, monkeypatch):
    monkeypatch.setattr(_bytes, "_CHUNK", 4)
    content = "t\n" + "".join(f"{t}\n" for t in range(200))
    assert read_table(saved(gzip.compress(content.encode()))).frame["t"].tolist() == list(range(200))


WHOLE = {
    "a.xlsx": workbook(Sales=SALES),
    "a.parquet": pd.DataFrame({"t": [1, 2], "y": ["a", "b"]}).to_parquet(),
    "a.rds": gzip.decompress((FIXTURES / "types.rds").read_bytes()),
    "b.rds": (FIXTURES / "mts.rds").read_bytes(),
}


@pytest.mark.parametrize("name", WHOLE)
def test_truncated_files(saved, name):
    with pytest.raises(InputError, match="cut short"):
        read_table(saved(WHOLE[name][:-20], name))


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("mts.rds", b"\0\0\0\2\0\0\0\3\0\0\0\2", b"\0\0\0\2\0\1\0\3\0\0\0\2"),
        ("tsibble.rds", b"\5month", b"\5mouth"),
    ],
)
def test_r_attributes_that_contradict_the_data(saved, name, old, new):
    content = gzip.decompress((FIXTURES / name).read_bytes()).replace(old, new, 1)
    with pytest.raises(InputError, match="damaged"):
        read_task(saved(content, name))


def test_misnamed_file_wrong_option_and_missing_extra(saved, monkeypatch):
    with pytest.raises(InputError, match="not the Parquet file"):
        read_table(saved("t,y\n1,2\n", "a.parquet"))
    with pytest.raises(InputError, match="sep does not apply"):
        read_table(FIXTURES / "frame.rds", sep=";")
    monkeypatch.setitem(sys.modules, "rdata.parser", None)
    with pytest.raises(MissingExtraError, match=re.escape("[files]")):
        read_table(FIXTURES / "frame.rds")


@pytest.mark.filterwarnings("ignore::pyfcstops.errors.PyfcstopsWarning")
@pytest.mark.parametrize("name", [*WHOLE, "a.tsf"])
@given(where=st.floats(0, 1), patch=st.binary(max_size=3), cut=st.integers(0, 3))
def test_damage_gives_a_table_or_our_error(tmp_path_factory, name, where, patch, cut):
    content = WHOLE.get(name, TSF)
    at = int(where * len(content))
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content[:at] + patch + content[at + cut :])
    try:
        outcome = not read_table(path).frame.empty
    except InputError as error:
        outcome = name in str(error)
    assert outcome
