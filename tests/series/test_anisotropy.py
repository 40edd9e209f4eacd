import numpy as np
import pytest

from tadcli.series.anisotropy import Interpolation, interpolation_nodes, paper_basis, paper_fit

CHIS = np.array([1, 1.5, 2, 3, 4, 8])


def test_the_papers_form_is_recovered():
    coefficients = [0.1, -0.2, 0.3, 0.4]
    fit = paper_fit(CHIS, paper_basis(CHIS) @ coefficients, np.zeros(6), has_constant=True)
    assert fit.coefficients == pytest.approx(coefficients)
    assert fit.max_residual < 1e-14


def test_errors_are_the_scatter_of_fits_to_noisy_data():
    rng, errors = np.random.default_rng(1), 0.01 / CHIS
    fits = [paper_fit(CHIS, rng.normal(0, errors), errors, has_constant=False) for _ in range(500)]
    scatter = np.std([fit.coefficients for fit in fits], axis=0)
    assert scatter == pytest.approx(fits[0].errors, rel=0.1)
    assert scatter[0] == 0


def test_interpolation_error_bounds_the_true_one():
    def function(chi):
        return 1 / np.sqrt(3 + chi**2)

    nodes, chis = interpolation_nodes(12), np.linspace(1, 8, 500)
    curve = Interpolation.through(nodes, function(nodes), np.zeros(13))
    assert np.abs(curve(chis) - function(chis)).max() < curve.error < 1e-6
    assert set(nodes) < set(interpolation_nodes(24))
