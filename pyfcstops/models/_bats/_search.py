"""Choosing the form of BATS or TBATS by AIC, along the path that R takes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from pyfcstops.errors import PyfcstopsError
from pyfcstops.models._arima._auto import auto_arima
from pyfcstops.models._bats._estimate import Estimate, Estimator
from pyfcstops.models._bats._form import BatsForm
from pyfcstops.stats._threads import in_threads

_MIDDLE = 6  #: where the search starts if a season can have more harmonics


def best_of(estimates: Iterable[Estimate]) -> Estimate:
    return min(estimates, key=lambda estimate: estimate.aic)


@dataclass
class Search:
    """Fits each form once. `forms` are the choices of Box-Cox, trend and damping, the fullest last."""

    estimator: Estimator
    forms: Sequence[BatsForm]
    tries_arma: bool
    threads: int | None
    _fitted: dict[BatsForm, Estimate] = field(default_factory=dict)

    def fit(self, forms: Sequence[BatsForm]) -> list[Estimate]:
        new = [form for form in dict.fromkeys(forms) if form not in self._fitted]
        self._fitted.update(zip(new, in_threads(self.estimator, new, self.threads), strict=True))
        return [self._fitted[form] for form in forms]

    def bats(self, periods: tuple[float, ...]) -> Estimate:
        """Each choice keeps its seasons only if they lower the AIC."""
        seasonal, plain = (
            self.fit([replace(form, periods=periods) for form in self.forms]),
            self.fit(self.forms),
        )
        kept = [best_of(pair) for pair in zip(seasonal, plain, strict=True)]
        return self._with_arma(kept, [estimate.form for estimate in kept])

    def tbats(self, periods: tuple[float, ...]) -> Estimate:
        """The harmonics are chosen for the fullest form, season by season, and then serve all."""
        fullest = replace(self.forms[-1], periods=periods)
        harmonics = [1] * len(periods)
        (best,) = self.fit([replace(fullest, harmonics=tuple(harmonics))])
        for season in range(len(periods)):
            if (most := _most_harmonics(periods, season)) < 2:
                continue

            def with_harmonics(k: int, season: int = season) -> Estimate:
                chosen = (*harmonics[:season], k, *harmonics[season + 1 :])
                return self.fit([replace(fullest, harmonics=chosen)])[0]

            harmonics[season], best = _choose_harmonics(with_harmonics, most)
        forms = [replace(form, periods=periods, harmonics=tuple(harmonics)) for form in self.forms]
        return self._with_arma([*self.fit(forms[:-1]), best], forms)

    def _with_arma(self, estimates: list[Estimate], forms: list[BatsForm]) -> Estimate:
        """The best of these, and of their `forms` with the orders that `auto_arima` finds for their errors."""
        if not self.tries_arma:
            return best_of(estimates)
        orders = map(_arma_orders, estimates)
        fuller = [replace(form, p=p, q=q) for form, (p, q) in zip(forms, orders, strict=True) if p or q]
        return best_of([*estimates, *self.fit(fuller)])


def _arma_orders(estimate: Estimate) -> tuple[int, int]:
    try:
        with warnings.catch_warnings(action="ignore"):
            p, _, q = auto_arima(estimate.errors, d=0).order
    except PyfcstopsError:  # also for a form that could not be fitted, which has no errors
        return 0, 0
    return p, q


def _most_harmonics(periods: tuple[float, ...], season: int) -> int:
    """Those below the Nyquist frequency, up to the first that a shorter season has too."""
    period = periods[season]
    most = math.floor((period - 1) / 2)
    for k in range(2, most + 1):
        if period % k == 0 and any(shorter % (period / k) == 0 for shorter in periods[:season]):
            return k - 1
    return most


def _choose_harmonics(fit: Callable[[int], Estimate], most: int) -> tuple[int, Estimate]:
    """Walk down from the most, or either way from the middle, for as long as the AIC does not rise."""
    k, step, last = most, -1, 1
    if most > _MIDDLE:
        k = min((_MIDDLE - 1, _MIDDLE, _MIDDLE + 1), key=lambda k: fit(k).aic)
        if k == _MIDDLE:
            return k, fit(k)
        if k > _MIDDLE:  # R looks at the limit only after a step, so it can pass one of 7
            step, last = 1, most if most > k else 2 * most
    while k != last and fit(k + step).aic <= fit(k).aic:
        k += step
    # From a short season's most, R arrives at one harmonic with the fit of two in hand.
    return k, fit(2 if k == 1 and most <= _MIDDLE else k)
