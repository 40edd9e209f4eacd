"""The scales between and beyond the runs of the shipped table, which are all the project's own.

A Gaussian process corrects the rough formulas of `theory.aim` and `theory.scale`. So where there
are no runs the answer is that formula, with its error of 30%.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tadcli.statistics.gaussian_process import GaussianProcess, smooth_kernel
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import BUILT_IN, Action, built_in_name, named_action
from tadcli.theory.aim import rough_spacing
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.scale import rough_anisotropy, usual_w0_fm, yardstick_for
from tadcli.theory.symmetry import is_isotropic

TABLE = "scales"

# Of log w0 and log ξ_R about the rough formulas, as functions of the rough log w0 and of log χ.
_OF_W0 = smooth_kernel(0.25, (2.5, 4.0), 0.25)
_OF_XI = smooth_kernel(0.15, (2.0, 3.0), 0.05)
# No finer lattice than this many spacings in w0 is compared with the rough formula.
_ROUGH_RANGE = math.log(0.3), math.log(30)


class Family(NamedTuple):
    """Actions that differ only by a relabelling of β and χ, named after one of them."""

    name: str
    tadpole: str

    def action(self) -> Action:
        return named_action(self.name, tadpole=self.tadpole)  # type: ignore[arg-type]


def family_of(action: Action) -> Family | None:
    """None unless it has the loops of a built-in action, for SU(3)."""
    if action.colours != 3 or (name := built_in_name(action)) is None:
        return None
    if any(action.factors_left):
        return Family(name, action.tadpole)
    plain = (Family(each, "none") for each in BUILT_IN)
    return next(each for each in plain if _weights(each.action()) == _weights(action))


def _weights(action: Action) -> list[tuple[tuple[int, ...], float]]:
    return [(path, round(weight, 12)) for path, weight in replace(action, chi=1.0).weighted()]


class LogScales(NamedTuple):
    """log w0/a_s and log ξ_R, each with its error. With the `potential`, w0 stands for 0.34 r0."""

    w0: tuple[float, float]
    xi: tuple[float, float]
    yardstick: str


def _rough(theory: CoupledAction, u: ArrayLike) -> np.ndarray:
    """log w0 by the rough formula, log χ, and the rough log ξ_R."""
    chi = theory.parameters(u).chi
    xi = rough_anisotropy(chi)
    return np.log([usual_w0_fm(False) / rough_spacing(theory, u, xi), chi, xi])


def _share_of_xi(action: Action, log_chi: np.ndarray) -> np.ndarray:
    """ξ_R/χ is exactly 1 where the action is isotropic."""
    return -np.expm1(-log_chi) if is_isotropic(replace(action, chi=1.0)) else np.ones_like(log_chi)


class _Surfaces:
    def __init__(self, action: Action, rows: list[Row]) -> None:
        self._action, places = action, []
        for row in rows:
            theory = CoupledAction(action, Coupling(row["beta"], row["chi"], False, False))
            places.append(_rough(theory, (row["u_s"], row["u_t"])))
        rough = np.reshape(places, (-1, 3))
        w0, w0_err, xi, xi_err = (
            np.array([row[key] for row in rows]) for key in ("w0", "w0_err", "xi_r", "xi_r_err")
        )
        self._w0 = GaussianProcess(_OF_W0, rough[:, :2], np.log(w0) - rough[:, 0], w0_err / w0)
        share = _share_of_xi(action, rough[:, 1])
        used = share != 0
        of_xi = (np.log(xi) - rough[:, 2])[used], (xi_err / xi)[used]
        self._xi = GaussianProcess(_OF_XI, rough[used, :2], *(it / share[used] for it in of_xi))

    def __call__(self, rough: np.ndarray, yardstick: str) -> LogScales:
        (w0, w0_err), (xi, xi_err) = self._w0(rough[:2]), self._xi(rough[:2])
        share = float(_share_of_xi(self._action, rough[1]))
        return LogScales(
            (rough[0] + w0, w0_err), (rough[2] + share * xi, abs(share) * xi_err), yardstick
        )


@cache
def _surfaces(family: Family, yardstick: str) -> _Surfaces | None:
    wanted = (*family, yardstick)
    rows = [
        it for it in read_shipped(TABLE) if (it["action"], it["tadpole"], it["yardstick"]) == wanted
    ]
    return _Surfaces(family.action(), rows) if rows else None


def tabulated_scales(
    theory: CoupledAction, u: ArrayLike, yardstick: str | None = None
) -> LogScales | None:
    """At the measured factors `u`, or None for a coupling far from any real lattice's.

    The `yardstick` is "flow" or "potential", and by default the one that `tune` would use. If the
    table has no runs with it, the flow's serve.
    """
    rough = _rough(theory, u)
    if not _ROUGH_RANGE[0] < rough[0] < _ROUGH_RANGE[1]:
        return None
    family = None if theory.quarks else family_of(theory.action)
    flow, potential = (family and _surfaces(family, it) for it in ("flow", "potential"))
    found = (flow or _Surfaces(theory.action, []))(rough, "flow")
    is_coarse = (yardstick or yardstick_for(math.exp(found.w0[0]))) == "potential"
    if is_coarse and potential:
        return potential(rough, "potential")
    if is_coarse:
        # The two yardsticks differ by up to this much at the coarsest spacings.
        w0, xi = ((value, math.hypot(error, 0.1 * bool(error))) for value, error in found[:2])
        return LogScales(w0, xi, "potential")
    return found
