"""The Feynman rules against the action on explicit matrices, and against gauge invariance."""

from functools import reduce
from itertools import combinations, permutations, product

import numpy as np
import pytest
from scipy.linalg import expm

from tadcli.errors import InputError
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.colour import ColourSectors, generator
from tadcli.perturbation.rules.vertices import expand, unmerged_count
from tadcli.theory.actions import Loop, Orbit, custom_action, named_action
from tadcli.theory.paths import links, rectangle
from tadcli.theory.quadratic import quadratic_form
from tadcli.theory.twist import Twist


def random_legs(count, colours=3):
    """Momenta that add up to zero, polarisations, and matrices of the algebra."""
    rng = np.random.default_rng(count)
    momenta = rng.uniform(-2, 2, (count, 4))
    momenta -= momenta.mean(axis=0)
    basis = [generator(colours, a) for a in range(1, colours**2)]
    matrices = np.tensordot(rng.normal(size=(count, len(basis))), basis, 1) / colours
    return momenta, rng.normal(size=(count, 4)), matrices


def contracted(tensor, polarisations):
    return reduce(lambda rest, polarisation: rest @ polarisation, polarisations[::-1], tensor)


def mixed_derivative(function, count, radius=0.3, points=8):
    """∂ⁿ/∂ε_1…∂ε_n at zero, from differences at complex steps whose errors cancel."""
    signs = np.array(list(product((1, -1), repeat=count)))
    steps = radius * np.exp(1j * np.pi * np.arange(points) / points)
    differences = [signs.prod(axis=1) @ function(h * signs) / (2 * h) ** count for h in steps]
    return np.mean(differences)


def action_derivative(loops, momenta, polarisations, matrices):
    """Of one site's action on plane waves, with Re Tr W continued as Tr(W + W⁻¹)/2."""

    def action(amplitudes):
        total = 0
        for path, weight in loops:
            loop = np.eye(len(matrices[0]))
            for site, axis, sign in links(path):
                waves = polarisations[:, axis] * np.exp(1j * momenta @ (site + np.eye(4)[axis] / 2))
                loop = loop @ expm(sign * np.tensordot(amplitudes * waves, matrices, 1))
            total -= weight * np.trace(loop + np.linalg.inv(loop), axis1=1, axis2=2)
        return total

    return mixed_derivative(action, len(momenta))


@pytest.mark.parametrize(("order", "colours"), [(2, 3), (3, 2), (4, 4), (5, 3), (6, 3)])
def test_vertices_are_derivatives_of_the_action(lopsided, order, colours):
    action = lopsided(colours=colours)
    momenta, polarisations, matrices = legs = random_legs(order, colours)
    vertex = Rules(action).gluon(order).evaluate(momenta, matrices)
    expected = action_derivative(action.weighted(), *legs)
    assert abs(expected) > 1e-3
    assert contracted(vertex, polarisations) == pytest.approx(expected, rel=1e-7)


def test_a_loop_may_pass_through_a_link_twice():
    loops = (Loop(rectangle(1, 2) * 2, 0.3),)
    momenta, polarisations, matrices = legs = random_legs(4)
    vertex = contracted(expand(loops, 4).evaluate(momenta, matrices), polarisations)
    assert vertex == pytest.approx(action_derivative(loops, *legs), rel=1e-7)


@pytest.mark.parametrize("colours", [3, 4])
def test_twisted_vertices_are_derivatives_of_the_action(colours):
    action, twist = named_action("symanzik", 2.0, colours), Twist(4, colours)
    sectors = [(1, 0), (1, 1), (0, 2), (-2 % colours, -3 % colours)]
    shifts = np.array([twist.momentum_shift(sector) for sector in sectors]) / colours
    momenta = 2 * np.pi * (shifts + np.arange(4)[:, None]) / 4
    momenta[-1] -= momenta.sum(axis=0)
    polarisations, matrices = random_legs(4)[1], np.array([twist.basis(n) for n in sectors]) / 4
    vertex = contracted(Rules(action).gluon(4).evaluate(momenta, matrices), polarisations)
    expected = action_derivative(action.weighted(), momenta, polarisations, matrices)
    assert abs(expected) > 1e-3
    assert vertex == pytest.approx(expected, rel=1e-7)


def test_counterterm_is_the_change_of_a_vertex_with_the_tadpole_factors(lopsided):
    action, (momenta, _, matrices), step = lopsided(), random_legs(3), 1e-5
    plus, minus = (
        expand(action.weighted(1 - 0.7 * g2, 1 + 0.2 * g2), 3).evaluate(momenta, matrices)
        for g2 in (step, -step)
    )
    counterterm = Rules(action).counterterm(3, -0.7, 0.2).evaluate(momenta, matrices)
    assert np.abs(counterterm).max() > 1e-2
    np.testing.assert_allclose(counterterm, (plus - minus) / (2 * step), atol=1e-9)


@pytest.mark.parametrize("gluons", [1, 2, 3, 4, 5])
def test_ward_identity_holds_with_the_ghosts_gauge_transformation(lopsided, gluons):
    rules = Rules(lopsided())
    momenta, polarisations, matrices = random_legs(gluons + 1)
    terms = []
    for absorbed in range(gluons):
        for subset in combinations(range(1, gluons + 1), absorbed):
            rest = [leg for leg in range(1, gluons + 1) if leg not in subset]
            start, end = rules.ghost(absorbed).ends
            variation = start * np.exp(-0.5j * momenta[0]) + end * np.exp(0.5j * momenta[0])
            variation *= polarisations[list(subset)].prod(axis=0)
            colour = sum(
                reduce(lambda c, a: a @ c - c @ a, matrices[list(order)], matrices[0])
                for order in permutations(subset)
            )
            vertex = rules.gluon(len(rest) + 1).evaluate(
                np.array([-momenta[rest].sum(axis=0), *momenta[rest]]), [colour, *matrices[rest]]
            )
            terms.append(contracted(vertex, [variation, *polarisations[rest]]))
    assert gluons == 1 or np.abs(terms).max() > 1e-3
    assert abs(sum(terms)) < 1e-12


def test_ghost_vertex_has_its_textbook_form():
    momenta = random_legs(3)[0]
    vertex = Rules(named_action("wilson", 2.0)).ghost(1)
    values = vertex.evaluate(momenta, [generator(3, a) for a in (1, 2, 3)])
    expected = 2j * np.array([0.5, 0.5, 0.5, 2]) * np.sin(momenta[0] / 2) * np.cos(momenta[1] / 2)
    np.testing.assert_allclose(values, expected)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_measure_vertices_are_derivatives_of_the_haar_measure(order):
    momenta, _, matrices = random_legs(order)

    def minus_log_density(amplitudes):
        roots = np.linalg.eigvals(np.tensordot(amplitudes, matrices, 1))
        gaps = np.array([roots[:, i] - roots[:, j] for i, j in combinations(range(3), 2)])
        return -2 * np.log(np.sinc(gaps / (2j * np.pi))).sum(axis=0)

    vertex = Rules(named_action("wilson")).measure(order).evaluate(momenta, matrices)
    expected = mixed_derivative(minus_log_density, order, radius=0.5)
    assert vertex[(2,) * order] == pytest.approx(expected, rel=1e-6)
    assert np.count_nonzero(vertex) == 4


@pytest.mark.parametrize("gauge", [0.0, 0.4])
def test_propagator_inverts_the_quadratic_form(lopsided, gauge):
    rules, momenta = Rules(lopsided()), random_legs(5)[0]
    kernels = quadratic_form(rules.action.weighted(), momenta)
    for k, kernel, propagator in zip(
        momenta, kernels, rules.propagator(momenta, gauge), strict=True
    ):
        hat, to_midpoints = 2 * np.sin(k / 2), np.exp(0.5j * k)
        kernel = to_midpoints.conj()[:, None] * kernel * to_midpoints
        divergence = hat * rules.weights
        projector = np.eye(4) - np.outer(divergence, hat) / (divergence @ hat)
        np.testing.assert_allclose(kernel @ propagator, projector, atol=1e-12)
        longitudinal = gauge * hat / (divergence @ hat)
        np.testing.assert_allclose(divergence @ propagator, longitudinal, atol=1e-12)


def test_propagator_keeps_its_digits_at_small_momentum():
    propagator = Rules(named_action("symanzik")).propagator([1e-6, 0, 0, 0])[0]
    np.testing.assert_allclose(propagator * 1e-12, np.diag([0, 1, 1, 1]), atol=1e-9)


def test_terms_are_merged():
    action = named_action("wilson")
    # Four links with themselves; and for each plane, four corners and two pairs of opposite sides.
    assert len(Rules(action).gluon(2)) == 4 + 6 * 6 < unmerged_count(action.loops, 2)
    assert len(Rules(action).gluon(3)) == 6 * 4


def test_an_expansion_too_large_for_memory_is_refused():
    outward = (1, 1, 1, 2, 2, 2, 2, 3, 3, 4, 4, 4)
    long_loop = Orbit((*outward, *(-direction for direction in outward)), 1.0)
    with pytest.raises(InputError, match=r"8 gluons needs about .* GB"):
        Rules(custom_action([long_loop])).gluon(8)


@pytest.mark.parametrize("colours", [2, 3, 4, 5])
def test_colour_weights_are_traces_of_the_twist_matrices(colours):
    twist = Twist(2, colours)
    basis = [twist.basis(sector) / np.sqrt(2 * colours) for sector in twist.sectors]
    commutators = [[2 * np.linalg.norm(a @ b - b @ a) ** 2 / 4 for a in basis] for b in basis]
    np.testing.assert_allclose(ColourSectors(twist).commutator, commutators, atol=1e-14)
    np.testing.assert_allclose(np.sum(commutators, axis=1), colours / 4)
    generators = [generator(colours, a) for a in range(1, colours**2)]
    traces = np.einsum("aij,bji->ab", generators, generators)
    np.testing.assert_allclose(traces, -np.eye(colours**2 - 1) / 2, atol=1e-14)
