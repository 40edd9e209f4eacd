"""Chroma's XML: one <GaugeAction>, or <Monomials> if the action has several parts."""

from collections.abc import Iterator
from xml.etree import ElementTree

from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.codes.writing.words import flavours, mass, number, scheme_comment
from tadcli.theory.quarks import BareQuark

_Element = ElementTree.Element


def _element(tag: str, *children: _Element, **leaves: str) -> _Element:
    element = _Element(tag)
    for name, text in leaves.items():
        ElementTree.SubElement(element, name).text = text
    element.extend(children)
    return element


def _comment(text: str) -> _Element:
    return ElementTree.Comment(f" {text} ")  # type: ignore[return-value]


def _anisotropy(xi: float, **more: str) -> _Element:
    return _element("AnisoParam", anisoP="true", t_dir="3", xi_0=number(xi), **more)


def _gauge_actions(coded: CodedRun) -> Iterator[_Element]:
    action, run = coded.action, coded.run
    if action.factors == 2:
        spatial = {"u_s": number(run.u_s)}
        parts = {action.name: spatial, action.names[1]: spatial | {"u_t": number(run.u_t)}}
    elif action.c1 == "any":
        c0 = 1 - 8 * coded.c1 if action.beta == "plaquette" else 1
        parts = {action.name: {"c1": number(coded.c1 / c0)}}
    else:
        parts = {action.name: {"u0": number(coded.u0)} if action.factors else {}}
    for name, keys in parts.items():
        anisotropy = [_anisotropy(coded.xi)] if coded.xi != 1 or action.factors == 2 else []
        state = _element(
            "GaugeState", _element("GaugeBC", Name="PERIODIC_GAUGEBC"), Name="SIMPLE_GAUGE_STATE"
        )
        yield _element(
            "GaugeAction", *anisotropy, state, Name=name, beta=number(coded.beta), **keys
        )


def _fermion_action(quark: BareQuark, xi: float) -> _Element:
    spatial, temporal = quark.clover
    is_isotropic = xi == quark.spatial_weight == 1 and number(spatial) == number(temporal)
    keys = {"FermAct": quark.action.upper(), "Mass": mass(quark)}
    if quark.action == "clover" and is_isotropic:
        keys["clovCoeff"] = number(spatial)
    elif quark.action == "clover":
        keys |= {"clovCoeffR": number(spatial * xi), "clovCoeffT": number(temporal)}
    state = {"Name": "SIMPLE_FERM_STATE"}
    if quark.stout.steps:
        state = {
            "Name": "STOUT_FERM_STATE",
            "rho": number(quark.stout.rho),
            "n_smear": str(quark.stout.steps),
            "orthog_dir": "3" if quark.stout.links == "spatial" else "-1",
        }
    boundary = _element("FermionBC", FermBC="SIMPLE_FERMBC", boundary="1 1 1 -1")
    anisotropy = [] if is_isotropic else [_anisotropy(xi, nu=number(quark.spatial_weight * xi))]
    return _element("FermionAction", *anisotropy, _element("FermState", boundary, **state), **keys)


def _monomial(name: str, label: str, *children: _Element, **leaves: str) -> _Element:
    named = _element("NamedObject", monomial_id=label)
    return _element("elem", *children, named, Name=name, **leaves)


def _determinants(quark: BareQuark, xi: float, label: str) -> Iterator[_Element]:
    """Solvers and rational functions are the user's to choose. Chroma stops until they are."""
    is_clover = quark.action == "clover"
    yield _comment(flavours(quark))
    for pair in range(1, quark.flavours // 2 + 1):
        name = f"TWO_FLAVOR_EOPREC_{'LOGDET' if is_clover else 'CONSTDET'}_FERM_MONOMIAL"
        solver = _comment("Add your InvertParam")
        yield _monomial(name, f"{label}_pair{pair}", _fermion_action(quark, xi), solver)
    if quark.flavours % 2:
        rational = _comment("Add your ActionApprox and ForceApprox")
        action = _element("Action", _fermion_action(quark, xi), rational)
        yield _monomial("ONE_FLAVOR_EOPREC_CONSTDET_FERM_RAT_MONOMIAL", label, action, num_pf="1")
        if is_clover:
            name = "N_FLAVOR_LOGDET_EVEN_EVEN_FERM_MONOMIAL"
            yield _monomial(name, f"{label}_logdet", _fermion_action(quark, xi), num_flavors="1")


def lines(coded: CodedRun) -> Iterator[str]:
    root, *others = parts = list(_gauge_actions(coded))
    if others or coded.quarks:
        labels = ("gauge_s", "gauge_t") if others else ("gauge",)
        root = _element("Monomials")
        for label, part in zip(labels, parts, strict=True):
            root.append(_monomial("GAUGE_MONOMIAL", label, part))
        for index, quark in enumerate(coded.quarks, start=1):
            root.extend(list(_determinants(quark, coded.xi, f"quark{index}")))
    root.insert(0, _comment(scheme_comment(coded)))
    ElementTree.indent(root)
    yield ElementTree.tostring(root, encoding="unicode")
