"""Remake tadcli/data/atlas.json: `tune` on a grid of couplings, for the built-in actions.

    python -m tools.atlas [FOLDER] [--only WORD ...] [--missing] [--threads N]

Every point is kept in FOLDER, by default results/atlas, so a stopped run resumes, and the table is
rewritten as each one ends. Several runs may share the folder, each with its own --only, which
picks the points whose name has all the words, such as `--only wilson landau`. With `--missing` the
points that the table already has are kept, and not made again.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tadcli.card import read_card
from tadcli.compat.chains import tuned_factors
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import starting_guess
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import couplings
from tadcli.storage.records import RecordStore
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped, write_shipped
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.symmetry import is_isotropic
from tadcli.tuning.plan import CannotTuneError
from tadcli.tuning.tuner import lattice_name

#: The lowest β0, at χ = 1 and as χ → ∞. Between them it is linear in 1/χ.
LOWEST_BETA0: dict[tuple[str, str], tuple[float, ...]] = {
    ("wilson", "plaquette"): (2.62, 2.8),
    ("symanzik", "plaquette"): (1.7, 2.25),
    ("luscher-weisz", "plaquette"): (1.75,),
    ("luscher-weisz-1loop", "plaquette"): (1.95,),
    ("iwasaki", "plaquette"): (1.19,),
    ("dbw2", "plaquette"): (1.75,),
    ("wilson", "landau"): (1.9, 1.7),
    ("symanzik", "landau"): (1.6, 1.8),
    ("luscher-weisz", "landau"): (1.55,),
    ("luscher-weisz-1loop", "landau"): (1.8,),
    ("iwasaki", "landau"): (1.6,),
    ("dbw2", "landau"): (2.75,),
}
_EVERY = (1.0, 0.92, 0.84, 0.76, 0.67, 0.57, 0.45, 0.28)
#: For each rescaled χ, the values of g0² as shares of the largest. A point costs about χ times
#: more.
SHARES = {
    "plaquette": {
        1.0: _EVERY,
        2.3: _EVERY,
        0.8: (1.0, 0.8, 0.62, 0.4),
        1.5: (1.0, 0.9, 0.8, 0.71, 0.62, 0.4),
        1.2: (1.0, 0.92, 0.84, 0.74, 0.6),
        0.9: (1.0, 0.88, 0.74),
        1.85: (1.0, 0.88, 0.72),
        4.2: (1.0, 0.88, 0.77, 0.65, 0.52, 0.35),
        8.0: (1.0, 0.84, 0.68, 0.48),
    },
    "landau": {
        1.0: _EVERY,
        2.3: (1.0, 0.85, 0.72, 0.6, 0.48, 0.33),
        8.0: (1.0, 0.72),
        4.2: (1.0, 0.82, 0.67, 0.55, 0.38),
        1.5: (1.0, 0.8, 0.64, 0.5),
        1.2: (1.0, 0.86, 0.7, 0.56),
    },
}
#: These actions lose their vacuum before they reach a crossover, so a few points do.
_FEW = dict.fromkeys(("iwasaki", "dbw2"), (1.0, 0.88, 0.74, 0.57, 0.35))
#: At fixed β0, where the feedback of the factors damps their errors: for one factor u0, and for
#: two.
PRECISION = {"plaquette": (5e-5, 2e-4), "landau": (4e-4, 6e-4)}
# The default seed is left for checks of the atlas.
_SEED = 1000


class Point(NamedTuple):
    action: str
    tadpole: str
    beta0: float
    chi: float

    def __str__(self) -> str:
        return f"{self.action} {self.tadpole} chi={self.chi:g} beta0={self.beta0:g}"

    @property
    def settings(self) -> list[str]:
        has_two_factors = not is_isotropic(named_action(self.action, self.chi))
        return [
            *(f"action.name={self.action}", f"action.tadpole={self.tadpole}"),
            *(f"predict.beta0={self.beta0}", f"predict.chi={self.chi}"),
            *(f"tune.precision={PRECISION[self.tadpole][has_two_factors]}", f"tune.seed={_SEED}"),
        ]


def points() -> Iterator[Point]:
    for (action, tadpole), (at_one, *at_infinity) in LOWEST_BETA0.items():
        for chi, shares in SHARES[tadpole].items():
            if chi == 1 or at_infinity:
                lowest = at_one + (1 - 1 / chi) * sum(limit - at_one for limit in at_infinity)
                for share in _FEW.get(action, shares):
                    yield Point(action, tadpole, round(lowest / share, 3), chi)


def tuned_row(point: Point, job: Job) -> Row:
    """The factors, with the errors that are the point's own and the signed one of its volume."""
    card = read_card(None, point.settings)
    (coupling,) = couplings(card)
    guess = starting_guess(CoupledAction(card.action.at(point.chi), coupling), Resources(job))
    target, tuned, rounds = tuned_factors(card, job, coupling, guess)
    parts = tuned.covariances
    own, volume = (
        np.resize(each, (2, 2))
        for each in (parts["statistics"] + parts["self_consistency"], parts["volume"])
    )
    errors = np.sqrt(np.diag(own))
    numbers = {
        **dict(zip(("u_s", "u_t"), target.pair(tuned.factors), strict=True)),
        **dict(zip(("u_s_err", "u_t_err"), errors, strict=True)),
        **dict(zip(("u_s_volume", "u_t_volume"), volume[0] / volume[0, 0] ** 0.5, strict=True)),
        "correlation": own[0, 1] / errors.prod(),
    }
    rounded = {
        key: round(value, 7) if key in ("u_s", "u_t") else float(f"{value:.3g}")
        for key, value in numbers.items()
    }
    return point._asdict() | {"colours": 3} | rounded | {"lattice": lattice_name(rounds[-1].size)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", default="results/atlas", type=Path)
    parser.add_argument("--only", nargs="*", default=[])
    parser.add_argument("--missing", action="store_true")
    parser.add_argument("--threads", type=int, default=0)
    options = parser.parse_args()
    job = Job(options.folder, options.threads)
    store = RecordStore(options.folder / "points", "atlas")
    shipped = {Point(*(row[key] for key in Point._fields)): row for row in read_shipped("atlas")}

    def stored(point: Point) -> Row | None:
        row = store.load({"settings": point.settings})
        return shipped.get(point) if row is None and options.missing else row

    def write_table() -> None:
        if rows := [row for row in map(stored, sorted(points())) if row]:
            write_shipped("atlas", rows, "python -m tools.atlas")

    for point in points():
        if set(options.only) <= set(str(point).split()) and stored(point) is None:
            try:
                row = tuned_row(point, job)
                print(f"{point}: u_s = {row['u_s']:.5f} on {row['lattice']}", flush=True)
            except CannotTuneError as cause:
                row = {}
                print(f"{point} is left out: {cause}.", flush=True)
            store.save({"settings": point.settings}, row)
            write_table()
    write_table()


if __name__ == "__main__":
    main()
