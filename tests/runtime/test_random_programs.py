"""Random programs give R's values or are refused with their line."""

from collections import Counter

import pytest

from tests.runtime.random_programs import verdict

pytest.importorskip("lark")


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_no_program_gives_another_value_than_in_r(r, first):
    verdicts = {seed: verdict(r, seed) for seed in range(first, first + 100)}
    assert {
        seed: word for seed, word in verdicts.items() if word not in ("right", "refused", "stops in R")
    } == {}
    counts = Counter(verdicts.values())
    assert counts["right"] > 9 * counts["refused"] + 40
