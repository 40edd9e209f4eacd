import copy
import json

import numpy as np
import pytest
from plain_fields import (
    LOPSIDED,
    algebra_part,
    as_array,
    from_array,
    link_array,
    vacuum,
    warm,
)

from tadcli.errors import ConvergenceError, TadcliError
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.simulation.hmc.dynamics import Dynamics
from tadcli.simulation.hmc.schemes import SCHEMES, Drift, trajectory
from tadcli.simulation.hmc.settings import HmcSettings
from tadcli.simulation.hmc.terms import GaugeTerm, SeaTerm
from tadcli.simulation.updates import Algorithm, Weight
from tadcli.statistics.autocorrelation import estimate
from tadcli.theory.actions import named_action
from tadcli.theory.quarks import BareQuark, Stout

SMALL = (4, 2, 2, 4)
WILSON = Weight(named_action("wilson").weighted(), 7.0)
SEAS = {
    "hisq": (BareQuark("hisq", 2, 0.1), BareQuark("hisq", 1, 0.6, epsilon=-0.2)),
    "clover": (BareQuark("clover", 3, 0.1, 0.8, (1.1, 1.3), stout=Stout(0.12, 2, "spatial")),),
}


def started(field, weight, state, **settings):
    return Algorithm("hmc", hmc=HmcSettings(**settings)).start(field, weight, 7, state)


def history(field, update, thermalise, measurements):
    meter, rows = LoopMeter(field.layout, PLAQUETTES), []
    for number in range(thermalise + measurements):
        update.update(number)
        if number < thermalise:
            update.adapt()
        else:
            rows.append({"plaquette": np.mean([*meter(field).values()]), **update.diagnostics()})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def oscillator_error(levels):
    """The error of x at time 1, for x″ = −x − 9x with a force on each of two levels."""
    x, p, stiffness = 1.0, 0.0, [1.0, 9.0] if len(levels) == 2 else [10.0]
    for move in trajectory(levels, 1.0):
        if isinstance(move, Drift):
            x += move.time * p
        else:
            k = stiffness[move.level]
            p -= move.time * k * (x - move.displacement * k * x)
    return np.hypot(x - np.cos(10**0.5), p / 10**0.5 + np.sin(10**0.5))


@pytest.mark.parametrize("name", SCHEMES)
@pytest.mark.parametrize("inner", [[], [(SCHEMES["force-gradient"], 2)]])
def test_each_scheme_has_its_order(name, inner):
    coarse, fine = (oscillator_error([(SCHEMES[name], steps), *inner]) for steps in (20, 40))
    assert np.log2(coarse / fine) == pytest.approx(SCHEMES[name].order, abs=0.1)


def test_kicks_between_two_drifts_cost_one_force_for_each_level():
    moves = list(trajectory([(SCHEMES["omelyan2"], 3), (SCHEMES["leapfrog"], 2)], 1.0))
    levels = [move.level for move in moves if not isinstance(move, Drift)]
    assert (levels.count(0), levels.count(1)) == (2 * 3 + 1, 2 * 3 * 2 + 1)


@pytest.mark.parametrize(("twist", "speeds"), [(0, (1, 1, 1, 1)), (4, (1, 0.8, 1, 0.4))])
def test_a_gauge_trajectory_conserves_energy_to_fourth_order_and_is_reversible(twist, speeds):
    changes = []
    for steps in (8, 16):
        field = warm(SMALL, twist)
        term, dynamics = GaugeTerm(field.layout, LOPSIDED.weighted(), 6.0), Dynamics(field, speeds)
        dynamics.refresh(1, 0)
        start, energy = as_array(field), dynamics.kinetic_energy() + term.value(field)
        moves = list(trajectory([(SCHEMES["force-gradient"], steps)], 0.7))
        dynamics.integrate([term.force], moves)
        changes.append(dynamics.kinetic_energy() + term.value(field) - energy)
    assert changes[0] / changes[1] == pytest.approx(16, rel=0.2)
    dynamics.momenta.data *= -1
    dynamics.integrate([term.force], moves)
    assert np.abs(as_array(field) - start).max() < 1e-12


def test_anisotropy_hardly_adds_to_the_steps_of_a_trajectory():
    """With one speed for all links it would double them, at χ = 4."""
    isotropic, anisotropic = (
        started(vacuum(SMALL, 0), Weight(named_action("wilson", chi).weighted(), 60.0), {})
        for chi in (1.0, 4.0)
    )
    assert anisotropic.steps_and_length()[0] <= 1.2 * isotropic.steps_and_length()[0]


def test_hmc_agrees_with_the_heatbath():
    found = {}
    for name, length in (("heatbath", 1500), ("hmc", 1600)):
        field = vacuum(SMALL, 0)
        found[name] = history(field, Algorithm(name).start(field, WILSON, 3, {}), 60, length)
    (hmc, hmc_error), (heatbath, error) = (estimate(it["plaquette"])[:2] for it in found.values())
    assert abs(hmc - heatbath) < 3 * np.hypot(hmc_error, error) < 0.004
    assert found["hmc"]["acceptance"].mean() == pytest.approx(0.85, abs=0.08)
    weights = found["hmc"]["exp_minus_dh"]
    assert abs(weights.mean() - 1) < 3 * weights.std() / 40 < 0.05


@pytest.mark.parametrize("name", SEAS)
def test_a_trajectory_with_quarks_conserves_energy_and_is_reversible(name):
    changes = []
    for steps in (4, 8):
        field = warm(SMALL, 0, beta_per_colour2=0.7)
        dynamics, start = Dynamics(field), as_array(field)
        terms = [
            SeaTerm(
                field.layout, SEAS[name], HmcSettings(force_error=1e-6, force_residual=1e-6), None
            ),
            GaugeTerm(field.layout, *WILSON[:2]),
        ]
        dynamics.refresh(1, 0)
        energy = dynamics.kinetic_energy() + sum(term.refresh(field, 2, 0) for term in terms)
        moves = list(
            trajectory([(SCHEMES["leapfrog"], steps), (SCHEMES["force-gradient"], 1)], 0.4)
        )
        dynamics.integrate([term.force for term in terms], moves)
        changes.append(
            dynamics.kinetic_energy() + sum(term.value(field) for term in terms) - energy
        )
    assert changes[0] / changes[1] == pytest.approx(4, rel=0.15)
    dynamics.momenta.data *= -1
    dynamics.integrate([term.force for term in terms], moves)
    assert np.abs(as_array(field) - start).max() < 1e-6 < np.abs(changes).min()


def test_the_light_and_the_heavy_force_add_up_to_the_whole():
    field = warm(SMALL, 0, beta_per_colour2=0.7)
    sea = SeaTerm(field.layout, SEAS["clover"], HmcSettings(preconditioning_masses=(2.0,)), None)
    sea.refresh(field, 2, 0)
    light, heavy, whole = (
        algebra_part(as_array(field) @ link_array(field.layout, sea.force(field.links, part)[0]))
        for part in ("light", "heavy", "all")
    )
    assert sea.has_light_part and 1e-3 < np.abs(light).mean() < np.abs(heavy).mean()
    np.testing.assert_allclose(light + heavy, whole, atol=1e-4)


@pytest.mark.parametrize("name", SEAS)
def test_the_quarks_force_has_no_part_along_a_gauge_transformation(name):
    """Pseudofermions turn with the gauge, so this Gauss law holds only in their mean."""
    field = warm(SMALL, 0, beta_per_colour2=0.7)
    sea, links = SeaTerm(field.layout, SEAS[name], HmcSettings(), None), as_array(field)

    def divergence(number):
        sea.refresh(field, 2, number)
        cofactors = link_array(field.layout, sea.force(field.links)[0])
        leaving, arriving = links @ cofactors, cofactors @ links
        total = sum(
            leaving[..., a, :, :] - np.roll(arriving[..., a, :, :], 1, 3 - a) for a in range(4)
        )
        return algebra_part(total)

    samples = np.array([divergence(number) for number in range(50)])
    mean_square = np.mean(np.abs(samples.mean(axis=0)) ** 2)
    assert 50 * mean_square / np.mean(np.abs(samples) ** 2) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("name", SEAS)
def test_exp_minus_dh_has_the_mean_one_with_quarks(name):
    field = vacuum(SMALL, 0)
    update = started(field, WILSON._replace(quarks=SEAS[name]), {}, preconditioning_masses=(1.5,))
    found = history(field, update, 20, 100)
    weights = found["exp_minus_dh"]
    assert abs(weights.mean() - 1) < 3 * weights.std() / 10 < 0.25
    assert found["acceptance"].mean() > 0.7


@pytest.mark.parametrize("thermalise", [0, 5])
@pytest.mark.parametrize("quarks", [(), SEAS["hisq"]])
def test_a_restart_gives_the_same_bits_even_if_a_trajectory_was_undone(quarks, thermalise):
    field, state, weight = vacuum(SMALL, 0), {}, WILSON._replace(quarks=quarks)
    update = started(field, weight, state)
    history(field, update, thermalise, 7 - thermalise)
    other = from_array(as_array(field), 0)
    update.update(7)
    expected = copy.deepcopy(state)
    stored = json.loads(json.dumps(state))
    started(other, weight, stored).update(7)
    assert (other.sha256(), stored) == (field.sha256(), expected)


def test_the_step_is_frozen_after_thermalisation_and_a_given_one_is_kept():
    field, state = vacuum(SMALL, 0), {}
    update = started(field, WILSON, state)
    history(field, update, 5, 1)
    chosen = update.steps_and_length()
    for number in range(6, 12):
        update.update(number)
    assert update.steps_and_length() == chosen
    given = started(field, WILSON, {}, steps=7, length=1.5)
    history(field, given, 5, 1)
    assert given.steps_and_length() == (7, 1.5)


def test_an_acceptance_near_zero_is_named():
    field = vacuum(SMALL, 0)
    with pytest.raises(TadcliError, match=r"acceptance near zero.*\[hmc\] steps"):
        history(field, started(field, WILSON, {}, steps=1, length=3.0), 0, 12)


def test_a_failed_solve_is_a_rejection_only_while_the_step_is_being_found(monkeypatch):
    def fail(*_):
        raise ConvergenceError("The solver failed.")

    field, state = vacuum(SMALL, 0), {}
    update = started(field, WILSON._replace(quarks=SEAS["hisq"]), state)
    update.update(0)
    update.adapt()
    before, (step, *_) = as_array(field), state["step"]
    monkeypatch.setattr(SeaTerm, "value", fail)
    update.update(1)
    update.adapt()
    assert state["step"][0] < step
    update.update(2)
    with pytest.raises(ConvergenceError):
        update.update(3)
    assert np.abs(as_array(field) - before).max() < 1e-14
