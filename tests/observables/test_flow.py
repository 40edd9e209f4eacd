import csv
import math
from pathlib import Path

import numpy as np
import pytest
from plain_fields import (
    as_array,
    dagger,
    from_array,
    gauge_transformed,
    link_array,
    path_product,
    untwisted,
    vacuum,
    warm,
)
from scipy.linalg import expm

from tadcli.observables.flow.energy import EnergyMeter
from tadcli.observables.flow.evolution import GradientFlow, descent
from tadcli.observables.flow.observable import Flow
from tadcli.observables.flow.settings import Energy, FlowSettings, kept_times
from tadcli.observables.meters import MeterSettings
from tadcli.observables.summary import Ensemble
from tadcli.simulation.runge_kutta import EULER, FOURTH_ORDER, Integrator
from tadcli.storage.fields import open_field
from tadcli.theory.paths import rectangle, rotations
from tadcli.theory.twist import Twist

SIZE = 4, 4, 4, 4
OTHER_COLOURS = [pytest.param(4, n, marks=pytest.mark.slow) for n in (2, 4)]


def algebra_part(matrices):
    half = (matrices - dagger(matrices)) / 2
    n = matrices.shape[-1]
    return half - np.einsum("...ii", half)[..., None, None] * np.eye(n) / n


def curve(field, xi=1.0, **settings):
    return GradientFlow(field.layout, FlowSettings(**settings)).curve(field, xi)


@pytest.mark.parametrize(("action", "xi"), [("wilson", 1), ("symanzik", 1), ("wilson", 2)])
def test_the_flow_of_a_sample_field_has_its_reference_values(configs, action, xi):
    with Path(__file__).with_name("flow.csv").open() as file:
        rows = [r for r in csv.DictReader(file) if (r["flow"], r["xi_flow"]) == (action, str(xi))]
    sample = open_field(configs / "milc_4448.lat")
    field = vacuum(sample.info.size, 0)
    field.load(sample.timeslice)
    field.reunitarise()
    times = tuple(float(row["t"]) for row in rows)
    found = curve(field, xi, action=action, times=times, t_max=1.0, tolerance=1e-9).asked
    expected = [[float(row[key]) for key in Energy._fields] for row in rows]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize(("twist", "colours"), [(0, 3), (4, 3), *OTHER_COLOURS])
def test_the_clover_agrees_with_explicit_twist_matrices(twist, colours):
    field = warm(SIZE, twist, colours)
    omegas = Twist(twist, colours).matrices
    links = untwisted(as_array(field), omegas)

    def strength(mu, nu):
        leaves = [rectangle(*pair) for pair in ((mu, nu), (nu, -mu), (-mu, -nu), (-nu, mu))]
        return algebra_part(sum(path_product(links, leaf, omegas) for leaf in leaves)) / 4

    def overlap(planes, others):
        pairs = zip(planes, others, strict=True)
        return -sum(np.einsum("...ij,...ji", strength(*a), strength(*b)).real for a, b in pairs)

    spatial, temporal = [(1, 2), (3, 1), (2, 3)], [(3, 4), (2, 4), (1, 4)]
    found = EnergyMeter(field.layout)(field.links)
    assert found.e_clover_ss == pytest.approx(overlap(spatial, spatial).mean(), abs=1e-13)
    assert found.e_clover_st == pytest.approx(overlap(temporal, temporal).mean(), abs=1e-13)
    assert found.charge == pytest.approx(overlap(spatial, temporal).sum() / (4 * math.pi**2))


@pytest.mark.parametrize(("twist", "colours"), [(4, 3), *OTHER_COLOURS])
def test_the_anisotropic_symanzik_flow_obeys_its_equation(twist, colours):
    field, xi, step = warm(SIZE, twist, colours), 1.7, 0.01
    omegas = Twist(twist, colours).matrices
    links = untwisted(as_array(field), omegas)
    moved = Integrator(field.layout).step(
        field.links, descent(field.layout, "symanzik", xi), step, EULER
    )
    moved = untwisted(link_array(field.layout, moved), omegas)
    for mu in (2, 4):
        loops = sum(
            weight * (xi**2 if abs(nu) == 4 else 1) * path_product(links, path, omegas)
            for nu in (1, 2, 3, 4, -1, -2, -3, -4)
            if abs(nu) != mu
            for sides, weight in (((1, 1), 5 / 3), ((2, 1), -1 / 12), ((1, 2), -1 / 12))
            for path in rotations(rectangle(mu, nu, *sides))
            if path[0] == mu
        )
        expected = expm(-step * algebra_part(loops)) @ links[..., mu - 1, :, :]
        np.testing.assert_allclose(moved[..., mu - 1, :, :], expected, atol=1e-13)


def test_the_flow_is_gauge_covariant_and_leaves_the_field_alone():
    field = warm(SIZE, 4)
    before = field.sha256()

    def flowed(field):
        integrator, force = Integrator(field.layout), descent(field.layout, "wilson", 2.0)
        links = field.links
        for _ in range(3):
            links = integrator.step(links, force, 0.05, FOURTH_ORDER)
        return link_array(field.layout, links)

    transformed = from_array(gauge_transformed(as_array(field))[0], 4)
    np.testing.assert_allclose(flowed(transformed), gauge_transformed(flowed(field))[0], atol=1e-12)
    assert field.sha256() == before


@pytest.mark.parametrize("twist", [0, 4])
def test_single_precision_gives_the_flow_of_double_also_on_a_smooth_field(twist):
    """The two tolerances give the same steps, so that only the rounding differs."""
    field = warm((4, 4, 4, 6), twist, 3, 3.0)
    assert GradientFlow(field.layout, FlowSettings()).prepared(field).layout.paired
    single, double = (curve(field, 1.3, t_max=1.5, tolerance=it).kept for it in (1e-5, 9.999e-6))
    np.testing.assert_allclose(single[:, :4], double[:, :4], rtol=1e-5)


def test_the_flow_lowers_its_action():
    kept = curve(warm(SIZE, 4), 3.0, t_max=0.8).kept
    assert (np.diff(kept[:, 2] + 9 * kept[:, 3]) < 0).all()


@pytest.mark.parametrize(("action", "xi"), [("wilson", 1.0), ("symanzik", 2.5)])
def test_the_flow_meets_its_tolerance_without_wasting_it(action, xi):
    field, settings = warm(SIZE, 4, 3, 0.65), {"action": action, "times": (0.3, 0.77), "t_max": 1.0}
    exact = np.vstack(curve(field, xi, tolerance=1e-10, **settings))[:, :4]
    for tolerance in (1e-5, 1e-7):
        found = np.vstack(curve(field, xi, tolerance=tolerance, **settings))[:, :4]
        assert tolerance / 50 < np.abs(found / exact - 1).max() < tolerance


def test_threads_change_no_bit():
    one, three = (curve(warm((4, 4, 8, 8), 0, threads=n), t_max=0.1).kept for n in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_the_vacuum_stays_where_it_is():
    assert np.abs(curve(vacuum(SIZE, 4)).kept).max() < 1e-13


def model_series(anisotropies, w0, xi_r, lengths):
    """Fields whose t²E grows linearly, so that t0 = w0², with halves that agree at ξ_R."""

    def model(xi, length):
        halves = 0.15 / w0**2 * np.array([1, (xi / xi_r) ** 0.6 / xi**2])
        return np.outer(1 / kept_times(length).clip(1e-9), [*halves, 1, 1, 0]).tolist()

    return {
        "flow_anisotropies": [anisotropies] * len(lengths),
        "flow_kept": [[model(xi, length) for xi in anisotropies] for length in lengths],
        "flow_asked": [[[] for _ in anisotropies]] * len(lengths),
    }


@pytest.mark.parametrize("xi_r", [2.6, 3.1, 3.6])
def test_the_scales_are_the_roots_of_the_mean_curve(xi_r):
    series = model_series(FlowSettings(xi_guess=3.0).anisotropies(1, False), 1.23, xi_r, [20, 22])
    found = Flow.summary(series, Ensemble(SIZE, (), False), MeterSettings()).columns
    expected = {"xi_r": xi_r, "xi_flow": xi_r, "w0_over_a": 1.23, "t0_over_a2": 1.23**2}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=2e-5)


def test_a_scale_out_of_reach_is_a_failure_that_says_what_to_change():
    ensemble, settings = Ensemble(SIZE, (), False), MeterSettings()
    far = model_series(FlowSettings(xi_guess=2.0).anisotropies(1, False), 1.0, 3.5, [20])
    found = Flow.summary(far, ensemble, settings)
    assert math.isnan(found.columns["xi_r"])
    assert "xi_guess = 3.52" in found.failures[0]
    short = model_series([1.0], 1.5, 1.0, [12, 25])
    assert "later [flow] t_max" in Flow.summary(short, ensemble, settings).failures[0]
    assert Flow.better_settings(short, settings).flow.t_max == pytest.approx(2.4**2)


def test_a_frozen_charge_is_pointed_out():
    found = Flow.summary(
        model_series([1.0], 1, 1, [15] * 12), Ensemble(SIZE, (), True), MeterSettings()
    )
    assert "frozen at 0 in all 12" in found.warnings[0]
