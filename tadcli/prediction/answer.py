"""The answer of `predict` and `tune`: self-consistent tadpole factors, and where they come from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.third_order import ThirdOrder
from tadcli.storage.results import Row
from tadcli.theory.coupling import CoupledAction, Parameters
from tadcli.theory.loop_table import loop_coefficients


class Expansion(NamedTuple):
    """The series behind an answer, at its χ, and the expansion parameter y."""

    series: BoostedSeries
    y: float | None = None
    third_order: ThirdOrder | None = None


@dataclass(frozen=True)
class TadpoleFactors:
    """The factors `u` = (u_s, u_t) that `theory` would measure at infinite volume.

    With a `covariance` of `u`, or `is_bound` false, the errors are standard deviations. `checked`
    says whether simulations have tested such errors here. Each of `warnings` and `notes` completes
    a sentence that starts "At this coupling".
    """

    theory: CoupledAction
    u: Array
    errors: Parameters
    source: str
    covariance: Array | None = None
    is_bound: bool = False
    checked: bool | None = None
    expansion: Expansion | None = None
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def with_covariance(
        cls, theory: CoupledAction, u: Array, covariance: Array, source: str, **more: Any
    ) -> "TadpoleFactors":
        return cls(theory, u, theory.errors(u, covariance), source, covariance, **more)

    @classmethod
    def exact(cls, theory: CoupledAction) -> "TadpoleFactors":
        """For an action without tadpole factors."""
        return cls(theory, np.ones(2), Parameters(*[0.0] * 7), "exact", checked=True)

    @property
    def parameters(self) -> Parameters:
        return self.theory.parameters(self.u)

    def row(self) -> Row:
        """Each parameter followed by its error. An isotropic action's factors are also its `u0`."""
        row: Row = {}
        for name, value, error in zip(
            Parameters._fields, self.parameters, self.errors, strict=True
        ):
            row |= {name: value, f"{name}_err": error}
        if self.theory.has_one_factor:
            row |= {"u0": row["u_s"], "u0_err": row["u_s_err"]}
        if self.covariance is not None:
            both = np.sqrt(np.diag(self.covariance).prod()) * bool(
                self.errors.u_s * self.errors.u_t
            )
            correlation = np.clip(self.covariance[0, 1] / both, -1, 1) if both else 0
            row["u_correlation"] = float(correlation)
        row["source"] = self.source
        if self.expansion:
            series, y, third = self.expansion
            row |= {"order": series.order, "b3_from": third and third.origin}
            row |= {"b3_chi": third and third.chi, "y": y}
        return row if self.checked is None else row | {"checked": self.checked}


def rows_with_loops(answers: Sequence[TadpoleFactors]) -> tuple[list[Row], list[Row]]:
    """The answers' rows with the coefficient of each kind of loop, and what those kinds are."""
    rows, loops = [], []
    for answer in answers:
        found = answer.parameters
        loops = loop_coefficients(answer.theory.at(answer.u), found.beta, found.u_s, found.u_t)
        rows.append(answer.row() | {loop["name"]: loop.pop("coefficient") for loop in loops})
    return rows, loops
