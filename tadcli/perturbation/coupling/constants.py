"""The one-loop relation of an action's bare coupling and anisotropy to the renormalised ones.

    1/g²_MSbar(μ) = 1/g² − shift + 2 b0 log(a_s μ)        ξ/χ = 1 + η1 g²

The sums are stored, and all ranks must call. docs/coupling.md has the formulas.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from tadcli.errors import InputError
from tadcli.perturbation.calculation import Calculation
from tadcli.perturbation.coupling.gluons import GluonCouplingSum
from tadcli.perturbation.coupling.quarks import QuarkCouplingSum
from tadcli.perturbation.exact.lattice_sum import Values
from tadcli.perturbation.exact.workers import AnySum
from tadcli.perturbation.observables import PLAQUETTE
from tadcli.perturbation.request import Request, SeriesValues
from tadcli.perturbation.stored import finish_stored, stored_series
from tadcli.runtime.workspace import Workspace
from tadcli.theory.actions import Action
from tadcli.theory.coupling import jacobian
from tadcli.theory.one_loop import TOLERANCE, Estimate, OneLoopCoupling, Part
from tadcli.theory.paths import TIME
from tadcli.theory.quadratic import PLANES, continuum_normalisation, normalisation_warning
from tadcli.theory.quarks import Quark

_GLUON_LEVELS, _QUARK_LEVELS = (3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20), range(2, 11)
_FEWEST_LEVELS = 3
_ROUNDING = 1e-9
# Whatever is asked for: the plaquette's g⁴ term is a small part of the truncation error of α_V.
_FINEST_TWO_LOOPS = 2e-5


def _derived(sums: Values, flavours: int) -> Values:
    values = {
        "shift": -flavours * (sums["electric"] + sums["magnetic"]) / 2,
        "eta1": flavours * (sums["electric"] - sums["magnetic"]) / 2,
    }
    return values | {name: sums[name] for name in ("log_q_star",) if name in sums}


def _limit(flavours: int, by_level: Sequence[Values]) -> tuple[SeriesValues, float]:
    """The last level. Two can agree by chance, so the one before them has a say too."""
    coarse, middle, fine = (_derived(sums, flavours) for sums in by_level[-3:])
    errors = {
        name: max(2 * abs(value - middle[name]), abs(middle[name] - coarse[name]) / 8) + _ROUNDING
        for name, value in fine.items()
    }
    return SeriesValues(fine, errors), _ROUNDING


def _calculation(
    at_level: Callable[[int], AnySum], levels: Sequence[int], flavours: int, tolerance: float
) -> Calculation:
    sums = list(map(at_level, levels))
    return Calculation(sums, _FEWEST_LEVELS, partial(_limit, flavours), tolerance)


def _calculations(action: Action, quarks: Sequence[Quark], tolerance: float) -> list[Calculation]:
    """That of the gluons, and then those of the quarks, which share half of the tolerance."""
    if warning := normalisation_warning(action):
        raise InputError(f"{warning} The one-loop coupling needs the same in every plane.")
    share = tolerance / 2 if quarks else tolerance
    found = [_calculation(partial(GluonCouplingSum, action), _GLUON_LEVELS, 1, share)]
    for quark in quarks:
        # Smearing is a form factor that is 1 at small momenta.
        one = replace(quark.massless(), flavours=1, stout_rho=0.0, stout_steps=1, stout_links="all")
        own = share * quark.flavours / sum(each.flavours for each in quarks)
        at_level = partial(QuarkCouplingSum, action, one)
        found.append(_calculation(at_level, _QUARK_LEVELS, quark.flavours, own))
    return found


def _estimate(series: SeriesValues, name: str) -> Estimate:
    return Estimate(series[name], series.errors[name])


def _counterterm(action: Action, d: Sequence[Estimate]) -> Part:
    """The tadpole factors u = 1 + d g² change the action's continuum normalisation."""
    by_plane = jacobian(lambda u: np.diag(continuum_normalisation(action, *u)), np.ones(2))
    is_electric = np.array([TIME in plane for plane in PLANES])
    electric, magnetic = by_plane[is_electric].mean(axis=0), by_plane[~is_electric].mean(axis=0)
    shift, eta1 = (
        Estimate.total(each.times(slope) for each, slope in zip(d, slopes.round(7), strict=True))
        for slopes in (-(electric + magnetic) / 2, (electric - magnetic) / 2)
    )
    return Part(shift, eta1)


def one_loop_coupling(
    job: Workspace,
    actions: Sequence[Action],
    quarks: Sequence[Quark] = (),
    tolerance: float = TOLERANCE,
    two_loops: Callable[[Action], bool] = lambda action: True,
) -> list[OneLoopCoupling]:
    """For each action, with its quarks massless. `tolerance` is on the shift and on η1.

    The plaquette's term in g⁴, which α_V needs, is found for the actions that `two_loops` chooses.
    """
    parts = [_calculations(action, quarks, 0.9 * tolerance) for action in actions]
    # These come first, as an extreme χ is refused by them at once.
    plaquettes = [Request(a, None, PLAQUETTE, 1, max(tolerance / 100, _ROUNDING)) for a in actions]
    first_orders = stored_series(job, plaquettes)
    finish_stored(job, [each for part in parts for each in part])
    massless, found = [quark.massless() for quark in quarks], []
    for plaquette, first, calculations in zip(plaquettes, first_orders, parts, strict=True):
        action, d = plaquette.action, (_estimate(first, "d_s"), _estimate(first, "d_t"))
        results = [each.result for each in calculations]
        gluons, *of_quarks = (Part(*(_estimate(it, n) for n in Part._fields)) for it in results)
        w2: list[Estimate] = []
        if two_loops(action):
            finest = max(tolerance, _FINEST_TWO_LOOPS)
            (second,) = stored_series(
                job, [replace(plaquette, loops=2, tolerance=finest, quarks=massless)]
            )
            w2 = [_estimate(second, f"quarks{n + 1}_ss") for n in range(len(quarks))]
            total, loops = _estimate(second, "w2_ss"), Estimate.total(w2)
            w2.insert(0, Estimate(total.value - loops.value, total.error - loops.error))
        log_q_star = _estimate(results[0], "log_q_star")
        one = OneLoopCoupling(
            action.colours,
            tuple(quarks),
            gluons,
            _counterterm(action, d),
            tuple(of_quarks),
            d,
            Estimate(1.0, log_q_star.error).times(math.exp(log_q_star.value)),
            _estimate(first, "w1_ss"),
            tuple(w2),
        )
        obstacle = next(filter(None, (result.shortfall for result in results)), None)
        if obstacle and (worst := max(one.shift.error, one.eta1.error)) > tolerance:
            job.reporter.warn(
                f"At chi = {action.chi:g} the error is {worst:.1e}, which is above the tolerance "
                f"of {tolerance:g}: {obstacle.replace('lattice', 'rule')}."
            )
        found.append(one)
    return found
