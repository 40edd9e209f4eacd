"""Fits to the stored results. Each kind of fit has a module of its own."""

from tadcli.card import Card
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    """The fit of the card's [fit] kind. With [[quarks]], that of the user's ensembles."""
    if card.fit.kind == "anisotropy":
        from tadcli.stages.fit import anisotropy

        return anisotropy.run(card, job)
    if card.quarks:
        from tadcli.stages.fit import ensembles

        return ensembles.run(card, job)
    from tadcli.stages.fit import threeloop

    return threeloop.run(card, job)
