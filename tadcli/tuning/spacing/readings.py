"""What one run shows, as logarithms that are nearly linear in those of the couplings.

They are log w0/a_s, log ξ_R, and log(1 − P) of the spatial and the temporal plaquette, and then of
any smeared ones. With the potential, w0 stands for 0.34 r0.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tadcli.observables.flow.observable import FlowCurves
from tadcli.observables.flow.scales import balanced_anisotropy, shares
from tadcli.observables.potential.observable import PotentialLoops
from tadcli.observables.summary import Series
from tadcli.series.boosted import Array
from tadcli.statistics.resampling import covariance, resampled
from tadcli.theory.quarks import SMEARED_PLAQUETTES
from tadcli.theory.scale import W0_OVER_R0
from tadcli.tuning.spacing.runs import Run

# d log(w0 of space/w0 of time)/d log ξ_w on coarse lattices, until a run has measured it.
USUAL_RESPONSE = 0.3


class Reading(NamedTuple):
    """`values` are NaN for a scale that was out of reach. `response` is as for `USUAL_RESPONSE`."""

    values: Array
    covariance: Array
    fields: int
    tau: float
    response: float

    @property
    def is_complete(self) -> bool:
        return bool(np.isfinite(self.values).all() and np.isfinite(self.covariance).all())


def _of_flow(curves: FlowCurves, mean: Array, response: float) -> tuple[float, float, float]:
    """log w0, log ξ_R, and the response, which takes three flows to measure."""
    xis, (_, w0, ratios) = curves.anisotropies, np.log(curves.of_each_flow(mean)).T
    if len(xis) == 1:
        return w0[0], math.log(xis[0]) - ratios[0] / response, response
    response = (ratios[2] - ratios[0]) / math.log(xis[2] / xis[0])
    xi = balanced_anisotropy(xis, np.exp(ratios))
    if math.isnan(xi):
        # Far from the solution a straight line shows the way.
        return w0[1], math.log(xis[1]) - ratios[1] / max(response, USUAL_RESPONSE / 2), response
    return shares(xis, xi) @ w0, math.log(xi), response


def read(run: Run, series: Series, response: float) -> Reading:
    """`response` serves a run with a single flow."""
    is_isotropic, excited = run.theory.has_one_factor, 0.0
    scales: Callable[[Array], Sequence[float]]
    if "flow" in run.observables:
        curves = FlowCurves(series, run.meters.flow)
        shape, samples = curves.samples.shape[1:], curves.samples.reshape(len(curves.samples), -1)
        response = _of_flow(curves, curves.samples.mean(axis=0), response)[2]

        def scales(mean: Array) -> Sequence[float]:
            return _of_flow(curves, mean.reshape(shape), response)[:2]
    else:
        loops = PotentialLoops(series, run.ensemble)
        (plateau, r0), samples = loops.best_plateau(), loops.samples
        excited = r0.error / r0.value

        def scales(mean: Array) -> Sequence[float]:
            r0 = loops.r0(plateau, mean) if plateau else math.nan
            return np.log([W0_OVER_R0 * r0, loops.anisotropy(mean)]).tolist()

    names = [it for it in ("plaquette_ss", "plaquette_st", *SMEARED_PLAQUETTES) if it in series]
    plaquettes = np.transpose([series[name] for name in names])

    def values(mean: Array) -> list[float]:
        w0, xi = scales(mean[len(names) :])
        return [w0, 0.0 if is_isotropic else xi, *np.log(1 - mean[: len(names)])]

    found = resampled(values, np.hstack([plaquettes, samples]))
    spread = covariance(found)
    # The error of r0 has the excited states in it too.
    spread[0, 0] = max(spread[0, 0], excited**2)
    tau = max(each.tau for each in found)
    return Reading(np.array([it.value for it in found]), spread, len(samples), tau, response)
