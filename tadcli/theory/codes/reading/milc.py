"""MILC's input: a stream of tags and values, with comments from a # to the end of the line.

The actions are chosen when MILC is compiled, so the file shows them only by its comments and by the
tags that one program has and another lacks.
"""

import re
from collections.abc import Callable
from itertools import takewhile

from tadcli.errors import InputError
from tadcli.theory.codes.catalogue import MILC
from tadcli.theory.codes.model import CodedAction
from tadcli.theory.codes.reading.found import (
    FoundRun,
    coupling,
    factor,
    number,
    stated_scheme,
    whole_number,
)
from tadcli.theory.codes.writing.milc import TARGETS
from tadcli.theory.quarks import QuarkAction

_VALUE = re.compile(r"[-+.\d]")


class _Tags:
    """The words of a file outside its comments."""

    def __init__(self, text: str) -> None:
        parted = [line.partition("#") for line in text.split("\n")]
        self.words = [word for before, _, _ in parted for word in before.split()]
        self.comments = "\n".join(after for _, _, after in parted)

    def __contains__(self, tag: str) -> bool:
        return tag in self.words

    def _after(self, index: int) -> list[str]:
        following = (self.words[at] for at in range(index + 2, len(self.words)))
        return [*self.words[index + 1 : index + 2], *takewhile(_VALUE.match, following)]

    def values(self, tag: str) -> list[str]:
        """The word after the tag's first use, and the numbers that follow that."""
        return self._after(self.words.index(tag)) if tag in self else []

    def value(self, tag: str) -> str | None:
        return next(iter(self.values(tag)), None)

    def varies(self, tag: str) -> bool:
        uses = {tuple(self._after(at)) for at, word in enumerate(self.words) if word == tag}
        return len(uses) > 1


def _sea(tags: _Tags) -> list[tuple[float, int]]:
    """Each mass with its flavours. The older programs have a tag for each."""
    if "dyn_mass" in tags:
        masses, flavours = tags.values("dyn_mass"), tags.values("dyn_flavors")
        if len(masses) != len(flavours):
            raise InputError(f"has {len(masses)} dyn_mass, but {len(flavours)} dyn_flavors")
        given: list[tuple[str | None, str | None]] = list(zip(masses, flavours, strict=True))
    else:
        ends = [end for end in ("", "1", "2") if f"nflavors{end}" in tags]
        given = [(tags.value(f"mass{end}"), tags.value(f"nflavors{end}")) for end in ends]
    sea = [(number("mass", mass), whole_number("flavors", count, -1)) for mass, count in given]
    return [(mass, count) for mass, count in sea if count]


def _stated_target(comments: str) -> tuple[str | None, str | None]:
    """The header and the quarks of a make target that a comment names."""
    words = {word.removesuffix("_a") for word in re.findall(r"\w+", comments)}
    return next((key for key, (_, target) in TARGETS.items() if target in words), (None, None))


def _quark_action(tags: _Tags, flavours: int, assumed: dict[str, str]) -> QuarkAction:
    if stated := _stated_target(tags.comments)[1]:
        return "hisq" if stated == "hisq" else "asqtad"
    if "naik_term_epsilon" in tags:
        return "hisq"
    # A HISQ program asks for ε after each mass of its condensates.
    may_be_hisq = "dyn_mass" in tags and "mass" not in tags
    is_named = "hisq" in (tags.value("load_rhmc_params") or "").lower()
    action: QuarkAction = "hisq" if may_be_hisq and (is_named or flavours == 4) else "asqtad"
    assumed["quarks"] = (
        f"The quarks are {action}, though the file does not say. For others, set quarks.action."
    )
    return action


def _header(tags: _Tags, quarks: str | None, assumed: dict[str, str]) -> CodedAction:
    stated = (it.name for it in MILC.actions if it.name in tags.comments)
    header = next(stated, None) or _stated_target(tags.comments)[0]
    if not header and "u0" not in tags:
        header = "plaquette_action.h"
    elif not header:
        header = "symanzik_1loop_hisq_action.h" if quarks == "hisq" else "symanzik_1loop_action.h"
        assumed["action"] = (
            f"MILC was compiled with {header}, though the file does not say. If it had another "
            "header, such as symanzik_tree_action.h, give that as the action."
        )
    return next(it for it in MILC.actions if it.name == header)


def _epsilons_of_rationals(text: str) -> dict[float, float]:
    """By mass. Each pseudofermion has its ε, and then the masses of its rational function."""
    tags, epsilon, found = _Tags(text), "0", {}
    for at, word in enumerate(tags.words[:-1]):
        if word == "naik_term_epsilon":
            epsilon = tags.words[at + 1]
        elif word == "m_MD":
            for mass in tags.words[at + 1 : at + 5]:
                found[number("m_MD", mass)] = number("naik_term_epsilon", epsilon)
    return found


def _epsilons_after_masses(text: str) -> dict[float, float]:
    pairs = re.findall(r"\bmass\s+([\d.][\w.+-]{0,40})\s+(?:has )?naik_term_epsilon\s+(\S+)", text)
    return {number("mass", mass): number("naik_term_epsilon", it) for mass, it in pairs}


def _add_epsilons(found: FoundRun, tags: _Tags, named_file: Callable[[str], str | None]) -> None:
    name = tags.value("load_rhmc_params")
    known = _epsilons_after_masses(tags.comments)
    known |= _epsilons_of_rationals((name and named_file(name)) or "")
    of_condensates = _epsilons_after_masses(" ".join(tags.words))
    guesses = []
    for quark in found.quarks:
        mass = quark["mass"]
        # The rationals file rounds its masses to six decimals.
        epsilon = next((it for each, it in known.items() if abs(each - mass) < 1e-6), None)
        if epsilon is None:
            epsilon = of_condensates.get(mass, 0.0)
            guesses.append(f"{epsilon:g} for the mass {mass:g}")
        quark["epsilon"] = epsilon
    if guesses:
        found.assumed["epsilon"] = (
            f"The Naik term's epsilon is {', '.join(guesses)}. MILC takes it from the rationals "
            "file, which is read if it lies beside this one."
        )


def run_in(text: str, named_file: Callable[[str], str | None]) -> FoundRun:
    tags, assumed = _Tags(text), dict[str, str]()
    if "[Lattice" in tags or "beta" not in tags:
        raise InputError(
            "is neither Chroma's XML nor an input file of MILC with a beta. Give the file that "
            "generated the ensemble"
        )
    if "kappa" in tags:
        raise InputError("has a kappa, and of MILC's sea quarks only asqtad and HISQ are read")
    betas = [coupling("beta", text) for text in tags.values("beta")]
    if len(betas) not in (1, 2):
        raise InputError(f"has {len(betas)} numbers after beta, where MILC takes one or two")
    if tags.varies("beta") or tags.varies("u0"):
        assumed["set"] = "The first set of parameters is meant. Later ones have another beta or u0."
    sea = _sea(tags)
    quarks = _quark_action(tags, sum(count for _, count in sea), assumed) if sea else None
    if sea and "u0" not in tags:
        raise InputError("has quarks but no u0, and of MILC's only asqtad and HISQ are read")
    found = FoundRun("milc", _header(tags, quarks, assumed), betas[0], assumed=assumed)
    if betas[0] != betas[-1]:
        found.beta, found.xi = (betas[0] * betas[1]) ** 0.5, (betas[1] / betas[0]) ** 0.5
    if "u0" in tags:
        found.factors["u0"] = factor("u0", tags.value("u0"))
    found.tadpole = stated_scheme(tags.comments)
    found.quarks = [{"action": quarks, "flavours": count, "mass": mass} for mass, count in sea]
    if quarks == "hisq":
        _add_epsilons(found, tags, named_file)
    if "nx" in tags:
        found.size = [whole_number(f"n{axis}", tags.value(f"n{axis}")) for axis in "xyzt"]
    return found
