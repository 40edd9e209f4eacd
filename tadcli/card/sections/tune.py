from typing import Annotated, Literal

from pydantic import Field

from tadcli.card.values import Number, OneOrMore, Section, Seed, spelt

_Precision = Annotated[Number, Field(ge=1e-6, le=0.01)]
_Observable = Annotated[
    Literal["plaquette", "link", "loops", "potential", "flow"], spelt({"links": "link"})
]
_Share = Annotated[Number, Field(ge=1e-4, le=0.1)]


class TuneSection(Section):
    """Self-consistent factors by simulation, at the couplings of [predict]."""

    precision: _Precision | None = None
    """The largest error of the factors, with all its parts. By default 2e-4 in the plaquette
    scheme and 1e-3 in the Landau scheme, and with quarks 3e-4 and 2e-3. Lower it to extend a
    finished run."""
    seed: Seed = 1
    """With the coupling, it fixes every random number."""
    measure: Annotated[tuple[_Observable, ...], OneOrMore] = ("plaquette",)
    """What to measure on the tuned action, at infinite volume or in a box of 1.5 fm. Plaquettes
    always are."""
    spacing_precision: _Share = 0.01
    """The largest relative error of a spacing that is tuned or measured."""
    xi_precision: _Share = 0.015
    """The largest relative error of the true anisotropy, likewise."""
    link_precision: _Precision | None = None
    """The largest error of a Landau link that is measured, but is not the action's factor. By
    default 1e-3, and with quarks 2e-3."""
