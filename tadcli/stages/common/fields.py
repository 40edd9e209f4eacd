"""Which fields a card or a list of files means, and at which anisotropy."""

from collections.abc import Sequence
from pathlib import Path

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.chains.stored import chains_folder, saved_fields, state_of
from tadcli.ensemble.each_field import Source
from tadcli.errors import InputError
from tadcli.stages.common.chains import is_discarded, recipes_if_any, require_same_chains
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import Expected
from tadcli.theory.presets import with_masses
from tadcli.theory.quarks import SMEARED_FACTORS, BareQuark, factors_used
from tadcli.theory.tadpole import rescaled


def _saved_by_evolve(card: Card, out: Path) -> list[Source]:
    chains = recipes_if_any(card)
    found = []
    for recipe in chains:
        folder = chains_folder(out) / recipe.name
        if checkpoint := Checkpoints(folder).peek():
            stored = checkpoint.info.metadata
            labels = {"chain": recipe.name, "beta": stored["beta"]}
            fields = [path for path in saved_fields(folder) if not is_discarded(path, card)]
            quarks = recipe.weight(state_of(checkpoint)).quarks if recipe.quarks else ()
            found += [
                Source(path, stored["action"]["chi"], labels, quarks=quarks) for path in fields
            ]
    if not found:
        raise InputError(
            f"There are no saved fields in {chains_folder(out)}. Name the files, or run "
            "`tadcli evolve` with [evolve] save_every above 0."
        )
    require_same_chains(card, chains, out, sections=("action", "lattice", "quarks"))
    return found


def _chi_of_files(card: Card) -> float | None:
    """The rescaled χ that the card gives or implies. With None, each file speaks for itself."""
    action, evolve = card.action, card.evolve
    if "chi" in action.model_fields_set:
        return action.chi[0]
    if action.chi0 is None or action.chi0 == 1:
        return None
    factors = action.at(1.0).divisors(evolve.u_s, evolve.u_t)
    if "tune" not in factors:
        return rescaled(1.0, action.chi0, *factors)[1]
    if evolve.beta0:
        return None
    raise InputError(
        "[action] chi0 needs the factors that the files were made with, as χ = χ0 u_s/u_t. Give "
        "u_s and u_t too, or the rescaled chi."
    )


def _given(card: Card, files: Sequence[Path]) -> list[Source]:
    if len(card.action.chi) > 1:
        raise InputError("[action] chi lists several values. Give the one that the files have.")
    if missing := [
        f"Cannot read {path}: there is no such file." for path in files if not path.exists()
    ]:
        raise InputError("\n".join(missing))
    chi = _chi_of_files(card)
    return [Source(path, chi, {}, expected=expected_of(card)) for path in dict.fromkeys(files)]


def expected_of(card: Card) -> Expected:
    """What the card says, and does not merely leave at its default, of a file that is silent."""
    x, y, z, t = card.lattice.size
    return Expected(
        (x, y, z, t) if "size" in card.lattice.model_fields_set else None,
        card.action.colours if "colours" in card.action.model_fields_set else None,
        card.lattice.twist if "twist" in card.lattice.model_fields_set else 0,
        card.fields.axes,
        card.fields.directions,
    )


def bare_quarks_for_files(card: Card, chi: float) -> tuple[BareQuark, ...]:
    """The card's quarks on a field with this χ, with the factors that [evolve] holds fixed."""
    evolve, chi0, quarks = card.evolve, card.action.chi0, sea_quarks(card.quarks)
    factors = {name: getattr(evolve, name) for name in ("u0", "u_s", "u_t", *SMEARED_FACTORS)}
    if missing := sorted(name for name in factors_used(quarks) if factors[name] == "tune"):
        raise InputError(
            f"The pion needs the {' and '.join(missing)} of its quark action. "
            f"Give the value that the files were made with, as [evolve] {missing[0]}."
        )
    if chi == 1 and chi0 not in (None, 1.0) and any(quark.nu is None for quark in quarks):
        raise InputError("The pion's quarks need the rescaled [action] chi, not chi0. Give chi.")
    beta = {key: value[0] for key in ("beta0", "beta10") if (value := getattr(evolve, key))}
    with_their_masses = with_masses(card.action.name, quarks, beta, chi0)
    return tuple(quark.bare(factors, chi, chi0) for quark in with_their_masses)


def field_sources(card: Card, out: Path, files: Sequence[Path]) -> list[Source]:
    """The given files, or without any the fields that `evolve` saved for the card."""
    return _given(card, list(map(Path, files))) if files else _saved_by_evolve(card, out)
