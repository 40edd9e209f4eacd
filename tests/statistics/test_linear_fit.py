import gvar
import numpy as np
import pytest
from scipy.stats import chi2, multivariate_normal

from tadcli.statistics.linear_fit import linear_fit


def test_the_fit_is_the_gaussian_posterior():
    random = np.random.default_rng(1)
    basis, mixing = random.normal(size=(5, 3)), random.normal(size=(10, 10))
    covariance, y = mixing @ mixing.T, random.normal(size=10)
    design, means, offsets = np.kron(basis, np.eye(2)), random.normal(size=6), []
    for widths in random.uniform(0.1, 3, size=(2, 6)):
        prior = gvar.gvar(means, widths).reshape(3, 2)
        fit = linear_fit(basis, gvar.gvar(y, covariance).reshape(5, 2), prior)
        spread, residual = np.diag(widths**2), y - design @ means
        total = covariance + design @ spread @ design.T
        gain = spread @ design.T @ np.linalg.inv(total)
        assert gvar.mean(fit.parameters).ravel() == pytest.approx(means + gain @ residual)
        assert gvar.evalcov(fit.parameters.ravel()) == pytest.approx(
            spread - gain @ design @ spread
        )
        assert (fit.chi2, fit.dof) == pytest.approx(
            (residual @ np.linalg.solve(total, residual), 10)
        )
        assert fit.quality == pytest.approx(chi2.sf(fit.chi2, 10))
        offsets.append(fit.log_evidence - multivariate_normal(cov=total).logpdf(residual))
    assert offsets[0] == pytest.approx(offsets[1])
