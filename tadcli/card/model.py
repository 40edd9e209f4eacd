"""The run card: one TOML file that drives every stage."""

from typing import Any, Self

from pydantic import model_validator

from tadcli.card.presets import with_preset
from tadcli.card.sections.action import ActionSection
from tadcli.card.sections.analysis import FitSection, PredictSection
from tadcli.card.sections.fields import FieldsSection
from tadcli.card.sections.hmc import HmcSection
from tadcli.card.sections.lattice import LatticeSection
from tadcli.card.sections.measure import FlowSection, MeasureSection
from tadcli.card.sections.nspt import NsptSection
from tadcli.card.sections.perturbation import FeynmanSection, OneLoopSection, TwoLoopSection
from tadcli.card.sections.quarks import QuarkEntry
from tadcli.card.sections.simulation import EvolveSection, GaugefixSection
from tadcli.card.sections.tune import TuneSection
from tadcli.card.values import Section
from tadcli.theory.tadpole import beta_of_beta10


class Card(Section):
    """A run card. Only `action.name` is always needed, and an unknown key is an error."""

    action: ActionSection
    lattice: LatticeSection = LatticeSection()
    feynman: FeynmanSection = FeynmanSection()
    oneloop: OneLoopSection = OneLoopSection()
    twoloop: TwoLoopSection = TwoLoopSection()
    evolve: EvolveSection = EvolveSection()
    hmc: HmcSection = HmcSection()
    fields: FieldsSection = FieldsSection()
    gaugefix: GaugefixSection = GaugefixSection()
    measure: MeasureSection = MeasureSection()
    flow: FlowSection = FlowSection()
    fit: FitSection = FitSection()
    predict: PredictSection = PredictSection()
    tune: TuneSection = TuneSection()
    nspt: NsptSection = NsptSection()
    quarks: tuple[QuarkEntry, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _with_a_presets_quarks(cls, tables: Any) -> Any:
        return with_preset(tables)

    @model_validator(mode="after")
    def _what_quarks_imply(self) -> Self:
        for name, key, value in (("evolve", "algorithm", "hmc"), ("lattice", "twist", 0)):
            if self.quarks and key not in (section := getattr(self, name)).model_fields_set:
                vars(self)[name] = section.model_copy(update={key: value})
        if self.action.name == "milc-hisq" and self.action.flavours is None:
            flavours = sum(entry.flavours for entry in self.quarks)
            vars(self)["action"] = self.action.model_copy(update={"flavours": flavours})
        return self

    @model_validator(mode="after")
    def _one_action_for_every_command(self) -> Self:
        """u_t = 1 can be said in three sections, and holds in each that does not say otherwise.

        From [predict] it does not reach a simulation that [evolve] asks for, whose stored chains
        would otherwise be of another action. `disagreement` then says so.
        """
        in_evolve = self.evolve.u_t == 1 and self.evolve.u_s != 1
        is_simulated = self.simulated_betas or self.evolve.beta0
        if self.action.unit_u_t or in_evolve or (self.predict.unit_u_t and not is_simulated):
            keys = (
                ("action", "unit_u_t", True),
                ("predict", "unit_u_t", True),
                ("evolve", "u_t", 1.0),
            )
            for name, key, value in keys:
                section = getattr(self, name)
                if key not in section.model_fields_set:
                    vars(self)[name] = section.model_copy(update={key: value})
        return self

    @property
    def disagreement(self) -> str | None:
        """A warning if only some commands have u_t = 1 in their action."""
        has_it = {
            "predict and tune": self.predict.unit_u_t,
            "evolve": self.action.unit_u_t or (self.evolve.u_t == 1 and self.evolve.u_s != 1),
            "the loop calculations": self.action.unit_u_t,
        }
        if self.action.tadpole == "none" or len(set(has_it.values())) == 1:
            return None
        some, others = (" or ".join(k for k in has_it if has_it[k] == it) for it in (True, False))
        return (
            f"This card gives its commands different actions: u_t = 1 holds for {some}, but not "
            f"for {others}. To have it in all, say unit_u_t = true in [action] alone."
        )

    @property
    def simulated_betas(self) -> tuple[float, ...] | None:
        """The rescaled β of [evolve], whether they are given as `beta` or as `beta10`."""
        converted = (beta_of_beta10(each, self.action.colours) for each in self.evolve.beta10 or ())
        return self.evolve.beta or tuple(converted) or None
