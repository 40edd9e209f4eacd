from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tadcli.card.sections.lattice import Twists
from tadcli.card.values import (
    CardPath,
    Integer,
    Number,
    OneOrMore,
    Positive,
    Positives,
    Section,
    spelt,
)

_Spacings = Annotated[
    tuple[Annotated[Number, Field(ge=0.01, le=0.5)], ...], Field(min_length=1), OneOrMore
]
_Anisotropies = Annotated[
    tuple[Annotated[Number, Field(ge=1, le=10)], ...], Field(min_length=1), OneOrMore
]


class FitSection(Section):
    """Fits to the stored results."""

    kind: Annotated[Literal["threeloop", "anisotropy"], spelt({"three-loop": "threeloop"})] = (
        "threeloop"
    )
    """The three-loop coefficient from simulations, or the coefficients' dependence on χ."""
    data: CardPath | None = None
    """A table of your own, with beta, u_s, u_s_err, u_t and u_t_err, in place of stored results."""
    source: Annotated[Literal["auto", "evolve", "gaugefix"], spelt()] = "auto"
    """Whose mean links to fit. By default those of `evolve`, if it measured any."""
    beta_min: Positive | None = None
    """Chains below this rescaled β are left out."""
    beta_max: Positive | None = None
    """Chains above this rescaled β are left out."""
    keep_disordered: bool = False
    """Keep chains whose Polyakov lines vanish. Use it if centre sectors no longer matter."""
    prior_growth: Annotated[Number, Field(ge=1, le=30)] = 3.0
    """How fast the priors of b3, b4, … may grow, in units of max(|b1|, |b2/b1|)."""
    paper_twist: Twists | None = None
    """0, 2, 3 or 4 twists for the one-loop term of hep-lat/0402033's fit. By default those of
    the lattice."""
    use_nspt: bool = False
    """Take b3 and any higher terms from nspt.json in the output folder, or else from the shipped
    table, and fit the rest."""
    plots: bool = True
    """Whether to draw the figures of the three-loop fit."""

    @model_validator(mode="after")
    def _cuts_leave_a_range(self) -> Self:
        if self.beta_min and self.beta_max and self.beta_min > self.beta_max:
            raise ValueError("has beta_min above beta_max")
        return self


class PredictSection(Section):
    """The couplings at which to predict or tune the tadpole factors; by default those of
    [evolve]."""

    beta0: Positives | None = None
    """The bare β0 = 2N/g0² of the tadpole-improved action, or a list."""
    beta: Positives | None = None
    """The rescaled β = β0/(u_s³u_t) = 2N/g² in its place."""
    beta10: Positives | None = None
    """10/g² in its place, which is the β of MILC's and Chroma's Lüscher–Weisz actions."""
    chi0: Positives | None = None
    """The bare anisotropy χ0, or a list; by default the anisotropy of [action]."""
    chi: Positives | None = None
    """The rescaled anisotropy χ = χ0 u_s/u_t in its place."""
    spacing: _Spacings | None = None
    """The spatial spacing in fm, or a list, in place of a β."""
    xi_r: _Anisotropies | None = None
    """The true anisotropy a_s/a_t, or a list, in place of a χ."""
    unit_u_t: bool = False
    """The same as [action] unit_u_t."""
    series: bool = False
    """Use the perturbative series alone, and not the atlas. Giving `order` or `fit` implies it."""
    order: Annotated[Integer, Field(ge=2, le=3)] = 3
    """The most loops to use. The third is used only where its coefficient is known."""
    fit: CardPath | None = None
    """The fit.json of your own three-loop fit; by default the one in the output folder."""
