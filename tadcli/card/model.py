"""The run card: one TOML file that drives every stage."""

from tadcli.card.sections.action import ActionSection
from tadcli.card.sections.analysis import FitSection, PredictSection
from tadcli.card.sections.lattice import LatticeSection
from tadcli.card.sections.perturbation import FeynmanSection, OneLoopSection, TwoLoopSection
from tadcli.card.sections.simulation import EvolveSection, GaugefixSection
from tadcli.card.values import Section


class Card(Section):
    """A run card. Only `action.name` is always needed, and an unknown key is an error."""

    action: ActionSection
    lattice: LatticeSection = LatticeSection()
    feynman: FeynmanSection = FeynmanSection()
    oneloop: OneLoopSection = OneLoopSection()
    twoloop: TwoLoopSection = TwoLoopSection()
    evolve: EvolveSection = EvolveSection()
    gaugefix: GaugefixSection = GaugefixSection()
    fit: FitSection = FitSection()
    predict: PredictSection = PredictSection()
