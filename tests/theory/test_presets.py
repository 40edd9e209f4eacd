import math

import numpy as np
import pytest

from tadcli.card import Card
from tadcli.card.reading import read_card
from tadcli.errors import InputError
from tadcli.stages.predict.couplings import coupled_actions
from tadcli.theory.presets import PRESETS
from tadcli.theory.quark_hops import hops
from tadcli.theory.quarks import Quark, Stout, measured_smearing


def theory(name, coupling, *settings):
    (found,) = coupled_actions(
        read_card(None, [f"action.name={name}", f"predict.{coupling}", *settings])
    )
    return found


def test_milcs_hisq_action_has_the_terms_of_the_cards_flavours():
    two = '[{action="hisq", flavours=2, mass=0.01}]'
    for flavours, settings in ((4, []), (2, [f"quarks={two}"])):
        weights = {
            len(set(map(abs, path))) + len(path): c
            for path, c in theory("milc-hisq", "beta10=6", *settings).loops((0.86, 0.86))
        }
        log = math.log(0.86)
        assert weights[8] / weights[6] == pytest.approx(
            -(1 - (0.6264 - 1.1746 * flavours) * log) / (20 * 0.86**2)
        )
        assert weights[9] / weights[6] == pytest.approx(
            (0.0433 - 0.0156 * flavours) * log / 0.86**2
        )


def test_masses_follow_the_coupling_unless_the_card_gives_them():
    assert [q.mass for q in theory("milc-hisq", "beta10=7").sea] == [0.00316, 0.0158, 0.188]
    amended = theory("milc-hisq", "beta10=7", "quarks.2.mass=0.02").sea
    assert [(q.flavours, q.mass) for q in amended] == [(2, 0.00316), (1, 0.02), (1, 0.188)]
    (own,) = theory("clqcd", "beta10=9", 'quarks={action="clover", kappa=0.125}').sea
    assert (own.flavours, own.bare_mass, own.csw, own.stout) == (
        1,
        0,
        "1/u0_smeared^3",
        Stout(0.125, 1),
    )


@pytest.mark.parametrize("name", ["milc-hisq", "clqcd"])
def test_a_line_of_masses_is_monotonic(name):
    preset = PRESETS[name]
    masses = np.abs([preset.masses(beta) for beta in np.linspace(*preset.couplings, 50)])
    assert (np.diff(masses, axis=0) < 0).all()


def test_hadron_spectrums_coefficients_are_those_of_its_input_files():
    light, _ = theory("hadspec", "beta0=1.5").bare_quarks((0.73357, 1), {"u_s_smeared": 0.92674})
    assert light.spatial_weight == pytest.approx(1.265 / 4.3)
    assert light.clover == pytest.approx((1.589327 / 4.3, 0.902784), rel=2e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("milc-hisq", "beta=6"), "known for beta10 from 5.5 to 7.5, and this has beta10 = 10"),
        (("hadspec", "beta0=1.6"), "beta0 = 1.5 and chi0 = 4.3"),
        (("milc-hisq", "beta10=6", 'quarks={action="hisq"}'), "not the flavours of milc-hisq"),
    ],
)
def test_masses_are_not_made_up(arguments, message):
    with pytest.raises(InputError, match=message):
        _ = theory(*arguments).sea


@pytest.mark.parametrize("name", PRESETS)
def test_a_stored_card_is_the_same_card(name):
    stored = read_card(None, [f"action.name={name}"]).model_dump(mode="json")
    assert Card.model_validate(stored).model_dump(mode="json") == stored


def test_the_tree_level_epsilon_gives_a_heavy_quark_the_speed_of_light():
    """For a small momentum, E² = M² + c² p², and c² − 1 is left at order m¹⁰."""
    mass = 0.5
    naik = (1 + Quark("hisq", mass=mass, epsilon="tree").naik_epsilon) / 6
    roots = np.roots([-naik, 0, 1, -mass])
    sinh = min(root.real for root in roots if root.real > 0)
    slope = (1 - 3 * naik * sinh**2) * math.hypot(1, sinh)
    assert math.asinh(sinh) / (mass * slope) == pytest.approx(1, abs=2e-5)


def test_two_loops_take_formulas_at_unit_factors():
    formula = Quark("clover", csw="1.2/u0_smeared^3", bare_mass=-0.3)
    assert (hops(formula, 2.0), formula.describe()) == (
        hops(it := Quark("clover", csw=1.2), 2.0),
        it.describe(),
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('action="clover", csw="1/u1"', "not arithmetic.*u0_smeared"),
        ('action="clover", csw="1/(1-u0)"', "not a number from"),
        ('action="clover", nu=1.2', "go together"),
        ('action="clover", nu=1, c_s=1, c_t=1, csw=1', "not both"),
        ('action="wilson", kappa=0.1, bare_mass=0', "both bare_mass and kappa"),
        ('action="asqtad", epsilon=-0.1', "no epsilon"),
        ('action="hisq", bare_mass=0.1', "bare already"),
        ('action="hisq", mass=3, epsilon="tree"', "fails above"),
        ('action="hisq", epsilon="bush"', "neither a small number"),
    ],
)
def test_a_faulty_quark_entry_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        read_card(None, ["action.name=wilson", f"quarks={{{keys}}}"])


def test_a_smeared_factor_has_one_meaning():
    sea = [Quark("clover", csw="1/u0_smeared", stout_rho=rho) for rho in (0.1, 0.12)]
    with pytest.raises(InputError, match="same stout"):
        measured_smearing(sea)
