from collections.abc import Sequence
from dataclasses import replace

from tadcli.card import Card
from tadcli.prediction.answer import TadpoleFactors, with_errors, with_loops
from tadcli.series.boosted import Array
from tadcli.stages.common.job import Job
from tadcli.stages.predict.advice import check_request
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction, Coupling

__all__ = ["with_errors", "with_loops"]


def action_for(card: Card, job: Job, wanted: Sequence[Coupling]) -> Action:
    action = replace(card.action.at(wanted[0].chi), unit_u_t=card.predict.unit_u_t)
    check_request(card, job, [CoupledAction(action, coupling) for coupling in wanted])
    return action


def has_one_factor(action: Action, coupling: Coupling) -> bool:
    return CoupledAction(action, coupling).has_one_factor


def factor_row(action: Action, coupling: Coupling, u: Array, covariance: Array) -> Row:
    row = TadpoleFactors.with_covariance(CoupledAction(action, coupling), u, covariance, "").row()
    del row["source"]
    return row


def unimproved_row(action: Action, coupling: Coupling) -> Row:
    return TadpoleFactors.exact(CoupledAction(replace(action, tadpole="none"), coupling)).row()
