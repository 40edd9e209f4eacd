"""The two-loop coefficients: Tables II and III of hep-lat/0402033."""

from tadcli.card import Card
from tadcli.perturbation.series import Request
from tadcli.stages.common.coefficients import card_lattice, series_rows, stored_series
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    if card.twoloop.method == "vegas":
        from tadcli.stages.twoloop import vegas

        return vegas.run(card, job)
    section, actions = card.twoloop, job.actions(card)
    lattice = card_lattice(card) if section.volume == "lattice" else None
    requests = [
        Request(a, lattice, section.sides, 2, section.tolerance, section.gauge, section.diagrams)
        for a in actions
    ]
    return job.finish("twoloop", card, *series_rows(actions, stored_series(job, requests)))
