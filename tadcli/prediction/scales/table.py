"""The scales between the runs of the shipped table, which are all the project's own.

With its tadpole factors held, every action is just a list of weighted loops, so one Gaussian
process serves them all, and each learns from its neighbours. It corrects the rough spacing of
`theory.aim`, and another corrects the one-loop anisotropy. Both know only SU(3) without quarks.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tadcli.prediction.scales.families import family_of
from tadcli.series.boosted import Array
from tadcli.statistics.gaussian_process import GaussianProcess, smooth_kernel
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped
from tadcli.theory.aim import rough_spacing, tree_level_shares
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.running import Running
from tadcli.theory.scale import rough_anisotropy, usual_w0_fm, yardstick_for

TABLE = "scales"

# log q*/Λ_V where w0 is one spacing.
_LOG_OF_SCALES = 2.3
_QUENCHED = Running(3)


class Place(NamedTuple):
    """What the table needs to know of an action. Each of its rows has these columns.

    `rough_w0` is in spacings. The shares are `tree_level_shares`, which are 1 without larger loops.
    """

    rough_w0: float
    chi: float
    share_s: float
    share_t: float
    eta1: float
    action: str = ""
    tadpole: str = ""


def place_of(theory: CoupledAction, u: ArrayLike, eta1: float = 0.0) -> Place:
    """At the measured factors `u`."""
    chi = theory.parameters(u).chi
    w0 = usual_w0_fm(False) / rough_spacing(theory, u, rough_anisotropy(chi))
    shares = tree_level_shares(theory.action, theory.in_action(u))
    return Place(w0, chi, *shares, eta1, *family_of(theory.action) or ())


class LogScales(NamedTuple):
    """log w0/a_s and log ξ_R, each with its error. With the `potential`, w0 stands for 0.34 r0."""

    w0: tuple[float, float]
    xi: tuple[float, float]
    yardstick: str


def _coupling(log_w0: ArrayLike, running: Running = _QUENCHED) -> Array:
    """g²_V(q*) at two loops, for a lattice with this w0/a_s."""
    logarithm = np.maximum(np.add(log_w0, _LOG_OF_SCALES), 1)
    return 1 / (2 * running.b0 * logarithm + running.b1 / running.b0 * np.log(2 * logarithm))


def _points(places: Sequence[Place], log_w0: ArrayLike, yardsticks: Sequence[str]) -> Array:
    """The variables of the kernels: four numbers, and then three labels."""
    rows = [
        [
            1 - 1 / max(it.chi, 0.3),
            it.share_s,
            it.share_t - it.share_s,
            yardstick == "potential",
            _label(it.action),
            _label(it.action, it.tadpole),
        ]
        for it, yardstick in zip(places, yardsticks, strict=True)
    ]
    return np.column_stack([log_w0, np.reshape(rows, (-1, 6))])


@cache
def _label(*names: str) -> int:
    return _label.cache_info().currsize


class _Prior(NamedTuple):
    """A term's standard deviation, and its correlation length in each of the four numbers."""

    size: float
    lengths: tuple[float, float, float, float]

    def __call__(self, first: Array, second: Array) -> Array:
        return self.size**2 * smooth_kernel(first[:, :4], second[:, :4], self.lengths)


# Of log w0: what all actions share, what those with the same loops do, and the potential's own.
_PRIORS_OF_W0 = (
    _Prior(0.18, (2.2, 0.8, 0.55, 2.0)),
    _Prior(0.06, (3.0, 0.45, 1.6, 2.0)),
    _Prior(0.09, (1.7, 0.9, 0.8, 2.0)),
)
# Of log ξ_R at 0.17 fm and large χ: two loops, the flow's artefacts, and the potential's.
_PRIORS_OF_XI = (
    _Prior(0.09, (4.0, 2.3, 1.1, 2.0)),
    _Prior(0.03, (2.0, 2.0, 1.5, 2.0)),
    _Prior(0.08, (1.2, 0.4, 1.5, 2.0)),
)
# Around 0.2 fm, log w0 bends too sharply for those.
_CROSSOVER = _Prior(0.015, (0.3, 1.0, 0.4, 2.0))
# The size of each trend of log w0, and of the offset between two actions with different loops.
_TREND, _OFFSET = 0.4, 0.05
# The error of the rough formula, where the table cannot correct it.
_ROUGH = 0.3
# The share of the two-loop term that is each family's own.
_OWN_SHARE = 0.04


def _both(first: Array, second: Array) -> Array:
    return np.outer(first[:, 4], second[:, 4])


def _trends(points: Array) -> Array:
    """The terms by which the rough formula would change if its constants did."""
    x, c, share, asymmetry, is_potential = points[:, :5].T
    s, rate = 1 - share, np.hypot(share, 0.35)
    of_loops = rate * [s, s**2, s**4, c * s, c * asymmetry, asymmetry]
    return np.transpose([x**0, x, x * s, x * c, c, np.log1p(-c), is_potential / 5, *of_loops])


def _kernel_of_w0(first: Array, second: Array) -> Array:
    shared, of_loops, of_potential = (prior(first, second) for prior in _PRIORS_OF_W0)
    is_alike = np.equal.outer(first[:, 5], second[:, 5])
    shared += _TREND**2 * _trends(first) @ _trends(second).T + _CROSSOVER(first, second)
    return shared + is_alike * (_OFFSET**2 + of_loops) + _both(first, second) * of_potential


def _kernel_of_xi(first: Array, second: Array) -> Array:
    """Every term vanishes where time is like space, and in the continuum limit."""
    two_loops, of_flow, of_potential = (prior(first, second) for prior in _PRIORS_OF_XI)
    two_loops *= np.outer(*((_coupling(it[:, 0]) / _coupling(0)) ** 2 for it in (first, second)))
    two_loops *= 1 + _OWN_SHARE * np.equal.outer(first[:, 6], second[:, 6])
    of_flow *= np.outer(*(np.exp(-2 * it[:, 0].clip(-0.7)) for it in (first, second)))
    asymmetry = np.outer(first[:, 1], second[:, 1]) + 9 * np.outer(first[:, 3], second[:, 3])
    return asymmetry * (two_loops + of_flow + _both(first, second) * of_potential)


def _one_loop_xi(place: Place, coupling: ArrayLike) -> float:
    return math.log(place.chi) + math.log(max(1 + float(np.multiply(coupling, place.eta1)), 0.5))


class Surfaces:
    """Through some rows of the table. With none it gives the formulas, with their errors."""

    def __init__(self, rows: Sequence[Row]) -> None:
        places = [Place(*(row[key] for key in Place._fields)) for row in rows]
        yardsticks, self._is_empty = [row["yardstick"] for row in rows], not rows
        rough, w0, w0_err, xi, xi_err = (
            np.array([row[key] for row in rows], float)
            for key in ("rough_w0", "w0", "w0_err", "xi_r", "xi_r_err")
        )
        points = _points(places, np.log(rough), yardsticks)
        self.of_w0 = GaussianProcess(_kernel_of_w0, points, np.log(w0 / rough), w0_err / w0)
        formula = list(map(_one_loop_xi, places, _coupling(np.log(w0))))
        data = _points(places, np.log(w0), yardsticks), np.log(xi) - formula, xi_err / xi
        self.of_xi = GaussianProcess(_kernel_of_xi, *(each[xi_err > 0] for each in data))

    def log_w0(self, place: Place, yardstick: str) -> tuple[float, float]:
        rough = math.log(place.rough_w0)
        if self._is_empty:
            return rough, _ROUGH
        correction, error = self.of_w0(_points([place], [rough], [yardstick])[0])
        return rough + correction, error

    def yardstick(self, place: Place) -> str:
        """The one that `tune` would use."""
        return yardstick_for(math.exp(self.log_w0(place, "flow")[0]))

    def log_xi(
        self, place: Place, log_w0: float, yardstick: str, running: Running = _QUENCHED
    ) -> tuple[float, float]:
        correction, error = self.of_xi(_points([place], [log_w0], [yardstick])[0])
        return _one_loop_xi(place, _coupling(log_w0, running)) + correction, error


@cache
def _shipped(is_covered: bool) -> Surfaces:
    return Surfaces(read_shipped(TABLE) if is_covered else [])


def surfaces_for(theory: CoupledAction) -> Surfaces:
    return _shipped(theory.action.colours == 3 and not theory.quarks)
