from typing import Annotated, Literal

from tadcli.card.values import Section, spelt


class FitSection(Section):
    """Fits to the stored results."""

    kind: Annotated[Literal["threeloop", "anisotropy"], spelt({"three-loop": "threeloop"})] = (
        "threeloop"
    )
    """The three-loop coefficient from simulations, or the coefficients' dependence on χ."""


class PredictSection(Section):
    """The couplings at which to predict the tadpole factors."""
