"""docs/results/simulations.csv: every simulation behind `predict`, taken to infinite volume.

A row's `role` is "calibration" if any shipped number was fitted to it, and else "validation".
"""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from tadcli.series.self_consistent import Prediction
from tadcli.stages.common.job import Job
from tadcli.stages.predict.solving import Solver
from tadcli.storage.atomic import write_text
from tadcli.storage.results import Row
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import Coupling

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "docs" / "results"
FORMAT = 1

_TEXT_COLUMNS = ("role", "action", "tadpole", "size")


def write_table(path: Path, rows: Sequence[Row]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: f"{v:.9g}" if isinstance(v, float) else v for k, v in row.items()})
    write_text(path, f"# tadcli results, format {FORMAT}\n{text.getvalue()}")


def simulations(role: str) -> list[Row]:
    _, *lines = (RESULTS / "simulations.csv").read_text().splitlines()
    return [
        {key: text if key in _TEXT_COLUMNS else float(text) for key, text in row.items()}
        for row in csv.DictReader(lines)
        if row["role"] == role
    ]


def predict_for(simulation: Row, bare: bool, order: int = 3) -> Prediction:
    """At the simulation's bare couplings, or at its rescaled ones."""
    name, colours, tadpole = (simulation[key] for key in ("action", "colours", "tadpole"))
    action = named_action(name, 1.0, int(colours), tadpole)
    beta, chi = (simulation[key + "0" * bare] for key in ("beta", "chi"))
    # The actions are built in, so nothing is computed and the folder stays unused.
    solver = Solver(Job(Path("results"), 1), action, bool(simulation["unit_u_t"]))
    return solver(Coupling(beta, chi, bare, bare), order)


def compared(simulation: Row) -> tuple[str, ...]:
    """The factors that were made self-consistent."""
    return ("u_s",) if simulation["unit_u_t"] else ("u_s", "u_t")
