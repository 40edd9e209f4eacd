"""What the commands print and store with --code and --from."""

import json

import pytest

import tadcli as api
from tadcli.card import read_card
from tadcli.cli.manual.codes_table import PAGE, markdown_table
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.codes import add_code_details
from tadcli.stages.predict.advice import Advice
from tadcli.stages.predict.couplings import coupled_actions
from tadcli.storage.results import Result
from tadcli.theory.quarks import SMEARED_FACTORS

ONE_LOOP = "--action", "luscher-weisz-1loop"


def test_milcs_beta_is_beta10_and_its_lines_replace_the_table_to_paste(tadcli):
    text = tadcli.run("predict", "--code", "milc", *ONE_LOOP, "--beta", 8).stdout
    u0 = api.predict("luscher-weisz-1loop", beta10=8).u0.mean
    assert text.endswith(f"\nbeta 8.0\nu0 {u0:.9g}\n")
    assert "make su3_ora_symzk1" in text
    assert "beta is the plaquette's coefficient" in " ".join(text.split())
    assert "To paste" not in text


def test_each_row_has_its_input_in_every_form_of_output():
    answer = api.predict("symanzik", code="grid", beta=[4.4, 4.6])
    calls = [f"SymanzikGaugeActionR GaugeAction({beta});" for beta in (4.4, 4.6)]
    assert [text.splitlines()[-1] for text in answer.result.details["input"]] == calls
    for text in (repr(answer), answer.latex(), answer._repr_html_()):
        assert all(call in text for call in calls)
    assert [call in repr(answer[1]) for call in calls] == [False, True]


@pytest.mark.parametrize(("shift", "agrees"), [(0, True), (0.002, False)])
def test_a_files_u0_is_compared_with_the_answer(tadcli, shift, agrees):
    u0 = api.predict("luscher-weisz-1loop", beta10=8).u0.mean
    name = tadcli.card(f"beta 8.0\nu0 {u0 + shift:.5f}\n", "[red]$x$.in")
    done = tadcli.run("predict", "--from", name, "--json")
    (comparison,) = json.loads(done.stdout)["details"]["from_file"]["comparisons"]
    assert comparison["agrees"] is agrees
    assert ("is not self-consistent" in done.stderr) is not agrees
    assert "symanzik_1loop_action.h, though the file does not say" in " ".join(done.stderr.split())


def test_a_file_is_not_judged_at_another_coupling(tmp_path):
    (path := tmp_path / "[red]$x$.in").write_text("# symanzik_tree_action.h\nbeta 8.0\nu0 0.8\n")
    answer = api.predict(from_file=path, beta=8.2)
    assert answer.rows[0]["beta10"].mean == pytest.approx(8.2)
    assert answer.result.details["from_file"]["comparisons"] == []
    assert path.name in repr(answer)


def test_the_advised_tune_speaks_the_codes_language():
    card = read_card(None, ["action.code=chroma", "action.name=lw_tree", "predict.beta=7.1"])
    assert Advice(card).tune_command(coupled_actions(card)) == (
        "tadcli tune --code chroma --action LW_TREE_GAUGEACT --tadpole plaquette --beta 7.1"
    )


@pytest.mark.filterwarnings("ignore:.*centre sector")
def test_evolve_repeats_a_files_run_and_finds_its_u0_wrong(tmp_path):
    (path := tmp_path / "run.in").write_text("nx 4 ny 4 nz 4 nt 4 beta 8.0 u0 0.85")
    with pytest.warns(UserWarning, match="not self-consistent"):
        answer = api.evolve("symanzik", from_file=path, thermalise=20, measurements=40, threads=1)
    assert answer.result.details["input"][0].endswith("\nbeta 8.0\nu0 0.85")


@pytest.mark.slow
def test_the_beta_of_a_users_table_is_the_codes(tmp_path):
    rows = "7.6,0.8889,1e-4\n8.0,0.8966,1e-4\n8.5,0.9044,1e-4\n9.0,0.9110,1e-4\n10,0.9214,1e-4\n"
    fits = []
    for column, keys in (("beta", {"code": "milc"}), ("beta10", {"tadpole": "plaquette"})):
        (path := tmp_path / f"{column}.csv").write_text(f"{column},u0,u0_err\n{rows}")
        fits.append(api.fit(data=path, action="luscher-weisz", out=tmp_path, plots=False, **keys))
    assert fits[0].result.rows == fits[1].result.rows


def test_the_title_of_symanzik_says_which_action_it_is():
    isotropic, other = (repr(api.predict("symanzik", beta0=2.5, chi0=chi)) for chi in (1, 2))
    assert "no rectangles long in time" in " ".join(other.split())
    assert ("luscher-weisz" in isotropic, "luscher-weisz" in other) == (True, False)


def test_the_manuals_table_of_conventions_is_fresh(repository):
    page = (repository / PAGE).read_text(encoding="utf-8")
    assert markdown_table() in page, "run: python -m tadcli.cli.manual"


@pytest.mark.parametrize(
    ("code", "preset", "beta", "expected"),
    [
        ("milc", "milc-hisq", 6.0, "dyn_mass 0.0102 0.0509 0.635\n"),
        ("milc", "milc-asqtad", 7.09, "dyn_mass 0.0062 0.031\n"),
        ("chroma", "clqcd", 6.2, f"<clovCoeff>{0.95**-3:.9g}</clovCoeff>"),
        ("chroma", "hadspec", 1.5, f"<clovCoeffR>{1.265 / 0.95**3:.9g}</clovCoeffR>"),
    ],
)
def test_a_preset_is_printed_with_its_masses_and_read_back(tmp_path, code, preset, beta, expected):
    def printed(*settings):
        card = read_card(None, settings)
        (theory,) = coupled_actions(card)
        row = theory.parameters([0.86, 0.86])._asdict() | dict.fromkeys(SMEARED_FACTORS, 0.95)
        add_code_details(result := Result("predict", [row]), card, Reporter())
        return result.details["input"][0]

    text = printed(f"action.code={code}", f"action.name={preset}", f"predict.beta={beta}")
    assert expected in text
    (tmp_path / "run.in").write_text(text)
    assert printed(f"action.from_file={tmp_path / 'run.in'}") == text


def test_measure_judges_a_file_by_its_fields_and_prints_the_next_input(tmp_path):
    (path := tmp_path / "run.in").write_text("# symanzik_tree_action.h\nbeta 8.0\nu0 0.85")
    card = read_card(None, [f"action.from_file={path}"], {"action.name": "wilson"})
    row = {f"plaquette_{plane}": 0.9**4 for plane in ("ss", "st")}
    result = Result("measure", [row | {f"{key}_err": 4e-4 * 0.9**3 for key in row}])
    with pytest.warns(UserWarning, match="not self-consistent"):
        add_code_details(result, card, Reporter())
    assert result.details["input"][0].endswith("\nbeta 8.0\nu0 0.9")
    assert result.details["from_file"]["comparisons"] == [
        pytest.approx(
            {"factor": "u0", "file": 0.85, "answer": 0.9, "answer_err": 1e-4, "agrees": False}
        )
    ]
