import math
from dataclasses import replace

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.errors import InputError
from tadcli.theory.actions import Orbit, built_in_name, custom_action, named_action
from tadcli.theory.formula import Formula
from tadcli.theory.paths import rectangle
from tadcli.theory.symmetry import is_isotropic

PLAQUETTE, RECTANGLE, PARALLELOGRAM = rectangle(1, 2), rectangle(1, 2, 2), (1, 2, 3, -1, -2, -3)


def custom_card(coefficient, *settings):
    loops = f"action.loops=[{{path = [1, 2, -1, -2], coefficient = '{coefficient}'}}]"
    return read_card(None, ["action.name=custom", loops, *settings])


@pytest.mark.parametrize(
    ("text", "value"), [("5/3", 5 / 3), ("-2^2 + 5", 1), ("sqrt(exp(ln(4)))*pi", 2 * math.pi)]
)
def test_a_formula_without_variables_is_its_number(text, value):
    action = custom_card(text).action.at(1.0)
    assert (action.loops[0].coefficient, action.formulas) == (pytest.approx(value), ())


@pytest.mark.parametrize(
    "text",
    [
        *("open(1)", "u0.real", "[1]", "1 if u0 else 2", "u", "log(u0, 2)", "2u0", "", "True"),
        *("1/0", "9^9^9", "log(u0 - 1)", "(-1)^0.5", "(" * 99 + "1", "1" + "+1" * 200, "1j"),
    ],
)
def test_anything_but_finite_arithmetic_is_refused(text):
    with pytest.raises(InputError, match=r"loops entry 1 coefficient = "):
        custom_card(text)


def test_the_one_loop_action_has_milcs_coefficients():
    action, u0 = named_action("luscher-weisz-1loop"), 0.888
    weights = dict(action.weighted(u0, u0))
    assert (len(weights), len(action.weighted()), action.tadpole) == (34, 18, "plaquette")
    relative = [weights[path] / weights[PLAQUETTE] for path in (RECTANGLE, PARALLELOGRAM)]
    log = math.log(u0)
    assert relative == pytest.approx([-(1 - 0.6264 * log) / 20 / u0**2, 0.04335 * log / u0**2])
    assert built_in_name(action) == "luscher-weisz-1loop"


def test_the_series_of_the_weights_sums_to_them():
    orbits = [Orbit(PLAQUETTE, "2*sqrt(u_t)/u_s + 1/chi"), Orbit(RECTANGLE, "log(u0)^2/3")]
    action = custom_action([*orbits, Orbit(rectangle(2, 1, 2), -0.1)], chi=2.0)
    u_s, u_t, g2 = [1, -0.1, 0.02, 0, 0, 0], [1, -0.03, -0.01, 0, 0, 0], 0.05
    powers = g2 ** np.arange(6)
    summed = {path: series @ powers for path, series in action.weighted_series(u_s, u_t)}
    assert summed == pytest.approx(dict(action.weighted(u_s @ powers, u_t @ powers)), abs=1e-10)


def test_a_formula_follows_chi_and_ignores_factors_without_a_scheme():
    action = custom_action([Orbit(PLAQUETTE, "chi*u0")], tadpole="none")
    assert dict(replace(action, chi=3.0).weighted(0.5, 0.5))[PLAQUETTE] == pytest.approx(1)
    assert action.factors_left == (False, False)
    assert replace(action, tadpole="landau").factors_left == (True, True)
    assert Formula.parsed("u_s*chi").variables == {"u_s", "chi"}


@pytest.mark.parametrize(
    "setting",
    ["action.name=mp", "action.unit_u_t=true", "predict.unit_u_t=true", "evolve.u_t=1"],
)
def test_u_t_is_one_for_every_command_wherever_the_card_says_so(setting):
    card = read_card(None, ["action.name=iwasaki", setting])
    action = card.action.at(2.0)
    assert (action.unit_u_t, card.predict.unit_u_t, card.evolve.u_t) == (True, True, 1)
    assert action.weighted(0.9, 0.8) == action.weighted(0.9, 1.0)
    assert type(card).model_validate(card.model_dump(mode="json")).action.at(2.0) == action


def test_only_hypercubic_actions_at_unit_chi_are_isotropic():
    names = "wilson", "luscher-weisz-1loop", "symanzik", "morningstar-peardon"
    assert [is_isotropic(named_action(name)) for name in names] == [True, True, False, False]
    assert not is_isotropic(named_action("wilson", 1.1))
