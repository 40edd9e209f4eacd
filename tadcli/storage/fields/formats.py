"""The table of formats, and reading and writing through it. Files are known by their content."""

import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from tadcli.errors import DamagedFileError, InputError, TadcliError
from tadcli.storage.atomic import replacing
from tadcli.storage.fields import bridge, gzipped, hirep, ildg, milc, native, nersc, npy, openqcd
from tadcli.storage.fields.binary import is_gzipped, reading_as_stored
from tadcli.storage.fields.model import (
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    UnsupportedFileError,
)
from tadcli.storage.fields.survey import Links


class _Format(NamedTuple):
    suffix: str
    begins: Callable[[bytes], bool]
    open: Callable[[Path, bool, Expected], FieldFile]
    write: Callable[[BinaryIO, str, FieldInfo, Iterable[Links]], None]
    any_colours: bool = False
    any_twist: bool = False
    odd_extents: bool = True


def _one_of(signatures: tuple[bytes, ...]) -> Callable[[bytes], bool]:
    return lambda start: start.startswith(signatures)


_FORMATS = {
    "tadcli": _Format(
        ".h5",
        _one_of(native.SIGNATURES),
        native.NativeFile,
        native.write,
        any_colours=True,
        any_twist=True,
    ),
    "nersc": _Format(".nersc", _one_of(nersc.SIGNATURES), nersc.NerscFile, nersc.write),
    "ildg": _Format(".ildg", _one_of(ildg.SIGNATURES), ildg.IldgFile, ildg.write, any_colours=True),
    "milc": _Format(".lat", _one_of(milc.SIGNATURES), milc.MilcFile, milc.write),
    "openqcd": _Format(
        ".openqcd", openqcd.begins, openqcd.OpenQcdFile, openqcd.write, odd_extents=False
    ),
}
SUFFIXES = {name: entry.suffix for name, entry in _FORMATS.items()}

_Reader = Callable[[Path, bool, Expected], FieldFile]
_ONLY_READ: tuple[tuple[Callable[[bytes], bool], _Reader], ...] = (
    (_one_of(npy.SIGNATURES), npy.NpyFile),
    (hirep.begins, hirep.HiRepFile),
)

_START_BYTES = 64
_COMPRESSORS = {
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
}


def _first_bytes(path: Path) -> bytes:
    # Opening a pipe would wait for ever, and a field has to be read more than once.
    with suppress(OSError):
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError(f"Cannot read {path}: it is not a regular file.")
    with reading_as_stored(path) as file:
        return (
            gzipped.first_bytes(file, _START_BYTES) if is_gzipped(file) else file.read(_START_BYTES)
        )


def _reader_of(path: Path, start: bytes) -> _Reader | None:
    for begins, reader in (*((it.begins, it.open) for it in _FORMATS.values()), *_ONLY_READ):
        if begins(start):
            return reader
    return bridge.BridgeFile if bridge.holds_links(path, start) else None


def looks_like_field(path: Path) -> bool:
    """Whether a file begins as a field does. A damaged field counts, so that it gets reported."""
    try:
        reader = _reader_of(Path(path), _first_bytes(Path(path)))
        return bool(reader) and not (reader is native.NativeFile and native.holds_other_data(path))
    except (DamagedFileError, InputError):
        return False


def open_field(
    path: Path, ignore_checksum: bool = False, expected: Expected = UNKNOWN
) -> FieldFile:
    """Read a field's header and check it against the file's length. `verify` checks the rest.

    `expected` gives the size and N of a file that states none. Without it they are inferred.
    """
    if ignore_checksum not in (True, False):
        raise InputError(f"ignore_checksum = {ignore_checksum!r} is not True or False.")
    if not isinstance(expected, Expected):
        raise InputError(f"expected = {expected!r} is not an Expected(size, colours).")
    if expected.size is not None:
        expected = expected._replace(size=FieldInfo(expected.size).size)
    path = Path(path)
    start = _first_bytes(path)
    if not start:
        raise DamagedFileError(f"{path} is empty.")
    if reader := _reader_of(path, start):
        return reader(path, ignore_checksum, expected)
    for signature, program in _COMPRESSORS.items():
        if start.startswith(signature):
            raise UnsupportedFileError(f"{path} is compressed with {program}. Unpack it first.")
    raise UnsupportedFileError(
        f"{path} is not a gauge field in a known format: NERSC, ILDG, SciDAC, MILC, openQCD's "
        "export, HiRep, Bridge++, .npy or tadcli, plain or gzipped."
    )


def require_writable(format: str, info: FieldInfo) -> None:
    """Refuse a format that cannot hold the field, or in which it could pass for another."""
    if format not in _FORMATS:
        raise InputError(f'"{format}" is not a field format. Use one of {", ".join(_FORMATS)}.')
    if info.twist and not _FORMATS[format].any_twist:
        raise InputError(
            f"The {format.upper()} format cannot record twist = {info.twist}, so the field would "
            'pass for a periodic one. Use the format "tadcli".'
        )
    if info.colours != 3 and not _FORMATS[format].any_colours:
        raise InputError(
            f"The {format.upper()} format holds 3 colours, not {info.colours}. "
            'Use the format "tadcli" or "ildg".'
        )
    if any(extent % 2 for extent in info.size) and not _FORMATS[format].odd_extents:
        raise InputError(f"The {format.upper()} format needs even extents, not {info.label}.")


def _checked(path: Path, info: FieldInfo, timeslices: Iterable[Links]) -> Iterator[Links]:
    count = 0
    for count, timeslice in enumerate(timeslices, 1):
        links = np.ascontiguousarray(timeslice, complex)
        if links.shape != info.timeslice_shape:
            raise InputError(
                f"Cannot write {path}: a timeslice has the shape {links.shape}, "
                f"and not {info.timeslice_shape}."
            )
        if count > info.size[3]:
            break
        if not np.isfinite(links.view(float)).all():
            raise TadcliError(f"Cannot write {path}: timeslice {count - 1} is not finite.")
        yield links
    if count != info.size[3]:
        raise InputError(f"Cannot write {path}: it needs exactly {info.size[3]} timeslices.")


def write_field(path: Path, format: str, info: FieldInfo, timeslices: Iterable[Links]) -> None:
    """Write a field in one pass over its timeslices. The file is then whole, or else untouched."""
    path = Path(path)
    require_writable(format, info)
    with replacing(path) as partial, partial.open("w+b") as file:
        _FORMATS[format].write(file, path.name, info, _checked(path, info, timeslices))


def write_with_gauge(
    path: Path, info: FieldInfo, timeslices: Iterable[Links], gauge: Iterable[Links] | None
) -> None:
    """As `write_field` in tadcli's format, followed by a matrix for each site if there are any."""
    with replacing(path) as partial, partial.open("w+b") as file:
        native.write(file, path.name, info, _checked(path, info, timeslices), gauge)
