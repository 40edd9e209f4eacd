"""The number that multiplies each loop, k_W in S = −Σ_x Σ_W k_W Re Tr W/N."""

from collections import Counter, defaultdict
from itertools import groupby
from typing import Any

from tadcli.theory.actions import Action
from tadcli.theory.paths import Path, distinct_images, temporal_links


def _name(path: Path) -> str:
    """As `evolve` names them: the long side of a rectangle_st is spatial."""
    temporal = temporal_links(path)
    sides = len([step for step, _ in groupby(path)]) - (path[0] == path[-1])
    if len(path) == 4:
        return "plaquette_st" if temporal else "plaquette_ss"
    if len(path) == 6 and sides == 4:
        return {0: "rectangle_ss", 2: "rectangle_st", 4: "rectangle_ts"}[temporal]
    if len(path) == 6 and path[3:] == tuple(-step for step in path[:3]):
        return "parallelogram_sst" if temporal else "parallelogram_sss"
    return "loop"


def loop_coefficients(action: Action, beta: float, u_s: float, u_t: float) -> list[dict[str, Any]]:
    """A row for each set of spatial images with one coefficient, and `path` is the first of them.

    Sets are numbered if they have no name, or share one.
    """
    sets: dict[tuple[Path, float], list[Path]] = defaultdict(list)
    for path, weight in action.weighted(u_s, u_t):
        sets[min(distinct_images(path, "spatial")), weight].append(path)
    names = [_name(paths[0]) for paths in sets.values()]
    rows, seen = [], Counter[str]()
    for name, ((_, weight), paths) in zip(names, sets.items(), strict=True):
        seen[name] += 1
        is_unique = name != "loop" and names.count(name) == 1
        rows.append(
            {
                "name": name if is_unique else f"{name}_{seen[name]}",
                "path": min(paths, key=lambda path: [abs(step) for step in path]),
                "per_site": len(paths),
                "coefficient": beta * weight,
            }
        )
    return rows
