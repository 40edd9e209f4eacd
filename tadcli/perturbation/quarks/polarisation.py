"""The vacuum polarisation Π of one flavour, which adds g² A Π A/2 to the gluon's action.

Colour is trivial, so Π is half that of an abelian field. With v_j(k) = Σ c v over the paths of
hop j, K_j = Σ c v̄ v, the hop's displacement d_j and the free propagator S,

    2 Π(k) = Σ_j tr[Γ_j S(d_j)] K_j(k) − Σ_jl v̄_j(k) B_jl(k) v_l(k),
    B_jl(r) = tr[Γ_j S(r + e) Γ_l S(e − r)],   e = (d_j + d_l)/2,

where r joins the middles of the two hops. A hop and its reverse share v up to a sign, and together
have the parity of their γ matrices, so only r ≥ 0 and k ≥ 0 are needed.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import permutations, product

import numpy as np
from numpy.typing import NDArray

from tadcli.perturbation.exact.modes import FourierTerms, Grid, matrix_product, parity, separable
from tadcli.perturbation.quarks.axes import QuarkAxis
from tadcli.perturbation.rules.quarks import PROPAGATOR_SPINS, free_propagator
from tadcli.perturbation.rules.spin import gamma, spin_matrix
from tadcli.perturbation.rules.vertices import Vertex
from tadcli.theory.paths import AXES, TIME, displacement, links
from tadcli.theory.quark_hops import Hop, Paths, Smearing, hops, smearings
from tadcli.theory.quarks import Quark

_Spin = tuple[int, ...]
_Vector = tuple[float, ...]

_NAIVE_FLAVOURS = 16


@cache
def _link_stencils(paths: Paths) -> dict[int, FourierTerms]:
    """The links of the paths along each axis, placed relative to the middle of their ends."""
    terms = [(*link.site, link.axis, c * link.sign) for path, c in paths for link in links(path)]
    sites, axes, weights = np.split(np.array(terms), (4, 5), axis=1)
    places = sites + ((axes == AXES) - np.array(displacement(paths[0][0]))) / 2
    chosen = {axis: axes[:, 0] == axis for axis in AXES if axis in axes}
    return {axis: FourierTerms.of(places[each], weights[each, 0]) for axis, each in chosen.items()}


def _one_gluon(grid: Grid, paths: Paths, axes: tuple[int, ...]) -> NDArray[np.float64]:
    """v_μ(k) of paths that have the parity of `axes`. For two axes it lacks a factor i."""
    v = np.zeros((4, *grid.shape))
    for axis, stencil in _link_stencils(paths).items():
        odd = parity(axis, *axes)
        v[axis] = (-1) ** (sum(odd) // 2) * grid.fourier_series(stencil, odd)
    return v


def _form_factor(grid: Grid, smearing: Smearing) -> NDArray[np.float64]:
    """F, with which the smeared field is F A to first order."""
    step = np.array([_one_gluon(grid, smearing.links[axis], (axis,)) for axis in AXES])
    total = step
    for bit in f"{smearing.steps:b}"[1:]:
        total = matrix_product(total, total)
        total = matrix_product(total, step) if bit == "1" else total
    return total


@cache
def _two_gluons(paths: Paths) -> Vertex:
    """The quadratic vertex whose kernel is Σ c v̄ v."""
    pairs = [(c, a, b) for path, c in paths for a, b in product(links(path), repeat=2)]
    return Vertex(
        np.array([-c * a.sign * b.sign for c, a, b in pairs]),
        np.array([(a.axis, b.axis) for _, a, b in pairs]),
        np.array([(a.site, b.site) for _, a, b in pairs]),
    )


class Polarisation:
    """Π_μν on the folded `grid` of four axes. `poll` is called often, and may raise to stop."""

    def __init__(
        self,
        quark: Quark,
        chi: float,
        axes: Sequence[QuarkAxis],
        poll: Callable[[], None] = lambda: None,
    ) -> None:
        self.grid = Grid(tuple(axis.gluon for axis in axes))
        self._quark, self._hops, self._axes, self._poll = quark, hops(quark, chi), axes, poll
        self._stride = axes[0].stride
        self._quark_momenta = [axis.quark for axis in axes]
        momenta = np.ix_(*(each.momenta / self._stride for each in self._quark_momenta))
        self._propagator = free_propagator(self._hops, quark.mass, momenta)
        orders = ((*order, TIME) for order in permutations(range(TIME)))
        self._rotations = [order for order in orders if [axes[i] for i in order] == list(axes)]

    def tensor(self) -> NDArray[np.float64]:
        """Π, shaped (4, 4, *grid.shape). It is real and symmetric."""
        total = self._rotated_mean(self._bubble())
        loops = [(self._closed(hop), _two_gluons(hop.paths)) for hop in self._hops]
        for part, slab in self.grid.slabs():
            self._poll()
            tensor = total[:, :, part] + sum(loop * slab.kernel(k) for loop, k in loops if loop)
            for smearing in reversed(smearings(self._quark)):
                form = _form_factor(slab, smearing)
                tensor = matrix_product(form.swapaxes(0, 1), matrix_product(tensor, form))
            total[:, :, part] = tensor / (2 * _NAIVE_FLAVOURS if self._quark.is_staggered else 2)
        return total

    def _at(self, spin: _Spin, positions: Sequence[NDArray]) -> NDArray[np.float64]:
        """One spin component of S(x), on a product of four lists of x where it does not vanish."""
        axes = zip(self._quark_momenta, positions, parity(*spin), strict=True)
        matrices = [each.waves(x / self._stride, odd) for each, x, odd in axes]
        return separable(self._propagator[spin], matrices)

    def _closed(self, hop: Hop) -> float:
        """tr[Γ S(d)] of a hop and its reverse."""
        if not any(hop.displacement):
            return 0.0
        end = np.array(hop.displacement, float)[:, None]
        parts = (((), hop.scalar), (hop.axes, hop.gamma))
        return 8 * sum(c * self._at(spin, list(end)).item() for spin, c in parts if c)

    def _terms(self, left: Hop, right: Hop) -> Iterator[tuple[float, _Spin, _Spin, NDArray]]:
        """B(r) = Σ weight · S_a(r + e) S_b(r − e), as (weight, a, b, e)."""
        for one, other, a, b in product((1, -1), (1, -1), PROPAGATOR_SPINS, PROPAGATOR_SPINS):
            spins = spin_matrix(left, one) @ gamma(*a) @ spin_matrix(right, other) @ gamma(*b)
            e = (one * np.array(left.displacement) + other * np.array(right.displacement)) / 2
            if abs(trace := np.trace(spins).real) > 1e-14 * np.abs(spins).max():
                yield one * other * (-1) ** len(b) * trace, a, b, e

    def _joined(self, left: Hop, right: Hop) -> NDArray[np.float64]:
        """B(k) of two hops with their reverses, times the phases that their v lack."""
        weights: dict[tuple[_Vector, _Spin, _Spin, _Vector], float] = defaultdict(float)
        for weight, a, b, e in self._terms(left, right):
            first, second = (np.array(parity(*a)) - e, np.array(parity(*b)) + e)
            if not any((first - second) % self._stride):
                weights[tuple(first % self._stride), a, b, tuple(e)] += weight

        @cache
        def shifted(first: _Vector, spin: _Spin, shift: _Vector) -> NDArray[np.float64]:
            self._poll()
            axes = zip(self._axes, first, shift, strict=True)
            return self._at(spin, [axis.sites(start) + by for axis, start, by in axes])

        sublattices: dict[_Vector, NDArray] = {}
        for (first, a, b, shift), weight in weights.items():
            term = weight * shifted(first, a, shift) * shifted(first, b, tuple(-x for x in shift))
            sublattices[first] = sublattices.get(first, 0) + term
        odd, total = parity(*left.axes, *right.axes), np.zeros(self.grid.shape)
        for first, values in sublattices.items():
            axes = zip(self._axes, first, odd, strict=True)
            total += separable(values, [axis.to_momenta(x, is_odd) for axis, x, is_odd in axes])
        return total * (1j ** (len(right.axes) - len(left.axes) - sum(odd))).real

    def _distinct_pairs(self) -> Counter[tuple[int, int]]:
        """How many ordered pairs of hops each pair stands for, given rotations and Π = Πᵀ."""

        def name(hop: Hop, order: Sequence[int]) -> tuple[frozenset[int], int]:
            return frozenset(order[axis] for axis in hop.axes), sum(hop.displacement)

        index = {name(hop, AXES): number for number, hop in enumerate(self._hops)}
        images = [[index[name(hop, order)] for order in self._rotations] for hop in self._hops]
        return Counter(
            min((min(pair), max(pair)) for pair in zip(left, right, strict=True))
            for left, right in product(images, repeat=2)
        )

    def _bubble(self) -> NDArray[np.float64]:
        """−Σ v̄ B v over the distinct pairs, which still has to be made symmetric."""
        total, pairs = np.zeros((4, 4, *self.grid.shape)), self._distinct_pairs()
        for number, left in enumerate(self._hops):
            partners = [(self._hops[j], count) for (i, j), count in pairs.items() if i == number]
            loops = [(right, count * self._joined(left, right)) for right, count in partners]
            for part, slab in self.grid.slabs() if loops else ():
                self._poll()
                closed = sum(b[part] * _one_gluon(slab, hop.paths, hop.axes) for hop, b in loops)
                total[:, :, part] -= _one_gluon(slab, left.paths, left.axes)[:, None] * closed
        return total

    def _rotated_mean(self, tensor: NDArray[np.float64]) -> NDArray[np.float64]:
        mean = np.zeros_like(tensor)
        for mu, nu in ((mu, nu) for mu in AXES for nu in AXES if mu <= nu):
            self._poll()
            for order in self._rotations:
                both = tensor[order[mu], order[nu]] + tensor[order[nu], order[mu]]
                mean[mu, nu] += both.transpose(order)
            mean[nu, mu] = mean[mu, nu] = mean[mu, nu] / (2 * len(self._rotations))
        return mean
