"""The gauge actions of four programmes of simulations, each with its sea quarks.

Their masses are read from the names and input files of public ensembles, and are interpolated in
the coupling. MILC's lines are those with light quarks at a fifth of the strange mass.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from tadcli.errors import InputError
from tadcli.theory.actions import BUILT_IN, Orbit
from tadcli.theory.quarks import Quark, QuarkAction


class OneLoopTerms(NamedTuple):
    """What multiplies log u0 in a one-loop action, as (without quarks, less for each flavour)."""

    quarks: QuarkAction | None
    rectangle: tuple[float, float]
    parallelogram: tuple[float, float]

    def orbits(self, flavours: int) -> tuple[Orbit, ...]:
        rectangle, parallelogram = (
            f"({quenched:.9g} - {each:.9g}*{flavours})"
            for quenched, each in (self.rectangle, self.parallelogram)
        )
        coefficients = "5/3", f"-(1 - {rectangle}*log(u0))/12", f"5/3 * {parallelogram}*log(u0)"
        loops = zip(BUILT_IN["luscher-weisz-1loop"], coefficients, strict=True)
        return tuple(Orbit(orbit.path, coefficient) for orbit, coefficient in loops)


#: As MILC rounds them (arXiv:0812.0503).
HISQ_TERMS = OneLoopTerms("hisq", (0.6264, 1.1746), (0.0433, 0.0156))


@dataclass(frozen=True)
class Preset:
    """`gauge` names the built-in action that it has, or that its `terms` for quark loops change.

    `line` has the bare mass of each entry of `quarks` at some couplings, and is good within
    `couplings`. Those are 10/g², or β0 if there is a bare anisotropy `chi0`.
    """

    gauge: str
    quarks: tuple[Quark, ...]
    line: Mapping[float, tuple[float, ...]]
    couplings: tuple[float, float]
    terms: OneLoopTerms | None = None
    chi0: float | None = None

    def orbits(self, flavours: int) -> tuple[Orbit, ...]:
        return self.terms.orbits(flavours) if self.terms else BUILT_IN[self.gauge]

    def masses(self, coupling: float) -> tuple[float, ...]:
        """Straight between the two nearest ensembles: in the logarithm for staggered quarks."""
        known = sorted(self.line)
        if same := [each for each in known if math.isclose(each, coupling)]:
            return self.line[same[0]]
        above = int(np.clip(np.searchsorted(known, coupling), 1, len(known) - 1))
        first, second = known[above - 1 : above + 1]
        share = (coupling - first) / (second - first)
        found = (
            a * (b / a) ** share if self.quarks[0].is_staggered else a + (b - a) * share
            for a, b in zip(self.line[first], self.line[second], strict=True)
        )
        return tuple(float(f"{mass:.4g}") for mass in found)


_CLQCD = Quark("clover", csw="1/u0_smeared^3", stout_rho=0.125)
_HADSPEC = Quark(
    "clover",
    stout_rho=0.14,
    stout_steps=2,
    stout_links="spatial",
    nu=1.265,
    c_s="1.265/u_s_smeared^3",
    c_t="(1.265 + 1/3.5)/(2*u_s_smeared^2)",
)

PRESETS = {
    "milc-hisq": Preset(
        "luscher-weisz-1loop",
        (Quark("hisq", 2), Quark("hisq"), Quark("hisq", epsilon="tree")),
        {
            5.8: (0.013, 0.065, 0.838),
            6.0: (0.0102, 0.0509, 0.635),
            6.3: (0.0074, 0.037, 0.440),
            6.72: (0.0048, 0.024, 0.286),
            7.0: (0.00316, 0.0158, 0.188),
            # This ensemble has physical light quarks, so the fifth is ours.
            7.28: (0.002258, 0.01129, 0.1329),
        },
        (5.5, 7.5),
        HISQ_TERMS,
    ),
    "milc-asqtad": Preset(
        "luscher-weisz-1loop",
        (Quark("asqtad", 2), Quark("asqtad")),
        {
            6.572: (0.0097, 0.0484),
            6.76: (0.01, 0.05),
            7.09: (0.0062, 0.031),
            7.47: (0.0036, 0.018),
            7.81: (0.0028, 0.014),
        },
        (6.3, 8.0),
    ),
    "clqcd": Preset(
        "luscher-weisz",
        (replace(_CLQCD, flavours=2), _CLQCD),
        {
            6.2: (-0.2770, -0.2400),
            6.308: (-0.2510, -0.2170),
            6.41: (-0.2295, -0.2050),
            6.498: (-0.2150, -0.1926),
            6.72: (-0.1850, -0.1700),
        },
        (5.9, 6.9),
    ),
    "hadspec": Preset(
        "morningstar-peardon",
        (replace(_HADSPEC, flavours=2), _HADSPEC),
        {1.5: (-0.0850, -0.0743)},
        (1.5, 1.5),
        chi0=4.3,
    ),
}


def _lacks_mass(quark: Quark) -> bool:
    return not quark.mass if quark.is_staggered else quark.bare_mass is None


def with_masses(
    name: str, quarks: Sequence[Quark], beta: Mapping[str, float], chi0: float | None
) -> tuple[Quark, ...]:
    """The quarks of the action `name`. If it is a preset, those without a mass get its line's.

    `beta` holds the coupling as "beta10" or as "beta0", whichever is known without the factors.
    """
    preset = PRESETS.get(name)
    if preset is None or not any(map(_lacks_mass, quarks)):
        return tuple(quarks)
    key, (lowest, highest) = "beta0" if preset.chi0 else "beta10", preset.couplings
    way_out = f"give each entry of [[quarks]] its {'bare_' * (not quarks[0].is_staggered)}mass"
    if [(q.action, q.flavours) for q in quarks] != [(q.action, q.flavours) for q in preset.quarks]:
        raise InputError(f"These are not the flavours of {name}, so {way_out}.")
    is_on_line = lowest - 1e-9 <= beta.get(key, math.nan) <= highest + 1e-9
    if not is_on_line or (preset.chi0 and chi0 != preset.chi0):
        span = f"from {lowest:g} to {highest:g}"
        span = f"= {lowest:g} and chi0 = {preset.chi0:g}" if preset.chi0 else span
        given = " and ".join(f"{each} = {value:g}" for each, value in beta.items())
        raise InputError(
            f"The quark masses of {name} are known for {key} {span}, and this has {given}. "
            f"Give the collaboration's beta as {key}, or {way_out}."
        )
    return tuple(
        replace(quark, **{"mass" if quark.is_staggered else "bare_mass": mass})  # type: ignore[arg-type]
        if _lacks_mass(quark)
        else quark
        for quark, mass in zip(quarks, preset.masses(beta[key]), strict=True)
    )
