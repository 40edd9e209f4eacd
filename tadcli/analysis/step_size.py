"""The Langevin result at zero step."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc


class ZeroStep(NamedTuple):
    value: float
    error: float
    #: The chance of a worse χ²; NaN with only two steps.
    quality: float


def extrapolate(
    steps: Sequence[float], values: Sequence[float], errors: Sequence[float]
) -> ZeroStep:
    """Fit a + b dτ². If χ²/dof exceeds 1, the error of a is scaled up by its root."""
    known = all(error > 0 for error in errors)
    weights = 1 / np.array(errors) if known else np.ones(len(steps))
    design = weights[:, None] * np.vander((np.array(steps) / max(steps)) ** 2, 2, increasing=True)
    solver = np.linalg.pinv(design)
    fitted = solver @ (weights * values)
    if not known:
        return ZeroStep(float(fitted[0]), math.nan, math.nan)
    error, freedom = float(np.linalg.norm(solver[0])), len(steps) - 2
    if not freedom:
        return ZeroStep(float(fitted[0]), error, math.nan)
    chi2 = float(np.sum((design @ fitted - weights * values) ** 2))
    error *= math.sqrt(max(chi2 / freedom, 1))
    return ZeroStep(float(fitted[0]), error, float(gammaincc(freedom / 2, chi2 / 2)))
