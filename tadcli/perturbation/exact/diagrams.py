"""Every diagram of a piece, exactly, as sums over one position or one momentum.

An observable's quadratic part is A Q A/2. The self-energy diagrams close on the line H = D Q D,
called h in position space, where each is one sum over x of products of propagators. The diagrams
are those of Figures 1 and 2 of hep-lat/0402033; docs/perturbation.md gives their formulas.
"""

from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.domain import Rows
from tadcli.perturbation.exact.fields import Field
from tadcli.perturbation.exact.lattice_sum import LatticeSum, Values
from tadcli.perturbation.exact.modes import Grid
from tadcli.perturbation.observables import PLAQUETTE, observables
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.propagator import change_gauge, ghost_propagator, landau_propagator
from tadcli.perturbation.rules.vertices import Vertex, expand
from tadcli.runtime.progress import Advance
from tadcli.theory.actions import Loop

_STEPS = np.eye(4, dtype=int)
_SITES_PER_CHUNK = 8192


def _product(first: NDArray, second: NDArray) -> NDArray:
    return np.einsum("ab...,bc...->ac...", first, second)


class _Diagrams:
    """The propagators of a piece, and the diagrams drawn with them."""

    def __init__(self, piece: LatticeSum, threads: int, advance: Advance) -> None:
        self.piece, self.threads, self.advance = piece, threads, advance
        self.rules, self.sectors = Rules(piece.action), piece.sectors
        self.colours = piece.action.colours
        self.observables = observables(piece.sides)
        self.values: Values = defaultdict(float)

        count, (action, observable) = len(self.sectors), piece.reaches
        self.gluon = Field(count, -observable, observable)
        self.lines: dict[str, Field] = {}
        if piece.has_self_energy:
            high, halo = piece.domain.high, action + np.maximum(action, observable)
            self.gluon = Field(count, -halo, high + halo)
            self.ghost = Field(count, np.full(4, -1), high + 1, components=1)
            box = -action, np.maximum(high, action)
            self.lines = {label: Field(count, *box) for label in self.observables}
        self.line_means: dict[str, NDArray] = {}

    def sum_modes(self, pair: tuple[int, int], grid: Grid) -> None:
        """Add two opposite sectors to the one-loop sums, and take their lines to position space."""
        rules, piece, copies = self.rules, self.piece, self.sectors.multiplicity * len(set(pair))
        propagator = landau_propagator(grid.kernel(rules.gluon(2)), grid.momenta, rules.weights)
        links = -copies * np.diag(grid.mean(propagator)) / (4 * self.colours)
        for label, link in zip("123ts", (*links, links[:3].mean()), strict=True):
            self.values[f"link_{label}"] += link
        change_gauge(propagator, grid.momenta, rules.weights, piece.gauge)
        for name, sides in (("plaquette", PLAQUETTE), ("loop", piece.sides)):
            for label, paths in observables(sides).items() if sides else ():
                trace = grid.mean_trace(self._quadratic_part(grid, paths), propagator)
                self.values[f"{name}_{label}"] += copies * trace / 2
        if piece.loops == 1:
            return

        self.gluon.fill(pair, grid, propagator)
        if piece.has_self_energy:
            self.ghost.fill(pair, grid, ghost_propagator(grid.momenta, rules.weights)[None, None])
        for label, paths in self.observables.items():
            line = _product(propagator, _product(self._quadratic_part(grid, paths), propagator))
            for name, d in (("delta_s_ct", (1, 0)), ("delta_t_ct", (0, 1))):
                vertex = rules.counterterm(2, *d)
                trace = grid.mean_trace(grid.kernel(vertex), line) if len(vertex) else 0.0
                self.values[f"{name}_{label}"] -= copies * trace / 2
            if piece.has_self_energy:
                self.lines[label].fill(pair, grid, line)
                self.line_means[label] = grid.mean(line)

    def add_figures_of_eight(self) -> None:
        for label, paths in self.observables.items():
            quartic = self._quartic(expand(paths, 4), self.gluon, self.gluon)
            self.values[f"figure8_{label}"] = -quartic / (2 * self.colours)

    def add_self_energy(self) -> None:
        # numba is loaded only when a bubble is needed, and so not for stored or one-loop results.
        from tadcli.perturbation.exact.bubble import Bubble

        lines = self.lines | self._constant_lines()
        for label, line in lines.items():
            self.values[f"gluon_tadpole_{label}"] = self._gluon_tadpole(line)
            self.values[f"ghost_tadpole_{label}"] = self._ghost_tadpole(line)
            self.values[f"measure_{label}"] = self._measure(line)
        cubic, couplings = self.rules.gluon(3), self.sectors.couplings
        gluon_bubble = Bubble(cubic, cubic, self.gluon, couplings)
        share = 1 / 3 if self.piece.sides else 1
        for name, bubble, work in (
            ("gluon", gluon_bubble, share),
            ("ghost", self._ghost_bubble, 0),
        ):
            for label, total in self._close(bubble, lines, work, hermitian=True).items():
                self.values[f"{name}_bubble_{label}"] = total / 2
        for label, paths in self.observables.items() if self.piece.sides else ():
            # Three like lines join the loop to the action, and the bubble singles out each in turn.
            mixed = Bubble(expand(paths, 3), cubic, self.gluon, couplings)
            total = self._close(mixed, {label: self.gluon}, share, hermitian=False)[label]
            self.values[f"three_gluon_{label}"] = total / (6 * self.colours)

    def _quadratic_part(self, grid: Grid, paths: tuple[Loop, ...]) -> NDArray:
        kernel = grid.kernel(expand(paths, 2))
        kernel /= -2 * self.colours
        return kernel

    def _constant_lines(self) -> dict[str, Field]:
        """Lines that pick out each diagram at zero momentum, where the link's diverge as log L."""
        if self.piece.sides or self.piece.lattice.twist:
            return {}
        return {
            f"{label}_at_zero": line.constant(self.line_means[label])
            for label, line in self.lines.items()
        }

    def _quartic(self, vertex: Vertex, first: Field, second: Field) -> float:
        """⟨S₄⟩ with `first` as the line on each term's first leg, and `second` as the other."""
        copies = self.sectors.multiplicity
        planar = sum(
            first.between(vertex, *near).sum(axis=0) * second.between(vertex, *far).sum(axis=0)
            for near, far in (((0, 1), (2, 3)), ((0, 3), (1, 2)))
        )
        crossed = first.between(vertex, 0, 2) * (
            self.sectors.crossed @ second.between(vertex, 1, 3)
        )
        contractions = copies**2 * planar + copies * crossed.sum(axis=0)
        return float(np.sum(vertex.coefficients * contractions)) / (4 * self.colours)

    def _gluon_tadpole(self, line: Field) -> float:
        vertex = self.rules.gluon(4)
        return -self._quartic(vertex, self.gluon, line) - self._quartic(vertex, line, self.gluon)

    def _ghost_tadpole(self, line: Field) -> float:
        ghost = self.ghost.values[:, 0, 0]
        origin = -self.ghost.low
        neighbours = ghost[:, *(origin + _STEPS).T] + ghost[:, *(origin - _STEPS).T]
        loop = (2 * ghost[:, *origin, None] - neighbours) * self.rules.weights
        total = np.sum(line.at_origin() * (self.sectors.commutator @ loop))
        return -4 * self.rules.ghost(2).ends[1] * self.sectors.multiplicity * float(total)

    def _measure(self, line: Field) -> float:
        weight = self.colours * self.rules.measure(2).coefficient * self.sectors.multiplicity
        return weight * float(line.at_origin().sum())

    def _ghost_bubble(self, rows: Rows) -> NDArray:
        start, end = self.rules.ghost(1).ends
        forward, back = _STEPS[rows.mu], -_STEPS[rows.nu]
        here, ahead, behind, both = (
            self.ghost.rows(0, 0, rows.sites, rows.times, shift)
            for shift in (0 * forward, forward, back, forward + back)
        )
        outward = start * (behind - here) + end * (both - ahead)
        inward = start * (ahead - here) + end * (both - behind)
        weight = 4 * self.rules.weights[rows.mu] * self.rules.weights[rows.nu]
        return weight * np.tensordot(self.sectors.couplings, outward[:, None] * inward, 2)

    def _close(
        self,
        bubble: Callable[[Rows], NDArray],
        lines: dict[str, Field],
        work: float,
        hermitian: bool,
    ) -> Values:
        """Σ_x Σ_μν line_μν(x) bubble_μν(x) over all colours, for each of the lines."""
        chunks = list(self.piece.domain.chunks(_SITES_PER_CHUNK // len(self.sectors), hermitian))

        def close(rows: Rows) -> list[float]:
            weighted = bubble(rows) * rows.weights
            self.advance(work * self.piece.cost / len(chunks))
            return [
                np.sum(weighted * line.rows(rows.mu, rows.nu, rows.sites, rows.times))
                for line in lines.values()
            ]

        with ThreadPoolExecutor(self.threads) as pool:
            totals = self.sectors.multiplicity * np.sum(list(pool.map(close, chunks)), axis=0)
        return dict(zip(lines, totals.tolist(), strict=True))


def evaluate(piece: LatticeSum, threads: int = 1, advance: Advance = lambda amount: None) -> Values:
    """The diagrams, named `<diagram>_<label>`. The result does not depend on `threads`.

    `link_` and `plaquette_` are the one-loop coefficients that the tadpole schemes need, and
    `delta_s_ct_` and `delta_t_ct_` are the counterterm per unit of d_s and d_t. `advance` is told
    of `piece.cost` in parts, and may raise to abandon the work.
    """
    diagrams = _Diagrams(piece, threads, advance)
    grids, pairs = piece.grids, piece.sectors.pairs
    for pair in pairs:
        diagrams.sum_modes(pair, grids[pair[0]])
        advance(0 if piece.has_self_energy else piece.cost / len(pairs))
    if piece.loops == 2:
        diagrams.add_figures_of_eight()
    if piece.has_self_energy:
        diagrams.add_self_energy()
    return {name: float(value) for name, value in diagrams.values.items()}
