"""The one stream of random numbers, which after ``set.seed`` is that of R's default generators."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyfcstops.runtime._errors import RError, Unsupported
from pyfcstops.runtime._functions import builtin
from pyfcstops.runtime._values import choice, is_null

_STEP = 2.0**-32
_LEAST = 0.5 / (2**32 - 1)  # in place of 0, which R never draws


@dataclass
class _Stream:
    bits: np.random.MT19937 = field(default_factory=np.random.MT19937)
    is_seeded: bool = False
    lost: str | None = None

    def words(self, n: int | None = None) -> Any:
        if self.lost and n != 0:
            raise Unsupported(
                f"These random numbers would not be R's, after {self.lost}. Call set.seed again before them."
            )
        return self.bits.random_raw(n)


_STREAM = _Stream()


@builtin("set.seed", visible=False)
def set_seed(seed: Any, kind: Any = None, normal_kind: Any = None, sample_kind: Any = None) -> None:
    for given, usual in ((kind, "Mersenne-Twister"), (normal_kind, "Inversion"), (sample_kind, "Rejection")):
        try:
            choice(given, (usual, "default"))
        except RError:
            raise Unsupported(f"Of R's generators, set.seed() has only {usual!r}.") from None
    _STREAM.bits, _STREAM.is_seeded, _STREAM.lost = np.random.MT19937(), not is_null(seed), None
    if is_null(seed):
        return
    if not abs(float(seed)) < 2**31:
        raise RError("supplied seed is not a valid integer")
    words = [int(seed)]
    for _ in range(675):  # R keeps the last 624 steps of this congruence
        words.append((69069 * words[-1] + 1) % 2**32)
    key = np.array(words[-624:], np.uint32)
    _STREAM.bits.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}


def lose(reason: str) -> None:
    """Say that R has drawn numbers which were not drawn here. The `reason` is a noun, as "simulated intervals"."""
    if _STREAM.is_seeded:
        _STREAM.lost = _STREAM.lost or reason


def uniform() -> float:
    return _STREAM.words() * _STEP or _LEAST


def uniforms(n: int) -> np.ndarray:
    return np.maximum(_STREAM.words(n) * _STEP, _LEAST)


def normals(n: int) -> np.ndarray:
    """By inversion, of a probability that takes its digits from two draws."""
    from scipy.special import ndtri

    coarse, fine = uniforms(2 * n).reshape(n, 2).T
    return ndtri((np.floor(coarse * 2**27) + fine) / 2**27)


def index_below(n: int) -> int:
    """One of ``range(n)``, by rejection from the next power of two."""
    bits = (n - 1).bit_length()
    while True:
        value = 0
        for _ in range(bits // 16 + 1):
            value = value << 16 | _STREAM.words() >> 16
        if (value := value & ((1 << bits) - 1)) < n:
            return value
