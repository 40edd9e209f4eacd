from tadcli.card import Card
from tadcli.stages.common.job import Job
from tadcli.stages.predict import answer_with_remarks
from tadcli.stages.predict.advice import Advice
from tadcli.stages.predict.couplings import coupled_actions, without_rivals
from tadcli.stages.predict.own_results import resources_for
from tadcli.storage.results import Row
from tadcli.theory.coupling import Coupling


def predict_with_quarks(card: Card, job: Job, coupling: Coupling) -> Row:
    """Raises NoSolutionError if the coupling is too strong."""
    beta, chi = "beta" + "0" * coupling.beta_is_bare, "chi" + "0" * coupling.chi_is_bare
    keys = {beta: (coupling.beta,), chi: (coupling.chi,)}
    card = card.model_copy(update={"predict": card.predict.model_copy(update=keys)})
    (theory,) = coupled_actions(card := without_rivals(card, keys))
    found = answer_with_remarks(card, job, theory, resources_for(card, job))
    for warning in Advice(card).on_rough([found]):
        job.reporter.warn(warning)
    return found.row()
