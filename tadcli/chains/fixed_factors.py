"""A chain at fixed tadpole factors, which also measures how its action depends on them.

Loops here carry β c_W, so that the weight of a field is exp(Σ_x Σ_W coefficient × Re tr W), with
tr = Tr/N. All ranks must call.
"""

from collections.abc import Sequence

from tadcli.chains.chain import REUNITARISE_EVERY
from tadcli.lattice.field import GaugeField
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.simulation.langevin import fastest_rate
from tadcli.simulation.updates import Algorithm, UpdateState, Weight
from tadcli.theory.actions import Loop
from tadcli.theory.quarks import BareQuark

# Langevin steps that last this long, in units of the fastest mode's time, count as one update.
_LANGEVIN_TIME = 6.0


class FixedFactorChain:
    """`derivatives` lists, for each factor, the loops that depend on it with their derivatives.

    It runs on Langevin steps if there is a `step`, and otherwise on the `algorithm`.
    """

    def __init__(
        self,
        field: GaugeField,
        weights: Sequence[Loop],
        key: int,
        step: float | None = None,
        derivatives: Sequence[Sequence[Loop]] = (),
        quarks: tuple[BareQuark, ...] = (),
        algorithm: Algorithm | None = None,
        state: UpdateState | None = None,
    ) -> None:
        self.field, self._steps = field, 1
        algorithm = Algorithm("langevin", step=step) if step else algorithm or Algorithm()
        weight = Weight(weights, 1.0, quarks)
        self._updater = algorithm.start(field, weight, key, {} if state is None else state)
        if step is not None:
            rate = fastest_rate(weights, 1.0, field.layout.colours)
            self._steps = round(_LANGEVIN_TIME / (rate * step))
        self._names = [f"derivative_{index}" for index in range(len(derivatives))]
        sums = {name: loops for name, loops in zip(self._names, derivatives, strict=True) if loops}
        self._meter = LoopMeter(field.layout, {**PLAQUETTES, **sums})

    def update(self, number: int, is_settling: bool = False) -> None:
        for step in range(number * self._steps, (number + 1) * self._steps):
            self._updater.update(step)
        if self.field.layout.paired or number % REUNITARISE_EVERY == 0:
            self.field.reunitarise()
        if is_settling:
            self._updater.adapt()

    def measure(self) -> tuple[list[float], list[float]]:
        """The plaquettes P_ss and P_st, and the derivative of −S per site by each factor."""
        found = self._meter(self.field)
        return [found[name] for name in PLAQUETTES], [found.get(name, 0.0) for name in self._names]
