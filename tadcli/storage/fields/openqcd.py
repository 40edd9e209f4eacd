"""openQCD's export format: little-endian, double precision, SU(3), with no magic and no checksum.

The header is the four extents, time first, and the mean of Re Tr of the plaquettes. Each odd site
follows, with z fastest and t slowest, as the eight links that touch it: U_μ(x) and U_μ(x − μ) for
μ = t, x, y, z.

openQCD 2 may export a field in blocks, each in a file whose name ends in _b and its number. After
the lattice's extents a block has its own and its first site, and then goes on in the same way.
"""

import math
import struct
from collections.abc import Iterable
from glob import escape
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from tadcli import limits
from tadcli.storage.fields.binary import LinkBlock, file_size, read_exactly
from tadcli.storage.fields.model import (
    STATED_TOLERANCE,
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    HeaderAverages,
    UnsupportedFileError,
    stated_info,
)
from tadcli.storage.fields.survey import Averages, Links

_HEADER = struct.Struct("<4id")
_BLOCK_HEADER = struct.Struct("<12id")
_COLOURS = 3
_TIME = 3


def begins(start: bytes) -> bool:
    """Whether a file's first bytes are even extents and a possible plaquette."""
    if len(start) < _HEADER.size - 8:
        return False
    *size, plaquette = _HEADER.unpack(start[: _HEADER.size].ljust(_HEADER.size, b"\0"))
    is_lattice = all(2 <= extent <= limits.EXTENT and extent % 2 == 0 for extent in size)
    return is_lattice and abs(plaquette) <= _COLOURS + STATED_TOLERANCE


def _block_of(path: Path) -> tuple[Any, ...] | None:
    """The header of a file that is one block, whose extents divide the lattice's."""
    if file_size(path) < _BLOCK_HEADER.size:
        return None
    header = _BLOCK_HEADER.unpack(read_exactly(path, 0, _BLOCK_HEADER.size))
    axes = zip(header[:4], header[4:8], header[8:12], strict=True)
    fits = all(part > 1 and n % part == at % part == 0 and 0 <= at < n for n, part, at in axes)
    return header if fits else None


def _all_blocks(path: Path, header: tuple[Any, ...]) -> dict[tuple[int, ...], LinkBlock]:
    """By their first sites (t, x, y, z). They lie side by side, or in two levels of folders."""
    lattice, (t, x, y, z) = header[:4], header[4:8]
    count, stem = math.prod(lattice) // (t * x * y * z), path.name.rpartition("_b")[0]
    part = f"{path} is one of {count} parts of a field in openQCD 2's block format"
    if any(header[8:12]):
        raise UnsupportedFileError(f"{part}. Give only block 0, which stands for them all.")
    files = [path]
    if count > 1 and stem:
        pattern, folder = f"{escape(stem)}_b[0-9]*", path.absolute().parent
        is_nested = folder.name.isdecimal() and folder.parent.name.isdecimal()
        files += folder.parents[1].glob(f"*/*/{pattern}") if is_nested else folder.glob(pattern)
    blocks = {
        its[8:12]: LinkBlock(file, FieldInfo((x, y, z, t)), _BLOCK_HEADER.size, _COLOURS, 64, "<")
        for file in reversed(files)
        if (its := _block_of(file)) and (its[:8], its[12]) == (header[:8], header[12])
    }
    if len(blocks) < count:
        raise UnsupportedFileError(f"{part}, and only {len(blocks)} of them are beside it.")
    return blocks


def _odd_sites(info: FieldInfo, t: int) -> NDArray[np.bool_]:
    """Indexed (x, y, z), which is the file's order."""
    return (np.indices(info.size[:3]).sum(axis=0) + t) % 2 == 1


class OpenQcdFile(FieldFile):
    format = "openqcd"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        t, x, y, z, plaquette = _HEADER.unpack(read_exactly(path, 0, _HEADER.size))
        self.info = stated_info(path, (x, y, z, t), _COLOURS)
        if header := _block_of(path):
            self._blocks, plaquette = _all_blocks(path, header), header[-1]
        else:
            self._blocks = {(0,) * 4: LinkBlock(path, self.info, _HEADER.size, _COLOURS, 64, "<")}
        for block in self._blocks.values():
            self._warnings += block.check_length()
        self._stated = HeaderAverages(plaquette / _COLOURS, None, STATED_TOLERANCE)

    def _stored(self, t: int) -> Links:
        """(x, y, z, μ, forward or backward, N, N), with time as μ = 3. Even sites are zero."""
        touching = np.zeros((*self.info.size[:3], 4, 2, _COLOURS, _COLOURS), complex)
        for (first, x, y, z), block in self._blocks.items():
            (nx, ny, nz, nt), sites = block.info.size, block.timeslice_sites
            if first <= t < first + nt:
                stored = block.sites((t - first) * sites, sites).reshape(-1, *touching.shape[3:])
                within = touching[x : x + nx, y : y + ny, z : z + nz]
                within[_odd_sites(block.info, t + x + y + z)] = np.roll(stored, -1, axis=1)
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
