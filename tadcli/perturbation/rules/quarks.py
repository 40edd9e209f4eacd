"""The free propagator and the vertices of a quark action, from its hops.

Momenta flow in, gluons sit at the middles of their links, and the action is ψ̄ a_t M ψ.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.theory.paths import AXES, reverse
from tadcli.theory.quark_hops import Hop, Paths, Smearing, hops, smearings
from tadcli.theory.quarks import Quark

#: The coefficient of each product of γ matrices, which is named by its axes.
SpinComponents = dict[tuple[int, ...], NDArray]
#: The matrix of a step in each signed direction.
_Steps = dict[int, NDArray[np.complex128]]

#: The unit matrix and the four γ_μ.
PROPAGATOR_SPINS = ((), *((axis,) for axis in AXES))
_POLE = 1e12


def free_propagator(
    all_hops: Sequence[Hop], mass: float, momenta: Sequence[NDArray]
) -> SpinComponents:
    """The real S_0 and S_μ of M⁻¹ = S_0 − i Σ γ_μ S_μ, at four components that broadcast."""
    parts: SpinComponents = {spin: np.zeros(()) for spin in PROPAGATOR_SPINS}
    parts[()] += mass
    for hop in all_hops:
        # The clover term and its reverse cancel in a unit field.
        if any(hop.displacement):
            (axis,), weight = hop.axes, sum(c for _, c in hop.paths)
            angle = hop.displacement[axis] * momenta[axis]
            parts[()] = parts[()] - 4 * hop.scalar * weight * np.sin(angle / 2) ** 2
            parts[hop.axes] = parts[hop.axes] + 2 * hop.gamma * weight * np.sin(angle)
    denominator = sum(part**2 for part in parts.values())
    return {spin: part / denominator for spin, part in parts.items()}


def quark_propagator(quark: Quark, chi: float, momenta: NDArray[np.float64]) -> SpinComponents:
    """(a_t M)⁻¹ for ψ = exp(ip·x), where p is the one row of `momenta`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        parts = free_propagator(hops(quark, chi), quark.mass, list(momenta[0]))
    if not all(abs(part) < _POLE for part in parts.values()):
        raise InputError(f"Massless {quark.action} quarks have a pole at {momenta[0].tolist()}.")
    return {spin: part * (-1j if spin else 1 + 0j) for spin, part in parts.items()}


def _along(paths: Paths, steps: _Steps, sense: int = 1) -> NDArray[np.complex128]:
    """Σ c U(path), or with `sense` = −1 its adjoint."""
    walks = ((path if sense > 0 else reverse(path), c) for path, c in paths)
    return np.sum([c * reduce(np.matmul, map(steps.__getitem__, path)) for path, c in walks], 0)


def _power_series(nilpotent: NDArray, exponent: float | None = None) -> NDArray:
    """(1 + x)^exponent, or without one exp x."""
    total = term = np.eye(nilpotent.shape[-1])
    for n in range(1, nilpotent.shape[-1]):
        term = term @ nilpotent * (1 if exponent is None else exponent - n + 1) / n
        total = total + term
    return total


def _smeared(steps: _Steps, smearing: Smearing) -> _Steps:
    smeared: _Steps = {}
    for direction, paths in enumerate(smearing.links, start=1):
        fat, adjoint = _along(paths, steps), _along(paths, steps, -1)
        if smearing.projection == "stout":
            exponent = (fat @ steps[-direction] - steps[direction] @ adjoint) / 2
            link = _power_series(exponent) @ steps[direction]
        else:
            link = fat @ _power_series(adjoint @ fat - np.eye(fat.shape[-1]), -0.5)
        smeared |= {direction: link, -direction: np.linalg.inv(link)}
    return smeared


def quark_vertex(quark: Quark, chi: float, momenta: NDArray[np.float64]) -> SpinComponents:
    """The factor of ψ̄ X_1 … X_n ψ, without its gⁿ, with an index for each gluon's axis.

    `momenta` are those of the antiquark, the quark and the n gluons. With X_i the matrix whose
    only entry is at (i − 1, i), that factor is the corner (0, n) of the action. Row i then has a
    definite quark momentum, so that a translation is a diagonal matrix.
    """
    gluons = momenta[2:]
    count, legs = len(gluons), np.arange(len(gluons))
    axes = np.array(list(product(AXES, repeat=count)))
    flowing = momenta[1] + np.cumsum([np.zeros(4), *gluons[::-1]], axis=0)[::-1]
    steps: _Steps = {}
    for axis in AXES:
        field = np.zeros((len(axes), count + 1, count + 1), complex)
        field[:, legs, legs + 1] = (axes == axis) * np.exp(0.5j * gluons[:, axis])
        link = _power_series(field) * np.exp(1j * flowing[:, axis])
        steps |= {axis + 1: link, -axis - 1: np.linalg.inv(link)}
    for smearing in smearings(quark):
        for _ in range(smearing.steps):
            steps = _smeared(steps, smearing)
    vertex: SpinComponents = {}
    for hop in hops(quark, chi):
        forth, back = (_along(hop.paths, steps, s)[:, 0, -1].reshape((4,) * count) for s in (1, -1))
        vertex[()] = vertex.get((), 0) + hop.scalar * (forth + back)
        vertex[hop.axes] = vertex.get(hop.axes, 0) + hop.gamma * (forth - back)
    return vertex
