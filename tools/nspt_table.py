"""Remake tadcli/data/nspt.json: three and four loops of the SU(3) factors at infinite volume.

    python -m tools.nspt_table [FOLDER]

It runs under mpiexec too. The chains are kept in FOLDER and the table is written after each entry,
so a stopped run resumes, and entries that are not chosen keep their rows.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from tadcli.card import Card
from tadcli.cli.failure import reporting_failures
from tadcli.cli.options import MaxTime, Shared
from tadcli.perturbation.stored import mean_link
from tadcli.stages import nspt
from tadcli.stages.common.job import Job
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped, source_commit, write_shipped
from tadcli.theory.actions import named_action
from tadcli.theory.tadpole import Scheme
from tadcli.theory.tadpole_series import coupling_ratio, reexpanded
from tools.other_scheme import added_by_scheme, exact_terms

_KEYS = "action", "colours", "tadpole", "chi", "order"


class Entry(NamedTuple):
    """One run of `nspt`, which gives the table its highest order."""

    action: str
    chi: float
    #: On the spatial link. A large one asks only for the shortest runs that give an error.
    target_error: float = 1e-3
    loops: int = 3
    #: The plaquette converges fastest in L when the action holds no Landau link.
    tadpole: Scheme = "plaquette"
    sizes: tuple[int, ...] | None = None

    def __str__(self) -> str:
        return f"{self.action}_{self.tadpole}_{self.chi:g}_{self.loops}loops"

    def card(self, error_scale: float, chains: int) -> Card:
        action = {"name": self.action, "chi": self.chi, "tadpole": self.tadpole}
        target = error_scale * self.target_error
        section = {
            "loops": self.loops,
            "sizes": self.sizes,
            "chains": chains,
            "target_error": target,
        }
        return Card.model_validate({"action": action, "nspt": section})


#: The cheapest first. The targets bring each b3 to 10% or 3e-5, and Symanzik's at χ = 2 to 3%.
ENTRIES = (
    Entry("wilson", 1, 6e-5),
    Entry("wilson", 1, 1.1e-4, loops=4, tadpole="landau"),
    Entry("wilson", 1, 1.1e-4, loops=4),
    Entry("luscher-weisz", 1, 4.3e-5),
    Entry("symanzik", 1, 3.5e-5),
    Entry("wilson", 1.5, 6e-5),
    Entry("symanzik", 1.5, 5.8e-5),
    Entry("wilson", 2, 7.5e-5),
    Entry("symanzik", 2, loops=4, tadpole="landau"),
    Entry("wilson", 3),
    Entry("symanzik", 3),
    Entry("wilson", 4, 1.3e-4, sizes=(4, 6)),
    Entry("symanzik", 4, 1.7e-4, sizes=(4, 6)),
    Entry("wilson", 8, 3.6e-4, sizes=(4, 6)),
    Entry("symanzik", 8, 2.7e-4, sizes=(4, 6)),
    Entry("symanzik", 2, 2.3e-5, sizes=(4, 6, 8, 10, 12)),
)


def _table_row(entry: Entry, tadpole: Scheme, columns: Row) -> Row:
    labels = entry.action, 3, tadpole, float(entry.chi), entry.loops
    names = [f"{x}_{end}{err}" for x in "ab" for end in "st" for err in ("", "_err")]
    return dict(zip(_KEYS, labels, strict=True)) | {name: round(columns[name], 8) for name in names}


def _in_landau_scheme(entry: Entry, found: Row, job: Job) -> Row:
    """The three-loop columns, from the link of a run in another scheme."""
    simulated = named_action(entry.action, entry.chi, tadpole=entry.tadpole)
    action = replace(simulated, tadpole="landau")
    a3 = np.array([found["a3_s"], found["a3_t"]])
    if any(action.factors_left):
        a3 += added_by_scheme(action, job).a3 - added_by_scheme(simulated, job).a3
    links = np.vstack([np.ones(2), exact_terms(mean_link(job, action)), a3]).T
    columns: Row = {}
    for end, link in zip("st", links, strict=True):
        columns |= {f"a_{end}": link[3], f"b_{end}": reexpanded(link, coupling_ratio(links))[3]}
        columns |= dict.fromkeys((f"a_{end}_err", f"b_{end}_err"), found[f"a3_{end}_err"])
    return columns


def table_rows(entry: Entry, found: Row, job: Job) -> Iterator[Row]:
    """From the entry's row of results. At three loops it serves both schemes."""
    columns = {
        f"{x}_{end}{err}": found[f"u_{x}{entry.loops}_{end}{err}"]
        for x in "ab"
        for end in "st"
        for err in ("", "_err")
    }
    yield _table_row(entry, entry.tadpole, columns)
    if entry.loops == 3:
        yield _table_row(entry, "landau", _in_landau_scheme(entry, found, job))


def _ship(rows: list[Row]) -> None:
    rows = [row | {"commit": source_commit()} for row in rows]
    table = {tuple(row[key] for key in _KEYS): row for row in (*read_shipped("nspt"), *rows)}
    write_shipped("nspt", [table[key] for key in sorted(table)], "python -m tools.nspt_table")


def main(
    folder: Annotated[Path, typer.Argument()] = Path("results/nspt_table"),
    only: Annotated[
        list[str] | None, typer.Option(help="An entry to make, such as wilson_plaquette_2_3loops.")
    ] = None,
    error_scale: Annotated[float, typer.Option(help="A factor on every target error.")] = 1.0,
    chains: Annotated[int, typer.Option(min=1, help="Chains on each lattice.")] = 1,
    threads: Annotated[int | None, typer.Option(min=1, help="Threads per rank.")] = None,
    max_time: MaxTime = None,
) -> None:
    """Measure the shipped three- and four-loop coefficients."""
    if unknown := set(only or ()) - set(map(str, ENTRIES)):
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(map(str, ENTRIES))}.")
    with reporting_failures():
        job = Shared(out=folder, threads=threads).job(folder.name, max_time)
        for entry in ENTRIES:
            if not only or str(entry) in only:
                job.reporter.note(f"Entry {entry}.")
                job.out = folder / str(entry)
                (found,) = nspt.run(entry.card(error_scale, chains), job).rows
                job.ranks.on_root(partial(_ship, list(table_rows(entry, found, job))))


if __name__ == "__main__":
    typer.run(main)
