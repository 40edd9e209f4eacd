import math
from dataclasses import replace

import numpy as np
import pytest

from tadcli.perturbation.coupling.constants import one_loop_coupling
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import best_answer
from tadcli.runtime.workspace import Workspace
from tadcli.series.alpha_v import alpha_v, from_plaquette
from tadcli.series.coupling_table import gluon_columns, preset_action, shipped_coupling
from tadcli.series.weak_coupling import one_loop_eta, weak_coupling
from tadcli.theory.actions import Orbit, custom_action, named_action
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.one_loop import Estimate
from tadcli.theory.paths import rectangle
from tadcli.theory.presets import PRESETS
from tadcli.theory.quarks import Quark
from tadcli.theory.running import Running

#: The plaquette and r0/a. docs/coupling.md says where they are from.
AT_KNOWN_SPACINGS = {
    "wilson": (0.56764, 3.673),
    "iwasaki": (0.63804, 3.673),
    "dbw2": (0.67787, 3.673),
    "luscher-weisz": (0.61031, 4.24),
}


@pytest.fixture
def job(tmp_path):
    return Workspace(tmp_path, threads=1)


def plain(name, chi=1.0):
    return named_action(name, chi, tadpole="none")


def test_wilsons_alpha_v_solves_lepage_and_mackenzies_equation(job):
    alpha, error = alpha_v(plain("wilson"), (), Estimate(0.593678), job).alpha_v
    assert 4 * math.pi / 3 * alpha * (1 - 1.19 * alpha) == pytest.approx(-math.log(0.593678), 1e-4)
    assert error == pytest.approx(4 * alpha**3) and not list(job.out.iterdir())


@pytest.mark.parametrize("name", [*AT_KNOWN_SPACINGS][1:])
def test_two_actions_agree_once_they_are_run_to_one_scale(name, job):
    def at_one_scale(name):
        plaquette, r0 = AT_KNOWN_SPACINGS[name]
        found, running = alpha_v(plain(name), (), Estimate(plaquette), job), Running(3)
        alpha, error = found.alpha_v
        slope = 8 * math.pi * (running.b0 + 4 * math.pi * alpha * running.b1)
        return 1 / (1 / alpha + slope * math.log(12.5 / (found.q_star * r0))), error

    (alpha, error), (wilsons, _) = at_one_scale(name), at_one_scale("wilson")
    assert abs(alpha - wilsons) < error


def test_lambda_does_not_change_along_the_three_loop_running():
    running, alpha, step = Running(3, 4), 0.02, 1e-6
    assert [(4 * math.pi) ** (2 * n + 2) * b for n, b in enumerate((running.b0, running.b1))] == (
        pytest.approx([25 / 3, 154 / 3])
    )
    assert (4 * math.pi) ** 6 * running.b2 == pytest.approx(
        2857 / 2 - 5033 * 4 / 18 + 325 * 16 / 54
    )
    g2 = 4 * math.pi * alpha
    slope = -2 * alpha * g2 * (running.b0 + running.b1 * g2 + running.b2 * g2**2)
    change = running.log_lambda(alpha + step * slope) - running.log_lambda(alpha - step * slope)
    assert change / (2 * step) == pytest.approx(-1, abs=1e-5)


def test_where_two_loops_say_nothing_there_is_no_alpha(job):
    wilson = shipped_coupling(plain("wilson"))
    assert [from_plaquette(wilson, Estimate(p)) for p in (0.0, 0.3, 0.43, 1.0)] == [None] * 4
    assert alpha_v(plain("wilson"), [Quark("wilson", 17)], Estimate(0.8), job) is None


def test_alpha_v_does_not_depend_on_how_beta_is_normalised(job):
    """MILC gives the plaquette the coefficient 1, and so calls 10/g² β."""
    rectangle = Orbit((1, 1, 2, -1, -1, -2), "-u0^2/20")
    action = custom_action([Orbit((1, 2, -1, -2), 1.0), rectangle], tadpole="plaquette")
    own, usual = (alpha_v(it, (), Estimate(0.61), job) for it in (action, plain("luscher-weisz")))
    assert own.alpha_v == pytest.approx(usual.alpha_v, abs=1e-4)


def test_a_mass_widens_the_error_until_the_quark_decouples(job):
    light, heavy, static, quenched = (
        alpha_v(plain("iwasaki"), quarks, Estimate(0.6), job)
        for quarks in (*([Quark("wilson", 4, mass)] for mass in (0, 1, 10)), [])
    )
    assert light.alpha_v.value == heavy.alpha_v.value != quenched.alpha_v.value
    assert heavy.alpha_v.error > light.alpha_v.error and static == quenched


@pytest.mark.parametrize("name", ["milc-hisq", "milc-asqtad", "clqcd"])
def test_the_presets_are_shipped(name):
    assert shipped_coupling(preset_action(name), PRESETS[name].quarks).c2.error < 1e-2


@pytest.mark.parametrize(
    ("action", "quarks"),
    [
        (named_action("symanzik", 1.3, 5, "landau"), []),
        pytest.param(named_action("morningstar-peardon", 5.2), [], marks=pytest.mark.slow),
        pytest.param(named_action("dbw2", 0.8, 4), [], marks=pytest.mark.slow),
        pytest.param(named_action("iwasaki", 1, 4), [Quark("asqtad", 3)], marks=pytest.mark.slow),
    ],
)
def test_the_table_agrees_with_the_sums_at_another_chi_and_n(action, quarks, job):
    shipped = shipped_coupling(action, quarks)
    (computed,) = one_loop_coupling(job, [action], quarks, 1e-4)
    pairs = [*zip(gluon_columns(shipped).values(), gluon_columns(computed).values(), strict=True)]
    for own, other in [*pairs, (shipped.c2, computed.c2)]:
        assert abs(own.value - other.value) <= own.error + other.error
        assert own.error < 0.03 * max(1, abs(own.value))


def test_the_running_coupling_is_the_same_in_every_scheme_as_the_coupling_vanishes(job):
    """The three are one theory, whose α_V comes from β, from β0 and from the plaquette."""
    misses = []
    for beta in (30, 120):
        found = []
        for tadpole in ("none", "landau", "plaquette"):
            action = named_action("wilson", tadpole=tadpole)
            theory = CoupledAction(action, Coupling(beta, 1, False, False))
            found.append(weak_coupling(theory, best_answer(theory, Resources(job)).u, job))
        misses.append(np.ptp(np.log([each.a_lambda for each in found])))
    assert misses[1] < misses[0] / 3 < 0.04
    assert (
        weak_coupling(replace(theory, coupling=Coupling(0.1, 2, True, True)), (0.3, 1), job) is None
    )


def test_eta_of_a_custom_action_is_that_of_the_built_in_one_beside_it(job):
    wilson = named_action("wilson", 3.0, tadpole="none")
    orbits = [Orbit(rectangle(1, 2), 1.008), Orbit(rectangle(1, 2, 2, 1), -0.001)]
    custom = custom_action(orbits, 3.0, 3, "none")
    assert one_loop_eta(custom, (), job) == pytest.approx(one_loop_eta(wilson, (), job), rel=0.02)
