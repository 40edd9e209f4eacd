"""Work arrays without page faults."""

import numpy as np


def keep_freed_memory() -> None:
    """Spare the page faults of short-lived arrays, which can take half of the time.

    glibc hands freed memory back to the system until it has seen a larger block freed, of up to
    32 MB: see M_MMAP_THRESHOLD in mallopt(3).
    """
    np.empty(30 << 20, np.uint8)
