"""The checkpoints of a chain of stochastic perturbation theory, in HDF5.

`links` and `momenta` are shaped (Lt, Lz, Ly, Lx, 4 × orders, N, N), with the terms of one link
together from g¹ up. `history` has a row for each measurement. Each of the three has the CRC-32 of
its parts beside it, and the attributes are `format`, `metadata` (JSON) and `metadata_crc32`.
"""

import json
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import DamagedFileError
from tadcli.storage.atomic import replacing
from tadcli.storage.checkpoints import Rotation
from tadcli.storage.fields.hdf5 import creating, opening
from tadcli.storage.results import plain, require_format

FORMAT = 1
FIELDS = "links", "momenta"


class SeriesCheckpoint:
    """A file whose `metadata` and `history` have been read and checked."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with opening(path) as file:
            require_format(path, int(file.attrs["format"]), FORMAT)
            metadata = bytes(file.attrs["metadata"])
            if zlib.crc32(metadata) != file.attrs["metadata_crc32"]:
                raise DamagedFileError(f"{path} fails the checksum of its metadata.")
            self.metadata: dict[str, Any] = json.loads(metadata)
            self.times = len(file["links"])
        self.history: NDArray[np.float64] = self.part("history", 0)

    def part(self, dataset: str, index: int) -> NDArray:
        """A timeslice of one of the `FIELDS`."""
        with opening(self.path) as file:
            values, crc = file[dataset][index], file[f"{dataset}_crc32"][index]
        if zlib.crc32(values) != crc:
            raise DamagedFileError(f"{self.path} fails the checksum of its {dataset}.")
        return values


class SeriesCheckpoints(Rotation[SeriesCheckpoint]):
    def save(
        self, metadata: dict[str, Any], history: NDArray, times: int, *fields: Iterable[NDArray]
    ) -> None:
        """`fields` yield the `times` timeslices of the links, and of the momenta."""
        text = json.dumps(plain(metadata)).encode()
        datasets = [("history", 1, [history]), *zip(FIELDS, (times, times), fields, strict=True)]

        def write(path: Path) -> None:
            with replacing(path) as new, new.open("w+b") as file, creating(file) as (root, check):
                crc = np.uint32(zlib.crc32(text))
                root.attrs.update(format=FORMAT, metadata=np.bytes_(text), metadata_crc32=crc)
                for name, count, parts in datasets:
                    crcs = []
                    for index, part in enumerate(parts):
                        root.require_dataset(name, (count, *part.shape), part.dtype)[index] = part
                        check()
                        crcs.append(zlib.crc32(part.data))
                    root[f"{name}_crc32"] = np.array(crcs, "<u4")

        self._replace_newest(write)

    def _opened(self, path: Path, check_links: bool) -> SeriesCheckpoint:
        checkpoint = SeriesCheckpoint(path)
        for name in FIELDS if check_links else ():
            for time in range(checkpoint.times):
                checkpoint.part(name, time)
        return checkpoint
