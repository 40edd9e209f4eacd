import numba
import numpy as np
import pytest
from plain_fields import as_array, dagger, hot, matrices_of
from scipy import stats
from scipy.linalg import expm

from tadcli.lattice import group
from tadcli.lattice.elementary import log, on_circle
from tadcli.lattice.lanes import LANES, Kind, LaneArray, Vector, Words, traced
from tadcli.lattice.parallel.sums import exact_sums
from tadcli.lattice.random import gaussians, philox
from tadcli.runtime.ranks import ALONE


def mapped(function, source, kind):
    @numba.njit
    def loop(source, target, count):
        for index in range(count):
            target[index] = function(source[index])

    target = LaneArray(kind, len(source))
    loop(source, target, len(source))
    return target


@traced
def philox_of_bits(x):
    *counter, key = (part.bits() for part in x.parts)
    return Vector(word.as_real() for word in philox(counter, Words.of(key)))


@traced
def log_and_circle(x):
    return Vector([log(x), on_circle(x).re, on_circle(x).im])


@traced
def noise(key, sweep, link):
    return Vector(gaussians(key, sweep, link, 8))


def test_philox_gives_the_known_answers_of_random123():
    inputs = [
        [0, 0, 0, 0, 0],
        [0xFFFFFFFF] * 4 + [2**64 - 1],
        [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344, 0x299F31D0_A4093822],
    ]
    source = LaneArray(Kind("vector", 5), 3)
    source.data.view(np.uint64)[:] = np.array(inputs, np.uint64)[..., None]
    words = mapped(philox_of_bits, source, Kind("vector", 4)).data.view(np.uint64)[..., 3]
    assert words.tolist() == [
        [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8],
        [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD],
        [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
    ]


def test_logarithm_and_circle_have_double_precision():
    x = np.concatenate([np.linspace(1e-3, 1, 800), np.geomspace(2.0**-70, 1, 800)]).reshape(
        -1, LANES
    )
    found = mapped(log_and_circle, LaneArray.of(Kind("real"), x), Kind("vector", 3)).data
    np.testing.assert_allclose(found[:, 0], np.log(x), rtol=1e-15, atol=1e-16)
    np.testing.assert_allclose(found[:, 1] + 1j * found[:, 2], -np.exp(2j * np.pi * x), atol=2e-15)


def test_gaussians_are_normal_and_independent_across_components_lanes_links_and_sweeps():
    @numba.njit
    def draw(target, count):
        for index in range(count):
            target[index] = noise(12345, index % 2, index // 2)

    target = LaneArray(Kind("vector", 8), 40_000)
    draw(target, len(target))
    assert stats.kstest(target.data[::4].ravel(), "norm").pvalue > 1e-3
    neighbours = target.data.reshape(10_000, -1)
    assert np.abs(np.cov(neighbours.T) - np.eye(256)).max() < 6 / 100


@pytest.mark.parametrize("colours", [2, 3, 4])
def test_exponential_of_small_and_large_elements(colours):
    basis = group.generators(colours)
    np.testing.assert_allclose(
        np.einsum("aij,bji->ab", basis, basis), -np.eye(len(basis)) / 2, atol=1e-15
    )
    sizes = np.array([0, 1e-9, 0.1, 0.3, 1, 20])[:, None, None]
    x = sizes * np.random.default_rng(1).normal(size=(6, LANES, len(basis)))
    found = mapped(group.exp, LaneArray.of(Kind("vector", len(basis)), x), Kind("matrix", colours))
    np.testing.assert_allclose(matrices_of(found), expm(np.tensordot(x, basis, 1)), atol=2e-13)


@pytest.mark.parametrize("colours", [2, 3, 4])
def test_hot_links_are_haar_distributed(colours):
    links = as_array(hot((4, 4, 8, 8), 0, colours)).reshape(-1, colours, colours)
    assert np.abs(links @ dagger(links) - np.eye(colours)).max() < 1e-12
    np.testing.assert_allclose(np.linalg.det(links), 1, atol=1e-12)
    traces = np.einsum("nii->n", links)
    assert abs(traces.mean()) < 4 / 64
    assert np.mean(np.abs(traces) ** 2) == pytest.approx(1, abs=4 / 64)


def test_reunitarising_reports_and_removes_drift():
    field = hot((4, 4, 4, 4), 0)
    field.links.data *= 1 + 1e-6
    assert field.reunitarise() == pytest.approx(3**0.5 * 1e-6, rel=1e-4)
    assert field.reunitarise() < 1e-15


def test_exact_sums_ignore_the_order_and_keep_faults_visible():
    generator = np.random.default_rng(2)
    terms = generator.normal(size=1000) * 1e-30
    rows = np.array([terms, generator.permutation(terms), 0 * terms, terms + np.nan])
    first, second, zero, faulty = exact_sums(rows, 1000, ALONE)
    assert first == second == pytest.approx(terms.sum(), rel=1e-12, abs=0)
    assert zero == 0
    assert np.isnan(faulty)
