"""The quadratic form K(k) of weighted loops: its continuum limit, its sign and its size."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, product

import numpy as np
from numpy.typing import NDArray

from tadcli.errors import InputError
from tadcli.theory.actions import Action, Loop
from tadcli.theory.formula import Formula
from tadcli.theory.paths import AXES, TIME, Path, links

PLANES = tuple(combinations(AXES, 2))

# Products of a few numbers within this factor of 1 do not overflow.
_RANGE = 1e50


def direction_weights(chi: float) -> NDArray[np.float64]:
    """f_μ = (1/χ, 1/χ, 1/χ, χ), the weights in k̂² and in the gauge condition."""
    return np.array([1 / chi, 1 / chi, 1 / chi, chi])


def quadratic_form(loops: Sequence[Loop], momenta: NDArray[np.float64]) -> NDArray[np.complex128]:
    """K_μν = Σ c_W v̄_μ v_ν, shaped (n, 4, 4), at momenta shaped (n, 4)."""
    sites = sorted({link.site for loop in loops for link in links(loop.path)})
    row = {site: index for index, site in enumerate(sites)}
    signs = np.zeros((len(sites), len(loops), 4))
    for index, loop in enumerate(loops):
        for link in links(loop.path):
            signs[row[link.site], index, link.axis] += link.sign
    v = np.tensordot(np.exp(1j * (momenta @ np.transpose(sites))), signs, 1)
    weights = np.array([loop.coefficient for loop in loops])
    return (v.conj() * weights[:, None]).swapaxes(1, 2) @ v


def _areas(path: Path) -> list[int]:
    """The signed area of a loop's shadow on each plane."""
    return [
        sum(link.sign * link.site[mu] for link in links(path) if link.axis == nu)
        for mu, nu in PLANES
    ]


def continuum_normalisation(
    action: Action, u_s: float = 1.0, u_t: float = 1.0
) -> NDArray[np.float64]:
    """The coefficient of F_a F_b for each pair of planes, over Wilson's. It should be 1."""
    wilson = np.array([action.chi if nu == TIME else 1 / action.chi for _, nu in PLANES])
    total = sum(c * np.outer(_areas(path), _areas(path)) for path, c in action.weighted(u_s, u_t))
    return total / np.sqrt(np.outer(wilson, wilson))


def relative_spacings(loops: Sequence[Loop]) -> NDArray[np.float64]:
    """The lattice spacing along each axis at tree level, with 1 for the first.

    In the continuum limit the loops of a plane weigh a1 a2 a3 a4/(a_μ a_ν)², up to a common factor.
    """
    weights = sum(c * np.square(_areas(path)) for path, c in loops)
    powers = np.array([[1 - 2 * (axis in plane) for axis in range(4)] for plane in PLANES])
    sizes = np.log(np.abs(weights))
    logarithms = np.linalg.lstsq(powers, sizes - sizes.mean())[0]
    return np.exp(logarithms - logarithms[0])


def normalisation_warning(action: Action) -> str | None:
    """What to tell the user if β is not 2N/g² in the continuum limit."""
    normalisation = continuum_normalisation(action)
    if np.allclose(normalisation, np.eye(len(PLANES)), rtol=0, atol=1e-6):
        return None
    planes = ", ".join(
        f"{mu + 1}{nu + 1}: {value:.6g}"
        for (mu, nu), value in zip(PLANES, np.diag(normalisation), strict=True)
    )
    mixes = not np.allclose(normalisation, np.diag(np.diag(normalisation)), rtol=0, atol=1e-6)
    return (
        f"At chi = {action.chi:g} the action's continuum normalisation is not 1 (by plane, "
        f"{planes}{'; it also mixes planes' if mixes else ''}), so g² = 2N/β is not its "
        "continuum coupling."
    )


def normalised(action: Action) -> tuple[Action, float]:
    """The action divided by its continuum normalisation Z, and Z, if all planes have the same.

    It is the same theory at Z times the β. Any other action comes back as it is, with 1.
    """
    planes = continuum_normalisation(action)
    size = float(planes[0, 0])
    if abs(size - 1) <= 1e-6 or not np.allclose(planes, size * np.eye(len(PLANES)), 0, 1e-9):
        return action, 1.0
    loops = tuple(Loop(path, coefficient / size) for path, coefficient in action.loops)
    formulas = tuple((path, Formula(f"({it.text})/{size!r}")) for path, it in action.formulas)
    return replace(action, loops=loops, formulas=formulas), size


def _brillouin_grid(points: int) -> NDArray[np.float64]:
    """Half of a grid over the zone, which is enough as K(−k) is the conjugate of K(k)."""
    line = 2 * np.pi * np.arange(points) / points
    return np.array(list(product(line, line, line, line[: points // 2 + 1])))[1:]


def _stiffness(loops: Sequence[Loop], chi: float, momenta: NDArray[np.float64]) -> NDArray:
    """The softest physical mode at each momentum, in units of the Wilson action's."""
    f = direction_weights(chi)
    e = np.sqrt(f) * (np.exp(1j * momenta) - 1)
    khat2 = np.sum(np.abs(e) ** 2, axis=1)
    # In these units Wilson's K is k̂² on every transverse mode; lift the gauge mode to match.
    form = chi**-1 * quadratic_form(loops, momenta) / np.sqrt(np.outer(f, f))
    gauge_mode = e[:, :, None] * e[:, None, :].conj()
    return np.linalg.eigvalsh(form + gauge_mode)[:, 0] / khat2


@lru_cache(maxsize=64)
def require_positive(loops: tuple[Loop, ...], chi: float) -> None:
    """Refuse weighted loops whose vacuum is not a strict minimum of the action."""
    if not all(1 / _RANGE < size < _RANGE for size in (chi, max(abs(c) for _, c in loops))):
        raise InputError(f"At chi = {chi:g} the action's weights are beyond double precision.")
    stencil = np.array(list(product((-1.0, 0.0, 1.0), repeat=4)))
    momenta = np.concatenate([_brillouin_grid(8), 1e-2 * stencil[stencil.any(axis=1)]])
    spacing = np.pi / 8
    for _ in range(7):
        stiffness = _stiffness(loops, chi, momenta)
        if stiffness.min() < 1e-9:
            k = np.angle(np.exp(1j * momenta[stiffness.argmin()])) / np.pi
            where = ", ".join(f"{round(component, 4) + 0.0:g}" for component in k)
            raise InputError(
                f"The action's quadratic form is not positive at the momentum ({where})·π, so "
                "the unit field is not its minimum. Check the loops' coefficients."
            )
        # A narrow dip can hide between grid points: zoom in on the softest few.
        softest = momenta[np.argsort(stiffness)[:4]]
        momenta = (softest[:, None] + spacing * stencil).reshape(-1, 4)
        momenta = momenta[np.abs(np.sin(momenta / 2)).max(axis=1) > 1e-3]
        spacing /= 2


def largest_eigenvalue(loops: Sequence[Loop], scales: Sequence[float] = (1, 1, 1, 1)) -> float:
    """The stiffest free mode over the Brillouin zone, with each axis's field in its own unit."""
    form = quadratic_form(loops, _brillouin_grid(8)) * np.outer(scales, scales)
    return float(np.linalg.eigvalsh(form).max())
