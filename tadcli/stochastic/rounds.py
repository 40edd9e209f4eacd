"""Rounds of running and analysing, until the target is met. All ranks must call.

Each round is planned from the measurements that the round before asked for, whatever else is
stored. A resumed job therefore retraces its rounds, and ends as it would have without the stop.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tadcli.runtime.machine import memory_limit
from tadcli.runtime.sharing import FIELD_COPIES, require_room
from tadcli.runtime.workspace import Workspace
from tadcli.statistics.allocation import OVER_FLOOR, Candidate, next_lengths
from tadcli.stochastic.estimates import Estimates, ExactOrders, exact_orders
from tadcli.stochastic.report import StudyReport
from tadcli.stochastic.running import extend, stored_history, work_left
from tadcli.stochastic.study import Study, series_bytes

# Aiming a little below the target spares a last round of a few measurements.
_AIM = 0.95


def _lattices_in_memory(study: Study, job: Workspace) -> int:
    """How many of the lattices there is room for. Those of the first round must fit."""
    first, chains = len(study.first_lengths), study.settings.chains
    require_room(chains, series_bytes(study.lattices[first - 1]), job)
    copies = FIELD_COPIES * job.ranks.on_this_node() / max(job.ranks.size // chains, 1)
    room = min(job.ranks.allgather(memory_limit() / copies))
    return max(first, sum(series_bytes(lattice) <= room for lattice in study.lattices))


def _lattices_stored(study: Study) -> int:
    """How many of the lattices, from the smallest up, have been run for long enough to use."""
    for count, lattice in enumerate(study.lattices):
        shares = study.shares(lattice, lattice.shortest)
        if any(len(stored_history(study, run)) < length for run, length in shares.items()):
            return count
    return len(study.lattices)


def _least_error(found: Estimates) -> float:
    return OVER_FLOOR * found.budget.parts(found.target)["step"]


def _plan(found: Estimates, aim: float, lengths: list[int], usable: int) -> list[int]:
    """The next round's lengths, which are the present ones if there is no more to do."""
    study, step = found.study, found.budget.parts(found.target)["step"]
    if found.target.sdev <= aim:
        return lengths
    errors, lattices = found.target_errors, study.lattices[:usable]
    sides = [min(lattice.size) for lattice in lattices]

    def error(statistical: NDArray[np.float64]) -> float:
        if not found.target_fit:
            return float(statistical[0])
        return found.target_fit.model.limit(sides[: len(statistical)], statistical).error(
            statistical
        )

    candidates = []
    for index, lattice in enumerate(lattices):
        known = min(index, len(lengths) - 1)
        # The variance falls as 1/L³: the volume gives 1/L⁴, and slower modes take back one power.
        variance = errors[known] ** 2 * lengths[known] * (sides[known] / sides[index]) ** 3
        length = lengths[index] if index == known else lattice.shortest
        discarded = study.settings.chains * lattice.discarded
        candidates.append(Candidate(length, variance, math.prod(lattice.size), discarded))
    # What the lower orders add to the error is taken to shrink with the rest.
    goal = _AIM * error(errors) * math.sqrt((aim**2 - step**2) / (found.target.var - step**2))
    return next_lengths(candidates, len(lengths), error, goal)


def run_study(study: Study, job: Workspace) -> StudyReport:
    """Run one action's chains until its error meets the target, or can come no closer."""
    usable, lengths = _lattices_in_memory(study, job), study.first_lengths
    limit = exact_orders(study.action, None, job) if study.is_infinite else None
    exact: list[ExactOrders] = []
    target, news = study.settings.target_error, ""

    def planned(lengths: list[int]) -> tuple[list[int], str]:
        found = Estimates(study, exact, limit, lengths)
        aim = max(target, _least_error(found))
        why = f", as the step's error does not allow {target:g}" if aim > target else ""
        return _plan(found, aim, lengths, usable), f"So far {found}. Going on to {aim:.2g}{why}."

    while True:
        for lattice in study.lattices[len(exact) : len(lengths)]:
            exact.append(exact_orders(study.action, lattice, job))
        if left := work_left(study, lengths, job):
            if news:
                job.reporter.note(news)
            extend(study, left, [each.terms for each in exact], job)
        following, news = job.ranks.on_root(partial(planned, lengths))
        if following == lengths:
            break
        lengths = following
    # A run for a lower target may have left more lattices, and the answer uses all that is stored.
    for lattice in study.lattices[len(exact) : job.ranks.on_root(lambda: _lattices_stored(study))]:
        exact.append(exact_orders(study.action, lattice, job))
    summary = job.ranks.on_root(lambda: StudyReport.of(Estimates(study, exact, limit)))
    for warning in summary.warnings:
        job.reporter.warn(warning)
    return summary
