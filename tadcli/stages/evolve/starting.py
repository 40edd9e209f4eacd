"""What is checked before a card's chains start."""

from tadcli.card import Card
from tadcli.card.sections.hmc import HmcSection
from tadcli.chains.recipe import Recipe
from tadcli.errors import InputError
from tadcli.simulation.ordering import separations
from tadcli.stages.common.chains import chain_setup
from tadcli.stages.common.job import Job
from tadcli.stages.common.simulating import require_simulable
from tadcli.storage.fields import require_writable
from tadcli.theory.conventions import convention_doubt, doubts_about
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.paths import AXES
from tadcli.theory.quarks import SMEARED_FACTORS


def check_inputs(card: Card, recipes: list[Recipe], job: Job) -> None:
    """Refuse what cannot be simulated, and warn of keys that are doubtful or have no effect."""
    evolve = card.evolve
    require_simulable([recipe.theory for recipe in recipes], job)
    if evolve.discard >= evolve.measurements:
        raise InputError(
            f"[evolve] discard = {evolve.discard} leaves none of the {evolve.measurements} "
            "measurements. Lower it, or raise measurements."
        )
    if card.quarks:
        _check_quarks(card)
    elif evolve.algorithm != "hmc" and card.hmc != HmcSection():
        job.reporter.warn('[hmc] is not used, as it belongs to [evolve] algorithm = "hmc".')
    action, *_ = job.actions(card, list(dict.fromkeys(recipe.action.chi for recipe in recipes)))
    key = "beta0" if evolve.beta0 else "beta10" if evolve.beta10 else "beta"
    givens = () if card.action.has_codes_beta else getattr(evolve, key) or ()
    if card.quarks:
        doubts = [it for given in givens for it in doubts_about(recipes[0].theory, key, given)]
    else:
        doubts = [it for given in givens if (it := convention_doubt(action, key, given))]
    # A list of couplings may well reach into another convention's range, so one word is enough.
    if doubt := max(doubts, key=lambda doubt: doubt.is_grave, default=None):
        (job.reporter.warn if doubt.is_grave else job.reporter.note)(doubt.message)
    if evolve.save_every:
        require_writable(evolve.save_format, chain_setup(card).field_info(card.action.colours))
    if evolve.algorithm.endswith("heatbath"):
        for axis in AXES:
            separations(action.loops, axis, card.lattice.size)
    if evolve.step and evolve.algorithm != "langevin":
        job.reporter.warn('[evolve] step is not used, as it belongs to algorithm = "langevin".')
    _check_factors(card, recipes[0].theory, job)


def _check_quarks(card: Card) -> None:
    if card.evolve.algorithm != "hmc":
        raise InputError(
            f'[evolve] algorithm = "{card.evolve.algorithm}" has no quark determinant, so with '
            '[[quarks]] its answer would be a quenched one. Use "hmc", or leave the key out.'
        )
    if card.lattice.twist:
        raise InputError(
            f"[lattice] twist = {card.lattice.twist}, but no quark can live on a twisted lattice. "
            "Use twist = 0."
        )


def _check_factors(card: Card, theory: CoupledAction, job: Job) -> None:
    evolve, coupling = card.evolve, theory.coupling
    if theory.action.unit_u_t and theory.factors_used[1] and evolve.u_t != 1:
        clash = f"[evolve] u_t = {evolve.u_t} contradicts this action, which has u_t = 1"
        if coupling.beta_is_bare or coupling.chi_is_bare:
            raise InputError(f"{clash}. Remove it, or set [action] unit_u_t = false.")
        job.reporter.warn(f"{clash}, and has no effect.")
    for name, is_used in zip(("u_s", "u_t"), theory.factors_used, strict=True):
        if not is_used and getattr(evolve, name) not in ("tune", 1.0):
            job.reporter.warn(f"[evolve] {name} has no effect: it is not in the rescaled action.")
    for name in SMEARED_FACTORS:
        if name not in theory.smeared_factors and getattr(evolve, name) != "tune":
            job.reporter.warn(f"[evolve] {name} has no effect: no formula in [[quarks]] holds it.")
