"""The spacing and the true anisotropy of an action, as it stands with its predicted factors."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from tadcli.prediction.resources import Resources
from tadcli.prediction.scales.families import family_of
from tadcli.prediction.scales.fine import continued_log_w0, past_the_table
from tadcli.prediction.scales.published import published_for, published_spacing
from tadcli.prediction.scales.table import LogScales, place_of, surfaces_for
from tadcli.series.weak_coupling import one_loop_eta
from tadcli.storage.results import Row
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.running import Running
from tadcli.theory.scale import rough_anisotropy

# The errors of log a and log ξ_R within which the table's answer is more than a first guess.
_GOOD = 0.03, 0.02
# No rough w0/a_s below this is a real lattice's.
_COARSEST_W0 = 0.22
# An error of log a beyond which nothing is known, and the largest logarithm that a table can show.
_USELESS, _LARGEST_LOGARITHM = 0.7, 100
# The error of `rough_anisotropy`, which serves an action that has no η1.
_ROUGH_XI = 0.15

COLUMNS = "a_fm", "w0_over_a", "xi_r"


class Scale(NamedTuple):
    """`source` is "table", "first guess", or the name of the collaboration that published it."""

    logs: LogScales
    source: str

    def columns(self, w0_fm: float) -> Row:
        (w0, w0_err), (xi, xi_err) = ((math.exp(value), error) for value, error in self.logs[:2])
        row = {"a_fm": w0_fm / w0, "a_fm_err": w0_fm / w0 * w0_err}
        row |= {"w0_over_a": w0, "w0_over_a_err": w0 * w0_err, "xi_r": xi, "xi_r_err": xi * xi_err}
        by_flow = self.logs.yardstick == "flow"
        definition = {"flow": "wilson flow", "potential": "sideways potential"}
        return row | {
            "scale_source": self.source,
            "xi_r_definition": definition.get(self.logs.yardstick, "theirs"),
            "a_fm_from": "w0" if by_flow else "r0" if self.logs.yardstick == "potential" else None,
            "w0_fm": w0_fm,
        }


def _own_scales(
    theory: CoupledAction, u: ArrayLike, resources: Resources, yardstick: str | None
) -> LogScales | None:
    surfaces, place = surfaces_for(theory), place_of(theory, u)
    if place.rough_w0 < _COARSEST_W0:
        return None
    if past_the_table(theory, u) <= 0:
        yardstick = yardstick or surfaces.yardstick(place)
        w0 = surfaces.log_w0(place, yardstick)
    elif continued := continued_log_w0(theory, u, resources):
        w0, yardstick = continued, "flow"
    else:
        return None
    if theory.has_one_factor:
        return LogScales(w0, (0.0, 0.0), yardstick)
    if (eta1 := one_loop_eta(theory.at(u), theory.quarks, resources.workspace)) is None:
        return LogScales(w0, (math.log(rough_anisotropy(place.chi)), _ROUGH_XI), yardstick)
    running = Running(theory.action.colours, sum(quark.flavours for quark in theory.quarks))
    xi = surfaces.log_xi(place._replace(eta1=eta1), w0[0], yardstick, running)
    return LogScales(w0, xi, yardstick)


def is_tabulated(theory: CoupledAction) -> bool:
    return bool(family_of(theory.action)) and not theory.quarks


def scale_of(
    theory: CoupledAction,
    u: ArrayLike,
    w0_fm: float,
    resources: Resources,
    yardstick: str | None = None,
) -> Scale | None:
    """At the measured factors `u`, or None if not even a guess can be made. All ranks must call.

    The `yardstick` is "flow" or "potential", and by default the one that `tune` would use.
    """
    if (spacing := published_spacing(theory)) and (published := published_for(theory)):
        xi = math.log(published.xi_r), published.relative_error * (published.xi_r != 1)
        theirs = LogScales((math.log(w0_fm / spacing), published.relative_error), xi, "published")
        return Scale(theirs, published.collaboration)
    logs = _own_scales(theory, u, resources, yardstick)
    if logs is None or logs.w0[1] > _USELESS or logs.w0[0] > _LARGEST_LOGARITHM:
        return None
    is_good = is_tabulated(theory) and logs.w0[1] <= _GOOD[0] and logs.xi[1] <= _GOOD[1]
    return Scale(logs, "table" if is_good else "first guess")
