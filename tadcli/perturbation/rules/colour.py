"""Colour: the generators of SU(N), and the sectors that replace them under a twist."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tadcli.theory.twist import Twist


def generator(colours: int, index: int) -> NDArray[np.complex128]:
    """T^a = iλ_a/2 for a = 1 … N² − 1 in Gell-Mann's order, so that Tr T^a T^b = −δ/2."""
    column = int(np.sqrt(index))
    row, is_imaginary = divmod(index - column**2, 2)
    matrix = np.zeros((colours, colours), complex)
    if row < column:
        matrix[row, column] = -1j if is_imaginary else 1
        matrix += matrix.conj().T
    else:
        diagonal = np.array([1] * column + [-column]) * np.sqrt(2 / (column * (column + 1)))
        matrix[range(column + 1), range(column + 1)] = diagonal
    return 0.5j * matrix


@dataclass(frozen=True)
class ColourSectors:
    """The colour weights of two-loop diagrams.

    Under a twist each of the N² − 1 sectors has its own momenta. A periodic lattice has a single
    sector, which counts `multiplicity` times. Tables are indexed by two sectors (n, m), and hold
    the weight of line m for one copy of line n.
    """

    twist: Twist

    def __len__(self) -> int:
        return self.twist.colours**2 - 1 if self.twist.directions else 1

    @property
    def multiplicity(self) -> int:
        return (self.twist.colours**2 - 1) // len(self)

    @property
    def shifts(self) -> NDArray[np.float64]:
        """Each sector's offset from the periodic momenta, in units of 2π/L_μ."""
        sectors = self.twist.sectors[: len(self)]
        return np.array([self.twist.momentum_shift(n) for n in sectors]) / self.twist.colours

    @property
    def opposites(self) -> NDArray[np.int64]:
        """The index of −n for each sector n. Its momenta are reversed, and its sums conjugate."""
        if not self.twist.directions:
            return np.zeros(1, np.int64)
        return self._index(-np.array(self.twist.sectors))

    @property
    def pairs(self) -> list[tuple[int, int]]:
        """Each pair of opposite sectors once. A sector may be its own opposite."""
        return [(n, minus_n) for n, minus_n in enumerate(self.opposites.tolist()) if n <= minus_n]

    @cached_property
    def crossed(self) -> NDArray[np.float64]:
        """cos(2π⟨n,m⟩/N), the weight of two lines that cross inside a trace."""
        if not self.twist.directions:
            return np.array([[-1.0]])
        first, second = np.transpose(self.twist.sectors)
        products = (np.outer(first, second) - np.outer(second, first)) % self.twist.colours
        return np.cos(2 * np.pi * products / self.twist.colours)

    @property
    def commutator(self) -> NDArray[np.float64]:
        """w(n,m) = sin²(π⟨n,m⟩/N)/2N, the weight of two commutators joined by three lines."""
        return (self.multiplicity - self.crossed) / (4 * self.twist.colours)

    @cached_property
    def couplings(self) -> NDArray[np.float64]:
        """C[l, n, m], which turns Σ_{n+m=l} w(n,m) a^n b^m into Σ_nm C a_n b_m for real channels.

        Opposite sectors are conjugate in position space, so the channels a_n = Re a^n + Im a^n
        hold them all. This is the convolution theorem of the Hartley transform.
        """
        if not self.twist.directions:
            return self.commutator[None]
        labels, (n, m) = np.array(self.twist.sectors), np.nonzero(self.commutator)
        total, opposite = self._index(labels[n] + labels[m]), self.opposites
        couplings = np.zeros((len(self),) * 3)
        half = self.commutator[n, m] / 2
        np.add.at(couplings, (total, n, m), half)
        np.add.at(couplings, (total, n, opposite[m]), half)
        np.add.at(couplings, (total, opposite[n], m), half)
        np.add.at(couplings, (total, opposite[n], opposite[m]), -half)
        return couplings

    def _index(self, labels: NDArray[np.int64]) -> NDArray[np.int64]:
        return labels % self.twist.colours @ (self.twist.colours, 1) - 1
