"""ILDG and SciDAC files: XML records that describe the links, the links, and a checksum.

Read: the first gauge field in the file, described by `ildg-format` or else by SciDAC's private
records. The XML is searched and not parsed, because it is often not well formed.
Written: double precision with all rows, and the records of both standards in QIO's order.
"""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote
from xml.sax.saxutils import escape

from tadcli import __version__
from tadcli.errors import DamagedFileError
from tadcli.storage.fields import lime
from tadcli.storage.fields.binary import LinkBlock, read_exactly
from tadcli.storage.fields.checksums import RotatedSums, site_crcs
from tadcli.storage.fields.model import FieldFile, FieldInfo, damaged, stated_info
from tadcli.storage.fields.survey import Links
from tadcli.storage.results import plain

SIGNATURES = (lime.SIGNATURE,)

_FORMAT = "ildg-format"
_FILE = "scidac-private-file-xml"
_RECORD = "scidac-private-record-xml"
_CHECKSUM = "scidac-checksum"
_ILDG_DATA = "ildg-binary-data"
_SCIDAC_DATA = "scidac-binary-data"

_XML_BYTES = 1 << 16
_NUMBER = r"\d{1,9}"
_BITS = {"32": 32, "F": 32, "64": 64, "D": 64}


@dataclass
class _Entry:
    """A record of binary data, and the XML records that describe it, by type."""

    path: Path
    data: lime.Record
    xml: dict[str, str]

    def optional(self, kind: str, tag: str, pattern: str) -> str | None:
        """The text of an element, which must match the pattern if the element is there."""
        found = re.search(rf"<(?:\w+:)?{tag}\s*>([^<]*)", self.xml.get(kind, ""))
        if not found:
            return None
        text = found[1].strip()
        if not re.fullmatch(pattern, text, re.ASCII):
            raise damaged(self.path, f"<{tag}> in {kind} is {text[:40]!r}, which is not understood")
        return text

    def required(self, kind: str, tag: str, pattern: str) -> str:
        text = self.optional(kind, tag, pattern)
        if text is None:
            raise damaged(self.path, f"it has no {kind} record with <{tag}>")
        return text

    @property
    def is_gauge_field(self) -> bool:
        if self.data.kind == _ILDG_DATA:
            return True
        datatype = self.optional(_RECORD, "datatype", r"[^<]*") or ""
        count = self.optional(_RECORD, "datacount", _NUMBER)
        return count in (None, "4") or bool(re.search("(?i)colormatrix|gauge", datatype))


def _entries(path: Path) -> list[_Entry]:
    entries: list[_Entry] = []
    xml: dict[str, str] = {}
    for record in lime.records(path):
        if record.kind in (_ILDG_DATA, _SCIDAC_DATA):
            entries.append(_Entry(path, record, xml))
            xml = {kind: text for kind, text in xml.items() if kind in (_FILE, _FORMAT)}
        elif record.kind in (_FORMAT, _FILE, _RECORD, _CHECKSUM):
            text = read_exactly(path, record.offset, min(record.length, _XML_BYTES))
            # A checksum follows its data, and the other records go before.
            described = entries[-1].xml if record.kind == _CHECKSUM and entries else xml
            described[record.kind] = text.decode("latin-1")
    return entries


def _description(entry: _Entry) -> tuple[FieldInfo, int | None]:
    """The lattice, and the precision in bits if it is stated."""
    if entry.optional(_FILE, "volfmt", _NUMBER) not in (None, "0"):
        raise DamagedFileError(
            f"{entry.path} is one part of a SciDAC field in several files. Join the parts first."
        )
    if _FORMAT in entry.xml:
        size = [entry.required(_FORMAT, f"l{axis}", _NUMBER) for axis in "xyzt"]
        group = entry.optional(_FORMAT, "field", r"(?i)su\d{1,3}gauge")
        colours = group and group[2 : -len("gauge")]
        precision = entry.optional(_FORMAT, "precision", "32|64")
    else:
        size = entry.required(_FILE, "dims", rf"{_NUMBER}(\s+{_NUMBER})*").split()
        colours = entry.optional(_RECORD, "colors", _NUMBER)
        precision = entry.optional(_RECORD, "precision", "F|D|32|64")
    info = stated_info(entry.path, [int(extent) for extent in size], int(colours or 3))
    return info, _BITS[precision] if precision else None


def _locate_links(entry: _Entry) -> LinkBlock:
    """The record's length tells the number of rows, and the precision if that is not stated."""
    info, stated_bits = _description(entry)
    candidates = [
        LinkBlock(entry.path, info, entry.data.offset, rows, bits)
        for rows in (info.colours, info.colours - 1)
        for bits in ([stated_bits] if stated_bits else [64, 32])
    ]
    for block in candidates:
        if block.total_bytes == entry.data.length:
            # Both standards say big-endian, but not every writer obeys.
            return block.with_order_from_unitarity()
    raise damaged(
        entry.path,
        f"its header promises {info.label} sites of SU({info.colours}) links in "
        f"{candidates[0].total_bytes:,} bytes, and it holds {entry.data.length:,}",
    )


class IldgFile(FieldFile):
    format = "ildg"

    def __init__(self, path: Path, ignore_checksum: bool) -> None:
        super().__init__(path, ignore_checksum)
        fields = [entry for entry in _entries(path) if entry.is_gauge_field]
        if not fields:
            raise DamagedFileError(
                f"{path} is a LIME file with no gauge field: it is truncated, or holds other data."
            )
        if len(fields) > 1:
            self._warnings.append(f"{path} holds {len(fields)} fields. Only the first is read.")
        entry = fields[0]
        self._block = _locate_links(entry)
        self.info = self._block.info
        self._sums: tuple[int, int] | None = None
        if _CHECKSUM in entry.xml:
            a, b = (entry.required(_CHECKSUM, f"sum{x}", "(0x)?[0-9a-fA-F]{1,16}") for x in "ab")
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
    body = "".join(f"<{tag}>{escape(str(value))}</{tag}>" for tag, value in elements.items())
    return f'<?xml version="1.0" encoding="UTF-8"?><{root}{attributes}>{body}</{root}>'


def _records_before_links(name: str, info: FieldInfo) -> list[bytes]:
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
    metadata = _xml("info", metadata=json.dumps(plain(info.metadata)))
    return [
        lime.text_record(_FILE, lattice, lime.BEGINS_MESSAGE),
        lime.text_record("scidac-file-xml", creator, lime.ENDS_MESSAGE),
        lime.text_record(_RECORD, links, lime.BEGINS_MESSAGE),
        lime.text_record("scidac-record-xml", metadata),
        lime.text_record(_FORMAT, ildg),
        lime.text_record("ildg-data-lfn", f"lfn://tadcli/{quote(name, errors='replace')}"),
    ]


def write(file: BinaryIO, name: str, info: FieldInfo, timeslices: Iterable[Links]) -> None:
    file.writelines(_records_before_links(name, info))
    file.write(lime.record_header(_ILDG_DATA, info.volume * 4 * info.colours**2 * 16))
    checksum = RotatedSums()
    for links in timeslices:
        sites = links.astype(">c16").reshape(-1, *links.shape[3:])
        checksum.add(site_crcs(sites))
        file.write(sites.data)
    a, b = checksum.sums
    sums = _xml("scidacChecksum", version="1.0", suma=f"{a:x}", sumb=f"{b:x}")
    file.write(lime.text_record(_CHECKSUM, sums, lime.ENDS_MESSAGE))
