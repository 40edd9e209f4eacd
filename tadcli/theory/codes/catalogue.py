"""What each code means, as read in its source. The table in docs/conventions.md is made from it.

MILC: generic/imp_actions and each application's Make_template. Chroma: lib/actions/gauge/gaugeacts.
Grid: Grid/qcd/action/gauge. openQCD and FASTSUM: modules/forces/force0.c. PyQUDA:
pyquda_utils/hmc_param.py.
"""

from dataclasses import replace

from tadcli.theory.codes import CodeName
from tadcli.theory.codes.model import Code, CodedAction
from tadcli.theory.presets import HISQ_TERMS, OneLoopTerms

_TREE, _ONE_LOOP = ("luscher-weisz",), ("luscher-weisz-1loop",)
_NO_LONG_TIME = "symanzik", "morningstar-peardon"
# Chroma and PyQUDA expand in α_s = −4 log(u0)/3.06839.
_PER_LOG = 4 / 3.06839
_SAME_TO_1E_6 = "Its coefficients equal ours to 1e-6 of the plaquette's"


def _with_u0(names: tuple[str, ...], ours: tuple[str, ...], remark: str = "") -> CodedAction:
    """A Lüscher–Weisz action whose input is the plaquette's coefficient and u0."""
    return CodedAction(names, ours, "plaquette", "plaquette", factors=1, remark=remark)


def _milc(header: str, ours: tuple[str, ...], *others: str) -> CodedAction:
    names = f"{header}_action.h", f"{header}_action", header, *others
    return replace(_with_u0(names, ours), anisotropy="all")


def _milc_with_terms(header: str, terms: OneLoopTerms, remark: str, *targets: str) -> CodedAction:
    return replace(_milc(header, (), *targets), one_loop=terms, anisotropy=None, remark=remark)


def _pyquda_with_terms(terms: OneLoopTerms, remark: str) -> CodedAction:
    name = f'symanzikOneLoopGaugeLoopParam("{terms.quarks}")'
    return replace(_with_u0((name, f"symanzik_1loop_{terms.quarks}"), (), remark), one_loop=terms)


MILC = Code(
    "MILC",
    (
        CodedAction(
            ("plaquette_action.h", "plaquette", "su3_ora", "su3_ora_a"),
            ("wilson",),
            "plaquette",
            anisotropy="all",
        ),
        _milc("symanzik_tree", _TREE, "symanzik", "symzk0", "su3_ora_symzk0", "su3_hmc_symzk0"),
        replace(
            _milc("symanzik_1loop", _ONE_LOOP, "symzk1", "su3_ora_symzk1", "su3_hmc_symzk1"),
            remark="Also that of the asqtad target `su3_rhmc`",
        ),
        _milc_with_terms(
            "symanzik_1loop_nf",
            OneLoopTerms("asqtad", (0.6264, 0.4742), (0.0433, 0.012)),
            "That of `su3_rhmc_Nf`",
            "su3_rhmc_Nf",
        ),
        replace(
            _milc("symanzik_1loop_hisq", ("milc-hisq",), "su3_rhmc_hisq"),
            one_loop=HISQ_TERMS,
            anisotropy=None,
            remark="That of `su3_rhmc_hisq`",
        ),
        _milc_with_terms(
            "symanzik_1loop_nf0",
            OneLoopTerms(None, (0.6264, 0), (0.0433, 0)),
            "It has 0.0433 for our 0.04335",
        ),
    ),
    quarks=("asqtad", "hisq"),
)

CHROMA = Code(
    "Chroma",
    (
        CodedAction(("WILSON_GAUGEACT",), ("wilson",), "beta", anisotropy="all"),
        replace(_with_u0(("LW_TREE_GAUGEACT", "lw_tree"), _TREE), anisotropy="plaquettes"),
        _with_u0(("LW_1LOOP_GAUGEACT", "lw_1loop"), _ONE_LOOP, _SAME_TO_1E_6),
        CodedAction(("RBC_GAUGEACT", "rbc"), ("iwasaki", "dbw2"), "beta", "none", c1="any"),
        CodedAction(
            ("RG_GAUGEACT", "rg"),
            ("iwasaki", "dbw2"),
            "plaquette",
            "none",
            c1="any",
            remark="Its c1 is our c1/c0. Iwasaki at our 2.6 is its 9.4848",
        ),
        CodedAction(
            ("ANISO_SYM_SPATIAL_GAUGEACT", "ANISO_SYM_TEMPORAL_GAUGEACT", "aniso_sym"),
            _NO_LONG_TIME,
            "beta0",
            factors=2,
            anisotropy="all",
            remark="With `ANISO_SYM_TEMPORAL_GAUGEACT`. It is `morningstar-peardon` if u_t = 1",
        ),
    ),
    quarks=("wilson", "clover"),
    has_stout=True,
    has_anisotropic_quarks=True,
    mixes_quarks=True,
    is_only_su3=False,
)


def _grid(name: str) -> tuple[str, ...]:
    return f"{name}GaugeAction", f"{name}GaugeActionR", name


GRID = Code(
    "Grid",
    (
        CodedAction(_grid("Wilson"), ("wilson",), "beta"),
        CodedAction(_grid("Symanzik"), _TREE, "beta", "none"),
        CodedAction(_grid("Iwasaki"), ("iwasaki",), "beta", "none"),
        CodedAction(_grid("DBW2"), ("dbw2",), "beta", "none", c1=-1.4067, remark="Ours is −1.4088"),
        CodedAction(_grid("RBC"), ("iwasaki",), "beta", "none", c1="any"),
    ),
    quarks=("wilson", "clover"),
    has_stout=True,
    is_only_su3=False,
)

OPENQCD = Code(
    "openQCD",
    (
        CodedAction(("c0 = 1",), ("wilson",), "beta"),
        CodedAction(("any c0",), (*_TREE, "iwasaki", "dbw2"), "beta", "none", c1="any"),
    ),
    quarks=("wilson", "clover"),
)

_WITH_TTS = CodedAction(
    ("use_tts 1",), ("wilson", "iwasaki", "dbw2"), "beta0", "none", 2, "all", c1="any"
)
FASTSUM = Code(
    "openQCD-FASTSUM",
    (
        _WITH_TTS,
        replace(_WITH_TTS, ours=_TREE, tadpole="plaquette", c1=None),
        CodedAction(("use_tts 0",), _NO_LONG_TIME, "beta0", factors=2, anisotropy="all"),
    ),
    quarks=("wilson", "clover"),
    has_stout=True,
    has_anisotropic_quarks=True,
)

PYQUDA = Code(
    "PyQUDA",
    (
        CodedAction(("wilsonGaugeLoopParam",), ("wilson",), "beta"),
        CodedAction(("iwasakiGaugeLoopParam",), ("iwasaki",), "beta", "none"),
        _with_u0(
            ("symanzikTreeGaugeLoopParam", "symanzik_tree", "symanzik"),
            _TREE,
            "That of CLQCD's ensembles",
        ),
        _with_u0(("symanzikOneLoopGaugeLoopParam", "symanzik_1loop"), _ONE_LOOP, _SAME_TO_1E_6),
        _pyquda_with_terms(
            OneLoopTerms(
                "hisq",
                (0.4805 * _PER_LOG, 0.899 * _PER_LOG),
                (0.03325 * _PER_LOG, 0.0121 * _PER_LOG),
            ),
            "It has 1.1719 for each flavour, where MILC has 1.1746",
        ),
        CodedAction(("LoopParam",), (), "plaquette", takes_any_loops=True),
        CodedAction(("LoopParam",), ("dbw2",), "beta", "none", takes_any_loops=True),
    ),
    quarks=("clover", "hisq"),
    mixes_quarks=True,
)

CODES: dict[CodeName, Code] = {
    "milc": MILC,
    "chroma": CHROMA,
    "grid": GRID,
    "openqcd": OPENQCD,
    "fastsum": FASTSUM,
    "pyquda": PYQUDA,
}
