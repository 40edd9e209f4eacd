"""Pseudofermions: their weight, their force, their range, and their bits."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from plain_fields import as_array, dagger, from_array, link_array, warm
from plain_quarks import dirac_matrix
from scipy.linalg import expm

from tadcli.dirac import solver
from tadcli.dirac.accuracy import Accuracy
from tadcli.dirac.determinant import add_forces, determinants, for_each
from tadcli.dirac.smearing import QuarkLinks
from tadcli.errors import ConvergenceError, TadcliError
from tadcli.theory.quarks import BareQuark, Stout

CLOVER = BareQuark("clover", 2, -0.2, clover=(1.2, 1.2), stout=Stout(0.125, 1))
SEAS = {
    "staggered": [BareQuark("staggered", 6, 0.05, spatial_weight=0.5)],
    "asqtad": [BareQuark("asqtad", 2, 0.02, u0=0.87), BareQuark("asqtad", 1, 0.1, u0=0.87)],
    "hisq": [BareQuark("hisq", 2, 0.01), BareQuark("hisq", 1, 0.6, epsilon=-0.2)],
    "wilson": [BareQuark("wilson", 3, -0.4)],
    "clover": [CLOVER, replace(CLOVER, flavours=1, mass=-0.1)],
    "anisotropic": [BareQuark("clover", 2, 0.0, 0.3, (0.4, 0.9), stout=Stout(0.14, 2, "spatial"))],
}
TIGHT = Accuracy(force_residual=1e-6, action_residual=1e-10, force_error=1e-6)


def sea(field, quarks, **options):
    links = QuarkLinks(field.layout, quarks)
    links.update(field.links)
    return links, determinants(field.layout, links, quarks, **options)


@pytest.mark.parametrize(
    ("name", "size", "colours"),
    [
        *((name, (2, 6, 4, 4), 3) for name in SEAS),
        *((name, size, 3) for name in ("hisq", "clover") for size in ((6, 2, 4, 6), (4, 4, 4, 4))),
        *(
            pytest.param(name, (4, 4, 6, 6), colours, marks=pytest.mark.slow)
            for name in SEAS
            for colours in (2, 4)
        ),
    ],
)
def test_the_force_is_the_derivative_of_the_action(name, size, colours):
    field = warm(size, 0, colours, 0.7)
    start = as_array(field)
    links, terms = sea(field, SEAS[name], accuracy=TIGHT)
    for term in terms:
        assert term.refresh(1, 0) == pytest.approx(term.value(), abs=1e-5)
        term.add_force(0.5)
    force = start @ link_array(field.layout, links.pull_back())
    # Half along the force and half at random, so that neither an excess nor a lack can hide.
    direction = np.random.default_rng(1).normal(size=(*start.shape, 2)).view(complex)[..., 0]
    direction += dagger(force) / np.abs(force - dagger(force)).std()
    direction -= dagger(direction)
    direction -= np.einsum("...ii", direction)[..., None, None] * np.eye(colours) / colours

    def action(step):
        field.load((expm(step * direction) @ start).__getitem__)
        links.update(field.links)
        return sum(term.value() for term in terms)

    expected = 0.5 * (action(1e-5) - action(-1e-5)) / 2e-5
    assert np.vdot(dagger(force), direction).real == pytest.approx(expected, rel=2e-5)


@pytest.mark.parametrize("name", ["asqtad", "wilson", "two"])
def test_the_pseudofermions_weigh_fields_by_the_determinant(name):
    """⟨exp(S(U) − S(U′))⟩ over refreshes on U is the ratio of the two determinants."""
    field = warm((2, 2, 2, 4), 0, 3, 0.6)
    quarks = SEAS.get(name, [BareQuark("clover", 2, -0.2, clover=(1.0, 1.0))])
    links, (term,) = sea(field, quarks, accuracy=Accuracy(preconditioning_masses=(0.5,)))
    # Along the mean force the determinant changes most.
    for number in range(20):
        term.refresh(2, number)
        term.add_force()
    force = as_array(field) @ link_array(field.layout, links.pull_back())
    change = force - dagger(force)
    other = from_array(expm(0.1 * change / np.linalg.norm(change)) @ as_array(field), 0)
    ratios = []
    for number in range(200):
        links.update(field.links)
        before = term.refresh(3, number)
        links.update(other.links)
        ratios.append(np.exp(before - term.value()))

    def log_weight(field):
        powers = [quark.flavours / (4 if quark.is_staggered else 1) for quark in quarks]
        return np.dot(
            powers, [np.linalg.slogdet(dirac_matrix(field, q).toarray())[1] for q in quarks]
        )

    expected, error = np.exp(log_weight(other) - log_weight(field)), np.std(ratios) / 200**0.5
    assert abs(expected - 1) > 8 * error
    assert np.mean(ratios) == pytest.approx(expected, abs=3 * error)


@pytest.mark.parametrize("name", ["hisq", "clover"])
def test_a_range_that_misses_the_spectrum_leaves_the_action_exact(name):
    field = warm((4, 4, 4, 4), 0, 3, 0.65)
    accuracy = Accuracy(preconditioning_masses=())
    _, right = sea(field, SEAS[name], accuracy=accuracy)
    _, wrong = sea(field, SEAS[name], accuracy=accuracy, state=[{"low": 1.0, "high": 2.0}] * 2)
    for good, bad in zip(right, wrong, strict=True):
        good.refresh(1, 0)
        bad.refresh(1, 0)
        assert bad.value() == pytest.approx(good.value(), abs=1e-4)
        assert (bad.state()["low"], bad.state()["high"]) == (1.0, 2.0)
        bad.adapt()
        assert bad.state()["high"] == good.state()["high"]


def test_a_stored_state_and_two_threads_give_the_same_bits():
    field, threaded = (warm((4, 4, 4, 4), 0, 3, 0.65, threads=threads) for threads in (1, 2))
    quarks = SEAS["clover"]

    def outcome(links, terms):
        actions = for_each(terms, lambda term: (term.refresh(1, 1), term.value()))
        add_forces(terms)
        return actions, links.pull_back().data.tobytes()

    links, terms = sea(field, quarks)
    for term in terms:
        term.refresh(1, 0)
        term.adapt()
    state = json.loads(json.dumps([term.state() for term in terms]))
    assert outcome(links, terms) == outcome(*sea(threaded, quarks, state=state))


def test_a_solver_that_fails_names_the_quarks(monkeypatch):
    _, (term,) = sea(warm((4, 4, 4, 4), 0, 3, 0.6), SEAS["asqtad"])
    monkeypatch.setattr(solver, "MOST_ITERATIONS", 10)
    monkeypatch.setattr(solver, "_ITERATIONS_AT_ONCE", 5)
    with pytest.raises(ConvergenceError, match=r"asqtad quarks of mass 0.02 and 0.1 reached"):
        term.refresh(1, 0)


def test_a_clover_term_that_outweighs_the_mass_is_refused():
    _, (term,) = sea(warm((4, 4, 4, 4), 0, 3, 0.6), [BareQuark("clover", 2, 0.0, clover=(9, 9))])
    with pytest.raises(TadcliError, match="csw is too large"):
        term.refresh(1, 0)


SHARED = """
from tadcli.dirac.determinant import add_forces, determinants, for_each
from tadcli.dirac.smearing import QuarkLinks
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.lattice.parallel import team
from tadcli.observables.pion import pion_correlators
from tadcli.runtime.ranks import ALONE, world
from tadcli.theory.quarks import BareQuark
from tadcli.theory.twist import Twist

QUARKS = [BareQuark("asqtad", 1, 0.9), BareQuark("clover", 1, 1.0, clover=(1.0, 1.0))]

def outcome(size, ranks, threads):
    field = GaugeField(Layout(size, Twist(0), (3, 3, 3, 3), ranks, threads))
    field.randomise(1)
    links = QuarkLinks(field.layout, QUARKS)
    links.update(field.links)
    terms = determinants(field.layout, links, QUARKS)
    actions = [(term.refresh(1, 0), term.add_force(), term.value()) for term in terms]
    pions = [pion.tolist() for pion in pion_correlators(field, QUARKS[:1])]
    field.links.data[:] = links.pull_back().data
    return actions, pions, field.sha256()

team._PRODUCTS_PER_WAKING = 20
for size, threads in (((4, 4, 4, 12), 1), ((6, 4, 2, 6), 2), ((4, 6, 4, 8), 1), ((2, 14, 2, 2), 1)):
    shared = outcome(size, world(), threads)
    if world().is_root:
        print(shared == outcome(size, ALONE, 1))
    world().wait()
"""


@pytest.mark.parametrize("ranks", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_ranks_and_threads_give_the_bits_of_one(tadcli, ranks):
    launcher = tadcli.command(ranks=ranks)[:3]
    printed = subprocess.check_output([*launcher, sys.executable, "-c", SHARED], timeout=900)
    assert printed.split() == [b"True"] * 4


@pytest.mark.parametrize(
    "quark",
    [
        BareQuark("staggered", 1, 0.0),
        BareQuark("staggered", 4, 1e6),
        BareQuark("asqtad", 13, 30.0),
        BareQuark("wilson", 1, 1e6),
    ],
    ids=str,
)
def test_extreme_masses_keep_their_action(quark):
    links, (term,) = sea(warm((4, 4, 4, 4), 0, 3, 0.62), [quark])
    assert term.refresh(1, 0) == pytest.approx(term.value(), abs=1e-4)
    term.add_force()
    term.check()
    assert np.isfinite(links.pull_back().data).all()
