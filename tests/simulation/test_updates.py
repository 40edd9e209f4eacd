import numba
import numpy as np
import pytest
from plain_fields import (
    LOPSIDED,
    as_array,
    dagger,
    from_array,
    gauge_transformed,
    hot,
    link_array,
    loop_total,
    matrices_of,
    vacuum,
)
from scipy.linalg import expm
from scipy.special import iv

from tadcli.errors import InputError
from tadcli.lattice.group import generators
from tadcli.lattice.lanes import LANES, Kind, LaneArray
from tadcli.lattice.programs.force import GatheredForce, Staples
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin, default_step
from tadcli.simulation.subgroups import redrawn
from tadcli.statistics.autocorrelation import estimate
from tadcli.theory.actions import Loop, named_action
from tadcli.theory.paths import rectangle
from tadcli.theory.twist import TWISTS

WILSON, SYMANZIK = named_action("wilson"), named_action("symanzik", chi=2)
ACTIONS = pytest.mark.parametrize("action", [WILSON, SYMANZIK, LOPSIDED], ids=lambda a: a.name)


def links_times_staples(field, loops):
    staples = Staples(field.layout, loops)
    staples.accumulate(field.links)
    return as_array(field) @ link_array(field.layout, staples.sums)


def plaquette(field, updater, measurements, skip=20):
    meter = LoopMeter(field.layout, PLAQUETTES)
    history = []
    for number in range(skip + measurements):
        updater.update(number)
        history.append(np.mean(list(meter(field).values())))
    return estimate(history[skip:])


@ACTIONS
@pytest.mark.parametrize(("twist", "colours"), [(0, 3), (2, 3), (3, 3), (4, 3), (4, 2), (3, 4)])
def test_force_is_the_derivative_of_the_action(action, twist, colours):
    field, loops = hot((4, 4, 4, 6), twist, colours), action.weighted(0.9, 0.95)
    array, basis = as_array(field), generators(colours)
    push = np.tensordot(
        np.random.default_rng(3).normal(size=(*array.shape[:5], len(basis))), basis, 1
    )
    nudge = expm(1e-5 * push)
    ahead, behind = (loop_total(move @ array, loops, twist) for move in (nudge, dagger(nudge)))
    slope = np.einsum("...ij,...ji", push, links_times_staples(field, loops)).real.sum()
    assert slope == pytest.approx((ahead - behind) / 2e-5, rel=1e-6)


@pytest.mark.parametrize(("twist", "colours"), [(0, 3), (4, 3), (4, 2)])
@pytest.mark.parametrize("action", [named_action("wilson", chi=3), LOPSIDED], ids=lambda a: a.name)
def test_gathering_and_scattering_give_one_force(action, twist, colours):
    field, loops = hot((4, 6, 2, 4), twist, colours), action.weighted()
    gathered, scattered = GatheredForce(field.layout, loops), Staples(field.layout, loops)
    gathered.accumulate(field.links)
    scattered.accumulate(field.links)
    products = matrices_of(field.links) @ matrices_of(scattered.sums)
    expected = -2 * np.einsum("aij,slji->sal", generators(colours), products).real
    np.testing.assert_allclose(gathered.sums.data, expected, atol=1e-11)


@pytest.mark.parametrize("twist", TWISTS)
def test_force_is_gauge_covariant(twist):
    field, loops = hot((4, 4, 4, 4), twist), LOPSIDED.weighted()
    array, gauge = gauge_transformed(as_array(field))
    gauge = gauge[..., None, :, :]
    np.testing.assert_allclose(
        links_times_staples(from_array(array, twist), loops),
        gauge @ links_times_staples(field, loops) @ dagger(gauge),
        atol=1e-11,
    )


@ACTIONS
@pytest.mark.parametrize(
    ("size", "twist"), [((4, 4, 4, 4), 4), ((6, 4, 10, 6), 3), ((8, 8, 4, 8), 0)]
)
def test_overrelaxation_moves_the_field_and_keeps_the_action(action, size, twist):
    """It would not if two links of one loop were updated at once."""
    field, loops = hot(size, twist), action.weighted()
    meter, before = LoopMeter(field.layout, {"action": loops}), as_array(field)
    action_before = meter(field)
    Heatbath(field, loops, 5.0, 1, 1).sweep()
    assert meter(field) == pytest.approx(action_before, abs=1e-13)
    assert np.abs(as_array(field) - before).max(axis=(-1, -2)).min() > 1e-3


@ACTIONS
@pytest.mark.parametrize("algorithm", ["heatbath", "langevin"])
def test_threads_do_not_change_a_bit(action, algorithm):
    digests = set()
    for threads in (1, 2, 3, 16):
        field, loops = hot((8, 10, 12, 12), 4, threads=threads), action.weighted()
        kind, option = (Heatbath, 1) if algorithm == "heatbath" else (Langevin, 0.01)
        kind(field, loops, 6.0, option, 9).update(0)
        digests.add(field.sha256())
    assert len(digests) == 1


@numba.njit
def thermalise_all(links, coupling):
    for index in range(20_000):
        links[index] = redrawn(links[index], coupling * links[index], 4, 0, index)


@pytest.mark.parametrize("alpha", [0.01, 0.7, 0.8, 3.0, 200.0])
def test_su2_heatbath_has_the_exact_moments(alpha):
    links = LaneArray.of(
        Kind("matrix", 2), np.tile(np.eye(2, dtype=complex), (20_000, LANES, 1, 1))
    )
    thermalise_all(links, alpha / 2)
    first_row = matrices_of(links)[..., 0, :].reshape(-1, 2)
    a0, others = first_row[:, 0].real, first_row.view(float)[:, 1:]
    mean = iv(2, alpha) / iv(1, alpha)
    for sample, exact in [
        (a0, mean),
        *((x, 0) for x in others.T),
        *((x**2, mean / alpha) for x in others.T),
    ]:
        assert sample.mean() == pytest.approx(exact, abs=4 * sample.std() / len(sample) ** 0.5)


@pytest.mark.parametrize(("action", "colours"), [(SYMANZIK, 3), (LOPSIDED, 2)], ids=["SU3", "SU2"])
def test_heatbath_and_langevin_agree(action, colours):
    loops, beta = action.weighted(0.95), 1.2 * colours**2
    field = vacuum((4, 4, 4, 4), 4, colours)
    exact = plaquette(field, Heatbath(field, loops, beta, 1, 1), 800)
    step = default_step(loops, beta, colours)
    stepped = plaquette(field, Langevin(field, loops, beta, step, 2), 5000)
    assert stepped.error < 5e-4
    assert stepped.value == pytest.approx(exact.value, abs=4 * np.hypot(exact.error, stepped.error))


def test_an_unstable_step_is_refused_and_the_default_scales():
    with pytest.raises(InputError, match="unstable at beta = 30"):
        Langevin(vacuum((4, 4, 4, 4), 4), SYMANZIK.weighted(), 30.0, 0.05, 1)
    step = default_step(WILSON.weighted(), 3.0, 3)
    assert default_step(WILSON.weighted(), 30.0, 3) == pytest.approx(step / 10)
    assert default_step(named_action("wilson", chi=4).weighted(), 3.0, 3) < step / 2


def test_heatbath_refuses_a_loop_that_meets_a_link_twice():
    for path in (rectangle(1, 2) * 2, rectangle(1, 2, 4)):
        loops = (*WILSON.loops, Loop(path, 0.01))
        with pytest.raises(InputError, match="passes through a link twice"):
            Heatbath(vacuum((4, 4, 4, 4), 0, loops=loops), loops, 6.0, 1, 1)


def test_force_of_a_loop_that_meets_a_link_twice():
    field, loops = (
        hot((4, 4, 4, 4), 4),
        (Loop(rectangle(1, 2) * 2, 1.0), Loop(rectangle(3, 4, 4), 0.5)),
    )
    # Each loop is counted once for each of its links.
    total = sum(len(path) * loop_total(as_array(field), [(path, c)], 4) for path, c in loops)
    assert np.einsum("...ii", links_times_staples(field, loops)).real.sum() == pytest.approx(total)


@pytest.mark.slow
def test_langevin_bias_falls_at_least_as_the_step_squared():
    field, loops = vacuum((4, 4, 4, 4), 4), WILSON.weighted()
    exact = plaquette(field, Heatbath(field, loops, 9.0, 2, 1), 60_000)
    coarse, fine = (
        plaquette(field, Langevin(field, loops, 9.0, step, 2), 150_000, 500)
        for step in (0.06, 0.03)
    )
    coarse_bias, fine_bias = abs(coarse.value - exact.value), abs(fine.value - exact.value)
    print(f"bias {coarse_bias:.2e} and {fine_bias:.2e}, errors {exact.error:.1e}, {fine.error:.1e}")
    assert coarse_bias > 20 * np.hypot(exact.error, coarse.error)
    assert fine_bias < coarse_bias / 4 + 3 * np.hypot(exact.error, fine.error)


@pytest.mark.parametrize(
    ("kind", "arguments", "named"),
    [
        (Heatbath, (WILSON.weighted(), float("nan"), 4, 1), "beta = nan"),
        (Heatbath, (WILSON.weighted(), 6.0, -1, 1), "overrelaxation = -1"),
        (Heatbath, ((), 6.0, 4, 1), "at least one loop"),
        (Langevin, (WILSON.weighted(), 6.0, 0.0, 1), "step = 0.0"),
        (Langevin, ([Loop((1, 2, -1), 1.0)], 6.0, 0.01, 1), r"loop \[1, 2, -1\]"),
    ],
)
def test_wrong_arguments_are_named(kind, arguments, named):
    with pytest.raises(InputError, match=named):
        kind(vacuum((2, 2, 2, 2), 0), *arguments)
