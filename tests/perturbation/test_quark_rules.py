"""The vacuum polarisation and quark vertices, against explicit matrices and gauge invariance."""

from itertools import combinations, product

import numpy as np
import pytest

from tadcli.perturbation.quarks.axes import PeriodicAxis
from tadcli.perturbation.quarks.polarisation import Polarisation
from tadcli.perturbation.rules.quarks import quark_propagator, quark_vertex
from tadcli.perturbation.rules.spin import gamma
from tadcli.theory.quark_hops import hops, smearings
from tadcli.theory.quarks import Quark

SIZE = (4, 4, 2, 4)
CASES = [
    (Quark("wilson", mass=0.1), 2.0),
    (Quark("clover", csw=1.3, stout_rho=0.1, stout_steps=3), 1.0),
    (Quark("clover", mass=0.05, stout_rho=0.14, stout_steps=2, stout_links="spatial"), 3.5),
    (Quark("staggered", mass=0.2, stout_rho=0.12), 0.7),
    (Quark("asqtad", mass=0.1), 1.0),
    (Quark("hisq", stout_rho=0.05), 1.5),
]
each_case = pytest.mark.parametrize(("quark", "chi"), CASES, ids=str)


def polarisation(quark, chi, size):
    axes = [PeriodicAxis(n, 1 + quark.is_staggered, axis == 3) for axis, n in enumerate(size)]
    found = Polarisation(quark, chi, axes)
    return found.grid, found.tensor()


def transported(links, path):
    """The product of abelian links along a path from each site."""
    total = np.ones(SIZE, complex)
    for step in reversed(path):
        axis = abs(step) - 1
        total = (
            links[axis] * np.roll(total, -1, axis)
            if step > 0
            else np.roll(links[axis].conj() * total, 1, axis)
        )
    return total


def fat(links, paths):
    return sum(c * transported(links, path) for path, c in paths)


def stout(links, quark):
    directions = range(1, 4 if quark.stout_links == "spatial" else 5)
    smeared = links.copy()
    for mu in directions:
        staples = [((s * nu, mu, -s * nu), 1) for nu in directions if nu != mu for s in (1, -1)]
        omega = quark.stout_rho * fat(links, staples) * links[mu - 1].conj()
        smeared[mu - 1] *= np.exp(1j * omega.imag)
    return smeared


def dirac_matrix(links, quark, chi):
    """The textbook operator. Only the staples of fat links are taken from the code under test."""
    for _ in range(quark.stout_steps):
        links = stout(links, quark)
    if quark.action == "hisq":
        first_level = np.array([fat(links, paths) for paths in smearings(quark)[-1].links])
        links = first_level / np.abs(first_level)
    sites = np.arange(np.prod(SIZE)).reshape(SIZE)
    weights, r = (1 / chi, 1 / chi, 1 / chi, 1), 0 if quark.is_staggered else 1
    matrix = (quark.mass + r * sum(weights)) * np.eye(4 * sites.size, dtype=complex)
    for hop in hops(quark, chi):
        if len(hop.axes) == 1:
            (mu,), length = hop.axes, sum(hop.displacement)
            boundary = (-1.0) ** ((np.arange(SIZE[3]) + length * (mu == 3)) // SIZE[3])
            forth = np.zeros((sites.size,) * 2, complex)
            forth[sites, np.roll(sites, -length, mu)] = fat(links, hop.paths) * boundary
            for shift, sign in ((forth, -1), (forth.conj().T, 1)):
                matrix -= weights[mu] / 2 * np.kron(shift, r * gamma() + sign * gamma(mu))
    for a, b in combinations(range(1, 5), 2):
        leaves = [(a, b, -a, -b), (b, -a, -b, a), (-a, -b, a, b), (-b, a, b, -a)]
        q = sum(transported(links, leaf) for leaf in leaves).ravel()
        csw = quark.clover_coefficient * ((1 + 1 / chi) / 2 if b == 4 else 1 / chi)
        matrix -= csw / 16 * np.kron(np.diag(q - q.conj()), gamma(a - 1, b - 1))
    return matrix


@each_case
def test_it_is_the_second_derivative_of_the_determinant(quark, chi):
    index, direction, step = (1, 1, 1, 1), np.array([0.9, -0.5, 0.7, 0.3]), 0.01
    k = 2 * np.pi * np.array(index) / SIZE
    phase = np.tensordot(k, np.indices(SIZE), 1)
    wave = np.array([direction[mu] * np.cos(phase + k[mu] / 2) for mu in range(4)])
    free, near, far = (
        -np.linalg.slogdet(dirac_matrix(np.exp(1j * step * n * wave), quark, chi))[1]
        for n in range(3)
    )
    # The determinant is even in the field, and this cancels its fourth order.
    second = (16 * (near - free) - (far - free)) / (6 * step**2) / (16 if quark.is_staggered else 1)
    tensor = polarisation(quark, chi, SIZE)[1][:, :, *index]
    assert second == pytest.approx(np.prod(SIZE) * direction @ tensor @ direction, rel=2e-6)


@each_case
def test_it_is_transverse(quark, chi):
    grid, tensor = polarisation(quark, chi, (6, 6, 4, 8))
    divergence = sum(np.sin(k / 2) * tensor[mu] for mu, k in enumerate(grid.momenta))
    assert np.abs(divergence).max() < 1e-14 < 1e-3 < np.abs(tensor).max()


def as_matrix(components):
    return sum(np.multiply.outer(c, gamma(*spin)) for spin, c in components.items())


@pytest.mark.parametrize(("quark", "chi"), [CASES[2], (Quark("hisq", mass=0.1), 1.0)], ids=str)
def test_the_feynman_rules_close_to_the_same_loop(quark, chi):
    size, k = (4, 2, 2, 2), np.array([np.pi / 2, np.pi, 0, 0])
    # A naive quark's loop repeats with the period π.
    steps = list(product(*(range(n // (1 + quark.is_staggered)) for n in size)))
    total = 0
    for p in 2 * np.pi * (np.array(steps) + np.array([0, 0, 0, 0.5])) / size:
        here, there = (as_matrix(quark_propagator(quark, chi, np.array([q]))) for q in (p, p + k))
        absorbed, emitted, both, other_way = (
            as_matrix(quark_vertex(quark, chi, np.array(legs)))
            for legs in ((-p - k, p, k), (-p, p + k, -k), (-p, p, -k, k), (-p, p, k, -k))
        )
        seagull = np.einsum("mnab,ba->mn", both + other_way.swapaxes(0, 1), here)
        bubble = np.einsum("mab,bc,ncd,da->mn", emitted, there, absorbed, here)
        total += (seagull - bubble) / 2 / len(steps) / (16 if quark.is_staggered else 1)
    assert total == pytest.approx(polarisation(quark, chi, size)[1][:, :, 1, 1, 0, 0], abs=1e-13)


@each_case
def test_the_two_gluon_vertex_obeys_its_ward_identity(quark, chi):
    p, k, q = np.random.default_rng(1).uniform(-2, 2, (3, 4))
    two, merged, absorbed = (
        as_matrix(quark_vertex(quark, chi, np.array(legs)))
        for legs in ((-p - k - q, p, k, q), (-p - k - q, p, k + q), (-p - q, p, q))
    )
    divergence = np.tensordot(2j * np.sin(k / 2), two, 1)
    assert divergence == pytest.approx(np.cos(k / 2)[:, None, None] * merged - absorbed, abs=1e-13)


def test_the_clover_term_cancels_the_magnetic_moment_of_an_anisotropic_wilson_term():
    """On shell the O(a) term of the vertex is then the square of the Dirac operator's."""
    chi, k = 3.0, 1e-4 * np.array([1.0, 2.0, 0.0, 3.0])
    vertex = quark_vertex(Quark("clover"), chi, np.array([-k / 2, -k / 2, k]))
    spacings = np.array([1, 1, 1, 1 / chi])
    for mu, nu in combinations(range(4), 2):
        # a_t/(a_μ a_ν) from the lattice units of F, times the mean of the two spacings, over 2.
        size = (spacings[mu] + spacings[nu]) / (4 * chi * spacings[mu] * spacings[nu])
        assert vertex[mu, nu][nu] == pytest.approx(-1j * size * k[mu], abs=1e-11)
