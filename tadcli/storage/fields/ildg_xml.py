"""What the text records of an ILDG or SciDAC file say about its links.

The XML is searched and not parsed, because it is often not well formed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from tadcli.storage.fields import lime
from tadcli.storage.fields.binary import read_exactly
from tadcli.storage.fields.model import (
    STATED_TOLERANCE,
    HeaderAverages,
    UnsupportedFileError,
    damaged,
)

FORMAT = "ildg-format"
FILE = "scidac-private-file-xml"
RECORD = "scidac-private-record-xml"
CHECKSUM = "scidac-checksum"
ILDG_DATA = "ildg-binary-data"
USER_RECORD = "scidac-record-xml"
_SCIDAC_DATA = "scidac-binary-data"
_USER_FILE = "scidac-file-xml"
_GRID = "grid-format"
_SITE_LIST = "scidac-sitelist"
_XLF = "xlf-info"
#: Where writers state the plaquette, and the text that comes before the number.
_PLAQUETTES = {
    USER_RECORD: "<plaq>",
    _GRID: "<plaquette>",
    _XLF: r"(?im)(?:^\W*plaquette\s*=|<(?:\w+:)?plaq(?:uette)?\s*>)",
    _USER_FILE: "<plaq>",
}

_XML_BYTES = 1 << 16
_NUMBER = r"\d{1,9}"
_DECIMAL = r"[-+]?\d*\.?\d+(?:[eE][-+]?\d{1,3})?"
_COARSEST_PLAQUETTE = 1e-3
_BITS = {"32": 32, "F": 32, "64": 64, "D": 64}


@dataclass
class Entry:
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
        if self.data.kind == ILDG_DATA:
            return True
        datatype = self.optional(RECORD, "datatype", r"[^<]*") or ""
        count = self.optional(RECORD, "datacount", _NUMBER)
        return count in (None, "4") or bool(re.search("(?i)colormatrix|gauge", datatype))

    @property
    def size(self) -> list[int] | None:
        if self.optional(FILE, "volfmt", _NUMBER) not in (None, "0") or _SITE_LIST in self.xml:
            raise UnsupportedFileError(
                f"{self.path} is one part of a SciDAC field in several files. Join the parts first."
            )
        if any(self.optional(FORMAT, f"l{axis}", _NUMBER) for axis in "xyzt"):
            return [int(self.required(FORMAT, f"l{axis}", _NUMBER)) for axis in "xyzt"]
        extents = self.optional(FILE, "dims", rf"{_NUMBER}(\s+{_NUMBER})*")
        if not extents and (grid := re.search(r"(?s)<dimension>(.*?)</d", self.xml.get(_GRID, ""))):
            extents = grid[1]
        return [int(extent) for extent in re.findall(_NUMBER, extents or "")] or None

    @property
    def colours(self) -> int | None:
        group = self.optional(FORMAT, "field", r"\w{1,40}")
        if group and not re.fullmatch(r"(?i)su\d{1,3}gauge", group):
            raise UnsupportedFileError(
                f"{self.path} holds the <field> {group}, which is not supported. Only SU(N) gauge "
                "fields are."
            )
        colours = group[2 : -len("gauge")] if group else self.optional(RECORD, "colors", _NUMBER)
        return int(colours) if colours else None

    @property
    def bits(self) -> int | None:
        precision = self.optional(FORMAT, "precision", "32|64") or self.optional(
            RECORD, "precision", "F|D|32|64"
        )
        return _BITS[precision] if precision else None

    @property
    def averages(self) -> HeaderAverages | None:
        return next(self.statements(), None)

    def statements(self) -> Iterator[HeaderAverages]:
        """Each stated plaquette, good to its last digit. Zero is a writer's placeholder."""
        for kind, before in _PLAQUETTES.items():
            found = re.search(rf"{before}\s*({_DECIMAL})", self.xml.get(kind, ""))
            if found and (plaquette := Decimal(found[1])):
                last_digit = float(Decimal(1).scaleb(int(plaquette.as_tuple().exponent)))
                tolerance = min(max(last_digit, STATED_TOLERANCE), _COARSEST_PLAQUETTE)
                yield HeaderAverages(float(plaquette), None, tolerance, binding=False)


def entries(path: Path) -> list[Entry]:
    """Each record of binary data in a file."""
    found: list[Entry] = []
    xml: dict[str, str] = {}
    for record in lime.records(path):
        if record.kind in (ILDG_DATA, _SCIDAC_DATA):
            found.append(Entry(path, record, xml))
            xml = {kind: text for kind, text in xml.items() if kind in (FILE, FORMAT)}
        elif record.kind in (FORMAT, FILE, RECORD, CHECKSUM, _SITE_LIST, *_PLAQUETTES):
            text = read_exactly(path, record.offset, min(record.length, _XML_BYTES))
            # A checksum follows its data, and the other records go before.
            described = found[-1].xml if record.kind == CHECKSUM and found else xml
            described[record.kind] = text.decode("latin-1")
    if len(found) == 1:
        # Some writers put their description after the data.
        found[0].xml = xml | found[0].xml
    return found
