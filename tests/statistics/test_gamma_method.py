import numpy as np
import pytest
from scipy.signal import lfilter

from tadcli.statistics.autocorrelation import estimate
from tadcli.statistics.gamma_method import correlation_of_means, error_of_mean


@pytest.mark.parametrize("count", [5, 12, 81, 2000])
@pytest.mark.parametrize("memory", [-0.4, 0, 0.7, 0.98])
def test_it_gives_the_error_of_pyerrors(count, memory):
    for noise in np.random.default_rng(count).normal(size=(5, count)):
        series = lfilter([1], [1, -memory], noise)
        assert error_of_mean(series) == pytest.approx(estimate(series).error, rel=1e-9)


def test_a_constant_has_no_error_and_a_delayed_copy_is_more_correlated_than_at_equal_times():
    assert error_of_mean(np.ones(20)) == 0
    series = lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=4000))
    assert correlation_of_means(series[1:], -series[:-1]) < -0.95
