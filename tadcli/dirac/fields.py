"""Quark fields: a `LaneArray` with a colour vector or a spinor for each held site.

Most use only their even sites. The memory of the others is then never touched.
"""

import copy

from numpy.typing import NDArray

from tadcli.dirac.sites import QuarkSites
from tadcli.lattice.lanes import Complex, Kind, LaneArray, Scalar, kernel, traced
from tadcli.lattice.random import gaussians


class Fields:
    """Several fields in one array, so that a kernel can loop over them."""

    def __init__(self, sites: QuarkSites, kind: Kind, count: int) -> None:
        held = sites.held_count
        self.array = LaneArray(kind, count * held)
        self.each = [_part(self.array, k * held, (k + 1) * held) for k in range(count)]


def _part(array: LaneArray, start: int, stop: int) -> LaneArray:
    part = copy.copy(array)
    part.data = array.data[start:stop]
    part.address = part.data.ctypes.data
    return part


@traced
def _gaussian(key: Scalar, number: Scalar, place: Scalar) -> Complex:
    return Complex(*gaussians(key, number, place, 2)) * 0.5**0.5


@kernel
def _draw(
    worker: int,
    start: int,
    stop: int,
    labels: NDArray,
    per_site: int,
    key: int,
    number: int,
    noise: LaneArray,
) -> None:
    for site in range(start, stop):
        for k in range(per_site):
            noise[per_site * site + k] = _gaussian(key, number, per_site * labels[site] + k)


def noise(sites: QuarkSites, kind: Kind, key: int, number: int) -> LaneArray:
    """A field η with the weight exp(−η†η) on the even sites, the same on any ranks."""
    per_site = kind.width // 2
    numbers = LaneArray(Kind("complex"), per_site * sites.even_count)
    arguments = sites.labels, per_site, key, number, numbers
    sites.team.share(_draw, sites.even_count, per_site, *arguments)
    field = LaneArray(kind, sites.held_count)
    field.data[: sites.even_count] = numbers.data.reshape(sites.even_count, kind.width, -1)
    return field


def real_product(sites: QuarkSites, left: LaneArray, right: LaneArray) -> float:
    """Re left† right over the even sites. All ranks must call."""
    count = sites.even_count
    return sites.total((left.data[:count] * right.data[:count]).reshape(count, -1).sum(axis=1))


def norm2(sites: QuarkSites, field: LaneArray) -> float:
    return real_product(sites, field, field)


def plus_imaginary(
    sites: QuarkSites, total: LaneArray, factor: float, term: LaneArray
) -> LaneArray:
    """Add i × factor × term to the even sites of `total`."""
    count = sites.even_count
    total.data[:count, ::2] -= factor * term.data[:count, 1::2]
    total.data[:count, 1::2] += factor * term.data[:count, ::2]
    return total
