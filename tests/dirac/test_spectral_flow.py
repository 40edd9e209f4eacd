import numpy as np
import pytest
from plain_fields import from_array, warm
from plain_quarks import dirac_matrix
from scipy.sparse.linalg import eigs

from tadcli.dirac.determinant import determinants
from tadcli.dirac.smearing import QuarkLinks
from tadcli.errors import TadcliError
from tadcli.theory.quarks import BareQuark


def check(field, flavours, mass):
    quarks = [BareQuark("wilson", flavours, mass)]
    links = QuarkLinks(field.layout, quarks)
    links.update(field.links)
    determinants(field.layout, links, quarks)[0].check()


def one_instanton(side=4):
    """A quantum of flux in the xy and in the zt plane, with one colour that feels both."""
    t, z, y, x = np.indices([side] * 4)
    angles = np.zeros((*t.shape, 4, 3))
    for axis, along, across, charges in ((0, x, y, [1, -1, 0]), (2, z, t, [1, 0, -1])):
        angles[..., axis, :] = -((along == side - 1) * across / side)[..., None] * charges
        angles[..., axis + 1, :] = (along / side**2)[..., None] * charges
    return from_array(np.exp(2j * np.pi * angles)[..., None] * np.eye(3), 0)


def test_the_determinant_is_negative_just_beyond_a_real_eigenvalue():
    field = one_instanton()
    matrix = dirac_matrix(field, BareQuark("wilson", 1, 0.0))
    (lowest,) = eigs(matrix, 1, which="SM", v0=np.cos(np.arange(matrix.shape[0])), tol=1e-6)[0]
    assert abs(lowest.imag) < 1e-6
    check(field, 1, 0.03 - lowest.real)
    for beyond in (0.001, 0.0175, 0.03, 0.12):
        check(field, 2, -beyond - lowest.real)
        with pytest.raises(TadcliError, match=r"determinant of the wilson quarks .* is negative"):
            check(field, 1, -beyond - lowest.real)


def test_a_mass_beyond_the_critical_one_is_refused():
    """At β = 5.85 the critical mass of quenched Wilson quarks is −0.90."""
    field = warm((4, 4, 4, 8), 0, 3, 0.65)
    check(field, 2, -0.85)
    with pytest.raises(TadcliError, match="beyond the critical one"):
        check(field, 2, -1.4)
