"""`fit` of kind threeloop: b3 from simulations, by our fit and by the paper's. A row per χ.

The `details` hold, as flat rows: every point offered, the fits under cuts in β, the check with b1
and b2 freed, the fitted coefficients of every order, and the fitted curves.
"""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np

from tadcli.card import Card
from tadcli.card.sections.quarks import refuse_quarks
from tadcli.errors import InputError
from tadcli.fits.three_loop import GROWTH, Sample, volume_error
from tadcli.series.boosted import BoostedSeries
from tadcli.series.factor_series import InfiniteVolume, lattice_series
from tadcli.stages.common.job import Job
from tadcli.stages.fit.threeloop.points import points
from tadcli.stages.fit.threeloop.report import FEWEST_POINTS, Study, doubts
from tadcli.stages.fit.threeloop.stored_chains import SAME_CHI
from tadcli.storage.results import Result, Row
from tadcli.theory.actions import Action

# Two perfectly correlated factors would leave their difference without an error.
_LARGEST_CORRELATION = 0.99


def _by_chi(card: Card, offered: list[Row]) -> dict[float, list[Row]]:
    groups: dict[float, list[Row]] = {chi: [] for chi in card.action.chi}
    for point in offered:
        nearest = min(groups, key=lambda chi: abs(math.log(chi / point["chi"])))
        is_near = abs(math.log(nearest / point["chi"])) <= SAME_CHI
        groups.setdefault(nearest if is_near else point["chi"], []).append(point)
    return {chi: group for chi, group in groups.items() if group}


def _sample(card: Card, job: Job, action: Action, sound: list[Row], known: BoostedSeries) -> Sample:
    """The points as arrays, each moved at fixed g0² from its own χ to the action's."""
    columns = {
        key: np.array([point[key] for point in sound]) for key in sound[0] if key != "doubts"
    }
    sample = Sample(
        2 * action.colours / columns["beta"],
        np.column_stack([columns["u_s"], columns["u_t"]]),
        np.column_stack([columns["u_s_err"], columns["u_t_err"]]),
        np.clip(columns["u_correlation"], -_LARGEST_CORRELATION, _LARGEST_CORRELATION),
        boosted=action.tadpole != "none",
    )
    x, shift = sample.coupling(sample.u), np.zeros_like(sample.u)
    for index in np.flatnonzero(columns["chi"] != action.chi):
        at_own_chi = replace(action, chi=sound[index]["chi"])
        own = lattice_series(job, at_own_chi, card.lattice.size, card.lattice.twist)
        shift[index] = known(x[index]) - own(x[index])
    return sample.moved(shift)


def _with_nspt(
    card: Card, job: Job, action: Action, known: BoostedSeries, infinite: BoostedSeries
) -> BoostedSeries:
    """The lattice's two-loop series, continued by what stochastic perturbation theory has found."""
    from tadcli.stochastic.known import known_orders

    lattice = card.lattice
    found = job.ranks.on_root(lambda: known_orders(action, lattice.size, lattice.twist, job.out))
    if found is None:
        raise InputError(
            f"[fit] use_nspt has no coefficients at chi = {action.chi:g}. "
            "Run `tadcli nspt` on this card first."
        )
    job.reporter.note(
        f"At chi = {action.chi:g} the terms up to b{len(found.b) + 2} come from {found.source}."
    )
    growth = (GROWTH * infinite.scale) ** np.arange(len(found.b))[:, None]
    volume = 0.0 if found.on_lattice else volume_error(known, infinite) * growth
    return known.extended(found.b, np.hypot(found.errors, volume))


def _study(card: Card, job: Job, chi: float, sound: list[Row]) -> Study:
    (action,), size = job.actions(card, [chi]), card.lattice.size
    known = lattice_series(job, action, size, card.lattice.twist)
    infinite = InfiniteVolume(job, action).at(chi)
    twist = card.lattice.twist if card.fit.paper_twist is None else card.fit.paper_twist
    # The paper takes one loop on the finite lattice, and two loops at infinite volume.
    one_loop = lattice_series(job, action, size, twist).b[0]
    as_in_paper = BoostedSeries(np.array([one_loop, infinite.b[1]]), known.errors)
    given = _with_nspt(card, job, action, known, infinite) if card.fit.use_nspt else None
    sample = _sample(card, job, action, sound, known)
    return Study(chi, sound, sample, known, infinite, as_in_paper, card.fit.prior_growth, given)


def _apply_cuts(card: Card, sound: list[Row]) -> None:
    for point in sound:
        if point["beta"] < (card.fit.beta_min or 0):
            point["left_out"] = "it is below beta_min"
        elif point["beta"] > (card.fit.beta_max or math.inf):
            point["left_out"] = "it is above beta_max"


def run(card: Card, job: Job) -> Result:
    """Fit the stored chains or the card's table. A χ with too few couplings is a failure."""
    refuse_quarks(card.quarks, "the three-loop fit", "takes simulations of the gauge action alone")
    offered = job.ranks.on_root(lambda: points(card, job.out, job.reporter))
    if card.lattice.twist == 0:
        job.reporter.warn(
            "The series leaves out the zero modes of a periodic lattice, which bias b3. "
            "Use a twisted lattice."
        )
    rows, too_few = [], []
    details: dict[str, list[Row]] = defaultdict(list)
    for chi, group in _by_chi(card, offered).items():
        if card.fit.data and chi not in card.action.chi:
            job.reporter.note(
                f"{card.fit.data} has rows at chi = {chi:g}, which is not the card's."
            )
        sound = [point for point in group if not point["left_out"]]
        _apply_cuts(card, sound)
        for point in group:
            if point["left_out"]:
                say = job.reporter.note if point in sound else job.reporter.warn
                say(f"{point['name']} is left out, as {point['left_out']}.")
        couplings = {point["beta"] for point in group if not point["left_out"]}
        if len(couplings) < FEWEST_POINTS:
            too_few.append(
                f"At chi = {chi:g} a fit needs {FEWEST_POINTS} couplings, and has {len(couplings)}."
            )
            continue
        row, parts = _study(card, job, chi, sound).report()
        parts["points"] += [point | {"chi": chi} for point in group if point not in sound]
        rows.append(row)
        for name, part in parts.items():
            details[name] += part
        for doubt in doubts(row, parts, is_b3_given=card.fit.use_nspt):
            job.reporter.warn(f"At chi = {chi:g} {doubt}")
    if not rows:
        advice = "Give several rescaled beta at one chi: chains at one chi0 differ in chi."
        raise InputError("\n".join(too_few + [advice] * (len(too_few) > 1)))
    return job.finish("fit", card, rows, dict(details), too_few)
