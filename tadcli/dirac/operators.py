"""The Dirac operators of a list of quarks."""

from collections.abc import Sequence
from dataclasses import replace

from tadcli.dirac.even_odd import Operator
from tadcli.dirac.packed_links import PackedLinks
from tadcli.dirac.smearing import QuarkLinks
from tadcli.dirac.staggered import Staggered
from tadcli.dirac.wilson import Wilson
from tadcli.lattice.layout import Layout
from tadcli.theory.quarks import BareQuark


def operators(layout: Layout, links: QuarkLinks, quarks: Sequence[BareQuark]) -> list[Operator]:
    """One for each quark, and the same one for quarks that can share it. All ranks must call."""
    packed: dict[BareQuark, PackedLinks] = {}
    found: dict[BareQuark, Operator] = {}
    for quark in quarks:
        kind, key = _massless(quark), _operator_key(quark)
        if kind not in packed:
            packed[kind] = PackedLinks(layout, links, quark)
        if key not in found:
            masses = sorted({other.mass for other in quarks if _operator_key(other) == key})
            name = f"the {quark.action} quarks of mass {' and '.join(f'{m:g}' for m in masses)}"
            if quark.is_staggered:
                found[key] = Staggered(packed[kind], name)
            else:
                found[key] = Wilson(packed[kind], name, quark.mass)
    return [found[_operator_key(quark)] for quark in quarks]


def _massless(quark: BareQuark) -> BareQuark:
    return replace(quark, flavours=1, mass=0.0)


def _operator_key(quark: BareQuark) -> BareQuark:
    return _massless(quark) if quark.is_staggered else replace(quark, flavours=1)
