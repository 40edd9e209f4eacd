"""The answer of `predict` and `tune`: self-consistent tadpole factors, and where they come from."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from tadcli.runtime.workspace import Workspace
from tadcli.series import alpha_v
from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.third_order import ThirdOrder
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Parameters
from tadcli.theory.loop_table import loop_coefficients
from tadcli.theory.one_loop import Estimate


class Expansion(NamedTuple):
    """The series behind an answer, at its χ, and the expansion parameter y."""

    series: BoostedSeries
    y: float | None = None
    third_order: ThirdOrder | None = None


@dataclass(frozen=True)
class TadpoleFactors:
    """The factors `u` = (u_s, u_t) that `theory` would measure at infinite volume.

    The errors are standard deviations, unless `is_bound`. `checked` says whether simulations have
    tested them here. Each of `warnings` and `notes` ends a sentence that starts "At this coupling".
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
    #: Why better sources did not answer, in whole sentences.
    passed_over: str = ""
    #: Further columns that a simulation gave, such as the smeared links' factors.
    more: Row = field(default_factory=dict)
    #: The mean plaquette, if the source knows it and the scheme's factors are not its roots.
    plaquette: Estimate | None = None

    def __post_init__(self) -> None:
        if self.theory.has_one_factor:
            # Round-off must not make two numbers of the one u0.
            object.__setattr__(self, "u", np.full(2, np.mean(self.u)))
            object.__setattr__(self, "errors", self.errors._replace(u_t=self.errors.u_s))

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

    def alpha_columns(self, job: Workspace) -> Row:
        """α_V and what follows from it, if the theory is isotropic. All ranks must call."""
        known = self.plaquette or alpha_v.plaquette_of(self.theory, self.u, self.errors.u_s)
        return alpha_v.alpha_columns(self.theory, known, job)

    def row(self) -> Row:
        values, errors = self.parameters._asdict(), self.errors._asdict()
        row = with_errors(values, errors, self.theory.has_one_factor)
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
        return row | ({} if self.checked is None else {"checked": self.checked}) | self.more

    def faded_into(self, other: "TadpoleFactors", share: float) -> "TadpoleFactors":
        """A `share` of the way to another answer, so that there is no jump between two sources.

        The errors are taken as fully correlated, and all else is the other's.
        """
        if not 0 < share < 1:
            return self if share <= 0 else other
        errors = Parameters(*np.dot([1 - share, share], [self.errors, other.errors]).tolist())
        u = (1 - share) * self.u + share * other.u
        return replace(other, u=u, errors=errors, covariance=None)


def with_errors(values: dict[str, float], errors: dict[str, float], isotropic: bool) -> Row:
    """Each value followed by its error. An isotropic action's factors are also its `u0`."""
    row: Row = {}
    for name, value in values.items():
        row |= {name: value, f"{name}_err": errors[name]}
    return row | ({"u0": row["u_s"], "u0_err": row["u_s_err"]} if isotropic else {})


def with_loops(action: Action, rows: Sequence[Row]) -> tuple[list[Row], list[Row]]:
    """The rows with the coefficient of each kind of loop, and what those kinds are."""
    extended, loops = [], []
    for row in rows:
        at_its_chi = replace(action, chi=row["chi"])
        loops = loop_coefficients(at_its_chi, row["beta"], row["u_s"], row["u_t"])
        named = {loop["name"]: loop.pop("coefficient") for loop in loops}
        # Without the prefix, these names are those of the loops' means in `evolve`.
        extended.append(row | named | {f"k_{name}": k for name, k in named.items()})
    return extended, loops


def rows_with_loops(answers: Sequence[TadpoleFactors]) -> tuple[list[Row], list[Row]]:
    """`with_loops`, for answers that are all of one action."""
    rows = [answer.row() for answer in answers]
    return with_loops(answers[0].theory.action, rows) if answers else ([], [])
