"""The momentum-space self energy, its VEGAS integral, and their agreement with the exact sum."""

import csv
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from tadcli.perturbation.montecarlo.bilinear import Bilinear
from tadcli.perturbation.montecarlo.integrand import Integrand
from tadcli.perturbation.montecarlo.sampling import Samples
from tadcli.perturbation.montecarlo.self_energy import SelfEnergy
from tadcli.perturbation.montecarlo.spreading import Spreader
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.colour import ColourSectors
from tadcli.perturbation.series import Lattice, mean_link
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

TWO_TWIST = list(
    csv.DictReader((Path(__file__).parent / "reference/two_twist.csv").read_text().splitlines())
)


def reference(action):
    return np.array([float(row["self_energy"]) for row in TWO_TWIST if row["action"] == action])


def integrate(integrand, seed, evaluations, iterations, adapting=3):
    """The subtracted self energy: (s, t), and their errors."""
    samples = Samples()
    while len(samples.means) < iterations:
        samples = samples.extended(partial(Spreader(), integrand), evaluations, adapting, [seed])
    return np.transpose(samples.averages(iterations))[:2]


def test_bilinear_contraction_is_einsum():
    rng = np.random.default_rng(1)
    a, b = (rng.normal(size=(n, 24, 2)) @ (1, 1j) for n in (64, 16))
    contraction = Bilinear.contraction("mab,ca->bmc")
    expected = np.einsum("mabx,cax->bmcx", a.reshape(4, 4, 4, -1), b.reshape(4, 4, -1))
    np.testing.assert_allclose(contraction(a, b), expected.reshape(64, -1))
    with pytest.raises(ValueError, match="do not fit"):
        contraction(b, b)


@pytest.mark.parametrize(("colours", "size"), [(3, (2, 2, 2, 3)), (4, (2, 2, 2, 2))])
def test_double_sum_over_momenta_is_the_sum_over_positions(lopsided, colours, size):
    action, sectors = lopsided(colours=colours), ColourSectors(Twist(3, colours))
    modes = np.array(list(product(*map(range, size))))
    momenta = (2 * np.pi * (sectors.shifts[:, None] + modes) / size).reshape(-1, 4).T
    sector = np.repeat(range(len(sectors)), len(modes))
    diagrams, links = SelfEnergy(Rules(action)), np.zeros(4)
    p = diagrams.leg(momenta)
    at_zero = diagrams.at_zero_momentum(p)
    for index, momentum in enumerate(momenta.T):
        k = diagrams.leg(np.repeat(momentum[:, None], len(sector), axis=1))
        w = sectors.commutator[sector[index], sector]
        sigma = (diagrams.subtracted(k, p, w) + w * at_zero).sum(axis=1).reshape(4, 4)
        gluon = k.gluon[:, 0].reshape(4, 4)
        links -= np.einsum("mr,mn,rn->r", gluon, sigma, gluon).real / (
            4 * colours * len(modes) ** 2
        )
    exact = mean_link(action, Lattice(size, 3))
    assert links[:3].mean() == pytest.approx(exact["self_energy_s"], abs=1e-13)
    assert links[3] == pytest.approx(exact["self_energy_t"], abs=1e-13)


def test_self_energy_vanishes_as_k_squared_at_each_point(lopsided):
    rng, diagrams = np.random.default_rng(2), SelfEnergy(Rules(lopsided()))
    k, p, w = rng.normal(size=(4, 8)), diagrams.leg(rng.uniform(1, 3, (4, 8))), np.full(8, 1 / 8)
    large, small = (
        diagrams.subtracted(diagrams.leg(k * scale), p, w).real for scale in (1e-2, 1e-3)
    )
    assert np.abs(large).max() > 1e-6
    np.testing.assert_allclose(100 * small, large, atol=1e-3 * np.abs(large).max())


def test_zero_momentum_part_falls_as_the_lattice_grows():
    action = named_action("wilson", 1.0, 2)
    small, large = (Integrand(action, L).zero_momentum_part(24, Spreader()) for L in (4, 12))
    assert np.all(np.abs(large) < np.abs(small) / 6)


def test_spreading_over_threads_does_not_change_a_bit():
    integrand = Integrand(named_action("wilson"), 4)
    points = np.random.default_rng(3).random((8, 1234))
    np.testing.assert_array_equal(Spreader(3)(integrand, points), Spreader(1)(integrand, points))


@pytest.mark.parametrize(("name", "chi"), [("wilson", 1.0), ("symanzik", 2.0)])
@pytest.mark.parametrize("evaluations", [10_000, pytest.param(200_000, marks=pytest.mark.slow)])
def test_vegas_matches_the_reference(name, chi, evaluations):
    integrand = Integrand(named_action(name, chi), 4)
    values, errors = integrate(integrand, 1, evaluations, 5)
    values += integrand.zero_momentum_part(24, Spreader())
    assert np.all(np.abs(values - reference(name)) < 3 * errors + 2e-6)
    assert errors[0] < 0.02 / np.sqrt(evaluations)


@pytest.mark.slow
def test_vegas_matches_the_exact_sum_for_an_action_without_symmetry(lopsided):
    action = lopsided(1.0, 2)
    integrand = Integrand(action, 2)
    values, errors = integrate(integrand, 1, 100_000, 5)
    values += integrand.zero_momentum_part(24, Spreader())
    # The modes have a gap of π/2, so the untwisted extents hardly matter.
    exact = mean_link(action, Lattice((2, 2, 24, 24), 2))
    assert np.all(np.abs(values - (exact["self_energy_s"], exact["self_energy_t"])) < 3 * errors)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "chi"), [("wilson", 1.0), ("symanzik", 2.0)])
def test_pulls_have_unit_width(name, chi):
    integrand = Integrand(named_action(name, chi), 4)
    subtracted = reference(name) - integrand.zero_momentum_part(32, Spreader())
    runs = np.array([integrate(integrand, seed, 5000, 5) for seed in range(1, 41)])
    pulls = (runs[:, 0] - subtracted) / runs[:, 1]
    print(f"{name}: mean {pulls.mean(axis=0)}, width {pulls.std(axis=0, ddof=1)}")
    assert np.all(np.abs(pulls.mean(axis=0)) < 3 / np.sqrt(40))
    assert np.all(np.abs(pulls.std(axis=0, ddof=1) - 1) < 3 / np.sqrt(2 * 39))
