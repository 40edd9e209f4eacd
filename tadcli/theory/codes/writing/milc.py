"""MILC's lines from `beta` to `u0`, in the order in which its programs ask for them."""

from collections.abc import Iterator

from tadcli.theory.codes.matching import CodedRun
from tadcli.theory.codes.writing.words import number, scheme_comment

#: The application and its make target, by the gauge action's header and the quarks.
TARGETS = {
    ("plaquette_action.h", None): ("pure_gauge", "su3_ora"),
    ("symanzik_tree_action.h", None): ("symanzik_sl32", "su3_ora_symzk0"),
    ("symanzik_1loop_action.h", None): ("symanzik_sl32", "su3_ora_symzk1"),
    ("symanzik_1loop_action.h", "asqtad"): ("ks_imp_rhmc", "su3_rhmc"),
    ("symanzik_1loop_nf_action.h", "asqtad"): ("ks_imp_rhmc", "su3_rhmc_Nf"),
    ("symanzik_1loop_hisq_action.h", "hisq"): ("ks_imp_rhmc", "su3_rhmc_hisq"),
}


def _how_to_build(coded: CodedRun) -> Iterator[str]:
    header, quarks = coded.action.name, coded.quarks[0].action if coded.quarks else None
    nearest = "symanzik_1loop_hisq_action.h" if quarks == "hisq" else "symanzik_1loop_action.h"
    application, target = TARGETS.get((header, quarks)) or TARGETS[nearest, quarks]
    yield f"# In {application}: make {target}{'_a' * (coded.xi != 1)}"
    if (header, quarks) in TARGETS:
        yield f"# GAUGE = {header}"
    else:
        yield f"# after setting its GAUGE = {header} in Make_template"


def lines(coded: CodedRun) -> Iterator[str]:
    yield from _how_to_build(coded)
    yield f"# {scheme_comment(coded)}"
    for quark in coded.quarks:
        if quark.action == "hisq":
            yield (
                f"# In the rationals file, mass {number(quark.mass)} has "
                f"naik_term_epsilon {number(quark.epsilon)}"
            )
    betas = [coded.beta] if coded.xi == 1 else [coded.beta / coded.xi, coded.beta * coded.xi]
    yield f"beta {' '.join(map(number, betas))}"
    if coded.quarks:
        yield f"n_dyn_masses {len(coded.quarks)}"
        yield f"dyn_mass {' '.join(number(quark.mass) for quark in coded.quarks)}"
        yield f"dyn_flavors {' '.join(str(quark.flavours) for quark in coded.quarks)}"
    if coded.action.factors or coded.quarks:
        yield f"u0 {number(coded.u0)}"
