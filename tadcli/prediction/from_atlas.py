"""A source of answers: the shipped atlas of simulations without quarks."""

from dataclasses import replace
from functools import lru_cache

from tadcli.prediction.answer import Expansion, TadpoleFactors
from tadcli.prediction.atlas import Atlas, OutsideAtlasError, solve_in_atlas
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.series.factor_series import InfiniteVolume
from tadcli.series.truncation import expansion_parameter_at
from tadcli.storage.results import Row
from tadcli.storage.shipped import rows_for
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction

_RIVAL = (
    "there is a second solution, with lower factors. This one joins weak coupling. A bare beta0 "
    "has only one"
)


def atlas_points(theory: CoupledAction) -> list[Row]:
    """The shipped `tune` results for this action, whatever the card calls it."""
    is_covered = theory.has_measured_loops and not theory.quarks
    return rows_for(theory.action, "atlas") if is_covered else []


@lru_cache(maxsize=4)
def _atlas(action: Action, series: InfiniteVolume) -> Atlas:
    return Atlas(action, rows_for(action, "atlas"), series.around)


def atlas_of(theory: CoupledAction, resources: Resources) -> Atlas:
    """Raises OutsideAtlasError if there is none."""
    if not atlas_points(theory):
        raise OutsideAtlasError("it has no simulations of this action")
    return _atlas(replace(theory.action, chi=1.0), resources.series(theory))


def from_atlas(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    if theory.quarks or resources.series_only:
        return None
    try:
        found = solve_in_atlas(atlas_of(theory, resources), theory.coupling)
    except OutsideAtlasError as outside:
        raise NotCoveredError(f"It is outside the atlas ({outside}).") from None
    factors, own = theory.in_action(found.u), resources.own_b3
    y = expansion_parameter_at(theory.at(found.u), found.series, found.g0_squared, *factors)
    return TadpoleFactors.with_covariance(
        theory,
        found.u,
        found.covariance,
        "atlas",
        checked=True,
        expansion=Expansion(found.series, y),
        warnings=(_RIVAL,) * found.has_rival,
        notes=(f"the atlas is used, not {own[0].origin}. For that, add --series",) if own else (),
    )
