"""The spacings that collaborations quote for the presets' ensembles. They enter no fit of ours."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.presets import PRESETS


class Published(NamedTuple):
    """a_s in fm at each 10/g², or at each β0 for an anisotropic preset."""

    collaboration: str
    spacings: Mapping[float, float]
    relative_error: float
    xi_r: float = 1.0

    def _line(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array(list(self.spacings)), -np.log(list(self.spacings.values()))

    def spacing(self, coupling: float) -> float | None:
        """None beyond the ensembles."""
        couplings, logs = self._line()
        is_within = couplings[0] - 1e-6 <= coupling <= couplings[-1] + 1e-6
        return math.exp(-np.interp(coupling, couplings, logs)) if is_within else None

    def coupling(self, spacing: float) -> float:
        """That of the nearest ensemble, for a spacing beyond them."""
        return float(np.interp(-math.log(spacing), *self._line()[::-1]))


# w0/a on MILC's line with light quarks at a fifth of the strange mass, and w0 (arXiv:1503.02769).
_HISQ_W0_OVER_A, _HISQ_W0_FM = (
    {5.8: 1.1119, 6.0: 1.3826, 6.3: 1.9006, 6.72: 2.896, 7.0: 3.892},
    0.1714,
)

_PUBLISHED = {
    "milc-hisq": Published(
        "MILC", {at: _HISQ_W0_FM / it for at, it in _HISQ_W0_OVER_A.items()}, 0.01
    ),
    # The nominal spacings, after which the ensembles are named.
    "milc-asqtad": Published(
        "MILC", {6.572: 0.15, 6.76: 0.12, 7.09: 0.09, 7.47: 0.06, 7.81: 0.045}, 0.05
    ),
    # arXiv:2408.03548, Table III.
    "clqcd": Published(
        "CLQCD", {6.2: 0.10524, 6.308: 0.08973, 6.41: 0.07753, 6.498: 0.06887, 6.72: 0.05199}, 0.006
    ),
    # arXiv:0803.3960, which gives two digits.
    "hadspec": Published("Hadron Spectrum", {1.5: 0.12}, 0.04, 3.5),
}


def published_for(theory: CoupledAction) -> Published | None:
    """If the theory is a preset with its own quarks, scheme and N."""
    action, preset = theory.action, PRESETS.get(theory.action.name)
    is_theirs = preset and theory.quarks == preset.quarks and action.colours == 3
    return _PUBLISHED[action.name] if is_theirs and action.tadpole == "plaquette" else None


def published_spacing(theory: CoupledAction) -> float | None:
    """None unless the coupling is on the line of the collaboration's ensembles."""
    published, coupling = published_for(theory), theory.coupling
    if published is None or coupling.chi != (chi0 := PRESETS[theory.action.name].chi0 or 1):
        return None
    if coupling.beta_is_bare != (chi0 != 1):
        return None
    return published.spacing(coupling.beta if coupling.beta_is_bare else coupling.beta * 5 / 3)


def published_coupling(theory: CoupledAction, spacing: float) -> Coupling | None:
    """Where the collaboration has this spacing, or comes nearest to it."""
    if (published := published_for(theory)) is None:
        return None
    beta, chi0 = published.coupling(spacing), PRESETS[theory.action.name].chi0
    return (
        Coupling(beta, chi0, True, True)
        if chi0
        else Coupling(0.6 * round(beta, 4), 1.0, False, False)
    )
