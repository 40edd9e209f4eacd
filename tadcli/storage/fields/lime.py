"""LIME, the container of ILDG and SciDAC files.

A record is a big-endian header of 144 bytes (magic number, version, flags, length and type) and
its data, padded to a multiple of 8 bytes. Flags mark the records that begin and end a message.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tadcli.errors import DamagedFileError
from tadcli.storage.fields.binary import file_size, read_exactly
from tadcli.storage.fields.model import damaged

SIGNATURE = bytes.fromhex("456789ab")
BEGINS_MESSAGE, ENDS_MESSAGE = 0x8000, 0x4000

_HEADER = struct.Struct(">4sHHQ128s")
_VERSION = 1


class Record(NamedTuple):
    kind: str
    offset: int
    length: int


def records(path: Path) -> Iterator[Record]:
    """The records of a file, without reading their data."""
    size, position = file_size(path), 0
    while position < size:
        signature, _, _, length, kind = _HEADER.unpack(read_exactly(path, position, _HEADER.size))
        if signature != SIGNATURE:
            raise damaged(path, f"no LIME record begins at byte {position:,}")
        record = Record(kind.partition(b"\0")[0].decode("latin-1"), position + _HEADER.size, length)
        if record.offset + length > size:
            raise DamagedFileError(
                f"{path} is truncated, or its header is wrong: the record {record.kind!r} needs "
                f"{length:,} bytes, and it holds {size - record.offset:,}."
            )
        yield record
        position = record.offset + length + -length % 8


def record_header(kind: str, length: int, flags: int = 0) -> bytes:
    return _HEADER.pack(SIGNATURE, _VERSION, flags, length, kind.encode())


def text_record(kind: str, text: str, flags: int = 0) -> bytes:
    data = text.encode()
    return record_header(kind, len(data), flags) + data + bytes(-len(data) % 8)
