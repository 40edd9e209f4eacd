"""The Langevin result at zero step.

The bias begins at dτ², but at weak coupling its dτ³ term is the larger at any practical step. So
several fits are made, each lacking another power. If the terms have one sign, the truth lies
between them. The value is the middle of their range, and the range is part of the error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc


class ZeroStep(NamedTuple):
    value: float
    error: float
    #: The chance of a worse χ² for the best fit; NaN with fewer than four steps.
    quality: float


def extrapolate(
    steps: Sequence[float], values: Sequence[float], errors: Sequence[float]
) -> ZeroStep:
    """If χ²/dof exceeds 1, the statistical error is scaled up by its root."""
    known = all(error > 0 for error in errors)
    weights = 1 / np.array(errors) if known else np.ones(len(steps))
    scaled, data = np.array(steps) / max(steps), weights * values
    forms = [(2,), (3,)] if len(steps) == 2 else [(2, 3), (2, 4), (3, 4)]
    limits, chi2 = [], math.inf
    for powers in forms:
        design = weights[:, None] * scaled[:, None] ** [0, *powers]
        solver = np.linalg.pinv(design)
        limits.append(solver[0])
        chi2 = min(chi2, float(np.sum((design @ solver @ data - data) ** 2)))
    lowest, *_, highest = sorted(limits, key=lambda limit: limit @ data)
    mean, spread = (lowest + highest) / 2, (highest - lowest) @ data
    statistical = float(np.linalg.norm(mean)) if known else math.nan
    freedom = len(steps) - 1 - len(forms[0])
    quality = float(gammaincc(freedom / 2, chi2 / 2)) if freedom and known else math.nan
    statistical *= math.sqrt(max(chi2 / freedom, 1)) if freedom else 1
    return ZeroStep(float(mean @ data), math.hypot(statistical, spread), quality)
