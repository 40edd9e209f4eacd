"""The spacing and the true anisotropy of an action, as it stands with its predicted factors."""

import math
from contextlib import suppress
from typing import NamedTuple

from numpy.typing import ArrayLike

from tadcli.errors import InputError
from tadcli.prediction.scales.published import published_for, published_spacing
from tadcli.prediction.scales.table import LogScales, family_of, tabulated_scales
from tadcli.runtime.workspace import Workspace
from tadcli.series.weak_coupling import weak_coupling
from tadcli.storage.results import Row
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.scale import W0_OVER_R0

# The errors of log a and log ξ_R within which the table's answer is more than a first guess.
_GOOD = 0.02, 0.01
# r0 Λ_MSbar without quarks.
_R0_LAMBDA = 0.62
# The running coupling joins in from this w0/a_s, and has its full weight from twice that.
_JOINS_FROM = 2.2
# An error of log a beyond which nothing is known.
_USELESS = 0.7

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


def _joined(
    own: tuple[float, float], other: tuple[float, float], share: float
) -> tuple[float, float]:
    """The weighted mean. Both errors are mostly guesses, so it is no better than the lesser."""
    if not own[1] * other[1]:
        return own
    weight = share * own[1] ** 2 / (own[1] ** 2 + other[1] ** 2)
    return own[0] + weight * (other[0] - own[0]), own[1] + share * min(other[1] - own[1], 0)


def _running(theory: CoupledAction, u: ArrayLike, job: Workspace) -> LogScales | None:
    with suppress(InputError):
        if found := weak_coupling(theory, u, job):
            w0 = (
                math.log(W0_OVER_R0 * _R0_LAMBDA / found.a_lambda),
                found.a_lambda_err / found.a_lambda,
            )
            return LogScales(w0, (math.log(found.xi), found.xi_err / found.xi), "flow")
    return None


def scale_of(
    theory: CoupledAction, u: ArrayLike, w0_fm: float, job: Workspace, yardstick: str | None = None
) -> Scale | None:
    """At the measured factors `u`, or None if not even a guess can be made. All ranks must call."""
    if (spacing := published_spacing(theory)) and (published := published_for(theory)):
        xi = math.log(published.xi_r), published.relative_error * (published.xi_r != 1)
        theirs = LogScales((math.log(w0_fm / spacing), published.relative_error), xi, "published")
        return Scale(theirs, published.collaboration)
    logs = tabulated_scales(theory, u, yardstick)
    is_tabulated = not theory.quarks and family_of(theory.action)
    share = min(max(logs.w0[0] / math.log(2) - math.log2(_JOINS_FROM), 0), 1) if logs else 1
    if is_tabulated and share and (running := _running(theory, u, job)):
        if logs:
            logs = LogScales(
                _joined(logs.w0, running.w0, share), _joined(logs.xi, running.xi, share), "flow"
            )
        elif running.w0[0] > math.log(_JOINS_FROM):
            logs = running
    if logs is None or logs.w0[1] > _USELESS or logs.w0[0] > 100:
        return None
    is_good = logs.w0[1] <= _GOOD[0] and logs.xi[1] <= _GOOD[1]
    return Scale(logs, "table" if is_good else "first guess")
