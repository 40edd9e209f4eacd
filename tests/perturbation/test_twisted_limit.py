import gvar
import numpy as np

from tadcli.perturbation.twisted_limit import constrained_fit, paper_fit

SIZES = np.array([4, 8, 16, 32])


def test_papers_fit_has_an_error_that_covers_the_next_term():
    sizes = np.arange(4, 33, 4)
    value, error = paper_fit(sizes, 1 + 0.3 / sizes**2 - 2 / sizes**4)
    assert error / 4 < abs(value - 1) < error


def test_precise_small_lattices_do_not_bias_the_limit():
    values = 1 + (0.3 + 0.2 * np.log(SIZES)) / SIZES**2 - 2 / SIZES**4
    limit = constrained_fit(SIZES, gvar.gvar(values, [1e-8] * 4), logarithms=True)
    assert abs(limit.mean - 1) < limit.sdev < 1e-3


def test_pulls_have_unit_width_when_noise_dominates():
    rng, error = np.random.default_rng(1), 0.01
    samples = rng.normal(1 + 0.3 / SIZES**2, error, (300, 4))
    limits = [constrained_fit(SIZES, gvar.gvar(y, [error] * 4), logarithms=True) for y in samples]
    assert 0.85 < np.std((gvar.mean(limits) - 1) / gvar.sdev(limits)) < 1.1
