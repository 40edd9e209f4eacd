"""Every gluon and ghost diagram, exactly, as sums over one position or one momentum.

The diagrams are those of Figures 1 and 2 of hep-lat/0402033; docs/perturbation.md gives their
formulas. A self-energy diagram is one sum over x of products of propagators.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import cache, partial
from itertools import accumulate, groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.domain import (
    BATCH_LINK_PAIRS,
    GradedDomain,
    distinct_components,
    link_offsets,
)
from tadcli.perturbation.exact.fields import Batch, Field
from tadcli.perturbation.exact.lattice_sum import GluonSum, Values
from tadcli.perturbation.exact.loop_links import LoopPair, loop_pairs
from tadcli.perturbation.exact.modes import separable
from tadcli.perturbation.exact.propagators import Propagators, Spread
from tadcli.perturbation.exact.quartic import quartic_mean
from tadcli.perturbation.exact.sunset import Sunset
from tadcli.perturbation.observables import observables
from tadcli.runtime.progress import Advance
from tadcli.theory.actions import Loop

_STEPS = np.eye(4, dtype=int)
# Separations times pairs of links times pairs of sectors, in one call of the kernel.
_PATCH_WORK = 1 << 22
# Work of fewer seconds than this is not worth handing to other threads.
_SHARED_COST = 0.1


class _Diagrams:
    def __init__(self, gluon_sum: GluonSum, spread: Spread) -> None:
        self.sum, self.spread, self.sectors = gluon_sum, spread, gluon_sum.sectors
        self.colours, self.measured = gluon_sum.action.colours, observables(gluon_sum.sides)
        self.propagators = Propagators(gluon_sum, spread)
        self.rules, self.values = self.propagators.rules, self.propagators.values

    def add_figures_of_eight(self) -> None:
        gluon = self.propagators.gluon
        for label, paths in self.measured.items():
            quartic = quartic_mean(paths, gluon, gluon, self.sectors)
            self.values[f"figure8_{label}"] = -quartic / (2 * self.colours)

    def add_self_energy(self) -> None:
        outers = self.propagators.outer | self._outers_at_zero()
        for label, outer in outers.items():
            self.values[f"gluon_tadpole_{label}"] = self._gluon_tadpole(outer)
            self.values[f"ghost_tadpole_{label}"] = self._ghost_tadpole(outer)
            self.values[f"measure_{label}"] = self._measure(outer)
        closing, domain = list(outers.values()), self.sum.domain
        components = distinct_components(domain.permutations)
        ghost = np.sum(self.spread(partial(self._ghost_bubble, closing), components, 0), axis=0)
        joined = [(self.sum.weighted, closing)]
        if self.sum.sides:
            joined += [(paths, [self.propagators.gluon]) for paths in self.measured.values()]
        gluon, *with_observable = self._sunsets(joined)
        for name, totals in (("gluon", gluon), ("ghost", ghost)):
            for label, total in zip(outers, totals, strict=True):
                self.values[f"{name}_bubble_{label}"] = total / 2
        for label, (total,) in zip(self.measured, with_observable, strict=False):
            # Three like propagators join the loop to the action, and each is taken as h in turn.
            self.values[f"three_gluon_{label}"] = total / (6 * self.colours)

    def _outers_at_zero(self) -> dict[str, Field]:
        """Constants that pick out each diagram at zero momentum, its part that grows as log L."""
        if self.sum.sides or self.sectors.twist.directions:
            return {}
        return {
            f"{label}_at_zero": outer.constant(self.propagators.outer_means[label])
            for label, outer in self.propagators.outer.items()
        }

    def _gluon_tadpole(self, outer: Field) -> float:
        both_ways = (self.propagators.gluon, outer), (outer, self.propagators.gluon)
        return -sum(quartic_mean(self.sum.weighted, *each, self.sectors) for each in both_ways)

    def _ghost_tadpole(self, outer: Field) -> float:
        ghost, origin = self.propagators.ghost.values[:, 0, 0], -self.propagators.ghost.low
        neighbours = ghost[:, *(origin + _STEPS).T] + ghost[:, *(origin - _STEPS).T]
        loop = (2 * ghost[:, *origin, None] - neighbours) * self.rules.weights
        total = np.sum(outer.at_origin() * (self.sectors.commutator @ loop))
        return -4 * self.rules.ghost(2).ends[1] * self.sectors.multiplicity * float(total)

    def _measure(self, outer: Field) -> float:
        weight = self.colours * self.rules.measure(2).coefficient * self.sectors.multiplicity
        return weight * float(outer.at_origin().sum())

    def _ghost_bubble(self, closing: list[Field], component: tuple[int, int, int]) -> NDArray:
        """Σ_x h_μν(x) Π_μν(x) over all colours, for each of the `closing` h."""
        (mu, nu, copies), (start, end) = component, self.rules.ghost(1).ends
        sites, weights = self.sum.domain.region(link_offsets(mu, nu))
        here, ahead, behind, both = (
            self.propagators.ghost.on(0, 0, [x + by for x, by in zip(sites, shift, strict=True)])
            for shift in (0 * _STEPS[mu], _STEPS[mu], -_STEPS[nu], _STEPS[mu] - _STEPS[nu])
        )
        outward = start * (behind - here) + end * (both - ahead)
        inward = start * (ahead - here) + end * (both - behind)
        couplings, rows = self.sectors.couplings, [w[None] for w in weights]
        bubble = sum(np.tensordot(couplings[:, n], inward, 1) * it for n, it in enumerate(outward))
        totals = [separable((bubble * h.on(mu, nu, sites)).sum(axis=0), rows) for h in closing]
        weight = 4 * self.rules.weights[mu] * self.rules.weights[nu] * self.sectors.multiplicity
        return weight * copies * np.ravel(totals)

    def _sunsets(self, joined: list[tuple[tuple[Loop, ...], list[Field]]]) -> list[NDArray]:
        """Σ_x Σ h Π over all colours, between the action and some loops, for each of their h."""
        gluon, sunset = self.propagators.gluon, Sunset(self.sectors.couplings)

        def close(item: tuple[int, Batch]) -> list[NDArray]:
            number, batch = item
            closing, terms = joined[number][1], []
            gathered = {it: it.gatherings(batch) for it in dict.fromkeys((gluon, *closing))}
            for n, (pair, patch) in enumerate(batch):
                signs = np.outer(pair.left.signs, pair.right.signs)
                closed = sunset(signs, gathered[gluon][n], [gathered[h][n] for h in closing])
                terms.append(pair.weight * np.sum(closed * patch.weights.ravel(), axis=1))
            return terms

        items = [(n, it) for n, (loops, _) in enumerate(joined) for it in self._batches(loops)]
        terms: list[list[NDArray]] = [[] for _ in joined]
        for item, some in zip(items, self.spread(close, items, self.sum.costs[1]), strict=True):
            terms[item[0]] += some
        return [self.sectors.multiplicity * np.transpose(each).copy().sum(axis=1) for each in terms]

    def _batches(self, loops: tuple[Loop, ...]) -> Iterator[Batch]:
        """The whole sum between some loops and the action's, in parts for a thread to take."""
        domain = self.sum.domain
        pairs = loop_pairs(loops, self.sum.weighted, domain.folded, (*domain.permutations,))
        if isinstance(domain, GradedDomain):
            slices = cache(domain.slices)
            for group in _groups(pairs):
                of_each = [slices(pair.between_centres, pair.fixing) for pair in group]
                for patches in zip(*of_each, strict=True):
                    yield list(zip(group, patches, strict=True))
            return
        parts = cache(domain.patches)
        for pair in pairs:
            most_sites = _PATCH_WORK // (pair.link_pairs * len(self.sectors) ** 2)
            yield from ([(pair, it)] for it in parts(pair.between_centres, pair.fixing, most_sites))


def _groups(pairs: list[LoopPair]) -> Iterator[list[LoopPair]]:
    """Runs of pairs of loops, each with about `BATCH_LINK_PAIRS` pairs of links at most."""
    starts = accumulate((pair.link_pairs for pair in pairs), initial=0)
    numbered = zip(starts, pairs, strict=False)
    for _, group in groupby(numbered, lambda each: each[0] // BATCH_LINK_PAIRS):
        yield [pair for _, pair in group]


def _spread(
    pool: Executor | None,
    advance: Advance,
    function: Callable[[Any], Any],
    items: Iterable[Any],
    cost: float,
) -> list[Any]:
    listed = list(items)

    def one(item: Any) -> Any:
        advance(cost / len(listed))
        return function(item)

    return list(pool.map(one, listed) if pool and cost > _SHARED_COST else map(one, listed))


def evaluate(piece: GluonSum, threads: int = 1, advance: Advance = lambda amount: None) -> Values:
    """The diagrams of a sum, named `<diagram>_<label>`. The result does not depend on `threads`.

    `link_` and `plaquette_` are the one-loop coefficients that the tadpole schemes need, and
    `delta_s_ct_` and `delta_t_ct_` are the counterterm per unit of d_s and d_t. `advance` is told
    of the sum's `cost` in small parts, and may raise to abandon the work.
    """
    with ThreadPoolExecutor(threads) as pool:
        diagrams = _Diagrams(piece, partial(_spread, pool if threads > 1 else None, advance))
        if piece.loops == 2:
            diagrams.add_figures_of_eight()
        if piece.has_self_energy:
            diagrams.add_self_energy()
    return {name: float(value) for name, value in diagrams.values.items()}
