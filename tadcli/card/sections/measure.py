from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from tadcli.card.sections.simulation import Observable
from tadcli.card.values import (
    Number,
    OneOrMore,
    Positive,
    PositiveCount,
    Positives,
    Section,
    spelt,
    split_sides,
)
from tadcli.observables.flow.settings import FlowSettings

_Anisotropy = Annotated[Number, Field(ge=0.05, le=20)]
# A smoothing radius of 90 spacings.
_LATEST_TIME = 1000


class MeasureSection(Section):
    """Ensemble means on stored fields."""

    observables: Annotated[tuple[Observable, ...], OneOrMore] = ("plaquette",)
    """What `measure` measures. Plaquettes always are."""
    each: bool = False
    """A row for each field, in place of one for each ensemble."""
    loop_size: Annotated[tuple[PositiveCount, PositiveCount], BeforeValidator(split_sides)] = (4, 4)
    """The largest R × T of the observable `loops`, with R in space, in any command."""


class FlowSection(Section):
    """The gradient flow, wherever it is measured. Times are in units of a_s²."""

    action: Annotated[
        Literal["wilson", "symanzik"], spelt({"luscher-weisz": "symanzik", "plaquette": "wilson"})
    ] = "wilson"
    """The action that the field descends: Wilson's, or tree-level Lüscher–Weisz."""
    xi_flow: _Anisotropy | None = None
    """The flow's anisotropy, held fixed. By default it is made equal to ξ_R."""
    xi_guess: _Anisotropy | None = None
    """Where to look for ξ_R, to within 20%. By default it follows from χ."""
    times: Positives | None = None
    """Times to report. With them, a scale that is out of reach is no failure."""
    tolerance: Annotated[Number, Field(ge=1e-12, le=1e-2)] = 1e-5
    """The relative error of E that the steps may leave."""
    t_max: Annotated[Number, Field(ge=0.1, le=_LATEST_TIME)] | None = None
    """Where to stop. By default each field flows until it is safely past its t0 and w0."""
    reference: Positive = 0.3
    """t²E at t0, and t d/dt t²E at w0², for any number of colours."""
    w0_fm: Positive | None = None
    """w0 in fm: by default 0.170, or 0.1715 with quarks. r0 is taken to be w0/0.34."""

    @model_validator(mode="after")
    def _can_be_flowed(self) -> Self:
        if self.xi_flow and self.xi_guess:
            raise ValueError("has both xi_flow and xi_guess. Give one of them")
        if max(self.times or [0]) > _LATEST_TIME:
            raise ValueError(f"has a time beyond {_LATEST_TIME}, the limit")
        return self

    def settings(self) -> FlowSettings:
        times = tuple(sorted(self.times or ()))
        return FlowSettings(**self.model_dump(exclude={"w0_fm", "times"}), times=times)
