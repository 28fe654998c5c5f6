"""Series in the runtime, against live R."""

import numpy as np
import pytest

from pyfcstops import stats
from pyfcstops.runtime import RError, Unsupported, plain
from pyfcstops.runtime._functions import call
from tests.runtime.support import assert_as_in_r, ported, value_of

SETUP = """library(forecast)
y <- ts(c(5, 3, 8, 1, 9, 4, 7, 12, 6, 10), start = c(2020, 2), frequency = 4)
g <- ts(c(NA, 3, 8, NA, 9, 4, 7, NA), start = c(2020, 2), frequency = 4)
m <- ts(cbind(a = 1:6, b = c(2, 7, 1, 8, 2, 8)), start = c(2020, 3), frequency = 4)
s <- msts(as.numeric(co2)[1:100], c(12, 5), start = 3)
"""
TIMES = """
ts(1:5, end = c(2000, 2), frequency = 12); ts(1:3, 2000, 2007); ts(1:9, 2, 4); ts(1:4, deltat = 1 / 4)
ts(c(a = 1, b = 2)); ts(matrix(1:6, 3)); ts(data.frame(u = 1:3, v = c("b", "a", "b"))); ts(data.frame(u = 1:3))
ts(m, names = c("p", "q")); ts(y); ts(c("a", "b")); ts(NA, 1, 3); as.ts(1:3); as.ts(matrix(1:4, 2))
ts(factor(c("x", "y"))); ts(1:4, frequency = 0.1); c(start(y), end(y), frequency(y), deltat(y), tsp(y))
c(start(1:3), end(1:3), frequency(1:3)); tsp(1:3); end(s); end(ts(1:9, 2000, frequency = 365.25)); start(EuStockMarkets)
start(ts(1:3, 1.5)); c(is.ts(y), is.mts(y), is.mts(m)); time(y); time(m); time(1:3); time(y, 0.5); cycle(y); cycle(m)
cycle(ts(1:9, 2000.3, frequency = 3.5)); floor(time(co2)); floor(time(window(AirPassengers, 1950)))
floor(time(diff(USAccDeaths))); floor(time(tail(gas, 100))); lag(y, -2); lag(1:3); lag(m); window(y, 2021)
window(y, c(2020, 4), c(2021, 3)); window(y, 2020.6, 2021.9); window(y, 1900, 2100); window(m, end = 2021)
window(y, 2019.9, 2023.1, extend = TRUE); window(y, 2030, 2031, extend = TRUE); window(y, c(2020, 3), frequency = 1)
window(y, deltat = 0.5); window(y, frequency = 3); window(m, 2020, extend = TRUE); window(1:9, 3, 5)
window(m, 2021, 2021); attr(window(s, 4), "msts"); attr(s * 2, "msts"); attr(diff(s), "msts"); attr(head(s, 30), "msts")
attr(ma(s, 3), "msts"); (function() {window(y, 2021, c(2021, 2)) <- c(0, 1)| y})()
(function() {window(y, 2022, 2024) <- 0| y})(); (function() {window(m, 2021, 2021) <- 0| m})()
(function() {y[2] <- NA| y})(); y[2:3]; y[]; m[, 2]; m[, "a", drop = FALSE]; m[2, ]; m[2:3, ]; m[, 2:1]; y[y > 5]
m[[3]]; (function() {m[, 1] <- 0| m})(); (function() {tsp(y) <- NULL| y})(); y - lag(y, -1); y > 5; !(y > 5); -y
y > 3 & lag(y) < 9; y * 1:2; 1 / m; unname(m - y); unname(y / m); unname(m * lag(m)); m > 2; y == g; cbind(y, g)
cbind(u = y, m); cbind(y, 1); cbind(y); cbind(y, k = 1:10, NULL); cbind(lag(y, -1), y > 4); rbind(y, y)
ts.union(y, a.b = lag(g, 3)); ts.intersect(y, m); ts.intersect(y, lag(y, 20)); ts.union(y, g, dframe = TRUE); head(y, 3)
tail(y, 3); head(y, -8); tail(m, -4); tail(y, 50); head(y, -20); diff(y); diff(y, 4, 2); diff(m); diff(y, 10)
diffinv(y); diffinv(1:5, 2, xi = 1:2); diffinv(m); aggregate(y); aggregate(y, 2, mean); aggregate(m, FUN = max)
aggregate(g, FUN = mean, na.rm = TRUE); subset(y, quarter = 1); subset(co2, month = c("Jan", "mar")); subset(y, y > 5)
subset(y, start = 3); subset(m, end = length(y) - 7); subset(m, season = 3:4); subset(s, end = 20); na.omit(head(g, 3))
cbind(y, d = data.frame(u = 1:10, v = 2)); na.contiguous(g); na.contiguous(presidents); as.data.frame(m)
as.data.frame(y); t(m); t(y); tail(y, 2.8); head(y, 2.8); head(y, -2.8); tail(y, -2.8); tail(m, 2.5); head(m, -2.5)
diff(y, lag.max = 2); window(y, from = 2021); head(y, h = 2); lag(y, n = 2); as.ts(1:3, start = 9); cycle(y, 12)
ts(1:3, c(2020, "02"), frequency = 12); aggregate(y, by = list(cycle(y)), FUN = mean); aggregate.ts(1:4, 0.5)
diff(ts(table(c(1, 1, 2, 3)))); window(ts(table(c(1, 1, 2, 3))), 2)
"""
TOOLS = """
decompose(y)[1:6]; decompose(UKgas, "mult")$figure; seasadj(decompose(UKgas, "mult")); remainder(decompose(y))
stl(UKgas, "per")$time.series; stl(UKgas, s.window = 7, t.window = 13, robust = TRUE)$weights; seasadj(stl(UKgas, 9))
seasonal(stl(y, "periodic")); trendcycle(mstl(UKgas)); mstl(s); seasonal(mstl(s)); seasadj(mstl(s)); mstl(Nile)
mstl(UKgas, lambda = 0); sindexf(stl(UKgas, 7), 6); sindexf(decompose(y), 5); ma(y, 4); ma(y, 4, FALSE); ma(1:9, 3)
ma(m, 3); ma(g, 3); filter(y, c(0.2, 0.8), sides = 1); filter(1:5, 0.5, "rec", init = 2)
filter(m, rep(1, 3), circular = TRUE); filter(g, 0.5, "r"); BoxCox(y, 0.3); BoxCox(m, 0)
attr(BoxCox(UKgas, "auto"), "lambda"); InvBoxCox(y, 0.3); InvBoxCox(y, 0, TRUE, 0.1); BoxCox.lambda(UKgas)
BoxCox.lambda(UKgas, "log"); na.interp(g); na.interp(c(1, NA, 3)); na.interp(presidents); tsclean(gold)
tsoutliers(gold); tsoutliers(y); tsclean(presidents); tsclean(c(1:9, 90, 11:20)); findfrequency(lynx)
c(is.constant(y), is.constant(c(1, 1))); fourier(y, 2); fourier(s, c(2, 1), h = 3); fourier(s, c(0, 1))
seasonaldummy(y); seasonaldummy(ldeaths, 3); monthdays(y); monthdays(ldeaths); easter(UKgas)
easter(AirPassengers, TRUE); c(ndiffs(WWWusage), ndiffs(co2, test = "adf"), nsdiffs(co2), nsdiffs(UKgas, test = "ocsb"))
acf(ldeaths, plot = FALSE)$lag; acf(lh, 5, "cov", FALSE)$acf; pacf(ldeaths, plot = FALSE)$acf; pacf(y, plot = FALSE)$lag
acf(presidents, na.action = na.pass, plot = FALSE)$acf; Acf(presidents, plot = FALSE)$acf
Acf(ldeaths, plot = FALSE)$lag; Pacf(ldeaths, plot = FALSE)$acf; ccf(mdeaths, lag(fdeaths), plot = FALSE)$acf
ccf(y, y, plot = FALSE)$lag; Ccf(mdeaths, fdeaths, plot = FALSE)$acf; acf(lh, plot = FALSE)[1:2]$acf
Acf(presidents, plot = FALSE)$n.used; Box.test(lh)[1:4]; Box.test(lh, 10, "Lj", 2)[1:4]; Box.test(lh, log(48))[1:4]
tseries::adf.test(Nile)[1:5]; tseries::adf.test(lh, "e", k = 0)[1:5]; tseries::kpss.test(Nile, "Trend")[1:4]
tseries::pp.test(lh)[1:5]; PP.test(lh)[1:4]; tseries::jarque.bera.test(Nile)[1:4]
dm.test(diff(lh), lh[-1] - 2.4, h = 2)[1:6]; dm.test(y, 2 * lag(y))$p.value; ocsb.test(UKgas)$statistics
ocsb.test(UKgas, "AIC", 3)$critical; stl(ts(co2, frequency = 12.4), "per")$time.series; zoo::rollmean(y, 4)
zoo::rollmean(1:9, 4, fill = NA); zoo::rollmean(g, 3, NA, align = "right"); zoo::rollsumr(y, 2)
zoo::rollapply(y, 3, sd); zoo::na.approx(g); zoo::na.approx(c(NA, 1, NA, 4), na.rm = FALSE); zoo::na.approx(g, rule = 2)
zoo::na.locf(g); zoo::na.locf(c(NA, "a", NA)); zoo::na.locf(g, fromLast = TRUE); zoo::coredata(m); zoo::index(y)
zoo::index(4:6); TTR::SMA(y, 3); TTR::SMA(Nile); TTR::SMA(c(NA, 1:5), 2)
decompose(ts(co2, frequency = 12.5))$random; class(mstl(s)); BoxCox(y - 4, -0.5); data.frame(t = time(y), y)
decompose(y, filter = NULL)$trend; decompose(ts(data.frame(v = c(y)), frequency = 2))[2:4]; fourierf(y, 1, 3)
acf(m, plot = FALSE)$acf; acf(m, 9, "cov", FALSE)$lag; Acf(m, plot = FALSE)$lag; acf(ldeaths, plot = FALSE)[1:3]$acf
pacf(cbind(mdeaths, fdeaths), plot = FALSE)$acf; pacf(diff(EuStockMarkets), 3, FALSE)$lag; seasonaldummyf(y, 3)
Box.test(lh, 1, fitdf = 2)[1:3]; Box.test(lh, 2, fitdf = 2)[1:3]; Box.test(y, 10, "Lj")[1:3]; Box.test(y, 9, "Lj")[1:3]
ARMAacf(c(0.5, 0.2), 0.3, 6); ARMAacf(0.7, c(1, 2, 3), 5, TRUE); ARMAacf(ma = c(0.7, 0.2)); ARMAtoMA(0.9, 0.5, 4)
ARMAacf(c(0.5, 0.1, 0.1), lag.max = 1); ARMAacf(c(0, 0, 0, 0.8), 0, 9); spectrum(ldeaths, plot = FALSE)[1:2]
with(spec.pgram(lynx, c(3, 5), taper = 0.2, plot = FALSE), list(freq, spec, df, bandwidth, n.used))
spec.pgram(y, taper = 0, fast = FALSE, detrend = FALSE, plot = FALSE)$spec; spectrum(Nile, 4, plot = FALSE)$spec
zoo::rollmean(residuals(tslm(y ~ trend)), 4); zoo::rollmean(c(a = 1, b = 2, c = 4), 2); zoo::rollmean(m, 3, fill = NA)
zoo::rollmean(g, 3, na.rm = TRUE); zoo::rollmedian(y, 3); zoo::rollmaxr(y, 4, 0); zoo::rollsum(m[, 1, drop = FALSE], 2)
zoo::rollapply(1:10, 3, sum, by = 4); zoo::rollapply(y, 4, sd, by = 2, fill = NA); zoo::rollapply(m, 2, sd)
zoo::rollapply(y, 4, mean, partial = TRUE); zoo::rollapplyr(1:9, 3, sum, partial = TRUE, by = 2); zoo::na.trim(g)
zoo::rollapply(y, 4, sd, na.pad = TRUE); zoo::na.fill(g, 0); zoo::na.aggregate(g); tseries::na.remove(g)
TTR::EMA(y, 3); TTR::EMA(c(NA, 1:5), 2, TRUE); TTR::EMA(y, 1, ratio = 0.3); TTR::WMA(y, 3); TTR::runSD(y, 4)
TTR::SMA(m[, 1, drop = FALSE], 2); TTR::WMA(1:5, 2, c(3, 1)); TTR::runSum(1:5, 2); tseries::na.remove(c(1, NA))
TTR::SMA(ts(y, frequency = 7), 2); TTR::EMA(ts(y, frequency = 2), 2)
zoo::rollmean(ts(y, 2020.1, frequency = 12), 4); zoo::na.approx(ts(g, 2020.1, frequency = 4))
zoo::rollmean(ts(y, 2018, frequency = 365.25), 4); zoo::na.aggregate(ts(g, 2020.1, frequency = 4))
urca::ur.df(Nile)@teststat; urca::ur.df(lh, lags = 0)@cval; urca::ur.df(lynx, "trend", 8, "AIC")@teststat
urca::ur.df(lynx, "drift", 8, "BIC")@teststat; urca::ur.df(lh, "trend", 0)@teststat; urca::ur.df(co2, "trend")@cval
urca::ur.df(lh, "drift", 0)@teststat; urca::ur.df(Nile, "drift")@cval; urca::ur.pp(Nile, "Z-tau", "trend")@teststat
urca::ur.pp(lh, "Z-tau", lags = "long")@cval; urca::ur.pp(lh, "Z-tau", lags = "long")@teststat
"""


def cases(line):
    return line.split("; ")


def each_line(block):
    """A list of the cases on each line. A bar stands for a semicolon within a case."""
    return [f"list({line.replace('; ', ', ').replace('| ', '; ')})" for line in block.strip().split("\n")]


@pytest.mark.parametrize("source", each_line(TIMES), ids=lambda source: source[5:35])
def test_times_are_as_in_r(r, source):
    assert_as_in_r(r, SETUP + source)


@pytest.mark.parametrize("source", each_line(TOOLS), ids=lambda source: source[5:35])
def test_tools_are_as_in_r(r, source):
    assert_as_in_r(r, SETUP + source, tol=1e-6)


@pytest.mark.parametrize(
    "source",
    cases(
        "y; g; m; head(y, 2); ldeaths; Nile; ts(1:9, 3, frequency = 7); m[, 1, drop = FALSE]; head(EuStockMarkets)"
    ),
)
def test_a_series_prints_as_in_r(r, source):
    theirs = r(f"{SETUP}capture.output(print({source}))")["value"]
    assert ported(f"{SETUP}print({source})")["printed"].splitlines() == list(theirs)


@pytest.mark.parametrize(
    "source",
    cases(
        "y + co2; y + lag(y, 20); y + 1:20; window(y, 2030); na.omit(g); "
        "cbind(y, 1:3); acf(g); stl(Nile, 7); fourier(y, 3); nsdiffs(Nile); (function() y[11] <- 0)()"
    ),
)
def test_what_stops_r_is_an_error(source):
    with pytest.raises(RError):
        value_of(SETUP + source)


@pytest.mark.parametrize(
    "source",
    cases(
        "pacf(m); ts(list(1, 2)); stl(y, 7)$win; urca::ur.pp(lh); decompose(y, filter = 1); "
        "zoo::rollmean(y / 0, 2); zoo::rollsum(1:5, 2, fill = 0.5); "
        "zoo::rollapply(y, 2, sum, by = 2); tryCatch(ma(y / 0, 3), error = function(e) 0)"
    ),
)
def test_what_r_may_answer_is_refused(source):
    with pytest.raises(Unsupported):
        value_of(SETUP + source)


def test_an_argument_that_r_drops_is_named():
    with pytest.warns(UserWarning, match="`lag_max` has no effect"):
        call("diff", value_of(SETUP + "y"), lag_max=2)


def test_results_have_python_values():
    y = value_of(SETUP + "y")
    assert y.to_frame().index[0] == 2020.25
    np.testing.assert_array_equal(value_of(SETUP + "stl(y, 7)")["trend"], stats.stl(y, 4, 7)["trend"])
    assert list(plain(value_of(SETUP + "mstl(y)"))) == ["Data", "Trend", "Seasonal4", "Remainder"]
    assert value_of(SETUP + "Box.test(y)").p_value == pytest.approx(stats.box_pierce(y).p_value)
    np.testing.assert_allclose(value_of(SETUP + "acf(y, 3, plot = FALSE)"), stats.acf(y, 3))


def test_times_are_rounded_as_in_r(r):
    parts = "window(gas, 1970, c(1990, 3)), tail(co2, 100), head(gas, 77), diff(ldeaths), ma(co2, 3), gas - lag(gas)"
    code = f'unlist(lapply(list({parts}), function(x) sprintf("%.17g", as.numeric(time(x)))))'
    assert_as_in_r(r, f"library(forecast)\n{code}")


def test_urcas_tests_have_their_statistics(r):
    theirs = r('c(urca::ur.kpss(Nile, "tau", "long")@teststat, urca::ur.df(Nile, "drift", 2)@teststat[1])')[
        "value"
    ]
    ours = [
        value_of('urca::ur.kpss(Nile, "tau", "long")'),
        value_of('summary(urca::ur.df(Nile, "drift", 2))'),
    ]
    np.testing.assert_allclose([plain(each).statistic for each in ours], theirs)
    assert "tau2 -3.51 -2.89 -2.58" in repr(ours[1])
