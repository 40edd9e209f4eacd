"""ILDG and SciDAC files: XML records that describe the links, the links, and a checksum.

Read: the first gauge field in the file, described by `ildg-format`, by SciDAC's private records,
by Grid's `grid-format` or by nothing at all.
Written: double precision with all rows, and the records of both standards in QIO's order.
"""

import json
from collections.abc import Iterable
from html import escape
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

from tadcli import __version__
from tadcli.errors import DamagedFileError
from tadcli.storage.fields import lime
from tadcli.storage.fields.binary import LinkBlock, Payload
from tadcli.storage.fields.checksums import RotatedSums, site_crcs
from tadcli.storage.fields.ildg_xml import (
    CHECKSUM,
    FILE,
    FORMAT,
    ILDG_DATA,
    RECORD,
    USER_RECORD,
    Entry,
    entries,
)
from tadcli.storage.fields.inference import (
    described,
    with_stated_size,
    without_stated_size,
)
from tadcli.storage.fields.model import (
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    damaged,
    stated_info,
)
from tadcli.storage.fields.survey import Averages, Links
from tadcli.storage.results import plain

SIGNATURES = (lime.SIGNATURE,)


def _locate_links(entry: Entry, expected: Expected) -> tuple[LinkBlock, str | None]:
    """The links, and a remark if their description is not the file's own.

    The record's length tells the number of rows, and the precision if that is not stated.
    """
    path, size, colours, stated_bits = entry.path, entry.size, entry.colours, entry.bits
    payload = Payload(path, entry.data.offset, entry.data.length)
    if size is None:
        return without_stated_size(payload, expected._replace(colours=colours or expected.colours))
    info = stated_info(path, size, 3 if colours is None else colours)
    candidates = [
        LinkBlock(path, info, payload.offset, rows, bits)
        for rows in (info.colours, info.colours - 1)
        for bits in ([stated_bits] if stated_bits else [64, 32])
    ]
    fitting = next((block for block in candidates if block.total_bytes == payload.length), None)
    if not (fitting and colours) and (actual := with_stated_size(payload, info)):
        label = f"is labelled SU({colours})" if colours else "does not state its N"
        return actual, f"{path} {label}, and is read as the {described(actual)} that it holds."
    if fitting is None:
        raise damaged(
            path,
            f"its header promises {info.label} sites of SU({info.colours}) links in "
            f"{candidates[0].total_bytes:,} bytes, and it holds {payload.length:,}",
        )
    # Both standards say big-endian, but not every writer obeys.
    return fitting.with_order_from_unitarity(), None


class IldgFile(FieldFile):
    format = "ildg"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        fields = [entry for entry in entries(path) if entry.is_gauge_field]
        if not fields:
            raise DamagedFileError(
                f"{path} is a LIME file with no gauge field: it is truncated, or holds other data."
            )
        if len(fields) > 1:
            self._warnings.append(f"{path} holds {len(fields)} fields. Only the first is read.")
        entry = fields[0]
        self._block, remark = _locate_links(entry, expected)
        self._warnings += [remark] if remark else []
        self.info, self._stated = self._block.info, entry.averages
        self._also_stated, self._states_size = list(entry.statements())[1:], bool(entry.size)
        self._has_checksum = CHECKSUM in entry.xml
        self._sums: tuple[int, int] | None = None
        if self._has_checksum:
            a, b = (entry.required(CHECKSUM, f"sum{x}", "(0x)?[0-9a-fA-F]{1,16}") for x in "ab")
            self._sums = int(a, 16), int(b, 16)
        else:
            self._warnings.append(f"{path} has no checksum.")

    def _read(self, t: int) -> Links:
        return self._block.timeslice(t)

    def _checksum_mismatch(self) -> str | None:
        if self._sums is None:
            return None
        checksum = RotatedSums()
        for sites in self._block.pieces():
            checksum.add(site_crcs(sites))
        return checksum.mismatch(self._sums)


def _xml(root: str, attributes: str = "", **elements: object) -> str:
    body = "".join(
        f"<{tag}>{escape(str(value), quote=False)}</{tag}>" for tag, value in elements.items()
    )
    return f'<?xml version="1.0" encoding="UTF-8"?><{root}{attributes}>{body}</{root}>'


def _records_before_links(
    name: str, info: FieldInfo, plaquette: float, link_trace: float
) -> list[bytes]:
    """Their length does not depend on the last two arguments."""
    n = info.colours
    lattice = _xml(
        "scidacFile", version="1.1", spacetime=4, dims=" ".join(map(str, info.size)), volfmt=0
    )
    links = _xml(
        "scidacRecord",
        version="1.0",
        # No date, so that the same field always gives the same file.
        date="unknown",
        globaldata=0,
        datatype=f"QDP_D{n}_ColorMatrix",
        precision="D",
        colors=n,
        typesize=16 * n * n,
        datacount=4,
    )
    ildg = _xml(
        "ildgFormat",
        ' xmlns="http://www.lqcd.org/ildg" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
        ' xsi:schemaLocation="http://www.lqcd.org/ildg/filefmt.xsd"',
        version="1.0",
        field=f"su{n}gauge",
        precision=64,
        **{f"l{axis}": extent for axis, extent in zip("xyzt", info.size, strict=True)},
    )
    creator = _xml("info", creator=f"tadcli {__version__}")
    averages = _xml(
        "usqcdInfo",
        version="1.0",
        plaq=f"{plaquette:.15f}"[:17],
        linktr=f"{link_trace:.15f}"[:17],
        info=json.dumps(plain(info.metadata)),
    )
    return [
        lime.text_record(FILE, lattice, lime.BEGINS_MESSAGE),
        lime.text_record("scidac-file-xml", creator, lime.ENDS_MESSAGE),
        lime.text_record(RECORD, links, lime.BEGINS_MESSAGE),
        lime.text_record(USER_RECORD, averages),
        lime.text_record(FORMAT, ildg),
        lime.text_record("ildg-data-lfn", f"lfn://tadcli/{quote(name, errors='replace')}"),
    ]


def write(file: BinaryIO, name: str, info: FieldInfo, timeslices: Iterable[Links]) -> None:
    file.writelines(_records_before_links(name, info, 0, 0))
    file.write(lime.record_header(ILDG_DATA, info.volume * 4 * info.colours**2 * 16))
    averages, checksum = Averages(), RotatedSums()
    for links in timeslices:
        averages.add(links)
        sites = links.astype(">c16").reshape(-1, *links.shape[3:])
        checksum.add(site_crcs(sites))
        file.write(sites.data)
    a, b = checksum.sums
    sums = _xml("scidacChecksum", version="1.0", suma=f"{a:x}", sumb=f"{b:x}")
    file.write(lime.text_record(CHECKSUM, sums, lime.ENDS_MESSAGE))
    file.seek(0)
    file.writelines(_records_before_links(name, info, averages.plaquette, averages.link_trace))
