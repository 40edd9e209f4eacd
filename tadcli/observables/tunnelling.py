"""Changes of centre sector in the history of a Polyakov line."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli.theory.centre import nearest_sector

_FEWEST_BLOCKS = 8
_FOREIGN_DEVIATIONS = 4.0
_MEDIAN_DEVIATION_PER_SIGMA = 0.6745
# The median of |P| divided by its spread, if P is only Gaussian noise about zero: real noise for
# SU(2), and otherwise complex. A line that is ordered has a larger ratio.
_NOISE_CONTRAST = {True: 1.15, False: 1.77}
# A change of sector must raise the log-likelihood by this, plus the log of the number of places at
# which it could have come.
_EVIDENCE = 6.0


class CentreSectors(NamedTuple):
    changes: int
    #: The sectors that were visited; 0 is the vacuum's.
    visited: tuple[int, ...]


def _likeliest_sectors(blocks: NDArray, colours: int, radius: float, width: float) -> CentreSectors:
    """The best path through the sectors (Viterbi), where each change costs a fixed evidence."""
    overlaps = np.outer(blocks, np.exp(-2j * np.pi * np.arange(colours) / colours)).real
    moduli = np.abs(blocks) - np.abs(blocks).mean()
    memory = np.clip(moduli[1:] @ moduli[:-1] / (moduli @ moduli or 1), 0, 0.95)
    cost = (math.log(len(blocks)) + _EVIDENCE) * (1 + memory) / (1 - memory) * width**2 / radius
    paths = [(0.0, 0, {sector}) for sector in range(colours)]
    for row in overlaps.tolist():
        score, changes, visited = max(paths, key=lambda path: path[0])
        paths = [
            path if path[0] >= score - cost else (score - cost, changes + 1, visited | {sector})
            for sector, path in enumerate(paths)
        ]
        paths = [(path[0] + gain, *path[1:]) for path, gain in zip(paths, row, strict=True)]
    _, changes, visited = max(paths, key=lambda path: path[0])
    return CentreSectors(changes, tuple(sorted(visited)))


def _foreign_sector(blocks: NDArray, colours: int) -> CentreSectors | None:
    """The mean of a whole history can show that it left the vacuum's sector, though not when."""
    sector = nearest_sector(blocks.mean(), colours)
    error = max(blocks.real.std(ddof=1), blocks.imag.std(ddof=1)) / math.sqrt(len(blocks))
    is_clear = abs(blocks.mean()) > _FOREIGN_DEVIATIONS * error
    return CentreSectors(0, (sector,)) if sector and is_clear else None


def centre_sectors(history: ArrayLike, colours: int) -> CentreSectors | None:
    """The sectors of a complex history, or None if the line is too small to tell them apart.

    Neighbouring measurements are averaged in ever longer blocks until |P| stands clear of zero, or
    its phase gathers at the centre elements, by more than noise would.
    """
    blocks = np.asarray(history, complex)
    while len(blocks) >= _FEWEST_BLOCKS:
        radius = float(np.median(np.abs(blocks)))
        width = float(np.median(np.abs(np.abs(blocks) - radius))) / _MEDIAN_DEVIATION_PER_SIGMA
        # How far a short history of pure noise can exceed that ratio by chance.
        chance = 1.3 + 4 / math.sqrt(len(blocks)) + 24 / len(blocks)
        is_clear_of_zero = radius > chance * _NOISE_CONTRAST[colours == 2] * width
        alignment = np.cos(colours * np.angle(blocks)).mean()
        is_aligned = colours > 2 and alignment > 0.1 + 3 / math.sqrt(len(blocks))
        if is_clear_of_zero or is_aligned:
            return _likeliest_sectors(blocks, colours, radius, width)
        pairs = len(blocks) // 2
        if pairs < _FEWEST_BLOCKS:
            return _foreign_sector(blocks, colours)
        blocks = blocks[: 2 * pairs].reshape(pairs, 2).mean(axis=1)
    return None
