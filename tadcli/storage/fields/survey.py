"""What is measured on a field as it streams to or from a file.

The plaquette and the link trace are means of Re Tr / N, so both are 1 on a unit field.
numpy's matmul is slow on stacks of small matrices. The arithmetic here therefore works on
planes (N, N, sites...), in which each matrix element is one long vector.
"""

import numpy as np
from numpy.typing import NDArray

Links = NDArray[np.complex128]

# Links at a time, so that a product's temporaries stay in the cache.
_BLOCK = 2048
_CLEAR_DEVIATIONS = 5.0


def _product(a: Links, b: Links) -> Links:
    product = a[:, 0, None] * b[0]
    for k in range(1, len(a)):
        product += a[:, k, None] * b[k]
    return product


def _cofactors(rows: Links) -> Links:
    """The cofactors of the last row, from the planes (N − 1, N, ...) of the rows above it."""
    colours = rows.shape[1]
    if colours == 3:
        a, b = rows
        return np.array([a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))])
    if colours == 2:
        return np.array([-rows[0, 1], rows[0, 0]])
    stack = np.moveaxis(rows, (0, 1), (-2, -1))
    return np.array(
        [(-1) ** (colours - 1 + j) * np.linalg.det(np.delete(stack, j, -1)) for j in range(colours)]
    )


def last_row(rows: Links) -> Links:
    """The row (..., N) that completes the rows (..., N − 1, N) to a matrix of SU(N)."""
    return np.moveaxis(_cofactors(np.moveaxis(rows, (-2, -1), (0, 1))).conj(), 0, -1)


def distance_from_group(links: Links) -> NDArray[np.float64]:
    """For each link, the largest of |det U − 1| and the elements of |U U† − 1|."""
    colours = links.shape[-1]
    stack = links.reshape(-1, colours, colours)
    distance = np.empty(len(stack))
    for start in range(0, len(stack), _BLOCK):
        block = stack[start : start + _BLOCK]
        u = np.ascontiguousarray(block.transpose(1, 2, 0))
        gram = _product(u, u.conj().swapaxes(0, 1))
        gram[range(colours), range(colours)] -= 1
        det = (_cofactors(u[:-1]) * u[-1]).sum(0) if colours <= 3 else np.linalg.det(block)
        distance[start : start + _BLOCK] = np.maximum(abs(gram).max((0, 1)), abs(det - 1))
    return distance.reshape(links.shape[:-2])


def is_clearly_above(first: NDArray[np.float64], second: NDArray[np.float64]) -> bool:
    """Whether one sample's mean exceeds another's by five standard deviations."""
    lead = first - second
    return bool(lead.mean() > _CLEAR_DEVIATIONS * lead.std() / np.sqrt(len(lead)) + 1e-6)


def _overlap(a: Links, b: Links, c: Links, d: Links) -> float:
    """Σ Re Tr[a b (c d)†] over the sites."""
    factors = [planes.reshape(*planes.shape[:2], -1) for planes in (a, b, c, d)]
    total = 0.0
    for start in range(0, factors[0].shape[-1], _BLOCK):
        a, b, c, d = (planes[..., start : start + _BLOCK] for planes in factors)
        # Not vdot: BLAS would start threads of its own under MPI.
        total += np.einsum("ijx,ijx", _product(a, b).view(float), _product(c, d).view(float))
    return float(total)


def _ahead(planes: Links, direction: int) -> Links:
    return np.roll(planes, -1, axis=-1 - direction)


class Averages:
    """The plaquette and link trace of a periodic field whose timeslices are added in order."""

    def __init__(self) -> None:
        self._plaquettes = self._traces = 0.0
        self._diagonal_elements = 0
        self._first: Links | None = None
        self._last: Links | None = None

    def add(self, timeslice: Links) -> None:
        u = np.ascontiguousarray(timeslice.transpose(3, 4, 5, 0, 1, 2))
        for mu, nu in ((0, 1), (0, 2), (1, 2)):
            self._plaquettes += _overlap(u[mu], _ahead(u[nu], mu), u[nu], _ahead(u[mu], nu))
        if self._last is None:
            self._first = u
        else:
            self._plaquettes += self._between(self._last, u)
        self._last = u
        diagonal = np.einsum("mii...->mi...", u).real
        self._traces += float(diagonal.sum())
        self._diagonal_elements += diagonal.size

    @property
    def plaquette(self) -> float:
        assert self._first is not None and self._last is not None
        total = self._plaquettes + self._between(self._last, self._first)
        # There are six plaquettes to four links.
        return total / (1.5 * self._diagonal_elements)

    @property
    def link_trace(self) -> float:
        return self._traces / self._diagonal_elements

    @staticmethod
    def _between(now: Links, later: Links) -> float:
        return sum(_overlap(now[mu], _ahead(now[3], mu), now[3], later[mu]) for mu in range(3))
