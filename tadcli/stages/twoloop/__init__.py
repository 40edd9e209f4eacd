"""The two-loop coefficients: Tables II and III of hep-lat/0402033."""

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.perturbation.series import Request
from tadcli.perturbation.stored import series_rows, stored_series
from tadcli.stages.common.functional import warn_of_standard_functional
from tadcli.stages.common.job import Job
from tadcli.stages.common.lattices import card_lattice
from tadcli.stages.twoloop.scheme import add_scheme_factors
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    if not card.twoloop.sides:
        warn_of_standard_functional(card, job, "twoloop")
    if card.twoloop.method == "vegas":
        from tadcli.stages.twoloop import vegas

        return vegas.run(card, job)
    section, actions = card.twoloop, job.actions(card)
    lattice = card_lattice(card) if section.volume == "lattice" else None
    asked = section.model_dump(include={"tolerance", "gauge", "diagrams"})
    quarks = sea_quarks(card.quarks)
    requests = [Request(a, lattice, section.sides, quarks=quarks, **asked) for a in actions]
    rows, details = series_rows(actions, stored_series(job, requests))
    if section.sides in (None, (1, 1)):
        add_scheme_factors(job, requests, rows)
    return job.finish("twoloop", card, rows, details)
