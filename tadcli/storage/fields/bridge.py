"""Bridge++'s formats, and any other that is links alone, with no size and no checksum.

`Binary` is the links in ILDG's order, and `Text` has the same numbers, one to a line. The two
`Fortran` formats put the length in bytes before and after them, and `Fortran_JLQCD` has all the
links of one direction before those of the next.
"""

import re
import struct
import warnings
from pathlib import Path

import numpy as np

from tadcli.storage.fields.binary import Payload, file_size, read_exactly
from tadcli.storage.fields.inference import highest_plaquette, is_links, without_stated_size
from tadcli.storage.fields.model import UNKNOWN, Expected, FieldFile, damaged
from tadcli.storage.fields.survey import Links

_TEXT = re.compile(rb"(\s*[-+]?\d\.\d{6,}([eE][-+]\d+)?\s){2}")
_MARKER = 4


def _binary(path: Path) -> Payload:
    """The links, without Fortran's record markers if the file has them."""
    length = file_size(path) - 2 * _MARKER
    markers = (struct.pack(f"{order}I", length % 2**32) for order in "<>")
    if length > 0 and read_exactly(path, 0, _MARKER) in markers:
        return Payload(path, _MARKER, length)
    return Payload(path, 0, length + 2 * _MARKER)


def holds_links(path: Path, start: bytes) -> bool:
    """Whether a file with no known header, which begins with `start`, is in one of the formats."""
    return bool(_TEXT.match(start)) or is_links(_binary(path))


def _text(path: Path) -> Payload:
    with warnings.catch_warnings(action="error"):
        try:
            data = np.fromstring(read_exactly(path, 0, file_size(path)), sep=" ").tobytes()
        except (ValueError, DeprecationWarning):
            raise damaged(path, "not all of its lines are numbers") from None
    return Payload(path, 0, len(data), data)


class BridgeFile(FieldFile):
    format = "bridge++"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        is_text = _TEXT.match(read_exactly(path, 0, min(64, file_size(path))))
        payload = _text(path) if is_text else _binary(path)
        if payload.offset:
            payload = max(payload, payload._replace(is_by_direction=True), key=highest_plaquette)
        self._block, remark = without_stated_size(payload, expected)
        self.info, self._states_size = self._block.info, False
        self._warnings.append(remark)

    def _read(self, t: int) -> Links:
        return self._block.timeslice(t)

    def _checksum_mismatch(self) -> str | None:
        return None
