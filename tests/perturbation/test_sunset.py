"""The sums that go loop by loop, against those that take a merged vertex term by term."""

import numpy as np
import pytest

from tadcli.compat.bubble import Bubble
from tadcli.perturbation.exact.diagrams import evaluate
from tadcli.perturbation.exact.lattice_sum import GluonSum, Lattice, LatticeSum
from tadcli.perturbation.exact.propagators import Propagators
from tadcli.perturbation.exact.quartic import quartic_mean
from tadcli.perturbation.rules import Rules
from tadcli.theory.actions import Orbit, custom_action

#: It goes twice along the same links.
DOUBLE_PLAQUETTE = Orbit((1, 4, -1, -4) * 2, 0.03, "spatial")
ACTION = custom_action(
    [Orbit((1, 2, -1, -2), 1.0), Orbit((1, 2, 3, -1, -2, -3), 0.1, "spatial"), DOUBLE_PLAQUETTE],
    1.3,
)


@pytest.fixture(params=[Lattice((4, 4, 4, 10)), Lattice((2, 3, 2, 4), 3)], ids=str)
def case(request, monkeypatch):
    one = LatticeSum(ACTION, request.param)
    box = np.full(4, -2), one.domain.high + 2
    with monkeypatch.context() as patch:
        patch.setattr(GluonSum, "boxes", lambda _: (box, box))
        return one, Propagators(one, lambda function, items, cost: list(map(function, items)))


def test_the_gluon_bubble(case):
    one, propagators = case
    cubic, outer = Rules(ACTION).gluon(3), propagators.outer["s"]
    bubble = Bubble(cubic, cubic, propagators.gluon, one.sectors.couplings)
    total = sum(
        np.sum(bubble(rows) * rows.weights * outer.rows(rows.mu, rows.nu, rows.sites, rows.times))
        for rows in one.domain.chunks(1000, hermitian=False)
    )
    expected = one.sectors.multiplicity * total / 2
    assert evaluate(one)["gluon_bubble_s"] == pytest.approx(expected, abs=1e-14)


def test_the_quartic_vertex(case):
    one, propagators = case
    vertex, copies = Rules(ACTION).gluon(4), one.sectors.multiplicity
    g = {legs: propagators.gluon.between(vertex, *legs) for legs in np.ndindex(4, 4)}
    planar = g[0, 1].sum(0) * g[2, 3].sum(0) + g[0, 3].sum(0) * g[1, 2].sum(0)
    crossed = (g[0, 2] * (one.sectors.crossed @ g[1, 3])).sum(0)
    expected = vertex.coefficients @ (copies**2 * planar + copies * crossed) / 12
    found = quartic_mean(one.weighted, propagators.gluon, propagators.gluon, one.sectors)
    assert found == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("order", [1, 2])
def test_progress_comes_in_small_steps_that_add_up_to_the_cost(order):
    # A lattice that takes a few milliseconds has its momenta in one step.
    one, steps = LatticeSum(ACTION, Lattice((32,) * 4), loops=order), []
    evaluate(one, advance=steps.append)
    assert sum(steps) == pytest.approx(one.cost)
    assert max(steps) < one.cost / 4
