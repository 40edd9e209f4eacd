"""The couplings that should give a wanted spacing and true anisotropy, without a simulation."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from tadcli.prediction.resources import Resources
from tadcli.prediction.scales.answer import is_tabulated, scale_of
from tadcli.prediction.scales.published import published_coupling, published_for, published_spacing
from tadcli.prediction.scales.table import place_of, surfaces_for
from tadcli.prediction.sources import best_answer
from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import Array
from tadcli.series.self_consistent import NoSolutionError
from tadcli.theory.aim import Aim
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.scale import usual_w0_fm, yardstick_for
from tadcli.theory.tadpole import plaquette_factors

_MOST_STEPS, _MOST_HALVINGS, _LARGEST_STEP = 30, 6, 0.25
# In log a and log ξ_R. The second is for where the source of the factors changes, and they jump.
_CONVERGED, _CLOSE_ENOUGH = 2e-5, 0.02
_DIFFERENCE = 1e-3
# An ensemble at the end of a collaboration's line serves for a spacing this near to its own.
_NOMINAL = 0.05


def _usual_factors(aim: Aim) -> Array:
    """Those of any action near 0.15 fm, to about 0.03."""
    scheme, chi = aim.theory.action.tadpole, aim.xi_r or aim.theory.coupling.chi
    if scheme == "landau":
        return np.array([0.84 - 0.05 * (1 - 1 / max(chi, 1)), 1 - 0.16 / max(chi, 1) ** 2])
    return np.array(
        plaquette_factors(1 - 0.44 * min(chi, 6) ** 0.17, 1 - 0.44 * max(chi, 0.7) ** -0.58)
    )


def _published(aim: Aim) -> CoupledAction | None:
    coupling = published_coupling(aim.theory, aim.spacing) if aim.spacing else None
    return coupling and replace(aim.theory, coupling=coupling)


def _on_their_line(aim: Aim, theory: CoupledAction) -> CoupledAction:
    """Raises NoSolutionError unless the collaboration's ensembles have what is aimed for."""
    published, spacing = published_for(theory), published_spacing(theory)
    assert published and spacing and aim.spacing
    given = aim.theory.coupling.chi
    has_xi = math.isclose(aim.xi_r, published.xi_r) if aim.xi_r else given == theory.coupling.chi
    if not has_xi or abs(math.log(spacing / aim.spacing)) > _NOMINAL:
        coarsest, *_, finest = 2 * list(published.spacings.values())
        span = f"{coarsest:.3g} to {finest:.3g}" if coarsest != finest else f"{finest:g}"
        raise NoSolutionError(
            f"the ensembles of {published.collaboration} have a = {span} fm "
            f"at xi_r = {published.xi_r:g}"
        )
    return theory


def theory_for(
    aim: Aim, w0_fm: float, resources: Resources, factors: Array | None = None
) -> CoupledAction:
    """With bare couplings for those that are not given. Raises NoSolutionError, with a clause.

    The tadpole factors are the predicted ones, unless they are given.
    """
    if theirs := _published(aim):
        return _on_their_line(aim, theirs)
    u = _usual_factors(aim)
    free = np.array([bool(aim.spacing), bool(aim.xi_r) and not aim.is_isotropic])
    wanted = np.log([w0_fm / (aim.spacing or 1), aim.xi_r or 1])
    yardstick = yardstick_for(w0_fm / aim.spacing) if aim.spacing else None
    rough = aim.rough_answer(u)

    def at(logs: Array) -> CoupledAction:
        beta0, chi0 = (float(f"{it:.7g}") for it in np.exp(logs))
        coupling = (
            rough.coupling._replace(beta=beta0, beta_is_bare=True) if free[0] else rough.coupling
        )
        coupling = coupling._replace(chi=chi0, chi_is_bare=True) if free[1] else coupling
        is_one = aim.is_isotropic
        return replace(
            rough,
            coupling=coupling._replace(chi_is_bare=coupling.beta_is_bare) if is_one else coupling,
        )

    def misses(logs: Array) -> Array:
        theory = at(logs)
        measured = best_answer(theory, resources).u if factors is None else factors
        scale = scale_of(theory, measured, w0_fm, resources, yardstick)
        if scale is None:
            raise NoSolutionError("nothing is known of the spacing at such a coupling")
        return (np.array([scale.logs.w0[0], scale.logs.xi[0]]) - wanted)[free]

    start = rough.parameters(u)
    return at(_root(misses, np.log([start.beta0, start.chi0]), free))


def _root(misses: Callable[[Array], Array], logs: Array, free: np.ndarray) -> Array:
    """Newton's method in the `free` ones of log β0 and log χ0, which steps back from a failure."""
    if not free.any():
        return logs
    for tries_left in reversed(range(_MOST_HALVINGS)):
        try:
            here = misses(logs)
            break
        except NoSolutionError:
            if not (tries_left and free[0]):
                raise
            logs = logs + np.array([_LARGEST_STEP, 0])
    cause = NoSolutionError("no couplings were found that have it")
    for _ in range(_MOST_STEPS):
        if np.abs(here).max() < _CONVERGED:
            break
        slopes = [(misses(logs + _DIFFERENCE * it) - here) / _DIFFERENCE for it in np.eye(2)[free]]
        step = -np.linalg.lstsq(np.transpose(slopes), here)[0] @ np.eye(2)[free]
        step *= _LARGEST_STEP / max(np.abs(step).max(), _LARGEST_STEP)
        for halvings in range(_MOST_HALVINGS):
            try:
                there = misses(trial := logs + step / 2**halvings)
            except NoSolutionError as reason:
                cause = reason
                continue
            if np.linalg.norm(there) < np.linalg.norm(here):
                logs, here = trial, there
                break
        else:
            break
    if np.abs(here).max() > _CLOSE_ENOUGH:
        raise cause
    return logs


def first_guess_for(aim: Aim, w0_fm: float, job: Workspace) -> tuple[CoupledAction, Array]:
    """Something to start a search from, with its measured factors."""
    u, resources = _usual_factors(aim), Resources(job)
    if theirs := _published(aim):
        return aim.at(theirs.parameters(u).beta, aim.rough_answer(u).coupling.chi), u
    if is_tabulated(aim.theory):
        with suppress(NoSolutionError):
            theory = theory_for(aim, w0_fm, resources)
            if (found := best_answer(theory, resources)).source != "series":
                return theory, found.u
    with suppress(NoSolutionError):
        return theory_for(aim, w0_fm, resources, u), u
    return aim.rough_answer(u), u


def likely_spacing(theory: CoupledAction, u: Array) -> float:
    """a_s in fm, however roughly it is known, for the usual w0."""
    place = place_of(theory, u)
    w0 = math.exp(surfaces_for(theory).log_w0(place, "flow")[0])
    return published_spacing(theory) or usual_w0_fm(False) / w0
