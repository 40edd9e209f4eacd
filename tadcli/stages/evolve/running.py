"""Chains from their checkpoints to their ends, or to a stop. All ranks must call."""

from collections.abc import Callable
from functools import partial
from typing import Any

from tadcli.card import Card
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.lattice.matrix_field import MatrixField, stream
from tadcli.lattice.random import derive_key
from tadcli.runtime.machine import field_bytes
from tadcli.simulation.chain import Chain
from tadcli.simulation.recipe import ChainState, FinishedChain, Recipe
from tadcli.stages.common.chains import chain_identity, chains_folder, state_of
from tadcli.stages.common.clock import CheckpointClock
from tadcli.stages.common.job import Job
from tadcli.stages.common.landau import MeanLinkMeter
from tadcli.stages.common.sharing import share_out
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import SUFFIXES, FieldInfo, open_field, write_field
from tadcli.storage.series import write_series
from tadcli.theory.twist import Twist


def _field_info(chain: Chain, **more: Any) -> FieldInfo:
    progress, layout = chain.progress, chain.field.layout
    action, beta = chain.recipe.at(progress.factors)
    metadata = {
        "action": action.describe(),
        "beta": beta,
        "u_s": progress.u_s,
        "u_t": progress.u_t,
        "update": progress.updates,
        "sequence_number": progress.measurements,
    }
    x, y, z, t = layout.size
    return FieldInfo((x, y, z, t), layout.colours, layout.twist.directions, metadata | more)


def _resumed(
    card: Card, recipe: Recipe, first: ChainState, checkpoints: Checkpoints, job: Job
) -> tuple[Chain, list[MatrixField]]:
    """The chain, and the fields that its checkpoints hold."""
    twist = Twist(card.lattice.twist, card.action.colours)
    reach = halo_reach(recipe.action.loops)
    field = GaugeField(Layout(card.lattice.size, twist, reach, job.ranks, job.threads))
    meter = MeanLinkMeter(field, card.gaugefix) if "link" in recipe.observables else None
    gauges = [meter.gauge] if meter and card.gaugefix.warm_start else []
    warn = partial(job.reporter.warn, any_rank=True)
    checkpoint = job.ranks.on_root(lambda: checkpoints.recover(warn))
    if checkpoint:
        job.ranks.together(lambda: field.load(checkpoint.timeslice))
        if gauges and checkpoint.has_gauge:
            job.ranks.together(lambda: gauges[0].load(checkpoint.gauge_timeslice))
    elif start_file := card.evolve.start_file:
        job.ranks.together(lambda: field.load(open_field(start_file).timeslice))
        field.reunitarise()
    elif card.evolve.start == "hot":
        field.randomise(derive_key("hot start", recipe.seed, recipe.name))
    progress = state_of(checkpoint) if checkpoint else first
    return Chain(recipe, field, progress, meter), [field, *gauges]


def _run_chain(
    card: Card, recipe: Recipe, first: ChainState, job: Job, on_update: Callable[[], None]
) -> FinishedChain:
    """`first` is the state to start from if there is no checkpoint."""
    evolve, folder = card.evolve, chains_folder(job.out) / recipe.name
    checkpoints = Checkpoints(folder)
    chain, fields = _resumed(card, recipe, first, checkpoints, job)
    progress, end = chain.progress, recipe.schedule.length(evolve.measurements)
    clock = CheckpointClock(
        evolve.checkpoint_seconds, field_bytes(card.lattice.size, card.action.colours)
    )
    while progress.updates < end:
        has_measured = chain.advance()
        if has_measured and evolve.save_every and progress.measurements % evolve.save_every == 0:
            path = folder / "fields" / f"{progress.measurements:06d}{SUFFIXES[evolve.save_format]}"
            stream(partial(write_field, path, evolve.save_format, _field_info(chain)), chain.field)
        on_update()
        clock.tick()
        stops = job.ranks.any(job.stop.due(clock.margin))
        if stops or job.ranks.any(clock.is_due) or progress.updates == end:
            info = _field_info(chain, physics=chain_identity(card, recipe), progress=vars(progress))
            stream(partial(checkpoints.save, info), *fields)
            clock.saved()
        if stops and progress.updates < end:
            raise job.stop.interruption()
    job.ranks.on_root(lambda: write_series(folder / "measurements.csv", progress.series))
    return FinishedChain(recipe, progress, chain.field.sha256())


def run_chains(
    card: Card, recipes: list[Recipe], starts: list[ChainState], job: Job
) -> list[FinishedChain]:
    total = sum(recipe.schedule.length(card.evolve.measurements) for recipe in recipes)
    # The root sees only its own chains, so it counts them for those of the other ranks too.
    weight = len(recipes) / len(recipes[:: job.ranks.size])
    with job.reporter.task("Updates", total, sum(start.updates for start in starts)) as advance:

        def work(index: int, share: Job) -> FinishedChain:
            return _run_chain(card, recipes[index], starts[index], share, partial(advance, weight))

        size = field_bytes(card.lattice.size, card.action.colours)
        return share_out(range(len(recipes)), size, job, work)
