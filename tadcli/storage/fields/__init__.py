"""Gauge fields on disk: NERSC, ILDG (and SciDAC), MILC, openQCD and tadcli's own HDF5 format.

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
