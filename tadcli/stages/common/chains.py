"""The chains that a card asks for, and whether those in an output folder are the same ones."""

from pathlib import Path

from tadcli.card import Card
from tadcli.card.sections.quarks import require_quarks_for, sea_quarks
from tadcli.chains.recipe import ChainSetup, Recipe, Schedule
from tadcli.chains.stored import Identity, chains_folder, difference, identity
from tadcli.errors import DamagedFileError, InputError
from tadcli.observables.meters import OBSERVABLES, LoopSettings, MeterSettings
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import FieldFile
from tadcli.theory.coupling import CoupledAction, Coupling
from tadcli.theory.tadpole import MEASURED

_WAY_OUT = "Nothing was touched. Restore the card, or choose another --out."


def is_discarded(field: Path, card: Card) -> bool:
    """Whether a saved field belongs to one of the measurements that the card leaves out."""
    number = field.name.partition(".")[0]
    return number.isdecimal() and 0 < int(number) <= card.evolve.discard


def _couplings(card: Card) -> list[Coupling]:
    """Given the choice, χ is bare or rescaled like β."""
    action, evolve = card.action, card.evolve
    betas, is_bare = evolve.beta0 or card.simulated_betas, evolve.beta0 is not None
    if not betas:
        raise InputError("[evolve] beta is missing. Give the rescaled beta, or the bare beta0.")
    if is_bare:
        chi_is_bare = action.chi0 is not None or action.chi == (1.0,)
    else:
        chi_is_bare = action.chi0 not in (None, 1.0) and "chi" not in action.model_fields_set
    chis = (action.chi0 or 1.0,) if chi_is_bare else action.chi
    return [Coupling(beta, chi, is_bare, chi_is_bare) for chi in chis for beta in betas]


def recipes(card: Card) -> list[Recipe]:
    """One for each anisotropy, coupling and Langevin step."""
    evolve, couplings = card.evolve, _couplings(card)
    u_s, u_t = (None if u == "tune" else u for u in (evolve.u_s, evolve.u_t))
    theory = CoupledAction(card.action.at(1.0), couplings[0], (u_s, u_t), sea_quarks(card.quarks))
    tuned, smeared = (
        theory.unknown,
        {name: getattr(evolve, name) for name in theory.smeared_factors},
    )
    is_tuned = any(tuned) or "tune" in smeared.values()
    require_quarks_for(evolve.measure, card.quarks)
    wanted = {"plaquette", *evolve.measure}
    if any(tuned):
        wanted.add(MEASURED[card.action.tadpole].observable)
    # The link depends on the centre sector, so it is never measured without it.
    if "link" in wanted:
        wanted.add("polyakov")
    tuning = (evolve.tune_rounds, evolve.tune_measurements) if is_tuned else (0, 0)
    return [
        Recipe(
            card.action.at(coupling.chi),
            coupling.beta,
            coupling.beta_is_bare,
            evolve.algorithm,
            step,
            evolve.overrelaxation if evolve.algorithm.endswith("heatbath") else 0,
            evolve.seed,
            Schedule(evolve.thermalise, evolve.interval, *tuning),
            tuple(name for name in OBSERVABLES if name in wanted),
            tuned,
            (u_s, u_t),
            coupling.chi_is_bare,
            theory.quarks,
            tuple((name, value) for name, value in smeared.items() if value != "tune"),
            card.hmc.settings(),
        )
        for coupling in couplings
        for step in (evolve.step if evolve.algorithm == "langevin" and evolve.step else (None,))
    ]


def recipes_if_any(card: Card) -> list[Recipe]:
    """As `recipes`, but a card without couplings has none and is no error."""
    return recipes(card) if card.simulated_betas or card.evolve.beta0 else []


def meter_settings(card: Card) -> MeterSettings:
    loops = LoopSettings(card.measure.loop_size)
    return MeterSettings(card.gaugefix.settings(), loops, card.flow.settings(), card.flow.w0_fm)


def chain_setup(card: Card) -> ChainSetup:
    of_evolve = {key: value for key, value in card.evolve if key in ChainSetup.__annotations__}
    meters = meter_settings(card)
    return ChainSetup(card.lattice.size, card.lattice.twist, meters=meters, **of_evolve)


def chain_identity(card: Card, recipe: Recipe) -> Identity:
    """The settings, by card key, that a stored chain must share with the card. Couplings aside."""
    return identity(recipe, chain_setup(card))


def require_same_identity(
    checkpoint: FieldFile, card: Card, recipe: Recipe, sections: tuple[str, ...] = ("",)
) -> None:
    """Refuse a checkpoint whose settings, in the named sections, are not the card's."""
    wanted = {k: v for k, v in chain_identity(card, recipe).items() if k.startswith(sections)}
    if changes := difference(checkpoint, wanted):
        lacks_key = "action.unit_u_t was true" in changes
        raise InputError(
            f"The card differs from the checkpoint in {checkpoint.path.parent}: {changes}. "
            f"{_WAY_OUT}" + " To go on with u_t = 1, add unit_u_t = true to [action]." * lacks_key
        )


def require_same_chains(
    card: Card, wanted: list[Recipe], out: Path, sections: tuple[str, ...] = ("",)
) -> list[str]:
    """Couplings may be added or left out, but nothing changed. Return the chains left out."""
    stored = set()
    for folder in sorted(filter(Path.is_dir, chains_folder(out).glob("*"))):
        try:
            checkpoint = Checkpoints(folder).peek()
        except DamagedFileError:
            # If the card asks for this chain, resuming it reports the damage.
            stored.add(folder.name)
            continue
        if checkpoint is None:
            continue
        stored.add(folder.name)
        require_same_identity(checkpoint, card, wanted[0], sections)
    names = {recipe.name for recipe in wanted}
    if stored - names and names - stored:
        raise InputError(
            f"The card differs from the checkpoints in {chains_folder(out)}: it asks for "
            f"{min(names - stored)} in place of {min(stored - names)}. To add a coupling, list the "
            f"stored ones too. {_WAY_OUT}"
        )
    return sorted(stored - names)
