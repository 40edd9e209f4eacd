from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from tadcli.cli.options import CardArgument, Shared, seconds, with_shared_options
from tadcli.errors import InputError, TadcliError
from tadcli.runtime.stopping import Stop
from tadcli.storage.results import Result


@pytest.mark.parametrize(
    ("duration", "expected"),
    [("600", 600), ("90m", 5400), ("1.5 H", 5400), ("11:30:00", 41400), ("2-00:00:01", 172801)],
)
def test_durations(duration, expected):
    assert seconds(duration) == expected


@pytest.mark.parametrize("duration", ["", "0", "-5", "nan", "3 weeks", "11:30"])
def test_what_is_not_a_duration_or_is_ambiguous(duration):
    with pytest.raises(InputError, match="is not a duration"):
        seconds(duration)


def test_a_command_gets_the_shared_options_beside_its_own():
    app, calls = typer.Typer(), []

    @app.command()
    @with_shared_options
    def stage(shared: Shared, card: CardArgument) -> None:
        calls.append((shared, card))

    arguments = "a.toml --set action.chi=2 --set lattice.twist=0 --out here --csv --threads 3 -q"
    assert CliRunner().invoke(app, arguments).exit_code == 0
    expected = Shared(
        ["action.chi=2", "lattice.twist=0"], Path("here"), csv=True, threads=3, quiet=True
    )
    assert calls == [(expected, Path("a.toml"))] and expected.form == "csv"
    assert CliRunner().invoke(app, "a.toml --threads 0").exit_code == 2


def test_one_form_at_a_time():
    with pytest.raises(InputError, match="Choose one"):
        Shared(json=True, latex=True)


def test_the_output_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Stop, "listen", lambda self: None)
    assert Shared().job("mine").out == Path("results/mine")
    Path("notes").touch()
    with pytest.raises(InputError, match="notes is a file"):
        Shared(out=Path("notes")).job("mine")


def test_rows_are_printed_before_the_failures_are_raised(capsys):
    result = Result("gaugefix", [{"u": 0.5}], failures=["cfg.2 did not converge."])
    with pytest.raises(TadcliError, match="did not converge"):
        Shared(csv=True).show(result, lambda result: [])
    assert capsys.readouterr().out == "u\n0.5\n"


def test_bare_values_are_a_line_for_each_row(capsys):
    rows = [{"u_s": 0.25, "n": 3, "ok": True, "file": "a"}, {"u_s": 1 / 3, "n": 4, "ok": False}]
    Shared(value="u_s, n,ok").show(Result("evolve", rows), list)
    assert capsys.readouterr().out == "0.25 3 true\n0.333333333333 4 false\n"
    for value, failures, message in [
        ("u", [], "u is not one of u_s, n, ok, file"),
        ("file", [], "row 2 has none"),
        ("u_s", ["It failed."], "It failed"),
    ]:
        with pytest.raises(TadcliError, match=message):
            Shared(value=value).show(Result("evolve", rows, failures=failures), list)
        assert not capsys.readouterr().out


def test_options_stand_for_a_card(tadcli):
    asked = ["oneloop", "--action", "wilson", "--observable", "plaquette", "--colors", "2"]
    printed = tadcli.run(*asked, "--tolerance", "1e-4", "--value", "w1_ss").stdout
    assert float(printed) == pytest.approx(-(2**2 - 1) / (8 * 2), abs=1e-4)
    assert (tadcli.folder / "results/wilson/oneloop.json").exists()
    assert tadcli.run(*asked, "--chi", "1,-2", code=2).stderr.startswith("Error: --chi -2 must be")
    assert "Give --action" in tadcli.run("twoloop", code=2).stderr
