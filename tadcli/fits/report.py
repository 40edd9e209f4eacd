"""All the fits at one χ, as the flat rows that are printed, stored and drawn."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import gvar
import numpy as np

from tadcli.fits.points import STEP_BIAS, Point
from tadcli.fits.three_loop import (
    Sample,
    ThreeLoopFit,
    constrained_fit,
    paper_fit,
    prior_widths,
    remainder,
    volume_error,
)
from tadcli.series.boosted import DIRECTIONS, BoostedSeries, a3_minus_b3
from tadcli.storage.results import Row

FEWEST_POINTS = 3

_MOST_CUTS = 10
_CURVE_POINTS = 40
_POOR_FIT = 0.01
_LARGE_PULL = 3.0
# An error above this share of the prior's width owes much to the prior.
_PRIOR_SHARE = 0.5


def _columns(name: str, pair: Any) -> Row:
    """`name_s` and `name_t`, with their errors if they are gvars."""
    row = {}
    for label, value in zip(DIRECTIONS, pair, strict=True):
        row[f"{name}_{label}"] = float(gvar.mean(value))
        if isinstance(value, gvar.GVar):
            row[f"{name}_{label}_err"] = value.sdev
    return row


def _quality(fit: ThreeLoopFit, prefix: str = "") -> Row:
    return {f"{prefix}chi2": fit.chi2, f"{prefix}dof": fit.dof, f"{prefix}q": fit.quality}


def _both(ours: ThreeLoopFit, paper: ThreeLoopFit) -> Row:
    return (
        _columns("b3", ours.coefficient(3))
        | _quality(ours)
        | _columns("paper_delta_b2", paper.coefficient(2))
        | _columns("paper_b3", paper.coefficient(3))
        | _quality(paper, "paper_")
    )


@dataclass
class Study:
    """`sample` has a row for each of `points`, which rise in β and include those that are cut."""

    chi: float
    points: list[Point]
    sample: Sample
    known: BoostedSeries
    infinite: BoostedSeries
    as_in_paper: BoostedSeries
    growth: float
    #: The series with higher orders that are known from elsewhere, and serve as their priors.
    given: BoostedSeries | None = None

    def report(self) -> tuple[Row, dict[str, list[Row]]]:
        """The result's row, and its details."""
        used = self.sample[np.array([not point.left_out for point in self.points])]
        ours, paper = self._fits(used)
        orders = (
            {"order": n} | _columns("b", ours.coefficient(n)) | _columns("prior", width)
            for n, width in zip(
                ours.orders, prior_widths(self.known, ours.orders, ours.growth or 0), strict=True
            )
        )
        parts = {
            "points": self._points(),
            "orders": orders,
            "cuts": self._cuts(),
            "freed": self._freed(used),
            "curves": self._curves(used, ours, paper),
        }
        details = {name: [row | {"chi": self.chi} for row in rows] for name, rows in parts.items()}
        return self._row(used, ours, paper), details

    def _fits(self, sample: Sample) -> tuple[ThreeLoopFit, ThreeLoopFit]:
        ours = constrained_fit(sample, self.known, self.growth, given=self.given)
        return ours, paper_fit(sample, self.as_in_paper)

    def _row(self, used: Sample, ours: ThreeLoopFit, paper: ThreeLoopFit) -> Row:
        b3, betas = ours.coefficient(3), [p.beta for p in self.points if not p.left_out]
        return (
            {"chi": self.chi}
            | _columns("b3", b3)
            | _columns("a3", b3 + a3_minus_b3(self.known) * used.boosted)
            | _columns("b4", ours.coefficient(4))
            | _columns("b3_volume", volume_error(self.known, self.infinite))
            | _both(ours, paper)
            | {"points": len(used), "beta_min": min(betas), "beta_max": max(betas)}
            | {"prior_growth": ours.growth}
        )

    def _points(self) -> Iterator[Row]:
        x, ours = remainder(self.sample, self.known)
        paper = gvar.gvar(self.sample.u - self.as_in_paper(gvar.mean(x)), self.sample.errors)
        for index, point in enumerate(self.points):
            coupling = {"g0_squared": x[index].mean, "g0_squared_err": x[index].sdev}
            differences = _columns("u_minus", ours[index]) | _columns("paper_u_minus", paper[index])
            yield point._asdict() | coupling | differences

    def _cuts(self) -> Iterator[Row]:
        """Both fits as the strongest couplings are dropped, starting from every sound point."""
        betas = np.array([point.beta for point in self.points])
        highest = max(point.beta for point in self.points if not point.left_out)
        starts = np.unique(betas[betas <= highest])[: 1 - FEWEST_POINTS]
        for lowest in starts[:: 1 + (len(starts) - 1) // _MOST_CUTS]:
            kept = self.sample[(lowest <= betas) & (betas <= highest)]
            yield {"beta_min": lowest, "points": len(kept)} | _both(*self._fits(kept))

    def _freed(self, used: Sample) -> Iterator[Row]:
        fit = constrained_fit(used, self.known, self.growth, lowest_order=1, given=self.given)
        for order, exact in enumerate(self.known.b, start=1):
            for label, calculated, shift in zip(
                DIRECTIONS, exact, fit.coefficient(order), strict=True
            ):
                yield {
                    "quantity": f"b{order}_{label}",
                    "calculated": calculated,
                    "fitted": calculated + shift.mean,
                    "fitted_err": shift.sdev,
                    "pull": shift.mean / shift.sdev,
                }

    def _curves(self, used: Sample, ours: ThreeLoopFit, paper: ThreeLoopFit) -> Iterator[Row]:
        x = np.linspace(0, 1.02 * used.coupling(used.u).max(), _CURVE_POINTS)
        for at, our_value, paper_value in zip(x, ours(x), paper(x), strict=True):
            curves = _columns("u_minus", our_value) | _columns("paper_u_minus", paper_value)
            yield {"g0_squared": at} | curves


def doubts(row: Row, details: dict[str, list[Row]], is_b3_given: bool = False) -> Iterator[str]:
    """Why a fit should not be trusted, each as the end of a sentence."""
    if row["q"] < _POOR_FIT:
        yield (
            f"the fit is poor (χ² = {row['chi2']:.1f} for {row['dof']} degrees of freedom). "
            "Check the card against the data, or raise [fit] beta_min."
        )
    worst = max(details["freed"], key=lambda freed: abs(freed["pull"]))
    if abs(worst["pull"]) > _LARGE_PULL:
        yield (
            f"the freed {worst['quantity']} is {abs(worst['pull']):.1f}σ from the calculated one. "
            "Check that the data are for the card's action, lattice and rescaled β and χ."
        )
    if not is_b3_given and row["b3_s_err"] > _PRIOR_SHARE * details["orders"][0]["prior_s"]:
        yield "the data say little about b3, which is mostly its prior."
    if stepped := [p["name"] for p in details["points"] if STEP_BIAS in p["doubts"]]:
        yield f"{stepped[0]} has the bias of its Langevin step. List several in [evolve] step."
