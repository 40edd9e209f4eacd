"""The analysis of stochastic perturbation theory, on made-up data whose answer is known."""

import gvar
import numpy as np
import pytest
from scipy.signal import lfilter

from tadcli.perturbation.series import Lattice, mean_link, wilson_loop
from tadcli.statistics.allocation import Candidate, next_lengths
from tadcli.statistics.control_variates import controlled_means
from tadcli.stochastic.analysis.coefficients import Budget, LatticeData, coefficients, step_bias
from tadcli.stochastic.analysis.limit import infinite_volume
from tadcli.stochastic.analysis.volume_model import VolumeModel
from tadcli.theory.actions import named_action
from tadcli.theory.tadpole import plaquette_factors
from tadcli.theory.tadpole_series import coupling_ratio, reexpanded, scheme_factors

TRUE = np.outer([1, 0.5, 3, 2], [-0.08, -0.02, -0.01, -0.006, -0.004])
MODEL = VolumeModel(1.2e-3, 0.14, 0.14, 2, 3)


def test_reexpanding_gives_the_same_function_and_can_be_undone():
    series = np.column_stack([np.ones(4), TRUE])
    factors = scheme_factors("plaquette", series)
    g2 = 0.02
    values = np.polynomial.polynomial.polyval(g2, series.T)
    u_s, u_t = plaquette_factors(*values[2:])
    ratio = coupling_ratio(factors)
    boosted = np.array([reexpanded(factor, ratio) for factor in factors], float)
    in_g0 = np.polynomial.polynomial.polyval(g2 / (u_s**3 * u_t), boosted.T)
    np.testing.assert_allclose(in_g0, (u_s, u_t), rtol=0, atol=1e-11)
    np.testing.assert_allclose(reexpanded(boosted[0], 1 / coupling_ratio(boosted)), factors[0])


def test_control_variates_cut_the_error_and_leave_pulls_of_unit_width():
    rng, pulls, gains = np.random.default_rng(1), [], []
    for _ in range(150):
        noise = lfilter([1], [1, -0.7], rng.normal(size=(450, 9)), axis=0)[50:]
        wanted = noise[:, 0] + noise[:, 1:] @ np.full(8, 0.7)
        twice = np.column_stack([wanted, wanted])
        means, _ = controlled_means(twice, noise[:, 1:], np.array([True, False]), 5)
        pulls.append(means[0].mean / means[0].sdev)
        gains.append(means[1].sdev / means[0].sdev)
    assert np.std(pulls) == pytest.approx(1, abs=0.15)
    assert np.median(gains) > 1.7


def history_of(values, rng, noise=1e-7):
    """Whose high orders follow the low ones, as the real ones do."""
    shaking = rng.normal(size=(400, *values.shape)) * noise
    shaking[..., 2:] += 3 * shaking[..., :1]
    return np.repeat(values + shaking, 2, axis=-1)


def test_the_steps_bias_is_taken_out_of_the_controls_too():
    rng, budget, bias = np.random.default_rng(2), Budget(False), 1e-3 * TRUE
    whole = history_of(TRUE + bias, rng)
    halved = history_of(TRUE + bias / 16, rng)
    data = LatticeData(whole, 2, TRUE[:, :2], np.zeros((4, 2)), np.ones((2, 5)))
    found = coefficients(data, step_bias(whole, halved, 0.05, budget), "landau", budget)
    np.testing.assert_allclose(gvar.mean(found), TRUE, rtol=0, atol=3e-7)
    parts = budget.parts(found[0, 2])
    assert parts["step"] > 0.05 * abs(bias[0, 2]) and parts["volume"] == 0
    assert np.hypot(parts["step"], parts["statistics"]) == pytest.approx(found[0, 2].sdev)


def test_a_mistuned_factor_is_corrected_in_the_next_order_and_doubted_beyond():
    response, miss = np.tile([0.04, 0.01], (4, 1)), np.array([1e-3, -2e-3])
    factors = np.column_stack([np.ones(2), TRUE[:2, :4]])
    factors[:, 3] += miss
    measured = TRUE.copy()
    measured[:, 3] += response @ miss
    data = LatticeData(
        history_of(measured, np.random.default_rng(3)), 2, TRUE[:, :2], response, factors
    )
    found = coefficients(data, np.zeros(TRUE.shape), "landau", Budget(False))
    np.testing.assert_allclose(gvar.mean(found), TRUE, rtol=0, atol=3e-7)
    assert found[0, 3].sdev < 1e-7 < 1e-5 < found[0, 4].sdev


def exact_orders(action, lattice):
    link = mean_link(action, lattice, tolerance=1e-6)
    loop = wilson_loop(action, lattice=lattice, tolerance=1e-6)
    columns = (link, "a{}_s"), (link, "a{}_t"), (loop, "w{}_ss"), (loop, "w{}_st")
    return np.array([[sums[name.format(n)] for n in (1, 2)] for sums, name in columns])


def test_the_exact_orders_of_two_small_lattices_extrapolate_to_their_limits():
    action, budget = named_action("wilson", colours=2), Budget(False)
    exact = {side: exact_orders(action, Lattice((side,) * 4, 4)) for side in (4, 6)}
    limit = exact_orders(action, None)
    measured = {
        side: terms + budget.uncertainty("statistics", np.full((4, 2), 1e-7))
        for side, terms in exact.items()
    }
    found, _ = infinite_volume(action, measured, exact, limit, budget)
    assert np.abs((gvar.mean(found) - limit) / gvar.sdev(found)).max() < 1.5
    assert found[0, 1].sdev < 0.5 * abs(exact[4] - limit)[0, 1]


def test_the_volume_error_covers_a_running_coupling_and_widens_for_what_it_does_not_expect():
    sides, errors = np.array([4, 6, 8]), np.full(3, 2e-6)
    effect = MODEL.amplitude * (4 / sides) ** 2 * (0.14 + 0.14 * np.log(sides / 4)) ** 2
    limit = MODEL.limit(sides, errors)
    assert abs(limit.weights @ effect) < limit.error(errors) < 2e-5
    assert MODEL.widened_for(sides, effect, errors) == MODEL
    assert MODEL.widened_for(sides, 40 * effect, errors).amplitude > 2 * MODEL.amplitude


def rounds_to(goal, sides=(4, 6, 8, 10, 12)):
    def error(statistical):
        return MODEL.limit(sides[: len(statistical)], statistical).error(statistical)

    lengths, variances = [200, 200], 5e-5 / np.array(sides) ** 3.0
    while True:
        padded = lengths + [200] * (len(sides) - len(lengths))
        lattices = [
            Candidate(n, v, side**4, 50)
            for n, v, side in zip(padded, variances, sides, strict=True)
        ]
        if (following := next_lengths(lattices, len(lengths), error, goal)) == lengths:
            return lengths, error(np.sqrt(variances[: len(lengths)] / lengths))
        lengths = following


def test_the_plan_meets_its_goal_and_adds_lattices_only_when_it_must():
    assert rounds_to(1e-3)[0] == [200, 200]
    lengths, error = rounds_to(5e-5)
    assert len(lengths) == 2 and 4.5e-5 < error <= 5e-5
    lengths, error = rounds_to(1e-5)
    assert len(lengths) > 2 and error <= 1e-5


def test_the_plan_gives_up_near_what_its_lattices_allow():
    _, error = rounds_to(1e-9, sides=(4, 6))
    assert error == pytest.approx(1.25 * MODEL.limit((4, 6), (1e-8, 1e-8)).volume_error, rel=0.05)
