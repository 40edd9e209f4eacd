"""How titles of tables and figures name an action and a lattice, from a result's card."""

from typing import Any

_ACTIONS = {
    "dbw2": "DBW2",
    "luscher-weisz": "Lüscher–Weisz",
    "luscher-weisz-1loop": "one-loop Lüscher–Weisz",
    "custom": "custom",
    "milc-hisq": "MILC",
    "milc-asqtad": "MILC",
    "clqcd": "CLQCD",
    "hadspec": "Hadron Spectrum",
}
_SCHEMES = {
    "landau": "Landau-link tadpoles",
    "plaquette": "plaquette tadpoles",
    "none": "no tadpole improvement",
}


def action_title(card: dict[str, Any]) -> str:
    """Such as "SU(3) Symanzik action"."""
    name = card["action"]["name"]
    name = _ACTIONS.get(name, name.title().replace("-", "–"))
    return f"SU({card['action']['colours']}) {name} action"


def scheme_title(card: dict[str, Any]) -> str:
    """Such as "plaquette tadpoles"."""
    return _SCHEMES[card["action"]["tadpole"]]


def lattice_title(card: dict[str, Any]) -> str:
    """Such as "8×8×8×16 lattice with 4 twists"."""
    size, twist = "×".join(map(str, card["lattice"]["size"])), card["lattice"]["twist"]
    return f"{size} lattice with {twist} twists" if twist else f"periodic {size} lattice"
