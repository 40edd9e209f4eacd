"""One sample of a round: every value of its target, measured on the chain's field.

All ranks must call.
"""

from collections.abc import Callable

import numpy as np

from tadcli.chains.fixed_factors import FixedFactorChain
from tadcli.gauge.centre_search import follow_best_sector
from tadcli.gauge.landau import LandauGauge
from tadcli.gauge.settings import Settings
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.theory.quarks import SMEARED_FACTORS, measured_smearing, smeared_factors
from tadcli.tuning.plan import CannotTuneError
from tadcli.tuning.target import Round, Target

# At a residual θ of this share of its tolerance, a link is within that tolerance too.
_RESIDUAL_PER_TOLERANCE = 5e-3
_MOST_ITERATIONS = 20_000


def _for_gauge_fixing(field: GaugeField) -> GaugeField:
    """The field itself, or if its layout is paired, one to copy it into."""
    layout = field.layout
    if not layout.paired:
        return field
    return GaugeField(
        Layout(layout.size, layout.twist, (1, 1, 1, 1), layout.ranks, layout.team.size)
    )


class Sampler:
    """Each call gives the values, and then the chain's sums of loops."""

    def __init__(
        self, target: Target, chain: FixedFactorChain, current: Round, pause: Callable[[], None]
    ) -> None:
        self._target, self._chain, self._round = target, chain, current
        self._chi = target.at(np.array(current.factors)).chi
        if "landau" in target.places:
            settings = Settings(
                tolerance=_RESIDUAL_PER_TOLERANCE * current.link_tolerance,
                link_tolerance=current.link_tolerance,
                max_iterations=_MOST_ITERATIONS,
            )
            self._fixed = _for_gauge_fixing(chain.field)
            self._gauge = LandauGauge(self._fixed, self._chi, settings, pause=pause)
        if stout := measured_smearing(target.theory.quarks):
            # Imported late, as only quarks need its kernels.
            from tadcli.dirac.smearing import SmearedPlaquettes

            self._smeared = SmearedPlaquettes(chain.field.layout, stout)

    def __call__(self) -> list[float]:
        target, field = self._target, self._chain.field
        plaquettes, derivatives = self._chain.measure()
        if min(plaquettes) <= 0:
            raise CannotTuneError("the coupling is so strong that the plaquette vanishes")
        values = np.empty(len(target.names))
        if place := target.places.get("plaquette"):
            values[place] = target.of_plaquettes(*plaquettes)
        if names := target.theory.smeared_factors:
            found = smeared_factors(*self._smeared(field).values())
            values[target.smeared] = [found[SMEARED_FACTORS.index(name)] for name in names]
        if place := target.places.get("landau"):
            if self._fixed is not field:
                self._fixed.copy_from(field)
                self._fixed.reunitarise()
            fixed = follow_best_sector(self._gauge, field.layout, self._chi, self._round.sector)
            if not fixed.converged:
                raise CannotTuneError("its fields are too rough to reach Landau gauge")
            values[place] = target.of_pair(np.array([fixed.u_s, fixed.u_t]))
        return [*values.tolist(), *derivatives]
