"""The cubic vertices of two loops, joined by three propagators: most of the exact sum's work.

With the signs of its links absorbed in the fields, a loop's cubic vertex is the antisymmetric
V_ijk = ω_ij + ω_jk + ω_ki, where ω_ij is the sign of j − i along the path. Let g_il be the
propagator from link i of one loop to link l of the other, with the row sums r, the column sums c
and the total s, and let R = ω g ωᵀ. Two propagators then leave the self energy

    Π_il = ½ V_ijk V_lmn g_jm g_kn = ½ Σ g R − (r R)_l − (R c)_i + s R_il − (ω r)_i (ω c)_l,

which the third closes. ω is a running sum, so loops of n links cost n² and not n⁶.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from threading import Lock
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.fields import Gathering
from tadcli.perturbation.vector_code import (
    LANES,
    Array,
    Kernel,
    Recorder,
    Symbol,
    aligned_vectors,
)

_COMPILING = Lock()
# Blocks are fetched this far ahead, as there are too many streams for the processor to foresee.
_AHEAD = 2


class _Propagator(NamedTuple):
    """One colour sector's part of the scratch memory. Matrices are stored row by row."""

    g: Array
    omega_g_omega: Array
    self_energy: Array
    row_sums: Array
    omega_rows: Array
    column_sums: Array
    omega_columns: Array
    total: Array


class _Recording:
    """The kernel. Each vector holds `LANES` separations of the two loops, and is called a block."""

    def __init__(self, code: Recorder, targets: int) -> None:
        self.code, self.targets = code, targets
        self.rows, self.columns = code.integer("rows"), code.integer("columns")
        self.sectors, self.blocks = code.integer("sectors"), code.integer("blocks")
        self.size, self.signs = self.rows * self.columns, code.doubles("signs")
        self.addresses, self.offsets, self.starts = map(
            code.integers, ("addresses", "offsets", "starts")
        )
        self.row_terms = code.vectors("scratch")
        self.column_terms = self.row_terms.after(self.rows)

    def record(self) -> None:
        code = self.code
        pair_count, pairs = code.integer("pair_count"), code.integers("pairs")
        couplings, closing_count = code.doubles("couplings"), code.integer("closing_count")
        totals = code.vectors("totals")
        for block in code.range(self.blocks):
            for sector in code.range(self.sectors):
                self.gather(sector, block)
            for pair in code.range(pair_count):
                sectors = pairs.after(pair * (2 + self.targets))
                self.add_self_energy(sectors, couplings.after(pair * self.targets))
            for closing in code.range(closing_count):
                totals[closing * self.blocks + block] = self.close(closing + 1, block)

    def propagator(self, sector: Symbol) -> _Propagator:
        lengths = [self.size] * 3 + [self.rows] * 2 + [self.columns] * 2
        arrays = [self.column_terms.after(self.columns + sector * _room(self.rows, self.columns))]
        for length in lengths:
            arrays.append(arrays[-1].after(length))
        return _Propagator(*arrays)

    def reader(
        self, field: Symbol | int, sector: Symbol, block: Symbol
    ) -> Callable[[Symbol], Symbol]:
        """What loads an entry of a field with its sign, and asks for that of a later block."""
        address = self.addresses[self.sectors * field + sector]
        starts, offsets = (
            self.starts.after(self.blocks * field),
            self.offsets.after(self.size * field),
        )
        now, later = address + starts[block], address + starts[block + _AHEAD] + 8 * (LANES - 1)

        def read(entry: Symbol) -> Symbol:
            self.code.prefetch(later + offsets[entry])
            return self.signs[entry] * self.code.vector_at(now + offsets[entry])

        return read

    def gather(self, sector: Symbol, block: Symbol) -> None:
        """Load g from the first field, and make all that is linear in it."""
        code, it = self.code, self.propagator(sector)
        read, total = self.reader(0, sector, block), code.register()
        for m in code.range(self.columns):
            it.column_sums[m] = code.zero
        for i in code.range(self.rows):
            row = code.register()
            for m in code.range(self.columns):
                entry = i * self.columns + m
                it.g[entry] = g = read(entry)
                it.column_sums[m] += g
                row.value += g
            it.row_sums[i] = row.value
            total.value += row.value
        it.total[0] = total.value
        self.omega(it.row_sums, it.omega_rows, self.rows, total.value)
        self.omega(it.column_sums, it.omega_columns, self.columns, total.value)

        later_rows = self.column_terms
        for m in code.range(self.columns):
            later_rows[m] = it.omega_columns[m]
        for i in code.range(self.rows):
            later = code.register(it.row_sums[i])
            for m in code.range(self.columns):
                entry = i * self.columns + m
                g_omega = later.value - it.g[entry]
                later.value = g_omega - it.g[entry]
                it.omega_g_omega[entry] = both = later_rows[m] - g_omega
                later_rows[m] = both - g_omega
                it.self_energy[entry] = code.zero

    def omega(self, vector: Array, result: Array, length: Symbol, total: Symbol) -> None:
        """(ω x)_i is the sum of the later x less that of the earlier ones."""
        balance = self.code.register(total)
        for i in self.code.range(length):
            result[i] = balance.value - vector[i]
            balance.value -= vector[i] * 2.0

    def add_self_energy(self, sectors: Array, couplings: Array) -> None:
        """Add Π of the first two `sectors` to the self energy of each of the others."""
        code, first, second = self.code, self.propagator(sectors[0]), self.propagator(sectors[1])
        overlap = code.register()
        for m in code.range(self.columns):
            self.column_terms[m] = code.zero
        for i in code.range(self.rows):
            row, r = code.register(), first.row_sums[i]
            for m in code.range(self.columns):
                entry = i * self.columns + m
                both = second.omega_g_omega[entry]
                overlap.value += first.g[entry] * both
                row.value += both * first.column_sums[m]
                self.column_terms[m] += r * both
            self.row_terms[i] = row.value
        targets = [
            (self.propagator(sectors[2 + n]).self_energy, couplings[n]) for n in range(self.targets)
        ]
        s = first.total[0]
        for i in code.range(self.rows):
            constant, omega_r = overlap.value * 0.5 - self.row_terms[i], first.omega_rows[i]
            for m in code.range(self.columns):
                entry = i * self.columns + m
                term = constant - self.column_terms[m] + s * second.omega_g_omega[entry]
                term -= omega_r * second.omega_columns[m]
                for self_energy, coupling in targets:
                    self_energy[entry] += coupling * term

    def close(self, field: Symbol, block: Symbol) -> Symbol:
        total = self.code.register()
        for sector in self.code.range(self.sectors):
            read, self_energy = (
                self.reader(field, sector, block),
                self.propagator(sector).self_energy,
            )
            for entry in self.code.range(self.size):
                total.value += read(entry) * self_energy[entry]
        return total.value


def _room(rows, columns):  # type: ignore[no-untyped-def]
    """The vectors of a `_Propagator`, for numbers or for symbols."""
    return rows * columns * 3 + (rows + columns) * 2 + 1


def _record(targets: int, code: Recorder) -> None:
    _Recording(code, targets).record()


@cache
def _kernel(targets: int) -> Kernel:
    return Kernel(partial(_record, targets))


class Sunset:
    """The diagram with the colour weights `ColourSectors.couplings`."""

    def __init__(self, couplings: NDArray[np.float64]) -> None:
        first, second = np.nonzero(couplings.any(axis=0))
        of_pairs = couplings[:, first, second].T
        count = int(np.count_nonzero(of_pairs, axis=1).max())
        targets = np.argsort(of_pairs == 0, axis=1, kind="stable")[:, :count]
        self._pairs = np.ascontiguousarray(np.column_stack([first, second, targets]))
        self._couplings = np.ascontiguousarray(np.take_along_axis(of_pairs, targets, axis=1))
        with _COMPILING:
            self._kernel = _kernel(count)

    def __call__(
        self, signs: NDArray[np.float64], gluon: Gathering, closing: Sequence[Gathering]
    ) -> NDArray[np.float64]:
        """Σ_il h_il Π_il for each `closing` propagator h, shaped (closing, blocks · LANES).

        `signs` are the products σ_i σ_l of the links' directions.
        """
        (rows, columns), fields = signs.shape, (gluon, *closing)
        sectors, blocks = len(gluon.channels), len(gluon.starts)
        totals = np.empty((len(closing), blocks * LANES))
        self._kernel(
            rows=rows,
            columns=columns,
            sectors=sectors,
            blocks=blocks,
            signs=signs,
            addresses=np.array([it.buffer.ctypes.data + 8 * it.channels for it in fields]),
            offsets=8 * np.array([it.offsets for it in fields]),
            starts=8 * np.concatenate([*(it.starts for it in fields), np.zeros(_AHEAD, np.int64)]),
            scratch=aligned_vectors(rows + columns + sectors * _room(rows, columns)),
            pair_count=len(self._pairs),
            pairs=self._pairs,
            couplings=self._couplings,
            closing_count=len(closing),
            totals=totals,
        )
        return totals
