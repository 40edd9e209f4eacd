"""MILC's binary format of version 5 and later, for SU(3).

The header is the magic number, four extents, a time stamp of 64 bytes and an order flag. If the
flag is 1, a list follows that gives each stored site's place in the natural order. Then come
two checksums, over the words in the file's order, and the links. The format has single
precision; a file with exactly twice the data is read as double. GLU marks its double precision
with the next magic number, and adds the two words of each number before it rotates them.
"""

import struct
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from tadcli import __version__
from tadcli.storage.fields.binary import ByteOrder, LinkBlock, read_exactly
from tadcli.storage.fields.checksums import RotatedSums, words
from tadcli.storage.fields.model import (
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    damaged,
    stated_info,
)
from tadcli.storage.fields.survey import Links

_MAGIC, _GLU_DOUBLE = 20103, 20104
SIGNATURES = tuple(
    struct.pack(f"{order}i", magic) for order in "<>" for magic in (_MAGIC, _GLU_DOUBLE)
)

_HEADER = "i4i64si"
_HEADER_BYTES = struct.calcsize("<" + _HEADER)
_CHECKSUM_BYTES = 8
_NATURAL, _LISTED = 0, 1


class MilcFile(FieldFile):
    format = "milc"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        self._has_checksum = True
        header = read_exactly(path, 0, _HEADER_BYTES)
        order: ByteOrder = ">" if header[0] == 0 else "<"
        self._magic, *size, _, self._site_order = struct.unpack(order + _HEADER, header)
        if self._site_order not in (_NATURAL, _LISTED):
            raise damaged(path, f"its order flag is {self._site_order}, and not 0 or 1")
        self.info = stated_info(path, size, 3)
        checksums_at = _HEADER_BYTES + (4 * self.info.volume if self._site_order == _LISTED else 0)
        block = LinkBlock(path, self.info, checksums_at + _CHECKSUM_BYTES, 3, 64, order)
        self._block = block if self._magic == _GLU_DOUBLE else block.with_precision_from_length()
        self._warnings += self._block.check_length()
        self._sums = struct.unpack(order + "2I", read_exactly(path, checksums_at, _CHECKSUM_BYTES))

    @cached_property
    def _places_in_file(self) -> NDArray[np.intp]:
        """The inverse of the site list, with a row for each timeslice."""
        volume = self.info.volume
        data = read_exactly(self.path, _HEADER_BYTES, 4 * volume)
        listed = np.frombuffer(data, self._block.order + "i4")
        places = np.argsort(listed)
        if not np.array_equal(listed[places], np.arange(volume)):
            raise damaged(self.path, "its site list does not name every site once")
        return places.reshape(self.info.size[3], -1)

    def _read(self, t: int) -> Links:
        if self._site_order == _NATURAL:
            return self._block.timeslice(t)
        places = self._places_in_file[t]
        sites = np.argsort(places)
        links = np.empty((len(sites), 4, 3, 3), complex)
        # Each node's share of the timeslice lies in the file in a few unbroken runs.
        for run in np.split(sites, np.flatnonzero(np.diff(places[sites]) != 1) + 1):
            links[run] = self._block.sites(int(places[run[0]]), len(run))
        return links.reshape(self.info.timeslice_shape)

    def _checksum_mismatch(self) -> str | None:
        checksum = RotatedSums()
        for piece in map(words, self._block.pieces()):
            checksum.add(piece[::2] + piece[1::2] if self._magic == _GLU_DOUBLE else piece)
        return checksum.mismatch(self._sums)


def write(file: BinaryIO, name: str, info: FieldInfo, timeslices: Iterable[Links]) -> None:
    # No date, so that the same field always gives the same file.
    stamp = f"tadcli {__version__}".encode()
    file.write(struct.pack("<" + _HEADER, _MAGIC, *info.size, stamp, _NATURAL))
    file.write(bytes(_CHECKSUM_BYTES))
    checksum = RotatedSums()
    for links in timeslices:
        stored = links.astype("<c8")
        checksum.add(words(stored))
        file.write(stored.data)
    file.seek(_HEADER_BYTES)
    file.write(struct.pack("<2I", *checksum.sums))
