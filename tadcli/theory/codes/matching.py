"""Finding the action of another code that equals one of ours, and the numbers that it then takes.

No action is known by its name. The code's parameters are read off our plaquette and rectangle, its
loops are built from them, and it matches if every loop then has our coefficient.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from tadcli.errors import InputError
from tadcli.theory.actions import Action, custom_action
from tadcli.theory.codes.model import Code, CodedAction
from tadcli.theory.paths import Path, distinct_images, rectangle
from tadcli.theory.quarks import BareQuark, Quark
from tadcli.theory.symmetry import is_isotropic
from tadcli.theory.tadpole import bare, mean_factor

# Relative to the plaquette's coefficient. It admits 5/3 typed as 1.6666667.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Run:
    """A simulation in our terms: the rescaled β, and the factors that stand in the action."""

    action: Action
    beta: float
    u_s: float
    u_t: float
    quarks: tuple[Quark, ...] = ()
    #: Those of u0_smeared and u_s_smeared that are known.
    smeared: Mapping[str, float] = field(default_factory=dict)

    @property
    def coefficients(self) -> dict[Path, float]:
        """k of each loop in S = −Σ k Re Tr W/N."""
        return {path: self.beta * c for path, c in self.action.weighted(self.u_s, self.u_t)}

    def spatial(self, length: int) -> float:
        """k of a spatial length×1 loop, without its weight 1/χ."""
        image = distinct_images(rectangle(1, 2, length), "none")[0]
        return self.coefficients.get(image, 0.0) * self.action.chi


@dataclass(frozen=True)
class CodedRun:
    """`run` in a code's terms. A number that only the user can supply is NaN."""

    run: Run
    action: CodedAction
    beta: float
    #: The anisotropy that goes with the code's β: the bare one with β0, and else the rescaled one.
    xi: float
    #: The rectangles' coefficient for c0 + 8 c1 = 1.
    c1: float
    quarks: tuple[BareQuark, ...] = ()

    @property
    def u0(self) -> float:
        return mean_factor(self.run.u_s, self.run.u_t)

    @property
    def flavours(self) -> int:
        return sum(quark.flavours for quark in self.run.quarks)


def _coded(run: Run, coded: CodedAction) -> CodedRun | None:
    chi, plaquette = run.action.chi, run.spatial(1)
    if coded.takes_any_loops:
        beta = plaquette if coded.beta == "plaquette" and plaquette > 0 else run.beta
        return CodedRun(run, coded, beta, chi, 0.0)
    u0 = mean_factor(run.u_s, run.u_t)
    u_s, u_t = ((1.0, 1.0), (u0, u0), (run.u_s, run.u_t))[coded.factors]
    undivided = run.spatial(2) * u_s**2
    if plaquette <= 0 or plaquette + 8 * undivided <= 0 or not (chi == 1 or coded.anisotropy):
        return None
    c1 = undivided / (plaquette + 8 * undivided)
    orbits = coded.orbits(sum(quark.flavours for quark in run.quarks), c1)
    if coded.anisotropy == "plaquettes":
        orbits = coded.anisotropic_orbits(orbits)
    theirs = Run(custom_action(orbits, chi), 1.0, u_s, u_t)
    beta = plaquette / theirs.spatial(1)
    wanted, found = run.coefficients, replace(theirs, beta=beta).coefficients
    differences = (wanted.get(path, 0) - found.get(path, 0) for path in wanted | found)
    if max(map(abs, differences)) > _TOLERANCE * plaquette * max(chi, 1 / chi):
        return None
    beta0, chi0 = bare(beta, chi, u_s, u_t)
    numbers = {"beta": (beta, chi), "beta0": (beta0, chi0), "plaquette": (plaquette, chi)}
    return CodedRun(run, coded, *numbers[coded.beta], c1)


def _bare_quark(quark: Quark, run: Run) -> BareQuark:
    known = {"u0": mean_factor(run.u_s, run.u_t), "u_s": run.u_s, "u_t": run.u_t, **run.smeared}
    unknown = dict.fromkeys(quark.factors_used - known.keys(), 1.0)
    lacks_mass = not quark.is_staggered and quark.bare_mass is None
    _, chi0 = bare(run.beta, run.action.chi, run.u_s, run.u_t)
    complete = replace(quark, bare_mass=0.0) if lacks_mass else quark
    found = complete.bare(known | unknown, run.action.chi, chi0)
    if unknown:
        found = replace(found, clover=(math.nan, math.nan))
    return replace(found, mass=math.nan) if lacks_mass else found


def _fault_of_quarks(code: Code, run: Run) -> str | None:
    for quark in run.quarks:
        if quark.action not in code.quarks:
            return f"{quark.action} quarks, only for {' and '.join(code.quarks)} quarks"
        if quark.is_smeared and not code.has_stout:
            return f"stout-smeared {quark.action} quarks"
        if (quark.is_anisotropic or run.action.chi != 1) and not code.has_anisotropic_quarks:
            return f"anisotropic {quark.action} quarks"
    kinds = {(it.action, it.csw, it.nu, it.c_s, it.c_t, it.stout) for it in run.quarks}
    return "flavours with different actions" if len(kinds) > 1 and not code.mixes_quarks else None


def _refusal(code: Code, action: Action, preferred: CodedAction | None) -> InputError:
    cannot = f"{code.title} cannot run the {action.name} action"
    if preferred is None or is_isotropic(action):
        runs = dict.fromkeys(name for coded in code.actions for name in coded.ours)
        return InputError(f"{cannot}. Of the built-in actions it has {', '.join(runs)}.")
    if preferred.anisotropy and preferred.factors == 1:
        return InputError(
            f"{cannot} with an anisotropy and two tadpole factors. Its own anisotropic action has "
            f"one u0: for that, give the action as {preferred.name}."
        )
    return InputError(f"{cannot} with an anisotropy.")


def in_terms_of(code: Code, run: Run, preferred: CodedAction | None = None) -> CodedRun:
    """The run as the code takes it. Raises InputError, naming what the code lacks."""
    if code.is_only_su3 and run.action.colours != 3:
        raise InputError(f"{code.title} cannot run SU({run.action.colours}), only SU(3).")
    for coded in (preferred, *code.actions) if preferred else code.actions:
        if found := _coded(run, coded):
            if coded.takes_any_loops and preferred:
                # The loops can be normalised at will, so β keeps the meaning that it was typed in.
                found = _coded(run, replace(coded, beta=preferred.beta)) or found
            if fault := _fault_of_quarks(code, run):
                raise InputError(f"There is no input of {code.title} for {fault}.")
            return replace(found, quarks=tuple(_bare_quark(quark, run) for quark in run.quarks))
    raise _refusal(code, run.action, preferred)
