"""Batches of points shared among ranks and threads, with the same result for any number of them."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.allocation import keep_freed_memory
from tadcli.perturbation.montecarlo.integrand import Batched
from tadcli.runtime.progress import Advance
from tadcli.runtime.ranks import ALONE, Ranks

# Large enough to hide Python's overhead, and small enough for the work arrays to stay in cache.
BATCH = 512


@dataclass(frozen=True)
class Spreader:
    """All ranks must call it with the same points, and all get every value.

    `advance` is told of the points as they are done, and may raise to abandon the work.
    """

    threads: int = 1
    ranks: Ranks = ALONE
    advance: Advance = lambda points: None

    def __call__(self, function: Batched, points: NDArray[np.float64]) -> NDArray[np.float64]:
        keep_freed_memory()
        # Neighbouring points cost alike, so the batches are dealt out in turn.
        starts, ranks = range(0, points.shape[1], BATCH), self.ranks.size

        def evaluate(start: int) -> NDArray[np.float64]:
            batch = points[:, start : start + BATCH]
            self.advance(batch.shape[1] * ranks)
            return function(batch)

        def own_share() -> list[NDArray[np.float64]]:
            with ThreadPoolExecutor(self.threads) as pool:
                return list(pool.map(evaluate, starts[self.ranks.rank :: ranks]))

        shares = self.ranks.together(own_share)
        return np.hstack([shares[batch % ranks][batch // ranks] for batch in range(len(starts))])
