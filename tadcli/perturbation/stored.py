"""Perturbative coefficients for any stage, through the sums stored in a job's folder.

Each sum is saved as soon as it is finished, so a stopped job resumes and a repeated one is
instant. Sums are shared among the ranks and their threads. All ranks must call each function,
and all get the result.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

from tadcli.errors import DamagedFileError
from tadcli.perturbation.calculation import Calculation, finish
from tadcli.perturbation.exact.lattice_sum import Lattice, Values
from tadcli.perturbation.exact.workers import AnySum, evaluate_all, require_room
from tadcli.perturbation.series import Request, SeriesValues, solve, unit_factors
from tadcli.runtime.machine import memory_limit
from tadcli.runtime.progress import Advance
from tadcli.runtime.workspace import Workspace
from tadcli.storage.records import RecordStore
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.quarks import Quark

# Stored sums are looked up under this label. It is arbitrary: see `code_version` for when to
# replace it.
_VALUES_VERSION = "55e4e748100e515b"
_LONG_SECONDS = 31


def code_version() -> str:
    """The key of stored sums and VEGAS checkpoints, beside their inputs.

    It must change when, and only when, the same inputs give other values beyond rounding, as that
    abandons every user's stored work. tests/stored/test_released_sums.py fails when it is due.
    """
    return _VALUES_VERSION


def stoppable(job: Workspace, advance: Advance) -> Advance:
    """Progress that abandons the work in hand when the job is to stop."""

    def advance_or_stop(amount: float) -> None:
        if job.stop.due():
            raise job.stop.interruption()
        advance(amount)

    return advance_or_stop


def _shares(sums: Sequence[AnySum], ranks: int) -> list[list[AnySum]]:
    """Each sum, from the dearest down, goes to the rank that has least to do."""
    shares: list[list[AnySum]] = [[] for _ in range(ranks)]
    for one in sorted(sums, key=lambda one: -one.cost):
        min(shares, key=lambda share: sum(each.cost for each in share)).append(one)
    return shares


def _announce(job: Workspace, shares: Sequence[Sequence[AnySum]]) -> None:
    seconds = max(sum(one.cost for one in share) for share in shares) / job.threads
    if seconds > _LONG_SECONDS:
        time = f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
        job.reporter.note(
            f"The next sums should take roughly {time}. Each is saved when it is finished, and one "
            "that is stopped starts again."
        )


def evaluate_stored(job: Workspace, pieces: Sequence[AnySum]) -> list[Values]:
    """The values of sums, of which only those not yet stored are worked out."""
    store = RecordStore(job.out / "pieces", code_version())

    def load(one: AnySum) -> Values | None:
        try:
            return store.load(one.describe())
        except DamagedFileError as damage:
            job.reporter.warn(f"{damage} It is worked out again.")
            return None

    stored = job.ranks.on_root(lambda: list(map(load, pieces)))
    known = {one: values for one, values in zip(pieces, stored, strict=True) if values}
    missing = list(dict.fromkeys(one for one in pieces if one not in known))
    ranks_on_node = job.ranks.on_this_node()
    shares = _shares(missing, job.ranks.size)

    def work() -> list[Values]:
        mine = shares[job.ranks.rank]
        largest = max(missing, key=lambda one: one.cost)
        title = f"Summing on {largest}" + (f" and {len(missing) - 1} more" if missing[1:] else "")
        with job.reporter.task(title, sum(one.cost for one in mine)) as advance:
            return evaluate_all(
                mine,
                job.threads,
                stoppable(job, advance),
                lambda one, values: store.save(one.describe(), values),
                ranks_on_node,
            )

    if missing:
        job.ranks.together(lambda: require_room(missing, ranks_on_node))
        _announce(job, shares)
        with job.stop.deferred():
            for share, evaluated in zip(shares, job.ranks.together(work), strict=True):
                known.update(zip(share, evaluated, strict=True))
    return [known[one] for one in pieces]


def _least_memory(job: Workspace) -> float:
    """Ranks on unlike nodes must stop at the same lattice, or some would wait for ever."""
    return min(job.ranks.allgather(memory_limit()))


def finish_stored(job: Workspace, calculations: Sequence[Calculation]) -> None:
    finish(calculations, partial(evaluate_stored, job), _least_memory(job))


def stored_series(job: Workspace, requests: Sequence[Request]) -> list[SeriesValues]:
    """What `perturbation.series` gives for each request. A missed tolerance is warned of."""
    for warning in dict.fromkeys(each for request in requests for each in request.warnings):
        job.reporter.warn(warning)
    results = solve(requests, partial(evaluate_stored, job), _least_memory(job))
    for result in results:
        if result.shortfall:
            job.reporter.warn(result.shortfall)
    return results


def series_rows(
    actions: Sequence[Action], results: Sequence[SeriesValues]
) -> tuple[list[Row], dict[str, Any]]:
    """The rows and the details of a stage's result."""
    rows = [{"chi": a.chi, **result.row()} for a, result in zip(actions, results, strict=True)]
    details = {
        "lattices": [[lattice.size for lattice in result.lattices] for result in results],
        "shortfalls": [result.shortfall for result in results if result.shortfall],
    }
    return rows, details


def mean_link(
    job: Workspace, action: Action, lattice: Lattice | None = None, tolerance: float = 1e-8
) -> SeriesValues:
    """As `series.mean_link`, to two loops."""
    return stored_series(job, [Request(action, lattice, tolerance=tolerance)])[0]


def wilson_loop(
    job: Workspace,
    action: Action,
    sides: tuple[int, int] = (1, 1),
    lattice: Lattice | None = None,
    tolerance: float = 1e-8,
) -> SeriesValues:
    """As `series.wilson_loop`, to two loops."""
    return stored_series(job, [Request(action, lattice, sides, tolerance=tolerance)])[0]


def tadpole_factors(
    job: Workspace,
    action: Action,
    lattice: Lattice | None = None,
    tolerance: float = 1e-8,
    quarks: Sequence[Quark] = (),
) -> SeriesValues:
    """As `series.tadpole_factors`: u_s and u_t of the action's own scheme."""
    if action.tadpole == "none":
        return unit_factors()
    return stored_series(job, [Request.for_factors(action, lattice, tolerance, quarks)])[0]
