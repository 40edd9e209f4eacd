"""The operators against sparse matrices, and against other codes on sample fields."""

import json
from pathlib import Path

import numpy as np
import pytest
from plain_fields import as_array, from_array, gauge_transformed, hot, vacuum
from plain_quarks import dirac_matrix
from scipy.sparse.linalg import spsolve

from tadcli.dirac.operators import operators
from tadcli.dirac.smearing import QuarkLinks
from tadcli.observables.pion import pion_correlators
from tadcli.storage.fields import open_field
from tadcli.theory.quarks import BareQuark, Quark

REFERENCE = [json.loads(row) for row in Path(__file__).with_name("dirac.jsonl").open()]
QUARKS = {
    "staggered": BareQuark("staggered", 4, 0.2, spatial_weight=0.4),
    "asqtad": BareQuark("asqtad", 2, 0.1, u0=0.9),
    "wilson": BareQuark("wilson", 2, -0.3),
    "clover": BareQuark("clover", 2, 0.1, spatial_weight=0.3, clover=(0.4, 0.9)),
}
# The lanes' pivot is none, time with all other halves odd, y, and x.
SIZES = [(4, 4, 4, 2), (6, 2, 2, 2), (2, 6, 4, 4), (2, 4, 4, 4)]


def plain_pion(field, quark):
    matrix = dirac_matrix(field, quark)
    columns = spsolve(matrix, np.eye(matrix.shape[0], matrix.shape[0] // field.layout.volume))
    return (np.abs(columns) ** 2).reshape(field.layout.size[-1], -1).sum(axis=1)


def log_det(field, quark):
    """From the dense matrix of the kernels' operator on the even sites."""
    links = QuarkLinks(field.layout, [quark])
    links.update(field.links)
    (operator,) = operators(field.layout, links, [quark])
    source, target, count = operator.field(), operator.field(), operator.sites.even_count
    columns = []
    for place in np.ndindex(source.data[:count, ::2].shape):
        source.data[:] = 0
        source.data[:, ::2][place] = 1
        operator.apply(source, target)
        columns.append((target.data[:count, ::2] + 1j * target.data[:count, 1::2]).ravel())
    shifted = np.array(columns) + operator.shift(quark.mass) * np.eye(len(columns))
    return np.linalg.slogdet(shifted)[1] + operator.log_det_odd()


@pytest.mark.parametrize(
    ("name", "size", "colours"),
    [
        *((name, size, 3) for name in ("asqtad", "clover") for size in SIZES[1:3]),
        ("staggered", SIZES[0], 3),
        ("wilson", SIZES[3], 3),
        *(
            pytest.param(name, SIZES[1], colours, marks=pytest.mark.slow)
            for name in QUARKS
            for colours in (2, 4)
        ),
    ],
)
def test_the_pion_is_that_of_the_theorys_hops(name, size, colours):
    field = hot(size, 0, colours)
    (pion,) = pion_correlators(field, [QUARKS[name]])
    assert pion == pytest.approx(plain_pion(field, QUARKS[name]), rel=1e-10)


@pytest.mark.parametrize("name", ["asqtad", "clover"])
def test_the_even_sites_have_the_whole_determinant(name):
    field = hot(SIZES[1], 0)
    expected = np.linalg.slogdet(dirac_matrix(field, QUARKS[name]).toarray())[1]
    assert log_det(field, QUARKS[name]) == pytest.approx(expected, abs=1e-9)


def test_the_pion_is_gauge_invariant():
    field, quarks = hot((6, 4, 4, 6), 0), [QUARKS["clover"], BareQuark("hisq", 1, 0.3)]
    turned = from_array(gauge_transformed(as_array(field))[0], 0)
    expected = np.array(pion_correlators(field, quarks))
    assert np.array(pion_correlators(turned, quarks)) == pytest.approx(expected, rel=1e-10)


def test_a_heavy_quarks_pion_is_right_where_it_is_tiny():
    field, quark = hot((2, 2, 2, 40), 0), BareQuark("staggered", 1, 4.0)
    (pion,) = pion_correlators(field, [quark])
    assert pion[20] < 1e-32
    assert pion == pytest.approx(plain_pion(field, quark), rel=1e-9, abs=0)


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['file']}-{row['action']}")
def test_sample_fields_give_the_reference_values(configs, row):
    stored = open_field(configs / row["file"])
    field = vacuum(stored.info.size, 0)
    field.load(stored.timeslice)
    field.reunitarise()
    keys = (
        "action",
        "mass",
        "bare_mass",
        "csw",
        "epsilon",
        "stout_rho",
        "stout_steps",
        "stout_links",
    )
    chi = row.get("chi", 1.0)
    quark = Quark(**{key: row[key] for key in keys if key in row})
    bare = quark.bare({"u0": row.get("u0", 1.0)}, chi, chi)
    if "pion" in row:
        assert pion_correlators(field, [bare])[0] == pytest.approx(row["pion"], rel=1e-10)
    else:
        assert log_det(field, bare) == pytest.approx(row["log_det"], rel=1e-10)
