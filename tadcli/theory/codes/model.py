"""The types that describe another code and its gauge actions."""

import re
from dataclasses import dataclass
from typing import Literal

from tadcli.theory import paths
from tadcli.theory.actions import BUILT_IN, Orbit, with_rectangles
from tadcli.theory.presets import PRESETS, OneLoopTerms
from tadcli.theory.quarks import QuarkAction
from tadcli.theory.tadpole import Scheme, divisor_powers

#: Our rescaled β, our bare β0, or the number that multiplies Re Tr P/N.
BetaMeaning = Literal["beta", "beta0", "plaquette"]

BETA_MEANINGS: dict[BetaMeaning, str] = {
    "beta": "2N/g²",
    "beta0": "the bare β0",
    "plaquette": "the plaquette's coefficient",
}


@dataclass(frozen=True)
class CodedAction:
    """A gauge action as another code has it."""

    #: The code's names for it. The first is the one in its source.
    names: tuple[str, ...]
    #: The built-in actions that it runs. Its own names mean the first.
    ours: tuple[str, ...]
    beta: BetaMeaning
    #: The scheme that goes with it, or None to keep that of our action.
    tadpole: Scheme | None = None
    #: How many tadpole factors its input has: none, u0, or u_s and u_t.
    factors: Literal[0, 1, 2] = 0
    #: The loops that its anisotropy weights, if it has one.
    anisotropy: Literal["all", "plaquettes"] | None = None
    #: The rectangles' coefficient if it is not that of `ours`, or "any" if it is an input.
    c1: float | Literal["any"] | None = None
    one_loop: OneLoopTerms | None = None
    takes_any_loops: bool = False
    remark: str = ""

    @property
    def name(self) -> str:
        return self.names[0]

    def own_orbits(self, flavours: int = 0, c1: float | None = None) -> tuple[Orbit, ...] | None:
        """Its loops, or None if they are those of `ours[0]`. `c1` is the input, if it has one."""
        if self.one_loop:
            return None if self.ours else self.one_loop.orbits(flavours)
        c1 = c1 if self.c1 == "any" else self.c1
        return None if c1 is None else with_rectangles(c1)

    def orbits(self, flavours: int = 0, c1: float | None = None) -> tuple[Orbit, ...]:
        if self.one_loop:
            return self.one_loop.orbits(flavours)
        return self.own_orbits(flavours, c1) or BUILT_IN[self.ours[0]]

    def anisotropic_orbits(self, orbits: tuple[Orbit, ...]) -> tuple[Orbit, ...]:
        """Loops that undo our division by u_s and u_t, for an action that has the one u0."""
        found = []
        for path, coefficient, images in orbits:
            kinds = {
                min(paths.distinct_images(image, "spatial"))
                for image in paths.distinct_images(path, images)
            }
            for kind in sorted(kinds):
                formula, (power_s, power_t) = f"({coefficient})", divisor_powers(kind)
                if power_s or power_t:
                    formula += f" * u_s^{power_s} * u_t^{power_t} / u0^{power_s + power_t}"
                    if self.anisotropy == "plaquettes":
                        formula += " / chi" if paths.temporal_links(kind) else " * chi"
                found.append(Orbit(kind, formula, "spatial"))
        return tuple(found)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


@dataclass(frozen=True)
class Code:
    """A lattice code. Where several of its `actions` can run one of ours, the first is used."""

    title: str
    actions: tuple[CodedAction, ...]
    #: The sea quarks for which its input can be written, and what they may have.
    quarks: tuple[QuarkAction, ...]
    has_stout: bool = False
    has_anisotropic_quarks: bool = False
    #: Whether flavours may differ in more than their mass and ε.
    mixes_quarks: bool = False
    is_only_su3: bool = True

    def action_named(self, name: str) -> CodedAction | None:
        """The action that the code calls so, in any letter case and with any punctuation."""
        definite = (it for it in self.actions if not it.takes_any_loops)
        return next((it for it in definite if _letters(name) in map(_letters, it.names)), None)

    def action_for(self, ours: str) -> CodedAction | None:
        """The action that runs a built-in one of ours, or the gauge action of a preset."""
        names = ours, PRESETS[ours].gauge if ours in PRESETS else ours
        return next((it for name in names for it in self.actions if name in it.ours), None)
