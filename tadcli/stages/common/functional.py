"""Perturbation theory has one Landau gauge, whatever the card asks of the gauge fixer."""

from tadcli.card import Card
from tadcli.stages.common.job import Job


def warn_of_standard_functional(card: Card, job: Job, stage: str) -> None:
    if card.gaugefix.functional == "standard":
        job.reporter.warn(
            f'{stage} does not use [gaugefix] functional = "standard". Its mean link is in the '
            'gauge of the "improved" functional, and the two differ from order g⁴ on.'
        )
