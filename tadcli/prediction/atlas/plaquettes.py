"""The plaquette of an isotropic action with Landau tadpoles, from the points that have one."""

import math
from collections.abc import Sequence

from tadcli.statistics.smooth_curve import FEWEST_POINTS, SmoothCurve
from tadcli.storage.results import Row
from tadcli.theory.one_loop import Estimate


def plaquette_at(points: Sequence[Row], beta0: float, beta0_error: float) -> Estimate | None:
    """None unless there are points on both sides. β0 log P is nearly constant."""
    known = [it for it in points if it["chi"] == 1 and it.get("mean_plaquette_ss")]
    betas = [it["beta0"] for it in known]
    if len(known) < FEWEST_POINTS or not min(betas) <= beta0 <= max(betas):
        return None
    curve = SmoothCurve(
        [1 / each for each in betas],
        [it["beta0"] * math.log(it["mean_plaquette_ss"]) for it in known],
        [it["beta0"] * it["mean_plaquette_ss_err"] / it["mean_plaquette_ss"] for it in known],
    )
    (scaled, error), moved = curve(1 / beta0), beta0 + beta0_error
    from_beta0 = curve(1 / moved)[0] / moved - scaled / beta0
    return Estimate(1.0, math.hypot(error / beta0, from_beta0)).times(math.exp(scaled / beta0))
