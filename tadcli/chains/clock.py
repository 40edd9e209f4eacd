"""When a long run takes a checkpoint, and how long before its time limit it stops."""

import time

# Early checkpoints come sooner than the card asks, for `status` and in case of an early failure.
_FIRST_CHECKPOINT_SECONDS = 2.0
_SHARE_OF_TIME_SAVING = 0.02
# A cautious guess, until the first checkpoint has been timed.
_BYTES_SAVED_PER_SECOND = 5e7
_SECONDS_TO_EXIT = 1.0


class CheckpointClock:
    """For checkpoints of `size` bytes, at most `interval` seconds apart.

    Each rank's clock is its own, so ranks must agree on what it says before they act on it.
    """

    def __init__(self, interval: float, size: int) -> None:
        self._interval = interval
        self._started = self._saved = self._ticked = time.monotonic()
        self._updates = 0
        self._longest_update, self._saving = 0.0, size / _BYTES_SAVED_PER_SECOND

    def tick(self) -> None:
        """Call after each update."""
        now = time.monotonic()
        # The first update includes compiling.
        if self._updates:
            self._longest_update = max(self._longest_update, now - self._ticked)
        self._ticked, self._updates = now, self._updates + 1

    def saved(self) -> None:
        """Call after each checkpoint."""
        now = time.monotonic()
        self._saving, self._saved, self._ticked = now - self._ticked, now, now

    @property
    def is_due(self) -> bool:
        early = max(
            _FIRST_CHECKPOINT_SECONDS,
            self._saved - self._started,
            self._saving / _SHARE_OF_TIME_SAVING,
        )
        return self._ticked - self._saved >= min(self._interval, early)

    @property
    def saving_margin(self) -> float:
        """The seconds to allow for a checkpoint and the exit."""
        return 2 * self._saving + _SECONDS_TO_EXIT

    @property
    def margin(self) -> float:
        """The seconds to allow for one more update before those."""
        return 2 * self._longest_update + self.saving_margin
