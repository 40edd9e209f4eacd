"""Another code's names, β and input files, as they reach a card.

The expected coefficients are the formulas of each code's source, written out here.
"""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tadcli.card import read_card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import InputError
from tadcli.stages.predict.couplings import coupled_actions, without_rivals
from tadcli.theory.actions import BUILT_IN
from tadcli.theory.codes.catalogue import CODES
from tadcli.theory.codes.matching import Run, in_terms_of
from tadcli.theory.codes.reading import run_in
from tadcli.theory.codes.writing import input_text
from tadcli.theory.loop_table import loop_coefficients

U0, LOG = 0.87, math.log(0.87)
HISQ = (
    'quarks=[{action="hisq", flavours=2, mass=0.0102}, {action="hisq", mass=0.0509}, '
    '{action="hisq", mass=0.635, epsilon=-0.2308}]'
)
ASQTAD = 'quarks=[{action="asqtad", flavours=2, mass=0.0062}, {action="asqtad", mass=0.031}]'
CLOVER = (
    'quarks=[{action="clover", flavours=2, bare_mass=-0.277, csw=1.16, stout_rho=0.125}, '
    '{action="clover", bare_mass=-0.24, csw=1.16, stout_rho=0.125}]'
)
HADSPEC = (
    'quarks=[{action="clover", flavours=3, bare_mass=-0.086, nu=1.265, c_s=1.589, c_t=0.903, '
    'stout_rho=0.14, stout_steps=2, stout_links="spatial"}]'
)


def card_for(code, name, beta, *more):
    given = [f"action.code={code}", f"action.name={name}", f"predict.beta={beta}"]
    return read_card(None, [*given, *more])


def run_of(card, u=(U0, U0)):
    (theory,) = coupled_actions(card)
    found = theory.parameters(u)
    return Run(theory.at(u), found.beta, found.u_s, found.u_t, sea_quarks(card.quarks))


def coefficients(card, u=(U0, U0)):
    run = run_of(card, u)
    loops = loop_coefficients(run.action, run.beta, run.u_s, run.u_t)
    return {loop["name"]: loop["coefficient"] for loop in loops}


def lines_of(card, u=(U0, U0)):
    understood = card.action.understood
    coded = in_terms_of(understood.code, run_of(card, u), understood.action)
    return input_text(card.action.code, coded)


@pytest.fixture
def from_text(tmp_path):
    def read(text, *more):
        (path := tmp_path / "run.in").write_text(text, encoding="utf-8")
        return read_card(None, [f"action.from_file={path}", *more])

    return read


ALPHA = -4 * LOG / 3.06839
ISOTROPIC = [
    ("milc", "symanzik", (), (1, -1 / 20 / U0**2, 0)),
    ("milc", "luscher-weisz", (), (1, -1 / 20 / U0**2, 0)),
    ("milc", "su3_ora_symzk1", (), (1, -(1 - 0.6264 * LOG) / 20 / U0**2, 0.04335 * LOG / U0**2)),
    (
        "milc",
        "symanzik_1loop_hisq_action.h",
        (HISQ,),
        (1, -(1 + 4.072 * LOG) / 20 / U0**2, -0.0191 * LOG / U0**2),
    ),
    ("milc", "su3_rhmc_Nf", (ASQTAD,), (1, -(1 + 0.7962 * LOG) / 20 / U0**2, 0.0073 * LOG / U0**2)),
    ("chroma", "LW_TREE_GAUGEACT", ("action.colours=2",), (1, -1 / 20 / U0**2, 0)),
    ("chroma", "lw_1loop", (), (1, -(1 + 0.4805 * ALPHA) / 20 / U0**2, -0.03325 * ALPHA / U0**2)),
    ("chroma", "iwasaki", (), (3.648, -0.331, 0)),
    ("chroma", "RG_GAUGEACT", (), (1, -0.331 / 3.648, 0)),
    ("grid", "Symanzik", (), (5 / 3, -1 / 12, 0)),
    ("grid", "dbw2", (), (1 + 8 * 1.4067, -1.4067, 0)),
    ("openqcd", "dbw2", (), (1 + 8 * 1.4088, -1.4088, 0)),
    ("fastsum", "luscher-weisz", (), (5 / 3 / U0**4, -1 / 12 / U0**6, 0)),
    ("pyquda", "iwasaki", (), (3.648, -0.331, 0)),
    ("pyquda", "symanzik", (), (1, -1 / 20 / U0**2, 0)),
    (
        "pyquda",
        "symanzik_1loop_hisq",
        (HISQ,),
        (1, -(1 - 3.1155 * ALPHA) / 20 / U0**2, 0.01515 * ALPHA / U0**2),
    ),
]


@pytest.mark.parametrize(("code", "name", "more", "per_beta"), ISOTROPIC)
def test_the_loops_have_the_coefficients_of_the_codes_source(code, name, more, per_beta):
    found = coefficients(card_for(code, name, 7, *more))
    names = "plaquette_st", "rectangle_ts", "parallelogram_sst"
    assert [found.get(it, 0) / 7 for it in names] == pytest.approx(per_beta, abs=1e-6)


@pytest.mark.parametrize(
    ("code", "name", "xi", "on_rectangles"),
    [("milc", "symanzik_tree", 2, 2), ("chroma", "LW_TREE_GAUGEACT", 2, 1)],
)
def test_an_anisotropic_action_with_one_u0(code, name, xi, on_rectangles):
    u = 0.8, 0.97
    rectangle = -7 / 20 / (u[0] ** 3 * u[1]) ** 0.5
    assert coefficients(card_for(code, name, 7, f"predict.chi={xi}"), u) == pytest.approx(
        {"plaquette_ss": 7 / xi, "plaquette_st": 7 * xi, "rectangle_ss": rectangle / on_rectangles}
        | dict.fromkeys(("rectangle_st", "rectangle_ts"), rectangle * on_rectangles)
    )


@pytest.mark.parametrize("code", ["chroma", "fastsum"])
def test_the_anisotropic_symanzik_action_takes_bare_couplings(code):
    u_s, u_t = u = 0.8, 0.97
    assert coefficients(card_for(code, "symanzik", 1.5, "predict.chi0=4.3"), u) == pytest.approx(
        {
            "plaquette_ss": 1.5 * 5 / (3 * u_s**4) / 4.3,
            "plaquette_st": 1.5 * 4 / (3 * u_s**2 * u_t**2) * 4.3,
            "rectangle_ss": -1.5 / (12 * u_s**6) / 4.3,
            "rectangle_st": -1.5 / (12 * u_s**4 * u_t**2) * 4.3,
        }
    )


def test_our_other_couplings_keep_their_meaning_and_replace_a_cards_beta(tmp_path):
    (path := tmp_path / "card.toml").write_text(
        '[action]\nname = "luscher-weisz"\ncode = "milc"\n[predict]\nbeta = 8.0\n'
    )
    assert read_card(path).predict.beta10 == (8.0,)
    for key, expected in (("beta10", "beta10"), ("beta0", "beta0"), ("beta", "beta10")):
        predict = without_rivals(read_card(path, [f"predict.{key}=7"]), [key]).predict
        given = {it: getattr(predict, it) for it in ("beta", "beta0", "beta10")}
        assert given == dict.fromkeys(given) | {expected: (7.0,)}


def test_a_custom_action_is_known_by_its_loops(repository):
    card = read_card(repository / "templates/hisq.toml", ["action.code=milc", "predict.beta=6.3"])
    assert lines_of(card).splitlines()[:2] == [
        "# In ks_imp_rhmc: make su3_rhmc_hisq",
        "# GAUGE = symanzik_1loop_hisq_action.h",
    ]
    assert "\nbeta 6.3\nn_dyn_masses 3\ndyn_mass 0.0102 0.0509 0.635\n" in lines_of(card)


ROUND_TRIPS = [
    *(("chroma", name, ()) for name in BUILT_IN if name not in ("symanzik", "morningstar-peardon")),
    ("chroma", "symanzik", ("predict.chi0=3",)),
    ("chroma", "symanzik", ("action.tadpole=none",)),
    ("chroma", "morningstar-peardon", ("predict.chi0=4.3", HADSPEC)),
    ("chroma", "wilson", ("predict.chi=2",)),
    ("chroma", "wilson", ('quarks={action="wilson", flavours=3, kappa=0.156}',)),
    ("chroma", "luscher-weisz", (CLOVER,)),
    ("chroma", "RG_GAUGEACT", ()),
    ("chroma", "LW_TREE_GAUGEACT", ("predict.chi=2",)),
    ("milc", "wilson", ()),
    ("milc", "wilson", ("predict.chi=2",)),
    ("milc", "luscher-weisz", ("action.tadpole=landau",)),
    ("milc", "luscher-weisz", ("action.tadpole=none", "predict.chi=3")),
    ("milc", "luscher-weisz", (HISQ,)),
    ("milc", "luscher-weisz-1loop", ()),
    ("milc", "luscher-weisz-1loop", (ASQTAD,)),
    ("milc", "symanzik_1loop", ("predict.chi=2",)),
    ("milc", "symanzik_1loop_nf", (ASQTAD,)),
    ("milc", "symanzik_1loop_hisq", (HISQ,)),
]


@pytest.mark.parametrize(("code", "name", "more"), ROUND_TRIPS)
def test_printing_and_reading_back_gives_the_same_action(from_text, code, name, more):
    card = card_for(code, name, 6.1, *more)
    u = (U0, U0) if coupled_actions(card)[0].has_one_factor else (0.8, 0.97)
    again = from_text(text := lines_of(card, u))
    first, second = run_of(card, u), run_of(again, u)
    assert (second.action.name, second.action.tadpole) == (card.action.name, card.action.tadpole)
    assert second.coefficients == pytest.approx(first.coefficients, rel=1e-8)
    assert again.action.understood.found.assumed.keys() <= {"flavours"}
    assert lines_of(again, u) == text
    assert sum(it.flavours for it in second.quarks) == sum(it.flavours for it in first.quarks)


@pytest.mark.parametrize(
    ("code", "name", "more", "expected"),
    [
        ("milc", "wilson", ("predict.chi=2",), "make su3_ora_a\n"),
        ("milc", "wilson", ("predict.chi=2",), "\nbeta 3.0 12.0"),
        ("milc", "symanzik_1loop_hisq", (HISQ,), "mass 0.635 has naik_term_epsilon -0.2308"),
        (
            "milc",
            "symanzik",
            (ASQTAD,),
            "su3_rhmc\n# after setting its GAUGE = symanzik_t",
        ),
        ("chroma", "rg", (), "<c1>-0.0907346491</c1>"),
        ("chroma", "lw_tree", (CLOVER,), "<orthog_dir>-1</orthog_dir>"),
        ("chroma", "wilson", ('quarks={action="clover"}',), "<Mass>BARE_MASS</Mass>"),
        ("grid", "iwasaki", (), "IwasakiGaugeActionR GaugeAction(6.0);"),
        ("grid", "symanzik", (CLOVER,), "*GridRBPtr, -0.277, 1.16, 1.16);"),
        ("openqcd", "iwasaki", (), "[Lattice parameters]\nbeta         6.0\nc0           3.648"),
        ("openqcd", "wilson", ('quarks={action="clover", kappa=0.13, csw=1.9}',), " 0.13\ncsw "),
        ("fastsum", "mp", ("predict.chi0=4.3", HADSPEC), "kappa        0.278309"),
        ("fastsum", "mp", ("predict.chi0=4.3", HADSPEC), "xi           4.3\ncR           1.589\n"),
        ("pyquda", "symanzik", (), "symanzikTreeGaugeLoopParam(0.87)\n"),
        ("pyquda", "dbw2", (), "([X, Y, -X, -Y], 12.2704),"),
    ],
)
def test_the_lines(code, name, more, expected):
    assert expected in lines_of(card_for(code, name, 6, *more))


def test_a_code_without_tadpole_factors_gets_them_inside_its_numbers():
    given = ["action.name=luscher-weisz", "action.tadpole=plaquette", "predict.beta10=8"]
    text = lines_of(read_card(None, ["action.code=openqcd", *given]))
    beta, c0 = (float(line.split()[1]) for line in text.splitlines()[-2:])
    assert (beta * c0, beta * (1 - c0) / 8) == pytest.approx((8, -8 / 20 / U0**2))
    with pytest.raises(InputError, match="Give beta0 or beta10"):
        card_for("openqcd", "luscher-weisz", 4.8, "action.tadpole=plaquette")


@pytest.mark.parametrize(
    ("code", "name", "more", "message"),
    [
        ("milc", "iwasaki", (), "MILC cannot run the iwasaki action"),
        ("milc", "mp", (), "MILC cannot run the morningstar-peardon action"),
        ("milc", "luscher-weisz", ("predict.chi=2",), "give the action as symanzik_tree_action.h"),
        ("milc", "wilson", ("action.colours=2",), r"cannot run SU\(2\)"),
        ("milc", "wilson", (CLOVER,), "for clover quarks"),
        ("milc", "su3_rhmc_Nf", (), "terms for the sea quarks, but there are none"),
        ("milc", "RG_GAUGEACT", (), "is not known.*symanzik_tree_action.h"),
        ("openqcd", "symanzik", (), "openQCD cannot run the symanzik action"),
        ("openqcd", "wilson", ("predict.chi=2",), "with an anisotropy"),
        ("openqcd", "wilson", (CLOVER,), "stout-smeared clover quarks"),
        ("grid", "lw1", (), "Grid cannot run the luscher-weisz-1loop action"),
        ("chroma", "wilson", (HISQ,), "for hisq quarks"),
        ("cps", "wilson", (), "milc"),
        ("pyquda", "LoopParam", (), "is not known"),
        ("milc", "symanzik", ("quarks=5",), "quarks"),
    ],
)
def test_what_a_code_cannot_run_is_refused_by_name(code, name, more, message):
    with pytest.raises(InputError, match=message):
        card_for(code, name, 6, *more)


def test_no_two_actions_of_a_code_share_a_name_of_ours_by_accident():
    taken = {key: [it for it in BUILT_IN if code.action_named(it)] for key, code in CODES.items()}
    assert {key: names for key, names in taken.items() if names} == {
        "milc": ["symanzik"],
        "grid": ["wilson", "symanzik", "iwasaki", "dbw2"],
        "pyquda": ["symanzik"],
    }


MILC = """prompt 0 nx 16 ny 16 nz 16 nt 48 iseed 7
n_pseudo 2
load_rhmc_params /elsewhere/rat.m013
# beta 5.7 was too coarse
beta 5.80
n_dyn_masses 3
dyn_mass .013 .065 .838
dyn_flavors 2 1 1
u0 0.85535
number_of_pbp_masses 1 mass 0.013 naik_term_epsilon 0
"""


def test_a_milc_file_gives_the_run_and_says_what_it_leaves_open(from_text, tmp_path):
    card = from_text(MILC)
    assert (card.evolve.beta10, card.evolve.u_s, card.evolve.u_t) == ((5.8,), 0.85535, 0.85535)
    assert (card.lattice.size, card.lattice.twist) == ((16, 16, 16, 48), 0)
    assert [(it.action, it.flavours, it.mass) for it in card.quarks] == [
        ("hisq", 2, 0.013),
        ("hisq", 1, 0.065),
        ("hisq", 1, 0.838),
    ]
    assert set(card.action.understood.found.assumed) == {"action", "epsilon"}
    (tmp_path / "rat.m013").write_text(
        "naik_term_epsilon 0\nm_MD 0.013 0.065 0.2 99.9\n"
        "naik_term_epsilon -0.358197\nm_MD 0.838000 99.9 99.9 99.9\n"
    )
    assert [it.epsilon for it in from_text(MILC).quarks] == [0, 0, -0.358197]


def test_options_overrule_a_file(from_text):
    card = from_text(MILC, "action.name=symanzik", "quarks.action=asqtad", "evolve.beta=7")
    assert (card.action.name, card.evolve.beta10, card.evolve.u_s) == (
        "luscher-weisz",
        (7,),
        "tune",
    )
    assert [it.action for it in card.quarks] == ["asqtad"] * 3


def gauge(name, keys):
    return f"<GaugeAction><Name>{name}</Name>{keys}</GaugeAction>"


def operator(mass, more=""):
    keys = f"<FermAct>CLOVER</FermAct><Mass>{mass}</Mass><clovCoeff>1.2</clovCoeff>{more}"
    return f"<FermionAction>{keys}</FermionAction>"


def monomials(*parts):
    parts = (("GAUGE_MONOMIAL", gauge("WILSON_GAUGEACT", "<beta>5.6</beta>")), *parts)
    listed = "".join(f"<elem><Name>{name}</Name>{body}</elem>" for name, body in parts)
    return f'<?xml version="1.0"?>\n<Params><Monomials>{listed}</Monomials></Params>'


def test_chromas_hasenbusch_masses_cancel_and_rational_powers_are_flavours(from_text):
    ratio = f"<Action>{operator(-0.28)}</Action><PrecAction>{operator(-0.2)}</PrecAction>"
    powers = "<RationalApprox><numPower>-1</numPower><denPower>4</denPower></RationalApprox>"
    root = (
        f"<num_pf>2</num_pf><Action>{operator(-0.24)}<ForceApprox>{powers}</ForceApprox></Action>"
    )
    card = from_text(
        monomials(
            ("TWO_FLAVOR_EOPREC_CONSTDET_RATIO_CONV_CONV_FERM_MONOMIAL", ratio),
            ("TWO_FLAVOR_EOPREC_CONSTDET_FERM_MONOMIAL", operator(-0.2)),
            ("N_FLAVOR_LOGDET_EVEN_EVEN_FERM_MONOMIAL", operator(-0.28)),
            ("ONE_FLAVOR_EOPREC_CONSTDET_FERM_RAT_MONOMIAL", root),
        )
    )
    found = [(it.flavours, it.bare_mass, it.csw) for it in card.quarks]
    assert found == [(2, -0.28, 1.2), (1, -0.24, 1.2)]


def test_chromas_anisotropic_kappa_and_a_quark_anisotropy_of_its_own(from_text):
    quark = (
        "<FermionAction><FermAct>WILSON</FermAct><Kappa>0.125</Kappa><AnisoParam><anisoP>true"
        "</anisoP><t_dir>3</t_dir><xi_0>2</xi_0><nu>0.9</nu></AnisoParam></FermionAction>"
    )
    (found,) = run_of(from_text(monomials(("TWO_FLAVOR_UNPREC_FERM_MONOMIAL", quark)))).quarks
    assert (found.bare({}).mass, found.bare({}).spatial_weight) == (0, 0.45)


@pytest.mark.parametrize(
    ("name", "beta", "c1", "ours", "plaquette"),
    [
        ("RG_GAUGEACT", 9.485, -0.090735, "iwasaki", 9.485),
        ("RBC_GAUGEACT", 0.8, -1.4088, "dbw2", 0.8 * 12.2704),
        ("RBC_GAUGEACT", 0.8, -1.4067, "custom", 0.8 * 12.2536),
    ],
)
def test_chromas_c1_names_a_built_in_action_only_if_it_is_one(
    from_text, name, beta, c1, ours, plaquette
):
    card = from_text(gauge(name, f"<beta>{beta}</beta><c1>{c1}</c1>"))
    assert card.action.name == ours
    assert coefficients(card)["plaquette_ss"] == pytest.approx(plaquette)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is neither Chroma's XML nor"),
        ("[Lattice parameters]\nbeta 6.0", "is neither Chroma's XML nor"),
        ("beta six", "beta 'six', which is not a number"),
        ("beta nan", "outside"),
        ("beta 6 u0 87", "u0 87, which is outside"),
        ("beta 6 dyn_mass 0.1 0.2 dyn_flavors 2 u0 0.8", "2 dyn_mass, but 1 dyn_flavors"),
        ("beta 6 dyn_mass -0.1 dyn_flavors 2 u0 0.8", r"run\.in: .*mass"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "XML entities"),
        ("<a>\n<b></a>", "mismatched tag, at line 2"),
        ("<chroma/>", "has no <GaugeAction>"),
        (gauge("PLAQ_PLUS_ADJOINT_GAUGEACT", ""), "PLAQ_PLUS_ADJOINT_GAUGEACT, which is not read"),
        (gauge("ANISO_SYM_SPATIAL_GAUGEACT", ""), "with ANISO_SYM_TEMPORAL_GAUGEACT"),
        (gauge("LW_TREE_GAUGEACT", "<beta>8</beta>"), "has no u0"),
        (monomials(("TWO_FLAVOR_X", operator(0, "<TwistedM>0.1</TwistedM>"))), "twisted mass"),
        pytest.param("beta 6 " * 200_000, "larger than the limit", id="large"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(from_text, text, message):
    with pytest.raises(InputError, match=message):
        from_text(text)


def test_a_file_of_one_code_is_not_read_as_anothers(from_text):
    with pytest.raises(InputError, match="is MILC's input, but the code is chroma"):
        from_text(MILC, "action.code=chroma")


@given(st.data())
def test_a_damaged_file_is_read_or_refused_in_our_own_words(data):
    text = data.draw(st.sampled_from([MILC, monomials(("ONE_FLAVOR_X", operator(0.1)))]))
    start = data.draw(st.integers(0, len(text)))
    patch = data.draw(st.sampled_from(["", " ", "0", "-1", "1e999", "#", "<a/>", "\n"]))
    try:
        found = run_in(text[:start] + patch + text[start + data.draw(st.integers(0, 9)) :])
    except InputError:
        return
    assert 0 < found.beta < math.inf
