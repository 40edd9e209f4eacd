"""Reading a gzipped file at any position, with no unpacked copy on the disk or in memory.

One pass checks the file, and keeps the decompressor's state at intervals. A read then starts from
the nearest of those. Python's own GzipFile starts again from the beginning at every step back.
"""

import io
import zlib
from bisect import bisect_right
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from tadcli.errors import DamagedFileError

SIGNATURE = b"\x1f\x8b"

_GZIP_STREAM = 16 + zlib.MAX_WBITS
_CHUNK_BYTES = 1 << 14
# A state takes 40 kB.
_MOST_STATES = 1000
_CLOSEST_STATES_BYTES = 1 << 18


class _Place(NamedTuple):
    unpacked: int
    packed: int
    state: Any


def _unpack(file: BinaryIO, start: _Place) -> Iterator[tuple[bytes, _Place]]:
    """Each stretch of data from a place on, and the place after it, valid until the next."""
    unpacked, packed, state = start.unpacked, start.packed, start.state.copy()
    file.seek(packed)
    while chunk := file.read(_CHUNK_BYTES):
        packed, data = packed + len(chunk), b""
        # A file may be several streams end to end, and padded with zeros.
        while chunk := chunk.lstrip(b"\0") if state.eof else chunk:
            state = zlib.decompressobj(_GZIP_STREAM) if state.eof else state
            data += state.decompress(chunk)
            chunk = state.unused_data
        unpacked += len(data)
        yield data, _Place(unpacked, packed, state)


def _beginning() -> _Place:
    return _Place(0, 0, zlib.decompressobj(_GZIP_STREAM))


def first_bytes(file: BinaryIO, count: int) -> bytes:
    """Also of a file that is damaged further on."""
    file.seek(0)
    try:
        return _beginning().state.decompress(file.read(_CHUNK_BYTES), count)
    except zlib.error as error:
        raise DamagedFileError(f"{file.name} is damaged. gzip says: {error}.") from None


@lru_cache(maxsize=4)
def _places(path: Path, packed_bytes: int, version: object) -> list[_Place]:
    """The last is the end. `version` tells a file from an earlier one of its name."""
    places = [place := _beginning()]
    interval = max(_CLOSEST_STATES_BYTES, packed_bytes // _MOST_STATES)
    try:
        with path.open("rb") as file:
            for _, place in _unpack(file, places[0]):
                if place.unpacked >= places[-1].unpacked + interval:
                    places.append(place._replace(state=place.state.copy()))
    except zlib.error as error:
        raise DamagedFileError(f"{path} is damaged. gzip says: {error}.") from None
    if not place.state.eof:
        raise DamagedFileError(f"{path} is truncated: its gzip stream does not end.")
    return [*places, place]


class Unpacked(io.RawIOBase):
    """The contents of an open gzipped file."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        status = path.stat()
        version = status.st_ino, status.st_mtime_ns, status.st_ctime_ns
        self._file, self._position = file, 0
        self._places = _places(path, status.st_size, version)

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._places[-1].unpacked)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        target, filled = memoryview(buffer).cast("B"), 0
        nearest = bisect_right(self._places, self._position, key=lambda place: place.unpacked) - 1
        for data, after in _unpack(self._file, self._places[nearest]):
            start = self._position - (after.unpacked - len(data))
            wanted = data[start : start + len(target) - filled]
            target[filled : filled + len(wanted)] = wanted
            filled, self._position = filled + len(wanted), self._position + len(wanted)
            if filled == len(target):
                break
        return filled
