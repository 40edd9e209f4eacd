"""What follows from the measurements on a whole ensemble. None of this needs a compiled kernel."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tadcli.storage.results import Row
from tadcli.theory import scale
from tadcli.theory.actions import Loop
from tadcli.theory.paths import TIME

#: Each column's value on each field, in order: a number, None for a gap, or a list for an array.
Series = Mapping[str, Sequence[Any]]


class Ensemble(NamedTuple):
    """What fields have in common. `loops` are those of their action, with their weights."""

    size: tuple[int, ...]
    loops: Sequence[Loop]
    is_isotropic: bool
    has_quarks: bool = False


@dataclass
class Summary:
    """`columns` go into the ensemble's row. `histories` have a derived number for each field."""

    columns: Row = field(default_factory=dict)
    details: dict[str, list[Any]] = field(default_factory=dict)
    histories: dict[str, list[float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def add(self, other: "Summary") -> None:
        self.columns |= other.columns
        self.histories |= other.histories
        self.warnings += other.warnings
        self.failures += other.failures
        for name, entries in other.details.items():
            self.details[name] = self.details.get(name, []) + entries

    def labelled(self, key: str, name: str | int) -> "Summary":
        """Its details and messages, each saying which of several ensembles it belongs to."""
        details = {
            title: [each | {key: name} if isinstance(each, dict) else each for each in entries]
            for title, entries in self.details.items()
        }
        messages = ([f"{name}: {it}" for it in each] for each in (self.warnings, self.failures))
        return Summary({}, details, {}, *messages)


def numbers(series: Series) -> dict[str, Sequence[float | None]]:
    """The columns that are not arrays."""
    return {key: it for key, it in series.items() if not any(isinstance(x, list) for x in it)}


def with_errors(estimates: Mapping[str, Any]) -> Row:
    """The columns `x` and `x_err` of each named `Estimate`."""
    row: Row = {}
    for key, found in estimates.items():
        row |= {key: found.value, f"{key}_err": found.error}
    return row


def spacing(columns: Row, ensemble: Ensemble, w0_fm: float | None) -> Summary:
    """a_s in fm from whichever scale is the better one, and warnings about its box."""
    w0, r0 = (columns.get(name, math.nan) for name in ("w0_over_a", "r0_over_a"))
    if math.isnan(w0) and math.isnan(r0):
        is_asked = "w0_over_a" in columns or "r0_over_a" in columns
        return Summary({"a_fm": math.nan, "a_fm_err": math.nan} if is_asked else {})
    is_r0_known = math.isfinite(columns.get("r0_over_a_err", math.nan))
    by_flow = w0 >= scale.SMALLEST_W0_OVER_A or not (is_r0_known or math.isnan(w0))
    name, length = ("w0", w0) if by_flow else ("r0", r0 * scale.W0_OVER_R0)
    w0_fm = w0_fm or scale.usual_w0_fm(ensemble.has_quarks)
    a, relative = w0_fm / length, columns[f"{name}_over_a_err"] / columns[f"{name}_over_a"]
    found = Summary({"a_fm": a, "a_fm_err": a * relative, "a_fm_from": name, "w0_fm": w0_fm})
    anisotropies = (columns.get(key, math.nan) for key in ("xi_flow", "xi_r_potential"))
    xi = 1 if ensemble.is_isotropic else next(filter(math.isfinite, anisotropies), 1)
    side = min(*ensemble.size[:TIME], ensemble.size[TIME] / xi)
    if side < scale.SMALLEST_SIDE_OVER_W0 * length:
        found.warnings.append(
            f"The box is too small for the scale: its shortest side is {side * a:.2f} fm, and "
            f"should be {scale.SMALLEST_SIDE_OVER_W0 * w0_fm:.1f} fm or more. The errors do not "
            "include the effect of the volume."
        )
    if by_flow and w0 < scale.SMALLEST_W0_OVER_A:
        found.warnings.append(
            f"w0 is only {w0:.2f} spacings, where the flow mostly shows lattice artefacts. "
            "The potential gives a better spacing, once there are enough fields for its error."
        )
    return found
