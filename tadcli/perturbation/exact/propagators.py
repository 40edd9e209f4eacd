"""The work in momentum space: the one-loop sums, and the propagators of the two-loop diagrams.

An observable's quadratic part is A Q A/2. The self-energy diagrams are closed by the outer
propagator H = D Q D, which is called h in position space.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.domain import Domain
from tadcli.perturbation.exact.fields import Field, UnboundedField
from tadcli.perturbation.exact.lattice_sum import GluonSum, Values
from tadcli.perturbation.exact.modes import Grid, matrix_product
from tadcli.perturbation.observables import PLAQUETTE, observables
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.propagator import change_gauge, ghost_propagator, landau_propagator
from tadcli.perturbation.rules.vertices import expand
from tadcli.theory.actions import Loop
from tadcli.theory.paths import AXES

#: spread(function, items, cost) calls the function on each item, and gives the results in order.
Spread = Callable[[Callable[[Any], Any], Iterable[Any], float], list[Any]]


class Propagators:
    """`gluon`, `ghost` and each label's `outer` in position space, and the mode sums' `values`."""

    def __init__(self, gluon_sum: GluonSum, spread: Spread) -> None:
        self._sum, self._spread, self.rules = gluon_sum, spread, Rules(gluon_sum.action)
        self._quadratic, self._measured = self.rules.gluon(2), observables(gluon_sum.sides)
        self.values: Values = defaultdict(float)
        self.outer: dict[str, Field] = {}
        #: ⟨H⟩, which only a periodic lattice or infinite volume has use for.
        self.outer_means: dict[str, NDArray] = {}
        if gluon_sum.loops == 2:
            self._prepare_two_loops()
        grids, pairs = gluon_sum.grids, gluon_sum.sectors.pairs
        for pair in pairs:
            self._add_sectors(pair, grids[pair[0]], gluon_sum.costs[0] / len(pairs))

    def _prepare_two_loops(self) -> None:
        per_d = (("delta_s_ct", (1, 0)), ("delta_t_ct", (0, 1)))
        self._counterterms = {name: self.rules.counterterm(2, *d) for name, d in per_d}
        domain, count = self._sum.domain, len(self._sum.sectors)
        kind, (gluon, outer) = (
            Field if isinstance(domain, Domain) else UnboundedField,
            self._sum.boxes(),
        )
        self.gluon = kind(count, *gluon)
        if self._sum.has_self_energy:
            high = domain.high if isinstance(domain, Domain) else np.zeros(4, int)
            self.ghost = kind(count, np.full(4, -1), high + 1, components=1)
            self.outer = {label: kind(count, *outer) for label in self._measured}

    def _add_sectors(self, pair: tuple[int, int], grid: Grid, cost: float) -> None:
        """Two opposite colour sectors, whose sums are conjugate."""
        copies = self._sum.sectors.multiplicity * len(set(pair))
        fields = {"gluon": self.gluon, **self.outer} if self._sum.loops == 2 else {}
        tensors: dict[str, NDArray] = {
            name: np.empty((4, 4, *grid.shape), grid.dtype) for name in fields
        }
        slabs = self._spread(
            partial(self._on_slab, tensors), grid.slabs(), cost / (1 + bool(fields))
        )
        for name in slabs[0]:
            self.values[name] += copies * sum(slab[name] for slab in slabs)

        def transform(item: tuple[str, int, int]) -> None:
            fields[item[0]].fill_component(pair, grid, tensors[item[0]], item[1:])

        self._spread(transform, product(fields, AXES, AXES), cost / 2)
        if self.outer:
            ghost = ghost_propagator(grid.momenta, self.rules.weights)
            self.ghost.fill(pair, grid, ghost[None, None])
            self.outer_means = {label: grid.mean(tensors[label]) for label in self.outer}

    def _on_slab(self, tensors: dict[str, NDArray], slab: tuple[slice, Grid]) -> Values:
        """The slab's part of the mode sums of one colour. It also fills its part of `tensors`."""
        (part, grid), weights, colours = slab, self.rules.weights, self._sum.action.colours

        def quadratic_part(paths: tuple[Loop, ...]) -> NDArray:
            return grid.kernel(expand(paths, 2)) / (-2 * colours)

        gluon = landau_propagator(grid.kernel(self._quadratic), grid.momenta, weights)
        links = -np.diag(grid.mean(gluon)) / (4 * colours)
        sums = {f"link_{x}": it for x, it in zip("123ts", (*links, links[:3].mean()), strict=True)}
        change_gauge(gluon, grid.momenta, weights, self._sum.gauge)
        for label, paths in observables(PLAQUETTE).items():
            sums[f"plaquette_{label}"] = grid.mean_trace(quadratic_part(paths), gluon) / 2
        if tensors:
            tensors["gluon"][:, :, part] = gluon
            counterterms = {name: grid.kernel(it) for name, it in self._counterterms.items() if it}
        for label, paths in self._measured.items():
            if self._sum.sides:
                form = quadratic_part(paths)
                sums[f"loop_{label}"] = grid.mean_trace(form, gluon) / 2
            if not tensors:
                continue
            if self._sum.sides:
                outer = matrix_product(gluon, matrix_product(form, gluon))
            else:
                # The link's Q only picks out directions.
                axes, (_, weight) = [path[0] - 1 for path, _ in paths], paths[0]
                chosen = slice(min(axes), max(axes) + 1)
                outer = matrix_product(gluon[:, chosen], gluon[chosen] * (-weight / (2 * colours)))
            for name in self._counterterms:
                is_present = name in counterterms
                trace = grid.mean_trace(counterterms[name], outer) if is_present else 0.0
                sums[f"{name}_{label}"] = -trace / 2
            if label in tensors:
                tensors[label][:, :, part] = outer
        return sums
