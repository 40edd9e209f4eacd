"""How long work tells the user of its progress, without printing."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[float], None]


class Reporter:
    """Raises Python warnings and shows no progress. The command line subclasses it.

    Under MPI only the root is heard, unless `any_rank` says that the others do not know.
    """

    def warn(self, message: str, *, any_rank: bool = False) -> None:
        warnings.warn(message, stacklevel=2)

    def note(self, message: str, *, any_rank: bool = False) -> None:
        """Something worth knowing that is not a problem."""

    @contextmanager
    def task(self, description: str, total: float, done: float = 0) -> Iterator[Advance]:
        """Yield a function that takes each amount of work as it is finished."""
        yield lambda amount: None
