"""Whether a stored result is the one that a card asks for. Every stage decides that here.

Each function returns None for a match, and otherwise the reason, as a clause for a message.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tadcli.card import Card
from tadcli.errors import DamagedFileError
from tadcli.stages.common.inputs import changed_input, input_paths
from tadcli.storage.results import Result, load_result

STAGES = (
    "feynman",
    "oneloop",
    "twoloop",
    "nspt",
    "evolve",
    "gaugefix",
    "measure",
    "fit",
    "predict",
    "tune",
)

_THEORY = ("action.name", "action.loops", "action.colours", "action.tadpole")
_COUPLINGS = ("evolve.beta", "evolve.beta0", "evolve.beta10")
# Keys that change no number of a result that has no failures.
_WITHOUT_EFFECT = ("plots", "checkpoint_seconds", "max_iterations")
_LONGEST_VALUE_SHOWN = 60


def card_of(result: Result) -> Card:
    """The card that a result was made with. Keys added since then have their defaults."""
    try:
        return Card.model_validate(result.card)
    except ValidationError as invalid:
        place = ".".join(map(str, invalid.errors()[0]["loc"]))
        raise DamagedFileError(
            f"The card in {result.stage}.json cannot be read at {place}: the file is damaged, or "
            f"from a later release. Run `tadcli {result.stage}` again."
        ) from None


def _settings(card: Card, names: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    """The values that the named sections and dotted keys stand for."""
    for name in names:
        section, _, chosen = name.partition(".")
        if section == "quarks":
            yield "[[quarks]]", sorted(repr(entry.quark()) for entry in card.quarks)
            continue
        table = getattr(card, section)
        if section == "lattice" and card.quarks:
            # Release 0.2 stored its default of four twists, which nothing with quarks can use.
            table = table.model_copy(update={"twist": 0})
        for key, value in table.model_dump(mode="json").items():
            if key == chosen or (not chosen and key not in _WITHOUT_EFFECT):
                # A path depends on the working directory. What it holds is among the inputs.
                is_path = isinstance(getattr(table, key), Path)
                yield f"[{section}] {key}", Path(value).name if is_path else value


def other_settings(result: Result, card: Card, *names: str) -> str | None:
    """The first difference in the named sections ("lattice") or keys ("action.chi")."""
    stored = dict(_settings(card_of(result), names))
    for key, now in _settings(card, names):
        if stored[key] != now:
            change = f"was {json.dumps(stored[key])} and is now {json.dumps(now)}"
            is_brief = len(change) <= 2 * _LONGEST_VALUE_SHOWN and key != "[[quarks]]"
            return f"{key} {change if is_brief else 'differs'}"
    return None


def _is_without_factors(result: Result) -> bool:
    return result.stage == "oneloop" and result.card["oneloop"].get("observable") != "coupling"


def other_theory(result: Result, card: Card) -> str | None:
    """How the action, N, scheme or sea quarks differ. χ, the couplings and the lattice may."""
    if _is_without_factors(result):
        # The one-loop link and loops know neither the tadpole scheme nor the quarks.
        return other_settings(result, card, *_THEORY[:-1])
    return other_settings(result, card, *_THEORY, *(("quarks",) * (result.stage != "gaugefix")))


def _depends_on(stage: str, card: Card) -> tuple[str, ...]:
    """Besides the theory and the anisotropy."""
    if stage in ("oneloop", "twoloop", "nspt"):
        return (stage, "lattice") if getattr(card, stage).volume == "lattice" else (stage,)
    if stage in ("predict", "tune"):
        own = card.predict.beta or card.predict.beta0 or card.predict.beta10
        return (stage, "predict", *(() if own else _COUPLINGS))
    if stage == "gaugefix":
        return (stage, "lattice", "fields", "evolve.discard", *_COUPLINGS)
    if stage == "measure":
        link = ("gaugefix",) * ("link" in card.measure.observables)
        return (stage, "flow", *link, "lattice", "evolve.discard", *_COUPLINGS)
    if stage == "fit" and card.fit.kind == "anisotropy":
        return (stage,)
    if stage == "fit" and not card.fit.data:
        return (stage, "lattice", "evolve.discard", *_COUPLINGS)
    # A chain's own settings are judged with its checkpoints.
    return ("lattice",) if stage == "evolve" else (stage, "lattice")


def other_card(result: Result, card: Card) -> str | None:
    """How the settings that the result depends on differ from the card's."""
    is_plain = result.stage in ("feynman", "gaugefix") or _is_without_factors(result)
    divisors = () if is_plain else ("action.unit_u_t",)
    names = "action.chi", "action.chi0", *divisors, *_depends_on(result.stage, card)
    reason = other_theory(result, card) or other_settings(result, card, *names)
    if reason or result.stage != "evolve":
        return reason
    from tadcli.stages.common.chain_results import other_chains

    return other_chains(result, card_of(result), card) or other_settings(
        result, card, "evolve.discard"
    )


def newer_data(result: Result, out: Path) -> str | None:
    """What has changed in the output folder, or in a file of the user's, since the result."""
    card = card_of(result)
    if result.stage in ("evolve", "gaugefix", "measure"):
        # Imported late, as `predict` must not wait for HDF5.
        from tadcli.stages.common import chain_results

        if result.stage == "evolve":
            return chain_results.newer_measurements(result, out)
        return chain_results.newer_fields(result, card, out)
    if changed := changed_input(result, card, out):
        return changed
    for path in input_paths(result.stage, card, out):
        is_result = path.parent == out and path.suffix == ".json" and path.stem in STAGES
        earlier = load_result(out, path.stem) if is_result else None
        if earlier and (reason := newer_data(earlier, out)):
            return reason
    return None
