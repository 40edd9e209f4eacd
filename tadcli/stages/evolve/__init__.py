"""`evolve`: run each of a card's chains to its number of measurements, and report their means."""

from itertools import groupby

from tadcli.card import Card
from tadcli.lattice.layout import field_bytes
from tadcli.simulation.recipe import Progress, Recipe
from tadcli.stages.chains import chains_folder, recipes, require_same_physics
from tadcli.stages.evolve.running import Ending, run_chain
from tadcli.stages.evolve.starting import check_inputs, first_progress
from tadcli.stages.job import Job
from tadcli.stages.sharing import require_room, share_out
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    wanted = recipes(card)
    size = field_bytes(card.lattice.size, card.action.colours)
    check_inputs(card, wanted, job)
    require_room(len(wanted), size, job)
    with job.holding(chains_folder(job.out)):
        job.ranks.on_root(lambda: require_same_physics(card, wanted, job.out))
        starts = first_progress(card, wanted, job)
        total = sum(recipe.schedule.length(card.evolve.measurements) for recipe in wanted)
        done = sum(progress.updates for progress in starts)
        # The root sees only its own chains, so it counts them for those of the other ranks too.
        groups = min(job.ranks.size, len(wanted))
        weight = len(wanted) / len(wanted[::groups])
        with job.reporter.task("Updates", total, done) as advance:

            def work(chain: tuple[Recipe, Progress], share: Job) -> Ending:
                return run_chain(card, *chain, share, lambda: advance(weight))

            endings = share_out(list(zip(wanted, starts, strict=True)), size, job, work)
        rows, details, failures = job.ranks.on_root(lambda: _report(card, wanted, endings, job))
        return job.finish("evolve", card, rows, details, failures)


def _report(
    card: Card, wanted: list[Recipe], endings: list[Ending], job: Job
) -> tuple[list, dict, list[str]]:
    # pyerrors takes a second to import, which the start of a run should not wait for.
    from tadcli.stages.evolve.summary import at_zero_step, chain_row, unfixed_fields

    chains = [
        chain_row(recipe, *ending, job.reporter)
        for recipe, ending in zip(wanted, endings, strict=True)
    ]
    by_coupling = groupby(
        zip(wanted, chains, strict=True), lambda pair: (pair[0].action.chi, pair[0].beta)
    )
    rows = [at_zero_step([row for _, row in group], job.reporter) for _, group in by_coupling]
    details = {
        "steps": chains if len(chains) > len(rows) else [],
        "tuning": {
            r.name: e.progress.rounds
            for r, e in zip(wanted, endings, strict=True)
            if e.progress.rounds
        },
    }
    failures = [unfixed_fields(r, e.progress) for r, e in zip(wanted, endings, strict=True)]
    return rows, details, list(filter(None, failures))
