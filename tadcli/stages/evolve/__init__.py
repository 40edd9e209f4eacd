"""`evolve`: run each of a card's chains to its number of measurements, and report their means."""

from tadcli.card import Card
from tadcli.chains.duration import announce_duration
from tadcli.chains.stored import chains_folder
from tadcli.observables.meters import require_room_for
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import require_room
from tadcli.simulation.hmc.settings import MEMORY_WITH_QUARKS
from tadcli.stages.common.chains import chain_setup, recipes, require_same_chains
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    """Start, resume or extend the chains. There is a row for each coupling."""
    wanted, setup = recipes(card), chain_setup(card)
    size = field_bytes(card.lattice.size, card.action.colours)
    require_room(len(wanted), size * (MEMORY_WITH_QUARKS if card.quarks else 1), job)
    # numba and pyerrors each take about a second to import, so nothing waits for them needlessly.
    from tadcli.chains.running import run_chains
    from tadcli.chains.starting import first_states
    from tadcli.stages.evolve.starting import check_inputs

    check_inputs(card, wanted, job)
    require_room_for(wanted[0].observables, len(wanted), size, job)
    with job.holding(chains_folder(job.out)):
        if others := job.ranks.on_root(lambda: require_same_chains(card, wanted, job.out)):
            job.reporter.note(
                f"This result leaves out the stored {', '.join(others)}. `fit` still uses those "
                "that its card lists."
            )
        starts = first_states(setup, wanted, job)
        announce_duration(setup, wanted, starts, job)
        endings = run_chains(setup, wanted, starts, job)

        def summarised() -> Result:
            from tadcli.chains.summary import summary

            return summary(endings, job.reporter, card.evolve.discard, card.gaugefix.centre, setup)

        found = job.ranks.on_root(summarised)
        return job.finish("evolve", card, found.rows, found.details, found.failures)
