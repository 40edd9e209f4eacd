"""Make tadcli/data/atlas.json: `tune` on a grid of couplings, for the built-in actions.

python -m tools.atlas [FOLDER] [--only wilson landau]
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tadcli.card import read_card
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import starting_guess
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import coupled_actions
from tadcli.stages.tune import tuned
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.symmetry import is_isotropic
from tadcli.tuning.solution import PARTS
from tadcli.tuning.target import Target
from tools.tables_of_runs import fill, rounded

#: The β0 of a spacing of about 0.3 fm, at χ = 1 and as χ → ∞. Between them it is linear in 1/χ.
UNIT_BETA0: dict[tuple[str, str], tuple[float, ...]] = {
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
#: For each rescaled χ, the values of g0² as shares of that at 0.3 fm. A point costs about χ
#: times more.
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
#: The shares that reach on to about 0.4 fm, or to just before the vacuum becomes unstable.
COARSE = {
    ("luscher-weisz-1loop", "plaquette"): (1.32, 1.16, 1.42),
    ("symanzik", "plaquette"): (1.25, 1.12),
    ("wilson", "plaquette"): (1.25, 1.12),
    ("luscher-weisz", "plaquette"): (1.3, 1.15),
    ("wilson", "landau"): (1.35, 1.17),
    ("symanzik", "landau"): (1.25, 1.12),
    ("luscher-weisz", "landau"): (1.25, 1.12),
    ("luscher-weisz-1loop", "landau"): (1.1,),
}
#: Further shares at χ = 1 with plaquette tadpoles, where points are cheap and β is often given.
_BETWEEN_COARSE = 1.06, 1.2
_COARSE_CHIS = 1.0, 1.5, 2.3, 4.2, 8.0
#: The lowest β0 of isotropic actions with plaquette tadpoles for other N. SU(2) reaches 0.4 fm, and
#: SU(4) stops short of the Wilson action's bulk transition at β = 10.2.
OTHER_COLOURS = {
    ("wilson", 2): 0.95,
    ("luscher-weisz", 2): 0.66,
    ("wilson", 4): 5.7,
    ("luscher-weisz", 4): 3.8,
}
_OTHER_SHARES = 1.0, 0.955, 0.91, 0.87, 0.83, 0.76, 0.69, 0.62, 0.53, 0.42, 0.28
#: At fixed β0, where the feedback of the factors damps their errors: for one factor u0, and for
#: two. Coarse points make do with twice the first.
PRECISION = {"plaquette": (5e-5, 2e-4), "landau": (4e-4, 6e-4)}
# The default seed is left for checks of the atlas.
_SEED = 1000
_IDENTITY = "action", "tadpole", "beta0", "chi", "colours"


class Point(NamedTuple):
    action: str
    tadpole: str
    beta0: float
    chi: float
    colours: int = 3
    coarse: bool = False

    def __str__(self) -> str:
        words = (
            f"{self.action} {self.tadpole} N={self.colours} chi={self.chi:g} beta0={self.beta0:g}"
        )
        return words + " coarse" * self.coarse

    def is_of(self, row: Row) -> bool:
        return all(row[key] == getattr(self, key) for key in _IDENTITY)

    @property
    def settings(self) -> list[str]:
        for_one, precision = PRECISION[self.tadpole]
        if is_isotropic(named_action(self.action, self.chi)):
            precision = min(precision, for_one * (2 if self.coarse else 1))
        return [
            *(f"action.name={self.action}", f"action.tadpole={self.tadpole}"),
            f"action.colours={self.colours}",
            *(f"predict.beta0={self.beta0}", f"predict.chi={self.chi}"),
            *(f"tune.precision={precision}", f"tune.seed={_SEED}"),
        ]


def _grid() -> Iterator[Point]:
    for (action, tadpole), coarse in (
        COARSE | {key: COARSE.get(key, ()) for key in UNIT_BETA0}
    ).items():
        at_one, *at_infinity = UNIT_BETA0[action, tadpole]
        for chi, shares in SHARES[tadpole].items():
            if chi == 1 or at_infinity:
                unit = at_one + (1 - 1 / chi) * sum(limit - at_one for limit in at_infinity)
                between = _BETWEEN_COARSE * bool(coarse and chi == 1 and tadpole == "plaquette")
                for share in (*coarse * (chi in _COARSE_CHIS), *between, *_FEW.get(action, shares)):
                    yield Point(action, tadpole, round(unit / share, 3), chi, coarse=share > 1)
    for (action, colours), lowest in OTHER_COLOURS.items():
        for share in _OTHER_SHARES:
            yield Point(action, "plaquette", round(lowest / share, 3), 1.0, colours)


def points() -> list[Point]:
    """Cheap plaquettes before dear links, the isotropic first, and SU(4) after SU(3) and SU(2)."""
    return sorted(
        _grid(), key=lambda it: (it.tadpole == "landau", it.colours > 3, it.chi != 1, it.chi > 5)
    )


def is_current(row: Row) -> bool:
    """A Landau point without plaquettes is from a run that is too short for the slowest mode."""
    return row["tadpole"] == "plaquette" or bool(row.get("mean_plaquette_ss"))


def tuned_row(point: Point, job: Job) -> Row:
    """The factors, with the errors that are the point's own and the signed one of its volume."""
    card = read_card(None, point.settings)
    (theory,) = coupled_actions(card)
    _, u, error, series = starting_guess(theory, Resources(job))
    companion = "plaquette" if point.tadpole == "landau" else None
    target = Target(theory.action, theory.coupling, series, companion=companion)  # type: ignore[arg-type]
    found = tuned(card, job, target, target.first_values(u), error)
    own = found.covariance(*(part for part in PARTS if part != "volume"))
    errors, volume = np.sqrt(np.diag(own)), found.covariance("volume")
    numbers = {
        **dict(zip(("u_s", "u_t"), found.u, strict=True)),
        **dict(zip(("u_s_err", "u_t_err"), errors, strict=True)),
        **dict(zip(("u_s_volume", "u_t_volume"), volume[0] / volume[0, 0] ** 0.5, strict=True)),
        "correlation": own[0, 1] / errors.prod(),
        **{key: it for key, it in found.measured_columns().items() if "plaquette" in key},
    }
    run = {key: found.run_columns()[key] for key in ("lattice", "measurements")}
    return point._asdict() | rounded(numbers) | run


if __name__ == "__main__":
    fill("atlas", __doc__, points(), tuned_row, is_current)
