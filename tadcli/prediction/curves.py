"""The factors around a prediction as functions of β, for a figure."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.first_guess import at_two_loops, settled_series
from tadcli.prediction.from_atlas import atlas_points, from_atlas, past_the_atlas
from tadcli.prediction.from_ensembles import from_ensembles
from tadcli.prediction.from_quark_atlas import from_quark_atlas
from tadcli.prediction.from_series import from_series
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.prediction.sources import Source
from tadcli.series.resummed import sea_of_series
from tadcli.series.self_consistent import NoSolutionError
from tadcli.theory.coupling import CoupledAction, Coupling

_POINTS = 48
# The curve runs from this share of the smallest β that was asked for to this share of the largest.
_RANGE = 0.75, 1.5
_LINES: dict[str, list[Source]] = {
    "series": [from_series],
    "atlas": [from_quark_atlas, from_atlas, past_the_atlas],
    "fit": [from_ensembles],
}


def _along(
    sources: Sequence[Source], theories: Sequence[CoupledAction], resources: Resources
) -> list[TadpoleFactors]:
    first, betas, answers = theories[0], [each.coupling.beta for each in theories], []
    for beta in np.geomspace(_RANGE[0] * min(betas), _RANGE[1] * max(betas), _POINTS).tolist():
        theory = replace(first, coupling=first.coupling._replace(beta=beta))
        for source in sources:
            with suppress(NoSolutionError, NotCoveredError):
                if found := source(theory, resources):
                    answers.append(found)
                    break
    return answers


def lines_through(
    theories: Sequence[CoupledAction], resources: Resources
) -> dict[str, list[TadpoleFactors]]:
    """What each source gives around theories of one anisotropy, as far as it has answers."""
    resources, sources = replace(resources, series_only=False), dict(_LINES)
    if theories[0].action.tadpole == "none":
        sources = {}
    elif theories[0].quarks:
        # One sum serves the whole line, as the masses and χ matter far less than the bound.
        weakest = max(theories, key=lambda theory: theory.coupling.beta)
        with suppress(NoSolutionError):
            series, sea = settled_series(weakest, resources), sea_of_series(weakest)
            sources["series"] = [lambda it, _: at_two_loops(replace(it, quarks=sea), series)]
    return {name: _along(sources.get(name, ()), theories, resources) for name in _LINES}


def simulations_in_atlas(theory: CoupledAction) -> list[TadpoleFactors]:
    """Of the theory's action, each at its own coupling."""
    found = []
    for point in atlas_points(theory):
        u, errors = (np.array([point[f"u_{d}{end}"] for d in "st"]) for end in ("", "_err"))
        coupling = Coupling(point["beta0"] / u[0] ** 3 / u[1], point["chi"], False, False)
        there = replace(theory, coupling=coupling)
        found.append(TadpoleFactors.with_covariance(there, u, np.diag(errors**2), "atlas"))
    return found
