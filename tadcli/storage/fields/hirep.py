"""HiRep's format: big-endian, double precision, any N, with no magic and no checksum.

The header is N, the four extents with time first, and the plaquette. Sites follow with z fastest
and t slowest, each with its links in the order t, x, y, z. A link of SU(2) may be stored as the
four reals of q0 + i q1 σ1 − i q2 σ2 + i q3 σ3.
"""

import struct
from pathlib import Path

import numpy as np

from tadcli import limits
from tadcli.storage.fields.binary import LinkBlock, file_size, read_exactly
from tadcli.storage.fields.model import (
    STATED_TOLERANCE,
    UNKNOWN,
    Expected,
    FieldFile,
    HeaderAverages,
    UnsupportedFileError,
    stated_info,
)
from tadcli.storage.fields.survey import Links

_HEADER = struct.Struct(">5id")


def begins(start: bytes) -> bool:
    """Whether a file's first bytes are a number of colours, extents and a possible plaquette."""
    if len(start) < _HEADER.size:
        return False
    colours, *size, plaquette = _HEADER.unpack_from(start)
    is_lattice = all(1 <= extent <= limits.EXTENT for extent in size)
    return 2 <= colours <= limits.COLOURS and is_lattice and abs(plaquette) <= 1 + STATED_TOLERANCE


class HiRepFile(FieldFile):
    format = "hirep"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        colours, t, x, y, z, plaquette = _HEADER.unpack(read_exactly(path, 0, _HEADER.size))
        self.info = stated_info(path, (x, y, z, t), colours)
        whole = LinkBlock(path, self.info, _HEADER.size, colours, 64)
        length = file_size(path) - _HEADER.size
        if colours > 2 and 2 * length == whole.total_bytes:
            raise UnsupportedFileError(
                f"{path} has half the numbers of an SU({colours}) field, as HiRep's SO(N) and "
                "Sp(N) fields do. Only SU(N) is supported."
            )
        # A quaternion takes the room of one row.
        self._is_quaternions = colours == 2 and 2 * length <= whole.total_bytes
        self._block = LinkBlock(path, self.info, _HEADER.size, 1, 64)
        self._block = self._block if self._is_quaternions else whole
        self._warnings += self._block.check_length()
        self._stated = HeaderAverages(plaquette, None, STATED_TOLERANCE)

    def _read(self, t: int) -> Links:
        sites, n = self._block.timeslice_sites, self.info.colours
        links = self._block.sites(t * sites, sites).astype(complex)
        if self._is_quaternions:
            q0, q1, q2, q3 = np.moveaxis(links.view(float)[:, :, 0], -1, 0)
            links = np.stack([q0 + 1j * q3, 1j * q1 - q2, 1j * q1 + q2, q0 - 1j * q3], axis=-1)
        by_xyz = links.reshape(*self.info.size[:3], 4, n, n)
        return np.ascontiguousarray(np.roll(by_xyz, -1, axis=3).swapaxes(0, 2))

    def _checksum_mismatch(self) -> str | None:
        return None
