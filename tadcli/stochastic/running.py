"""Chains from their checkpoints to given lengths, or to a stop. All ranks must call."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tadcli.chains.driver import drive
from tadcli.errors import InputError
from tadcli.lattice.layout import rank_grid
from tadcli.lattice.matrix_field import stream
from tadcli.runtime.sharing import share_out
from tadcli.runtime.workspace import Workspace
from tadcli.stochastic.chain import SeriesChain
from tadcli.stochastic.schedule import Run
from tadcli.stochastic.study import Study, series_bytes
from tadcli.storage.series_checkpoints import FIELDS


def _resumed(study: Study, run: Run, exact: NDArray[np.float64], job: Workspace) -> SeriesChain:
    warn = partial(job.reporter.warn, any_rank=True)
    checkpoint = job.ranks.on_root(lambda: study.checkpoints(run).recover(warn))
    chain = SeriesChain(
        run, exact, checkpoint.history if checkpoint else (), job.ranks, job.threads
    )
    if checkpoint:
        for name, part in zip(FIELDS, chain.field.parts, strict=True):
            job.ranks.together(partial(part.load, partial(checkpoint.part, name)))
    return chain


def _run_chain(
    study: Study,
    chain: SeriesChain,
    length: int,
    job: Workspace,
    on_measurement: Callable[[], None],
) -> None:
    run = chain.run
    metadata = {"identity": run.identity(), "discarded": run.discarded, "wanted": length}

    def step() -> None:
        chain.advance()
        on_measurement()

    def save() -> None:
        state = metadata, np.array(chain.history), run.size[-1]
        stream(partial(study.checkpoints(run).save, *state), *chain.field.parts)

    seconds = study.settings.checkpoint_seconds
    drive(chain.field.parts, step, lambda: len(chain.history) >= length, save, job, seconds)


def _can_split(run: Run, ranks: int) -> bool:
    try:
        rank_grid([*(extent // 2 for extent in run.size[:-1]), run.size[-1]], ranks)
    except InputError:
        return False
    return True


def _work(run: Run) -> int:
    """In proportion to the time of one measurement."""
    return math.prod(run.size) * run.integrator.substeps


def stored_history(study: Study, run: Run) -> NDArray[np.float64]:
    """The measurements in a chain's checkpoint."""
    checkpoint = study.checkpoints(run).peek()
    return checkpoint.history if checkpoint else np.zeros((0, 4, run.orders + 1))


def work_left(study: Study, lengths: Sequence[int], job: Workspace) -> dict[Run, range]:
    """The measurements that each chain lacks for the first lattices to have these lengths."""
    shares = [item for each in map(study.shares, study.lattices, lengths) for item in each.items()]
    left = job.ranks.on_root(
        lambda: [range(len(stored_history(study, run)), length) for run, length in shares]
    )
    return {run: lacking for (run, _), lacking in zip(shares, left, strict=True) if lacking}


def extend(
    study: Study, left: dict[Run, range], exact: Sequence[NDArray[np.float64]], job: Workspace
) -> None:
    """Make those measurements. Each lattice in turn gets all the ranks and threads."""
    names = ", ".join("×".join(map(str, size)) for size in dict.fromkeys(run.size for run in left))
    works = {run: _work(run) * len(lacking) for run, lacking in left.items()}
    with job.reporter.task(f"Chains on {names}", sum(works.values())) as advance:

        def work(terms: NDArray[np.float64], weight: float, run: Run, share: Workspace) -> None:
            # The user did not choose the lattice, so ranks that it has no room for just wait.
            usable = max(n for n in range(1, share.ranks.size + 1) if _can_split(run, n))
            is_used = share.ranks.rank < usable
            part = replace(share, ranks=share.ranks.split(int(is_used)))
            if is_used:
                chain, progress = _resumed(study, run, terms, part), weight * _work(run)
                _run_chain(study, chain, left[run].stop, part, partial(advance, progress))

        for lattice, terms in zip(study.lattices, exact, strict=False):
            if runs := [run for run in left if run.size == lattice.size]:
                # The root sees only its own chains, so it counts them for the others too.
                weight = sum(works[r] for r in runs) / sum(
                    works[r] for r in runs[:: job.ranks.size]
                )
                share_out(runs, series_bytes(lattice), job, partial(work, terms, weight))
