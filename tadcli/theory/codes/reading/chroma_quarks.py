"""The sea quarks of Chroma's monomials.

Each monomial is a power of a determinant, or a ratio of two. The powers are added up for each
operator, so that the heavy ones of a Hasenbusch splitting cancel.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from tadcli.errors import InputError
from tadcli.theory.codes.reading.chroma_elements import Element, anisotropy, is_true, text_of
from tadcli.theory.codes.reading.found import FoundRun, number, whole_number
from tadcli.theory.quarks import NO_STOUT, Stout

_PRECONDITIONINGS = "UNPRECONDITIONED_", "SEOPREC_"
# The even-even blocks, and factors that cancel against another monomial's.
_NO_NEW_FLAVOURS = "N_FLAVOR_", "RATIO_CONV_CONV_MULTIHASEN", "POLYNOMIAL"


class _Operator(NamedTuple):
    action: str
    mass: float
    twisted_mass: float
    xi: float
    nu: float
    clover: tuple[float, ...]
    stout: Stout


def _stout(state: Element | None) -> Stout:
    name = None if state is None else text_of(state, "Name")
    if state is None or name in (None, "SIMPLE_FERM_STATE", "PERIODIC_FERM_STATE"):
        return NO_STOUT
    if name != "STOUT_FERM_STATE":
        raise InputError(f"has quarks in the {name!s:.40}, and only stout smearing is read")
    smeared = [text_of(state, "orthog_dir") != str(axis) for axis in range(4)]
    if listed := text_of(state, "smear_in_this_dirP"):
        smeared = [is_true(word) for word in listed.split()]
    if smeared[:-1] != [True] * 3:
        raise InputError("has a stout smearing that leaves out a spatial direction")
    steps = whole_number("n_smear", text_of(state, "n_smear"), low=-1)
    return Stout(number("rho", text_of(state, "rho")), steps, "all" if smeared[3] else "spatial")


def _operator(holder: Element) -> _Operator:
    element = holder.find("FermionAction")
    if element is None:
        raise InputError("has a quark monomial without a <FermionAction>")
    name = action = text_of(element, "FermAct") or ""
    for prefix in _PRECONDITIONINGS:
        action = action.removeprefix(prefix)
    if action not in ("WILSON", "CLOVER"):
        raise InputError(f"has {name[:40]} quarks, and only WILSON and CLOVER are read")
    if kappa := text_of(element, "Kappa"):
        # Chroma subtracts 4 on an anisotropic lattice too.
        mass = 1 / (2 * number("Kappa", kappa, low=1e-6)) - 4
    else:
        mass = number("Mass", text_of(element, "Mass"))
    is_anisotropic = is_true(text_of(element, "AnisoParam/anisoP"))
    keys = ("clovCoeffR", "clovCoeffT") if is_anisotropic else ("clovCoeff", "clovCoeff")
    return _Operator(
        action.lower(),
        round(mass, 12),
        number("TwistedM", text_of(element, "TwistedM") or "0"),
        *anisotropy(element),
        tuple(number(key, text_of(element, key)) for key in keys if action == "CLOVER"),
        _stout(element.find("FermState")),
    )


def _rational_flavours(holder: Element, pseudofermions: int, found: FoundRun) -> float:
    """The force has (M†M)^p, which gives −2p flavours for each pseudofermion."""
    top, bottom = (text_of(holder, f"ForceApprox//{it}Power") for it in ("num", "den"))
    if top and bottom:
        return 2 * pseudofermions * abs(number("numPower", top)) / whole_number("denPower", bottom)
    found.assumed["flavours"] = "A rational monomial that states no powers is one flavour."
    return 1.0


def _powers(monomial: Element, found: FoundRun) -> Iterator[tuple[_Operator, float]]:
    name = text_of(monomial, "Name") or ""
    if monomial.find("GaugeAction") is not None or any(it in name for it in _NO_NEW_FLAVOURS):
        return
    numerator = next(iter(monomial.findall("Action")), monomial)
    if name.startswith("TWO_FLAVOR_"):
        flavours = 2.0
    elif name.startswith("ONE_FLAVOR_"):
        pseudofermions = whole_number("num_pf", text_of(monomial, "num_pf") or "1")
        flavours = _rational_flavours(numerator, pseudofermions, found)
    else:
        raise InputError(f"has the monomial {name[:80]}, which is not read")
    yield _operator(numerator), flavours
    for denominator in monomial.findall("PrecAction"):
        if name.startswith("ONE_FLAVOR_") != ("RAT_RAT" in name) or "CONV_RAT" in name:
            raise InputError(f"has the monomial {name[:80]}, which is not read")
        yield _operator(denominator), -flavours


def _keys(operator: _Operator, found: FoundRun) -> dict[str, Any]:
    keys: dict[str, Any] = {"action": operator.action, "bare_mass": operator.mass}
    if found.xi == operator.xi == operator.nu == 1 and len(set(operator.clover)) < 2:
        keys |= {"csw": operator.clover[0]} if operator.clover else {}
    else:
        # Our nu and c_s are divided by the gauge action's χ0, which is ξ u_t/u_s unless ξ is bare.
        def relative(value: float) -> float | str:
            scaled = value * (found.xi / operator.xi)
            return f"{scaled!r}*u_t/u_s" if found.action.factors == 1 else scaled

        keys["nu"] = relative(operator.nu)
        if operator.clover:
            keys |= {"c_s": relative(operator.clover[0]), "c_t": operator.clover[1]}
        if not found.action.factors:
            found.tadpole = "none"
    if operator.stout.steps:
        keys |= {f"stout_{key}": value for key, value in operator.stout._asdict().items()}
    return keys


def sea_quarks(monomials: list[Element], found: FoundRun) -> list[dict[str, Any]]:
    """The keys of a card's [[quarks]]. What has to be assumed is added to `found`."""
    flavours: dict[_Operator, float] = defaultdict(float)
    for monomial in monomials:
        for operator, power in _powers(monomial, found):
            flavours[operator] += power
    sea = {operator: count for operator, count in flavours.items() if abs(count) > 1e-9}
    for operator, count in sea.items():
        if operator.twisted_mass:
            raise InputError("has quarks with a twisted mass, which are not read")
        if not 0 < count < 1e6 or abs(count - round(count)) > 1e-9:
            raise InputError(
                f"has monomials that add up to {count:g} flavours of the mass {operator.mass:g}"
            )
    return [{"flavours": round(count), **_keys(it, found)} for it, count in sea.items()]
