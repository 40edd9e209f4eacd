"""The three-loop fits of the points that are offered, one for each χ.

The details hold, as flat rows: every point offered, the fits under cuts in β, the check with b1
and b2 freed, the fitted coefficients of every order, and the fitted curves.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tadcli.errors import InputError
from tadcli.fits.points import SAME_CHI, Point
from tadcli.fits.report import FEWEST_POINTS, Study, doubts
from tadcli.fits.three_loop import GROWTH, Sample, volume_error
from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import BoostedSeries
from tadcli.series.factor_series import InfiniteVolume, lattice_series
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.symmetry import is_isotropic

# Two perfectly correlated factors would leave their difference without an error.
_LARGEST_CORRELATION = 0.99
# 1 − u is at most about three times its one-loop term in g², and 1 − u⁴ four times or more.
_LARGEST_RATIO_TO_ONE_LOOP = 3.8


class Settings(NamedTuple):
    size: tuple[int, ...]
    twist: int
    paper_twist: int
    prior_growth: float
    beta_range: tuple[float, float]
    #: Whether b3, b4, … from stochastic perturbation theory take the place of their priors.
    use_nspt: bool = False


def _by_chi(chis: Sequence[float], offered: Sequence[Point]) -> dict[float, list[Point]]:
    groups: dict[float, list[Point]] = {chi: [] for chi in chis}
    for point in offered:
        nearest = min(groups, key=lambda chi: abs(math.log(chi / point.chi)))
        is_near = abs(math.log(nearest / point.chi)) <= SAME_CHI
        groups.setdefault(nearest if is_near else point.chi, []).append(point)
    return {chi: group for chi, group in groups.items() if group}


def _require_factors(sample: Sample, known: BoostedSeries, points: list[Point]) -> None:
    one_loop = sample.g_squared * abs(known.b[0, 0])
    for point, ratio in zip(points, (1 - sample.u[:, 0]) / one_loop, strict=True):
        if ratio > _LARGEST_RATIO_TO_ONE_LOOP and not (point.chain or point.left_out):
            raise InputError(
                f"{point.name}: {point.u_s:g} is far below this action's u at beta = "
                f"{point.beta:g}. If it is a plaquette, head the column plaquette, or plaquette_ss "
                "and plaquette_st. Otherwise check the card, and the convention of beta."
            )


def _study(job: Workspace, action: Action, sound: list[Point], settings: Settings) -> Study:
    size, twist = settings.size, settings.twist
    known = lattice_series(job, action, size, twist)
    infinite = InfiniteVolume(job, action).at(action.chi)
    # The paper takes one loop on the finite lattice, and two loops at infinite volume.
    one_loop = lattice_series(job, action, size, settings.paper_twist).b[0]
    as_in_paper = BoostedSeries(np.array([one_loop, infinite.b[1]]), known.errors)
    given = None
    if settings.use_nspt:
        from tadcli.stochastic.known import known_orders

        if (found := job.ranks.on_root(lambda: known_orders(action, size, twist, job.out))) is None:
            raise InputError(
                f"[fit] use_nspt has no coefficients at chi = {action.chi:g}. "
                "Run `tadcli nspt` on this card first."
            )
        b, errors, on_lattice, source = found
        job.reporter.note(
            f"At chi = {action.chi:g} the terms up to b{len(b) + 2} come from {source}."
        )
        growth = (GROWTH * infinite.scale) ** np.arange(len(b))[:, None]
        volume = 0.0 if on_lattice else volume_error(known, infinite) * growth
        given = known.extended(b, np.hypot(errors, volume))
    sample = Sample(
        np.array([2 * action.colours / point.beta for point in sound]),
        np.array([(point.u_s, point.u_t) for point in sound]),
        np.array([(point.u_s_err, point.u_t_err) for point in sound]),
        np.array([point.u_correlation for point in sound]),
        boosted=action.tadpole != "none",
    )
    # Each point is moved at fixed g0² from its own χ to the action's.
    x, shift = sample.coupling(sample.u), np.zeros_like(sample.u)
    for index, point in enumerate(sound):
        if point.chi != action.chi:
            own = lattice_series(job, replace(action, chi=point.chi), size, twist)
            shift[index] = known(x[index]) - own(x[index])
    sample = sample.moved(shift)
    _require_factors(sample, known, sound)
    if is_isotropic(action) and any(point.u_s == point.u_t for point in sound):
        sample, given = sample.averaged(), given and given.averaged()
        known, infinite, as_in_paper = (it.averaged() for it in (known, infinite, as_in_paper))
    else:
        limited = np.clip(sample.correlation, -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
        sample = replace(sample, correlation=limited)
    return Study(
        action.chi, sound, sample, known, infinite, as_in_paper, settings.prior_growth, given
    )


def studies_by_chi(
    job: Workspace, actions: Sequence[Action], offered: Sequence[Point], settings: Settings
) -> tuple[list[Row], dict[str, list[Row]], list[str]]:
    """The rows, the details, and a sentence for each χ that has too few couplings.

    `actions` is one action at each χ that is expected. All ranks must call.
    """
    reporter, chis = job.reporter, [action.chi for action in actions]
    if settings.twist == 0:
        reporter.warn(
            "The series leaves out the zero modes of a periodic lattice, which bias b3. "
            "Use a twisted lattice."
        )
    rows, too_few = [], []
    details: dict[str, list[Row]] = defaultdict(list)
    for chi, group in _by_chi(chis, offered).items():
        if chi not in chis and not any(point.chain for point in group):
            reporter.note(f"The table has rows at chi = {chi:g}, which is not the card's.")
        faulty = [point for point in group if point.left_out]
        sound = [point.cut_to(*settings.beta_range) for point in group if not point.left_out]
        for say, points in (reporter.warn, faulty), (reporter.note, sound):
            for point in points:
                if point.left_out:
                    say(f"{point.name} is left out, as {point.left_out}.")
        if (count := len({point.beta for point in sound if not point.left_out})) < FEWEST_POINTS:
            too_few.append(
                f"At chi = {chi:g} a fit needs {FEWEST_POINTS} couplings, and has {count}."
            )
            continue
        row, parts = _study(job, replace(actions[0], chi=chi), sound, settings).report()
        parts["points"] += [point._replace(chi=chi)._asdict() for point in faulty]
        rows.append(row)
        for name, part in parts.items():
            details[name] += part
        for doubt in doubts(row, parts, is_b3_given=settings.use_nspt):
            reporter.warn(f"At chi = {chi:g} {doubt}")
    if not rows:
        advice = "Give several rescaled beta at one chi: chains at one chi0 differ in chi."
        raise InputError("\n".join(too_few + [advice] * (len(too_few) > 1)))
    return rows, dict(details), too_few
