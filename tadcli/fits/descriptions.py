"""Whether the columns that describe an ensemble, such as its quarks or N, agree with the card.

Text that says nothing definite is passed over.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple, get_args

from tadcli.storage.cells import is_number, value_and_error
from tadcli.storage.results import Row
from tadcli.theory.actions import built_in_name
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.quarks import QuarkAction

# The renormalised anisotropy lies within this factor of the rescaled one.
_ANISOTROPY_RENORMALISATION = 1.5
# Papers use these names for one another.
_IMPROVED = "symanzik", "luscher", "lüscher", "luescher", "morningstar"
_GAUGE_FAMILIES = ("wilson",), ("iwasaki",), ("dbw2",), _IMPROVED
_OTHER_QUARKS = "twisted", "domain", "dwf", "overlap"


class SimulatedLattice(NamedTuple):
    size: tuple[int, ...]
    twist: int


def _number(text: str) -> float | None:
    """Also the sum of 2+1+1, and the 3 of SU(3)."""
    terms = re.sub(r"(?i)^su\(?(\d+)\)?$", r"\1", text).replace(" ", "").split("+")
    return sum(value_and_error(it)[0] for it in terms) if all(map(is_number, terms)) else None


def _sides(text: str) -> tuple[int, ...]:
    """Of 8x8x8x16, 8^3x16 or 8⁴. Anything else has none."""
    text = text.replace("³", "^3").replace("⁴", "^4")
    parts = [re.fullmatch(r"(\d+)(?:\^([1-4]))?", it.strip()) for it in re.split("[x×*]", text)]
    sides = tuple(int(it[1]) for it in parts if it for _ in range(int(it[2] or 1)))
    return sides if all(parts) and len(sides) == 4 else ()


def _about_quarks(row: Row, theory: CoupledAction) -> Iterator[tuple[str, str]]:
    actions = {quark.action for quark in theory.quarks}
    flavours = sum(quark.flavours for quark in theory.quarks)
    sea = f"{flavours} {' and '.join(sorted(actions))} flavours" if actions else "no quarks"
    # HISQ and asqtad quarks are staggered too, and clover quarks are Wilson's.
    families = {"staggered" if quark.is_staggered else "wilson" for quark in theory.quarks}
    for column in "quarks", "action":
        text = row.get(column, "").casefold()
        named = {name for name in (*get_args(QuarkAction), *_OTHER_QUARKS) if name in text}
        named -= {"wilson"} if column == "action" else set()
        counted = re.search(r"\d(?:\s*\+\s*\d)+", text)
        is_other = named - actions - families or (counted and _number(counted[0]) != flavours)
        if is_other or (actions and "quenched" in text.split()):
            yield column, sea
    if _number(row.get("flavours", "")) not in (None, flavours):
        yield "flavours", sea
    rhos = {quark.stout.rho for quark in theory.quarks}
    if rhos and _number(row.get("stout_rho", "")) not in (None, *rhos):
        yield "stout_rho", f"stout_rho = {max(rhos):g}"


def _about_gluons(row: Row, theory: CoupledAction) -> Iterator[tuple[str, str]]:
    action, chi = theory.action, theory.coupling.chi
    if _number(row.get("colours", "")) not in (None, action.colours):
        yield "colours", f"N = {action.colours}"
    if (xi := _number(row.get("xi", ""))) is not None:
        leeway = 1.05 if theory.has_one_factor else _ANISOTROPY_RENORMALISATION
        if not chi / leeway <= xi <= chi * leeway:
            yield "xi", f"an anisotropy of {chi:g}"
    text, own = row.get("action", "").casefold(), built_in_name(action)
    named = [family for family in _GAUGE_FAMILIES if any(name in text for name in family)]
    if any(not quark.is_staggered for quark in theory.quarks):
        named = [family for family in named if family != ("wilson",)]
    if own and named and not any(name in own for family in named for name in family):
        yield "action", f"the {action.name} action"
    schemes = [it for it in ("landau", "plaq", "none") if it in row.get("scheme", "").casefold()]
    if schemes and not action.tadpole.startswith(tuple(schemes)):
        yield "scheme", f'tadpole = "{action.tadpole}"'


def _about_lattice(row: Row, lattice: SimulatedLattice) -> Iterator[tuple[str, str]]:
    size = f"size = {'x'.join(map(str, lattice.size))}, whose series is subtracted"
    if _sides(row.get("size", "")) not in ((), lattice.size):
        yield "size", size
    for column, extent in ("spatial_extent", lattice.size[0]), ("time_extent", lattice.size[3]):
        if row.get(column, "").isdecimal() and int(row[column]) != extent:
            yield column, size
    if _number(row.get("twist", "")) not in (None, lattice.twist):
        yield "twist", f"twist = {lattice.twist}"


def contradiction(row: Row, theory: CoupledAction, lattice: SimulatedLattice | None) -> str | None:
    """The first column that is about another theory, or another `lattice`, as a clause."""
    found = [*_about_quarks(row, theory), *_about_gluons(row, theory)]
    for column, in_card in [*found, *(_about_lattice(row, lattice) if lattice else ())]:
        return f"{column} = {row[column][:40]}, but the card has {in_card}"
    return None
