import datetime as dt
import warnings

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyfcstops.data._files import parse_dates
from pyfcstops.errors import InputError, InputTypeError, PyfcstopsWarning


def parsed(*texts, **options):
    return [date.isoformat() for date in parse_dates(pd.Series(texts, name="when"), **options)]


FORMS = {
    "2024-01-01T00:00:00": "2024|2024-01|2024 Jan|2024 Q1|Q1 2024|2024M01|202401|01/2024|Jan 2024|2024-W01",
    "2024-10-01T00:00:00": "2024-Q4|4Q2024|Okt. 2024|2024年10月",
    "2024-01-31T00:00:00": "31.01.2024|1/31/2024|31-1-2024|2024/1/31|20240131|31 Jan 2024|Jan 31st, 2024"
    "|Wednesday, January 31, 2024|31. Januar 2024|31JAN2024| 2024-01-31 |2024-W05-3|2024-01-30 24:00",
    "2024-01-31T13:05:00": "2024-01-31T13:05|1/31/2024 1:05 PM|31.01.2024 13:05:00|20240131T130500",
    "2024-01-31T00:30:00.250000": "1/31/2024 12:30:00.25 am|2024-01-31 00:30:00.250",
    "2024-01-31T13:05:00+05:30": "2024-01-31T13:05:00+05:30|31 Jan 2024 13:05 +0530",
    "2024-01-31T13:05:00+00:00": "2024-01-31T13:05:00Z|2024-01-31 13:05 UTC",
    "1500-03-01T00:00:00": "1500-03-01",
}


@pytest.mark.parametrize(("text", "date"), [(t, date) for date, ts in FORMS.items() for t in ts.split("|")])
def test_forms(text, date):
    assert parsed(text) == [date]


@pytest.mark.parametrize(
    "text", ["today", "2023-02-29", "2024-13", "2023-W53", "7", "1949.083", "2024-01-31 25:00", "Total 2024"]
)
def test_a_bad_date_is_named_with_its_row(text):
    with pytest.raises(InputError, match=f"'{text}' in column 'when', row 3, is not a date"):
        parsed("2024-01-01", "2024-01-01", text)


def test_order_of_day_and_month():
    assert parsed("01/02/2024", "13/02/2024")[0].startswith("2024-02-01")
    assert parsed("01/02/2024", "01/13/2024")[0].startswith("2024-01-02")
    assert parsed("01/02/2024", dayfirst=True)[0].startswith("2024-02-01")
    assert parsed("01.02.2024", dayfirst=False)[0].startswith("2024-01-02")
    assert parsed("01/01/2023", "01/01/2024")[1].startswith("2024-01-01")
    with pytest.raises(InputError, match="dayfirst=True"):
        parsed("01/02/2024", "01/03/2024")
    with pytest.raises(InputError, match="has the month first, but '13/02/2024'"):
        parsed("13/02/2024", "02/14/2024")
    with pytest.raises(InputError, match="not a date with dayfirst=False"):
        parsed("13/02/2024", dayfirst=False)
    with pytest.warns(PyfcstopsWarning, match="dayfirst=True"):
        assert parsed("01.02.2024")[0].startswith("2024-02-01")


def test_two_digit_years_warn():
    with pytest.warns(PyfcstopsWarning, match="two-digit year"):
        assert [date[:7] for date in parsed("Jan-49", "Feb-24")] == ["1949-01", "2024-02"]


def test_offsets_across_a_clock_change():
    hourly = parsed("2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00")
    assert hourly == ["2024-03-31T00:00:00+00:00", "2024-03-31T01:00:00+00:00"]
    daily = parsed("2024-03-31T00:00+01:00", "2024-04-01T00:00+02:00")
    assert daily == ["2024-03-31T00:00:00", "2024-04-01T00:00:00"]
    with pytest.raises(InputError, match="no UTC offset"):
        parsed("2024-03-31T01:00+01:00", "2024-03-31T03:00")


def test_date_format():
    assert parsed("24|031", date_format="%y|%j") == ["2024-01-31T00:00:00"]
    assert parsed(45322.5, date_format="excel") == ["2024-01-31T12:00:00"]
    assert parsed(1706659200, date_format="unix") == ["2024-01-31T00:00:00"]
    for date_format in ("%d.%m.%Y", "excel", "%Q", "mixed", "%d%d"):
        with pytest.raises(InputError, match="date_format"):
            parsed("now", date_format=date_format)
    with pytest.raises(InputTypeError, match="dayfirst"):
        parsed("2024", dayfirst="yes")


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_index_name_and_missing_values_are_kept(dtype):
    dates = parse_dates(pd.Series(["2024 Feb", None, " ", "2024 Feb"], [9, 9, 2, 1], dtype, "when"))
    expected = pd.Series(["2024-02-01", None, None, "2024-02-01"], [9, 9, 2, 1], "datetime64[us]", "when")
    pd.testing.assert_series_equal(dates, expected)
    assert parse_dates(pd.Series([None], dtype=dtype)).isna().all()


@given(
    st.lists(st.datetimes(dt.datetime(1700, 1, 1), dt.datetime(2200, 1, 1)), min_size=1, max_size=5),
    st.sampled_from(["%Y-%m-%d %H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%a, %B %d, %Y %I:%M:%S.%f %p"]),
)
def test_written_dates_come_back(dates, form):
    assert parsed(*(date.strftime(form) for date in dates), dayfirst=True) == [d.isoformat() for d in dates]


@given(st.lists(st.sampled_from([*"-/.: TQWZ+", "2024", "01", "13", "9999", "0000", "Jan", "٣"]), min_size=1))
def test_any_text_gives_a_date_or_our_error(pieces):
    text = "".join(pieces)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PyfcstopsWarning)
        try:
            outcome = parse_dates(pd.Series([text])).notna().all() == bool(text.strip())
        except InputError as error:
            outcome = "row 1" in str(error)
    assert outcome
