"""Whether an ordered and a random field settle in different phases. All ranks must call."""

from collections.abc import Callable
from statistics import fmean

from tadcli.chains.fixed_factors import FixedFactorChain

_MOST_UPDATES = 200
# A bulk transition moves the plaquette by 0.03 or more, and a frozen topological charge by far
# less.
_SMALLEST_JUMP = 0.02


def coexisting_plaquettes(
    cold: FixedFactorChain, hot: FixedFactorChain, pause: Callable[[], None]
) -> tuple[float, float] | None:
    """The mean plaquettes of two chains that never meet, or None as soon as they do."""
    for number in range(_MOST_UPDATES):
        pause()
        cold.update(number, is_settling=True)
        hot.update(number, is_settling=True)
        ordered, disordered = (fmean(chain.measure()[0]) for chain in (cold, hot))
        if ordered - disordered < _SMALLEST_JUMP:
            return None
    return ordered, disordered
