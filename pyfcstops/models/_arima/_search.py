"""Searching the ARMA orders: stepwise (Hyndman and Khandakar, 2008) or over a grid."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from pyfcstops.errors import FitError, _warn
from pyfcstops.models._arima._design import Design
from pyfcstops.models._arima._estimate import Estimate, estimate
from pyfcstops.models._arima._model import describe, search_criteria
from pyfcstops.models._arima._settings import Settings, Sizes, arma_state_size
from pyfcstops.models._arima._stepwise import StepwiseContext

_LARGEST_ARMA_STATE = 350  # R cannot fit a model with a larger state, so its search passes over them
_PAIR_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
# The search takes the first move that improves, so their order decides where it ends.
_MOVES = [(0, 0, *pair) for pair in _PAIR_MOVES] + [(*pair, 0, 0) for pair in _PAIR_MOVES]
_WHITE_NOISE = (0, 0, 0, 0)


class Candidate(NamedTuple):
    """The orders of a model, and whether it has a mean or a drift."""

    sizes: Sizes
    constant: bool


class Trial(NamedTuple):
    """A candidate with its fit, or with the reason that it has none."""

    candidate: Candidate
    fit: Estimate | None
    score: float
    failure: str = ""

    def beats(self, score: float) -> bool:
        """Soundness costs a Hessian, so it is looked at only where the score is good enough."""
        return self.score < score and self.fit is not None and self.fit.is_sound


class Search:
    """The candidates tried for one series, and the best of them.

    `designs` holds the design without a constant and, if one is allowed, the design with it. Candidates
    are compared under `approximate` settings if there are any, and the winner is fitted under `exact`.
    """

    def __init__(
        self,
        designs: list[Design],
        exact: Settings,
        approximate: Settings | None,
        ic: str,
        limits: StepwiseContext,
        trace: bool,
    ) -> None:
        self.designs, self.exact, self.approximate = designs, exact, approximate
        self.ic, self.limits, self.trace = ic, limits, trace
        self.trials: list[Trial] = []
        self.best: Trial | None = None
        self.stopped_by = ""
        self.offset = 0.0
        if trace or limits.max_dur is not None:  # fitting here also keeps compilation off the clock
            self.offset = self._white_noise_offset()
        self.deadline = time.monotonic() + (math.inf if limits.max_dur is None else limits.max_dur)
        if approximate:
            self._say("Candidates are compared by an approximate criterion:")

    def stepwise(self, first: Sizes, bounds: Sizes, nmodels: int) -> Estimate:
        """Start from the best of five models, and move to a better neighbour while there is one."""
        constant = len(self.designs) > 1
        p, q, P, Q = (min(bound, 1) for bound in bounds)
        simple = [sizes for sizes in ((p, 0, P, 0), (0, q, 0, Q)) if any(sizes)]
        openings = [Candidate(sizes, constant) for sizes in (first, _WHITE_NOISE, *simple)]
        centre = openings[0]
        for candidate in openings + [Candidate(_WHITE_NOISE, False)] * constant:
            if self._out_of_budget(nmodels):
                break
            if self._record(self._try(candidate, self.approximate)):
                # R keeps the constant in the neighbours even if white noise without one is the best.
                centre = Candidate(candidate.sizes, constant)
        tried = {trial.candidate for trial in self.trials}
        while untried := next((c for c in self._neighbours(centre, bounds) if c not in tried), None):
            if self._out_of_budget(nmodels):
                break
            tried.add(untried)
            if self._record(self._try(untried, self.approximate)):
                centre = untried
        return self._finish(self._refit(self._ranked()) if self.approximate else self.best)

    def exhaustive(self, bounds: Sizes, max_order: int, threads: int) -> Estimate:
        """Try every model within the bounds that has at most `max_order` AR and MA coefficients."""
        orders = itertools.product(*(range(min(bound, max_order) + 1) for bound in bounds))
        grid = [
            Candidate((p, q, P, Q), bool(constant))
            for p, q, P, Q in orders
            if p + q + P + Q <= max_order
            for constant in range(len(self.designs))
        ]
        self._scan(grid, self.approximate, threads)
        if not self.approximate or not self.best:
            return self._finish(self.best)
        if refitted := self._refit(self._ranked() if self.stopped_by else iter([self.best])):
            return self._finish(refitted)
        self.best = None
        self._scan(grid, None, threads)
        return self._finish(self.best)

    def _neighbours(self, centre: Candidate, bounds: Sizes) -> Iterator[Candidate]:
        p, q, P, Q = centre.sizes
        most_p, most_q, most_P, most_Q = bounds
        for a, b, A, B in _MOVES:
            if (
                0 <= p + a <= most_p
                and 0 <= q + b <= most_q
                and 0 <= P + A <= most_P
                and 0 <= Q + B <= most_Q
            ):
                yield Candidate((p + a, q + b, P + A, Q + B), centre.constant)
        if len(self.designs) > 1:
            yield Candidate(centre.sizes, not centre.constant)

    def _scan(self, grid: list[Candidate], settings: Settings | None, threads: int) -> None:
        """Results are taken in the order of the grid, so the number of threads never changes the choice."""
        pool = ThreadPoolExecutor(threads) if threads > 1 else None
        run: Callable[..., Iterator[Trial]] = pool.map if pool else map
        try:
            trials = run(self._try, grid, itertools.repeat(settings))
            for _ in grid:
                if self._out_of_budget():
                    break
                self._record(next(trials))
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)

    def _try(self, candidate: Candidate, settings: Settings | None) -> Trial:
        design = self.designs[candidate.constant]
        if arma_state_size(candidate.sizes, design.season) > _LARGEST_ARMA_STATE:
            return Trial(candidate, None, math.inf, f"It looks more than {_LARGEST_ARMA_STATE} values back.")
        try:
            fit = estimate(design, candidate.sizes, settings or self.exact)
        except (FitError, np.linalg.LinAlgError) as error:
            return Trial(candidate, None, math.inf, str(error))
        score = search_criteria(fit)[self.ic]
        return Trial(candidate, fit, math.inf if math.isnan(score) else score)

    def _record(self, trial: Trial) -> bool:
        """Whether it is the best so far."""
        self.trials.append(trial)
        self._show(trial, self.offset)
        if improves := trial.beats(self.best.score if self.best else math.inf):
            self.best = trial
        return improves

    def _out_of_budget(self, nmodels: float = math.inf) -> bool:
        count, limits = len(self.trials), self.limits
        if count >= nmodels:
            self.stopped_by = f"nmodels={nmodels}"
        elif self.best and limits.max_steps is not None and count >= limits.max_steps:
            self.stopped_by = f"max_steps={limits.max_steps}"
        elif self.best and time.monotonic() >= self.deadline:
            self.stopped_by = f"max_dur={limits.max_dur:g}"
        else:
            return False
        return True

    def _ranked(self) -> Iterator[Trial]:
        """The sound trials from best to worst, then the others in the order they were tried."""
        yield from (t for t in sorted(self.trials, key=lambda trial: trial.score) if t.beats(math.inf))
        yield from (t for t in self.trials if not t.beats(math.inf))

    def _refit(self, ranked: Iterator[Trial]) -> Trial | None:
        """The first that is still sound without the approximation."""
        self._say("The leading candidates by the exact criterion, until one is usable:")
        for screened in ranked:
            trial = self._try(screened.candidate, self.exact)
            self._show(trial, 0.0)
            if trial.beats(math.inf):
                return trial
        return None

    def _finish(self, winner: Trial | None) -> Estimate:
        winner = winner or self.best
        if winner is None or winner.fit is None:
            simplest = min(
                self.trials, key=lambda trial: (sum(trial.candidate.sizes), trial.candidate.constant)
            )
            reason = simplest.failure or f"It has no usable {self.ic}. Give more data, or another `ic`."
            raise FitError(
                f"None of the {len(self.trials)} ARIMA model(s) tried is usable. The simplest is "
                f"{self._name(simplest)}: {reason}"
            )
        if self.stopped_by:
            _warn(f"The search stopped at {self.stopped_by}. The result is the best model so far.")
        self._say(f"Chosen: {self._name(winner)}")
        return winner.fit

    def _white_noise_offset(self) -> float:
        """What R adds to the criteria of conditional fits, to print them on the scale of exact ones."""
        design = self.designs[-1]
        fit = self._try(Candidate(_WHITE_NOISE, design.mean), self.exact._replace(method="ML")).fit
        if fit is None or not self.approximate:
            return 0.0
        return -2 * fit.loglik - 2 * fit.value * np.count_nonzero(~np.isnan(design.z))

    def _name(self, trial: Trial) -> str:
        return describe(self.designs[trial.candidate.constant], trial.candidate.sizes)

    def _show(self, trial: Trial, offset: float) -> None:
        if self.trace:
            score = trial.score + offset * (trial.fit is not None and trial.fit.conditional)
            self._say(f"{self._name(trial):<48}: {f'{score:.7g}' if trial.beats(math.inf) else 'Inf'}")

    def _say(self, line: str) -> None:
        if self.trace:
            print(line)
