"""NERSC archive files: a header of `KEY = value` lines, then the links.

Read: all rows or all but the last, either precision and byte order, any N.
Written: SU(3) with three rows in IEEE64BIG, the variant that every reader accepts.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from tadcli import __version__
from tadcli.errors import DamagedFileError
from tadcli.storage.fields.binary import LinkBlock, Payload, file_size, reading
from tadcli.storage.fields.checksums import word_sum
from tadcli.storage.fields.inference import (
    described,
    with_stated_size,
    without_stated_size,
)
from tadcli.storage.fields.model import (
    STATED_TOLERANCE,
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    HeaderAverages,
    UnsupportedFileError,
    damaged,
    stated_info,
)
from tadcli.storage.fields.survey import Averages, Links

SIGNATURES = (b"BEGIN_HEADER",)

_HEADER_BYTES = 1 << 16
_END = re.compile(rb"^END_HEADER[ \t\r]*\n", re.MULTILINE)
_DATATYPE = re.compile(r"4D_SU(\d{1,3})_GAUGE(_\1X\1)?")
_FLOATING_POINT = re.compile(r"IEEE(32|64)(BIG|LITTLE)?")

Value = TypeVar("Value")


class _Header:
    def __init__(self, path: Path) -> None:
        with reading(path) as file:
            start = file.read(_HEADER_BYTES)
        end = _END.search(start)
        if not end:
            raise DamagedFileError(f"{path} is truncated or damaged: it has no END_HEADER line.")
        self.path, self.length = path, end.end()
        lines = (line.partition("=") for line in start[: end.start()].decode("latin-1").split("\n"))
        self._values = {key.strip().upper(): value.strip().upper() for key, _, value in lines}

    def optional(self, key: str, parse: Callable[[str], Value | None]) -> Value | None:
        return self.required(key, parse) if self._values.get(key) else None

    def required(self, key: str, parse: Callable[[str], Value | None]) -> Value:
        if key not in self._values:
            raise damaged(self.path, f"its header has no {key}")
        try:
            value = parse(self._values[key])
        except ValueError:
            value = None
        if value is None:
            raise damaged(self.path, f"{key} = {self._values[key][:40]!r} is not understood")
        return value


class NerscFile(FieldFile):
    format = "nersc"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        header = _Header(path)
        self._block = self._locate_links(header, expected)
        self.info = self._block.info
        self._check_boundaries(header)
        self._checksum = header.optional("CHECKSUM", lambda text: int(text, 16) % 2**32)
        self._has_checksum = self._checksum is not None
        if not self._has_checksum:
            self._warnings.append(f"{path} has no checksum.")
        self._stated = HeaderAverages(
            header.optional("PLAQUETTE", float),
            header.optional("LINK_TRACE", float),
            STATED_TOLERANCE,
        )

    def _locate_links(self, header: _Header, expected: Expected) -> LinkBlock:
        path, datatype = self.path, header.optional("DATATYPE", str)
        group = _DATATYPE.fullmatch(datatype or "4D_SU3_GAUGE")
        if not group:
            raise UnsupportedFileError(
                f"{path} has DATATYPE = {str(datatype)[:40]!r}, which is not supported. Only SU(N) "
                "links in four dimensions are, with all rows or all but the last."
            )
        payload = Payload(path, header.length, file_size(path) - header.length)
        keys = [f"DIMENSION_{mu}" for mu in range(1, 5)]
        if not any(header.optional(key, str) for key in keys):
            block, remark = without_stated_size(payload, expected)
            self._warnings.append(remark)
            self._states_size = False
            return block
        info = stated_info(path, [header.required(key, int) for key in keys], int(group[1]))
        block = LinkBlock(path, info, header.length, info.colours - (not group[2]), bits=32)
        stated = header.optional("FLOATING_POINT", _FLOATING_POINT.fullmatch)
        block = (
            replace(block, bits=int(stated[1])) if stated else block.with_precision_from_length()
        )
        # Older versions of Grid call every group SU(3).
        is_in_doubt = block.total_bytes != payload.length or not datatype
        if is_in_doubt and (actual := with_stated_size(payload, info)):
            label = f"is labelled {datatype}" if datatype else "has no DATATYPE"
            self._warnings.append(
                f"{path} {label}, and is read as the {described(actual)} that it holds."
            )
            return actual
        self._warnings += block.check_length()
        if stated and stated[2]:
            return replace(block, order=">" if stated[2] == "BIG" else "<")
        return block.with_order_from_unitarity()

    def _check_boundaries(self, header: _Header) -> None:
        for key in (f"BOUNDARY_{mu}" for mu in range(1, 5)):
            boundary = header.optional(key, str)
            if boundary == "ANTIPERIODIC":
                self._warnings.append(
                    f"{self.path} has {key} = {boundary}, which is taken to be for the quarks."
                )
            elif boundary not in (None, "PERIODIC"):
                raise UnsupportedFileError(
                    f"{self.path} has {key} = {boundary!r}. Only periodic NERSC files can be read."
                )

    def _read(self, t: int) -> Links:
        return self._block.timeslice(t)

    def _checksum_mismatch(self) -> str | None:
        if self._checksum is None:
            return None
        stored = sum(map(word_sum, self._block.pieces())) % 2**32
        if stored == self._checksum or self._checksum in self._other_sums():
            return None
        return f"it states {self._checksum:08x}, and its links give {stored:08x}"

    def _other_sums(self) -> Iterator[int]:
        """Of writers who count the row that they leave out, or sum after swapping the bytes."""
        lacks_row = (self._block.rows, self.info.colours) == (2, 3)
        swaps: list[Callable[[NDArray], NDArray]] = [np.asarray, np.ndarray.byteswap]
        for swap in swaps:
            stored, third_rows = 0, [0] * 4 * lacks_row
            for sites in self._block.pieces():
                stored = word_sum(swap(sites), stored)
                if lacks_row:
                    third_rows = list(map(word_sum, map(swap, _third_rows(sites)), third_rows))
            yield from ((stored + more) % 2**32 for more in (0, *third_rows))


def _third_rows(sites: NDArray[np.complexfloating]) -> list[NDArray[np.floating]]:
    """The third row to the last bit, in each of the usual ways to round it.

    A writer may compute in its file's precision or in double, and may sum the four terms of
    each real number from left to right or as two complex products.
    """
    precision = sites.real.dtype.type
    rows = []
    for working in (precision, np.float64):
        a, b, c, d = (
            (row.real.astype(working), row.imag.astype(working))
            for index, shift in ((0, -1), (1, -2), (0, -2), (1, -1))
            for row in [np.roll(sites[:, :, index], shift, axis=-1)]
        )
        ab_re, ab_im = a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]
        in_turn = (ab_re - c[0] * d[0] + c[1] * d[1], -ab_im + c[0] * d[1] + c[1] * d[0])
        in_pairs = (ab_re - (c[0] * d[0] - c[1] * d[1]), c[0] * d[1] + c[1] * d[0] - ab_im)
        rows += [np.array(in_turn, precision), np.array(in_pairs, precision)]
    return rows


def _header(info: FieldInfo, plaquette: float, link_trace: float, checksum: int) -> bytes:
    """The header, whose length does not depend on the last three arguments."""
    number = info.metadata.get("sequence_number", info.metadata.get("update"))
    entries = {
        "HDR_VERSION": "1.0",
        "DATATYPE": "4D_SU3_GAUGE_3x3",
        "STORAGE_FORMAT": "1.0",
        **{f"DIMENSION_{mu}": extent for mu, extent in enumerate(info.size, 1)},
        "LINK_TRACE": f"{link_trace:.15f}"[:17],
        "PLAQUETTE": f"{plaquette:.15f}"[:17],
        **{f"BOUNDARY_{mu}": "PERIODIC" for mu in range(1, 5)},
        "CHECKSUM": f"{checksum:08x}",
        "ENSEMBLE_ID": "tadcli",
        # GLU refuses a file whose number is below 1.
        "SEQUENCE_NUMBER": max(number, 1) if isinstance(number, int) else 1,
        "CREATOR": f"tadcli-{__version__}",
        "FLOATING_POINT": "IEEE64BIG",
    }
    lines = "".join(f"{key} = {value}\n" for key, value in entries.items())
    return f"BEGIN_HEADER\n{lines}END_HEADER\n".encode()


def write(file: BinaryIO, name: str, info: FieldInfo, timeslices: Iterable[Links]) -> None:
    file.write(_header(info, 0, 0, 0))
    averages, checksum = Averages(), 0
    for links in timeslices:
        averages.add(links)
        checksum = word_sum(links, checksum)
        file.write(links.astype(">c16").data)
    file.seek(0)
    file.write(_header(info, averages.plaquette, averages.link_trace, checksum))
