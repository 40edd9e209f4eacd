"""The one-loop coefficients: Table I of hep-lat/0402033."""

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.perturbation.series import Request
from tadcli.perturbation.stored import series_rows, stored_series
from tadcli.stages.common.job import Job
from tadcli.stages.common.lattices import card_lattice
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    if card.oneloop.method == "modes":
        from tadcli.stages.oneloop import modes

        return modes.run(card, job)
    if card.oneloop.observable == "coupling":
        from tadcli.stages.oneloop import coupling

        return coupling.run(card, job)
    section, actions = card.oneloop, job.actions(card)
    lattice = card_lattice(card) if section.volume == "lattice" else None
    quarks = sea_quarks(card.quarks)
    requests = [
        Request(a, lattice, section.sides, 1, section.tolerance, quarks=quarks) for a in actions
    ]
    return job.finish("oneloop", card, *series_rows(actions, stored_series(job, requests)))
