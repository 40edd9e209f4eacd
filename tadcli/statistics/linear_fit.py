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


def _whitening(data: Any) -> tuple[NDArray, float]:
    """W with W C Wᵀ = 1 for the data's covariance C, and log det C."""
    errors = gvar.sdev(data)
    eigenvalues, vectors = np.linalg.eigh(gvar.evalcorr(data))
    eigenvalues = np.maximum(eigenvalues, _LEAST_EIGENVALUE * eigenvalues.max())
    log_determinant = np.log(eigenvalues).sum() + 2 * np.log(errors).sum()
    return (vectors / np.sqrt(eigenvalues)).T / errors, float(log_determinant)


def linear_fit(basis: NDArray, data: Any, prior: Any = None) -> LinearFit:
    """Fit the gvars `data` (point, column) as `basis` (point, term) @ parameters (term, column).

    `prior` has an independent gvar for each parameter.
    """
    columns = data.shape[1]
    shape = basis.shape[1], columns
    whitening, log_determinant = _whitening(data.ravel())
    design = whitening @ np.kron(basis, np.eye(columns))
    # Each target is a combination of these, and has an error of 1.
    sources, to_targets = data.ravel(), whitening
    units = 1 / np.linalg.norm(design, axis=0) if prior is None else gvar.sdev(prior).ravel()
    design = design * units
    if prior is not None:
        design = np.vstack([design, np.eye(len(units))])
        sources = np.concatenate([sources, prior.ravel()])
        to_targets = block_diag(whitening, np.diag(1 / units))
    # With the heaviest equations first and pivoting, QR is accurate in each equation.
    order = np.argsort(-np.linalg.norm(design, axis=1))
    q, r, pivots = qr(design[order], pivoting=True)
    rotated, count = q.T @ to_targets[order], len(units)
    solver = solve_triangular(r[:count], rotated[:count])[np.argsort(pivots)]
    chi2, dof = float(np.sum((rotated[count:] @ gvar.mean(sources)) ** 2)), len(design) - count
    return LinearFit(
        ((units[:, None] * solver) @ sources).reshape(shape),
        chi2,
        dof,
        float(gammaincc(dof / 2, chi2 / 2)),
        float(-np.log(abs(np.diag(r))).sum() - (log_determinant + chi2) / 2),
    )
