"""Fits to the stored results. Each kind of fit has a module of its own."""

from tadcli.card import Card
from tadcli.stages.job import Job
from tadcli.storage.results import Result


def run(card: Card, job: Job) -> Result:
    if card.fit.kind == "anisotropy":
        from tadcli.stages import fit_anisotropy

        return fit_anisotropy.run(card, job)
    from tadcli.stages import fit_threeloop

    return fit_threeloop.run(card, job)
