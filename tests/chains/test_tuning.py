import pytest
from hypothesis import given
from hypothesis import strategies as st

from tadcli.chains.recipe import Recipe, Schedule
from tadcli.chains.tuning import next_factors
from tadcli.theory.actions import named_action


@given(
    st.integers(0, 12), st.integers(1, 3), st.integers(0, 3), st.integers(1, 4), st.integers(1, 5)
)
def test_a_schedule_tunes_then_thermalises_then_measures(
    thermalise, interval, rounds, first, wanted
):
    schedule = Schedule(thermalise, interval, rounds, first)
    updates = range(1, schedule.length(wanted) + 1)
    tuning = list(filter(schedule.tunes_after, updates))
    measuring = list(filter(schedule.measures_after, updates))
    assert len(tuning) == first * (2**rounds - 1)
    assert set(schedule.round_ends) <= set(tuning)
    assert len(measuring) == wanted
    assert measuring[0] == max(tuning, default=0) + thermalise + interval


def test_tuning_at_a_bare_coupling_converges_where_plain_iteration_crawls():
    recipe = Recipe(named_action("wilson", 1.2), 3.0, is_bare=True, tuned=(True, True))

    def measured(factors):
        action, beta = recipe.at(factors)
        return 1 - 0.7 / beta * action.chi**0.4, 1 - 0.7 / beta / action.chi**2

    factors = 0.9, 0.9
    for _ in range(5):
        factors = next_factors(recipe, factors, measured(factors))
    assert factors == pytest.approx(measured(factors), abs=1e-5)


def test_tuning_learns_a_response_that_is_steeper_than_its_model():
    recipe = Recipe(named_action("wilson"), 2.7, is_bare=True, tuned=(True, True))
    factors, rounds = (0.85, 0.85), []
    for _ in range(5):
        link = 1 - 0.17 * (5.7 / recipe.at(factors)[1]) ** 3
        rounds.append({"u_s_in": factors[0], "u_t_in": factors[1], "u_s": link, "u_t": link})
        factors = next_factors(recipe, factors, (link, link), rounds)
    assert factors == pytest.approx((link, link), abs=5e-4)


def test_a_fixed_factor_stays_fixed():
    recipe = Recipe(named_action("symanzik"), 3.0, is_bare=True, tuned=(True, False))
    u_s, u_t = next_factors(recipe, (0.9, 1.0), (0.88, 0.95))
    assert 0.88 < u_s < 0.9
    assert u_t == 1.0


def test_an_isotropic_action_is_tuned_as_one_number():
    recipe = Recipe(named_action("luscher-weisz"), 3.0, is_bare=True, tuned=(True, True))
    u_s, u_t = next_factors(recipe, (0.9, 0.9), (0.88, 0.89))
    assert u_s == u_t < 0.9
    assert recipe.at((u_s, u_t))[0].chi == 1
