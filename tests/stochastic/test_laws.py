"""The series kernels against plain numpy on the field that the series sum to at a small g."""

import numpy as np
import pytest

from tadcli.errors import InputError
from tadcli.stochastic.chain import SeriesChain
from tadcli.stochastic.schedule import Integrator, Run, default_integrator
from tadcli.theory.actions import Orbit, custom_action, named_action
from tadcli.theory.paths import links, rectangle, reverse, rotations
from tadcli.theory.quadratic import direction_weights
from tadcli.theory.twist import Twist

EXACT = np.array([[-0.08, -0.02], [-0.05, -0.01], [-0.33, -0.03], [-0.2, -0.02]])
# Rectangles with a formula, a bent loop that starts at g², and a loop that uses a link twice.
CUSTOM = custom_action(
    [
        Orbit(rectangle(1, 2), 1.6),
        Orbit(rectangle(1, 2, 2), "-(1 - 0.6*log(u0))/12"),
        Orbit((1, 2, 4, -1, -2, -4), "0.4*log(u_s)", "none"),
        Orbit(rectangle(3, 4) * 2, 0.02, "none"),
    ],
    chi=1.5,
)
CASES = [
    pytest.param(named_action("wilson"), (4, 4, 4, 4), 4, id="wilson"),
    pytest.param(CUSTOM, (4, 6, 4, 4), 3, id="custom"),
    *(
        pytest.param(named_action("symanzik", 2, n), (4, 4, 4, 6), twist, marks=pytest.mark.slow)
        for n, twist in ((2, 4), (4, 2))
    ),
]


def stirred(action, size=(4, 4, 4, 4), twist=4, loops=3, threads=1):
    chain = SeriesChain(
        Run(action, size, twist, loops, default_integrator(action)), EXACT, threads=threads
    )
    for number in range(3):
        chain.dynamics.step(number)
    return chain


def terms(part):
    """Shaped (x, y, z, t, axis, order, N, N)."""
    array = np.array(list(part.timeslices())).transpose(3, 2, 1, 0, 4, 5, 6)
    return array.reshape(*array.shape[:4], 4, -1, *array.shape[-2:])


def summed(part, g):
    series = terms(part)
    return np.einsum("...kij,k->...ij", series, g ** np.arange(1, series.shape[-3] + 1))


def dagger(m):
    return m.conj().swapaxes(-1, -2)


def antihermitian(m):
    m = (m - dagger(m)) / 2
    return m - np.einsum("...ii", m)[..., None, None] * np.eye(m.shape[-1]) / m.shape[-1]


class Plain:
    def __init__(self, chain, g):
        self.omegas = Twist(chain.run.twist, chain.run.action.colours).matrices
        self.links = np.eye(chain.run.action.colours) + summed(chain.field.parts[0], g)

    def shifted(self, field, offset):
        for axis, steps in enumerate(offset):
            for _ in range(abs(steps)):
                field = np.roll(field, -np.sign(steps), axis)
                edge = np.moveaxis(field, axis, 0)[-1 if steps > 0 else 0]
                omega = self.omegas[axis] if steps > 0 else dagger(self.omegas[axis])
                edge[:] = omega @ edge @ dagger(omega)
        return field

    def product(self, path):
        total = np.eye(self.links.shape[-1])
        for site, axis, sign in links(path):
            link = self.shifted(self.links[..., axis, :, :], site)
            total = total @ (link if sign > 0 else dagger(link))
        return total

    def force(self, loops):
        force = np.zeros_like(self.links)
        for path, weight in loops:
            for variant in (*rotations(path), *rotations(reverse(path))):
                if variant[0] > 0:
                    force[..., variant[0] - 1, :, :] -= weight * antihermitian(
                        self.product(variant)
                    )
        return force

    def mean_trace(self, paths):
        return np.mean([np.einsum("...ii", self.product(p)).real for p in paths]) / len(
            self.omegas[0]
        )


def assert_starts_at(power, miss):
    """That a function of g is of this order, and no lower."""
    assert miss(0.04) / miss(0.02) > 0.8 * 2**power


@pytest.mark.parametrize(("action", "size", "twist"), CASES)
def test_the_force_is_that_of_the_action_with_its_factors_as_series(action, size, twist):
    chain = stirred(action, size, twist)
    chain.field.momenta.data[:] = 0
    chain.dynamics.force_and_update((1.0, 1.0, 0.0), 0)

    def miss(g):
        u_s, u_t = 1 + EXACT[:2] @ (g**2, g**4)
        force = Plain(chain, g).force(action.weighted(u_s, u_t))
        return np.linalg.norm(summed(chain.field.parts[1], g) - force)

    assert_starts_at(6, miss)


@pytest.mark.parametrize(("action", "size", "twist"), CASES)
def test_gauge_fixing_reaches_landau_gauge_and_changes_no_plaquette(action, size, twist):
    chain = stirred(action, size, twist)
    before = chain.meter()
    chain.gauge.fix()
    np.testing.assert_allclose(chain.meter()[2:], before[2:], rtol=0, atol=1e-14)

    def divergence(g):
        plain = Plain(chain, g)
        x = plain.links - np.eye(action.colours)
        log = sum(-np.linalg.matrix_power(-x, n) / n for n in range(1, 8))
        parts = (log[..., axis, :, :] for axis in range(4))
        steps = zip(direction_weights(action.chi), parts, -np.eye(4, dtype=int), strict=True)
        return np.linalg.norm(sum(f * (a - plain.shifted(a, back)) for f, a, back in steps))

    assert_starts_at(6, divergence)


def test_the_dynamics_is_gauge_covariant():
    fixed, free = (stirred(named_action("wilson")) for _ in range(2))
    fixed.gauge.fix()
    for chain in (fixed, free):
        chain.dynamics.force_and_update((1.0, 0.2, 0.3), 0)
        chain.gauge.fix()
    np.testing.assert_allclose(fixed.meter(), free.meter(), rtol=0, atol=1e-12)


def test_traces_are_known_to_one_order_beyond_the_field():
    short, long = (stirred(named_action("wilson"), loops=loops) for loops in (2, 3))
    np.testing.assert_allclose(short.meter(), long.meter()[:, :4], rtol=0, atol=1e-12)
    spatial, temporal = [(1, 2), (1, 3), (2, 3)], [(1, 4), (2, 4), (3, 4)]
    observables = [[(1,), (2,), (3,)], [(4,)]]
    observables += [[rectangle(*plane) for plane in planes] for planes in (spatial, temporal)]

    def miss(g):
        traces = [Plain(long, g).mean_trace(paths) for paths in observables]
        return np.linalg.norm(1 + long.meter()[:, :5] @ g ** np.arange(1, 6) - traces)

    assert_starts_at(6, miss)


def test_links_stay_in_the_group_at_eight_loops():
    chain = stirred(named_action("wilson"), loops=8)
    chain.gauge.fix()
    series = terms(chain.field.parts[0])
    for k in range(15):
        products = (series[..., i, :, :] @ dagger(series[..., k - 1 - i, :, :]) for i in range(k))
        defect = sum(products, series[..., k, :, :] + dagger(series[..., k, :, :]))
        assert np.abs(defect).max() < 1e-11 * max(np.abs(series[..., k, :, :]).max(), 1)
    chain.field.reunitarise()
    np.testing.assert_allclose(terms(chain.field.parts[0]), series, rtol=0, atol=1e-9)


def test_the_integrator_is_of_fourth_order():
    def after_one_step(substeps):
        run = Run(named_action("wilson"), (4, 4, 4, 4), 4, 2, Integrator(0.3, 6.0, substeps))
        chain = SeriesChain(run, EXACT)
        chain.dynamics.step(0)
        return chain.field.links.data

    two, four, eight = map(after_one_step, (2, 4, 8))
    assert np.linalg.norm(two - four) / np.linalg.norm(four - eight) == pytest.approx(16, rel=0.15)


def test_threads_give_the_same_bits():
    action = named_action("symanzik", 2)
    one, three = (stirred(action, (4, 4, 4, 8), loops=3, threads=n) for n in (1, 3))
    one.advance(), three.advance()
    assert np.array_equal(one.field.links.data, three.field.links.data)
    assert np.array_equal(one.history, three.history)


def test_a_periodic_lattice_is_refused():
    with pytest.raises(InputError, match="needs a twist"):
        stirred(named_action("wilson"), twist=0)
