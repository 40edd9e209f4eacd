"""`oneloop` with method = "modes"."""

from tadcli.card import Card
from tadcli.card.sections.quarks import ON_TWISTED_LATTICES, refuse_quarks
from tadcli.perturbation.mode_sums import mode_sums
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    refuse_quarks(card.quarks, 'method = "modes"', ON_TWISTED_LATTICES)
    actions, rows, sizes = job.actions(card), [], []
    for action, sums in zip(actions, mode_sums(job, actions, card.oneloop.sizes), strict=True):
        rows.append({"chi": action.chi, **sums.limit.row()})
        sizes += [{"chi": action.chi, "L": L, **links} for L, links in sums.by_size.items()]
    return job.finish("oneloop", card, rows, {"sizes": sizes})
