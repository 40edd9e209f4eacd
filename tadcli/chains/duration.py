"""A first guess at how long chains will take, before any update has been timed."""

import math

from tadcli.chains.recipe import ChainSetup, ChainState, Recipe
from tadcli.runtime.workspace import Workspace

# Seconds per SU(3) link on one recent core, roughly.
_SWEEP = 50e-9
_SWEEP_PER_LINK_OF_THE_LOOPS = 3e-9
_GAUGE_FIXING = 10e-6
_FLOW_STEP = 0.4e-6
_SWEEPS_IN_A_LANGEVIN_STEP = 2.3
# On 6⁴, without quarks and with light ones.
_SWEEPS_IN_A_TRAJECTORY = 5, 100
# Python's share of a sweep is about the time of this many links, whatever the lattice.
_OVERHEAD_IN_LINKS = 1500
# More cores than one for this many sites gain little.
_SITES_PER_CORE = 1000
_WORTH_SAYING_SECONDS = 300


def _core_seconds(setup: ChainSetup, recipe: Recipe, done: int) -> float:
    schedule, action = recipe.schedule, recipe.action
    updates = max(schedule.length(setup.measurements) - done, 0)
    sweep = _SWEEP + _SWEEP_PER_LINK_OF_THE_LOOPS * sum(len(loop.path) for loop in action.loops)
    is_langevin = recipe.algorithm == "langevin"
    sweeps: float = _SWEEPS_IN_A_LANGEVIN_STEP if is_langevin else 1 + recipe.overrelaxation
    if recipe.algorithm == "hmc":
        # The steps of a trajectory, and with them its cost, grow as the eighth root of the volume.
        sweeps = (
            _SWEEPS_IN_A_TRAJECTORY[bool(recipe.quarks)] * (math.prod(setup.size) / 6**4) ** 0.125
        )
    # The loops of a measurement cost about one more sweep.
    per_link = updates * sweep * (sweeps + 1 / schedule.interval)
    if "link" in recipe.observables:
        tuning = sum(map(schedule.round_size, range(schedule.tune_rounds)))
        fixed = min(tuning + setup.measurements, updates / schedule.interval)
        per_link += fixed * setup.meters.link.copies * _GAUGE_FIXING
    if "flow" in recipe.observables:
        # It lasts until about (L/7)², in steps of 1/(3 + ξ²).
        steps = 10 + (setup.size[0] / 7) ** 2 * (3 + action.chi**2)
        flows = len(setup.meters.flow.anisotropies(action.chi, action.chi == 1))
        per_link += (
            min(setup.measurements, updates / schedule.interval) * flows * steps * _FLOW_STEP
        )
    links = 4 * math.prod(setup.size)
    return per_link * (links * (action.colours / 3) ** 3 + _OVERHEAD_IN_LINKS)


def announce_duration(
    setup: ChainSetup, recipes: list[Recipe], starts: list[ChainState], job: Workspace
) -> None:
    """Say how long the chains will take from where they stand, if that is long."""
    work = sum(
        _core_seconds(setup, *each)
        for each in zip(recipes, (s.updates for s in starts), strict=True)
    )
    useful = len(recipes) * max(math.prod(setup.size) / _SITES_PER_CORE, 1)
    seconds = work / min(job.ranks.size * job.threads, useful)
    if seconds > _WORTH_SAYING_SECONDS:
        units = ("days", 86400), ("hours", 3600), ("minutes", 60)
        unit, length = next(each for each in units if seconds >= 2 * each[1])
        job.reporter.note(
            f"This will take roughly {float(f'{seconds / length:.1g}'):,.0f} {unit}. It can be "
            "stopped at any time, and resumed."
        )
