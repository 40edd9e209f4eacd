from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from tadcli.card.values import Integer, Number, Section, spelt
from tadcli.errors import InputError
from tadcli.theory import quarks
from tadcli.theory.quarks import Quark, QuarkAction, StoutLinks

_OTHER_NAMES = {
    "sw": "clover",
    "wilson-clover": "clover",
    "sheikholeslami-wohlert": "clover",
    "ks": "staggered",
    "kogut-susskind": "staggered",
}
ON_TWISTED_LATTICES = "works on twisted lattices, where no quark can live"
_NO_DETERMINANT = "simulates the gauge action alone, without the quark determinant"
_WHY_QUENCHED = {
    "evolve": _NO_DETERMINANT,
    "tune": _NO_DETERMINANT,
    "nspt": "has no quark loops in its stochastic equation",
}


def _above_critical(mass: float) -> float:
    if mass < 0:
        raise ValueError(
            "is negative. Give the mass above the critical one, which is about 0 for light quarks, "
            "and not the bare mass of a Wilson or clover action"
        )
    return mass


class QuarkEntry(Section):
    """Sea quarks of one mass. Give an entry for each mass, or none for pure gauge theory."""

    action: Annotated[QuarkAction, spelt(_OTHER_NAMES)]
    """The quark action. On an anisotropic lattice it is tuned to χ at tree level."""
    flavours: Annotated[Integer, Field(ge=1, le=quarks.MOST_FLAVOURS)] = 1
    """How many flavours have this mass. A staggered flavour is one taste of the four."""
    mass: Annotated[Number, Field(le=quarks.LARGEST_MASS), AfterValidator(_above_critical)] = 0.0
    """a_t m, above the critical mass. MILC's staggered masses are already in this form."""
    csw: Annotated[Number, Field(ge=-quarks.LARGEST_CSW, le=quarks.LARGEST_CSW)] | None = None
    """Clover only: the clover term relative to its tree-level value. By default 1."""
    stout_rho: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """ρ of the stout smearing of every link in the quark action."""
    stout_steps: Annotated[Integer, Field(ge=0, le=quarks.MOST_STOUT_STEPS)] | None = None
    """How many stout steps. By default 1, if there is a `stout_rho`."""
    stout_links: Annotated[StoutLinks, spelt({"space": "spatial"})] = "all"
    """Smear all links, or only spatial links and with spatial staples."""

    @model_validator(mode="after")
    def _only_clover_has_csw(self) -> Self:
        if self.csw and self.action != "clover":
            raise ValueError(f'has a csw, which {self.action} quarks lack. Use action = "clover"')
        return self

    @model_validator(mode="after")
    def _steps_have_a_rho(self) -> Self:
        if self.stout_steps and "stout_rho" not in self.model_fields_set:
            raise ValueError("has stout_steps, but no stout_rho")
        return self

    def quark(self) -> Quark:
        steps = 1 if self.stout_steps is None else self.stout_steps
        return Quark(**self.model_dump(exclude={"stout_steps"}), stout_steps=steps)


def sea_quarks(entries: Sequence[QuarkEntry]) -> tuple[Quark, ...]:
    """A card's `quarks`, as the physics packages take them."""
    return tuple(entry.quark() for entry in entries)


def refuse_quarks(entries: Sequence[QuarkEntry], what: str, why: str | None = None) -> None:
    """Raise `InputError` if there are quarks, for which `what` would give a quenched answer.

    `why` completes a sentence whose subject is `what`. The simulating commands need none.
    """
    if entries:
        raise InputError(
            f"The card has [[quarks]], but {what} "
            f"{why or _WHY_QUENCHED.get(what, 'knows only pure gauge theory')}, so its answer "
            "would be a quenched one. With quarks, use the exact sum of `tadcli twoloop` for the "
            "series, and `tadcli fit` and `tadcli predict` for u0. For pure gauge theory, add "
            "--set 'quarks=[]'."
        )
