"""Noticing a β that was probably meant in another convention.

Any β is first put on the Wilson action's scale for SU(3), by comparing the total weight of the
loops through a link. Simulations of continuum physics lie between 5.3 and 7 on that scale, and
their bare β0 at about half of that.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from tadcli.theory.actions import Action, built_in_name
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.presets import PRESETS

_USUAL = 5.0, 7.5
_USUAL_BARE = 2.0, 4.3
_USUAL_BETA10_WITH_QUARKS = 5.2, 8.6
#: Actions that are run without tadpoles, with their titles and the largest β that is usual then.
_UNIMPROVED = {"iwasaki": ("Iwasaki", 3.4), "dbw2": ("DBW2", 1.5)}
_MEANINGS = {
    "beta0": "the bare coupling, as Morningstar and Peardon write it",
    "beta": "the rescaled coupling 2N/g², as papers on the Wilson action write it",
    "beta10": "10/g², as MILC, Chroma and CLQCD write it",
}


class Doubt(NamedTuple):
    """A grave doubt is about a coupling that hardly anyone would want."""

    message: str
    is_grave: bool


def _on_wilsons_scale(action: Action, beta: float) -> float:
    through_link = sum(c * len(path) for path, c in replace(action, chi=1.0).weighted()) / 4
    return beta * through_link / 6 * 8 / (action.colours**2 - 1)


def _doubt(key: str, given: float, finding: str, meant: str, is_grave: bool) -> Doubt:
    with_chi0 = ", with chi0 for the anisotropy" * (meant == "beta0")
    return Doubt(
        f"{key} = {given:g} is {finding}. If your {given:g} is {_MEANINGS[meant]}, give it as "
        f"{meant}{with_chi0}.",
        is_grave,
    )


def convention_doubt(action: Action, key: str, given: float) -> Doubt | None:
    """`given` is the number that the user gave as `key`: beta0, beta or beta10."""
    per_beta10 = action.colours / 5
    scaled = _on_wilsons_scale(action, given)
    is_improved = action.tadpole != "none"
    strong, weak = "a far stronger coupling than usual", "a far weaker coupling than usual"
    if key == "beta" and is_improved and _USUAL_BARE[0] < scaled < _USUAL_BARE[1]:
        return _doubt(key, given, strong, "beta0", True)
    if key == "beta10" and _USUAL[0] < scaled and scaled * per_beta10 < _USUAL_BARE[1]:
        return _doubt(key, given, strong, "beta", True)
    is_like_milcs = (built_in_name(action) or "").startswith("luscher") and action.colours == 3
    is_like_milcs &= action.tadpole == "plaquette"
    if key != "beta10" and is_like_milcs and _USUAL[0] < scaled * per_beta10 < _USUAL[1]:
        return _doubt(key, given, weak, "beta10", bool(action.formulas))
    # Papers quote the rescaled β only if no factor is left in the action, as for Wilson's.
    if (
        key == "beta0"
        and is_improved
        and not any(action.factors_left)
        and _USUAL[0] < scaled < _USUAL[1]
    ):
        return _doubt(key, given, weak, "beta", False)
    return None


def _slips_with_quarks(theory: CoupledAction, key: str | None, given: float) -> Iterator[Doubt]:
    """Those that are easily made with the actions of MILC and CLQCD."""
    action, (lowest, highest) = theory.action, _USUAL_BETA10_WITH_QUARKS
    plaquettes = [c for path, c in action.loops if len(path) == 4]
    is_like_milcs = theory.has_one_factor and (action.colours, action.tadpole) == (3, "plaquette")
    if (
        is_like_milcs
        and plaquettes
        and all(math.isclose(c, 5 / 3, abs_tol=1e-3) for c in plaquettes)
    ):
        if key and key != "beta10" and lowest < given < highest:
            yield _doubt(key, given, "a far weaker coupling than usual", "beta10", True)
        has_hisq = any(quark.action == "hisq" for quark in theory.quarks)
        if has_hisq and action.name == "luscher-weisz-1loop":
            yield Doubt(
                "luscher-weisz-1loop has the coefficients of pure gauge theory. MILC's HISQ "
                "ensembles have terms in the number of flavours too: `tadcli init hisq` writes "
                "that action, which is called milc-hisq.",
                True,
            )


def _extrapolated_masses(theory: CoupledAction) -> Iterator[Doubt]:
    """Wilson-type quarks amplify a wrong mass, as the critical one moves with the fields."""
    preset, beta10 = PRESETS.get(theory.action.name), theory.parameters((1, 1)).beta10
    if not preset or preset.chi0 or theory.quarks != preset.quarks or theory.coupling.beta_is_bare:
        return
    if not preset.quarks[0].is_staggered and beta10 < (coarsest := min(preset.line)) - 1e-9:
        yield Doubt(
            f"The coarsest ensemble of {theory.action.name} has beta10 = {coarsest:g}. Below that "
            "the quark masses are extrapolated, u0 depends strongly on them, and simulations "
            "settle slowly. Give your own bare_mass if you have it.",
            False,
        )


def _unusual_tadpoles(action: Action, key: str | None, given: float) -> Doubt | None:
    name = built_in_name(action) or ""
    if name not in _UNIMPROVED or action.tadpole == "none":
        return None
    title, largest_beta = _UNIMPROVED[name]
    return Doubt(
        f"The {title} action is usually run without tadpole factors, and papers give its beta for "
        'that. If you mean the same, use --tadpole none, or tadpole = "none".',
        key == "beta" and given * 8 / (action.colours**2 - 1) < largest_beta,
    )


def colours_warning(action: Action) -> str | None:
    """For an action whose one-loop coefficients were worked out for SU(3)."""
    has_su3_constants = action.formulas and action.name != "custom"
    if action.colours == 3 or action.tadpole == "none" or not has_su3_constants:
        return None
    return (
        f"The one-loop coefficients of {action.name} are those of SU(3), so for N = "
        f"{action.colours} it is not improved to one loop. Use luscher-weisz, or give this N's "
        "coefficients in a custom action."
    )


def doubts_about(theory: CoupledAction, key: str | None, given: float) -> list[Doubt]:
    """What may have been meant otherwise. `key` and `given` are those of `convention_doubt`.

    There is no `key` if the convention for β is certain.
    """
    if theory.quarks:
        return [*_slips_with_quarks(theory, key, given), *_extrapolated_masses(theory)]
    about_beta = convention_doubt(theory.action, key, given) if key else None
    return list(filter(None, [_unusual_tadpoles(theory.action, key, given), about_beta]))
