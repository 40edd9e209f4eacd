import numpy as np
import pytest
from plain_fields import site_array, vacuum

from tadcli.lattice.group import generators
from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.transforms.fourier import FourierTransform


def random_field(layout, single=False):
    field = layout.algebra(len(layout.sites), single)
    field.data[:] = np.random.default_rng(4).normal(size=field.data.shape)
    return field


@pytest.mark.parametrize("size", [(4, 6, 2, 10), (8, 4, 2, 12), (2, 18, 2, 32), (14, 2, 10, 2)])
@pytest.mark.parametrize(("twist", "colours"), [(0, 3), (4, 3), (2, 2)])
def test_modes_are_the_plain_sums_and_go_back_to_the_field(size, twist, colours):
    layout = vacuum(size, twist, colours).layout
    transform, field = FourierTransform(layout), random_field(layout)
    transform.forward(field)
    modes = transform.modes.data[:, ::2] + 1j * transform.modes.data[:, 1::2]
    matrices = np.tensordot(site_array(layout, field), generators(colours), 1)
    positions = np.indices(size[::-1])[::-1]
    momenta, rng = transform.momenta(), np.random.default_rng(1)
    for item, sector, lane in rng.integers(modes.shape, size=(20, 3)):
        wave = np.exp(-1j * np.tensordot(momenta[:, item, lane, sector], positions, 1))
        colour = layout.twist.basis(transform.sectors[sector]).conj()
        expected = np.einsum("tzyx,ij,tzyxij", wave, colour, matrices)
        assert modes[item, sector, lane] == pytest.approx(expected, abs=1e-10)
    back = LaneArray(field.kind, len(field))
    transform.backward(back)
    np.testing.assert_allclose(back.data, field.data, atol=1e-13)


def test_single_precision_multiplies_as_double_does():
    layout, results = vacuum((4, 6, 4, 8), 4).layout, []
    for single in (False, True):
        transform, field = FourierTransform(layout, single), random_field(layout, single)
        transform.multiply(field, field, transform.multiplier(lambda k: np.cos(k[0] + k[3])))
        results.append(field.data)
    assert results[1].dtype == np.float32
    np.testing.assert_allclose(*results, atol=3e-6)
