"""The two-loop series of an action's tadpole factors, on a lattice or at infinite volume and any χ.

The built-in actions come from a shipped table, without numba being imported. Anything else is
computed and kept in the job's folder, so all ranks must make the same calls.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import DIRECTIONS, POWERS, Array, BoostedSeries
from tadcli.series.colour_scaling import at_colours
from tadcli.statistics.interpolation import interpolate
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import Action, built_in_name
from tadcli.theory.tadpole import PLAQUETTE_POWERS

#: The shipped nodes, which `node_chi` turns into 0.79 ≤ χ ≤ 10.08.
SHIPPED_NODES = range(-1, 11)
#: Two values of N fix the coefficients for all.
SHIPPED_COLOURS = (2, 3)

_NODES_PER_OCTAVE = 3
_SHIPPED_STENCIL, _COMPUTED_STENCIL = 8, 6
_TOLERANCE = 2e-5
# `ct` is the part of b2 that comes from the u_t in the action's divisors.
_TERMS = ("b1", "b2", "ct")


def node_chi(node: int) -> float:
    """The anisotropy at a node of the two-loop table's grid."""
    return 2 ** (node / _NODES_PER_OCTAVE)


def computed_row(job: Workspace, action: Action, tolerance: float = _TOLERANCE) -> Row:
    """The terms at infinite volume and the action's χ, as the shipped table holds them."""
    from tadcli.perturbation import stored

    action = replace(action, unit_u_t=False)
    if action.tadpole == "plaquette":
        factors = stored.tadpole_factors(job, action, tolerance=tolerance)
        loops = stored.wilson_loop(job, action, tolerance=tolerance)
        per_d_t = np.dot(PLAQUETTE_POWERS, (loops["delta_t_ct_ss"], loops["delta_t_ct_st"]))
    else:
        factors = stored.mean_link(job, action, tolerance=tolerance)
        per_d_t = factors["delta_t_ct_s"], factors["delta_t_ct_t"]
    row = {}
    for label, slope in zip(DIRECTIONS, per_d_t, strict=True):
        for term, source in (("b1", f"a1_{label}"), ("b2", f"b2_{label}")):
            row[f"{term}_{label}"] = factors[source]
            row[f"{term}_{label}_err"] = factors.errors[source]
        row[f"ct_{label}"] = slope * factors["d_t"]
    return row


def lattice_series(
    job: Workspace, action: Action, size: tuple[int, ...], twist: int
) -> BoostedSeries:
    """Exact on a finite lattice. Without a tadpole scheme it is the mean link's series, in g²."""
    from tadcli.perturbation.exact.lattice_sum import Lattice
    from tadcli.perturbation.stored import mean_link, tadpole_factors

    calculate = tadpole_factors if action.tadpole == "plaquette" else mean_link
    found = calculate(job, action, Lattice(size, twist))
    a1, a2 = (np.array([found[f"{term}_{label}"] for label in DIRECTIONS]) for term in ("a1", "a2"))
    # g0² is that of the measured factors, also where the action has u_t = 1.
    b = np.array([a1, a2 + a1 * (POWERS @ a1) * (action.tadpole != "none")])
    return BoostedSeries(b, np.zeros_like(b))


def _terms(row: Row) -> Array:
    """Shaped (value or error, term, direction). The error of `ct` is far below that of b2."""
    return np.array(
        [
            [[row.get(f"{term}_{label}{end}", 0.0) for label in DIRECTIONS] for term in _TERMS]
            for end in ("", "_err")
        ]
    )


def _shipped_nodes(action: Action) -> dict[int, Array]:
    wanted = built_in_name(action), action.tadpole
    rows = {
        (row["node"], row["colours"]): _terms(row)
        for row in read_shipped("two_loop")
        if (row["action"], row["tadpole"]) == wanted
    }
    return {node: at_colours(rows[node, 2], rows[node, 3], action.colours) for node, _ in rows}


class InfiniteVolume:
    """An action's series as a function of χ. With `unit_u_t`, the divisors have u_t = 1."""

    def __init__(self, job: Workspace, action: Action, unit_u_t: bool = False) -> None:
        self._unit_u_t = unit_u_t or action.unit_u_t
        self._shipped = _shipped_nodes(action)
        self._computed: Callable[[float], Array] = cache(
            lambda chi: _terms(computed_row(job, replace(action, chi=chi)))
        )

    def at(self, chi: float) -> BoostedSeries:
        """For one χ, which costs one calculation if it is not shipped."""
        return self.around(chi) if self._is_shipped(chi) else self._series(self._computed(chi))

    def around(self, chi: float) -> BoostedSeries:
        """For a χ that is still being solved for: nearby values share their calculations."""
        position = _NODES_PER_OCTAVE * math.log2(chi)
        if self._is_shipped(chi):
            terms = interpolate(
                self._shipped.__getitem__, position, _SHIPPED_STENCIL, SHIPPED_NODES
            )
        else:
            terms = interpolate(lambda n: self._computed(node_chi(n)), position, _COMPUTED_STENCIL)
        return self._series(terms)

    def _is_shipped(self, chi: float) -> bool:
        lowest, highest = node_chi(SHIPPED_NODES[0]), node_chi(SHIPPED_NODES[-1])
        return bool(self._shipped) and lowest <= chi <= highest

    def _series(self, terms: Array) -> BoostedSeries:
        (b1, b2, from_u_t), errors = terms
        return BoostedSeries(np.array([b1, b2 - self._unit_u_t * from_u_t]), errors[:2])
