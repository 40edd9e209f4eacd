from typing import Annotated

from pydantic import Field

from tadcli.card.values import Number, OneOrMore, Positive, PositiveCount, Section, spelt
from tadcli.simulation.hmc.settings import HmcSettings, IntegratorName

_OTHER_NAMES = {"omelyan": "omelyan2", "omf2": "omelyan2", "omf4": "omelyan4"}
_Steps = Annotated[PositiveCount, Field(le=10000)]
_Accuracy = Annotated[Number, Field(ge=1e-13, le=0.1)]


class HmcSection(Section):
    """Hybrid Monte Carlo. What is not given is chosen during thermalisation, and then frozen."""

    length: Annotated[Positive, Field(ge=1e-3, le=100)] | None = None
    """A trajectory's length τ, in openQCD's units: MILC's 1 is 1.41. By default it varies a little
    around 1, and in `tune` around 2 for links and for Wilson-type quarks."""
    steps: _Steps | None = None
    """Steps of the integrator in a trajectory."""
    gauge_steps: _Steps | None = None
    """With quarks: the gauge action's force-gradient steps between two of their forces."""
    integrator: Annotated[IntegratorName, spelt(_OTHER_NAMES)] | None = None
    """The scheme of the outer time scale. Their steps cost 1, 2, 5 and 3 forces. The default is
    omelyan2 with quarks on up to 16⁴ sites, and otherwise force-gradient. Giving one puts all of
    the quarks' force on that scale."""
    acceptance: Annotated[Number, Field(ge=0.5, le=0.99)] = HmcSettings.acceptance
    """The share of accepted trajectories that the choice of step aims for."""
    force_residual: _Accuracy | None = None
    """Where the solver stops in a force. It changes only the acceptance."""
    action_residual: Annotated[_Accuracy, Field(le=1e-5)] | None = None
    """Where the solver stops in the accept/reject step and in drawing pseudofermions."""
    force_error: _Accuracy | None = None
    """The relative error of the rational functions in a force, which sets their poles."""
    preconditioning_masses: Annotated[tuple[Number, ...], Field(max_length=8), OneOrMore] | None = (
        None
    )
    """The masses of Hasenbusch's preconditioning."""

    def settings(self) -> HmcSettings:
        return HmcSettings(**dict(self))
