"""Which function or data set a name means, by the packages that the script has attached."""

from __future__ import annotations

from pyfcstops.r._port._values import Untranslatable
from pyfcstops.runtime._functions import BASE_PACKAGES, BY_R_NAME, Function

MLR3 = (
    *("paradox", "bbotk", "mlr3", "mlr3forecast", "mlr3pipelines", "mlr3learners", "mlr3tuning", "mlr3misc"),
    *("mlr3verse", "mlr3viz", "mlr3extralearners"),
)
_BUNDLES = {
    "tidyverse": ("ggplot2", "tibble", "tidyr", "readr", "purrr", "dplyr", "stringr", "lubridate"),
    "fpp2": ("ggplot2", "forecast", "fma", "expsmooth"),
    "fpp": ("forecast", "fma", "expsmooth", "lmtest", "tseries"),
    "fpp3": ("dplyr", "tidyr", "lubridate", "ggplot2", "tsibble", "fabletools"),
    **dict.fromkeys(("fable", "feasts"), ("fabletools",)),
    **dict.fromkeys(("fma", "expsmooth"), ("forecast",)),
    **dict.fromkeys(("xts", "lmtest", "quantmod"), ("zoo",)),
}
#: Packages that give another meaning to a name that the runtime has.
_MASKS = {
    "TSA": "acf arima",
    "Metrics": "accuracy",
    "MASS": "select",
    "plyr": "arrange count desc mutate rename summarise summarize",
    "Hmisc": "summarize",
    "signal": "filter",
    "xts": "first last",
}
#: Packages whose data sets are read from an installed R, with those that hide one of the runtime's.
_DATA = {
    **dict.fromkeys(
        ("fma", "expsmooth", "Mcomp", "MASS", "tsdl", "tseries", "Ecdat", "vars", "AER", "urca"), ""
    ),
    "astsa": "gas oil",
    "TSA": "co2 gold airmiles",
    "fpp": "ausair ausbeer austa austourists debitcards departures elecequip euretail guinearice oil sunspotarea "
    "usmelec",
}
_ALSO_IN_FPP = ("a10", "elecsales", "h02", "insurance", "livestock", "melsyd", "wmurders")
#: These export what others define.
_AGAIN = ("generics", "magrittr", "tibble", "dplyr", "tidyr", "ggplot2", "ggfortify", "forecast", *MLR3)


class Packages:
    def __init__(self) -> None:
        self.attached: list[str] = []  #: the latest first
        self.has_tables = False  #: whether the script has attached a data frame

    def attach(self, package: str) -> None:
        for each in (*_BUNDLES.get(package, ()), package):
            if each not in self.attached:
                self.attached.insert(0, each)

    def _first(self, name: str, having: object) -> str | None:
        """The latest package among those `having` the name. One that masks it is refused."""
        for package in self.attached:
            if package in having:  # type: ignore[operator]
                return package
            if name in _MASKS.get(package, "").split():
                raise Untranslatable(f"{package}::{name}, which hides the usual one here, has no equivalent")
        return None

    def function(self, name: str, package: str | None = None) -> Function | None:
        found = BY_R_NAME.get(name, {})
        if package:
            shares = package in (*_AGAIN, *BASE_PACKAGES) and len(found) == 1
            return found.get(package) or (next(iter(found.values())) if shares else None)
        if found and (first := self._first(name, found)):
            return found[first]
        return min(found.values(), key=lambda each: each.package not in BASE_PACKAGES, default=None)

    def has_data_set(self, name: str, package: str | None = None) -> bool:
        from pyfcstops.runtime.datasets import PACKAGES

        home = PACKAGES.get(name)
        if home is None or package:
            return home is not None and home == package
        for each in self.attached:
            if each == home or (each == "fpp" and name in _ALSO_IN_FPP):
                return True
            if name in _DATA.get(each, "").split():
                return False
        return home in ("datasets", "forecast")

    @property
    def with_data(self) -> list[str]:
        """Those that may have a data set which the runtime lacks."""
        return [package for package in self.attached if package in _DATA]
