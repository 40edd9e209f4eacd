"""The released `Rollback`, which also decided which updates to attempt."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from tadcli.chains import rollback


class Rollback(rollback.Rollback):
    _was_slow = True

    @contextmanager
    def if_slow(self, margin: float) -> Iterator[None]:
        """An `attempt` for the first update, and for each that follows a long one."""
        started = time.monotonic()
        with self.attempt(margin) if self._was_slow else nullcontext():
            yield
        self._was_slow = self._job.ranks.any(self.is_worth_while(time.monotonic() - started))
