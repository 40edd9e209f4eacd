from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from tadcli import limits
from tadcli.card.values import (
    CardPath,
    Count,
    Number,
    OneOrMore,
    Positive,
    PositiveCount,
    Positives,
    Section,
    Seed,
    folded,
    spelt,
)
from tadcli.gauge.settings import LinkSettings
from tadcli.observables.meters import OBSERVABLES
from tadcli.simulation.updates import UPDATES


def at_most_one(section: Section, *rivals: str) -> None:
    """Refuse a section that gives two keys for one thing."""
    given = [key for key in rivals if getattr(section, key)]
    if len(given) > 1:
        raise ValueError(f"has both {given[0]} and {given[1]}. Give one of them")


def _or_tune(value: Any, as_number: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, str) and folded(value) == "tune":
        return "tune"
    try:
        number = as_number(value)
    except ValueError:
        number = 0
    if not limits.LOWEST_FACTOR <= number <= limits.HIGHEST_FACTOR:
        raise ValueError(
            'is not a tadpole factor. Use "tune", or a number from '
            f"{limits.LOWEST_FACTOR} to {limits.HIGHEST_FACTOR}"
        )
    return number


TadpoleFactor = Annotated[Number | Literal["tune"], WrapValidator(_or_tune)]
ObservableName: Any = Literal[*OBSERVABLES]
_UpdateName: Any = Literal[*UPDATES]
Observable = Annotated[
    ObservableName,
    spelt({"plaquettes": "plaquette", "rectangles": "rectangle", "links": "link"}),
]
FieldFormat = Annotated[Literal["tadcli", "nersc", "ildg", "milc", "openqcd"], spelt()]


class EvolveSection(Section):
    """The simulation. `measurements` may be raised, and couplings added, between runs."""

    algorithm: Annotated[_UpdateName, spelt({"heat-bath": "heatbath", "rhmc": "hmc"})] = "heatbath"
    """Heatbath with overrelaxation has no step error, and single-heatbath is up to 1.6 times as
    fast, in single precision. hep-lat/0402033 used Langevin. With [[quarks]] the default is hybrid
    Monte Carlo, where an update is a trajectory."""
    beta: Positives | None = None
    """The rescaled β = β0/(u_s³u_t), or a list for a chain each."""
    beta0: Positives | None = None
    """The bare β0 in place of `beta`, with [action] chi0."""
    beta10: Positives | None = None
    """10/g² in place of `beta`: the β of MILC's and Chroma's Lüscher–Weisz actions."""
    step: Positives | None = None
    """Langevin's dτ; a list is extrapolated to zero. By default it scales with β and χ."""
    overrelaxation: Annotated[Count, Field(le=1000)] = 4
    """Overrelaxation sweeps after the heatbath sweep of each update."""
    seed: Seed = 1
    """With the coupling, it fixes every random number of a chain."""
    start: Annotated[Literal["cold", "hot", "file"], spelt({"vacuum": "cold", "random": "hot"})] = (
        "cold"
    )
    """The (twisted) vacuum, a random field, or `start_file`."""
    start_file: CardPath | None = None
    """A saved field that new chains start from. Giving one implies start = "file"."""
    ignore_checksum: bool = False
    """Read a `start_file` that fails its checksum, if its links are sound."""
    thermalise: Count = 100
    """Updates before the first measurement."""
    measurements: PositiveCount = 100
    """Measurements on each chain."""
    discard: Count = 0
    """Early measurements to leave out of every mean. They stay stored, so it may change between
    runs."""
    interval: PositiveCount = 1
    """Updates between measurements."""
    measure: Annotated[tuple[Observable, ...], OneOrMore] = ("plaquette", "rectangle", "polyakov")
    """What to measure. Plaquettes always are; the link is measured on a gauge-fixed copy."""
    u_s: TadpoleFactor = "tune"
    """The spatial factor in the action: a number held fixed, or "tune" for self-consistency."""
    u_t: TadpoleFactor = "tune"
    """The temporal factor, likewise."""
    u0: TadpoleFactor = "tune"
    """Both factors at once, for an isotropic action."""
    u0_smeared: TadpoleFactor = "tune"
    """The fourth root of the smeared links' plaquette, if a formula in [[quarks]] holds it."""
    u_s_smeared: TadpoleFactor = "tune"
    """That of their spatial plaquette, likewise."""
    tune_rounds: Annotated[PositiveCount, Field(le=20)] = 4
    """Rounds of tuning, each twice as long as the one before."""
    tune_measurements: PositiveCount = 8
    """Measurements in the first round of tuning."""
    save_every: Count = 0
    """Measurements between saved fields; 0 saves none."""
    save_format: FieldFormat = "tadcli"
    """The format of saved fields. Only tadcli's own can hold a twisted one."""
    checkpoint_seconds: Positive = 300.0
    """The longest wall-clock time between checkpoints."""

    @model_validator(mode="after")
    def _has_one_kind_of_beta(self) -> Self:
        at_most_one(self, "beta", "beta0", "beta10")
        return self

    @model_validator(mode="after")
    def _u0_is_both_factors(self) -> Self:
        if self.u0 != "tune":
            # An action with u_t = 1 stores its card with that beside u0.
            u_t = 1.0 if (self.u_s, self.u_t) == (self.u0, 1) else self.u0
            if self.u_s not in ("tune", self.u0) or self.u_t not in ("tune", u_t):
                raise ValueError("has u0, and another u_s or u_t. Give one or the other")
            vars(self).update(u_s=self.u0, u_t=u_t)
        return self

    @model_validator(mode="after")
    def _couplings_can_be_simulated(self) -> Self:
        lowest, highest = limits.SIMULATED_BETAS
        if not all(
            lowest <= beta <= highest for beta in self.beta or self.beta0 or self.beta10 or ()
        ):
            raise ValueError(f"has a coupling outside the limits of {lowest:g} and {highest:g}")
        return self

    @model_validator(mode="after")
    def _start_is_clear(self) -> Self:
        if self.start == "file" and self.start_file is None:
            raise ValueError('start = "file" needs a start_file')
        if self.start == "hot" and self.start_file is not None:
            raise ValueError('has both start = "hot" and a start_file. Give one of them')
        return self


class GaugefixSection(Section):
    """Landau gauge fixing, by `gaugefix` and for the link measured in `evolve`."""

    functional: Annotated[Literal["improved", "standard"], spelt()] = "improved"
    """The paper's functional, which matches perturbation theory, or Re Tr U."""
    algorithm: Annotated[Literal["cg", "steepest"], spelt({"conjugate-gradient": "cg"})] = "cg"
    """Conjugate gradient, or the steepest ascent of hep-lat/0402033."""
    accelerate: bool = True
    """Fourier acceleration. Switch it off only for comparison."""
    mass: Annotated[Number, Field(ge=0)] = 0.0
    """m in the acceleration kernel 1/(k̂² + m²)."""
    tolerance: Positive | None = None
    """Where to stop: θ = ⟨Tr ΔΔ†⟩/N, by default 1e-14; or for steepest its δ, 1e-4."""
    link_tolerance: Positive | None = None
    """Also stop once the mean links have settled to this, which is sooner if only they are
    wanted."""
    max_iterations: PositiveCount = 5000
    """A field that needs more is reported as not converged."""
    warm_start: bool = True
    """In `evolve`, start from the gauge of the last measurement and not from the chain's own."""
    copies: Annotated[PositiveCount, Field(le=10000)] = 1
    """Gribov copies, of which all but the first start from random gauges. The best is kept."""
    seed: Seed = 1
    """The seed of the random gauges."""
    centre: Annotated[Literal["keep", "rotate", "best"], spelt({"trivial": "rotate"})] = "keep"
    """The centre sector to fix in: the field's own, the one that brings its Polyakov loops nearest
    to 1, or the best of all, which also works where those loops are too small to tell."""
    save: Annotated[Literal["none", "tadcli", "nersc", "ildg", "milc", "openqcd"], spelt()] = "none"
    """The format in which `gaugefix` writes the fixed fields to the output folder."""

    def settings(self) -> LinkSettings:
        return LinkSettings(**self.model_dump(exclude={"save"}))
