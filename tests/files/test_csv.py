import bz2
import gzip
import lzma
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyfcstops.data._files import read_newdata, read_table, read_task
from pyfcstops.errors import InputError, PyfcstopsWarning

CLEAN = """\
shop,month,sales,staff
007,2024-01-01,1200.5,3
007,2024-02-01,,4
NA,2024-01-01,-3.25,5
NA,2024-02-01,4,6
"""
ROLES = {"target": "sales", "order": "month", "key": "shop"}
LINES = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";")
SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf16": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "thousands points": SEMICOLONS.replace(".", ",").replace("1200", "1.200"),
    "thousands spaces": SEMICOLONS.replace("1200", "1\u00a0200"),
    "accounting": CLEAN.replace("1200.5", '"$1,200.50"').replace("-3.25", "($3.25)"),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "title": "Sales, by shop\n\n" + CLEAN,
    "export details": "Exported,2024-05-01,,\nBy,system,,\n,,,\n" + CLEAN,
    "group names": "Details,,Values,\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\nNA", "\n\n  \n,,,\nNA") + ",,,\n\n",
    "empty row": CLEAN.replace("\nNA", "\n\nNA"),
    "headers": CLEAN.replace("shop,month,sales", " Shop,MONTH ,Sales\u00a0"),
    "padded": CLEAN.replace(",", " , "),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in rows": LINES[0] + "\n" + ",,\n".join(LINES[1:]),
    "NA": CLEAN.replace(",,", ",NA,"),
    "write.csv": "".join(f'"{at or ""}",{line}\n' for at, line in enumerate(LINES)),
    "write.table": '"shop" "month" "sales" "staff"\n'
    + "".join(f'"{at}" {line}\n' for at, line in enumerate(LINES) if at)
    .replace(",,", ",NA,")
    .replace(",", " "),
    "code fence": f"```csv\n{CLEAN}```\n",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
}


def test_clean_file(saved):
    task = read_task(saved(CLEAN), **ROLES)
    view = task.view()
    assert (task.id, task.freq) == ("data", "month")
    assert view["shop"].tolist() == ["007", "007", "NA", "NA"]
    assert view["month"].dt.month.tolist() == [1, 2, 1, 2]
    np.testing.assert_array_equal(view["sales"], [1200.5, np.nan, -3.25, 4])
    assert view["staff"].dtype == np.int64


@pytest.mark.parametrize("form", SAVED_AS)
def test_other_forms_give_the_clean_result(saved, form):
    clean = read_task(saved(CLEAN), **ROLES).view()
    pd.testing.assert_frame_equal(read_task(saved(SAVED_AS[form]), **ROLES).view(), clean)
    frame = read_table(saved(SAVED_AS[form])).frame
    assert [name.lower() for name in frame] == LINES[0].split(",")
    assert frame.iloc[:, 3].tolist() == [3, 4, 5, 6]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Title\n\n" + CLEAN.replace("-3.25", "#DIV/0!"), "'#DIV/0!' in column 'sales', line 6 of"),
        (CLEAN.replace("007,2024-01", '"0\n07",2024-01').replace("NA,2024-02-01", "\nNA,soon"), "line 7 of"),
        (CLEAN + "Total,,1201.25,18\n", "'month' is empty on line 6"),
        (CLEAN + ",2024-03-01,1,2\n", "'shop' is empty on line 6"),
        (CLEAN.replace("1200.5", "1200,5"), "Line 2 of"),
        (CLEAN.replace("-3.25", "-3,25"), "has 5 cells, but the header has 4"),
        (CLEAN + 'NA,"2024-03', "line 6"),
        (SEMICOLONS.replace("-3.25", "-3,25"), "'-3,25' in column 'sales', line 4"),
        (CLEAN.replace("staff", "sales"), "more than one column called 'sales'"),
        (CLEAN.replace("sales", "salse"), "Did you mean 'salse'"),
        ("1,2024-01-01,3\n1,2024-02-01,4\n", "has no header"),
        (LINES[0], "no rows"),
        ("", "is empty"),
        (CLEAN.replace("-3", "\0"), "Line 4"),
        (CLEAN.replace("007", "Köln").encode().replace(b"NA", b"\xe9"), "Line 4"),
        (",,\n,,\n", "holds no table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a table in a known format"),
        ("<!DOCTYPE html><p>Not found, sorry</p>", "not a table in a known format"),
        (b"\xd0\xcf\x11\xe0\xa1", "old .xls"),
        (SAVED_AS["gzip"][:-9], "cut short"),
    ],
)
def test_errors_name_the_cause(saved, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_task(saved(content), **ROLES)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_task(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read_task(tmp_path)


@pytest.mark.parametrize(
    "option", [{"sep": ";;"}, {"decimal": "x"}, {"encoding": "zip"}, {"skip": -1}, {"sheet": "a"}]
)
def test_bad_options(saved, option):
    with pytest.raises(InputError, match=next(iter(option))):
        read_table(saved(CLEAN), **option)


def test_unclear_decimal_mark_needs_the_option(saved):
    for content in ("t;y\n1;1.234\n2;999\n", 't,y\n1,"1,234"\n2,999\n'):
        with pytest.raises(InputError, match=r"line 2 .* Pass decimal"):
            read_table(saved(content))
        assert {read_table(saved(content), decimal=mark).frame["y"][0] for mark in ".,"} == {1.234, 1234}
    assert read_table(saved("x;y\n0,5;1.234\n")).frame["y"][0] == 1234
    with pytest.warns(PyfcstopsWarning, match="read as a decimal point"):
        assert read_table(saved("t\ty\n1\t1.234\n")).frame["y"][0] == 1.234


def test_legacy_encodings(saved):
    path = saved("t,Köln\n1,2\n".encode("cp1252"))
    with pytest.warns(PyfcstopsWarning, match="encoding="):
        assert list(read_table(path).frame) == ["t", "Köln"]
    assert list(read_table(saved("t,Łódź\n1,2\n".encode("cp1250")), encoding="cp1250").frame) == ["t", "Łódź"]
    with pytest.raises(InputError, match="not text in utf-8"):
        read_table(path, encoding="utf-8")


def test_sep_skip_and_na_values(saved):
    path = saved("a:b\nt:y\n1:-\n2:-999\n3:5%\n")
    frame = read_table(path, sep=":", skip=1, na_values=["-", "-999"]).frame
    np.testing.assert_array_equal(frame["y"], [np.nan, np.nan, 0.05])


def test_doubtful_rows_and_cells_warn(saved):
    with pytest.warns(PyfcstopsWarning, match="'about 5' in column 'staff', line 4"):
        assert read_table(saved(CLEAN.replace(",5", ",about 5"))).frame["staff"][0] == "3"
    with pytest.warns(PyfcstopsWarning, match="Line 6 .* has 2 of the header's 4 cells"):
        assert len(read_table(saved(CLEAN + "NA,2024-03-01")).frame) == 5
    with pytest.warns(PyfcstopsWarning, match="Line 1 .* looks like data"):
        read_task(saved(f"{LINES[1]}\n{CLEAN}"), **ROLES)


def test_cells_far_below_the_sample(saved):
    rows = "t,zip,y\n" + "".join(f"{t},{10000 + t},{t}.5\n" for t in range(1, 500))
    assert read_table(saved(rows + "500,02134,1\n")).frame["zip"].iloc[-1] == "02134"
    with pytest.raises(InputError, match="'oops' in column 'y', line 501"):
        read_task(saved(rows + "500,1,oops\n"), "y", "t")


def test_years_become_dates_and_an_index_stays(saved):
    def order(name, times):
        content = f"{name},y\n" + "".join(f"{time},1\n" for time in times)
        return read_task(saved(content), "y", name).view()[name]

    assert order("when", range(1990, 1995)).dt.year.tolist() == list(range(1990, 1995))
    assert order("when", [202311, 202312, 202401]).dt.month.tolist() == [11, 12, 1]
    assert order("year", range(1, 2100)).tolist() == list(range(1, 2100))
    assert order("t", ["1E+00", "2.0", "3"]).tolist() == [1, 2, 3]
    assert order("when", ["11.2023", "12.2023", "01.2024"]).dt.month.tolist() == [11, 12, 1]
    assert order("when", [1949.0, 1949.25, 1949.5]).tolist() == [1949.0, 1949.25, 1949.5]
    assert order("t", range(1990, 1995)).tolist() == list(range(1990, 1995))
    with pytest.warns(PyfcstopsWarning, match='date_format="excel"'):
        assert order("date", [45292, 45293]).tolist() == [45292, 45293]
    with pytest.raises(InputError, match=r"'Total' in column 't', line 4 .* not a number"):
        order("t", [1, 2, "Total"])


def test_date_options_and_inferred_roles(saved):
    path = saved("day,y\n01/02/2024,1\n01/03/2024,2\n")
    with pytest.raises(InputError, match=r"line 2 .* dayfirst"):
        read_task(path)
    assert read_task(path, dayfirst=True).freq == "month"
    assert read_task(path, date_format="%m/%d/%Y").freq == "day"
    with pytest.raises(InputError, match=r"Pass target .* 'sales', 'staff'"):
        read_task(saved(CLEAN), key="shop")


def test_keys_are_numbers_only_when_nothing_is_lost(saved):
    def keys(*labels):
        content = "k,t,y\n" + "".join(f"{label},{t},1\n" for label in labels for t in (1, 2))
        return read_task(saved(content), "y", "t", "k").view()["k"].tolist()[::2]

    assert keys("10", "2") == [2, 10]
    assert keys("007", "7", "7.0") == ["007", "7", "7.0"]


def test_newdata_follows_the_task(saved):
    path = saved("Shop;Step no;PRICE;Kind\n7;2023;1,5;1\n7;2024;2;NA\n")
    like = pd.DataFrame({"shop": ["007"], "step no": [2022], "y": [1.0], "price": [1.0], "kind": ["a"]})
    frame = read_newdata(path, order="step no", key="shop", like=like)
    assert frame.iloc[0].to_dict() == {"shop": "7", "step no": 2023, "price": 1.5, "kind": "1"}
    assert frame["kind"].isna().tolist() == [False, True]
    alone = read_newdata(path, order="step no", key="shop")
    assert (alone["shop"][0], alone["step no"][0]) == (7, pd.Timestamp("2023-01-01"))


PIECES = [*',;\t"\n\n\r .-%(', "1", "007", "2.5", "1e999", "t", "y", "NA", "2024-01", "é", "9" * 25, "TRUE"]


@settings(max_examples=200)
@given(st.sampled_from(["", "t,y\n", "t;y\n1;2\n"]), st.lists(st.sampled_from(PIECES), max_size=25))
def test_any_text_gives_a_table_or_our_error(tmp_path_factory, start, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.csv"
    path.write_bytes((start + "".join(pieces)).encode())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyfcstopsWarning)
        try:
            table = read_table(path)
            outcome = table.place(len(table.frame) - 1).startswith("line")
        except InputError as error:
            outcome = "fuzz.csv" in str(error)
    assert outcome
