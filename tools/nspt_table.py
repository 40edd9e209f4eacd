"""Remake tadcli/data/nspt.json: three and four loops of the SU(3) factors at infinite volume.

    python -m tools.nspt_table [FOLDER]

It runs under mpiexec too. The chains are kept in FOLDER and the table is written after each entry,
so a stopped run resumes, and entries that are not chosen keep their rows.
"""

from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import typer

from tadcli.card import Card
from tadcli.cli.failure import reporting_failures
from tadcli.cli.options import MaxTime, Shared
from tadcli.stages import nspt
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped, write_shipped

CHIS = {
    "wilson": (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0),
    "symanzik": (1.0, 1.5, 2.0, 3.0, 4.0, 6.0, 8.0),
    "luscher-weisz": (1.0,),
}
FOUR_LOOPS = ("wilson", 1.0), ("symanzik", 2.0)
#: Each coefficient is wanted to this share of its size, or to `--error` if that is larger.
RELATIVE_ERROR = 0.1

_FIRST_TARGET = 1e-3
_KEYS = "action", "colours", "tadpole", "chi", "order"


class Entry(NamedTuple):
    action: str
    tadpole: str
    chi: float
    loops: int

    def __str__(self) -> str:
        return f"{self.action}:{self.tadpole}:{self.chi:g}"

    @property
    def folder(self) -> str:
        """The Wilson action holds no factor, so its two schemes share their chains."""
        scheme = "" if self.action == "wilson" else f"_{self.tadpole}"
        return f"{self.action}{scheme}_{self.loops}loops"

    def card(self, target: float, chains: int) -> Card:
        action = {"name": self.action, "chi": self.chi, "tadpole": self.tadpole}
        section = {"loops": self.loops, "target_error": target, "chains": chains}
        return Card.model_validate({"action": action, "nspt": section})


def entries(most_loops: int = 4) -> list[Entry]:
    """The cheapest first."""
    listed = [
        Entry(action, tadpole, chi, min(most_loops, 3 + ((action, chi) in FOUR_LOOPS)))
        for action, chis in CHIS.items()
        for chi in chis
        for tadpole in ("landau", "plaquette")
    ]
    return sorted(listed, key=lambda entry: entry.chi)


def measured_rows(entry: Entry, error: float, chains: int, job: Job) -> list[Row]:
    """Lower the target until each of the entry's coefficients is good enough."""
    orders, target = range(3, entry.loops + 1), _FIRST_TARGET
    while True:
        (row,) = nspt.run(entry.card(target, chains), job).rows
        excess = max(
            row[f"{name}_err"] / max(RELATIVE_ERROR * abs(row[name]), error)
            for name in (f"u_b{order}_{end}" for order in orders for end in "st")
        )
        reached = row[f"a{entry.loops}_s_err"]
        if excess <= 1 or reached > target:
            break
        target = min(reached, target) / max(excess, 1.1)
    columns = [(x, end, err) for x in "ab" for end in "st" for err in ("", "_err")]
    return [
        dict(zip(_KEYS, (entry.action, 3, entry.tadpole, entry.chi, order), strict=True))
        | {f"{x}_{end}{err}": round(row[f"u_{x}{order}_{end}{err}"], 8) for x, end, err in columns}
        for order in orders
    ]


def _ship(rows: list[Row]) -> None:
    table = {tuple(row[key] for key in _KEYS): row for row in (*read_shipped("nspt"), *rows)}
    write_shipped("nspt", [table[key] for key in sorted(table)], "python -m tools.nspt_table")


def main(
    folder: Annotated[Path, typer.Argument()] = Path("results/nspt_table"),
    only: Annotated[
        list[str] | None, typer.Option(help="An entry to make, such as wilson:landau:2.")
    ] = None,
    error: Annotated[float, typer.Option(help="An error that is always small enough.")] = 3e-5,
    loops: Annotated[int, typer.Option(min=3, max=4, help="The most loops of any entry.")] = 4,
    chains: Annotated[int, typer.Option(min=1, help="Chains on each lattice.")] = 2,
    threads: Annotated[int | None, typer.Option(min=1, help="Threads per rank.")] = None,
    max_time: MaxTime = None,
) -> None:
    """Measure the shipped three- and four-loop coefficients."""
    if unknown := set(only or ()) - set(map(str, entries())):
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(map(str, entries()))}.")
    with reporting_failures():
        job = Shared(out=folder, threads=threads).job(folder.name, max_time)
        for entry in entries(loops):
            if not only or str(entry) in only:
                job.reporter.note(f"Entry {entry}, to {entry.loops} loops.")
                job.out = folder / entry.folder
                job.ranks.on_root(partial(_ship, measured_rows(entry, error, chains, job)))


if __name__ == "__main__":
    typer.run(main)
