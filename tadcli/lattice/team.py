"""Threads that share the range of a kernel's loop."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any

Kernel = Callable[..., None]

# Waking a thread takes about as long as this many matrix products.
_PRODUCTS_PER_WAKING = 4000


class Team:
    """A kernel's first arguments are (worker, start, stop). No result depends on the split."""

    def __init__(self, size: int = 1) -> None:
        self.size = size
        self._others = ThreadPoolExecutor(max(size - 1, 1), "tadcli")

    def share(self, kernel: Kernel, count: int, products: int, *arguments: Any) -> None:
        """Run `count` independent items, each about as costly as `products` matrix products."""
        workers = min(self.size, count * products // _PRODUCTS_PER_WAKING)
        if workers <= 1:
            kernel(0, 0, count, *arguments)
        else:
            cuts = [count * worker // workers for worker in range(workers + 1)]
            self.run(kernel, list(pairwise(cuts)), *arguments)

    def run(self, kernel: Kernel, ranges: Sequence[tuple[int, int]], *arguments: Any) -> None:
        """Run one range on each worker."""
        started = [
            self._others.submit(kernel, worker, start, stop, *arguments)
            for worker, (start, stop) in enumerate(ranges[1:], start=1)
        ]
        try:
            kernel(0, *ranges[0], *arguments)
        finally:
            # Kernels hold bare pointers, so none may outlive the caller's arrays.
            for future in started:
                future.result()
