"""tadcli's own format: HDF5, for any N and any twist, exact to the last bit.

The datasets are `links` (Lt, Lz, Ly, Lx, 4, N, N) and `crc32`, the checksum of each timeslice
in little-endian complex128. A checkpoint may add a gauge transformation, as `gauge`
(Lt, Lz, Ly, Lx, 1, N, N) and `gauge_crc32`. The root's attributes are `content`, `format`, `twist`,
`metadata` (JSON) and `metadata_crc32`. HDF5 checksums its own structure from its format 1.8 on,
except for the heap of variable-length strings, so every string here has a fixed length.
"""

import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np

from tadcli.errors import DamagedFileError
from tadcli.storage.fields.hdf5 import creating, opening
from tadcli.storage.fields.model import (
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    damaged,
    stated_info,
)
from tadcli.storage.fields.survey import Links
from tadcli.storage.results import plain, require_format

SIGNATURES = (b"\x89HDF\r\n\x1a\n",)
FORMAT = 1

_CONTENT = b"tadcli gauge field"
_LINKS = np.dtype("<c16")


def _is_field(file: h5py.File) -> bool:
    # Not attrs.get, which would take a damaged attribute for a missing one.
    return "content" in file.attrs and np.array_equal(file.attrs["content"], np.bytes_(_CONTENT))


def holds_other_data(path: Path) -> bool:
    """Whether an HDF5 file is sound and is not a field."""
    try:
        with opening(path) as file:
            return not _is_field(file)
    except DamagedFileError:
        return False


class NativeFile(FieldFile):
    format = "tadcli"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        self._has_checksum = True
        with opening(path) as file:
            if not _is_field(file):
                raise DamagedFileError(
                    f"{path} is an HDF5 file, but not a gauge field of tadcli's."
                )
            require_format(path, int(file.attrs["format"]), FORMAT)
            metadata = bytes(file.attrs["metadata"])
            if zlib.crc32(metadata) != file.attrs["metadata_crc32"]:
                raise damaged(path, "its metadata fail their checksum")
            links, crcs = file["links"], file["crc32"]
            self.info = stated_info(
                path,
                links.shape[3::-1],
                links.shape[-1],
                twist=int(file.attrs["twist"]),
                metadata=dict(json.loads(metadata)),
            )
            shape = (self.info.size[3], *self.info.timeslice_shape)
            if (links.shape, links.dtype, crcs.shape) != (shape, _LINKS, shape[:1]):
                raise damaged(path, "its datasets do not have the shape and type of a gauge field")
            if links.id.get_space_status() != h5py.h5d.SPACE_STATUS_ALLOCATED:
                raise damaged(path, f"it promises {self.info.label} sites, and does not hold them")
            self._crcs = crcs[:].tolist()
            self.has_gauge = "gauge" in file

    def gauge_timeslice(self, t: int) -> Links:
        with opening(self.path) as file:
            gauge, crc = file["gauge"][t], file["gauge_crc32"][t]
        if zlib.crc32(gauge) != crc:
            raise damaged(self.path, f"its gauge transformation fails its checksum at time {t}")
        return gauge

    def _stored(self, t: int) -> tuple[Links, str | None]:
        """A timeslice, and how it fails its checksum if it does."""
        with opening(self.path) as file:
            links = file["links"][t]
        found = zlib.crc32(links)
        if found == self._crcs[t]:
            return links, None
        return links, f"timeslice {t} should give {self._crcs[t]:08x}, and gives {found:08x}"

    def _read(self, t: int) -> Links:
        links, mismatch = self._stored(t)
        if mismatch and not self._ignore_checksum:
            raise self._checksum_error(mismatch)
        return links

    def _checksum_mismatch(self) -> str | None:
        if not self._ignore_checksum:
            # Every read is checked, so there is no need for a pass of its own.
            return None
        return next(filter(None, (self._stored(t)[1] for t in range(len(self._crcs)))), None)


def write(
    file: BinaryIO,
    name: str,
    info: FieldInfo,
    timeslices: Iterable[Links],
    gauge: Iterable[Links] | None = None,
) -> None:
    metadata = json.dumps(plain(info.metadata)).encode()
    with creating(file) as (root, require_written):
        root.attrs.update(
            content=np.bytes_(_CONTENT),
            format=FORMAT,
            twist=info.twist,
            metadata=np.bytes_(metadata),
            metadata_crc32=np.uint32(zlib.crc32(metadata)),
        )

        def store(name: str, crc_name: str, per_site: int, slices: Iterable[Links]) -> None:
            shape = (*info.size[::-1], per_site, info.colours, info.colours)
            dataset, crcs = root.create_dataset(name, shape, _LINKS), []
            for t, matrices in enumerate(slices):
                dataset[t] = matrices
                require_written()
                crcs.append(zlib.crc32(matrices.astype(_LINKS, copy=False).data))
            root[crc_name] = np.array(crcs, "<u4")

        store("links", "crc32", 4, timeslices)
        if gauge is not None:
            store("gauge", "gauge_crc32", 1, gauge)
