"""Plane waves on batches of momenta, from four exponentials and a few products each."""

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.montecarlo.bilinear import Batch, Bilinear

#: Shaped (4, points).
Momenta = NDArray[np.float64]


class Waves:
    """exp(ik·r) for separations r that are multiples of half a lattice spacing."""

    def __init__(self, separations: NDArray[np.float64]) -> None:
        distinct = np.unique(np.rint(2 * separations).astype(int), axis=0)
        self._rows = {tuple(halves): row for row, halves in enumerate(distinct.tolist())}
        self._reach = np.abs(distinct).max()
        self._planes, places = [], []
        for plane in (distinct[:, :2], distinct[:, 2:]):
            pairs, place = np.unique(plane + self._reach, axis=0, return_inverse=True)
            self._planes.append(
                Bilinear(len(pairs), range(len(pairs)), pairs[:, 0], pairs[:, 1], 1.0)
            )
            places.append(place.ravel())
        self._product = Bilinear(len(distinct), range(len(distinct)), places[0], places[1], 1.0)

    def rows(self, separations: NDArray[np.float64]) -> NDArray[np.int64]:
        """Where each of the separations is in the batch of waves."""
        halves = np.rint(2 * separations).astype(int).tolist()
        return np.array([self._rows[tuple(separation)] for separation in halves], np.int64)

    def __call__(self, k: Momenta) -> Batch:
        powers = np.ones((4, 2 * self._reach + 1, k.shape[1]), complex)
        half_step = np.exp(0.5j * k)
        for power in range(self._reach + 1, 2 * self._reach + 1):
            powers[:, power] = powers[:, power - 1] * half_step
        powers[:, : self._reach] = powers[:, : self._reach : -1].conj()
        return self._product(self._planes[0](*powers[:2]), self._planes[1](*powers[2:]))
