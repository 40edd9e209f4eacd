from typing import Annotated, Literal

from tadcli.card.values import Positive, Section, spelt

Volume = Annotated[Literal["infinite", "lattice"], spelt()]


class FeynmanSection(Section):
    """The expansion of the action into vertices."""


class OneLoopSection(Section):
    """The one-loop mean link."""

    volume: Volume = "infinite"
    """Infinite volume, or exactly on [lattice]."""


class TwoLoopSection(Section):
    """The two-loop mean link or Wilson loop."""

    volume: Volume = "infinite"
    """Infinite volume, or exactly on [lattice]."""
    tolerance: Positive = 1e-8
    """The absolute error to aim for."""
