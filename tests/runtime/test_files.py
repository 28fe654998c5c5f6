"""Reading and writing files, against R."""

import datetime

import pytest

from pyfcstops import runtime as rt
from r_reference.oracle import unavailable
from tests.runtime.support import assert_as_in_r, value_of

MIXED = ',a b,a b,1x,t,day,n\nr1,1,1.5,"x, ""y""",T,2020-01-31,"1,200"\n\nr2,NA,,,F,2020-02-01,null\nr3, 3,1e3,NA,,,7\n'
READS = [
    (MIXED, "read.csv(FILE)"),
    (
        MIXED,
        'read.csv(FILE, row.names = 1, check.names = FALSE, na.strings = c("", "null"), stringsAsFactors = TRUE)',
    ),
    (
        MIXED,
        'read.csv(FILE, header = FALSE, skip = 1, nrows = 2, colClasses = c(V2 = "character", V6 = "Date"))',
    ),
    ("\ufeffa,b\r\n1,true\r\n3000000000,false\r\n", "read.csv(FILE)"),
    ("a,b\nx,1,2\ny,3\n", "read.csv(FILE)"),
    ("a;b\n1,5;1.5\n2;2\n", "read.csv2(FILE)"),
    ("a\tb\n1\tit's\n", "read.delim(FILE)"),
    ("# note\nx  y\n1 'a b' # more\n 2\tc\n", "read.table(FILE, header = TRUE)"),
    ("1 2\n3 NA", "list(read.table(FILE), scan(FILE), scan(FILE, skip = 1, what = ''), readLines(FILE))"),
    ("", 'list(read.csv(text = "a,b\\n1,2"), scan(text = "1,,3", sep = ","))'),
    (MIXED, "readr::read_csv(FILE)"),
    ('n,z,t,s\n"1,200.5",007,2020-01-01 10:00:00,2020-01\n3,1,2020-01-02,2020-02\n', "readr::read_csv(FILE)"),
    (
        "d,v\n01/31/2020,1\n",
        'readr::read_csv(FILE, col_types = readr::cols(d = readr::col_date("%m/%d/%Y")))',
    ),
    ("a;b\n1,5;1.000\n", "list(readr::read_csv2(FILE), readr::read_delim(FILE, ';', col_names = FALSE))"),
    (
        MIXED.replace("\n\n", "\n").replace('""y""', "y").replace(",T,", ",TRUE,").replace(",F,", ",FALSE,"),
        "data.table::fread(FILE)",
    ),
    ("1;2.5\n3;4\n", "data.table::fread(FILE)"),
]
TABLE = (
    'data.frame(a = c(1 / 3, NA, 1e5), s = c("x", "y \\"z\\", w", NA), d = as.Date("2020-01-01"), l = TRUE)'
)
WRITES = [
    f"write.csv({TABLE}, FILE)",
    f'write.csv2({TABLE}, FILE, row.names = FALSE, na = "")',
    f'write.table({TABLE}, FILE, sep = "\\t")',
    "write.csv(ts(c(1.5, 2)), FILE)",
    "write.csv(matrix(1:4, 2), FILE, quote = FALSE)",
    f"data.table::fwrite({TABLE}, FILE)",
    f"readr::write_csv({TABLE}[1:2, ], FILE)",
]


def _require(code):
    for package in ("readr", "readxl", "data.table"):
        if f"{package}::" in code and unavailable(package):
            pytest.skip(f"R lacks {package}")


@pytest.mark.parametrize(("content", "code"), READS, ids=range(len(READS)))
def test_reading(r, tmp_path, content, code):
    _require(code)
    (file := tmp_path / "data.txt").write_bytes(content.encode())
    code = code.replace("FILE", repr(str(file)))
    assert_as_in_r(
        r, f"x <- {code}\nif (is.data.frame(x)) list(x, rownames(x), sapply(x, typeof) == 'character') else x"
    )


@pytest.mark.parametrize("code", WRITES, ids=range(len(WRITES)))
def test_writing(r, tmp_path, code):
    _require(code)
    assert_as_in_r(r, f"{code}\nreadLines(FILE)".replace("FILE", repr(str(tmp_path / "out.txt"))))


def test_whole_numbers_are_integers():
    assert [column.kind for column in rt.read_csv(text="a,b\n1,1.0").data] == ["integer", "double"]


def test_excel(r, tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (
        [],
        ["day", None, "v", "s"],
        [datetime.date(2020, 1, 31), True, 1, " x"],
        [None, False, 2.5, 3],
    ):
        book.active.append(row)
    book.save(file := tmp_path / "data.xlsx")
    assert rt.read_excel(str(file)).names == ("day", "...2", "v", "s")
    _require(code := f"readxl::read_excel({str(file)!r})")
    assert_as_in_r(r, code)


@pytest.mark.parametrize("arguments", ["", ", 'other', range = 'B5:E12'"])
def test_old_excel(r, arguments):
    pytest.importorskip("xlrd")
    _require("readxl::read_excel")
    file = r(f"readxl::readxl_example('{'deaths' if arguments else 'datasets'}.xls')")["value"][0]
    assert_as_in_r(r, f"readxl::read_excel({str(file)!r}{arguments})")


def test_rds(r, tmp_path):
    pytest.importorskip("rdata")
    file = repr(str(tmp_path / "data.rds"))
    values = f"a = {TABLE}, b = AirPassengers, c = factor(c('u', NA)), d = EuStockMarkets[1:2, ], e = 1:3"
    r(f"saveRDS(list({values}), {file}); 1")
    assert_as_in_r(r, f"readRDS({file})")


def test_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = 'dir.create("out")\nwrite.csv(1, "out/a.csv")\nsetwd("out")\nlist.files(pattern = "*.csv")'
    assert value_of(script).tolist() == ["a.csv"]
    assert rt.file_exists(["a.csv", "b.csv"]).tolist() == [True, False]


def test_refusals(tmp_path):
    with pytest.raises(rt.RError, match=r"absent\.csv"):
        rt.read_csv(str(tmp_path / "absent.csv"))
    with pytest.raises(rt.Unsupported, match="URL"):
        rt.read_csv((tmp_path / "data.csv").as_uri())
    with pytest.raises(rt.Unsupported, match="never closed"):
        rt.read_csv(text='a\n"x')
