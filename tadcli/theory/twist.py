"""Twisted boundaries, U(x + L_ν) = Ω_ν U(x) Ω_ν† (appendix of hep-lat/0402033).

Everything here follows from the powers of the clock and shift matrices in each Ω_μ.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError

Sector = tuple[int, int]

# Ω_μ = Ω_1^a Ω_2^b as (a, b), for each number of twisted directions.
_POWERS = {
    0: ((0, 0), (0, 0), (0, 0), (0, 0)),
    2: ((1, 0), (0, 1), (0, 0), (0, 0)),
    3: ((1, 0), (0, 1), (-1, -1), (0, 0)),
    4: ((1, 0), (0, 1), (-1, -1), (1, -1)),
}
TWISTS = tuple(_POWERS)


@dataclass(frozen=True)
class Twist:
    """The boundary condition with `directions` twisted directions; 0 is periodic."""

    directions: int
    colours: int = 3

    def __post_init__(self) -> None:
        if self.directions not in TWISTS:
            raise InputError(
                f"twist = {self.directions} is not a boundary condition. Use 0, 2, 3 or 4."
            )
        if not (self.colours >= 2 and self.colours == int(self.colours)):
            raise InputError(f"colours = {self.colours} is not a whole number from 2 up.")

    @property
    def matrices(self) -> NDArray[np.complex128]:
        """The four Ω_μ, in SU(N)."""
        return np.array([self._clock_shift(a, b) for a, b in _POWERS[self.directions]])

    @property
    def tensor(self) -> NDArray[np.int64]:
        """n_μν, in Ω_μ Ω_ν = exp(2πi n_μν/N) Ω_ν Ω_μ."""
        a, b = np.transpose(_POWERS[self.directions])
        return np.outer(a, b) - np.outer(b, a)

    @property
    def sectors(self) -> list[Sector]:
        """The N² − 1 labels n that take the place of colour."""
        return [divmod(index, self.colours) for index in range(1, self.colours**2)]

    def basis(self, sector: Sector) -> NDArray[np.complex128]:
        """The unitary colour matrix Ω_1^(−n2) Ω_2^(n1) of a sector."""
        return self._clock_shift(-sector[1], sector[0])

    def momentum_shift(self, sector: Sector) -> NDArray[np.int64]:
        """n_μ in 0..N−1, such that a sector has the momenta k_μ = 2π(k̄_μ + n_μ/N)/L_μ."""
        return np.array(_POWERS[self.directions]) @ np.array(sector) % self.colours

    def _clock_shift(self, clocks: int, shifts: int) -> NDArray[np.complex128]:
        n = self.colours
        clock = np.exp(2j * np.pi * clocks * ((n - 1) / 2 - np.arange(n)) / n)
        # For even N a cyclic shift has determinant −1, which this phase removes.
        phase = np.exp(1j * np.pi * shifts / n) if n % 2 == 0 else 1
        return phase * clock[:, None] * np.roll(np.eye(n), shifts, axis=1)
