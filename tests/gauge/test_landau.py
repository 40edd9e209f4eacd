import numba
import numpy as np
import pytest
from plain_fields import (
    as_array,
    dagger,
    from_array,
    gauge_transformed,
    hot,
    shifted,
    site_array,
    untwisted,
    vacuum,
    warm,
)

from tadcli.errors import InputError
from tadcli.gauge.fourier import FourierAcceleration
from tadcli.gauge.functional import LandauFunctional
from tadcli.gauge.landau import LandauGauge, Settings, best_of
from tadcli.gauge.link_terms import IMPROVED, improved_terms
from tadcli.gauge.space import Space
from tadcli.lattice.group import generators
from tadcli.lattice.lanes import LANES, Kind, LaneArray
from tadcli.lattice.matrix_field import MatrixField
from tadcli.observables.link import centre_rotation
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.observables.polyakov import PolyakovMeter
from tadcli.theory.quadratic import direction_weights
from tadcli.theory.twist import TWISTS

SIZE, CHI, STEPS = (4, 6, 4, 6), 1.7, np.eye(4, dtype=int)
# Its kernels take a minute to compile.
SU4 = pytest.param(4, 4, marks=pytest.mark.slow)
BOUNDARIES = pytest.mark.parametrize(
    ("twist", "colours"), [(0, 3), (2, 3), (3, 3), (4, 3), (4, 2), SU4]
)


def random_vector(layout):
    vector = Space(layout).zeros()
    vector.data[:] = np.random.default_rng(4).normal(size=vector.data.shape)
    return vector


@numba.njit
def store_improved_terms(links, count, values, currents):
    for index in range(count):
        values[index], currents[index] = improved_terms(links[index])


def fixed(field, centre=(0, 0, 0, 0), **settings):
    return best_of(LandauGauge(field, CHI, Settings(**settings)).fix(centre))


@BOUNDARIES
@pytest.mark.parametrize("improved", [True, False])
def test_gradient_is_the_derivative_of_the_functional(twist, colours, improved):
    field = hot(SIZE, twist, colours)
    space, gauge = Space(field.layout), MatrixField(field.layout)
    gauge.randomise(3)
    functional = LandauFunctional(field, gauge, CHI, improved)
    functional.rotate_centre((0, 0, 1, 0))
    gradient, direction = space.zeros(), random_vector(field.layout)
    functional.evaluate(gradient)
    (slope,) = space.dots((gradient, direction))
    functional.move(direction, 1e-4)
    ahead = functional.evaluate(gradient)
    functional.move(direction, -2e-4)
    assert slope == pytest.approx((ahead - functional.evaluate(gradient)) / 2e-4, abs=1e-7)


def test_the_short_form_for_su3_is_the_polynomial():
    elements = as_array(hot((2, 2, 2, 2), 0)).reshape(-1, LANES, 3, 3)
    links = LaneArray.of(Kind("matrix", 3), elements)
    values, currents = LaneArray(Kind("real"), len(links)), LaneArray(Kind("vector", 8), len(links))
    store_improved_terms(links, len(links), values, currents)
    terms = [c * np.linalg.matrix_power(elements, n) for n, c in enumerate(IMPROVED, start=1)]
    derivative = sum(n * term for n, term in enumerate(terms, start=1))
    expected = -2 * np.einsum("aij,slji->sal", generators(3), derivative).real
    np.testing.assert_allclose(currents.data, expected, atol=1e-13)
    np.testing.assert_allclose(
        values.data[:, 0], np.einsum("...ii", sum(terms)).real / 3, atol=1e-13
    )


@pytest.mark.parametrize("twist", [0, 4])
def test_threads_do_not_change_a_bit(twist):
    fields = (hot((8, 10, 12, 14), twist, threads=threads) for threads in (1, 2, 3, 16))
    assert len({fixed(field, max_iterations=4) for field in fields}) == 1


@BOUNDARIES
@pytest.mark.parametrize("mass", [0.0, 0.3])
def test_acceleration_inverts_the_twisted_laplacian(twist, colours, mass):
    layout = vacuum(SIZE, twist, colours).layout
    source, target = random_vector(layout), Space(layout).zeros()
    FourierAcceleration(layout, CHI, mass)(source, target)
    given, found = (
        np.tensordot(site_array(layout, v), generators(colours), 1) for v in (source, target)
    )
    omegas = layout.twist.matrices
    laplacian = mass**2 * found + sum(
        f * (2 * found - shifted(found, step, omegas) - shifted(found, -step, omegas))
        for f, step in zip(direction_weights(CHI), STEPS, strict=True)
    )
    zero_mode = 0 if twist or mass else given.mean(axis=(0, 1, 2, 3))
    np.testing.assert_allclose(laplacian, given - zero_mode, atol=1e-12)


@BOUNDARIES
def test_the_improved_gauge_is_the_perturbative_one(twist, colours):
    """The weighted divergence of log U vanishes, far more closely than in the standard gauge."""

    def divergence(functional):
        field = warm(SIZE, twist, colours, beta_per_colour2=4.0)
        meter = LoopMeter(field.layout, PLAQUETTES)
        plaquettes, gauge = meter(field), LandauGauge(field, CHI, Settings(functional))
        (copy,) = gauge.fix()
        gauge.apply_to_field()
        assert meter(field) == pytest.approx(plaquettes, abs=1e-12)
        omegas = field.layout.twist.matrices
        links = untwisted(as_array(field), omegas)
        traces = np.einsum("...ii", links).real.mean(axis=(0, 1, 2, 3)) / colours
        assert (copy.u_s, copy.u_t) == pytest.approx((traces[:3].mean(), traces[3]), abs=1e-13)
        values, vectors = np.linalg.eig(links)
        logs = np.moveaxis((vectors * np.log(values)[..., None, :]) @ dagger(vectors), 4, 0)
        terms = zip(direction_weights(CHI), logs, STEPS, strict=True)
        return np.std(sum(f * (a - shifted(a, -step, omegas)) for f, a, step in terms))

    assert divergence("improved") < divergence("standard") / 100


@pytest.mark.parametrize("twist", TWISTS)
def test_all_routes_reach_one_maximum_and_leave_the_field_alone(twist):
    field = warm(SIZE, twist, beta_per_colour2=1.5)
    digest, exact = field.sha256(), fixed(field, tolerance=1e-22)
    default = fixed(field)
    assert default.converged
    assert default[1:3] == pytest.approx(exact[1:3], abs=1e-8)
    rotated = from_array(gauge_transformed(as_array(field))[0], twist)
    assert fixed(rotated, copies=3)[1:3] == pytest.approx(exact[1:3], abs=1e-8)
    paper, plain = fixed(field, algorithm="steepest", mass=0.1), fixed(field, accelerate=False)
    assert paper.converged
    assert paper.residual <= 1e-4
    assert paper[1:3] == pytest.approx(exact[1:3], abs=1e-5)
    assert plain[1:3] == pytest.approx(exact[1:3], abs=1e-8)
    assert plain.iterations > default.iterations
    assert field.sha256() == digest


@pytest.mark.parametrize("functional", ["improved", "standard"])
@pytest.mark.parametrize("twist", TWISTS)
def test_conjugate_gradient_converges_on_hot_fields(twist, functional):
    copies = LandauGauge(hot((4, 4, 4, 4), twist), CHI, Settings(functional, copies=3)).fix()
    assert all(copy.converged and copy.residual <= 1e-14 for copy in copies)


@pytest.mark.parametrize("algorithm", ["cg", "steepest"])
def test_the_vacuum_is_fixed_at_once_and_a_limit_is_not_convergence(algorithm):
    done = fixed(vacuum(SIZE, 4), algorithm=algorithm)
    assert (done.iterations, done.converged, done.link) == (0, True, pytest.approx(1))
    stopped = fixed(hot(SIZE, 4), algorithm=algorithm, max_iterations=3)
    assert (stopped.iterations, stopped.converged) == (3, False)


def test_the_best_copy_is_the_one_applied():
    field = hot((4, 4, 4, 4), 0)
    gauge = LandauGauge(field, 1.0, Settings("standard", copies=5))
    copies = gauge.fix()
    assert len({round(copy.link, 6) for copy in copies}) > 1
    gauge.apply_to_field()
    link = np.einsum("...ii", as_array(field)).real.mean() / 3
    assert link == pytest.approx(max(copy.link for copy in copies), abs=1e-12)


@pytest.mark.parametrize("twist", TWISTS)
def test_rotating_the_centre_sector_restores_the_link(twist):
    field = warm((4, 4, 4, 4), twist, beta_per_colour2=1.5)
    array = as_array(field)
    array[1, ..., 3, :, :] *= np.exp(2j * np.pi / 3)
    array[:, 2, :, :, 2] *= np.exp(-2j * np.pi / 3)
    moved = from_array(array, twist)
    rotation = centre_rotation(PolyakovMeter(moved.layout)(moved), 3)
    assert rotation == [0, 0, 2, 1]
    assert fixed(moved).link < fixed(field).link - 1e-3
    assert fixed(moved, rotation, copies=3).link == pytest.approx(fixed(field).link, abs=1e-8)


@pytest.mark.parametrize(("twist", "colours"), [(0, 3), (4, 3), (4, 2), SU4])
def test_single_precision_errs_by_no_more_than_its_stated_noise(twist, colours):
    field = hot(SIZE, twist, colours)
    space, gauge = Space(field.layout), MatrixField(field.layout)
    functional = LandauFunctional(field, gauge, 5.0)
    rough, exact = space.zeros(), space.zeros()
    with functional.in_single_precision():
        functional.move(random_vector(field.layout), 1.0)
        rough_value = functional.evaluate(rough)
    assert functional.evaluate(exact) == pytest.approx(rough_value, abs=1e-5)
    assert 0.01 < space.blend(rough, 1.0, exact, -1.0) / functional.single_noise < 3


def test_a_link_tolerance_stops_sooner_at_the_same_link():
    field = warm((6, 6, 6, 6), 4, beta_per_colour2=0.63)
    exact, quick = fixed(field), fixed(field, link_tolerance=2e-5)
    assert quick.converged
    assert quick.residual > 1e-14
    assert quick.iterations < 0.9 * exact.iterations
    assert quick[1:3] == pytest.approx(exact[1:3], abs=2e-5)
    assert not fixed(field, link_tolerance=2e-5, max_iterations=10).converged


@pytest.mark.parametrize(
    "wrong",
    [
        {"functional": "Improved"},
        {"algorithm": "CG"},
        {"accelerate": "no"},
        {"mass": -1},
        {"tolerance": 0},
        {"link_tolerance": float("nan")},
        {"max_iterations": 2.5},
        {"copies": 0},
    ],
    ids=str,
)
def test_wrong_settings_are_named(wrong):
    with pytest.raises(InputError, match=f"^{next(iter(wrong))} = "):
        Settings(**wrong)


def test_wrong_arguments_are_named():
    field = vacuum(SIZE, 4)
    with pytest.raises(InputError, match="chi = 0"):
        LandauGauge(field, 0)
    with pytest.raises(InputError, match="on the field's layout"):
        LandauGauge(field, gauge=MatrixField(vacuum((2, 2, 2, 2), 4).layout))
    with pytest.raises(InputError, match="centre = "):
        LandauGauge(field).fix((0, 0.5, 0, 0))
