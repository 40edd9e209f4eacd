"""Least squares for a model that is linear in its parameters, with correlated data and priors.

It is solved by QR, which stays accurate when the data are a billion times sharper than the priors.
"""

from typing import Any, NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag, qr, solve_triangular
from scipy.special import gammaincc

# Directions in which the data seem to have no error at all are given this share of their variance.
_LEAST_EIGENVALUE = 1e-12


class LinearFit(NamedTuple):
    """`parameters` are gvars, correlated with the data. `quality` is the chance of a worse χ².

    `log_evidence` is the log of the Bayes factor up to a constant, if there are priors.
    """

    parameters: Any
    chi2: float
    dof: int
    quality: float
    log_evidence: float


class LeastSquares:
    """The fit of data with a `covariance` as `basis` @ parameters, before any values are given.

    Each parameter has an independent Gaussian prior of its `widths`, or none where that is inf. The
    inputs of the fit are the data, followed by the means of those priors.
    """

    def __init__(self, basis: NDArray, covariance: NDArray, widths: NDArray) -> None:
        whitening, log_determinant = _whitening(covariance)
        design, has_prior, count = whitening @ basis, np.isfinite(widths), len(widths)
        units = np.where(has_prior, widths, 1.0)
        units[~has_prior] /= np.linalg.norm(design[:, ~has_prior], axis=0)
        # Each prior is one more equation, and every equation has an error of 1.
        design = np.vstack([design * units, np.eye(count)[has_prior]])
        to_equations = block_diag(whitening, np.diag(1 / widths[has_prior]))
        # With the heaviest equations first and pivoting, QR is accurate in each equation.
        order = np.argsort(-np.linalg.norm(design, axis=1))
        q, r, pivots = qr(design[order], pivoting=True)
        rotated, unpivot = q.T @ to_equations[order], np.argsort(pivots)
        root = units[:, None] * solve_triangular(r[:count], np.eye(count))[unpivot]
        #: The best parameters are `estimator` @ inputs, and have this `covariance`.
        self.estimator = units[:, None] * solve_triangular(r[:count], rotated[:count])[unpivot]
        self.covariance = root @ root.T
        self.dof = len(design) - count
        self._to_residuals = rotated[count:]
        self._log_volume = -np.log(abs(np.diag(r))).sum() - log_determinant / 2

    def chi2(self, inputs: NDArray) -> float:
        """With the priors' share. Priors whose means are left off the inputs are centred on 0."""
        return float(np.sum((self._to_residuals[:, : len(inputs)] @ inputs) ** 2))

    def log_evidence(self, inputs: NDArray) -> float:
        """The log of the Bayes factor, up to a constant that does not depend on the priors."""
        return float(self._log_volume - self.chi2(inputs) / 2)


def _whitening(covariance: NDArray) -> tuple[NDArray, float]:
    """W with W C Wᵀ = 1, and log det C."""
    errors = np.sqrt(np.diag(covariance))
    eigenvalues, vectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    eigenvalues = np.maximum(eigenvalues, _LEAST_EIGENVALUE * eigenvalues.max())
    log_determinant = np.log(eigenvalues).sum() + 2 * np.log(errors).sum()
    return (vectors / np.sqrt(eigenvalues)).T / errors, float(log_determinant)


def chance_of_worse(chi2: float, dof: int) -> float:
    """Q, the probability of a larger χ²."""
    return float(gammaincc(dof / 2, chi2 / 2))


def linear_fit(basis: NDArray, data: Any, prior: Any = None) -> LinearFit:
    """Fit the gvars `data` (point, column) as `basis` (point, term) @ parameters (term, column).

    `prior` has an independent gvar for each parameter.
    """
    design, inputs = np.kron(basis, np.eye(data.shape[1])), data.ravel()
    widths = np.full(design.shape[1], np.inf) if prior is None else gvar.sdev(prior).ravel()
    fit = LeastSquares(design, gvar.evalcov(inputs), widths)
    inputs = inputs if prior is None else np.concatenate([inputs, prior.ravel()])
    parameters, means = (fit.estimator @ inputs).reshape(basis.shape[1], -1), gvar.mean(inputs)
    chi2 = fit.chi2(means)
    quality = chance_of_worse(chi2, fit.dof)
    return LinearFit(parameters, chi2, fit.dof, quality, fit.log_evidence(means))
