"""A stopping rule on the mean links, for when they are all that is wanted of the gauge."""

from collections.abc import Callable

_FEWEST_ITERATIONS = 4
# A rough field crosses plateaus, which last longer the slower its climb has been.
_SHARE_OF_CLIMB = 0.2


class LinkWatch:
    """Call it after each iteration: have u_s and u_t kept within `tolerance` for long enough?"""

    def __init__(self, links: Callable[[], tuple[float, float]], tolerance: float | None) -> None:
        self._links, self._tolerance = links, tolerance
        self._history: list[tuple[float, float]] = []
        self.has_settled = False

    def __call__(self) -> bool:
        if self._tolerance is None:
            return False
        self._history.append(self._links())
        window = max(_FEWEST_ITERATIONS, round(_SHARE_OF_CLIMB * len(self._history)))
        recent = zip(*self._history[-window:], strict=True)
        self.has_settled = len(self._history) >= window and all(
            max(link) - min(link) <= self._tolerance for link in recent
        )
        return self.has_settled
