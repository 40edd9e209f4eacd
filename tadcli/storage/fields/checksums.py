"""The checksums of NERSC, MILC and SciDAC files, accumulated piece by piece."""

import zlib

import numpy as np
from numpy.typing import NDArray

_PERIODS = (29, 31)


def words(stored: NDArray) -> NDArray[np.uint32]:
    """The 32-bit words of an array, as the machine that has its byte order sees them."""
    return np.ascontiguousarray(stored).reshape(-1).view(f"{stored.dtype.byteorder}u4")


def word_sum(stored: NDArray, start: int = 0) -> int:
    """NERSC's checksum, the sum of the words modulo 2³²."""
    return (start + int(words(stored).sum(dtype=np.uint32))) % 2**32


def site_crcs(sites: NDArray) -> NDArray[np.uint32]:
    """The CRC-32 of each site's bytes, which SciDAC feeds to the rotated sums."""
    rows = sites.reshape(len(sites), -1).view(np.uint8)
    return np.fromiter((zlib.crc32(row.data) for row in rows), np.uint32, len(rows))


class RotatedSums:
    """The XOR of words, each rotated left by its index mod 29; and the same mod 31."""

    def __init__(self) -> None:
        # XOR commutes with rotation, so words that are rotated alike are combined first.
        self._folded = np.zeros(_PERIODS[0] * _PERIODS[1], np.uint32)
        self._count = 0

    def add(self, new: NDArray[np.uint32]) -> None:
        period = len(self._folded)
        whole = len(new) - len(new) % period
        folded = np.bitwise_xor.reduce(new[:whole].reshape(-1, period), axis=0)
        folded[: len(new) - whole] ^= new[whole:]
        self._folded ^= np.roll(folded, self._count)
        self._count += len(new)

    @property
    def sums(self) -> tuple[int, int]:
        return self._sum(_PERIODS[0]), self._sum(_PERIODS[1])

    def mismatch(self, stated: tuple[int, int]) -> str | None:
        if stated == self.sums:
            return None
        return "it states {:08x} {:08x}, and its links give {:08x} {:08x}".format(
            *stated, *self.sums
        )

    def _sum(self, period: int) -> int:
        shifts = np.arange(len(self._folded), dtype=np.uint64) % period
        shifted = int(np.bitwise_xor.reduce(self._folded.astype(np.uint64) << shifts))
        # The bits shifted out at the top come back in at the bottom.
        return (shifted ^ shifted >> 32) % 2**32
