"""Gauge fields on disk: the formats of other codes, numpy's, and tadcli's own in HDF5.

Fields pass in and out one timeslice at a time, as complex128 arrays (Lz, Ly, Lx, 4, N, N) with
the directions in the order x, y, z, t. Nothing here is collective: any rank may read a file, and
one rank writes it.
"""

from tadcli.storage.fields.formats import (
    SUFFIXES,
    looks_like_field,
    open_field,
    require_writable,
    write_field,
)
from tadcli.storage.fields.model import Expected, FieldFile, FieldInfo, UnsupportedFileError

__all__ = [
    "SUFFIXES",
    "Expected",
    "FieldFile",
    "FieldInfo",
    "UnsupportedFileError",
    "looks_like_field",
    "open_field",
    "require_writable",
    "write_field",
]
