"""What a field's plaquettes say against the way that it is read. All ranks must call."""

import math
from itertools import combinations

from tadcli.lattice.field import GaugeField
from tadcli.observables.loops import LoopMeter
from tadcli.theory.actions import Loop
from tadcli.theory.paths import rectangle

_PLANES = {
    "xyzt"[mu] + "xyzt"[nu]: [Loop(rectangle(mu + 1, nu + 1), 1.0)]
    for mu, nu in combinations(range(4), 2)
}
# A short time direction, which is a high temperature, alone gives up to about this much.
_LEAST_ANISOTROPY = 1.1
_CLEARLY_ANISOTROPIC = 1.5
_VANISHING_PLAQUETTE = 0.1


def plaquette_doubt(field: GaugeField, chi: float | None) -> str | None:
    """A clause, if the plaquettes vanish or contradict `chi`. None stands for any anisotropy.

    (1 − P_ss)/(1 − P_st) is 1 on an isotropic lattice, and grows roughly as χ.
    """
    planes = LoopMeter(field.layout, _PLANES)(field)
    if (mean := sum(planes.values()) / 6) < _VANISHING_PLAQUETTE:
        return (
            f"its plaquette is only {mean:.4f}. Unless it is a random field, its extents or its "
            "directions are not in the order that its format prescribes."
        )
    if chi is None or max(planes.values()) > 1 - 1e-6:
        return None
    # Of 3V plaquettes each, with 1 − P distributed as χ² for N² − 1 gluons, doubled for safety.
    noise = 4 / math.sqrt(3 * field.layout.volume * (field.layout.colours**2 - 1))
    threshold = math.log(_LEAST_ANISOTROPY) + 3 * noise

    def across_and_along(axis: str) -> tuple[float, float]:
        along = sum(value for plane, value in planes.items() if axis in plane) / 3
        return 2 * mean - along, along

    log_ratios = {}
    for axis in "xyzt":
        across, along = across_and_along(axis)
        log_ratios[axis] = math.log((1 - across) / (1 - along))
    odd = max(log_ratios, key=lambda axis: abs(log_ratios[axis]))
    if odd != "t" and abs(log_ratios[odd]) > threshold:
        across, along = across_and_along(odd)
        return (
            f"its plaquette is {along:.3f} in the planes with {odd}, and {across:.3f} in the "
            f"others. If {odd} is its time, its directions are in another order than is assumed."
        )
    found, (ss, st) = log_ratios["t"], across_and_along("t")
    if chi == 1:
        is_contradicted = abs(found) > threshold
    else:
        towards_chi = math.copysign(1, chi - 1) * found
        is_far = max(chi, 1 / chi) >= _CLEARLY_ANISOTROPIC
        is_contradicted = is_far and towards_chi < min(threshold, abs(math.log(chi)) / 4)
    if not is_contradicted:
        return None
    looks = "anisotropic" if chi == 1 else "isotropic" if abs(found) < threshold else "otherwise"
    return (
        f"it is taken to have χ = {chi:g}, but looks {looks}: P_ss = {ss:.3f} and P_st = {st:.3f}. "
        "The result depends on χ, so give the field's own with --chi."
    )
