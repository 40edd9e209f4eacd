from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from tadcli.card.values import Integer, Number, Section, folded, spelt
from tadcli.errors import InputError
from tadcli.storage.text import plain_typography
from tadcli.theory import quarks
from tadcli.theory.quarks import Quark, QuarkAction, QuarkFormula, StoutLinks

_OTHER_NAMES = {
    "sw": "clover",
    "wilson-clover": "clover",
    "sheikholeslami-wohlert": "clover",
    "ks": "staggered",
    "kogut-susskind": "staggered",
}
ON_TWISTED_LATTICES = "works on twisted lattices, where no quark can live"
_WHY_QUENCHED = {
    "nspt": "has no quark loops in its stochastic equation",
}


def _above_critical(mass: float) -> float:
    if mass < 0:
        raise ValueError(
            "is negative. Give the mass above the critical one, which is about 0 for light quarks, "
            "or give bare_mass for a Wilson or clover action"
        )
    return mass


_COEFFICIENT: TypeAdapter[float] = TypeAdapter(
    Annotated[Number, Field(ge=-quarks.LARGEST_CSW, le=quarks.LARGEST_CSW)]
)


def _or_formula(value: Any, _: ValidatorFunctionWrapHandler) -> float | str:
    if isinstance(value, str):
        with suppress(ValueError):
            return _COEFFICIENT.validate_python(value)
        value = QuarkFormula.parsed(plain_typography(value).strip())
    return value.text if isinstance(value, QuarkFormula) else _COEFFICIENT.validate_python(value)


def _or_tree(value: Any, _: ValidatorFunctionWrapHandler) -> float | str:
    if isinstance(value, str) and folded(value) in ("tree", "tree-level"):
        return "tree"
    try:
        return _COEFFICIENT.validate_python(value)
    except ValueError:
        raise ValueError('is neither a small number nor "tree"') from None


_Coefficient = Annotated[Number | str, WrapValidator(_or_formula)]


class QuarkEntry(Section):
    """Sea quarks of one mass. Give an entry for each mass, or none for pure gauge theory."""

    action: Annotated[QuarkAction, spelt(_OTHER_NAMES)]
    """The quark action. On an anisotropic lattice it is tuned to χ at tree level."""
    flavours: Annotated[Integer, Field(ge=1, le=quarks.MOST_FLAVOURS)] = 1
    """How many flavours have this mass. A staggered flavour is one taste of the four."""
    mass: Annotated[Number, Field(le=quarks.LARGEST_MASS), AfterValidator(_above_critical)] = 0.0
    """a_t m, above the critical mass. MILC's staggered masses are already in this form."""
    csw: _Coefficient | None = None
    """Clover only: the clover term relative to its tree-level value, by default 1. It may be a
    formula in u0 and u0_smeared, the fourth root of the smeared plaquette: "1/u0_smeared^3"."""
    stout_rho: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """ρ of the stout smearing of every link in the quark action."""
    stout_steps: Annotated[Integer, Field(ge=0, le=quarks.MOST_STOUT_STEPS)] | None = None
    """How many stout steps. By default 1, if there is a `stout_rho`."""
    stout_links: Annotated[StoutLinks, spelt({"space": "spatial"})] = "all"
    """Smear all links, or only spatial links and with spatial staples."""
    bare_mass: Number | None = None
    """Wilson and clover: the bare a_t m, which a simulation needs. Two loops read `mass`."""
    kappa: Annotated[Number, Field(gt=0)] | None = None
    """In place of `bare_mass`, which is then 1/(2 kappa) − 4 at any anisotropy, as in Chroma."""
    epsilon: Annotated[Number | Literal["tree"], WrapValidator(_or_tree)] = 0.0
    """HISQ only: ε of the Naik term, or "tree" for its tree-level series in the mass."""
    nu: _Coefficient | None = None
    """Wilson and clover, as in Chroma: spatial hops have the weight nu/chi0 in place of 1/chi."""
    c_s: _Coefficient | None = None
    """With `nu`, in place of `csw`: Chroma's clovCoeffR. It may be a formula in u_s_smeared, the
    fourth root of the smeared spatial plaquette."""
    c_t: _Coefficient | None = None
    """Likewise Chroma's clovCoeffT."""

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

    @model_validator(mode="after")
    def _is_a_quark(self) -> Self:
        if self.kappa is not None and self.bare_mass is not None:
            raise ValueError("has both bare_mass and kappa. Give one of them")
        try:
            # A csw of the wrong action has its own message.
            self.model_copy(update={} if self.action == "clover" else {"csw": None}).quark()
        except InputError as error:
            raise ValueError(f"cannot be used: {str(error).rstrip('.')}") from None
        return self

    def quark(self) -> Quark:
        keys = {key: value for key, value in self if value is not None}
        if kappa := keys.pop("kappa", None):
            keys["bare_mass"] = 1 / (2 * kappa) - 4
        return Quark(**keys)


def sea_quarks(entries: Sequence[QuarkEntry]) -> tuple[Quark, ...]:
    """A card's `quarks`, as the physics packages take them."""
    return tuple(entry.quark() for entry in entries)


def require_quarks_for(observables: Sequence[str], entries: Sequence[QuarkEntry]) -> None:
    if "pion" in observables and not entries:
        raise InputError("The pion needs quarks. Give a card with a [[quarks]] entry.")


def refuse_quarks(entries: Sequence[QuarkEntry], what: str, why: str | None = None) -> None:
    """Raise `InputError` if there are quarks, for which `what` would give a quenched answer.

    `why` completes a sentence whose subject is `what`. The simulating commands need none.
    """
    if entries:
        raise InputError(
            f"The card has [[quarks]], but {what} "
            f"{why or _WHY_QUENCHED.get(what, 'knows only pure gauge theory')}, so its answer "
            "would be a quenched one. With quarks, use the exact sum of `tadcli twoloop` for the "
            "series, and `tadcli predict` or `tadcli tune` for u0. For pure gauge theory, add "
            "--set 'quarks=[]'."
        )
