"""Infinite volume on graded axes, against known integrals and the limit of periodic lattices."""

import numpy as np
import pytest

from tadcli.perturbation import calculation
from tadcli.perturbation.exact.graded import GradedAxis
from tadcli.perturbation.exact.lattice_sum import GradedSum
from tadcli.perturbation.series import mean_link, wilson_loop
from tadcli.theory.actions import named_action


@pytest.mark.parametrize("mass", [0.02, 1.0])
def test_waves_reach_far_beyond_the_number_of_momenta(mass):
    axis, x = GradedAxis(8), np.array([0.0, 1, 7, 60, 300, 2000])
    propagator = np.sinh(mass) / (np.cosh(mass) - np.cos(axis.momenta))
    assert len(axis.momenta) < 40
    assert axis.weights.sum() == pytest.approx(1, abs=1e-11)
    assert axis.waves(x, odd=False) @ propagator == pytest.approx(np.exp(-mass * x), abs=2e-5)


@pytest.mark.parametrize("first", [0.0, 0.5])
def test_a_few_sites_stand_for_all(first):
    axis = GradedAxis(4)
    sites, everywhere = axis.sites(first), np.arange(-5000, 5000) + first
    assert len(sites) < 25
    expected = np.sum((everywhere**2 + 9) ** -3.0)
    assert axis.site_weights(first) @ (sites**2 + 9) ** -3.0 == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "chi", "sides", "order", "tolerance"),
    [
        ("wilson", 0.5, None, 2, 3e-5),
        ("symanzik", 0.5, (3, 2), 1, 1e-8),
        pytest.param("symanzik", 0.3, None, 2, 1e-6, marks=pytest.mark.slow),
        pytest.param("iwasaki", 0.7, (2, 1), 2, 1e-6, marks=pytest.mark.slow),
    ],
)
def test_they_agree_with_periodic_lattices(monkeypatch, name, chi, sides, order, tolerance):
    def series():
        action, asked = named_action(name, chi), {"loops": order, "tolerance": tolerance}
        return wilson_loop(action, sides, **asked) if sides else mean_link(action, **asked)

    periodic = series()
    monkeypatch.setattr(calculation, "_GRADED_BELOW_CHI", 1.0)
    graded = series()
    assert periodic.lattices and not graded.lattices
    for column, value in graded.values.items():
        assert abs(value - periodic[column]) <= graded.errors[column] + periodic.errors[column]


def test_a_small_chi_needs_little_memory_and_keeps_the_sum_rule():
    chi = 0.02
    assert GradedSum(named_action("wilson", chi), 6).memory < 2e9
    loop = wilson_loop(named_action("wilson", chi), loops=1, tolerance=1e-6)
    # Each of the 3 (N² − 1) physical modes holds half a unit of action.
    assert -18 * (loop["w1_ss"] / chi + loop["w1_st"] * chi) == pytest.approx(12, abs=1e-6)
