import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyfcstops.errors import PyfcstopsError
from pyfcstops.models import FrequencySeasonality, LevelTrend, MeasurementError, Regression
from tests.models.state_space_reference import components_of, unobserved_components


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("seasons", [[(12, 6)], [(7, 3), (365.2422, 4)]])
def test_matrices_equal_statsmodels(order, seasons):
    ours, theirs = components_of(order, seasons), unobserved_components(np.arange(50.0), order, seasons)
    for name in ("transition", "design", "selection"):
        assert_allclose(getattr(ours, name), theirs[name], atol=1e-15)
    assert (ours.k_states, ours.k_endog, ours.k_posdef) == (theirs.k_states, 1, theirs.ssm.k_posdef)


def test_defaults_and_the_unobservable_state():
    season = FrequencySeasonality(12)
    assert (season.n, season.name, season.k_states, season.n_coefs) == (6, "Frequency[s=12, n=6]", 12, 11)
    assert FrequencySeasonality(7).n_coefs == 6
    assert FrequencySeasonality(365.2422).n == 182


def test_each_series_has_a_copy():
    season = FrequencySeasonality(4, 1, "s", observed_state_names=["a", "b"])
    assert (
        season.state_names == season.shock_names == ("Cos_0_s[a]", "Sin_0_s[a]", "Cos_0_s[b]", "Sin_0_s[b]")
    )
    assert season.param_names == ("params_s", "sigma_s")
    assert_array_equal(season.design, [[1, 0, 0, 0], [0, 0, 1, 0]])
    assert_array_equal(season.transition, np.kron(np.eye(2), [[0, 1], [-1, 0]]))


def test_shared_states_in_a_sum():
    season = FrequencySeasonality(4, 1, "s", False, ["a", "b"], share_states=True)
    total = LevelTrend(2, [0, 1]) + season + Regression(state_names=["x"], observed_state_names="b")
    assert total.state_names[3:] == ("trend[b]", "Cos_0_s[shared]", "Sin_0_s[shared]", "x[b]")
    assert total.shock_names == ("trend[a]", "trend[b]")
    assert total.param_names == ("initial_level_trend", "sigma_level_trend", "params_s", "beta_regression")
    assert_array_equal(total.design, [[1, 0, 0, 0, 1, 0, 0], [0, 0, 1, 0, 1, 0, 1]])
    assert_array_equal(total.selection, np.eye(7)[:, [1, 3]])
    assert season.selection.shape == (2, 0)


@pytest.mark.parametrize(
    "text",
    [
        "FrequencySeasonality(12)",
        "FrequencySeasonality(365.2422, n=3, name='year', innovations=False)",
        "LevelTrend(innovations_order=(0, 1), observed_state_names=('a', 'b'), share_states=True)",
        "LevelTrend(innovations_order=1) + Regression(columns=('x',), innovations=True) + MeasurementError()",
    ],
)
def test_repr_is_the_constructor_expression(text):
    kinds = {kind.__name__: kind for kind in (FrequencySeasonality, LevelTrend, MeasurementError, Regression)}
    component = eval(text, kinds)
    assert repr(component) == text
    assert {component} == {eval(text, kinds)} == {pickle.loads(pickle.dumps(component))}


def test_equal_by_value_and_immutable():
    a, b, c = LevelTrend(), FrequencySeasonality(12), MeasurementError()
    assert (a + b) + c == LevelTrend(2, [1, 1]) + (FrequencySeasonality(12.0, n=6) + c)
    assert b != FrequencySeasonality(12, n=5)
    with pytest.raises(dataclasses.FrozenInstanceError):
        b.n = 2


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FrequencySeasonality(12, n=7), "largest n is 6"),
        (lambda: FrequencySeasonality(12, n=0), "`n` must be at least 1"),
        (lambda: FrequencySeasonality(1), "at least 2"),
        (lambda: FrequencySeasonality(12, innovations="no"), "True or False"),
        (lambda: FrequencySeasonality(12, name=3), "`name`"),
        (lambda: LevelTrend(2, 3), "at most 2"),
        (lambda: LevelTrend(2, [1]), "each of 2 states"),
        (lambda: LevelTrend(observed_state_names=["a", "a"]), "no repeats"),
        (lambda: LevelTrend() + LevelTrend(1), "another `name`"),
        (lambda: LevelTrend() + 1, "Only a component"),
        (lambda: Regression(columns=["a"], state_names=["a"]), "only one"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(PyfcstopsError, match=message):
        make()


def test_a_season_describes_itself_as_in_pymc_extras():
    season = FrequencySeasonality(4, name="q")
    assert season.coords == {"state_q": ("Cos_0_q", "Sin_0_q", "Cos_1_q")}
    assert season.param_dims == {"params_q": ("state_q",)}
    assert season.param_info == {
        "params_q": {"shape": (3,), "constraints": None, "dims": ("state_q",)},
        "sigma_q": {"shape": (), "constraints": "Positive", "dims": None},
    }
    both = FrequencySeasonality(4, name="q", observed_state_names=["a", "b"])
    assert both.param_dims == {"params_q": ("endog_q", "state_q"), "sigma_q": ("endog_q",)}
    assert (both.param_info["params_q"]["shape"], both.coords["endog_q"]) == ((2, 3), ("a", "b"))
    assert (
        LevelTrend() + season
    ).param_info.keys() == LevelTrend().param_info.keys() | season.param_info.keys()


def test_sharing_states_renames_nothing_for_one_series():
    shared, own = (FrequencySeasonality(4, share_states=flag) for flag in (True, False))
    assert (shared.state_names, shared.shock_names) == (own.state_names, own.shock_names)
