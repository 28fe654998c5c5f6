"""Ways to propose settings: a grid, and Optuna's samplers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, ClassVar

import numpy as np

from pyfcstops.data._registry import Registry
from pyfcstops.errors import InputError, _require, _unknown
from pyfcstops.evaluation._search_space import SearchDomain
from pyfcstops.graph._domains import Int, Such
from pyfcstops.graph._params import Configured, param, plain

Space = Mapping[str, SearchDomain]
Point = tuple[Any, ...]  #: a coordinate for each domain of the space
_MAX_RESOLUTION = 10_000
_MAX_GRID_POINTS = 1_000_000


class Tuner(Configured):
    """A way to propose parameter values."""

    _verb: ClassVar[str] = "tnr"

    batch_size: int = param(Int(1), default=1, doc="The terminator is asked after this many settings.")

    def _n_points(self, space: Space) -> float:
        return math.inf

    def _points(self, space: Space, losses: Sequence[float], may_stop_early: bool) -> Iterator[Point]:
        """The points to try. The loss of each is appended to `losses` before the next is asked for."""
        raise NotImplementedError


def _are_resolutions(value: Any) -> bool:
    return isinstance(value, dict) and all(
        isinstance(name, str) and isinstance(n, int | float) and n in range(1, _MAX_RESOLUTION + 1)
        for name, n in value.items()
    )


class TunerGridSearch(Tuner):
    """Every combination of evenly spaced values."""

    key: ClassVar[str] = "grid_search"

    resolution: int = param(Int(1, _MAX_RESOLUTION), default=10, doc="Values per numeric parameter.")
    param_resolutions: dict[str, int] | None = param(
        Such(_are_resolutions, f"a dict of whole numbers from 1 to {_MAX_RESOLUTION:,}"),
        default=None,
        doc="The resolution of some numeric parameters, by name.",
    )

    def _axes(self, space: Space) -> list[list[Any]]:
        numeric = {plain(name): name for name, domain in space.items() if domain.levels is None}
        resolutions = dict.fromkeys(space, self.resolution)
        for name, resolution in (self.param_resolutions or {}).items():
            if plain(name) not in numeric:
                raise _unknown("numeric parameter", name, numeric.values(), "in `param_resolutions`")
            resolutions[numeric[plain(name)]] = int(resolution)
        return [domain.grid(resolutions[name]) for name, domain in space.items()]

    def _n_points(self, space: Space) -> float:
        return math.prod(map(len, self._axes(space)))

    def _points(self, space: Space, losses: Sequence[float], may_stop_early: bool) -> Iterator[Point]:
        if self._n_points(space) > _MAX_GRID_POINTS:
            raise InputError("The grid has over a million points. Lower `resolution`, or use another tuner.")
        points = list(product(*self._axes(space)))
        if may_stop_early:  # a part of the grid should span all of it
            points = [points[i] for i in np.random.default_rng(0).permutation(len(points))]
        return iter(points)


class TunerRandomSearch(Tuner):
    """Values drawn at random."""

    key: ClassVar[str] = "random_search"

    seed: int = param(Int(0, 2**32 - 1), default=0, doc="Seeds the draws.", r_name=None)

    def _sampler(self, optuna: Any) -> Any:
        return optuna.samplers.RandomSampler(self.seed)

    def _points(self, space: Space, losses: Sequence[float], may_stop_early: bool) -> Iterator[Point]:
        optuna = _require("optuna", "tune", "Tuning")
        distributions = {name: _distribution(optuna.distributions, each) for name, each in space.items()}
        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.WARNING)  # it would announce the study on stderr
        study = optuna.create_study(sampler=self._sampler(optuna), direction="minimize")
        optuna.logging.set_verbosity(verbosity)
        while True:
            trial = study.ask(distributions)
            yield tuple(trial.params[name] for name in space)
            if math.isfinite(losses[-1]):
                study.tell(trial, losses[-1])
            else:
                study.tell(trial, state=optuna.trial.TrialState.FAIL)


def _distribution(distributions: Any, domain: SearchDomain) -> Any:
    if domain.levels is not None:
        return distributions.CategoricalDistribution(range(len(domain.levels)))
    kind = distributions.IntDistribution if domain.is_discrete else distributions.FloatDistribution
    return kind(*domain.limits)


class TunerTPE(TunerRandomSearch):
    """Values near those that scored well so far, by the tree-structured Parzen estimator."""

    key: ClassVar[str] = "tpe"

    def _sampler(self, optuna: Any) -> Any:
        return optuna.samplers.TPESampler(seed=self.seed)


mlr_tuners: Registry[Tuner] = Registry("tuner")
for _class in (TunerGridSearch, TunerRandomSearch, TunerTPE):
    mlr_tuners.add(_class.key, _class)


def tnr(key: str, /, **params: Any) -> Tuner:
    """A tuner from `mlr_tuners`, with these parameters. "grid" and "random" are short for the first two."""
    return mlr_tuners.get(f"{key}_search" if key in ("grid", "random") else key, **params)
