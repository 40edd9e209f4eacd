"""The block of links that NERSC, ILDG and MILC files share.

Sites run with x fastest and t slowest. Each has four links, stored row by row as pairs of IEEE
numbers, of which the last row may be left out.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, Literal, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import DamagedFileError, InputError
from tadcli.storage.fields import gzipped
from tadcli.storage.fields.model import FieldInfo
from tadcli.storage.fields.survey import Links, last_row

ByteOrder = Literal["<", ">"]

_SAMPLED_SITES = 64


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """A file's contents, unpacked if it is gzipped."""
    with reading_as_stored(path) as file:
        yield cast(BinaryIO, gzipped.Unpacked(file, path)) if is_gzipped(file) else file


def is_gzipped(file: BinaryIO) -> bool:
    return os.pread(file.fileno(), len(gzipped.SIGNATURE), 0) == gzipped.SIGNATURE


@contextmanager
def reading_as_stored(path: Path) -> Iterator[BinaryIO]:
    """The file's own bytes, even if it is gzipped."""
    try:
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def file_size(path: Path) -> int:
    """In bytes, once unpacked."""
    with reading(path) as file:
        return file.seek(0, os.SEEK_END)


def read_exactly(path: Path, offset: int, count: int) -> bytes:
    with reading(path) as file:
        file.seek(offset)
        data = file.read(count)
    if len(data) < count:
        raise DamagedFileError(f"{path} is truncated: it ends before byte {offset + count:,}.")
    return data


class Payload(NamedTuple):
    """The bytes of a file that hold the links."""

    path: Path
    offset: int
    length: int
    #: The numbers of a text file, which stand in for its bytes.
    parsed: bytes | None = None
    #: Whether all the links of one direction come before those of the next.
    is_by_direction: bool = False

    def sites(self, first: int, count: int, site_bytes: int) -> bytes:
        """Consecutive sites, each with its four links."""
        if not self.is_by_direction:
            return self._bytes(first * site_bytes, count * site_bytes)
        link = site_bytes // 4
        parts = (self._bytes(mu * self.length // 4 + first * link, count * link) for mu in range(4))
        return np.stack([np.frombuffer(part, f"V{link}") for part in parts], axis=1).tobytes()

    def _bytes(self, start: int, count: int) -> bytes:
        if self.parsed is None:
            return read_exactly(self.path, self.offset + start, count)
        return self.parsed[start : start + count]


@dataclass(frozen=True)
class LinkBlock:
    """Where a file's links begin, and how they are stored. `bits` is 32 or 64."""

    path: Path
    info: FieldInfo
    offset: int
    rows: int
    bits: int
    order: ByteOrder = ">"
    #: Needed only if the sites are not simply the bytes from `offset` on.
    payload: Payload | None = None

    @property
    def site_bytes(self) -> int:
        return 4 * self.rows * self.info.colours * self.bits // 4

    @property
    def total_bytes(self) -> int:
        return self.site_bytes * self.info.volume

    @property
    def timeslice_sites(self) -> int:
        return self.info.volume // self.info.size[3]

    def sites(self, first: int, count: int) -> NDArray[np.complexfloating]:
        """Consecutive sites (count, 4, rows, N), in the file's own precision and byte order."""
        payload = self.payload or Payload(self.path, self.offset, self.total_bytes)
        data = payload.sites(first, count, self.site_bytes)
        stored = np.frombuffer(data, f"{self.order}c{self.bits // 4}")
        return stored.reshape(count, 4, self.rows, self.info.colours)

    def pieces(self) -> Iterator[NDArray[np.complexfloating]]:
        """All the sites in the file's order, a timeslice's worth at a time."""
        for first in range(0, self.info.volume, self.timeslice_sites):
            yield self.sites(first, self.timeslice_sites)

    def timeslice(self, t: int) -> Links:
        stored = self.sites(t * self.timeslice_sites, self.timeslice_sites)
        colours = self.info.colours
        links = np.empty((len(stored), 4, colours, colours), complex)
        links[:, :, : self.rows] = stored
        if self.rows < colours:
            links[:, :, -1] = last_row(links[:, :, :-1])
        return links.reshape(self.info.timeslice_shape)

    def check_length(self) -> list[str]:
        """Refuse a file that ends before the links do, and warn of one that goes on."""
        held = file_size(self.path) - self.offset
        if held < self.total_bytes:
            raise DamagedFileError(
                f"{self.path} is truncated, or its header is wrong: {self.info.label} sites need "
                f"{self.total_bytes:,} bytes, and it holds {max(held, 0):,}."
            )
        surplus = held - self.total_bytes
        return [f"{self.path} has {surplus:,} bytes after its links."] if surplus else []

    def with_precision_from_length(self) -> "LinkBlock":
        """For a header that is silent: double precision if just that fills the file."""
        double = replace(self, bits=64)
        fills = self.offset + double.total_bytes == file_size(self.path)
        return double if fills else replace(self, bits=32)

    def with_order_from_unitarity(self) -> "LinkBlock":
        """For a header that is silent: the byte order that gives more rows a length of 1."""
        return max(replace(self, order=">"), replace(self, order="<"), key=LinkBlock._unit_rows)

    def _unit_rows(self) -> int:
        sample = self.sites(0, min(_SAMPLED_SITES, self.info.volume))
        with np.errstate(all="ignore"):
            return int((abs(np.linalg.norm(sample, axis=-1) - 1) < 1e-3).sum())
