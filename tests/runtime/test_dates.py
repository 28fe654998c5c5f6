"""Dates and times have R's values."""

import time

import pytest

from pyfcstops.runtime import RError, Unsupported
from r_reference.oracle import unavailable
from tests.runtime.support import assert_as_in_r, value_of

pytest.importorskip("lark")
DATA = """d <- as.Date(c('2024-01-31', NA, '2021-01-03', '1969-12-01'))
p <- as.POSIXct(c('2024-03-30 23:30:15', NA, '2024-11-01 00:00:00'), tz = 'Europe/Berlin')
"""
BASE = r"""
list(trunc(d, 'month'), trunc(d, 'year'), trunc(d + 0.5), format(trunc(p, 'hours')), format(round(p, 'hours')))
list(cut(d[1] + 0:40, '2 weeks'), cut(d[1] + 0:9, 'week', start.on.monday = FALSE), cut(d, 'year', labels = FALSE))
list(cut(d[1] + 0:9 * 40, '2 months'), cut(d[1:3], 'quarter'), cut(d[1] + 0:9, '3 days', letters[1:4]))
list(cut(p[3] + 1:9 * 20000, 'day'), cut(p[3] + 5:9 * 2000, '2 hours'), cut(p[3] + 1:9 * 400, '15 min'))
list(d, p, as.Date(c(a = '2020/1/5 junk', b = '', c = '2020-01-05')), as.Date('01/02/2020'), as.Date(factor('2020-02-29')), as.Date(NA))
list(as.Date(c('1/5/20', '12/31/69', '2/30/20', '1/5/2021', ' 1/ 5/20'), '%m/%d/%y'), as.Date('2020-01', '%Y-%m'), as.Date('2020', '%Y'))
list(as.Date(c('5 JAN 2020', '5  March2020', '5 Sept 2020'), '%d %b %Y'), as.Date(c('20200105', '2020111'), '%Y%m%d'), as.Date('2020 60', '%Y %j'))
list(as.Date(43831, origin = '1899-12-30'), as.Date(p), as.Date(p, tz = 'Asia/Tokyo'), as.Date('5.1.2020', tryFormats = c('%F', '%d.%m.%Y')))
list(as.Date(strptime('2020-01-05 00:30', '%F %R', tz = 'Asia/Tokyo')), as.Date(d, '%Y'), as.Date('2020-01-05 24:00', '%F %R'))
list(as.POSIXct(c('2020-01-05 10:00', '2020-01-06'), 'UTC'), as.POSIXct(d), as.POSIXct(1e9, origin = '1970-01-01', tz = 'EST'))
list(as.POSIXct('1/5/2020 12:05 AM', format = '%m/%d/%Y %I:%M %p', tz = 'UTC'), as.POSIXct('2020-01-05T10:00:01.5+0130', 'UTC', '%FT%H:%M:%OS%z'))
list(format(d, '%Y %y %m %d %e %j %a %A %b %B %u %w %U %W %V %G %%'), format(p), format(p, '%I%p %z %Z'), format(p, tz = 'UTC', usetz = TRUE))
list(as.character(d), strftime(p, '%H'), strftime(d, '%m'), months(d), weekdays(p, TRUE), quarters(d), format(p[3]), format(as.Date('01/02/2020')))
list(format(as.POSIXct(p, tz = 'UTC')), format(as.POSIXct('2020-01-05 10:30', 'UTC')), as.character(c(a = d[1])), format(as.POSIXct(d, tz = 'EST')))
list(d + 1, 2 + d, d - d[1], d > '2021-01-03', '2021-01-03' == d, d < 19000, p + 3600, p - p[1], p >= '2024-04-01', d + (p[3] - p[1]))
g <- d - d[3]; list(g / 7, g * 2, g > 5, -g, as.numeric(g, units = 'weeks'), units(g), format(g), g + (p[1] + 60 - p[1]), paste(g))
g <- difftime(d[1], '2020-01-01', units = 'w'); h <- g; units(h) <- 'hours'; list(g, h, difftime(p[1] + 90, p[1]), as.integer(g), round(g))
list(seq(d[1], by = 'month', length.out = 4), seq(d[1], as.Date('2024-05-01'), 'month'), seq(d[1], by = '-1 year', length = 2))
list(seq(d[3], d[1], by = '2 quarters'), seq(d[3], d[3] + 15, 'week'), seq(d[3], d[3] + 9, length.out = 3), seq.Date(d[3], by = 2, along.with = 1:2))
list(seq(p[1], by = 'day', length.out = 2), seq(p[1], by = 'DSTday', length.out = 2), seq(p[1], p[3], '3 months'), seq(p[1], p[1] + 3600, '30 min'))
d[2] <- '2000-01-01'; list(d, c(d, NA), range(d), diff(d), mean(d), ISOdate(2020, 1:2, 30), ISOdatetime(2020, 1, 5, 1, 2, 3, 'EST'), summary(d)[[3]])
""".strip().split("\n")  # noqa: E501
LUBRIDATE = r"""
list(ymd(c('2020-01-05', '2020/1/6', NA, '2020-02-30', '')), ymd(20200105), mdy('Jan 5th, 2020'), dmy(c('5-Jan-69', '5-Jan-68')), ymd(d), mdy(1052020))
list(ym('2020-01'), ym(202001), my('March 2020'), yq('2020 Q3'), ymd('2020-01-05', tz = 'EST'), mdy_hm('1/5/2020 1:05 PM'), ymd_hms('2020-01-05T10:00:01+02:00'))
list(year(d), month(p), day(d), wday(d), yday(d), week(d), isoweek(d), quarter(d), hour(p), minute(p), second(p), year('2020-01-05'), leap_year(d))
list(month(d, label = TRUE), month(2, TRUE, FALSE), wday(d, label = TRUE, week_start = 1), wday(d, week_start = 1), days_in_month(d[-2]))
list(floor_date(d, 'month'), floor_date(d, 'week'), floor_date(d, 'week', 1), floor_date(p, 'day'), floor_date(p, '15 mins'), floor_date(d, 'quarter'))
list(ceiling_date(d, 'month'), ceiling_date(d, 'week'), ceiling_date(d, 'day'), ceiling_date(p, 'month'), ceiling_date(p, 'hour'), floor_date(d, 'year'))
list(d + months(1), d[1] + months(0:3), d - years(1), days(2) + d, p + days(1), d + weeks(1) * 2, d %m+% months(1), d + hours(1), d + (years(1) + days(1)))
list(decimal_date(d), decimal_date(p), date_decimal(2020.25), make_date(2020, 1:2, 30), make_datetime(2020, 1, 5, 3), as_date(p), as_date('2020-01-05'), as_date(5))
list(as_datetime('2020-01-05 10:00:00'), as_datetime(d), force_tz(p, 'UTC'), hour(with_tz(p, 'UTC')), lubridate::date(p))
""".strip().split("\n")  # noqa: E501
ZOO = r"""
m <- as.yearmon(d); list(m, as.Date(m), format(m, '%Y-%m'), as.character(m + 1 / 12), m > 'Jan 2022', m - m[1], as.yearmon('2020-03'))
list(as.Date(as.yearmon(time(ts(1:3, 2020, frequency = 12)))), as.Date(time(ts(1:3, 2020, frequency = 4))), as.yearmon('03/2020', '%m/%Y'))
list(as.yearqtr('2020 Q3'), paste(as.yearqtr(d[1])), as.Date(as.yearqtr(2020.5)), as.yearmon('Mar 2020'), as.yearmon('2020-03-15'))
""".strip().split("\n")  # noqa: E501
DATA_TABLE = [
    "list(year(d), month(p), quarter(d), wday(d), mday(p), yday(d), hour(p), as.IDate('2020-01-05') + 1L)"
]
CASES = {"stats": BASE, "lubridate": LUBRIDATE, "zoo": ZOO, "data.table": DATA_TABLE}


@pytest.mark.parametrize(("package", "source"), [(name, line) for name in CASES for line in CASES[name]])
def test_values(r, package, source):
    if reason := unavailable(package):
        pytest.skip(reason)
    # Attached for this case alone, since these packages mask functions of base R and of each other.
    was_attached = r(f"'package:{package}' %in% search()")["value"][0]
    try:
        assert_as_in_r(r, f"library({package})\n{DATA}{source.replace('; list(', chr(10) + 'list(')}")
    finally:
        if not was_attached:
            r(f"try(detach('package:{package}'), silent = TRUE); 0")


def test_lubridate_without_r():
    source = "library(lubridate); d <- mdy('1/31/24')\npaste(c(d + months(1), d %m+% months(1), floor_date(d, 'week')))"
    assert value_of(source).tolist() == ["NA", "2024-02-29", "2024-01-28"]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be set")
def test_a_time_without_a_zone_is_local(monkeypatch):
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "Asia/Tokyo")
            time.tzset()
            assert float(value_of("as.numeric(as.POSIXct('1970-01-01 09:00'))")) == 0
    finally:
        time.tzset()


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("as.Date('Jan 5, 2020')", RError),
        ("d + d", RError),
        ("d < p", Unsupported),
        ("as.POSIXlt(d)$isdst", (RError, Unsupported)),
        ("as.POSIXct('2024-10-27 02:30', tz = 'Europe/Berlin')", Unsupported),
        ("lubridate::dmy('2020-01-05')", Unsupported),
        ("as.numeric(lubridate::days(1))", Unsupported),
    ],
)
def test_refusals(source, error):
    with pytest.raises(error):
        value_of(DATA + source)
