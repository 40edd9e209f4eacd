"""Remake docs/results/quark_volume.csv: the finite-volume effects of `tune` with quarks.

    python -m tools.quark_volume [FOLDER] [--only PRESET] [--sides 4 6 8] [--work 1]

Each row is a chain at fixed factors. Chains are kept in FOLDER, by default results/quark_volume, so
a stopped command resumes and a larger --work extends them. The table lists all that are there.
"""

import argparse
from pathlib import Path

import numpy as np

from tadcli.card import read_card
from tadcli.runtime.workspace import Workspace
from tadcli.stages.predict.couplings import coupled_actions
from tadcli.storage.results import Row
from tadcli.tuning.rounds import Simulator
from tadcli.tuning.scatter import scatter
from tadcli.tuning.stored import stored_rounds
from tadcli.tuning.target import Round, Target
from tools.simulations import RESULTS, write_table

#: A preset, its 10/g², and u0 with any smeared factor. These need only be nearly self-consistent.
CASES = (
    ("milc-hisq", 5.8, (0.855,)),
    ("milc-hisq", 6.72, (0.886,)),
    ("clqcd", 6.2, (0.8555, 0.9515)),
    ("clqcd", 6.72, (0.873, 0.963)),
)
# Sites times measurements, which fixes the statistical error on any lattice.
_WORK = 150_000
_SETTLING, _INTERVAL, _FEWEST = 25, 3, 50


def _target(preset: str, beta10: float) -> Target:
    card = read_card(None, [f"action.name={preset}", f"predict.beta10={beta10}"])
    (theory,) = coupled_actions(card)
    return Target(theory.action, theory.coupling, None, theory.quarks, "landau")


def _row(target: Target, rounds: list[Round]) -> Row:
    found = scatter(rounds, starts_warm=True)
    errors = np.sqrt(np.diag(found.of_mean(0, rounds[0].volume)))
    measured = dict(
        zip(target.names, zip(target.mean(found.samples[0]), errors, strict=True), strict=True)
    )
    row: Row = {"side": rounds[0].size[0], "trajectories": rounds[0].updates}
    for name in ("u0", "u0_smeared", "link"):
        row[name], row[f"{name}_err"] = measured.get(name, (None, None))
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="results/quark_volume", type=Path)
    parser.add_argument("--only", metavar="PRESET")
    parser.add_argument("--sides", nargs="*", type=int, default=[4, 6, 8])
    parser.add_argument("--work", type=float, default=1.0, help="a factor on every chain's length")
    parser.add_argument("--threads", type=int, default=0)
    options = parser.parse_args()
    job, rows = Workspace(options.folder, options.threads), []
    for side in options.sides:
        for preset, beta10, factors in (it for it in CASES if options.only in (None, it[0])):
            folder = job.out / f"{preset}-{beta10}-{side}"
            first = Round([side] * 4, [*factors, factors[0]], _SETTLING, _INTERVAL, 0)
            first.algorithm, first.link_tolerance = "hmc", 1e-4
            rounds = stored_rounds(folder, print) or [first]
            wanted = round(options.work * max(_WORK / side**4, _FEWEST))
            rounds[0].wanted = max(wanted, rounds[0].wanted)
            target = _target(preset, beta10)
            Simulator(target, folder, round(100 * beta10) + side, job).run(rounds, lambda: None)
            print(preset, beta10, _row(target, rounds), flush=True)
    for preset, beta10, _ in CASES:
        for folder in sorted(
            job.out.glob(f"{preset}-{beta10}-*"), key=lambda it: (len(it.name), it)
        ):
            if (rounds := stored_rounds(folder, print)) and rounds[0].is_finished:
                rows.append(
                    {"preset": preset, "beta10": beta10} | _row(_target(preset, beta10), rounds)
                )
    write_table(RESULTS / "quark_volume.csv", rows, "python -m tools.quark_volume")


if __name__ == "__main__":
    main()
