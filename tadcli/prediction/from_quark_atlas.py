"""A source of answers with sea quarks: our own runs of `tune` for the collaborations' actions.

The runs lie on a preset's line of masses. For a factor u, 1/log u is nearly straight in 1/g², so
that is what is interpolated.
"""

import math
from dataclasses import replace

import numpy as np

from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.statistics.smooth_curve import FEWEST_POINTS, SmoothCurve
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import has_unit_u_t
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.presets import PRESETS
from tadcli.theory.quarks import SMEARED_FACTORS, Quark

#: What a point may hold, each with its `_err`.
QUANTITIES = ("u_s", *SMEARED_FACTORS, "link_s", "link_t")

# About half of each point's variance is that of the volume, which all points share.
_CORRELATION = 0.5
# Estimates of how far u0 moves if one flavour's bare mass changes by 1. For staggered quarks it is
# what `fits.ensembles` allows, and for the others it is the slope of unsmeared Wilson quarks.
_PER_STAGGERED_MASS, _PER_WILSON_MASS = 0.004, 0.02
# The Landau link feels the long distances, and so the masses, this many times more.
_LINK_SENSITIVITY = 3.0
# How far in 10/g² a link is extrapolated.
_LINK_REACH = 0.1
# Masses that move u0 by more than this are too far from the line.
_LARGEST_MASS_EFFECT = 5e-3


def _without_mass(quark: Quark) -> Quark:
    return replace(quark, mass=0.0, bare_mass=None, epsilon=0.0)


def _coupling_on_line(theory: CoupledAction) -> float | None:
    """10/g², or the β0 of an anisotropic preset, if the theory is a preset but for its masses."""
    action, (beta, chi, is_bare, chi_is_bare) = theory.action, theory.coupling
    if (preset := PRESETS.get(action.name)) is None:
        return None
    definition = (
        action.colours,
        action.tadpole,
        action.unit_u_t,
        [*map(_without_mass, theory.quarks)],
    )
    if definition != (
        3,
        "plaquette",
        has_unit_u_t(action.name),
        [*map(_without_mass, preset.quarks)],
    ):
        return None
    if preset.chi0:
        coupling = beta if is_bare and chi_is_bare and chi == preset.chi0 else math.nan
    else:
        coupling = theory.parameters((1, 1)).beta10 if chi == 1 and not is_bare else math.nan
    lowest, highest = preset.couplings
    return coupling if lowest - 1e-9 <= coupling <= highest + 1e-9 else None


def _mass_effect(theory: CoupledAction) -> float:
    """The uncertainty of u0 from masses that are not those of the line."""
    effect = 0.0
    line = replace(theory, quarks=PRESETS[theory.action.name].quarks).sea
    for usual, own in zip(line, theory.sea, strict=True):
        if usual.is_staggered:
            change = _PER_STAGGERED_MASS * (1 / (1 + usual.mass) - 1 / (1 + own.mass))
        else:
            change = _PER_WILSON_MASS * ((usual.bare_mass or 0) - (own.bare_mass or 0))
        effect += usual.flavours * abs(change)
    return effect


def _interpolated(points: list[Row], name: str, coupling: float) -> tuple[float, float] | None:
    known = [(it["coupling"], it[name], it[f"{name}_err"]) for it in points if it.get(name)]
    # A link is known so roughly that a parabola through three points is enough, near them.
    if len(known) < FEWEST_POINTS - (is_link := name.startswith("link")):
        return next(((u, error) for at, u, error in known if math.isclose(at, coupling)), None)
    places, u, errors = np.array(known).T
    if is_link and not places.min() - _LINK_REACH <= coupling <= places.max() + _LINK_REACH:
        return None
    curve = SmoothCurve(places, 1 / np.log(u), errors / u / np.log(u) ** 2, _CORRELATION)
    inverse, error = curve(coupling)
    return math.exp(1 / inverse), error * math.exp(1 / inverse) / inverse**2


def from_quark_atlas(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    if resources.series_only or (coupling := _coupling_on_line(theory)) is None:
        return None
    points = [row for row in read_shipped("quark_atlas") if row["action"] == theory.action.name]
    found = {name: pair for name in QUANTITIES if (pair := _interpolated(points, name, coupling))}
    if "u_s" not in found:
        return None
    if (effect := _mass_effect(theory)) > _LARGEST_MASS_EFFECT:
        raise NotCoveredError("The quark masses are too far from those of the atlas.")
    more: Row = {}
    for name, (value, error) in found.items():
        from_masses = effect * (_LINK_SENSITIVITY if name.startswith("link") else 1)
        more |= {name: value, f"{name}_err": math.hypot(error, from_masses)}
    u_s, error = more.pop("u_s"), more.pop("u_s_err")
    lowest, highest = (extreme(it["coupling"] for it in points) for extreme in (min, max))
    is_inside = lowest - 1e-9 <= coupling <= highest + 1e-9
    notes = [f"the atlas is extrapolated from {lowest:g} to {highest:g}"] * (not is_inside)
    notes += [f"the masses are not the atlas's, which adds {effect:.1g} to the error"] * bool(
        effect
    )
    # An anisotropic preset has u_t = 1.
    has_u_t = float(theory.has_one_factor)
    return TadpoleFactors.with_covariance(
        theory,
        np.array([u_s, u_s if has_u_t else 1.0]),
        np.outer([1, has_u_t], [1, has_u_t]) * error**2,
        "atlas",
        checked=is_inside,
        notes=tuple(notes),
        more=more,
    )
