"""Make the table of spacings and anisotropies behind `predict --spacing`.

    python -m tools.scales [--hours 8] [--only wilson/none]

Each point is a run of `tune --spacing`, and the cheapest come first, with the most used actions
ahead of their cost. The table is written after every point, and a stopped run resumes. Actions
that differ only by a relabelling of β and χ are one `Family`, and share its points.
"""

import argparse
import time
from pathlib import Path
from typing import NamedTuple

import tadcli
from tadcli.prediction.scales.table import TABLE, Family, family_of
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped, write_shipped
from tadcli.theory.actions import BUILT_IN, named_action
from tadcli.theory.scale import W0_OVER_R0

# The flow's range ends at 0.243 fm, and the potential's begins there.
_SPACINGS = 0.3, 0.25, 0.24, 0.19, 0.145, 0.11, 0.08
_ANISOTROPIES = 1, 2, 3.5, 6
_ANISOTROPIC = "wilson", "symanzik", "luscher-weisz"
_MOST_USED = {
    Family("wilson", "none"),
    Family("symanzik", "plaquette"),
    Family("symanzik", "landau"),
    Family("luscher-weisz", "none"),
    Family("luscher-weisz", "plaquette"),
}
# Neighbouring points improve on each other, which brings ξ_R to 1% between them.
_PRECISION = {"spacing_precision": 0.01, "xi_precision": 0.012, "precision": 2e-3}
_KEPT = "beta", "chi", "u_s", "u_t", "xi_r", "xi_r_err"


class Point(NamedTuple):
    family: Family
    spacing: float
    xi_r: float

    @property
    def cost(self) -> float:
        """Roughly the core-seconds: the box has a⁻⁴ξ sites, and the flow takes a⁻²ξ^1.5 steps."""
        fine = max(0.19 / self.spacing, 1)
        noise = (self.spacing / 0.22) ** 8 if self.spacing > 0.243 else 1
        return 16 * fine**6 * self.xi_r**2.2 * noise + 40 * (self.family.tadpole == "landau")


def points() -> list[Point]:
    actions = (
        named_action(it, tadpole=s) for it in BUILT_IN for s in ("none", "plaquette", "landau")
    )  # type: ignore[arg-type]
    families = dict.fromkeys(filter(None, map(family_of, actions)))
    found = [
        Point(family, spacing, xi)
        for family in families
        for spacing in _SPACINGS
        for xi in (_ANISOTROPIES if family.name in _ANISOTROPIC else (1,))
    ]
    return sorted(found, key=lambda point: point.cost / (5 if point.family in _MOST_USED else 1))


def _key(row: Row) -> tuple[Family, float, float]:
    return Family(row["action"], row["tadpole"]), row["aimed_spacing"], row["aimed_xi_r"]


def simulated(point: Point, out: Path, threads: int | None) -> Row:
    (name, tadpole), spacing, xi_r = point
    folder = out / f"{name}-{tadpole}"
    options = {"tadpole": tadpole, "out": folder, "threads": threads, **_PRECISION}
    (row,) = tadcli.tune(name, spacing=spacing, xi_r=xi_r, **options).result.rows  # type: ignore[arg-type]
    by_flow = row["a_fm_from"] == "w0"
    scale, unit = ("w0_over_a", 1) if by_flow else ("r0_over_a", W0_OVER_R0)
    numbers = {key: row[key] for key in _KEPT} | {
        "w0": unit * row[scale],
        "w0_err": unit * row[f"{scale}_err"],
    }
    numbers |= {
        key.removeprefix("mean_"): it for key, it in row.items() if key.startswith("mean_plaq")
    }
    head = {"action": name, "tadpole": tadpole, "aimed_spacing": spacing, "aimed_xi_r": xi_r}
    head |= {"yardstick": "flow" if by_flow else "potential", "lattice": row["lattice"]}
    return head | {
        key: float(f"{it:.{2 if key.endswith('_err') else 7}g}") for key, it in numbers.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--hours", type=float, default=8, help="core-hours in which to start points"
    )
    parser.add_argument("--only", nargs="*", help="families such as wilson/none")
    parser.add_argument("--out", type=Path, default=Path("results/scales"))
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    rows = list(read_shipped(TABLE))
    for point in points():
        is_chosen = not options.only or "/".join(point.family) in options.only
        is_affordable = time.process_time() + point.cost <= 3600 * options.hours
        if point in map(_key, rows) or not (is_chosen and is_affordable):
            continue
        try:
            rows.append(simulated(point, options.out, options.threads))
        except tadcli.TadcliError as failure:
            print(f"{point}: {failure}", flush=True)
            continue
        write_shipped(TABLE, sorted(rows, key=_key), "python -m tools.scales")
        print(f"{point}: done after {time.process_time():.0f} core-seconds", flush=True)


if __name__ == "__main__":
    main()
