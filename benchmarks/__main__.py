"""Time every hot path: python -m benchmarks --help. Run it on an otherwise idle machine."""

import json
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console

from tadcli.cli.tables import Table, formatted, print_table
from tadcli.storage.results import Row, plain

Sections = dict[str, Callable[[], list[Row]]]
_LONG_SECTIONS = ("vegas", "tables", "precision", "claims", "nspt-precision", "tune")


def _perturbation_sections() -> Sections:
    from benchmarks import twoloop, vegas_integrand
    from benchmarks.commands import Cost

    def row(job: str, cost: Cost) -> Row:
        return {
            "job": job,
            "seconds": cost.seconds,
            "CPU seconds": cost.cpu_seconds,
            "peak GB": cost.peak_gb,
        }

    def sums() -> list[Row]:
        costs = {f"si_chi2, {name}": cost for name, cost in twoloop.main_job().items()}
        costs["si_chi2, one thread"] = twoloop.twoloop(twoloop.CARD, threads=1)[0]
        costs["si_chi2, two ranks"] = twoloop.twoloop(twoloop.CARD, threads=1, ranks=2)[0]
        costs["8³×16, four twists"] = twoloop.twisted_lattice()
        for name, settings in twoloop.AWKWARD.items():
            costs[name] = twoloop.twoloop(twoloop.CARD, *settings)[0]
        return [row(*job) for job in costs.items()]

    def vegas() -> list[Row]:
        cost, value, error = vegas_integrand.full_run()
        speedup = vegas_integrand.two_rank_speedup()
        return [
            row("si_chi2_vegas", cost)
            | {"a2_s": f"{value:.6f}", "error": error, "2 ranks ×": speedup}
        ]

    return {
        "twoloop": sums,
        "quarks": twoloop.quark_rows,
        "integrand": lambda: [
            {"action": name, "µs per point": vegas_integrand.microseconds_per_point(name)}
            for name in ("wilson", "symanzik")
        ],
        "vegas": vegas,
        "tables": lambda: [row("paper_tables.sh", twoloop.paper_tables())],
    }


def _lattice_sections(sizes: list[Any], rounds: int, hidden: float) -> Sections:
    from benchmarks import (
        busy,
        gauge_claims,
        kernels,
        lattice,
        machine,
        nspt,
        precision,
        scaling,
        startup,
        tune,
        turns,
    )

    limits = cache(machine.limits)
    middle = sizes[:2][-1]
    large = cache(lambda: turns.size_rows(middle, sizes[-1]))
    return {
        "machine": lambda: [
            {
                "machine": machine.description(),
                "multiply-adds per ns": limits().multiply_adds_per_ns,
                "GB/s": limits().bytes_per_ns,
            }
        ],
        "kernels": lambda: [row for size in sizes for row in lattice.kernel_rows(size, rounds)],
        "twist": lambda: [
            {"lattice": lattice.label(sizes[0]), "kernel": name, "twisted over periodic": ratio}
            for name, ratio in kernels.twist_overheads(sizes[0]).items()
        ],
        "cores": lambda: lattice.core_rows(middle),
        "large": large,
        "scaling": lambda: scaling.rows({row["kernel"]: row["large"] for row in large()}, hidden),
        "startup": startup.startup_rows,
        "first-run": startup.first_run_rows,
        "memory": lambda: startup.memory_rows(sizes[-1]),
        "precision": precision.update_rows,
        "tolerance": precision.gauge_rows,
        "claims": gauge_claims.rows,
        "busy": busy.rows,
        "nspt": nspt.kernel_rows,
        "nspt-precision": nspt.precision_rows,
        "tune": tune.rows,
    }


def _print(name: str, rows: list[Row]) -> None:
    def cell(value: Any) -> Any:
        return (
            value
            if isinstance(value, str)
            else formatted(value, ".0f" if (value or 0) > 99 else ".3g")
        )

    columns = list(dict.fromkeys(column for row in rows for column in row))
    console = Console(highlight=False)
    print_table(
        Table(name, columns, [[cell(row.get(key)) for key in columns] for row in rows]), console
    )
    console.print()


def main(
    only: Annotated[
        list[str] | None,
        typer.Option(help=f"A section to run. By default all run but {', '.join(_LONG_SECTIONS)}."),
    ] = None,
    size: Annotated[
        list[str] | None, typer.Option(help="By default 8x8x8x16, 16⁴ and 32⁴.")
    ] = None,
    rounds: Annotated[
        int, typer.Option(min=1, help="Each time is the best of this many runs.")
    ] = 1,
    openqcd: Annotated[
        list[Path] | None, typer.Option(help="A timing program, one per size.")
    ] = None,
    qcd1: Annotated[Path | None, typer.Option(help="openQCD's qcd1, built for 8⁴.")] = None,
    rhmc: Annotated[
        tuple[Path, Path] | None,
        typer.Option(help="MILC's su3_rhmc_hisq, and its rationals.sample.su3_rhmc_hisq_f211."),
    ] = None,
    glu: Annotated[Path | None, typer.Option(help="GLU's program.")] = None,
    milc: Annotated[Path | None, typer.Option(help="MILC's su3_ora.")] = None,
    wilson_flow: Annotated[Path | None, typer.Option(help="MILC's wilson_flow.")] = None,
    field: Annotated[list[Path] | None, typer.Option(help="A field for GLU and us to fix.")] = None,
    against: Annotated[Path | None, typer.Option(help="A checkout of another release.")] = None,
    hidden: Annotated[
        float, typer.Option(min=0, max=1, help="What benchmarks.overlap found, for the model.")
    ] = 0.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Time tadcli's hot paths, and those of any peers whose programs are given."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from benchmarks import clover, flow, hisq, side_by_side, turns, twoloop

    labels = size or ["8x8x8x16", "16x16x16x16", "32x32x32x32"]
    sizes: list[Any] = [tuple(map(int, each.split("x"))) for each in labels]
    sections = _lattice_sections(sizes, rounds, hidden) | _perturbation_sections()
    updaters = {name: program for name, program in (("GLU", glu), ("MILC", milc)) if program}
    # The peers would take many minutes on the largest lattice.
    if openqcd or updaters:
        sections["peers"] = lambda: side_by_side.update_rows(
            sizes[:2], openqcd or [], updaters, rounds
        )
    if glu:
        sections["peers-gauge"] = lambda: side_by_side.landau_rows(
            glu, sizes[:2], field or [], rounds
        )
    if rhmc:
        sections["hisq"] = lambda: hisq.rows(*rhmc, rounds)
    if qcd1:
        sections["clover"] = lambda: clover.rows(qcd1, rounds)
    if wilson_flow:
        sections["flow"] = lambda: flow.rows(wilson_flow, sizes[:2], rounds)
    if against:
        sections["release"] = lambda: turns.release_rows(against, sizes[:2])
        sections["release-twoloop"] = lambda: twoloop.release_rows(against)
        sections["release-gauge"] = lambda: turns.landau_rows(against, sizes[:2])
    if unknown := set(only or ()) - set(sections):
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(sections)}.")
    results = {}
    for name in only or [name for name in sections if name not in _LONG_SECTIONS]:
        results[name] = sections[name]()
        if not as_json:
            _print(name, results[name])
    if as_json:
        print(json.dumps(plain({"format": 1, **results}), indent=1, ensure_ascii=False))


if __name__ == "__main__":
    typer.run(main)
