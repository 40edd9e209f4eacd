"""Infinite volume from two-twist lattices of size L, on which the leading correction is 1/L²."""

from collections.abc import Sequence

import gvar
import numpy as np
from numpy.typing import NDArray

# Far below any error that matters, and enough to keep the fit well conditioned.
_LEAST_RELATIVE_ERROR = 1e-9
# The size at which the series in 1/L² is taken to stop converging.
_LENGTH_SCALE = 4.0


def _constant(sizes: NDArray, values: NDArray, degree: int) -> float:
    return float(np.polynomial.polynomial.polyfit((sizes[-1] / sizes) ** 2, values, degree)[0])


def paper_fit(sizes: Sequence[int], values: Sequence[float]) -> tuple[float, float]:
    """c0 of c0 + c1/L² as in hep-lat/0402033, and its error, for three or more ascending sizes.

    Sizes from half of the largest up are fitted. The error is twice the most that c0 moves when
    1/L⁴ is added, or when only the two largest lattices are kept.
    """
    count = max(3, sum(2 * size >= sizes[-1] for size in sizes))
    x, y = np.array(sizes[-count:], float), np.array(values[-count:])
    constant = _constant(x, y, 1)
    rivals = _constant(x, y, 2), _constant(x[-2:], y[-2:], 1)
    return constant, 2 * max(abs(rival - constant) for rival in rivals)


def constrained_fit(
    sizes: Sequence[int], values: Sequence[gvar.GVar], logarithms: bool
) -> gvar.GVar:
    """c0 of c0 + c1/L² + …, for independent values at two or more sizes.

    The higher powers, and with `logarithms` each power times log L, have priors on the scale of
    the values themselves. So the error includes what the data cannot tell of them, and a small
    lattice with a small error cannot bias the limit.
    """
    x, means = np.array(sizes, float), gvar.mean(values)
    slope = (means[0] - means[-1]) / (x[0] ** -2 - x[-1] ** -2)
    width = max(np.abs(means).max(), abs(slope))
    if not width:
        return values[-1]
    powers = [(_LENGTH_SCALE / x) ** (2 * order) / x**2 for order in range(4)]
    further = powers[1:] + [np.log(x) * power for power in powers if logarithms]
    unknown = width * np.transpose(further)
    errors = np.maximum(gvar.sdev(values), _LEAST_RELATIVE_ERROR * width)
    design = np.column_stack([np.ones_like(x), x**-2, unknown]) / errors[:, None]
    priors = np.eye(design.shape[1])[2:]
    weights = np.linalg.pinv(np.vstack([design, priors]), rcond=0)[0]
    from_priors = np.linalg.norm(weights[len(x) :])
    return weights[: len(x)] / errors @ np.array(values) + gvar.gvar(0, from_priors)
