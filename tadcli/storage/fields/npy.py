"""numpy's .npy files: one array of complex links, or of pairs of reals, in any order of axes."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.storage.fields.axes import AxisOrder, better_order
from tadcli.storage.fields.binary import is_gzipped, reading, reading_as_stored
from tadcli.storage.fields.model import (
    UNKNOWN,
    Expected,
    FieldFile,
    FieldInfo,
    UnsupportedFileError,
    damaged,
)
from tadcli.storage.fields.survey import Links

SIGNATURES = (b"\x93NUMPY",)


def _array(path: Path) -> NDArray:
    with reading_as_stored(path) as stored, reading(path) as file:
        try:
            if is_gzipped(stored):
                return np.lib.format.read_array(file)
            return np.asarray(np.load(path, mmap_mode="r"))
        except (ValueError, EOFError) as error:
            raise damaged(path, f"it is truncated, or is no array of numbers ({error})") from None


class NpyFile(FieldFile):
    format = "npy"

    def __init__(self, path: Path, ignore_checksum: bool, expected: Expected = UNKNOWN) -> None:
        super().__init__(path, ignore_checksum)
        array = _array(path)
        if array.shape[7:] == (2,) and array.dtype.kind == "f":
            array = np.ascontiguousarray(array).view(f"{array.dtype.str[0]}c{2 * array.itemsize}")
            array = array[..., 0]
        self._array, usual = array, AxisOrder()
        stated = AxisOrder(expected.axes or usual.axes, expected.directions or usual.directions)
        is_array = array.ndim == 7 and array.dtype.kind in "iufc" and array.size
        better = better_order(array, stated) if is_array else None
        self.order = better if better and not (expected.axes or expected.directions) else stated
        if not (is_array and self.order.fits(array.shape)):
            raise UnsupportedFileError(
                f"{path} has {array.dtype} in the shape {array.shape}. A gauge field is an array "
                "of numbers with the shape (Lt, Lz, Ly, Lx, 4, N, N), or with the axes that "
                "[fields] axes names."
            )
        extent = dict(zip(self.order.axes, array.shape, strict=True))
        x, y, z, t = (extent[name] for name in "xyzt")
        try:
            self.info = FieldInfo((x, y, z, t), extent["row"], expected.twist)
        except InputError as error:
            raise UnsupportedFileError(f"{path}: {error}") from None
        if better:
            self._warnings.append(
                f"{path} is read as {better}, as its plaquettes show that its axes are not "
                f"{stated}. Which direction is time is a guess: state [fields] axes and directions."
                if better == self.order
                else f"{path} is read with the axes {stated}, as stated. But its plaquettes point "
                f"to {better}."
            )

    def _read(self, t: int) -> Links:
        return np.array(self.order.timeslice(self._array, t), complex, order="C")

    def _checksum_mismatch(self) -> str | None:
        return None
