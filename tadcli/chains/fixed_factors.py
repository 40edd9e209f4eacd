"""A chain at fixed tadpole factors, which also measures how its action depends on them.

Loops here carry β c_W, so that the weight of a field is exp(Σ_x Σ_W coefficient × Re tr W), with
tr = Tr/N. All ranks must call.
"""

from collections.abc import Sequence

from tadcli.chains.chain import REUNITARISE_EVERY
from tadcli.errors import InputError
from tadcli.lattice.field import GaugeField
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.simulation.langevin import default_step, fastest_rate, relative_bias
from tadcli.simulation.ordering import separations
from tadcli.simulation.updates import Algorithm, Weight
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

# Langevin steps that last this long, in units of the fastest mode's time, count as one update.
_LANGEVIN_TIME = 6.0


def step_for(
    weights: Sequence[Loop], size: Sequence[int], colours: int, largest_bias: float
) -> float | None:
    """None if the heatbath can treat the loops, and else a Langevin step with this bias."""
    try:
        for axis in AXES:
            separations(weights, axis, size)
    except InputError:
        step = default_step(weights, 1.0, colours)
        excess = relative_bias(step, weights, 1.0, colours) / largest_bias
        return float(f"{step / max(excess, 1) ** (1 / 3):.2g}")
    return None


class FixedFactorChain:
    """`derivatives` lists, for each factor, the loops that depend on it with their derivatives."""

    def __init__(
        self,
        field: GaugeField,
        weights: Sequence[Loop],
        key: int,
        step: float | None = None,
        derivatives: Sequence[Sequence[Loop]] = (),
    ) -> None:
        self.field, self._steps = field, 1
        algorithm = Algorithm("heatbath" if step is None else "langevin", step=step)
        self._updater = algorithm.start(field, Weight(weights, 1.0), key, {})
        if step is not None:
            rate = fastest_rate(weights, 1.0, field.layout.colours)
            self._steps = round(_LANGEVIN_TIME / (rate * step))
        self._names = [f"derivative_{index}" for index in range(len(derivatives))]
        sums = {name: loops for name, loops in zip(self._names, derivatives, strict=True) if loops}
        self._meter = LoopMeter(field.layout, {**PLAQUETTES, **sums})

    def update(self, number: int) -> None:
        for step in range(number * self._steps, (number + 1) * self._steps):
            self._updater.update(step)
        if number % REUNITARISE_EVERY == 0:
            self.field.reunitarise()

    def measure(self) -> tuple[list[float], list[float]]:
        """The plaquettes P_ss and P_st, and the derivative of −S per site by each factor."""
        found = self._meter(self.field)
        return [found[name] for name in PLAQUETTES], [found.get(name, 0.0) for name in self._names]
