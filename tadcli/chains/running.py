"""Chains from their checkpoints to their ends, or to a stop. All ranks must call."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

from tadcli.chains.chain import Chain
from tadcli.chains.driver import drive
from tadcli.chains.recipe import ChainSetup, ChainState, FinishedChain, Recipe
from tadcli.chains.starting import open_start_file
from tadcli.chains.stored import chains_folder, identity, state_of
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.lattice.matrix_field import stream
from tadcli.lattice.random import derive_key
from tadcli.observables.summary import numbers
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import share_out
from tadcli.runtime.workspace import Workspace
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import SUFFIXES, FieldInfo, write_field
from tadcli.storage.series import write_series
from tadcli.theory.twist import Twist

_OPTIONAL = "update_state", "smeared"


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
    if chain.recipe.quarks:
        metadata["quarks"] = list(map(asdict, chain.recipe.weight(progress).quarks))
    x, y, z, t = layout.size
    return FieldInfo((x, y, z, t), layout.colours, layout.twist.directions, metadata | more)


def _resumed(
    setup: ChainSetup, recipe: Recipe, first: ChainState, checkpoints: Checkpoints, job: Workspace
) -> Chain:
    colours, reach = recipe.action.colours, halo_reach(recipe.action.loops)
    field = GaugeField(
        Layout(setup.size, Twist(setup.twist, colours), reach, job.ranks, job.threads)
    )
    warn = partial(job.reporter.warn, any_rank=True)
    checkpoint = job.ranks.on_root(lambda: checkpoints.recover(warn))
    chain = Chain(recipe, field, state_of(checkpoint) if checkpoint else first, None, setup.meters)
    if checkpoint:
        job.ranks.together(lambda: field.load(checkpoint.timeslice))
        if chain.fields[1:] and checkpoint.has_gauge:
            job.ranks.together(lambda: chain.fields[1].load(checkpoint.gauge_timeslice))
    elif path := setup.start_file:
        start = job.ranks.on_root(lambda: open_start_file(path, setup, colours))
        job.ranks.together(lambda: field.load(start.timeslice))
        field.reunitarise()
    elif setup.start == "hot":
        field.randomise(derive_key("hot start", recipe.seed, recipe.name))
    return chain


def _run_chain(
    setup: ChainSetup,
    recipe: Recipe,
    first: ChainState,
    job: Workspace,
    on_update: Callable[[], None],
) -> FinishedChain:
    """`first` is the state to start from if there is no checkpoint."""
    folder = chains_folder(job.out) / recipe.name
    checkpoints, end = Checkpoints(folder), recipe.schedule.length(setup.measurements)
    chain = _resumed(setup, recipe, first, checkpoints, job)
    state = chain.progress

    def step() -> None:
        if chain.advance() and setup.save_every and state.measurements % setup.save_every == 0:
            path = folder / "fields" / f"{state.measurements:06d}{SUFFIXES[setup.save_format]}"
            stream(partial(write_field, path, setup.save_format, _field_info(chain)), chain.field)
        on_update()

    def save() -> None:
        progress = {key: it for key, it in vars(state).items() if it or key not in _OPTIONAL}
        info = _field_info(chain, physics=identity(recipe, setup), progress=progress)
        stream(partial(checkpoints.save, info), *chain.fields)

    def is_finished() -> bool:
        return state.updates >= end

    seconds = setup.checkpoint_seconds
    drive(chain.fields, step, is_finished, save, job, seconds, lambda: chain.next_is_slow)
    job.ranks.on_root(lambda: write_series(folder / "measurements.csv", numbers(state.series)))
    return FinishedChain(recipe, state, chain.field.sha256())


def run_chains(
    setup: ChainSetup, recipes: list[Recipe], starts: list[ChainState], job: Workspace
) -> list[FinishedChain]:
    """Each chain goes on from its checkpoint, or else from its entry in `starts`."""
    total = sum(recipe.schedule.length(setup.measurements) for recipe in recipes)
    # The root sees only its own chains, so it counts them for those of the other ranks too.
    weight = len(recipes) / len(recipes[:: job.ranks.size])
    with job.reporter.task("Updates", total, sum(start.updates for start in starts)) as advance:

        def work(index: int, share: Workspace) -> FinishedChain:
            return _run_chain(setup, recipes[index], starts[index], share, partial(advance, weight))

        size = field_bytes(setup.size, recipes[0].action.colours)
        return share_out(range(len(recipes)), size, job, work)
