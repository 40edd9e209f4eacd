"""The keys that another code's input file gives a card. Those that the card has already stay."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tadcli import limits
from tadcli.card.codes.understanding import Understanding
from tadcli.card.sections.lattice import LatticeSection
from tadcli.errors import InputError
from tadcli.storage.text import plain_typography, read_text
from tadcli.theory.codes.reading import run_in
from tadcli.theory.codes.reading.found import FoundRun

BETA_KEYS = "beta", "beta0", "beta10"
_MASS_KEYS = "mass", "bare_mass", "kappa"


def read_run(path: Path) -> FoundRun:
    """The run that a MILC input file or a Chroma XML file describes."""

    def beside(name: str) -> str | None:
        with suppress(InputError, OSError, ValueError):
            if (other := path.parent / Path(name).name).is_file():
                return read_text(other, limits.CODE_INPUT_BYTES)
        return None

    try:
        text = plain_typography(read_text(path, limits.CODE_INPUT_BYTES))
    except InputError as fault:
        raise InputError(f"--from, or [action] from_file: {fault}") from None
    try:
        return run_in(text, beside)
    except InputError as fault:
        raise InputError(f"{path} {fault}.") from None


def _is_lattice(size: list[int]) -> bool:
    with suppress(ValidationError):
        return bool(LatticeSection.model_validate({"size": size}))
    return False


def _add_quarks(tables: dict[str, Any], found: FoundRun, overruled: set[str]) -> None:
    """One entry without a mass, as --set quarks.key makes it, changes each of the file's."""
    match tables.get("quarks"):
        case None:
            # Even if there are none, or a preset would add its own.
            tables["quarks"] = found.quarks
        case [dict() as changes] if found.quarks and not changes.keys() & set(_MASS_KEYS):
            quarks = [quark | changes for quark in found.quarks]
            if changes.get("action", "hisq") != "hisq":
                quarks = [{key: it[key] for key in it if key != "epsilon"} for it in quarks]
            tables["quarks"] = quarks
            overruled.add("quarks")
        case _:
            overruled.add("quarks")


def fill_in(tables: dict[str, Any], found: FoundRun, understood: Understanding) -> None:
    """Add the couplings, quarks and lattice. The action's name is left to `names`."""
    action, overruled = tables["action"], understood.overruled
    evolve, lattice = (tables.setdefault(name, {}) for name in ("evolve", "lattice"))
    if not (isinstance(evolve, dict) and isinstance(lattice, dict)):
        return
    _add_quarks(tables, found, overruled)
    if evolve.keys() & set(BETA_KEYS):
        overruled.add("beta")
    else:
        evolve["beta"] = found.beta
    if action.keys() & {"chi", "chi0"}:
        overruled.add("anisotropy")
    elif found.xi != 1:
        action["chi0" if found.action.beta == "beta0" else "chi"] = found.xi
    if "size" in lattice:
        overruled.add("lattice")
    elif found.size and _is_lattice(found.size):
        lattice["size"] = found.size
    elif found.size:
        found.assumed["lattice"] = "The lattice does not matter. tadcli could not simulate it."
    lattice.setdefault("twist", 0)
    if "tadpole" in action:
        overruled.add("tadpole")
    elif found.tadpole:
        action["tadpole"] = found.tadpole
    elif set(found.factors.values()) == {1}:
        action["tadpole"] = "none"
    elif found.factors:
        action["tadpole"] = "plaquette"
    # A simulation repeats the file's run, so that it can tell whether its factors come back.
    is_same_run = not overruled & {"beta", "anisotropy"} and action.get("tadpole") != "none"
    if is_same_run and not evolve.keys() & {"u0", "u_s", "u_t"}:
        evolve |= found.factors
