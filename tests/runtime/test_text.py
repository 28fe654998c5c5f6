"""Text is made, searched and printed as in R."""

import pytest

from pyfcstops.runtime import RError, Unsupported
from r_reference.oracle import unavailable
from tests.runtime.support import assert_as_in_r, ported, value_of

pytest.importorskip("lark")
WORDS = "x <- c(a = 'Sales 2020-01', b = NA, c = '', d = ' $1,200.50 ', e = 'a.b|c\\\\s')\n"
VALUES = r"""
list(regmatches(x[-2], regexpr('[0-9]+', x[-2])), regmatches(x[-2], gregexpr('[0-9]+', x[-2])), regexpr('0', x))
list(attr(regexpr('[0-9]+', x), 'match.length'), tools::file_path_sans_ext(c('a/b.c.csv', '.a', 'a.', NA)))
list(paste('a', NULL, 1:2, c(1 / 3, 1e5), NA, TRUE), paste0(character(0)), paste(character(0), collapse = '+'))
list(paste(factor(c('u', 'v')), as.Date('2020-01-05'), sep = '_', collapse = '|'), paste(list(1, 'a')), toString(1:3))
sprintf('%5.1f|%-6d|%s|%05d|%+.2e|%g%%', c(1.25, NA, Inf, NaN), 3, c(1 / 3, 1e6), 42L, 12345.678, 1e-5)
c(sprintf('%2$s %1$s', 'a', TRUE), sprintf('%*d', 4, 2L), sprintf('%.2s|%d|%x', 'abc', NA, 255L), sprintf('%s', NULL))
c(sprintf('%s %d', factor('u'), factor('u')), sprintf('%s', as.Date('2020-01-05')), sprintf('% .1f', c(NA, 1)), sprintf('%5s', NA))
list(format(c(a = 1.5, b = NA, c = 100)), format(1e6), format(123456789), format(0.00001234), format(c(TRUE, NA)))
list(format(c(1, 1234567.891), big.mark = ','), format(1e6, big.mark = ',', scientific = FALSE), format(1234, big.mark = ',', width = 8))
list(format(2, nsmall = 2), format(pi, digits = 3, nsmall = 4), format(c(1, 10), trim = TRUE), format(1234.5, scientific = TRUE))
list(format(c('a', NA, 'ccc')), format('a', width = 4, justify = 'right'), format(factor(c('a', 'bb', NA))), format(99999.5, digits = 3))
list(format(matrix(c(1.5, 2, 3, 40), 2)), format(1e-300), format(c(1e10, 1)), format(1e15), format(0.1 + 0.2, digits = 17), format(100000L))
list(format(ts(c(1.5, 2), start = 2000)), format(123456L, scientific = TRUE), format(c(1000, 20), big.mark = ',', trim = TRUE))
list(formatC(c(a = 3.14159, b = NA), digits = 2, format = 'f'), formatC(5, width = 3, flag = '0'), formatC(123456.789), formatC(42L))
list(formatC(1234567.6, format = 'd', big.mark = ','), formatC('a', width = -4), formatC(1234.5, format = 'f', big.mark = ',', width = 12))
list(prettyNum(c(1234567, 12.5, 1e6), big.mark = ','), prettyNum(123456.789, big.mark = ','), file.path('a', 1:2))
list(nchar(x), nchar(c(123, NA)), nchar(NA), nzchar(x), toupper(x), tolower(factor('A')), trimws(x), trimws(x, 'l'), toupper(NA))
list(substr(x, 2, 5), substring('abcdef', 1:3, 3:5), substr(20200105, 1, 4), substr(as.Date('2020-01-05'), 6, 7), substr('abc', 0:1, 2))
list(strsplit(x, ' '), strsplit('a.b', '.', fixed = TRUE), strsplit('abc', ''), strsplit('a1b22', '[0-9]+'), strsplit('a.b', '.'))
list(gsub('[$,]', '', x), sub('(\\d+)-(\\d+)', '\\2/\\1', x), gsub('[[:punct:][:space:]]', '_', x), gsub('[\\s]', '', x))
list(gsub('.*', 'z', x), gsub('^', '>', x), gsub('$', '<', x), gsub('\\s*', '', x), gsub('.', '', x, fixed = TRUE), sub('a', NA, x))
list(gsub('[\\d]', '', x), gsub('[\\w]', '', x), gsub('[^\\d]', '', x, perl = TRUE), gsub('^\\s+|\\s+$', '', x), gsub('0', '', factor(10)))
list(grepl('sales', x, ignore.case = TRUE), grep('a', x), grep('a', x, value = TRUE), grep('a', x, invert = TRUE), grepl('a|ab', 'ab'))
list(startsWith(x, 'S'), endsWith(x, ' '), strrep('-', 0:2), basename(c('a/b.csv', 'a/')), dirname(c('a/b', 'b')), chartr('a-c', 'XYZ', x))
list(make.names(c(x, '1a', 'if', '_a', '.1')), make.names(c('a b', 'a.b', 'a.b'), unique = TRUE), make.unique(c('a', 'a', 'a.1', 'a')))
list(summary(c(1, 5, NA, 123456)), summary(AirPassengers)['Mean'], summary(1:4)[[2]], summary(c(TRUE, NA)), summary('a'))
list(summary(factor(c('a', 'b', NA, 'b'))), summary(factor(c(1, 2, 2, 3)), maxsum = 2), summary(numeric(0)))
""".strip().split("\n")  # noqa: E501
OF_STRINGR = r"""
list(str_sub(x, -4), str_sub(x, 2, -2), str_c(x, 1, sep = '_'), str_c(1:2, collapse = ''), str_pad(7, 2, pad = '0'), str_trim(x))
list(str_detect(x, '\\d'), str_replace(x, '[[:punct:]]', '_'), str_remove_all(x, fixed('.')), str_extract(x, '[:digit:]+'))
list(str_replace_all(x, c(a = 'b', b = 'c')), str_replace_all(x, '(\\d)0', '\\1'), str_to_upper(x), str_length(x), str_squish(x))
""".strip().split("\n")  # noqa: E501
PRINTED = r"""
print(c(1.5, NA, 1e6)); print(1:30); print(letters); print(c(a = 1, bb = 22)); print(NULL); print(character(0))
print(pi, digits = 3); print('a', quote = FALSE); print(noquote('a')); print(c(1e-10, 1)); print(x)
print(matrix(1:40 / 7, 2)); print(matrix(c('a', 'bb'), 1, dimnames = list('r', NULL))); print(array(1:8, c(2, 2, 2)))
print(list(1, a = list(b = 'x', NULL), `c d` = list())); print(factor(c('a', NA, 'bb')))
print(table(c(1, 1, 2))); print(table(u = c(1, 1, 2), v = c('a', 'b', 'a')))
d <- data.frame(a = c(1.5, NA), b = c('x', NA), d = as.Date(c('2020-01-05', NA))); print(d); print(d, row.names = FALSE)
cat('a', 1 / 3, 1e5, NULL, NA, TRUE, factor('u'), '\n'); cat(1:3, sep = '\n'); cat('b', 'c', sep = ''); writeLines('d')
cat('a\n', 'b', sep = '\n'); cat('', 'a', ''); cat(character(0), sep = '\n'); cat(1:3, sep = c('-', '+')); cat('e', fill = TRUE)
print(summary(c(1.234567, 5, NA, 123456))); print(summary(AirPassengers)); print(summary(c(-1, 1, 1e-17))); print(summary('a'))
str(data.frame(a = c(1.5, 2), b = c('x', 'y'), f = factor(1:2))); str(1:3); str(AirPassengers)
print(as.Date('2020-01-05') + 0:1); print(as.POSIXct('2020-01-05 10:00', tz = 'UTC')); print(as.Date('2020-01-05') - as.Date('2020-01-01'))
""".strip().split("\n")  # noqa: E501


@pytest.mark.parametrize("source", VALUES)
def test_values(r, source):
    assert_as_in_r(r, WORDS + source)


@pytest.mark.parametrize("source", OF_STRINGR)
def test_stringr(r, source):
    if reason := unavailable("stringr"):
        pytest.skip(reason)
    assert_as_in_r(r, f"library(stringr)\n{WORDS}{source}")


def test_stringr_without_r():
    source = (
        "library(stringr)\nc(str_sub('abcd', -2), str_pad(7, 2, pad = '0'), str_remove('$,', '[[:punct:]]'))"
    )
    assert value_of(source).tolist() == ["cd", "07", "$"]


@pytest.mark.parametrize("source", PRINTED)
def test_printing(r, source):
    theirs = r(f"capture.output(local({{{WORDS}{source}}}))")["value"]
    ours = ported(WORDS + source)["printed"].splitlines()
    assert [line.rstrip() for line in ours] == [line.rstrip() for line in theirs]


def test_writing_to_a_file(tmp_path):
    path = tmp_path / "out.txt"
    ported("writeLines(c('a', 'b'), path); cat(1.5, '\\n', file = path, append = TRUE)", path=str(path))
    assert path.read_text() == "a\nb\n1.5 \n"


@pytest.mark.parametrize(
    ("source", "error"),
    [
        ("sub('a|ab', '', 'abc')", Unsupported),
        ("gsub('b*', 'X', 'abc')", Unsupported),
        ("gsub('[[:alpha:]]', '', 'é')", Unsupported),
        ("grepl('\\\\p{L}', 'a', perl = TRUE)", Unsupported),
        ("summary(data.frame(a = 1:3))[1]", Unsupported),
        ("sprintf('%d', 1.5)", RError),
        ("nchar(factor('a'))", RError),
    ],
)
def test_refusals(source, error):
    with pytest.raises(error):
        value_of(source)
