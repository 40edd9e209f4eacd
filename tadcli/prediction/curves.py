"""The factors around a prediction as functions of β, for a figure."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.from_atlas import atlas_points
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.prediction.sources import Source
from tadcli.series.self_consistent import NoSolutionError
from tadcli.theory.coupling import CoupledAction, Coupling

_POINTS = 48
# The curve runs from this share of the smallest β that was asked for to this share of the largest.
_RANGE = 0.75, 1.5


def curve(
    source: Source, theories: Sequence[CoupledAction], resources: Resources
) -> list[TadpoleFactors]:
    """One source's answers at the anisotropy of the first theory, as far as it has any."""
    first, betas, answers = theories[0], [each.coupling.beta for each in theories], []
    for beta in np.geomspace(_RANGE[0] * min(betas), _RANGE[1] * max(betas), _POINTS).tolist():
        with suppress(NoSolutionError, NotCoveredError):
            theory = replace(first, coupling=first.coupling._replace(beta=beta))
            answers.append(source(theory, resources))
    return list(filter(None, answers))


def simulations_in_atlas(theory: CoupledAction) -> list[TadpoleFactors]:
    """Of the theory's action, each at its own coupling."""
    found = []
    for point in atlas_points(theory):
        u, errors = (np.array([point[f"u_{d}{end}"] for d in "st"]) for end in ("", "_err"))
        coupling = Coupling(point["beta0"] / u[0] ** 3 / u[1], point["chi"], False, False)
        there = replace(theory, coupling=coupling)
        found.append(TadpoleFactors.with_covariance(there, u, np.diag(errors**2), "atlas"))
    return found
