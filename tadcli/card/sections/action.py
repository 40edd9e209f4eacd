from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from tadcli import limits
from tadcli.card.values import Integer, Number, Positive, Positives, Section, spelt
from tadcli.theory import paths
from tadcli.theory.actions import BUILT_IN, Action, Orbit, expand
from tadcli.theory.tadpole import Scheme

_OTHER_NAMES = {
    "w": "wilson",
    "si": "symanzik",
    "symanzik-improved": "symanzik",
    "lw": "luscher-weisz",
    "luescher-weisz": "luscher-weisz",
    "dbw-2": "dbw2",
}
ActionName = Literal["wilson", "symanzik", "luscher-weisz", "iwasaki", "dbw2", "custom"]


def _closed(path: paths.Path) -> paths.Path:
    if fault := paths.fault(path):
        raise ValueError(fault)
    return path


class LoopEntry(Section):
    """One loop of a custom action."""

    path: Annotated[
        tuple[Integer, ...], Field(max_length=limits.PATH_LINKS), AfterValidator(_closed)
    ]
    """Signed directions 1 to 4, where 4 is time."""
    coefficient: Number
    """c_W without the χ weight, which is applied for you."""
    images: Annotated[paths.Images, spelt({"all": "hypercubic"})] = "hypercubic"
    """The rotated and reflected copies that the entry also stands for."""


class ActionSection(Section):
    """The gauge action, S = −(β/N) Σ c_W Re Tr W with g² = 2N/β."""

    name: Annotated[ActionName, spelt(_OTHER_NAMES)]
    """A built-in action, or custom with `loops`."""
    chi: Positives = (1.0,)
    """The rescaled anisotropy χ = χ0 u_s/u_t, or a list for a row each."""
    chi0: Positive | None = None
    """The bare anisotropy χ0, which goes with `beta0`."""
    colours: Annotated[Integer, Field(ge=2, le=limits.COLOURS)] = 3
    """N of SU(N)."""
    tadpole: Annotated[Scheme, spelt()] = "landau"
    """What defines u_s and u_t: the mean links in Landau gauge, the plaquettes, or nothing."""
    loops: Annotated[tuple[LoopEntry, ...], Field(max_length=limits.LOOP_ENTRIES)] = ()
    """The loops of a custom action."""

    @model_validator(mode="after")
    def _loops_match_name(self) -> Self:
        if self.name == "custom" and not self.loops:
            raise ValueError('name = "custom" needs a list of loops')
        if self.name != "custom" and self.loops:
            raise ValueError(f'lists loops, but {self.name} has its own. Use name = "custom"')
        self.at(1.0)
        return self

    def at(self, chi: float) -> Action:
        """The action at one anisotropy."""
        custom = [Orbit(loop.path, loop.coefficient, loop.images) for loop in self.loops]
        loops = expand(custom or BUILT_IN[self.name])
        return Action(self.name, loops, chi, self.colours, self.tadpole)
