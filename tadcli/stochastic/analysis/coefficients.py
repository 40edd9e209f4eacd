"""From the histories of stochastic perturbation theory to one lattice's coefficients.

Arrays are indexed [observable, order]. The observables are the spatial and the temporal Landau
link, and then the spatial and the temporal plaquette. A history has the powers g¹, g², g³, …, and
all else the powers g², g⁴, …
"""

from collections import defaultdict
from typing import NamedTuple

import gvar
import numpy as np
from numpy.typing import NDArray

from tadcli.statistics.control_variates import binned, controlled_means, correlated_means
from tadcli.theory.tadpole import Scheme
from tadcli.theory.tadpole_series import scheme_factors

#: The orders that are known exactly.
EXACT_LOOPS = 2
#: The sources of error.
PARTS = "statistics", "step", "volume"

_AVERAGE = np.array([[3, 1, 0, 0], [3, 1, 0, 0], [0, 0, 2, 2], [0, 0, 2, 2]]) / 4


class Budget:
    """Keeps the gvars of each source of error. With `isotropic`, s and t are one observable."""

    def __init__(self, isotropic: bool) -> None:
        self.isotropic = isotropic
        self._sources: dict[str, list[gvar.GVar]] = defaultdict(list)

    def averaged(self, values: NDArray) -> NDArray:
        """Over all directions or planes, if they are alike."""
        return _AVERAGE @ values if self.isotropic else values

    def record(self, part: str, variables: NDArray) -> None:
        self._sources[part] += list(variables.flat)

    def uncertainty(self, part: str, errors: NDArray[np.float64]) -> NDArray:
        """Zeros with these errors, which are independent but for s and t of an isotropic action."""
        unit = gvar.gvar(np.zeros(errors.shape), np.ones(errors.shape))
        self.record(part, unit)
        return errors * (unit[[0, 0, 2, 2]] if self.isotropic else unit)

    def parts(self, value: gvar.GVar) -> dict[str, float]:
        """A value's error from each source. They add in quadrature to its whole error."""
        return {
            part: float(value.partialsdev(*self._sources[part])) if self._sources[part] else 0.0
            for part in PARTS
        }


class LatticeData(NamedTuple):
    """What was measured on one lattice, and what is known of it exactly."""

    #: The useful measurements of all its chains, end to end.
    history: NDArray[np.float64]
    #: In measurements, of the slowest mode.
    relaxation: int
    exact: NDArray[np.float64]
    #: The change of each observable's g⁴ term with the g² terms of the action's u_s and u_t.
    response: NDArray[np.float64]
    #: The series of u_s and u_t that the action held, from g⁰ up.
    factors: NDArray[np.float64]


def with_unit_term(coefficients: NDArray) -> NDArray:
    """Series from g⁰ up."""
    return np.column_stack([np.ones(len(coefficients)), coefficients])


def with_exact_orders(measured: NDArray, exact: NDArray[np.float64]) -> NDArray:
    """The best that is known of each order."""
    return np.column_stack([exact[:, : measured.shape[1]], measured[:, EXACT_LOOPS:]])


def step_bias(
    whole: NDArray[np.float64], halved: NDArray[np.float64], doubt: float, budget: Budget
) -> NDArray:
    """The bias of each coefficient, from two histories with the same noise and the steps δ and δ/2.

    The orders do not feed back on each other, so the two chains never drift apart, and their
    difference has little noise. It is 15/16 of a bias in δ⁴. `doubt` is its relative error.
    """
    differences = budget.averaged(whole - halved)[..., 1::2] * 16 / 15
    bias = correlated_means(differences.reshape(len(differences), -1)).reshape(4, -1)
    mean = gvar.mean(bias)
    return mean + budget.uncertainty("step", np.hypot(gvar.sdev(bias), doubt * mean))


def odd_orders(data: LatticeData) -> NDArray:
    """The terms in g³, g⁵, …, which should vanish."""
    odd = binned(data.history[..., 2::2], data.relaxation // 2)
    return correlated_means(odd.reshape(len(odd), -1)).reshape(4, -1) if odd.size else odd[0]


def coefficients(data: LatticeData, bias: NDArray, scheme: Scheme, budget: Budget) -> NDArray:
    """The coefficients at zero step, as gvars. The exact orders are left as they were measured."""
    samples = budget.averaged(data.history)[..., 1::2]
    count, _, loops = samples.shape
    exact = budget.averaged(data.exact)[:, :loops]
    controls = (samples[..., :EXACT_LOOPS] - exact).reshape(count, -1)
    is_unknown = np.tile(np.arange(loops) >= EXACT_LOOPS, 4)
    means, slopes = controlled_means(
        samples.reshape(count, -1), controls, is_unknown, data.relaxation // 2
    )
    budget.record("statistics", means)
    measured = (means + slopes @ bias[:, :EXACT_LOOPS].ravel()).reshape(4, loops) - bias
    return _self_consistent(measured, data, scheme, budget)


def _self_consistent(
    measured: NDArray, data: LatticeData, scheme: Scheme, budget: Budget
) -> NDArray:
    """Move from the tuned factors that the action held beyond two loops to the measured ones.

    A factor's term changes the next order by the exact one-loop `response`. Its effect on the
    orders after that is only estimated, by the growth of the link's series, and counts as an error.
    """
    loops, response = measured.shape[1], budget.averaged(data.response)
    if not response.any():
        return measured
    growth = np.arange(1, loops + 1) * np.abs(gvar.mean(measured[0] / measured[0, 0]))
    measured, unknown = measured.copy(), np.zeros(measured.shape)
    for order in range(EXACT_LOOPS + 1, loops):
        best = with_unit_term(with_exact_orders(measured, budget.averaged(data.exact)))
        miss = scheme_factors(scheme, best)[:, order] - data.factors[:, order]
        measured[:, order] += response @ miss
        size = np.abs(response) @ np.hypot(gvar.mean(miss), gvar.sdev(miss))
        unknown[:, order + 1 :] += np.outer(size, growth[1 : loops - order])
    return measured + budget.uncertainty("statistics", unknown)
