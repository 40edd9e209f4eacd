"""A coefficient as a function of χ: the four-term form of hep-lat/0402033, and an interpolation."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike, NDArray

#: One more than the form has terms, so that its residual means something.
FEWEST_ANISOTROPIES = 5
INTERPOLATED_RANGE = (1.0, 8.0)


def paper_basis(chis: ArrayLike) -> NDArray[np.float64]:
    """The terms of c0 + c1/χ + c2/χ² + c3 log χ/χ, along the last axis."""
    chi = np.asarray(chis, float)
    return np.stack([np.ones_like(chi), 1 / chi, 1 / chi**2, np.log(chi) / chi], axis=-1)


class PaperFit(NamedTuple):
    """`errors` follow from those of the data. How well the form holds is `max_residual`."""

    coefficients: NDArray[np.float64]
    errors: NDArray[np.float64]
    max_residual: float


def paper_fit(chis: ArrayLike, values: NDArray, errors: NDArray, has_constant: bool) -> PaperFit:
    """Least squares with equal weights, as the form's own error is the same at every χ."""
    basis = paper_basis(chis)
    solution = np.zeros(basis.T.shape)
    first = 0 if has_constant else 1
    solution[first:] = np.linalg.pinv(basis[:, first:])
    coefficients = solution @ values
    residual = np.abs(basis @ coefficients - values).max()
    return PaperFit(coefficients, np.linalg.norm(solution * errors, axis=1), float(residual))


def interpolation_nodes(degree: int) -> NDArray[np.float64]:
    """Chebyshev–Lobatto points in log χ. Those of twice the degree include them."""
    low, high = INTERPOLATED_RANGE
    fractions = (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2
    return np.round(low * (high / low) ** fractions, 6)


class Interpolation(NamedTuple):
    """Σ c_k T_k(x), where x runs from −1 to 1 in proportion to log χ over the range.

    The coefficients are analytic for |arg χ| < π/2, so in log χ the series converges quickly.
    """

    coefficients: list[float]
    error: float

    @classmethod
    def through(cls, nodes: NDArray, values: NDArray, errors: NDArray) -> "Interpolation":
        """The error bounds the series' tail by its last two terms, and adds that of the nodes."""
        degree = len(nodes) - 1
        series = Chebyshev.fit(np.log(nodes), values, degree, domain=np.log(INTERPOLATED_RANGE))
        lebesgue_constant = 1 + 2 / np.pi * np.log(degree)
        error = np.abs(series.coef[-2:]).sum() + lebesgue_constant * errors.max()
        return cls(series.coef.real.tolist(), float(error))

    def __call__(self, chis: ArrayLike) -> NDArray[np.float64]:
        return Chebyshev(self.coefficients, domain=np.log(INTERPOLATED_RANGE))(np.log(chis))
