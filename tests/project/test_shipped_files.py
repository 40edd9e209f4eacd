"""Cards, templates, man pages and docs stay true to the program."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tadcli import __version__
from tadcli.card import read_card
from tadcli.cli.manual import generated_files
from tadcli.stages.common.chains import recipes
from tadcli.storage.templates import templates
from tadcli.theory.quadratic import normalisation_warning, require_positive

TOP = Path(__file__).parents[2]
CARDS = sorted([*TOP.glob("runs/**/*.toml"), *TOP.glob("templates/*.toml")])
PAGES = sorted([*TOP.glob("*.md"), *TOP.glob("docs/*.md")])


def from_top(path):
    return str(path.relative_to(TOP))


@pytest.mark.parametrize("path", CARDS, ids=from_top)
def test_every_card_is_valid(path):
    card = read_card(path)
    action = card.action.at(card.action.chi[0])
    require_positive(action.weighted(), action.chi)
    assert normalisation_warning(action) is None
    assert "evolve" not in card.model_fields_set or recipes(card)


def test_generated_files_are_fresh():
    generated = generated_files()
    stored = {
        from_top(path): path.read_text() for path in (*TOP.glob("man/*/*"), TOP / "docs/cards.md")
    }
    assert stored == generated, "run: python -m tadcli.cli.manual"


def test_the_citation_has_this_version():
    assert f"\nversion: {__version__}\n" in (TOP / "CITATION.cff").read_text()


@pytest.mark.parametrize("page", PAGES, ids=from_top)
def test_links_and_named_cards_exist(page):
    text = page.read_text()
    targets = [page.parent / link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text)]
    targets += [TOP / card for card in re.findall(r"runs/[\w/]+\.(?:toml|sh|py)", text)]
    assert [target for target in targets if not target.exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=from_top)
def test_links_to_headings_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#([^)]+)\)", page.read_text()):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / (target or page.name)).read_text())
        anchors = [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in headings]
        assert anchor in anchors, target


def test_the_python_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testfile(str(TOP / "docs/python.md"), module_relative=False)
    assert (failed, attempted > 10) == (0, True)


def test_init_lists_writes_and_never_overwrites(tadcli):
    listing = tadcli.run("init").stdout
    assert all(name in listing for name in templates())
    tadcli.run("init", "si_chi2")
    tadcli.run("init", "slurm", "new [dir]/")
    assert (tadcli.folder / "new [dir]/slurm.sh").read_text() == templates()["slurm"].read_text()
    assert "exists" in tadcli.run("init", "custom", "si_chi2.toml", code=2).stderr
    assert read_card(tadcli.folder / "si_chi2.toml").action.name == "symanzik"
    assert "not a template" in tadcli.run("init", "nothing", code=2).stderr


@pytest.mark.parametrize(("status", "requeues"), [(75, True), (0, False), (1, False)])
def test_the_slurm_script_requeues_only_on_75(tmp_path, status, requeues):
    for name, code in (("srun", status), ("scontrol", 0)):
        (tmp_path / name).write_text(f'#!/bin/sh\nprintf "%s|" {name} "$@"\nexit {code}\n')
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SLURM_JOB_ID": "7"}
    done = subprocess.run(
        ["bash", templates()["slurm"], "my card.toml"],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert "|tadcli|evolve|my card.toml|" in done.stdout
    assert (done.returncode, "scontrol|requeue|7|" in done.stdout) == (status, requeues)


def test_the_shell_completes_commands_and_templates(tmp_path):
    for words, expected in (("tadcli twol", "twoloop"), ("tadcli init si_", "si_chi2")):
        asked = {
            "_TADCLI_COMPLETE": "complete_bash",
            "COMP_WORDS": words,
            "COMP_CWORD": str(words.count(" ")),
        }
        program = Path(sys.executable).with_name("tadcli")
        assert subprocess.check_output([program], env=os.environ | asked, text=True).split() == [
            expected
        ]


def test_a_path_is_relative_to_its_card_unless_it_was_typed(tmp_path, monkeypatch):
    (tmp_path / "cartes é").mkdir()
    card = tmp_path / "cartes é" / "a.toml"
    card.write_text('[action]\nname = "wilson"\n[fit]\ndata = "links.csv"\n')
    monkeypatch.chdir(tmp_path)
    Path("links.csv").touch()
    assert read_card(card).fit.data == card.with_name("links.csv")
    assert read_card(card, ["fit.data=links.csv"]).fit.data == Path("links.csv")
    assert read_card(card, ["fit.data=other.csv"]).fit.data == card.with_name("other.csv")
