"""Each function of `import tadcli`, called as a user would call it."""

import json
import pickle
import pkgutil
import subprocess
import sys
from pathlib import Path

import gvar
import numpy as np
import pytest
from scipy.stats import unitary_group
from threadpoolctl import threadpool_info, threadpool_limits
from typesetting import compile_latex, require_fit_for_terminal

import tadcli
from tadcli.card import read_card
from tadcli.cli.tables import latex_table
from tadcli.cli.views.by_stage import tables_of
from tadcli.stages import oneloop, status
from tadcli.stages.common.job import Job
from tadcli.storage.fields import FieldInfo, write_field

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*too short",
    "ignore:.*series alone",
    "ignore:.*outside the range",
    "ignore:.*say little about b3",
)

PLAQUETTE = (1, 2, -1, -2)
SMALL = {"size": (4, 4, 4, 4), "thermalise": 20, "measurements": 60, "threads": 1}


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    folder = tmp_path / "here"
    folder.mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    yield
    assert list(folder.iterdir()) == []


@pytest.fixture(scope="module")
def chains():
    return tadcli.evolve("wilson", beta=[9, 12, 18, 30], tadpole="plaquette", **SMALL)


@pytest.fixture(scope="module")
def pure_gauge():
    """The unit field in a random gauge, on a lattice whose sides tell the axes apart."""
    shape = (8, 4, 4, 6)
    gauge = unitary_group.rvs(3, np.prod(shape), random_state=1).reshape(*shape, 3, 3)
    near_one = np.linalg.qr(np.eye(3) + 0.2 * gauge).Q
    near_one /= np.sign(np.einsum("...ii->...i", near_one).real)[..., None, :]
    near_one /= np.linalg.det(near_one)[..., None, None] ** (1 / 3)
    ahead = (np.roll(near_one, -1, axis).conj().swapaxes(-1, -2) for axis in (3, 2, 1, 0))
    return np.stack([near_one @ each for each in ahead], axis=4)


def test_import_loads_nothing_heavy():
    code = "import sys, tadcli; print(*{'numpy', 'pydantic', 'rich', 'numba'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_name_is_typed_and_none_is_shadowed_by_a_module():
    stub = Path(tadcli.__file__).with_suffix(".pyi").read_text()
    assert sorted(line.split()[-1] for line in stub.splitlines() if " as " in line) == sorted(
        tadcli.__all__
    )
    assert not {module.name for module in pkgutil.iter_modules(tadcli.__path__)} & {*tadcli.__all__}
    assert all(getattr(tadcli, name).__doc__ for name in tadcli.__all__)


def test_predict_gives_gvars_that_are_the_commands_numbers(tmp_path):
    found = tadcli.predict(action="wilson", beta=6.0)
    command = "-m tadcli predict --action wilson --beta 6 --json"
    printed = subprocess.check_output([sys.executable, *command.split()], cwd=tmp_path)
    assert isinstance(found, tadcli.Factors) and isinstance(found.u_s, gvar.GVar)
    (row,) = json.loads(printed)["rows"]
    assert [found.u_s.mean, found.u_s.sdev] == pytest.approx([row["u_s"], row["u_s_err"]])
    assert (found.u_s / found.u_t).sdev < 1e-12
    assert pickle.loads(pickle.dumps(found)).u_s.mean == found.u_s.mean


def test_a_list_gives_arrays_and_rows():
    found = tadcli.predict("Symanzik", beta0=np.linspace(4, 5, 3), chi0=np.float32(2), colors=3)
    assert found.u_s.shape == (3,) and np.all(np.diff(gvar.mean(found.u_s)) > 0)
    assert [row.beta0.mean for row in found] == [4, 4.5, 5] and found[-1].u_t is found.u_t[2]
    assert tadcli.predict("wilson", beta=[7]).u_s.shape == (1,)


def test_a_coupling_replaces_a_cards_in_any_convention(tmp_path):
    card = tmp_path / "card.toml"
    card.write_text('[action]\nname = "wilson"\n[predict]\nbeta0 = [5, 6]\n')
    assert tadcli.predict(card=card, beta=7).beta.mean == 7
    with pytest.raises(tadcli.InputError, match="both beta0 and beta"):
        tadcli.predict("wilson", beta=7, beta0=5)


def test_tune_reaches_its_precision_and_agrees_with_the_series_at_weak_coupling():
    asked = {"action": "wilson", "tadpole": "plaquette", "beta": 20}
    tuned, series = tadcli.tune(**asked, precision=2e-3), tadcli.predict(**asked, series=True)
    assert tuned.u0.sdev <= 2e-3 and tuned.source == "tune" and "volume" in repr(tuned)
    assert abs(tuned.u0.mean - series.u0.mean) < 4 * (tuned.u0 - series.u0).sdev


def test_rows_that_succeed_survive_one_that_fails():
    with pytest.raises(tadcli.IncompleteError, match="beta = 1") as failure:
        tadcli.predict("wilson", beta=[1, 8])
    assert gvar.mean(failure.value.answer.beta).tolist() == [8]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tadcli.predict(beta=6), "There is no action"),
        (lambda: tadcli.predict("wilsen", beta=6), r"^\[action\] name.*Did you mean wilson"),
        (lambda: tadcli.predict("wilson", beta=-6), r"^\[predict\] beta = -6 must be greater"),
        (lambda: tadcli.predict("wilson", beta=np.nan), "not a finite number"),
        (lambda: tadcli.predict("wilson", bta=6), "bta is not a keyword.*Did you mean beta"),
        (lambda: tadcli.oneloop("wilson", threads=0), "threads = 0 is not"),
        (lambda: tadcli.oneloop([((1, 2, -1), 1.0)]), "path"),
        (lambda: tadcli.evolve("wilson", beta=6, save_every=1), "Give `out`"),
        (lambda: tadcli.gaugefix(np.ones((4, 4, 3, 3))), r"\(Lt, Lz, Ly, Lx, 4, N, N\)"),
        (lambda: tadcli.gaugefix(np.ones((4, 4, 4, 4, 4, 3, 3))), "is not unitary"),
        (lambda: tadcli.gaugefix([]), "Give a file"),
        (lambda: tadcli.gaugefix("nowhere"), "no such file"),
        (lambda: tadcli.fit({"beta": [6, 7], "u_s": [0.9]}, action="wilson"), "u_s has 1"),
        (lambda: tadcli.fit({"beta": [6]}, action="wilson"), "^the data"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(tadcli.InputError, match=message):
        call()


def test_a_custom_action_and_its_warning_which_points_at_the_caller():
    with pytest.warns(UserWarning, match="normalis") as caught:
        doubled = tadcli.oneloop([(PLAQUETTE, "4/2")], observable="plaquette", tolerance=1e-5)
    assert caught[0].filename == __file__
    assert doubled.w1_ss.mean == pytest.approx(-1 / 6, abs=1e-5)


def test_keywords_override_a_card_and_out_keeps_the_result(tmp_path):
    card = tmp_path / "my card.toml"
    card.write_text('[action]\nname = "wilson"\ncolours = 4\n[oneloop]\ntolerance = 1e-4\n')
    found = tadcli.oneloop(card=card, colours=2, observable=(1, 1), out=tmp_path / "out")
    assert found.w1_ss.mean == pytest.approx(-3 / 16, abs=1e-4)
    assert (tmp_path / "out/oneloop.json").exists()


def with_quarks(flavours=2):
    quarks = {"action": "wilson", "flavours": flavours, "mass": 0.1}
    return tadcli.twoloop("wilson", observable="plaquette", size="4x4x4x4", twist=0, quarks=quarks)


def test_quarks_add_in_proportion_to_their_flavours():
    one, three = with_quarks(1), with_quarks(3)
    assert (three.w2_ss - one.w2_ss).mean == pytest.approx(2 * one.quarks_ss.mean)
    assert one.quarks_ss.mean > 0


def test_simulation_agrees_with_the_series_of_its_lattice(chains):
    series = tadcli.twoloop("wilson", observable="plaquette", size="4x4x4x4", twist=4)
    g2 = 6 / 30
    difference = chains[-1].plaquette_ss - (1 + series.w1_ss * g2 + series.w2_ss * g2**2)
    assert abs(difference.mean) < 4 * difference.sdev + 0.02 * g2**3
    assert series.result.card["twoloop"]["volume"] == "lattice"


def test_the_factors_of_a_chain_keep_their_correlation():
    found = tadcli.evolve("wilson", beta=12, chi=2, tadpole="plaquette", **SMALL)
    assert gvar.evalcorr([found.u_s, found.u_t])[0, 1] == pytest.approx(found.u_correlation)


def test_a_fit_takes_chains_or_columns_and_feeds_predict(chains):
    fitted = tadcli.fit(chains)
    columns = {name: getattr(chains, name) for name in ("beta", "u_s", "u_t", "u_correlation")}
    again = tadcli.fit(columns, action="wilson", tadpole="plaquette", size=SMALL["size"])
    assert again.b3_s.mean == pytest.approx(fitted.b3_s.mean, rel=1e-6)
    asked = {"action": "wilson", "tadpole": "plaquette", "beta": 10}
    assert tadcli.predict(**asked, fit=fitted).u_s.mean != tadcli.predict(**asked).u_s.mean


def test_a_fit_in_chi_takes_the_answer_of_twoloop(monkeypatch, tmp_path):
    # A coarse interpolation, as the fine one takes half a minute.
    for name, value in {
        "DEGREES": (4,),
        "NODE_TOLERANCE": 1e-3,
        "INTERPOLATION_TOLERANCE": 1,
    }.items():
        monkeypatch.setattr(f"tadcli.fits.anisotropy._{name}", value)
    series = tadcli.twoloop("wilson", chi=[1, 1.25, 1.5, 1.75, 2], tolerance=1e-3)
    fitted = tadcli.fit(series)
    (row,) = (row for row in fitted if row.quantity == "a1_s")
    assert (row.c0 + row.c1 + row.c2).mean == pytest.approx(series.a1_s[0].mean, abs=1e-4)
    require_fit_for_terminal(tables_of(fitted.result))
    compile_latex(fitted.latex(), tmp_path)


def test_gaugefix_takes_an_array_or_files(pure_gauge, tmp_path):
    before = pure_gauge.copy()
    fixed = tadcli.gaugefix(pure_gauge, functional="standard", threads=1)
    assert [fixed.plaquette.mean, fixed.u_s.mean, fixed.u_t.mean] == pytest.approx([1, 1, 1])
    assert fixed.links.shape == before.shape and np.abs(fixed.links - np.eye(3)).max() < 1e-5
    assert np.array_equal(pure_gauge, before) and fixed.file == "the array"
    write_field(tmp_path / "cfg", "nersc", FieldInfo((6, 4, 4, 8)), pure_gauge)
    assert tadcli.gaugefix([tmp_path / "cfg"], threads=1).u_s[0].mean == pytest.approx(1)


def test_every_answer_fits_a_terminal_a_notebook_and_a_page(chains, pure_gauge, tmp_path):
    answers = [
        tadcli.predict("symanzik", beta0=[3, 3.5, 4, 5], chi0=2),
        tadcli.predict("luscher-weisz-1loop", beta10=12),
        tadcli.feynman("symanzik", chi=2, momenta=[0.1, 0.2, 0.3, 0.4]),
        tadcli.oneloop("wilson", chi=[1, 2], method="modes", sizes=[4, 6, 8]),
        tadcli.twoloop("symanzik", chi=[1, 2, 3, 4], size="4x4x4x4", diagrams=True),
        tadcli.nspt("wilson", size="4x4x4x4", loops=1, target_error=1e-3),
        with_quarks(),
        chains,
        tadcli.fit(chains),
        tadcli.gaugefix(pure_gauge, copies=2, threads=1),
    ]
    for answer in answers:
        require_fit_for_terminal(tables_of(answer.result))
        assert answer._repr_html_().count("<table>") == len(tables_of(answer.result))
        assert "───" in repr(answer)
    card = read_card(None, ["action.name=wilson", "evolve.beta=[6, 7]"])
    progress = tables_of(status.run(card, Job(tmp_path / "a_b & c")))
    require_fit_for_terminal(progress)
    parts = [*(answer.latex() for answer in answers), *map(latex_table, progress)]
    compile_latex("\n".join(parts), tmp_path)


def test_blas_has_one_thread_during_a_call_and_the_user_s_own_after_it(monkeypatch):
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    def watched(*arguments):
        during.append(blas_threads())
        return run(*arguments)

    during, run = [], oneloop.run
    monkeypatch.setattr(oneloop, "run", watched)
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        tadcli.oneloop("wilson", size=(4, 4, 4, 4))
        assert (during, blas_threads()) == ([{1}], before)
