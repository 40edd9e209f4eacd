"""Two sources of answers: the shipped atlas without quarks, and its continuation past the edge."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from tadcli.prediction.answer import Expansion, TadpoleFactors
from tadcli.prediction.atlas import Atlas, AtlasSolution, OutsideAtlasError, solve_in_atlas
from tadcli.prediction.atlas.plaquettes import plaquette_at
from tadcli.prediction.atlas.solving import CONTINUED, TooStrongError
from tadcli.prediction.from_series import from_series, require_stable_vacuum
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.series.factor_series import InfiniteVolume
from tadcli.series.self_consistent import NoSolutionError
from tadcli.series.truncation import expansion_parameter_at
from tadcli.statistics.smooth_curve import FEWEST_POINTS
from tadcli.storage.results import Row
from tadcli.storage.shipped import rows_for
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction

# An extrapolation ends where u is no more than this many errors from 1.
_DEVIATIONS_TO_ONE = 3
# For N > 3 the atlas ends this near a first-order transition, which no smooth surface crosses.
_BEFORE_BULK_TRANSITION = CONTINUED._replace(g0_squared=1.04)
_RIVAL = (
    "there is a second solution, with lower factors. This one joins weak coupling. A bare beta0 "
    "has only one"
)


def atlas_points(theory: CoupledAction) -> list[Row]:
    """The shipped `tune` results for this action, whatever the card calls it."""
    points = rows_for(theory.action, "atlas")
    is_covered = theory.has_measured_loops and not theory.quarks and len(points) >= FEWEST_POINTS
    return points if is_covered else []


@lru_cache(maxsize=4)
def _atlas(action: Action, series: InfiniteVolume) -> Atlas:
    return Atlas(action, rows_for(action, "atlas"), series.around)


def atlas_of(theory: CoupledAction, resources: Resources) -> Atlas:
    """Raises OutsideAtlasError if there is none."""
    if not atlas_points(theory):
        raise OutsideAtlasError("it has no simulations of this action")
    return _atlas(replace(theory.action, chi=1.0), resources.series(theory))


def _factors(theory: CoupledAction, found: AtlasSolution, **more: Any) -> TadpoleFactors:
    factors = theory.in_action(found.u)
    y = expansion_parameter_at(theory.at(found.u), found.series, found.g0_squared, *factors)
    more |= {"expansion": Expansion(found.series, y), "warnings": (_RIVAL,) * found.has_rival}
    return TadpoleFactors.with_covariance(theory, found.u, found.covariance, "atlas", **more)


def from_atlas(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    if theory.quarks or resources.series_only:
        return None
    try:
        found = solve_in_atlas(atlas_of(theory, resources), theory.coupling)
    except OutsideAtlasError as outside:
        raise NotCoveredError(f"It is outside the atlas ({outside}).") from None
    own = resources.own_b3
    notes = (f"the atlas is used, not {own[0].origin}. For that, add --series",) if own else ()
    answer = _factors(theory, found, checked=True, notes=notes)
    if theory.action.tadpole == "plaquette" or not theory.has_one_factor:
        return answer
    beta0 = answer.parameters.beta0, answer.errors.beta0
    return replace(answer, plaquette=plaquette_at(atlas_points(theory), *beta0))


def _continued(theory: CoupledAction, atlas: Atlas) -> TadpoleFactors:
    """Raises OutsideAtlasError."""
    reach = CONTINUED if theory.action.colours <= 3 else _BEFORE_BULK_TRANSITION
    found = _factors(theory, solve_in_atlas(atlas, theory.coupling, reach), checked=False)
    if _DEVIATIONS_TO_ONE * found.errors.u_s > 1 - found.u.min():
        raise TooStrongError("the error would say nothing")
    return found


def past_the_atlas(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    """The atlas's surface beyond its edge. In χ it then fades into the series.

    Towards strong coupling it reaches further than the series, so no later source is tried there.
    """
    if resources.series_only or not atlas_points(theory):
        return None
    atlas = atlas_of(theory, resources)
    try:
        found = _continued(theory, atlas)
    except OutsideAtlasError as outside:
        if isinstance(outside, TooStrongError) and atlas.beyond_chis(theory.coupling.chi) == 1:
            raise NoSolutionError("it is too far beyond the atlas to extrapolate") from None
        return None
    require_stable_vacuum(theory, found.u)
    share = 2 * math.log(atlas.beyond_chis(found.parameters.chi), CONTINUED.chi) - 1
    with suppress(NoSolutionError):
        if share > 0 and (series := from_series(theory, resources)):
            return found.faded_into(series, share)
    return found
