import gvar
import numpy as np
import pytest

from tadcli.fits.three_loop import (
    GROWTH,
    HIGHEST_ORDER,
    Sample,
    constrained_fit,
    paper_fit,
    prior_widths,
    remainder,
)
from tadcli.series.boosted import POWERS, BoostedSeries, a3_minus_b3

KNOWN = BoostedSeries(np.array([[-0.0865, -0.0169], [0.0056, 0.00126]]), np.zeros((2, 2)))
B3, B4 = np.array([-6e-4, -1.5e-4]), np.array([-2e-4, -4e-5])
COUPLINGS = np.array([1.6, 1.3, 1.05, 0.85, 0.65, 0.5, 0.35, 0.2])
CORRELATION = -0.4


def sample(higher_orders, random=None, noise=3e-5):
    """Measurements at fixed β, so that their noise gets into g0² as it does in a simulation."""
    b = np.vstack([KNOWN.b, higher_orders])
    u = BoostedSeries(b, 0 * b)(COUPLINGS)
    g_squared, errors = (
        COUPLINGS * np.prod(u**POWERS, axis=1),
        np.outer(COUPLINGS, [1, 0.3]) * noise,
    )
    if random:
        covariance = [[1, CORRELATION], [CORRELATION, 1]]
        u = u + errors * random.multivariate_normal([0, 0], covariance, len(u))
    return Sample(g_squared, u, errors, np.full(len(u), CORRELATION))


def pulls(trials, higher_orders):
    random, found = np.random.default_rng(1), []
    for _ in range(trials):
        truth = higher_orders(random)
        b3 = constrained_fit(sample(truth, random), KNOWN).coefficient(3)
        found += list((gvar.mean(b3) - truth[0]) / gvar.sdev(b3))
    return np.abs(found)


def from_the_priors(random):
    widths = prior_widths(KNOWN, tuple(range(3, HIGHEST_ORDER + 1)), GROWTH)
    return widths * random.normal(size=widths.shape)


TRIALS = [60, pytest.param(400, marks=pytest.mark.slow)]


@pytest.mark.parametrize("trials", TRIALS)
def test_the_error_covers_at_its_rate_when_the_higher_orders_follow_the_priors(trials):
    found = pulls(trials, from_the_priors)
    print(f"within 1σ: {np.mean(found < 1):.3f}, within 2σ: {np.mean(found < 2):.3f}")
    for sigmas, rate in ((1, 0.6827), (2, 0.9545)):
        binomial = np.sqrt(rate * (1 - rate) / len(found))
        assert np.mean(found < sigmas) == pytest.approx(rate, abs=3 * binomial)


@pytest.mark.parametrize("trials", TRIALS)
def test_the_error_covers_a_known_b3_beside_a_known_b4(trials):
    found = pulls(trials, lambda _: [B3, B4])
    print(f"within 1σ: {np.mean(found < 1):.3f}, within 2σ: {np.mean(found < 2):.3f}")
    assert np.mean(found < 1) > 0.6827
    assert np.mean(found < 2) > 0.9545


def test_precise_data_give_the_true_b3():
    b3 = constrained_fit(sample([B3, B4], noise=1e-7), KNOWN).coefficient(3)
    assert gvar.mean(b3) == pytest.approx(B3, rel=2e-3)


def test_the_data_can_widen_the_priors():
    assert constrained_fit(sample([B3, B4]), KNOWN).growth == GROWTH
    assert constrained_fit(sample([B3, B4, -30 * B4, 20 * B4], noise=1e-6), KNOWN).growth > GROWTH


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("noise", [1e-9, 1e-10, 1e-11, 1e-12])
@pytest.mark.parametrize("lowest_order", [1, 3])
def test_round_off_does_not_choose_the_priors_of_a_few_precise_points(noise, lowest_order):
    plain, precise = (
        constrained_fit(sample([B3, B4], noise=each)[COUPLINGS > 1], KNOWN, GROWTH, lowest_order)
        for each in (1e-7, noise)
    )
    assert precise.growth == plain.growth
    assert gvar.sdev(precise.coefficients) == pytest.approx(gvar.sdev(plain.coefficients), rel=1e-3)


def test_the_paper_s_form_is_exact_without_b4_and_biased_with_it():
    shifted = BoostedSeries(KNOWN.b - [[0, 0], [3e-4, 1e-4]], KNOWN.errors)
    fit = paper_fit(sample([B3]), shifted)
    assert gvar.mean(fit.coefficients) == pytest.approx(np.array([[3e-4, 1e-4], B3]), rel=1e-6)
    biased = paper_fit(sample([B3, B4]), KNOWN).coefficient(3)
    assert all(abs(gvar.mean(biased) - B3) > 5 * gvar.sdev(biased))


def test_freeing_the_known_orders_finds_a_wrong_one():
    wrong = BoostedSeries(KNOWN.b + np.diag([1e-3, 0]), KNOWN.errors)
    shift = constrained_fit(sample([B3, B4]), wrong, lowest_order=1).coefficient(1)
    assert gvar.mean(shift) == pytest.approx([-1e-3, 0], abs=2e-5)


def test_the_remainder_carries_the_error_of_the_coupling_and_the_correlation():
    random = np.random.default_rng(2)
    noisy = [sample([B3], random) for _ in range(4000)]
    scatter = np.array([each.u[0] - KNOWN(each.coupling(each.u)[0]) for each in noisy])
    propagated = gvar.evalcov(remainder(sample([B3]), KNOWN)[1][0])
    assert propagated == pytest.approx(np.cov(scatter.T), rel=0.1, abs=0)


def test_a3_is_the_third_order_in_the_rescaled_coupling():
    x = np.linspace(-0.05, 0.05, 21)
    u = KNOWN.extended(B3, 0 * B3)(x)
    in_g_squared = np.polynomial.polynomial.polyfit(x * np.prod(u**POWERS, axis=1), u, 7)
    assert in_g_squared[3] == pytest.approx(B3 + a3_minus_b3(KNOWN), rel=1e-6)


def test_a_b3_from_elsewhere_sharpens_b4():
    data = sample([B3, B4], np.random.default_rng(3))
    free = constrained_fit(data, KNOWN).coefficient(4)
    helped = constrained_fit(data, KNOWN, given=KNOWN.extended(B3, -0.01 * B3)).coefficient(4)
    assert all(gvar.sdev(helped) < 0.6 * gvar.sdev(free))
    assert all(abs(gvar.mean(helped) - B4) < 2 * gvar.sdev(helped))
