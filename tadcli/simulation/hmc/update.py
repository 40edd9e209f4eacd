"""A trajectory of hybrid Monte Carlo as an `Update`. All ranks must call.

The state holds the step, what the determinants have chosen, and the outcomes of the latest
trajectories. Those are filed by number, so a trajectory that a stop undoes leaves no trace.
"""

import math
from functools import partial
from typing import NamedTuple

from tadcli.errors import ConvergenceError, TadcliError
from tadcli.lattice.arguments import require_integer, require_positive
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import require_loops
from tadcli.lattice.random import derive_key
from tadcli.simulation.hmc.dynamics import Dynamics, Force, Term
from tadcli.simulation.hmc.schemes import SCHEMES, Drift, Move, Scheme, trajectory
from tadcli.simulation.hmc.step_size import StepSize
from tadcli.simulation.hmc.terms import GaugeTerm, SeaTerm
from tadcli.simulation.langevin import fastest_rate
from tadcli.simulation.updates import Algorithm, Update, UpdateState, Weight
from tadcli.theory.quadratic import relative_spacings

# At a fixed length a mode whose half period fits into it would never change its amplitude.
_LENGTH_SPREAD = 0.15
# Beyond this many sites the fourth order pays for the quarks' force too.
_SECOND_ORDER_UP_TO = 16**4
_INNER = SCHEMES["force-gradient"]
_MOST_STEPS = 400
_WARMING_TRAJECTORIES = 10
_CHECK_EVERY = 10
# A chain is stuck after this many rejections in a row. One with a chance below 1% counts as five.
_MOST_REJECTIONS, _HOPELESS, _HOPELESS_COUNTS = 50, math.log(100), 5
_MOST_FAILURES = 4
# What stands for the ΔH of a trajectory that has blown up, as JSON has no infinity.
_BLOWN_UP = 1e6


class _Outcome(NamedTuple):
    number: int
    energy_change: float
    accepted: bool


def _uniform(*labels: object) -> float:
    return derive_key(*labels) / 2**63


class HybridMonteCarlo(Update):
    """The quarks' force is on the outer time scale, and the gauge force on the inner one.

    Between them lies one for all but the lightest modes of Wilson-type quarks. Staggered quarks
    would not gain by it, as each force has to pass through their smearing.
    """

    def __init__(
        self, field: GaugeField, weight: Weight, key: int, state: UpdateState, algorithm: Algorithm
    ) -> None:
        require_loops(weight.loops)
        require_positive("beta", weight.beta)
        require_integer("key", key, 0)
        layout, settings = field.layout, algorithm.hmc
        self._field, self._key, self._state, self._settings = field, key, state, settings
        is_small = weight.quarks and layout.volume <= _SECOND_ORDER_UP_TO
        usual = "omelyan2" if is_small else "force-gradient"
        self._scheme = SCHEMES[settings.integrator or usual]
        self._usual_length = settings.length or algorithm.trajectory
        # Links along a finer axis feel larger forces and need move less, so they are slowed down.
        spacings = relative_spacings(weight.loops)
        speeds = (spacings / spacings.max()).round(3).tolist()
        self._dynamics = Dynamics(field, speeds)
        self._start = layout.matrices(len(field.links))
        self._gauge, self._quarks = GaugeTerm(layout, weight.loops, weight.beta), weight.quarks
        self._sea = self._new_sea()
        # Langevin's rate of relaxation is ω².
        self._frequency = math.sqrt(fastest_rate(weight.loops, weight.beta, layout.colours, speeds))

    def _new_sea(self) -> SeaTerm | None:
        chosen = self._settings, self._state.get("determinants")
        return SeaTerm(self._field.layout, self._quarks, *chosen) if self._quarks else None

    def update(self, number: int) -> None:
        state, links = self._state, self._field.links
        earlier = [_Outcome(*it) for it in state.get("outcomes", ()) if it[0] < number]
        if not earlier:
            self._leave_the_vacuum()
        self._field.reunitarise()
        self._start.data[:] = links.data
        frozen_for = number - 1 - state.get("adapted", -1)
        try:
            change = self._energy_change(number)
        except ConvergenceError:
            links.data[:] = self._start.data
            # The old one may hold half of a force.
            self._sea = self._new_sea()
            # While the step is still being found, too long a one can lead the solver astray.
            failures = sum(it.energy_change == _BLOWN_UP for it in earlier[-_MOST_FAILURES:])
            if frozen_for > 0 or failures == _MOST_FAILURES:
                raise
            change = _BLOWN_UP
        accepted = _uniform(self._key, "accept", number) < math.exp(-max(change, 0.0))
        if not accepted:
            links.data[:] = self._start.data
        outcomes = [*earlier[1 - _MOST_REJECTIONS :], _Outcome(number, change, accepted)]
        if self._sea and frozen_for > 0 and frozen_for % _CHECK_EVERY == 1:
            self._sea.check(self._field)
        self._require_moving(outcomes)
        if self._sea:
            state["determinants"] = self._sea.state()
        state["steps"], state["length"] = self.steps_and_length()
        state["outcomes"] = list(map(list, outcomes))
        state["reported"] = min(state.get("reported", -1), number - 1)

    def adapt(self) -> None:
        state, latest = self._state, _Outcome(*self._state["outcomes"][-1])
        state["adapted"] = state["reported"] = latest.number
        if self._sea:
            self._sea.adapt()
            state["determinants"] = self._sea.state()
        if self._settings.steps is None:
            aim = self._settings.acceptance, self._scheme.order
            size = self._size.after(latest.energy_change, *aim)
            state["step"] = list(size._replace(step=min(size.step, self._usual_length)))

    def diagnostics(self) -> dict[str, float]:
        """Means over the trajectories since the last call, or since thermalisation."""
        outcomes = [_Outcome(*it) for it in self._state["outcomes"]]
        new = [it for it in outcomes if it.number > self._state["reported"]] or outcomes[-1:]
        self._state["reported"] = outcomes[-1].number
        return {
            "acceptance": sum(it.accepted for it in new) / len(new),
            "exp_minus_dh": sum(math.exp(min(-it.energy_change, 700)) for it in new) / len(new),
        }

    def _safe_step(self, scheme: Scheme) -> float:
        """The variance of ΔH goes as the volume times the step to twice the order."""
        volumes = self._field.layout.volume / 4**4
        return scheme.usual / self._frequency / volumes ** (0.5 / scheme.order)

    @property
    def _size(self) -> StepSize:
        # Each time scale inside the outermost allows about twice the step.
        first = self._safe_step(self._scheme) * 2 ** len(self._sea_forces())
        return StepSize(*self._state.get("step", [first]))

    def _sea_forces(self) -> list[Force]:
        """One for each of the quarks' time scales, from the outermost."""
        if (sea := self._sea) is None:
            return []
        is_dear = sea.has_light_part and not any(quark.is_staggered for quark in self._quarks)
        if self._settings.integrator or not is_dear:
            return [sea.force]
        return [partial(sea.force, part="light"), partial(sea.force, part="heavy")]

    def steps_and_length(self) -> tuple[int, float]:
        """A length that the user has left open is a whole number of the best steps."""
        settings, step = self._settings, self._size.step
        if settings.steps:
            return settings.steps, self._usual_length
        if settings.length:
            return math.ceil(settings.length / step), settings.length
        steps = max(round(self._usual_length / step), 1)
        return steps, steps * step

    def moves(self, number: int) -> list[Move]:
        (steps, length), settings = self.steps_and_length(), self._settings
        if steps > _MOST_STEPS and not settings.steps:
            self._give_up(f"needs more than {_MOST_STEPS} steps to be accepted", "")
        levels = [(self._scheme, steps)]
        if scales := len(self._sea_forces()):
            levels += [(self._scheme, 1)] * (scales - 1)
            longest = max(move.time for move in self._scheme.moves if isinstance(move, Drift))
            inner = math.ceil(longest**scales * length / steps / self._safe_step(_INNER))
            levels.append((_INNER, settings.gauge_steps or inner))
        if not settings.length:
            length *= 1 + _LENGTH_SPREAD * (2 * _uniform(self._key, "length", number) - 1)
        return list(trajectory(levels, length))

    def _energy_change(self, number: int) -> float:
        dynamics, field = self._dynamics, self._field
        terms: list[Term] = [self._sea, self._gauge] if self._sea else [self._gauge]
        dynamics.refresh(derive_key(self._key, "momenta"), number)
        before = dynamics.kinetic_energy() + sum(
            term.refresh(field, derive_key(self._key, "term", level), number)
            for level, term in enumerate(terms)
        )
        dynamics.integrate([*self._sea_forces(), self._gauge.force], self.moves(number))
        change = dynamics.kinetic_energy() + sum(term.value(field) for term in terms) - before
        return change if abs(change) < _BLOWN_UP else _BLOWN_UP

    def _leave_the_vacuum(self) -> None:
        """Heat a cold field with the gauge action alone, and without the accept/reject step.

        Its ΔH would grow with the volume, and light Wilson quarks are beyond their critical mass.
        """
        if abs(self._gauge.value(self._field)) > 1e-9 * self._field.layout.volume:
            return
        levels = [(SCHEMES["omelyan2"], math.ceil(2 * self._frequency))]
        for number in range(_WARMING_TRAJECTORIES):
            self._dynamics.refresh(derive_key(self._key, "warming"), number)
            self._dynamics.integrate([self._gauge.force], trajectory(levels, 1.0))

    def _require_moving(self, outcomes: list[_Outcome]) -> None:
        rejections = 0
        for _, change, accepted in outcomes:
            weight = _HOPELESS_COUNTS if change > _HOPELESS else 1
            rejections = 0 if accepted else rejections + weight
        if rejections >= _MOST_REJECTIONS:
            steps, length = self.steps_and_length()
            self._give_up(
                f"has an acceptance near zero, with {steps} steps for a length of {length:.3g} and "
                f"a last change in H of {outcomes[-1].energy_change:.3g}",
                "Raise [hmc] steps, or leave them out, in another --out. "
                if self._settings.steps
                else "Its step is chosen during thermalisation, which may have been too short. ",
            )

    def _give_up(self, problem: str, advice: str) -> None:
        if self._sea:
            self._sea.check(self._field)
            advice += "The quarks may be too light for this coupling and volume."
        raise TadcliError(f"Hybrid Monte Carlo {problem}. {advice}".strip())


def start(
    algorithm: Algorithm, field: GaugeField, weight: Weight, key: int, state: UpdateState
) -> Update:
    return HybridMonteCarlo(field, weight, key, state, algorithm)
