"""How a file's links are stored, where its header is silent or contradicts its length.

Only the right N, precision and byte order make the links unitary. Only the right extents make
their plaquettes closed loops, whose mean trace stands out from that of other products.
"""

import math
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli import limits
from tadcli.storage.fields.binary import ByteOrder, LinkBlock, Payload
from tadcli.storage.fields.model import Expected, FieldInfo, Size, UnsupportedFileError
from tadcli.storage.fields.survey import Links, is_clearly_above, last_row

_SITES_FOR_UNITARITY = 16
_SITES_FOR_PLAQUETTES = 4096
_ROUGHLY_UNITARY = 1e-3
_ORDERS: tuple[ByteOrder, ...] = (">", "<")


class _Encoding(NamedTuple):
    colours: int
    rows: int
    bits: int
    order: ByteOrder

    @property
    def site_bytes(self) -> int:
        return self.rows * self.colours * self.bits

    def sites(self, payload: Payload, first: int, count: int) -> Links:
        """The stored rows (count, 4, rows, N)."""
        data = payload.sites(first, count, self.site_bytes)
        stored = np.frombuffer(data, f"{self.order}c{self.bits // 4}")
        return stored.reshape(count, 4, self.rows, self.colours).astype(complex)

    def is_unitary(self, payload: Payload) -> bool:
        count = min(_SITES_FOR_UNITARITY, payload.length // self.site_bytes)
        with np.errstate(all="ignore"):
            rows = self.sites(payload, 0, count)
            errors = abs(rows @ rows.conj().swapaxes(-1, -2) - np.eye(self.rows))
        return bool(count) and bool((errors < _ROUGHLY_UNITARY).all())


def _encodings(payload: Payload, volume: int | None) -> list[_Encoding]:
    """Those that fill the payload with unitary links, on `volume` sites if that is known."""
    found = []
    for colours, bits, order in product(range(2, limits.COLOURS + 1), (64, 32), _ORDERS):
        whole, short = (_Encoding(colours, rows, bits, order) for rows in (colours, colours - 1))
        for encoding in (whole, short):
            sites, left_over = divmod(payload.length, encoding.site_bytes)
            if left_over or sites != (volume or sites) or not encoding.is_unitary(payload):
                continue
            # Whole SU(2) matrices also pass for twice as many first rows.
            if encoding is whole or not whole.is_unitary(payload):
                found.append(encoding)
    return found


def _links(payload: Payload, encoding: _Encoding, first: int, count: int) -> Links:
    """Whole matrices of consecutive sites, which go on from the last site to the first."""
    to_end = min(count, payload.length // encoding.site_bytes - first)
    parts = encoding.sites(payload, first, to_end), encoding.sites(payload, 0, count - to_end)
    rows = np.concatenate(parts)
    if encoding.rows == encoding.colours:
        return rows
    return np.concatenate([rows, last_row(rows)[..., None, :]], axis=-2)


def _clear_best(traces: dict[int, NDArray]) -> int | None:
    best = max(traces, key=lambda stride: traces[stride].mean())
    others = traces.keys() - {best}
    return best if all(is_clearly_above(traces[best], traces[each]) for each in others) else None


def _traces_by_stride(payload: Payload, encoding: _Encoding) -> list[dict[int, NDArray]]:
    """The xy, xz and xt plaquettes of some sites, for each stride that y, z or t might have."""
    volume = payload.length // encoding.site_bytes
    count = min(_SITES_FOR_PLAQUETTES, volume)
    small = [n for n in range(2, math.isqrt(volume) + 1) if volume % n == 0]
    here, along_x = (_links(payload, encoding, first, count) for first in (0, 1))
    traces: list[dict[int, NDArray]] = [{}, {}, {}]
    for stride in {*small, *(volume // n for n in small)}:
        beyond = _links(payload, encoding, stride, count)[:, 0]
        for mu, by_stride in enumerate(traces, start=1):
            first, second = here[:, 0] @ along_x[:, mu], here[:, mu] @ beyond
            by_stride[stride] = (first * second.conj()).real.sum((1, 2))
    return traces


def is_links(payload: Payload) -> bool:
    """Whether the bytes begin with unitary links of some N."""
    kinds = product(range(2, limits.COLOURS + 1), (64, 32), _ORDERS)
    return any(_Encoding(n, n, bits, order).is_unitary(payload) for n, bits, order in kinds)


def highest_plaquette(payload: Payload) -> float:
    """Over all the ways to read the bytes, as a trace that is not normalised."""
    planes = (plane for it in _encodings(payload, None) for plane in _traces_by_stride(payload, it))
    return max((traces.mean() for plane in planes for traces in plane.values()), default=0.0)


def _size_from_plaquettes(payload: Payload, encoding: _Encoding) -> Size | None:
    """Sites follow each other along x, and the xμ plaquette shows their stride along μ."""
    volume = payload.length // encoding.site_bytes
    if volume < 2**4:
        return None
    traces = _traces_by_stride(payload, encoding)
    strides = [1, *(_clear_best(each) or 0 for each in traces if each), volume]
    if len(strides) < 5 or not all(strides):
        return None
    x, y, z, t = (strides[mu + 1] // strides[mu] for mu in range(4))
    is_lattice = (
        x * y * z * t == volume and 2 <= min(x, y, z, t) <= max(x, y, z, t) <= limits.EXTENT
    )
    return (x, y, z, t) if is_lattice else None


def _block(payload: Payload, encoding: _Encoding, size: Size) -> LinkBlock:
    colours, rows, bits, order = encoding
    info = FieldInfo(size, colours)
    return LinkBlock(payload.path, info, payload.offset, rows, bits, order, payload)


def with_stated_size(payload: Payload, info: FieldInfo) -> LinkBlock | None:
    """The one way in which the payload is unitary links on the stated lattice, whatever its N."""
    found = _encodings(payload, info.volume)
    if len(found) != 1:
        return None
    return replace(
        _block(payload, found[0], info.size), info=replace(info, colours=found[0].colours)
    )


def described(block: LinkBlock) -> str:
    """How the links are stored, in words for a message."""
    rows = "" if block.rows == block.info.colours else " without their last rows"
    return f"SU({block.info.colours}) links in {block.bits} bits{rows}"


def without_stated_size(payload: Payload, expected: Expected) -> tuple[LinkBlock, str]:
    """The links, and a sentence that says where their lattice came from."""
    path, found = payload.path, _encodings(payload, None)
    if len(found) > 1:
        found = [encoding for encoding in found if encoding.colours == expected.colours] or found
    if len(found) != 1:
        cause = "more than one N fits. Give it with --set action.colours=N"
        raise UnsupportedFileError(
            f"{path} does not state its size, and "
            f"{cause if found else 'its data are not unitary links for any N, or are cut short'}."
        )
    (encoding,) = found
    volume = payload.length // encoding.site_bytes
    inferred = _size_from_plaquettes(payload, encoding)
    size = expected.size or inferred
    if size is None or math.prod(size) != volume:
        cause = "the card's size has another number" if size else "its plaquettes do not tell it"
        raise UnsupportedFileError(
            f"{path} does not state its size. It has {volume:,} sites, and {cause}. "
            f"Give it with --set lattice.size={'x'.join(map(str, inferred or 'XYZT'))}."
        )
    block = _block(payload, encoding, size)
    origin = "from the card" if expected.size else "inferred from its length and plaquettes"
    remark = f"{path} does not state its size. It is read as {described(block)}"
    remark += f" on {block.info.label} sites, {origin}."
    if inferred not in (None, size):
        remark += f" But its plaquettes point to {'×'.join(map(str, inferred))}."
    return block, remark
