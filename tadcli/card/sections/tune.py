from typing import Annotated

from pydantic import Field

from tadcli.card.values import Number, Section, Seed


class TuneSection(Section):
    """Self-consistent factors by simulation, at the couplings of [predict]."""

    precision: Annotated[Number, Field(ge=1e-6, le=0.01)] | None = None
    """The largest error of u_s and u_t, with all its parts. By default 2e-4 in the plaquette
    scheme and 1e-3 in the Landau scheme. Lower it to extend a finished run."""
    seed: Seed = 1
    """With the coupling, it fixes every random number."""
