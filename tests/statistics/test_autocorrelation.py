import numpy as np
import pytest
from scipy.signal import lfilter

from tadcli.observables.tunnelling import centre_sectors
from tadcli.statistics.autocorrelation import (
    correlation,
    derived,
    drifts,
    estimate,
    is_too_short,
    settling_time,
)
from tadcli.statistics.step_size import extrapolate


def autoregressive(seed, length, memory=0.8):
    noise = np.random.default_rng(seed).normal(size=length + 200)
    return lfilter([(1 - memory**2) ** 0.5], [1, -memory], noise)[200:]


def cloud(seed, length, width):
    return width * (
        autoregressive(seed, length, 0.3) + 1j * autoregressive(seed + 1000, length, 0.3)
    )


def test_errors_allow_for_autocorrelation():
    means = [estimate(autoregressive(seed, 2000)) for seed in range(150)]
    assert np.std([mean.value / mean.error for mean in means]) == pytest.approx(1, abs=0.17)
    assert np.mean([mean.tau for mean in means]) == pytest.approx(4.5, rel=0.1)


def test_short_series_have_no_error_and_gaps_are_not_averaged():
    short = estimate([1.0, None, 3.0])
    assert short.value == 2
    assert np.isnan(short.error)
    assert is_too_short([1.0, 3.0], short)
    assert estimate([1, 2, None, 3, 4, 5]).value == 3
    series = autoregressive(1, 2000)
    assert not is_too_short(series, estimate(series))


def test_derived_errors_carry_the_correlation():
    a, b = estimate(2 + autoregressive(1, 500)), estimate(4 + 2 * autoregressive(1, 500))
    assert correlation(a, b) == pytest.approx(1)
    assert derived(lambda x, y: [y / x], a, b)[0][:2] == pytest.approx((2, 0), abs=1e-12)


def test_the_correlation_of_two_means_counts_their_shared_slow_mode():
    def pair(seed):
        slow = autoregressive(seed, 3000)
        return [estimate(slow + 2 * autoregressive(seed + n, 3000, 0.0)) for n in (1000, 2000)]

    # Single measurements share 1/5 of their variance. In the means the slow mode counts 9 times.
    found = [correlation(*pair(seed)) for seed in range(30)]
    assert np.mean(found) == pytest.approx(9 / 13, abs=0.03)


def test_the_suggested_cut_leaves_no_bias_and_most_of_the_chain():
    transient = 10 * np.exp(-np.arange(600) / 15)
    cuts = [settling_time([autoregressive(seed, 600, 0.5) + transient]) for seed in range(40)]
    error = (3 / 500) ** 0.5
    assert max(transient[cut:].mean() for cut in cuts) < error
    assert np.median(cuts) < 150
    assert settling_time([autoregressive(1, 600, 0.5) + 300 * np.exp(-np.arange(600) / 70)]) is None


def test_drift_is_found_and_seldom_imagined():
    assert sum(drifts(autoregressive(seed, 200, 0.5)) for seed in range(200)) <= 2
    assert drifts(autoregressive(1, 200, 0.5) + 10 * np.exp(-np.arange(200) / 10))


@pytest.mark.parametrize("width", [0.05, 0.7])
def test_tunnelling_is_counted_also_in_noise(width):
    sectors = np.repeat([0, 1, 0], 600)
    assert centre_sectors(np.exp(2j * np.pi * sectors / 3) + cloud(1, 1800, width), 3) == (
        2,
        (0, 1),
    )
    assert centre_sectors(1 + cloud(2, 1800, width), 3) == (0, (0,))


def test_a_faint_line_in_another_sector_shows_in_its_mean():
    found = [
        centre_sectors(np.exp(2j * np.pi / 3) + cloud(seed, 1000, 2.5), 3) for seed in range(20)
    ]
    assert found.count((0, (1,))) >= 16


@pytest.mark.parametrize("colours", [2, 3, 4])
def test_noise_about_zero_has_no_sector(colours):
    histories = (cloud(seed, 300, 1.0) for seed in range(300))
    found = [centre_sectors(h.real if colours == 2 else h, colours) for h in histories]
    assert len(list(filter(None, found))) <= 3


@pytest.mark.parametrize("width", [0.2, 0.35, 0.5, 1.5])
def test_one_broad_cloud_never_seems_to_tunnel(width):
    found = {centre_sectors(1 + cloud(seed, 1000, width), 3) for seed in range(40)}
    assert found - {None} == {(0, (0,))}


@pytest.mark.parametrize("steps", [[0.01, 0.02], [0.01, 0.02, 0.03], [0.01, 0.02, 0.03, 0.04]])
@pytest.mark.parametrize(("second", "third", "fourth"), [(3, 0, 0), (0, 200, 0), (1, 100, 500)])
def test_the_error_at_zero_step_covers_each_power(steps, second, third, fourth):
    steps = np.array(steps)
    bias = second * steps**2 + third * steps**3 + fourth * steps**4
    fit = extrapolate(steps, 0.6 - bias, [1e-6] * len(steps))
    assert abs(fit.value - 0.6) < fit.error < 1.5 * bias[0]


def test_steps_that_do_not_fit_are_noticed():
    steps = np.array([0.01, 0.02, 0.03, 0.04])
    assert extrapolate(steps, 0.6 - 3 * steps**2, [1e-5] * 4).quality > 0.99
    assert extrapolate(steps, [0.6, 0.59, 0.6, 0.59], [1e-5] * 4).quality < 1e-6
