"""Print the table of docs/results/series_bound.md: the series against simulations in no fit.

Run it as `python -m tools.validate`.
"""

import math

from tadcli.cli.tables import bracketed
from tadcli.prediction.sources import best_answer
from tadcli.series.self_consistent import NoSolutionError
from tadcli.storage.results import Row
from tools.simulations import RESOURCES, compared, simulations, theory_of

_HEADINGS = (
    *("Action", "β0", "χ0", "β", "χ", "u_s simulated", "predicted", "u_t simulated", "predicted"),
    *("Loops", "Δ at β0", "Δ at β"),
)


def comparison(simulation: Row, bare: bool) -> Row | None:
    """The predicted row with `deviation`, the larger of those of u_s and u_t over their errors."""
    try:
        row = best_answer(theory_of(simulation, bare), RESOURCES).row()
    except NoSolutionError:
        return None
    deviations = (
        (simulation[u] - row[u]) / math.hypot(row[f"{u}_err"], simulation[f"{u}_err"])
        for u in compared(simulation)
    )
    return row | {"deviation": max(deviations, key=abs)}


def _cells(simulation: Row) -> list[str]:
    at_bare, at_rescaled = (comparison(simulation, bare) for bare in (True, False))
    name = simulation["action"] + ", plaquette" * (simulation["tadpole"] == "plaquette")
    name += f", SU({simulation['colours']:g})" * (simulation["colours"] != 3)
    cells = [name, *(f"{simulation[key]:.2f}" for key in ("beta0", "chi0", "beta", "chi"))]
    for u in ("u_s", "u_t"):
        for row in (simulation, at_bare):
            shown = bracketed(row[u], row[f"{u}_err"]) if row else "none"
            cells.append(shown if u in compared(simulation) else "set to 1")
    cells.append(str(at_bare["order"]) if at_bare else "")
    return cells + [f"{row['deviation']:+.2f}" if row else "none" for row in (at_bare, at_rescaled)]


def table() -> str:
    rows = [_HEADINGS, ["---"] * len(_HEADINGS), *map(_cells, simulations("validation"))]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


if __name__ == "__main__":
    print(table())
