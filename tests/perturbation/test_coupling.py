"""The one-loop coupling and anisotropy, against published values and their own laws."""

import math

import numpy as np
import pytest
from scipy.special import roots_jacobi

from tadcli.errors import InputError
from tadcli.perturbation.coupling.constants import one_loop_coupling
from tadcli.perturbation.coupling.gluons import TO_MSBAR, GluonCouplingSum, evaluate_gluon_coupling
from tadcli.perturbation.coupling.quarks import QuarkCouplingSum, evaluate_quark_coupling
from tadcli.runtime.workspace import Workspace
from tadcli.series.coupling_table import shipped_coupling
from tadcli.theory.actions import BUILT_IN, Orbit, custom_action, named_action
from tadcli.theory.quarks import Quark


@pytest.fixture(scope="module")
def coupling(tmp_path_factory):
    job = Workspace(tmp_path_factory.mktemp("sums"), threads=1)

    def of(action, *quarks, tolerance=5e-6, two_loops=False):
        if isinstance(action, str):
            action = named_action(action, tadpole="none")
        return one_loop_coupling(job, [action], quarks, tolerance, lambda _: two_loops)[0]

    return of


def gluons(action, level=4, gauge=0.0):
    return evaluate_gluon_coupling(GluonCouplingSum(action, level, gauge))


@pytest.mark.parametrize("colours", [2, 3, 4])
def test_wilsons_lambda_ratio(coupling, colours):
    ratio, error = coupling(named_action("wilson", colours=colours)).lambda_ratio()
    published = 38.852704 * math.exp(-3 * math.pi**2 / (11 * colours**2))
    assert abs(ratio - published) < error < 1e-4 * ratio


def test_wilsons_alpha_v(coupling):
    one = coupling("wilson", two_loops=True)
    assert one.c1.value == pytest.approx(4 * math.pi / 3, abs=1e-8)
    assert one.c2.value == pytest.approx(-1.19, abs=0.005)
    # Wilson's integrand is constant, so log q*² is the mean of log q² over the zone. With
    # log q² = ∫ (exp(−t) − exp(−t q²)) dt/t that is one integral. Lepage and Mackenzie give 3.41.
    t = np.exp(np.arange(-40, 12, 0.1))
    along_an_axis = np.vectorize(math.erf)(np.pi * np.sqrt(t)) / np.sqrt(4 * np.pi * t)
    q_star = math.exp(0.1 * np.sum(np.exp(-t) - along_an_axis**4) / 2)
    assert abs(one.q_star.value - q_star) < one.q_star.error < 1e-5
    assert q_star == pytest.approx(3.41, abs=0.01)


def test_the_luscher_weisz_ratio(coupling):
    improved, wilson = coupling("luscher-weisz"), coupling("wilson")
    ratio = wilson.lambda_ratio().value / improved.lambda_ratio().value
    assert ratio == pytest.approx(5.29, abs=0.01)
    assert abs(improved.eta1.value) < improved.eta1.error < 1e-8


@pytest.mark.parametrize("csw", [0.0, 1.0, pytest.param(1.76, marks=pytest.mark.slow)])
def test_clover_quarks(coupling, csw):
    one = coupling("wilson", Quark("clover", 2, csw=csw), tolerance=3e-5)
    published = 0.4682013 - 2 * (0.0066960 - 0.0050467 * csw + 0.0298435 * csw**2)
    assert abs(one.shift.value - published) < one.shift.error < 3e-5
    assert one.lambda_ratio().value == pytest.approx(
        math.exp(published * 8 * math.pi**2 / (11 - 4 / 3)), rel=3e-4
    )


@pytest.mark.parametrize("xi", [2.0, 3.7])
def test_the_first_term_of_klassens_formula(coupling, xi):
    h = np.polyval([1.002503, 0.391, 1.4713, -0.19231], xi)
    h /= np.polyval([1, 0.26287, 1.59008, -0.18224], xi)
    eta1, error = coupling(named_action("wilson", xi)).eta1
    assert eta1 == pytest.approx((1 - 1 / xi) * h / 6, abs=2e-5) and error < 5e-6


def test_rectangles_turn_the_sign_of_eta_as_published():
    """hep-lat/0002029 has ξ > χ for Wilson and Lüscher–Weisz, and ξ < χ for Iwasaki and DBW2."""
    names = "wilson", "luscher-weisz", "iwasaki", "dbw2"
    etas = [shipped_coupling(named_action(it, 2.0, tadpole="none")).eta1.value for it in names]
    assert etas[0] > etas[1] > 0 > etas[2] > etas[3]


def test_symanzik_tells_time_from_space_and_its_tadpole_factors_count(coupling):
    plain = coupling("symanzik", tolerance=1e-4)
    improved = coupling(named_action("symanzik", tadpole="plaquette"), tolerance=1e-4)
    assert abs(plain.eta1.value) > 100 * plain.eta1.error
    # The rectangles give −2/3 of B² and −1/3 of E², and are divided by u_s² = 1 + 2 d_s g².
    d_s = improved.d[0].value
    assert improved.eta1.value - plain.eta1.value == pytest.approx(-d_s / 3, abs=1e-8)
    assert improved.shift.value - plain.shift.value == pytest.approx(-d_s, abs=1e-8)


def test_nothing_depends_on_the_gauge_or_on_the_gluons_momentum():
    action, wilson = named_action("symanzik", 1.7), named_action("wilson", 1.7)
    differences = []
    for gauge in (0.0, 1.0):
        own, other = gluons(action, 5, gauge), gluons(wilson, 5, gauge)
        differences.append([own[name] - other[name] for name in own])
        if not gauge:
            assert own["electric"] == pytest.approx(own["electric_moving"], abs=2e-6)
        eta1 = (own["electric_moving"] - own["magnetic"]) / 2
        differences[-1].append(eta1)
    assert differences[0] == pytest.approx(differences[1], abs=3e-6)


def test_a_quarks_part_does_not_depend_on_the_gluons_momentum():
    values = evaluate_quark_coupling(
        QuarkCouplingSum(named_action("wilson", 3), Quark("asqtad"), 4)
    )
    assert values["electric"] == pytest.approx(values["electric_moving"], abs=1e-5)
    assert abs(values["electric"] - values["magnetic"]) > 1e-3


def test_an_action_without_mirrors_agrees_with_its_mirror_image():
    """The loop has no area, so it leaves the normalisation alone."""
    path = (1, 2, -1, -2, -1, 3, 1, -3, 2, 1, -2, -1, 3, -1, -3, 1)
    mirrored = tuple(-step if abs(step) == 2 else step for step in path)
    one, other = (
        gluons(custom_action([*BUILT_IN["wilson"], Orbit(each, 0.05, "none")]), 2)
        for each in (path, mirrored)
    )
    assert one == pytest.approx(other, abs=1e-8)
    assert abs(one["magnetic"] - gluons(named_action("wilson"), 2)["magnetic"]) > 1e-3


def test_threads_change_no_bit():
    one = GluonCouplingSum(named_action("wilson", 2), 4)
    assert evaluate_gluon_coupling(one, 2) == evaluate_gluon_coupling(one, 1)


def test_a_wrong_normalisation_is_refused(coupling):
    with pytest.raises(InputError, match="normalisation"):
        coupling(custom_action([Orbit((1, 2, -1, -2), 2.0)]))


def continuum_integrand(k, p):
    """Σ_11(k, p) for N = 1 in Landau gauge, with the lines weighted as in `SelfEnergy`."""
    q, unit = -k - p, np.eye(len(p))
    first, second = ((unit - np.outer(x, x) / (x @ x)) / (x @ x) for x in (p, q))
    vertex = unit * (p - q)[1] + np.outer(q - k, unit[1]) + np.outer(unit[1], k - p)
    gluon = np.trace(vertex @ second @ vertex.T @ first) / 2
    ghost = p[1] * q[1] / (p @ p) / (q @ q)
    return (gluon + ghost) * 2 / (1 + (p @ p) ** 2 / (q @ q) ** 2)


def test_the_conversion_to_msbar_is_that_of_dimensional_regularisation():
    """The integrand is A(d)/p⁴ on average, so |p| < μ adds (2 A′ − A)/16π² beside the pole."""
    circle = 0.05 * np.exp(2j * np.pi * np.arange(12) / 12)

    def mean(d):
        total = norm = 0.0
        for x, u in zip(*roots_jacobi(5, (d - 3) / 2, (d - 3) / 2), strict=True):
            for y, v in zip(*roots_jacobi(3, (d - 4) / 2, (d - 4) / 2), strict=True):
                across = math.sqrt(1 - x**2) * np.array([y, math.sqrt(1 - y**2)])
                p, axis = np.pad([x, *across], (0, d - 3)), np.eye(d)[0]
                gluon = -np.mean([continuum_integrand(k * axis, p) / k**2 for k in circle]).real
                ghost = -(1 - p[1] ** 2)
                total, norm = total + u * v * (gluon + 2 * ghost), norm + u * v
        return total / norm

    d, denominator = np.arange(4, 10), np.polynomial.Polynomial.fromroots([0, -2, -4])
    numerator = np.polynomial.Polynomial.fit(d, np.array([*map(mean, d)]) * denominator(d), 4)
    at_four = numerator(4) / denominator(4)
    slope = (numerator.deriv()(4) - at_four * denominator.deriv()(4)) / denominator(4)
    assert at_four == pytest.approx(-11 / 3) and 2 * slope - at_four == pytest.approx(TO_MSBAR)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "chi", "quarks"),
    [("dbw2", 5.0, []), ("iwasaki", 0.4, []), ("wilson", 2.5, [Quark("hisq")])],
)
def test_the_errors_cover_a_finer_result(coupling, name, chi, quarks):
    action = named_action(name, chi)
    fine = coupling(action, *quarks, tolerance=1e-6)
    for tolerance in (1e-3, 1e-4, 1e-5):
        rough = coupling(action, *quarks, tolerance=tolerance)
        for own, better in ((rough.eta1, fine.eta1), (rough.shift, fine.shift)):
            assert abs(own.value - better.value) <= own.error <= tolerance
