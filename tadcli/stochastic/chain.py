"""A chain of stochastic perturbation theory. All ranks must call."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import ConvergenceError
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.lattice.random import derive_key
from tadcli.runtime.ranks import ALONE, Ranks
from tadcli.stochastic.dynamics import Dynamics
from tadcli.stochastic.field import SeriesField
from tadcli.stochastic.landau import SeriesGauge
from tadcli.stochastic.observables import SeriesMeter
from tadcli.stochastic.schedule import INTERVAL, Run
from tadcli.theory.twist import Twist

_MEASUREMENTS_PER_REUNITARISATION = 8


class SeriesChain:
    """A chain that starts from the vacuum, or goes on from a `history` once its field is loaded.

    `exact` has the four observables' terms in g² and g⁴ on this lattice, for the action's factors.
    Each entry of `history` is what `SeriesMeter` measured, so it is all the state but the field.
    """

    def __init__(
        self,
        run: Run,
        exact: NDArray[np.float64],
        history: Iterable[NDArray[np.float64]] = (),
        ranks: Ranks = ALONE,
        threads: int = 1,
    ) -> None:
        self.run, self.history, self._exact = run, list(history), exact
        twist, reach = Twist(run.twist, run.action.colours), halo_reach(run.action.loops)
        self.field = SeriesField(Layout(run.size, twist, reach, ranks, threads), run.orders)
        key = derive_key("nspt", run.seed, run.replica, tuple(run.size), float(run.action.chi))
        self.dynamics = Dynamics(self.field, run.integrator, key)
        self.gauge, self.meter = SeriesGauge(self.field, run.action.chi), SeriesMeter(self.field)
        self._tuned_at = [window.stop for window in run.tuning_windows]
        self._set_action()

    def advance(self) -> None:
        """Go on to the next measurement, and add it to the history."""
        count = len(self.history)
        for number in range(count * INTERVAL, (count + 1) * INTERVAL):
            self.dynamics.step(number)
        if count % _MEASUREMENTS_PER_REUNITARISATION == 0:
            self.field.reunitarise()
        self.gauge.fix()
        measured = self.meter()
        if not np.isfinite(measured).all():
            raise ConvergenceError(
                f"The series of {self.run.name} overflowed. Use fewer loops, or check the action."
            )
        self.history.append(measured)
        if len(self.history) in self._tuned_at:
            self._set_action()

    def _set_action(self) -> None:
        factors = self.run.factors_in_action(self._exact, self.history)
        self.dynamics.set_action(self.run.action.weighted_series(*factors))
