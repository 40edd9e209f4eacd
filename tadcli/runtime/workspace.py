"""What any long calculation is given besides its physics."""

from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path

from tadcli.errors import InputError
from tadcli.runtime.kernel_files import on_next_compilation
from tadcli.runtime.machine import allowed_cores, default_threads
from tadcli.runtime.progress import Reporter
from tadcli.runtime.ranks import ALONE, Ranks
from tadcli.runtime.stopping import Stop


@dataclass
class Workspace:
    """Where a calculation writes, what it may use, and whom it reports to."""

    out: Path
    #: By default this rank's share of the cores, which all ranks must then ask for together.
    threads: int = 0
    ranks: Ranks = ALONE
    reporter: Reporter = field(default_factory=Reporter)
    stop: Stop = field(default_factory=Stop)
    #: How many such workspaces divide a node's memory, as `share_out` runs them side by side.
    sharers: float = 1.0

    def __post_init__(self) -> None:
        self.out = Path(self.out)
        if not isinstance(self.threads, Integral) or self.threads < 0:
            raise InputError(f"threads = {self.threads!r} is not a number of threads.")
        if not self.threads:
            masks = self.ranks.from_this_node(allowed_cores())
            self.threads = default_threads(len(masks), masks)
        on_next_compilation(self.reporter.note)

    def stop_if_due(self) -> None:
        """For work that can be dropped at this point. All ranks must call."""
        if self.ranks.any(self.stop.due()):
            raise self.stop.interruption()
