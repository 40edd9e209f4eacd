"""openQCD's export format: little-endian, double precision, SU(3), with no magic and no checksum.

The header is the four extents, time first, and the mean of Re Tr of the plaquettes. Each odd site
follows, with z fastest and t slowest, as the eight links that touch it: U_μ(x) and U_μ(x − μ) for
μ = t, x, y, z.
"""

import struct
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from tadcli import limits
from tadcli.storage.fields.binary import LinkBlock, read_exactly
from tadcli.storage.fields.model import (
    STATED_TOLERANCE,
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    HeaderAverages,
    stated_info,
)
from tadcli.storage.fields.survey import Averages, Links

_HEADER = struct.Struct("<4id")
_COLOURS = 3
_TIME = 3


def begins(start: bytes) -> bool:
    """Whether a file's first bytes are even extents and a possible plaquette."""
    if len(start) < _HEADER.size - 8:
        return False
    *size, plaquette = _HEADER.unpack(start[: _HEADER.size].ljust(_HEADER.size, b"\0"))
    is_lattice = all(2 <= extent <= limits.EXTENT and extent % 2 == 0 for extent in size)
    return is_lattice and abs(plaquette) <= _COLOURS + STATED_TOLERANCE


def _odd_sites(info: FieldInfo, t: int) -> NDArray[np.bool_]:
    """Indexed (x, y, z), which is the file's order."""
    return (np.indices(info.size[:3]).sum(axis=0) + t) % 2 == 1


class OpenQcdFile(FieldFile):
    format = "openqcd"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        t, x, y, z, plaquette = _HEADER.unpack(read_exactly(path, 0, _HEADER.size))
        self.info = stated_info(path, (x, y, z, t), _COLOURS)
        self._block = LinkBlock(path, self.info, _HEADER.size, _COLOURS, 64, "<")
        self._warnings += self._block.check_length()
        self._stated = HeaderAverages(plaquette / _COLOURS, None, STATED_TOLERANCE)

    def _stored(self, t: int) -> Links:
        """(x, y, z, μ, forward or backward, N, N), with time as μ = 3. Even sites are zero."""
        sites = self._block.timeslice_sites
        stored = self._block.sites(t * sites, sites).reshape(-1, 4, 2, _COLOURS, _COLOURS)
        touching = np.zeros((*self.info.size[:3], *stored.shape[1:]), complex)
        touching[_odd_sites(self.info, t)] = np.roll(stored, -1, axis=1)
        return touching

    def _read(self, t: int) -> Links:
        now, is_even = self._stored(t), ~_odd_sites(self.info, t)
        links = now[..., 0, :, :].copy()
        for mu in range(_TIME):
            links[is_even, mu] = np.roll(now[:, :, :, mu, 1], -1, axis=mu)[is_even]
        links[is_even, _TIME] = self._stored((t + 1) % self.info.size[_TIME])[is_even, _TIME, 1]
        return np.ascontiguousarray(links.swapaxes(0, 2))

    def _checksum_mismatch(self) -> str | None:
        return None


def _at_odd_sites(info: FieldInfo, t: int, now: Links, before: Links) -> bytes:
    links = now.swapaxes(0, 2)
    arriving = [np.roll(links[:, :, :, mu], 1, axis=mu) for mu in range(_TIME)]
    arriving.append(before.swapaxes(0, 2)[:, :, :, _TIME])
    odd = _odd_sites(info, t)
    touching = np.stack([links[odd], np.stack([each[odd] for each in arriving], axis=1)], axis=2)
    return np.roll(touching, 1, axis=1).astype("<c16").tobytes()


def write(file: BinaryIO, name: str, info: FieldInfo, timeslices: Iterable[Links]) -> None:
    averages, slices = Averages(), iter(timeslices)
    first = before = next(slices)
    averages.add(first)
    # The first timeslice's odd sites touch links of the last, so they are written at the end.
    file.seek(_HEADER.size + first.nbytes)
    for t, links in enumerate(slices, start=1):
        averages.add(links)
        file.write(_at_odd_sites(info, t, links, before))
        before = links
    file.seek(0)
    file.write(_HEADER.pack(info.size[_TIME], *info.size[:_TIME], _COLOURS * averages.plaquette))
    file.write(_at_odd_sites(info, 0, first, before))
