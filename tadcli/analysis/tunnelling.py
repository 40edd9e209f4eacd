"""Changes of centre sector in the history of a Polyakov line."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

# How far a sector's cloud must lie from the origin, in units of its width.
_RESOLVED_WIDTHS = 5.0
_FEWEST_BLOCKS = 8


class Sectors(NamedTuple):
    changes: int
    #: The sectors that were visited; 0 is the vacuum's.
    visited: tuple[int, ...]


def centre_sectors(history: ArrayLike, colours: int) -> Sectors | None:
    """The sectors of a complex history, or None if the line is too small to tell them apart.

    Neighbouring measurements are averaged in ever longer blocks until the clouds separate.
    """
    blocks = np.asarray(history, complex)
    while len(blocks) >= _FEWEST_BLOCKS:
        sectors = np.rint(np.angle(blocks) * colours / (2 * np.pi)).astype(int) % colours
        folded = blocks * np.exp(-2j * np.pi * sectors / colours)
        centre = np.median(folded.real)
        # From the median distance, so that the passages between sectors do not count as width.
        width = np.median(np.abs(folded - centre)) / (0.67 if colours == 2 else 1.18)
        if centre > _RESOLVED_WIDTHS * width * (1 + _FEWEST_BLOCKS / len(blocks)):
            settled = sectors[folded.real > 0.75 * centre]
            return Sectors(
                int(np.count_nonzero(np.diff(settled))), tuple(np.unique(settled).tolist())
            )
        pairs = len(blocks) // 2
        blocks = blocks[: 2 * pairs].reshape(pairs, 2).mean(axis=1)
    return None
