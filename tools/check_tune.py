"""Remake the checks of `tune` and of the atlas, in docs/results. Nothing is fitted to them.

    python -m tools.check_tune [FOLDER] [--only NAME ...] [--threads N]

Runs are kept in FOLDER, by default results/check_tune, so a stopped check resumes.
"""

import argparse
import csv
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tadcli.card import read_card
from tadcli.stages import evolve, predict, tune
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row
from tools.simulations import RESULTS, write_table

#: Action, scheme, and the couplings as a user would give them. None is a point of the atlas.
FRESH = (
    ("wilson", "plaquette", "beta=5.55"),
    ("wilson", "plaquette", "beta=6.1"),
    ("wilson", "plaquette", "beta=5.75 chi=1.8"),
    ("wilson", "plaquette", "beta=6.0 chi=3.2"),
    ("wilson", "plaquette", "beta0=3.3 chi0=7"),
    ("symanzik", "plaquette", "beta0=2.3 chi0=1.3"),
    ("symanzik", "plaquette", "beta=5.0 chi=3"),
    ("morningstar-peardon", "plaquette", "beta0=1.9 chi0=5"),
    ("morningstar-peardon", "plaquette", "beta0=2.6 chi0=3"),
    ("morningstar-peardon", "plaquette", "beta0=3.0 chi0=7"),
    ("luscher-weisz", "plaquette", "beta10=7.2"),
    ("luscher-weisz-1loop", "plaquette", "beta10=7.1"),
    ("luscher-weisz-1loop", "plaquette", "beta10=8.6"),
    ("iwasaki", "plaquette", "beta0=2.0"),
    ("dbw2", "plaquette", "beta0=3.0"),
    ("wilson", "landau", "beta=5.55"),
    ("wilson", "landau", "beta=6.3"),
    ("wilson", "landau", "beta=5.8 chi=1.8"),
    ("wilson", "landau", "beta0=2.6 chi0=4"),
    ("symanzik", "landau", "beta0=2.2 chi0=1.5"),
    ("symanzik", "landau", "beta0=3.0 chi0=2"),
    ("symanzik", "landau", "beta0=2.4 chi0=4"),
    ("luscher-weisz", "landau", "beta0=2.15"),
    ("luscher-weisz-1loop", "landau", "beta0=3.0"),
    ("iwasaki", "landau", "beta0=2.4"),
)
#: Between its coarse points, and those of other N.
WIDE = (
    ("luscher-weisz-1loop", "plaquette", "beta10=6.2"),
    ("luscher-weisz-1loop", "plaquette", "beta10=6.55"),
    ("luscher-weisz", "plaquette", "beta0=1.58"),
    ("wilson", "plaquette", "beta=5.25"),
    ("morningstar-peardon", "plaquette", "beta0=1.65 chi0=5"),
    ("wilson", "plaquette", "beta=2.25 colours=2"),
    ("wilson", "plaquette", "beta=2.45 colours=2"),
    ("luscher-weisz", "plaquette", "beta=1.7 colours=2"),
    ("wilson", "plaquette", "beta=10.75 colours=4"),
    ("luscher-weisz", "plaquette", "beta=8.2 colours=4"),
)
#: Beyond the atlas, in the coupling or in χ. A rough answer is enough to test its continuation.
PAST_THE_EDGE = (
    ("wilson", "plaquette", "beta=4.7"),
    ("wilson", "plaquette", "beta0=1.9 chi=2"),
    ("wilson", "plaquette", "beta0=3.2 chi=10"),
    ("morningstar-peardon", "plaquette", "beta0=1.4 chi0=4"),
    ("luscher-weisz", "plaquette", "beta0=1.25"),
    ("luscher-weisz", "plaquette", "beta0=2.2 chi=1.15"),
    ("luscher-weisz-1loop", "plaquette", "beta0=2.6 chi=0.85"),
    ("iwasaki", "plaquette", "beta0=1.7 chi=1.2"),
    ("wilson", "landau", "beta0=1.6"),
    ("luscher-weisz", "landau", "beta0=1.35"),
)
SEEDS = range(21, 41)
#: One run with feedback and one without, in both schemes.
REPEATED = (("luscher-weisz", "plaquette", "beta0=2.4"), ("wilson", "landau", "beta=6.0"))
QUARK_SEEDS, REPEATED_WITH_QUARKS = range(21, 31), ("milc-hisq", "plaquette", "beta10=6.3")
#: Wilson's β in the confined phase and near the crossover, and the side of the direct runs.
DIRECT_BETAS, DIRECT_SIDE = (5.6, 5.95), 20


def settings(action: str, tadpole: str, couplings: str) -> list[str]:
    asked = [f"{'action' if 'colours' in it else 'predict'}.{it}" for it in couplings.split()]
    return [f"action.name={action}", f"action.tadpole={tadpole}", *asked]


def _tuned(job: Job, case: Sequence[str], *more: str) -> Row:
    (row,) = tune.run(read_card(None, [*settings(*case), *more]), job).rows
    print(*case, *more, f"u_s = {row['u_s']:.5f}", flush=True)
    labels: Row = dict(zip(("action", "tadpole", "couplings"), case, strict=True))
    return labels | {key: row[key] for key in ("u_s", "u_s_err", "u_s_volume", "u_t", "u_t_err")}


def fresh(job: Job) -> list[Row]:
    return [_tuned(job, case) for case in FRESH]


def wide(job: Job) -> list[Row]:
    return [_tuned(job, case, "tune.precision=3e-4", "tune.seed=2") for case in WIDE]


def edge(job: Job) -> list[Row]:
    return [_tuned(job, case, "tune.precision=1e-3") for case in PAST_THE_EDGE]


def seeds(job: Job, cases: Sequence[Sequence[str]] = REPEATED, seeds: range = SEEDS) -> list[Row]:
    return [
        _tuned(job, case, f"tune.seed={seed}") | {"seed": seed} for case in cases for seed in seeds
    ]


def quark_seeds(job: Job, seeds: range = QUARK_SEEDS) -> list[Row]:
    repeated = partial(_tuned, job, REPEATED_WITH_QUARKS, "tune.precision=4e-4")
    return [repeated(f"tune.seed={seed}") | {"seed": seed} for seed in seeds]


def direct(job: Job, betas: Sequence[float] = DIRECT_BETAS) -> list[Row]:
    """Plain chains, with each field in its own centre sector and at its first maximum."""
    chains = [f"evolve.beta={list(betas)}", f"lattice.size={[DIRECT_SIDE] * 4}"]
    chains += ["evolve.thermalise=100", "evolve.interval=6", "evolve.measurements=16"]
    chains += ["evolve.measure=link", "gaugefix.link_tolerance=2e-5", "gaugefix.warm_start=false"]
    card, rows = read_card(None, ["action.name=wilson", *chains]), []
    for chain in evolve.run(card, replace(job, out=job.out / "direct")).rows:
        root = ((chain["plaquette_ss"] + chain["plaquette_st"]) / 2) ** 0.25
        root_err = max(chain["plaquette_ss_err"], chain["plaquette_st_err"]) / (4 * root**3)
        found = {"landau": (chain["u0"], chain["u0_err"]), "plaquette": (root, root_err)}
        for tadpole, (value, error) in found.items():
            tuned = _tuned(job, ("wilson", tadpole, f"beta={chain['beta']}"))
            rows.append(tuned | {"direct": value, "direct_err": error})
    return rows


def stored(name: str) -> list[Row]:
    _, *lines = (RESULTS / f"tune_{name}.csv").read_text().splitlines()
    texts = ("action", "tadpole", "couplings")
    return [
        {key: text if key in texts else float(text) for key, text in row.items()}
        for row in csv.DictReader(lines)
    ]


def pulls_of_predict(job: Job, name: str = "fresh") -> Iterator[tuple[Row, Row, float]]:
    """Each fresh run, its prediction, and the difference in u_s over their combined error."""
    for run in stored(name):
        card = read_card(None, settings(run["action"], run["tadpole"], run["couplings"]))
        (row,) = predict.run(card, job).rows
        yield run, row, (run["u_s"] - row["u_s"]) / math.hypot(run["u_s_err"], row["u_s_err"])


def seed_pulls(tadpole: str) -> np.ndarray:
    return pulls_about_mean([run for run in stored("seeds") if run["tadpole"] == tadpole])


def pulls_about_mean(runs: Sequence[Row]) -> np.ndarray:
    """The volume's error is the same for every seed, so it is left out."""
    values, errors, volume = (
        [run[key] for run in runs] for key in ("u_s", "u_s_err", "u_s_volume")
    )
    return (values - np.mean(values)) / np.sqrt(np.square(errors) - np.square(volume))


def main() -> None:
    checks: dict[str, Callable[[Job], list[Row]]] = {
        "fresh": fresh,
        "wide": wide,
        "edge": edge,
        "seeds": seeds,
        "direct": direct,
        "quark_seeds": quark_seeds,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="results/check_tune", type=Path)
    parser.add_argument("--only", nargs="*", default=list(checks), choices=list(checks))
    parser.add_argument("--threads", type=int, default=0)
    options = parser.parse_args()
    for name in options.only:
        rows = checks[name](Job(options.folder, options.threads))
        write_table(RESULTS / f"tune_{name}.csv", rows, f"python -m tools.check_tune --only {name}")


if __name__ == "__main__":
    main()
