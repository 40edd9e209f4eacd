import math

import numpy as np
import pytest
from scipy.signal import lfilter

from tadcli.statistics.autocorrelation import estimate
from tadcli.statistics.resampling import resampled


def correlated(count):
    """The mean of this series has the variance 1/(0.3² count)."""
    return 20 + lfilter([1], [1, -0.7], np.random.default_rng(1).normal(size=count))


def test_a_function_has_the_error_of_its_argument_times_its_slope():
    series = correlated(150)
    mean, root = resampled(lambda mean: [mean[0], math.sqrt(mean[0])], series[:, None])
    assert mean[:3] == pytest.approx(estimate(series)[:3])
    assert root.error == pytest.approx(mean.error / (2 * root.value), rel=1e-3)


def test_blocks_of_a_long_series_keep_its_autocorrelation():
    (mean,) = resampled(lambda mean: mean, correlated(3001)[:, None])
    # The error of the error is 8%, and without correlation it would be 58% lower.
    assert mean.error == pytest.approx(1 / (0.3 * math.sqrt(3001)), rel=0.2)


def test_a_value_that_one_sample_decides_has_no_error():
    samples = np.array([[0.0]] * 9 + [[10.0]])
    (found,) = resampled(lambda mean: [mean[0] if mean[0] > 0.5 else math.nan], samples)
    assert found.value == 1
    assert math.isnan(found.error)
