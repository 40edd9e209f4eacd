"""Chains from their checkpoints to their ends, or to a stop. All ranks must call."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from tadcli.card import Card
from tadcli.chains.chain import Chain
from tadcli.chains.clock import CheckpointClock
from tadcli.chains.recipe import ChainState, FinishedChain, Recipe
from tadcli.chains.rollback import Rollback
from tadcli.errors import Interrupted
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.lattice.matrix_field import MatrixField, stream
from tadcli.lattice.random import derive_key
from tadcli.observables.link import LandauLink
from tadcli.observables.meters import Conditions, MeterSettings
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import share_out
from tadcli.stages.common.chains import chain_identity, chains_folder, state_of
from tadcli.stages.common.job import Job
from tadcli.stages.evolve.starting import open_start_file
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import SUFFIXES, FieldInfo, write_field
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
    meter = (
        LandauLink(field, MeterSettings(card.gaugefix.settings()))
        if "link" in recipe.observables
        else None
    )
    gauges = [meter.gauge] if meter and card.gaugefix.warm_start else []
    warn = partial(job.reporter.warn, any_rank=True)
    checkpoint = job.ranks.on_root(lambda: checkpoints.recover(warn))
    if checkpoint:
        job.ranks.together(lambda: field.load(checkpoint.timeslice))
        if gauges and checkpoint.has_gauge:
            job.ranks.together(lambda: gauges[0].load(checkpoint.gauge_timeslice))
    elif start_file := card.evolve.start_file:
        start = job.ranks.on_root(lambda: open_start_file(start_file, card))
        job.ranks.together(lambda: field.load(start.timeslice))
        field.reunitarise()
    elif card.evolve.start == "hot":
        field.randomise(derive_key("hot start", recipe.seed, recipe.name))
    progress = state_of(checkpoint) if checkpoint else first
    return Chain(
        recipe, field, progress, (lambda chi, n: meter(Conditions(chi, n))) if meter else None
    ), [field, *gauges]


def _fixes_gauge(chain: Chain) -> bool:
    """Whether the coming update ends with a measurement of the link."""
    recipe, number = chain.recipe, chain.progress.updates + 1
    tunes_link = recipe.action.tadpole == "landau" and recipe.schedule.tunes_after(number)
    return "link" in recipe.observables and (tunes_link or recipe.schedule.measures_after(number))


def _save_field(chain: Chain, card: Card, folder: Path) -> None:
    """If one is due at the measurement that has just been made."""
    number, every, form = (
        chain.progress.measurements,
        card.evolve.save_every,
        card.evolve.save_format,
    )
    if every and number % every == 0:
        path = folder / "fields" / f"{number:06d}{SUFFIXES[form]}"
        stream(partial(write_field, path, form, _field_info(chain)), chain.field)


def _run_chain(
    card: Card, recipe: Recipe, first: ChainState, job: Job, on_update: Callable[[], None]
) -> FinishedChain:
    """`first` is the state to start from if there is no checkpoint."""
    evolve, folder = card.evolve, chains_folder(job.out) / recipe.name
    checkpoints = Checkpoints(folder)
    chain, fields = _resumed(card, recipe, first, checkpoints, job)
    size = field_bytes(card.lattice.size, card.action.colours)
    clock, rollback = CheckpointClock(evolve.checkpoint_seconds, size), Rollback(fields, job)
    end, is_saved, is_slow = recipe.schedule.length(evolve.measurements), True, False

    def save() -> None:
        identity, progress = chain_identity(card, recipe), vars(chain.progress)
        stream(
            partial(checkpoints.save, _field_info(chain, physics=identity, progress=progress)),
            *fields,
        )
        clock.saved()

    while chain.progress.updates < end:
        fixes_gauge, started = _fixes_gauge(chain), time.monotonic()
        # A shallow copy will do: an update adds to the series only after its last pause.
        before = replace(chain.progress)
        attempt = rollback.attempt(clock.saving_margin, keep_fields=not is_saved)
        try:
            with attempt if is_saved or is_slow or fixes_gauge else nullcontext():
                has_measured = chain.advance()
        except Interrupted:
            if not is_saved:
                chain.progress = before
                save()
            raise
        seconds = 0 if fixes_gauge else time.monotonic() - started
        if has_measured:
            _save_field(chain, card, folder)
        on_update()
        clock.tick()
        votes = job.stop.due(clock.margin), clock.is_due, rollback.is_worth_while(seconds)
        stops, is_due, is_slow = map(any, zip(*job.ranks.allgather(votes), strict=True))
        if is_saved := stops or is_due or chain.progress.updates == end:
            save()
        if stops and chain.progress.updates < end:
            raise job.stop.interruption()
    job.ranks.on_root(lambda: write_series(folder / "measurements.csv", chain.progress.series))
    return FinishedChain(recipe, chain.progress, chain.field.sha256())


def run_chains(
    card: Card, recipes: list[Recipe], starts: list[ChainState], job: Job
) -> list[FinishedChain]:
    """Each chain goes on from its checkpoint, or else from its entry in `starts`."""
    total = sum(recipe.schedule.length(card.evolve.measurements) for recipe in recipes)
    # The root sees only its own chains, so it counts them for those of the other ranks too.
    weight = len(recipes) / len(recipes[:: job.ranks.size])
    with job.reporter.task("Updates", total, sum(start.updates for start in starts)) as advance:

        def work(index: int, share: Job) -> FinishedChain:
            return _run_chain(card, recipes[index], starts[index], share, partial(advance, weight))

        size = field_bytes(card.lattice.size, card.action.colours)
        return share_out(range(len(recipes)), size, job, work)
