from itertools import combinations

import numpy as np
import pytest
from plain_fields import (
    algebra_part,
    as_array,
    dagger,
    from_array,
    gauge_transformed,
    hot,
    path_product,
    warm,
)
from scipy.linalg import expm

from tadcli.dirac.smearing import QuarkLinks, SmearedPlaquettes
from tadcli.errors import InputError
from tadcli.lattice.matrix_field import MatrixField
from tadcli.storage.fields import open_field
from tadcli.theory.quark_hops import clover_leaves, link_paths, smearings
from tadcli.theory.quarks import BareQuark, Stout

SIZE = (4, 2, 6, 4)
SEAS = {
    "hisq": [BareQuark("hisq", 2, 0.1), BareQuark("hisq", 1, 0.6, epsilon=-0.2)],
    "asqtad": [BareQuark("asqtad", 2, 0.1, u0=0.87, stout=Stout(0.1, 1))],
    "mixed": [
        BareQuark("clover", 2, 0.1, clover=(1.0, 1.0), stout=Stout(0.14, 2, "spatial")),
        BareQuark("staggered", 4, 0.1, stout=Stout(0.6, 1)),
        BareQuark("wilson", 1, 0.1),
    ],
}
CASES = [
    *((name, 3) for name in SEAS),
    *(pytest.param(name, n, marks=pytest.mark.slow) for name in SEAS for n in (2, 4)),
]


def plain(layout, array):
    holder = MatrixField(layout, len(array) // layout.held_count)
    holder.matrices.data[:] = array.data
    return as_array(holder)


def path_sums(array, sums):
    no_twist = [np.eye(array.shape[-1])] * 4
    return np.stack(
        [sum(c * path_product(array, path, no_twist) for path, c in paths) for paths in sums], 4
    )


def path_by_path(array, quark):
    for smearing in smearings(quark):
        for _ in range(smearing.steps):
            total = path_sums(array, smearing.links)
            if smearing.projection == "stout":
                array = expm(algebra_part(total @ dagger(array))) @ array
            else:
                left, _, right = np.linalg.svd(total)
                array = left @ right
    sums = list(zip(*(link_paths(quark, axis) for axis in range(4)), strict=True))
    if any(quark.clover):
        sums.append([clover_leaves(*plane) for plane in combinations(range(4), 2)])
    return [path_sums(array, each) for each in sums]


@pytest.mark.parametrize(("name", "colours"), CASES)
def test_the_factorised_links_are_the_sums_of_the_theorys_paths(name, colours):
    field = hot(SIZE, 0, colours)
    links = QuarkLinks(field.layout, SEAS[name])
    links.update(field.links)
    for quark in SEAS[name]:
        found = [plain(field.layout, array) for array in links.of(quark) if array]
        for ours, expected in zip(found, path_by_path(as_array(field), quark), strict=True):
            assert np.abs(ours - expected).max() < 1e-11


@pytest.mark.parametrize(("name", "colours"), CASES)
def test_cofactors_are_pulled_back_as_the_derivative(name, colours):
    field, random = warm(SIZE, 0, colours, 0.6), np.random.default_rng(1)
    layout, start = field.layout, as_array(field)
    links = QuarkLinks(layout, SEAS[name])
    links.update(field.links)
    pairs = []
    for quark in SEAS[name]:
        for array, cofactors in zip(links.of(quark), links.cofactors(quark), strict=True):
            if array:
                cofactors.data[:] = random.normal(size=cofactors.data.shape)
                pairs.append((array, plain(layout, cofactors)))
    pulled = plain(layout, links.pull_back())
    direction = algebra_part(random.normal(size=(*start.shape, 2)).view(complex)[..., 0])

    def value(step):
        field.load((expm(step * direction) @ start).__getitem__)
        links.update(field.links)
        return sum(np.vdot(dagger(s), plain(layout, array)).real for array, s in pairs)

    expected = (value(1e-6) - value(-1e-6)) / 2e-6
    assert np.vdot(dagger(pulled), direction @ start).real == pytest.approx(expected, rel=1e-6)
    assert not links.pull_back().data.any()


@pytest.mark.parametrize("name", ["hisq", pytest.param("mixed", marks=pytest.mark.slow)])
def test_single_precision_gives_the_same_force_to_rounding(name):
    field, forces = warm(SIZE, 0), []
    links = QuarkLinks(field.layout, SEAS[name])
    for single in (False, True):
        links.update(field.links, single)
        for cofactors in filter(None, links.cofactors(SEAS[name][0])):
            cofactors.data[:] = np.random.default_rng(1).normal(size=cofactors.data.shape)
        forces.append(algebra_part(as_array(field) @ plain(field.layout, links.pull_back())))
    assert np.abs(forces[0] - forces[1]).max() < 1e-5 * np.abs(forces[0]).max()


def test_smeared_plaquettes_are_gauge_invariant_and_nearer_to_one():
    field = warm(SIZE, 0)
    meter = SmearedPlaquettes(field.layout, Stout(0.1, 2))
    smeared = meter(field)
    assert meter(from_array(gauge_transformed(as_array(field))[0], 0)) == pytest.approx(smeared)
    thin = SmearedPlaquettes(field.layout, Stout())(field)
    assert all(thin[name] < smeared[name] < 1 for name in thin)


def test_a_twisted_lattice_is_refused():
    with pytest.raises(InputError, match="periodic"):
        QuarkLinks(hot((4, 4, 4, 4), 2).layout, SEAS["hisq"])


@pytest.mark.parametrize(
    ("stout", "spatial", "temporal"),
    [
        (Stout(0.15, 2), 0.9590515455468234, 0.9583084210166658),
        (Stout(0.125, 1), 0.8561731752229512, 0.8545360158516777),
        (Stout(0.14, 2, "spatial"), 0.9364396870908717, 0.6225698945025172),
    ],
)
def test_smeared_plaquettes_of_a_sample_field(configs, stout, spatial, temporal):
    """The values are from an independent calculation, which MILC and GLU confirm."""
    file = open_field(configs / "milc_4448.lat")
    field = from_array(np.array([file.timeslice(t) for t in range(8)]), 0)
    field.reunitarise()
    found = SmearedPlaquettes(field.layout, stout)(field)
    assert list(found.values()) == pytest.approx([spatial, temporal], abs=1e-10)
