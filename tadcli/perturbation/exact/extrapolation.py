"""From periodic lattices of growing size L to infinite volume.

Without its zero mode, a one-loop sum is a series in 1/L², and a two-loop sum has log L beside each
power. The series is passed exactly through the largest lattices. Its error is judged from rival
fits that have fewer terms or lack the last lattice.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.perturbation.diagram_table import term_of
from tadcli.perturbation.exact.lattice_sum import Lattice, Values
from tadcli.perturbation.observables import Sides

_SIZES = (*range(6, 25, 2), 28, 32, 36, 40, 48, 56, 64)
_FEWEST_SIZES = 6
_MOST_TERMS = 9
_SAFETY = 2.0
_ROUNDING = 2e-16


def lattice_of(size: int, chi: float) -> Lattice:
    """About a hypercube in physical units, and of one shape for every even `size`."""
    fine = round(2 * max(chi, 1 / chi)) * size // 2
    return Lattice((size, size, size, fine) if chi >= 1 else (fine, fine, fine, size))


def usable_sizes(sides: Sides) -> tuple[int, ...]:
    """The series in 1/L holds only on lattices well beyond the loop."""
    sizes = tuple(size for size in _SIZES if size > 2 * max(sides or (1,)))
    if len(sizes) < _FEWEST_SIZES:
        raise InputError(f"The loop {sides} is too long to take to infinite volume.")
    return sizes


def first_count(tolerance: float, loops: int) -> int:
    """How many sizes a usual action needs, so that they can be worked on side by side."""
    digits = -np.log10(tolerance) - (2 if loops == 1 else 0)
    return int(np.clip(np.ceil(1.5 * digits - 2), _FEWEST_SIZES, 10))


def _weights(sizes: Sequence[int], terms: int, logarithms: bool) -> NDArray[np.float64]:
    """The constant of the fit through the last `terms` sizes, as a weight for each size."""
    scaled = np.array(sizes[-terms:]) / sizes[-1]
    basis = [np.ones(terms)]
    for power in range(1, terms):
        basis += [np.log(sizes[-terms:]) / scaled ** (2 * power)] * logarithms
        basis += [1 / scaled ** (2 * power)]
    weights = np.linalg.solve(basis[:terms], np.eye(terms)[0])
    return np.pad(weights, (len(sizes) - terms, 0))


def extrapolate(
    sizes: Sequence[int], sums: Sequence[Values], derive: Callable[[Values], Values]
) -> tuple[Values, Values, float]:
    """The values that `derive` makes of the limits, their errors, and rounding's part in those."""
    names = list(sums[0])
    table = np.array([[values[name] for name in names] for values in sums])
    has_logarithms = [term_of(name).logarithms for name in names]

    def limit(count: int, terms: int) -> Values:
        # Differences from the last lattice are small, and so are their rounding errors.
        last, change = table[count - 1], table[:count] - table[count - 1]
        plain, logs = (_weights(sizes[:count], terms, logs) @ change for logs in (False, True))
        limits = last + np.where(has_logarithms, logs, plain)
        return derive(dict(zip(names, limits.tolist(), strict=True)))

    count = len(sizes)
    terms = min(_MOST_TERMS, count - 1 - count % 2)
    best = limit(count, terms)
    rivals = [limit(count, terms - 1), limit(count, terms - 2), limit(count - 1, terms)]
    amplification = np.abs(_weights(sizes, terms, any(has_logarithms))).sum()
    rounding = float(_ROUNDING * amplification * np.abs(table).max())
    spreads = {name: max(abs(rival[name] - best[name]) for rival in rivals) for name in best}
    errors = {name: _SAFETY * spreads[name] + rounding * bool(best[name]) for name in best}
    return best, errors, rounding
