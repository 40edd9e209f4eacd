"""How a determinant Π det(K + shift)^power is shared among pseudofermions.

A pseudofermion with the action φ† f(K) φ stands for 1/det f(K). Several have a smoother force
than one. So the determinant is cut at heavier shifts into ratios (Hasenbusch, hep-lat/0107019),
and a ratio whose powers add up to more than 1 into equal roots (Clark and Kennedy,
hep-lat/0608015).
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from tadcli.dirac.rational import Powers
from tadcli.dirac.spectrum import Range

# The most that one pseudofermion's f should vary over the spectrum. The best value is not sharp.
_LARGEST_RATIO = 30


def preconditioning_shifts(determinant: Powers, spectrum: Range) -> list[float]:
    """Where to cut: in equal ratios, and within the margins of the range."""
    low, high = 2 * spectrum.low + determinant[0][0], spectrum.high / 2
    power = min(sum(power for _, power in determinant), 1)
    count = max(math.ceil(power * math.log(high / low, _LARGEST_RATIO)), 1)
    return [float(f"{low * (high / low) ** (k / count):.2g}") for k in range(1, count)]


def pseudofermion_powers(determinant: Powers, cuts: Sequence[float]) -> list[Powers]:
    """The f of each pseudofermion, lightest first."""
    lightest = determinant[0][0]
    edges = [lightest, *sorted({cut for cut in cuts if cut > lightest}), math.inf]
    found: list[Powers] = []
    for lower, upper in pairwise(edges):
        inherited = sum(power for shift, power in determinant if shift <= lower)
        inside = [(lower, inherited), *((s, p) for s, p in determinant if lower < s < upper)]
        total = sum(power for _, power in inside)
        if math.isfinite(upper):
            inside.append((upper, -total))
        roots = math.ceil(total)
        found += [tuple((shift, -power / roots) for shift, power in inside)] * roots
    return found
