"""The perturbative series of the mean link, of Wilson loops and of the tadpole factors.

    >>> from tadcli.theory.actions import named_action
    >>> link = mean_link(named_action("wilson"), tolerance=QUICK)
    >>> round(link["a2_s"], 4)
    -0.0211

With u = 1 + a1 g² + a2 g⁴ = 1 + a1 g0² + b2 g0⁴ and W = 1 + w1 g² + w2 g⁴, at the action's rescaled
χ and with g² = 2N/β. Without a lattice the volume is infinite; on a `Lattice(size, twist)` the
result is exact. `loops` is the order, 1 or 2. Sea `quarks` add their part `quarks_` to a2, b2 and
w2, which is `quarks1_` for the first of them, and so on.

Nothing here is stored or shared among ranks: `perturbation.stored` does that.
"""

import warnings
from collections.abc import Sequence
from functools import partial
from numbers import Integral

from tadcli.errors import InputError
from tadcli.perturbation.calculation import calculations, combined, finish
from tadcli.perturbation.exact.lattice_sum import Lattice
from tadcli.perturbation.exact.workers import Evaluator, evaluate_all
from tadcli.perturbation.observables import PLAQUETTE
from tadcli.perturbation.request import Request, SeriesValues
from tadcli.runtime.machine import default_threads, memory_limit
from tadcli.theory.actions import Action
from tadcli.theory.quarks import Quark

__all__ = [
    "QUICK",
    "Lattice",
    "Quark",
    "Request",
    "SeriesValues",
    "mean_link",
    "tadpole_factors",
    "wilson_loop",
]

#: A tolerance that takes a fraction of a second, and is ample for a prediction or a first guess.
QUICK = 1e-4


def solve(
    requests: Sequence[Request], evaluate: Evaluator, memory: float | None = None
) -> list[SeriesValues]:
    """Work on the requests together, so that `evaluate` has as many sums at once as can be.

    No lattice is added that needs over half of `memory`, which by default is this node's bytes.
    """
    parts = [calculations(request) for request in requests]
    finish([each for part in parts for each in part], evaluate, memory or memory_limit())
    return list(map(combined, requests, parts))


def _solve_here(request: Request, threads: int | None) -> SeriesValues:
    if threads is not None and not (isinstance(threads, Integral) and threads >= 0):
        raise InputError(f"threads = {threads!r} is not a number of threads.")
    (result,) = solve([request], partial(evaluate_all, threads=threads or default_threads()))
    for warning in filter(None, (*request.warnings, result.shortfall)):
        warnings.warn(warning, stacklevel=3)
    return result


def mean_link(
    action: Action,
    lattice: Lattice | None = None,
    *,
    loops: int = 2,
    tolerance: float = 1e-8,
    diagrams: bool = False,
    threads: int | None = None,
    quarks: Sequence[Quark] = (),
) -> SeriesValues:
    """The mean link in Landau gauge, whatever the action's tadpole scheme.

    Gives `d_s` and `d_t` of that scheme, and with the endings `_s` and `_t`: `a1`, and at two loops
    `a2`, `b2`, `self_energy`, `figure8`, `counterterm`, `delta_s_ct` and `delta_t_ct`.
    """
    request = Request(action, lattice, None, loops, tolerance, diagrams=diagrams, quarks=quarks)
    return _solve_here(request, threads)


def wilson_loop(
    action: Action,
    sides: tuple[int, int] = PLAQUETTE,
    lattice: Lattice | None = None,
    *,
    loops: int = 2,
    tolerance: float = 1e-8,
    gauge: float = 0.0,
    diagrams: bool = False,
    threads: int | None = None,
    quarks: Sequence[Quark] = (),
) -> SeriesValues:
    """A planar Wilson loop, normalised to 1. The first side of an `st` loop is spatial.

    Gives `d_s` and `d_t`, and with the endings `_ss` and `_st`: `w1`, and at two loops `w2`, its
    parts `self_energy`, `figure8`, `three_gluon` and `counterterm`, `delta_s_ct` and `delta_t_ct`.
    """
    if sides is None:
        raise InputError("A Wilson loop needs two sides. For the link, use mean_link.")
    request = Request(action, lattice, sides, loops, tolerance, gauge, diagrams, quarks=quarks)
    return _solve_here(request, threads)


def unit_factors() -> SeriesValues:
    """The series of u = 1."""
    zeros = {f"{name}_{label}": 0.0 for name in ("a1", "a2", "b2", "d") for label in "st"}
    return SeriesValues(zeros, dict(zeros))


def tadpole_factors(
    action: Action,
    lattice: Lattice | None = None,
    *,
    tolerance: float = 1e-8,
    threads: int | None = None,
    quarks: Sequence[Quark] = (),
) -> SeriesValues:
    """`a1`, `a2`, `b2` and `d`, each `_s` and `_t`, of u_s and u_t in the action's own scheme."""
    request = Request.for_factors(action, lattice, tolerance, quarks)
    return unit_factors() if action.tadpole == "none" else _solve_here(request, threads)
