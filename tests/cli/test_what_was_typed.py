"""Options are taken as they were meant, and messages speak of them."""

import csv
import io
import shutil

import pytest
from rich.console import Console

from tadcli.card import read_card
from tadcli.cli import progress
from tadcli.cli.key_options import CHAINS, in_terms_of
from tadcli.cli.options import Shared
from tadcli.cli.tables import bracketed
from tadcli.cli.tables.cells import significant_digits
from tadcli.stages.common.job import Job

OPTION = {option.flag: option for option in CHAINS}


@pytest.mark.parametrize("command", ["predict", "oneloop"])
def test_two_values_for_one_option_are_refused(tadcli, command):
    done = tadcli.run(command, "--action=wilson", "--colours", "2", "--colors=3", code=2)
    assert "Choose one of --colours 2 and --colors 3" in done.stderr


def test_a_repeated_list_option_adds_to_the_list(tadcli):
    rows = tadcli.rows("status", "--action=wilson", "--beta=6", "--beta=7,8", "--unit-u-t")
    assert [row["beta"] for row in rows] == [6, 7, 8]


def test_an_option_replaces_the_cards_value_in_any_convention(tmp_path):
    path = tmp_path / "card.toml"
    path.write_text('[action]\nname = "symanzik"\nchi0 = 3\n[evolve]\nbeta = 6\nu_s = 0.8\n')
    shared = Shared()
    shared.keys = {OPTION["--beta0"]: "4", OPTION["--chi"]: "1", OPTION["--u0"]: "0.9"}
    card = shared.card(path)
    assert (card.evolve.beta, card.evolve.beta0, card.action.chi0) == (None, (4,), None)
    assert (card.evolve.u_s, card.evolve.u_t) == (0.9, 0.9)


def test_a_message_speaks_of_the_option_that_was_typed():
    message = "[evolve] beta = 1 is too strong. Raise [evolve] beta0."
    assert (
        in_terms_of(message, [OPTION["--beta"]]) == "--beta 1 is too strong. Raise [evolve] beta0."
    )


def test_digits_are_significant_and_keep_the_error_in_the_last_places(tadcli):
    with significant_digits(4):
        assert (bracketed(0.838288, 3.1e-4), bracketed(12.345, 0.02)) == ("0.8383(3)", "12.35(2)")
    with significant_digits(6):
        assert bracketed(0.838288, 3.1e-3) == "0.838288(3100)"
    asked = "predict", "--action=wilson", "--beta=6", "--value=u0"
    full = float(tadcli.run(*asked).stdout)
    assert tadcli.run(*asked, "--digits=4").stdout == f"{full:.4g}\n"


def test_a_warning_breaks_between_words_on_a_terminal_and_is_given_once(monkeypatch):
    screen = io.StringIO()
    terminal = Console(file=screen, width=30, force_terminal=True, color_system=None)
    monkeypatch.setattr(progress, "console", terminal)
    reporter = progress.ConsoleReporter(quiet=False, is_root=True)
    for _ in range(2):
        reporter.warn("the coupling is unusually weak. Run `tadcli tune --beta 6` now.")
    lines = ["Warning: the coupling is", "unusually weak. Run", "`tadcli tune --beta 6` now."]
    assert screen.getvalue().splitlines() == lines


def test_status_needs_only_a_folder_and_lists_only_what_is_there(tadcli, repository):
    shutil.copytree(repository / "tests/stored/release2/gaugefix/out", tadcli.folder / "out")
    rows = list(csv.DictReader(io.StringIO(tadcli.run("status", "--out=out", "--csv").stdout)))
    states = [(row["chain"] or row["stage"], row["state"]) for row in rows]
    assert states == [("beta5.0-chi1.0", "done"), ("evolve", "done"), ("gaugefix", "done")]
    table = tadcli.run("status", tadcli.card('[action]\nname = "wilson"\n[twoloop]\n')).stdout
    assert "twoloop" in table and "oneloop" not in table
    assert "no folder" in tadcli.run("status", "--out=absent", code=2).stderr


def test_a_card_is_toml_1_1(tmp_path):
    path = tmp_path / "card.toml"
    path.write_text('action = {\n  name = "wilson",\n  chi = 2,\n}\n')
    assert read_card(path).action.chi == (2,)


def test_a_coefficient_and_a_mean_have_names_of_their_own(tadcli, repository):
    done = tadcli.run(
        "predict", "--action=wilson", "--beta=6", "--value=k_plaquette_ss,plaquette_ss"
    )
    assert done.stdout == "6 6\n" and "Ask for k_plaquette_ss" in done.stderr
    row = {"plaquette_ss": 0.59, "plaquette_ss_err": 0.01}
    card = read_card(None, ["action.name=wilson"])
    (named,) = Job(tadcli.folder, 1).finish("evolve", card, [row]).rows
    assert named == row | {"mean_plaquette_ss": 0.59, "mean_plaquette_ss_err": 0.01}


def test_a_series_does_not_ignore_the_bare_anisotropy_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="chi0 is not used"):
        Job(tmp_path, 1).actions(read_card(None, ["action.name=wilson", "action.chi0=2"]))
