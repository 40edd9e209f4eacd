"""The measurements that a three-loop fit is offered, and why any of them is left out.

They are made from rows with the columns of `evolve`.
"""

from typing import NamedTuple

from tadcli.fits.measurements import Measurement
from tadcli.storage.results import Row

#: Chains at one χ0 differ a little in χ. Within this ratio they are moved to one value.
SAME_CHI = 0.01
MEASURED = ("u_s", "u_s_err", "u_t", "u_t_err")
#: A point's doubt that is also warned of.
STEP_BIAS = "Langevin step not extrapolated"

_ORDERED_DEVIATIONS, _CONSISTENT_DEVIATIONS = 3.0, 4.0


class Point(NamedTuple):
    """At the rescaled β and χ. `left_out` is the reason, for one that is not fitted."""

    name: str
    chain: str | None
    beta: float
    chi: float
    u_s: float | None
    u_s_err: float | None
    u_t: float | None
    u_t_err: float | None
    u_correlation: float
    left_out: str | None
    doubts: list[str]

    @classmethod
    def judged(cls, row: Row, needs_order: bool) -> "Point":
        """With `needs_order`, its Polyakov lines must stay in the vacuum's centre sector."""
        verdict = {"left_out": _fault(row, needs_order), "doubts": _doubts(row)}
        row = row | verdict | {"u_correlation": row.get("u_correlation") or 0.0}
        return cls._make(map(row.get, cls._fields))

    def cut_to(self, lowest: float, highest: float) -> "Point":
        if self.beta < lowest:
            return self._replace(left_out="it is below beta_min")
        return self._replace(left_out="it is above beta_max") if self.beta > highest else self


def in_columns(measured: Measurement) -> Row:
    """A row of a user's table, in the columns of `evolve`."""
    found = measured.theory.parameters(measured.u)
    (u_s, u_t), (u_s_err, u_t_err) = measured.u.tolist(), measured.errors.tolist()
    row = dict(zip(MEASURED, (u_s, u_s_err, u_t, u_t_err), strict=True))
    return row | {"beta": found.beta, "chi": found.chi, "u_correlation": measured.correlation}


def with_fixed_links(chain: Row, means: list[Row]) -> Row:
    """A chain with the links of its saved fields, and its self-consistency judged by those."""
    mean = next((mean for mean in means if mean.get("chain") == chain["chain"]), {})
    point: Row = chain | {key: mean.get(key) for key in (*MEASURED, "u_correlation")}
    if chain.get("self_consistent") is None and all(point[key] for key in MEASURED):
        point["self_consistent"] = all(
            abs(point[u] - given) <= _CONSISTENT_DEVIATIONS * point[f"{u}_err"]
            for u in ("u_s", "u_t")
            if (given := chain.get(f"{u}_in"))
        )
    return point


def _is_disordered(point: Row) -> bool:
    """Lines too small to show their sector singly still have a positive mean in the vacuum's."""
    return point.get("tunnelled") is None and any(
        point[key] < _ORDERED_DEVIATIONS * (point.get(f"{key}_err") or 0)
        for key in point
        if key.startswith("polyakov_") and key.endswith("_re")
    )


def _fault(point: Row, needs_order: bool) -> str | None:
    sector_matters = not point.get("in_best_sector")
    if sector_matters and point.get("tunnelled"):
        return "it tunnelled out of the vacuum's centre sector"
    if sector_matters and needs_order and _is_disordered(point):
        return "its Polyakov lines do not stay in the vacuum's centre sector"
    if point.get("self_consistent") is False:
        return "it is not self-consistent"
    if point.get("thermalised") is False:
        return "it is not thermalised"
    if not all(point.get(key) for key in MEASURED):
        return "it has too few measurements of u for an error"
    return None


def _doubts(point: Row) -> list[str]:
    """What is worth knowing about a point that is kept."""
    doubts = {
        "centre sector unresolved": point.get("tunnelled", False) is None
        and not point.get("in_best_sector"),
        "too short for a sure error": point.get("long_enough") is False,
        STEP_BIAS: bool(point.get("step")),
    }
    return [doubt for doubt, applies in doubts.items() if applies]
