"""docs/results/simulations.csv: every simulation behind `predict`, taken to infinite volume.

A row's `role` is "calibration" if any shipped number was fitted to it, and else "validation".
"""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from tadcli.prediction.resources import Resources
from tadcli.stages.common.job import Job
from tadcli.storage.atomic import write_text
from tadcli.storage.results import Row
from tadcli.storage.shipped import source_commit
from tadcli.theory.actions import named_action
from tadcli.theory.coupling import CoupledAction, Coupling

ROOT = Path(__file__).parents[1]
RESULTS = ROOT / "docs" / "results"
FORMAT = 1
#: The actions are built in, so nothing is computed and the folder stays unused.
RESOURCES = Resources(Job(Path("results"), 1), series_only=True)

_TEXT_COLUMNS = ("role", "action", "tadpole", "size")


def write_table(path: Path, rows: Sequence[Row], command: str) -> None:
    origin = f"made by `{command}` at commit {source_commit()}"
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({k: f"{v:.9g}" if isinstance(v, float) else v for k, v in row.items()})
    write_text(path, f"# tadcli results, format {FORMAT}, {origin}\n{text.getvalue()}")


def simulations(role: str) -> list[Row]:
    _, *lines = (RESULTS / "simulations.csv").read_text().splitlines()
    return [
        {key: text if key in _TEXT_COLUMNS else float(text) for key, text in row.items()}
        for row in csv.DictReader(lines)
        if row["role"] == role
    ]


def theory_of(simulation: Row, bare: bool) -> CoupledAction:
    """At the simulation's bare couplings, or at its rescaled ones."""
    name, colours, tadpole = (simulation[key] for key in ("action", "colours", "tadpole"))
    action = named_action(name, 1.0, int(colours), tadpole)
    beta, chi = (simulation[key + "0" * bare] for key in ("beta", "chi"))
    action = replace(action, unit_u_t=bool(simulation["unit_u_t"]))
    return CoupledAction(action, Coupling(beta, chi, bare, bare))


def compared(simulation: Row) -> tuple[str, ...]:
    """The factors that were made self-consistent."""
    return ("u_s",) if simulation["unit_u_t"] else ("u_s", "u_t")
