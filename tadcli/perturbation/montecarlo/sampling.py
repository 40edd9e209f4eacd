"""VEGAS, one iteration at a time, with all its state in plain numbers.

The first iterations adapt the grid and are discarded. The rest use that grid unchanged, so they are
independent and alike, and their plain average is unbiased. Each iteration has its own random
stream, so a run that is stopped and resumed is the same run.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import gvar
import numpy as np
import vegas
from scipy.special import chdtrc

from tadcli.perturbation.montecarlo.integrand import DIMENSIONS, Batched

_ADAPTING_RATE = 0.7
# A finer grid only follows the noise of the adapting iterations.
_INCREMENTS = 60


class Average(NamedTuple):
    """One component over the iterations. `q` is the chance of a larger χ² than theirs."""

    value: float
    error: float
    chi2_per_dof: float
    q: float


@dataclass(frozen=True)
class Samples:
    """The grid, and for each kept iteration the mean and the variance of each component."""

    grid: list[list[float]] = field(default_factory=lambda: [[0.0, 1.0]] * DIMENSIONS)
    adapted: int = 0
    means: list[list[float]] = field(default_factory=list)
    variances: list[list[float]] = field(default_factory=list)

    @property
    def done(self) -> int:
        return self.adapted + len(self.means)

    def averages(self, iterations: int) -> list[Average]:
        """Of the first `iterations` that were kept, which must be two or more."""
        means, variances = np.array(self.means[:iterations]), np.array(self.variances[:iterations])
        chi2 = (iterations - 1) * means.var(axis=0, ddof=1) / variances.mean(axis=0)
        columns = (
            means.mean(axis=0),
            np.sqrt(variances.mean(axis=0) / iterations),
            chi2 / (iterations - 1),
            chdtrc(iterations - 1, chi2),
        )
        return [Average(*component) for component in np.transpose(columns).tolist()]

    def extended(
        self, integrand: Batched, evaluations: int, adapting: int, stream: Sequence[int]
    ) -> "Samples":
        """These samples and one more iteration. The grid adapts to the first component."""
        adapts = self.adapted < adapting
        integrator = vegas.Integrator(
            vegas.AdaptiveMap(self.grid),
            neval=evaluations,
            adapt=adapts,
            alpha=_ADAPTING_RATE,
            maxinc_axis=_INCREMENTS,
            # Adaptive stratification would be state that outlives an iteration.
            beta=0.0,
            correlate_integrals=False,
            ran_array_generator=np.random.default_rng([*stream, self.done]).random,
        )
        result = integrator(vegas.rbatchintegrand(lambda points: integrand(points)), nitn=1)
        if adapts:
            return replace(self, grid=integrator.map.extract_grid(), adapted=self.adapted + 1)
        return replace(
            self,
            means=[*self.means, gvar.mean(result).tolist()],
            variances=[*self.variances, gvar.var(result).tolist()],
        )
