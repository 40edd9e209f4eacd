import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from tadcli import limits
from tadcli.card.values import CardPath, Integer, Number, Positive, Positives, Section, spelt
from tadcli.storage.text import plain_typography
from tadcli.theory import paths
from tadcli.theory.actions import BUILT_IN, Action, Orbit, custom_action, has_unit_u_t, usual_scheme
from tadcli.theory.codes import CodeName
from tadcli.theory.formula import Formula
from tadcli.theory.presets import PRESETS
from tadcli.theory.quarks import MOST_FLAVOURS
from tadcli.theory.tadpole import Scheme

if TYPE_CHECKING:
    from tadcli.card.codes.understanding import Understanding
    from tadcli.storage.measurements import MeasurementTable

_OTHER_NAMES = {
    "w": "wilson",
    "si": "symanzik",
    "symanzik-improved": "symanzik",
    "lw": "luscher-weisz",
    "luescher-weisz": "luscher-weisz",
    "dbw-2": "dbw2",
    "lw1": "luscher-weisz-1loop",
    "luescher-weisz-1loop": "luscher-weisz-1loop",
    "luscher-weisz-1-loop": "luscher-weisz-1loop",
    "mp": "morningstar-peardon",
}
_NUMBER: TypeAdapter[float] = TypeAdapter(Number)
ActionName = Literal[
    "wilson",
    "symanzik",
    "luscher-weisz",
    "iwasaki",
    "dbw2",
    "luscher-weisz-1loop",
    "morningstar-peardon",
    "milc-hisq",
    "milc-asqtad",
    "clqcd",
    "hadspec",
    "custom",
]


def _closed(path: paths.Path) -> paths.Path:
    if fault := paths.fault(path):
        raise ValueError(fault)
    return path


def _or_formula(value: Any, as_number: ValidatorFunctionWrapHandler) -> Any:
    if not isinstance(value, str):
        return _NUMBER.validate_python(value)
    with suppress(ValueError):
        return _NUMBER.validate_python(value)
    text = plain_typography(value).strip()
    found = Formula.parsed(text)
    if not math.isfinite(found.at(1.0, 1.0, 1.0) if isinstance(found, Formula) else found):
        raise ValueError("is not a finite number at u0 = chi = 1")
    return text


class LoopEntry(Section):
    """One loop of a custom action."""

    path: Annotated[
        tuple[Integer, ...], Field(max_length=limits.PATH_LINKS), AfterValidator(_closed)
    ]
    """Signed directions 1 to 4, where 4 is time."""
    coefficient: Annotated[Number | str, WrapValidator(_or_formula)]
    """c_W without the χ weight and the division by tadpole factors, which are applied for you. It
    may be a formula in u0, u_s, u_t and chi, such as "5/3" or "-(1 - 0.6264*log(u0))/12"."""
    images: Annotated[paths.Images, spelt({"all": "hypercubic"})] = "hypercubic"
    """The rotated and reflected copies that the entry also stands for."""


class ActionSection(Section):
    """The gauge action, S = −(β/N) Σ c_W Re Tr W with g² = 2N/β."""

    name: Annotated[ActionName, spelt(_OTHER_NAMES)]
    """A built-in action, or custom with `loops`. milc-hisq, milc-asqtad, clqcd and hadspec bring
    those collaborations' [[quarks]] with them."""
    chi: Positives = (1.0,)
    """The rescaled anisotropy χ = χ0 u_s/u_t, or a list for a row each."""
    chi0: Positive | None = None
    """The bare anisotropy χ0, which goes with `beta0`."""
    colours: Annotated[Integer, Field(ge=2, le=limits.COLOURS)] = 3
    """N of SU(N)."""
    tadpole: Annotated[Scheme, spelt()] = "landau"
    """What defines u_s and u_t: the mean links in Landau gauge, the plaquettes, or nothing. For
    luscher-weisz-1loop, morningstar-peardon and those with quarks the default is plaquette."""
    unit_u_t: bool = False
    """Put u_t = 1 in the action, and make only u_s self-consistent, as morningstar-peardon does."""
    loops: Annotated[tuple[LoopEntry, ...], Field(max_length=limits.LOOP_ENTRIES)] = ()
    """The loops of a custom action."""
    flavours: Annotated[Integer, Field(ge=0, le=MOST_FLAVOURS)] | None = None
    """milc-hisq only: n_f in the one-loop coefficients. By default it is that of [[quarks]]."""
    code: Annotated[CodeName, spelt({"openqcd-fastsum": "fastsum"})] | None = None
    """Read each `beta`, and this code's names for its actions, as it means them, and print its
    input lines. The default `tadpole` is then the code's."""
    from_file: CardPath | None = None
    """A MILC input file or a Chroma XML file. It gives the `code`, and whatever the card leaves
    out of the action, the couplings, the quarks and the lattice."""

    _understood: "Understanding | None" = None

    @model_validator(mode="after")
    def _flavours_match_name(self) -> Self:
        if self.flavours is not None and self.name != "milc-hisq":
            raise ValueError("has flavours, which is for milc-hisq. Sea quarks go in [[quarks]]")
        return self

    @model_validator(mode="after")
    def _loops_match_name(self) -> Self:
        if self.name == "custom" and not self.loops:
            raise ValueError('name = "custom" needs a list of loops')
        if self.name != "custom" and self.loops:
            raise ValueError(f'lists loops, but {self.name} has its own. Use name = "custom"')
        self.at(1.0)
        return self

    @model_validator(mode="after")
    def _with_the_names_defaults(self) -> Self:
        defaults: dict[str, Any] = {
            "tadpole": usual_scheme(self.name),
            "unit_u_t": has_unit_u_t(self.name),
        }
        if self.name in PRESETS and "chi" not in self.model_fields_set:
            defaults["chi0"] = PRESETS[self.name].chi0
        vars(self).update({k: v for k, v in defaults.items() if k not in self.model_fields_set})
        return self

    @property
    def understood(self) -> "Understanding | None":
        """How `code` and `from_file` were turned into the other keys, when the card was read."""
        return self._understood

    @property
    def has_codes_beta(self) -> bool:
        """Whether β was given as `code` means it, so that its convention is in no doubt."""
        return bool(self._understood and self._understood.was_given_beta)

    def in_our_terms(self, table: "MeasurementTable") -> "MeasurementTable":
        """A user's table, with its column `beta` read as `code` means it."""
        if not self._understood:
            return table
        return table._replace(rows=[self._understood.our_row(row) for row in table.rows])

    def understood_as(self, understanding: "Understanding") -> None:
        self._understood = understanding

    def at(self, chi: float) -> Action:
        """The action at one anisotropy."""
        custom = [Orbit(loop.path, loop.coefficient, loop.images) for loop in self.loops]
        if preset := PRESETS.get(self.name):
            usual = sum(quark.flavours for quark in preset.quarks)
            custom = list(preset.orbits(usual if self.flavours is None else self.flavours))
        action = custom_action(custom or BUILT_IN[self.name], chi, self.colours, self.tadpole)
        return replace(action, name=self.name, unit_u_t=self.unit_u_t)
