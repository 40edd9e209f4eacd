"""Chroma's XML, of `hmc` or `purgaug`, whole or in part."""

import re
from xml.etree import ElementTree
from xml.parsers.expat import ErrorString

from tadcli.errors import InputError
from tadcli.theory.codes.catalogue import CHROMA
from tadcli.theory.codes.reading.chroma_elements import Element, anisotropy, text_of
from tadcli.theory.codes.reading.chroma_quarks import sea_quarks
from tadcli.theory.codes.reading.found import (
    FoundRun,
    coupling,
    factor,
    number,
    stated_scheme,
    whole_number,
)


def _parsed(text: str) -> Element:
    if re.search(r"(?i)<!\s*(DOCTYPE|ENTITY)", text):
        raise InputError("has a DOCTYPE or XML entities, which are not read. Remove them")
    body = re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", text)
    try:
        return ElementTree.fromstring(f"<file>{body}</file>")
    except ElementTree.ParseError as error:
        line = error.position[0]
        raise InputError(f"is not valid XML: {ErrorString(error.code)}, at line {line}") from None


def _monomials(root: Element) -> list[Element]:
    """Those that the Hamiltonian sums, if the file has one."""
    listed = root.findall(".//Monomials/elem") or root.findall("elem")
    used = {text_of(it, ".") for it in root.iterfind(".//Hamiltonian/monomial_ids/elem")}
    return [it for it in listed if not used or text_of(it, "NamedObject/monomial_id") in used]


def _one_action(parts: list[Element]) -> FoundRun:
    names = sorted(text_of(part, "Name") or "" for part in parts)
    action = next((it for it in CHROMA.actions if names[0] in it.names[: it.factors or 1]), None)
    if action is None or names != sorted(action.names[: max(action.factors, 1)]):
        known = ", ".join(" with ".join(it.names[: it.factors or 1]) for it in CHROMA.actions)
        shown = " + ".join(name[:40] for name in names[:4])
        raise InputError(f"has the gauge action {shown}, which is not read. These are: {known}")

    def shared(key: str) -> str | None:
        texts = {text for part in parts if (text := text_of(part, key))}
        if len({number(key, text) for text in texts}) > 1:
            raise InputError(f"has two gauge actions that differ in {key}")
        return next(iter(texts), None)

    found = FoundRun("chroma", action, coupling("beta", shared("beta")))
    if action.anisotropy:
        found.xi, *others = {anisotropy(part)[0] for part in parts}
        if others:
            raise InputError("has two gauge actions that differ in xi_0")
    keys = ((), ("u0",), ("u_s", "u_t"))[action.factors]
    found.factors = {key: factor(key, shared(key)) for key in keys}
    if action.c1 == "any" and action.beta == "plaquette":
        relative = number("c1", shared("c1"), low=-1 / 8)
        found.c1 = relative / (1 + 8 * relative)
    elif action.c1 == "any":
        found.c1 = number("c1", shared("c1"), high=1 / 8)
    if any(text_of(it, ".//GaugeBC/Name") not in (None, "PERIODIC_GAUGEBC") for it in parts):
        found.assumed["boundary"] = "The gauge field's boundary conditions can be ignored."
    return found


def run_in(text: str) -> FoundRun:
    root = _parsed(text)
    monomials = _monomials(root)
    parts = [part for it in monomials or [root] for part in it.iter("GaugeAction")]
    if not parts:
        raise InputError("has no <GaugeAction>. Give the file that generated the ensemble")
    found = _one_action(parts)
    found.tadpole = stated_scheme(text)
    found.quarks = sea_quarks(monomials, found)
    if extents := text_of(root, ".//nrow"):
        found.size = [whole_number("nrow", extent) for extent in extents.split()]
    return found
