import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tadcli.dirac.factors import pseudofermion_powers
from tadcli.dirac.rational import approximation

DETERMINANTS = st.dictionaries(
    st.sampled_from([0.0, 1e-6, 1e-4, 0.0025, 0.01, 0.4, 9.0]),
    st.sampled_from([0.25, 0.5, 0.75, 1.0, 1.5]),
    min_size=1,
    max_size=3,
).map(lambda powers: tuple(sorted(powers.items())))
CUTS = st.lists(st.sampled_from([1e-3, 0.01, 0.2, 3.0]), max_size=2)


def product(powers, x):
    return np.prod([(x + shift) ** power for shift, power in powers], axis=0)


@given(DETERMINANTS, CUTS)
def test_the_pseudofermions_make_up_the_determinant(determinant, cuts):
    x = np.geomspace(1e-5, 50, 9)
    shares = [product(powers, x) for powers in pseudofermion_powers(determinant, cuts)]
    assert np.prod(shares, axis=0) * product(determinant, x) == pytest.approx(1)


@given(DETERMINANTS, CUTS, st.sampled_from([2.0**-20, 2.0**-8, 1.0]), st.sampled_from([1e-4, 1e-9]))
def test_partial_fractions_are_within_their_error(determinant, cuts, low, error):
    x = np.geomspace(low, 64, 999)
    powers = pseudofermion_powers(determinant, cuts)[0]
    roots = tuple((shift, power / 2) for shift, power in powers)
    for rational, exact in (
        (approximation(powers, low, 64.0, error), product(powers, x)),
        (approximation(roots, low, 64.0, error).inverse(), 1 / product(roots, x)),
    ):
        assert list(rational.poles) == sorted(rational.poles)
        assert rational.poles[0] >= powers[0][0]
        terms = np.array(rational.residues) / np.add.outer(x, rational.poles)
        assert np.abs((rational.constant + terms.sum(axis=1)) / exact - 1).max() < 1.02 * error


def test_the_inverse_root_converges_as_zolotarevs_does():
    """His error with n poles is 4 exp(−(2n + 1) π²/log(16 κ))."""
    poles = len(approximation(((0.0, -0.5),), 1e-4, 1.0, 1e-8).poles)
    assert poles == np.ceil((np.log(4e8) * np.log(16e4) / np.pi**2 - 1) / 2)
