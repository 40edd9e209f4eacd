"""Gather finished runs into docs/results and docs/figures.

    python -m tools.collect_studies [FOLDER]

FOLDER, by default results, has an output folder for each card, named as the card is below runs/.
The two studies need `evolve` and `fit`, and the other cards `evolve`.
"""

import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tadcli.card import read_card
from tadcli.series.boosted import POWERS
from tadcli.series.factor_series import InfiniteVolume, lattice_series
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result, Row, load_result
from tadcli.theory.actions import Action
from tadcli.theory.tadpole import bare
from tools.simulations import RESULTS, ROOT, write_table
from tools.tunnelled_chains import links_in_best_sector

_COMMAND = "python -m tools.collect_studies"
STUDIES = ("si_chi2", "wilson_chi1")
_CHAIN_COLUMNS = (
    *("beta", "chi", "measurements", "u_s", "u_s_err", "u_t", "u_t_err", "u_correlation"),
    *("plaquette_ss", "plaquette_ss_err", "plaquette_st", "plaquette_st_err", "tau_int"),
    *("gauge_iterations", "self_consistent", "thermalised", "tunnelled"),
)
# A divisor feeds about a tenth of its mistuning back into u, which is then negligible.
_LARGEST_MISTUNING = 0.03
_FIGURES = {"si_chi2": ("three_loop", "polyakov"), "wilson_chi1": ("three_loop",)}


def _result(out: Path, stage: str) -> Result:
    return load_result(out, stage) or sys.exit(f"Run `tadcli {stage}` with --out {out} first.")


def _mistuning(chain: Row, action: Action) -> float:
    """How far the divisors are from the measured factors, as a share of 1 − u_s.

    The rest of a mistuning only moves the chain to other rescaled couplings, which are known.
    """
    tuned = [u for u, is_left in zip(("u_s", "u_t"), action.factors_left, strict=True) if is_left]
    return max((abs(chain[u] - chain[f"{u}_in"]) for u in tuned), default=0) / (1 - chain["u_s"])


def _at_infinite_volume(card_path: Path, out: Path, role: str) -> Iterator[Row]:
    """At fixed g0² and χ, u moves by the exact one- and two-loop difference; β and χ0 follow."""
    card, job = read_card(card_path), Job(out)
    size, unit_u_t = card.lattice.size, card.evolve.u_t == 1
    chains = _result(out, "evolve").rows
    if fit := load_result(out, "fit"):
        # A study's fit has already found which chains stayed in the vacuum's sector.
        points = fit.details["points"]
        fitted = {point["chain"] for point in points if not point["left_out"]}
        chains = [chain | {"tunnelled": False} for chain in chains if chain["chain"] in fitted]
    for chain in chains:
        action = card.action.at(chain["chi"])
        may_have_tunnelled = action.tadpole == "landau" and chain["tunnelled"] is not False
        # A change of sector looks like a drift, and is mended below.
        drifts = not (chain["thermalised"] or may_have_tunnelled)
        if drifts or _mistuning(chain, action) > _LARGEST_MISTUNING:
            print(f"{card_path.name}: {chain['chain']} has not settled, and is left out.")
            continue
        sector_shift = 0.0
        if may_have_tunnelled:
            best = links_in_best_sector(card, out, chain)
            sector_shift, chain = best["u_s"] - chain["u_s"], chain | best
        u = np.array([chain["u_s"], chain["u_t"]])
        x = 2 * action.colours / chain["beta"] / np.prod(u**POWERS)
        infinite = InfiniteVolume(job, action).at(action.chi)
        shift = infinite(x) - lattice_series(job, action, size, card.lattice.twist)(x)
        u_s, u_t = (u + shift).tolist()
        beta = 2 * action.colours / (x * u_s**3 * u_t)
        beta0, chi0 = bare(beta, action.chi, u_s, 1.0 if unit_u_t else u_t)
        if action.chi == 1 and infinite.is_isotropic:
            chi0 = 1.0
        yield (
            {"role": role, "action": action.name, "colours": action.colours}
            | {"tadpole": action.tadpole, "unit_u_t": int(unit_u_t)}
            | {"size": "x".join(map(str, size)), "beta0": beta0, "chi0": chi0}
            | {"beta": beta, "chi": action.chi, "u_s": u_s, "u_s_err": chain["u_s_err"]}
            | {"u_t": u_t, "u_t_err": chain["u_t_err"]}
            | {"volume_shift_s": shift[0], "sector_shift_s": sector_shift}
        )


def _publish_study(name: str, out: Path) -> None:
    chains, fit = _result(out, "evolve").rows, _result(out, "fit")
    write_table(
        RESULTS / f"{name}.csv", [{key: c[key] for key in _CHAIN_COLUMNS} for c in chains], _COMMAND
    )
    write_table(RESULTS / f"{name}_fit.csv", fit.rows, _COMMAND)
    figures = ROOT / "docs" / "figures"
    figures.mkdir(exist_ok=True)
    for figure in _FIGURES[name]:
        shutil.copyfile(out / "plots" / f"{figure}.png", figures / f"{name}_{figure}.png")


def main(folder: str = "results") -> None:
    runs, results = ROOT / "runs", Path(folder)
    for name in STUDIES:
        _publish_study(name, results / name)
    cards = [(runs / f"{name}.toml", "calibration") for name in STUDIES]
    for role in ("calibration", "validation"):
        cards += [(path, role) for path in sorted((runs / role).glob("*.toml"))]
    rows: list[Row] = []
    for path, role in cards:
        rows += _at_infinite_volume(path, results / path.relative_to(runs).with_suffix(""), role)
    write_table(RESULTS / "simulations.csv", rows, _COMMAND)


if __name__ == "__main__":
    main(*sys.argv[1:])
