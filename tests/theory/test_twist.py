from itertools import product

import numpy as np
import pytest

from tadcli.errors import InputError
from tadcli.theory.twist import Twist


@pytest.fixture(params=product((2, 3, 4), (2, 3, 4, 5)), ids=str)
def twist(request):
    return Twist(*request.param)


def close(a, b):
    return np.allclose(a, b, rtol=0, atol=1e-13)


def phase(twist, power):
    return np.exp(2j * np.pi * power / twist.colours)


def test_the_matrices_are_in_the_group_and_commute_as_the_tensor_says(twist):
    omega = twist.matrices
    assert close(omega @ omega.conj().swapaxes(1, 2), np.eye(twist.colours))
    assert close(np.linalg.det(omega), 1)
    for mu, nu in product(range(4), repeat=2):
        commuted = phase(twist, twist.tensor[mu, nu]) * omega[nu] @ omega[mu]
        assert close(omega[mu] @ omega[nu], commuted)


def test_the_twist_is_orthogonal_and_has_its_number_of_directions(twist):
    n = twist.tensor
    assert (n[0, 1] * n[2, 3] - n[0, 2] * n[1, 3] + n[0, 3] * n[1, 2]) % twist.colours == 0
    assert (n % twist.colours).any(axis=1).sum() == twist.directions


def test_the_sectors_are_an_orthogonal_basis_of_traceless_matrices(twist):
    basis = np.array([twist.basis(sector) for sector in twist.sectors])
    overlaps = np.einsum("aij,bij->ab", basis.conj(), basis) / twist.colours
    assert close(overlaps, np.eye(twist.colours**2 - 1))
    assert close(np.einsum("aii->a", basis), 0)


def test_crossing_a_boundary_gives_a_sector_its_momentum_shift(twist):
    for sector in twist.sectors:
        basis, shifts = twist.basis(sector), twist.momentum_shift(sector)
        assert shifts.any()
        for omega, shift in zip(twist.matrices, shifts, strict=True):
            assert close(omega @ basis @ omega.conj().T, phase(twist, shift) * basis)


@pytest.mark.parametrize("colours", [2, 3])
def test_no_twist_is_periodic(colours):
    assert close(Twist(0, colours).matrices, np.eye(colours))


def test_one_direction_cannot_be_twisted():
    with pytest.raises(InputError, match="Use 0, 2, 3 or 4"):
        Twist(1)
