"""`tune`: the self-consistent tadpole factors at infinite volume, by simulation.

There is a row for each coupling that could be tuned; the others are the result's `failures`. The
`details` list every round.
"""

from typing import NamedTuple

import numpy as np

from tadcli import limits
from tadcli.card import Card
from tadcli.card.sections.quarks import refuse_quarks
from tadcli.errors import InputError
from tadcli.prediction.answer import TadpoleFactors, rows_with_loops, with_loops
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import Guess, starting_guess
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import share_out
from tadcli.series.boosted import DIRECTIONS
from tadcli.stages.common.job import Job
from tadcli.stages.predict.advice import checked_theories
from tadcli.storage.results import Result, Row
from tadcli.theory.coupling import Coupling
from tadcli.tuning.plan import CannotTuneError, likely_lattice
from tadcli.tuning.solution import PARTS, TunedFactors
from tadcli.tuning.stored import run_name
from tadcli.tuning.target import Round, Target
from tadcli.tuning.tuner import Tuner, lattice_name

DEFAULT_PRECISION = {"landau": 1e-3, "plaquette": 2e-4}


class _Outcome(NamedTuple):
    row: Row
    rounds: list[Row]
    failure: str | None = None


def _row(target: Target, tuned: TunedFactors, rounds: list[Round]) -> Row:
    covariance = np.resize(sum(tuned.covariances.values()), (2, 2))
    u = target.pair(tuned.factors)
    row = TadpoleFactors.with_covariance(target.theory, u, covariance, "tune").row()
    for part in PARTS:
        errors = target.pair(tuned.errors(part)) * np.equal(target.theory.fixed, None)
        row |= {
            f"u_{d}_{part}": error for d, error in zip(DIRECTIONS, errors.tolist(), strict=True)
        }
    return row | {
        "lattice": lattice_name(rounds[-1].size),
        "rounds": len(rounds),
        "measurements": sum(map(len, tuned.scatter.samples)),
        "tau_int": tuned.scatter.tau,
    }


def _round_rows(target: Target, tuned: TunedFactors, rounds: list[Round]) -> list[Row]:
    rows = []
    for index, (each, samples) in enumerate(zip(rounds, tuned.scatter.samples, strict=True)):
        row: Row = {"round": index + 1, "lattice": lattice_name(each.size)}
        given, means = np.array(each.factors), samples[:, : len(each.factors)].mean(axis=0)
        errors = np.sqrt(np.diag(tuned.scatter.of_mean(index, each.volume)))
        for ending, values in (("_in", given), ("", means), ("_err", errors)):
            row |= dict(
                zip((f"u_{d}{ending}" for d in DIRECTIONS), target.pair(values), strict=True)
            )
        rows.append(row | {"measurements": len(samples), "updates": each.updates})
    return rows


def _precision(card: Card) -> float:
    return card.tune.precision or DEFAULT_PRECISION[card.action.tadpole]


def tuned_factors(
    card: Card, job: Job, coupling: Coupling, guess: Guess
) -> tuple[Target, TunedFactors, list[Round]]:
    """Run or resume one coupling in the job's folder. Raises CannotTuneError with the reason."""
    target = Target(guess.action, coupling, guess.series)
    folder = job.out / "tune" / run_name(guess.action, coupling, card.tune.seed)
    with job.holding(folder):
        tuned, rounds = Tuner(target, folder, _precision(card), job).run(
            target.of_pair(guess.u), guess.error
        )
    return target, tuned, rounds


def run(card: Card, job: Job) -> Result:
    refuse_quarks(card.quarks, "tune")
    theories = checked_theories(card, job)
    action = theories[0].action
    if action.tadpole == "none":
        job.reporter.note('With tadpole = "none" there is nothing to tune: the factors are 1.')
        rows, loops = rows_with_loops(list(map(TadpoleFactors.exact, theories)))
        return job.finish("tune", card, rows, {"loops": loops, "rounds": []})
    if action.colours > limits.SIMULATED_COLOURS:
        raise InputError(
            f"[action] colours = {action.colours} cannot be simulated: the limit is "
            f"{limits.SIMULATED_COLOURS}. `tadcli predict` has the series for any N."
        )
    resources = Resources(job)
    items = [(theory.coupling, starting_guess(theory, resources)) for theory in theories]

    def work(item: tuple[Coupling, Guess], share: Job) -> _Outcome:
        try:
            found = tuned_factors(card, share, *item)
        except CannotTuneError as cause:
            return _Outcome({}, [], f"{item[0]} cannot be tuned: {cause}.")
        row = _row(*found)
        place = {key: row[key] for key in ("beta0", "chi0", "beta", "chi")}
        return _Outcome(row, [place | each for each in _round_rows(*found)])

    sizes = (
        likely_lattice(Target(action, c, it.series), it.u, _precision(card)) for c, it in items
    )
    outcomes = share_out(items, max(field_bytes(size, action.colours) for size in sizes), job, work)
    rows, loops = with_loops(action, [outcome.row for outcome in outcomes if outcome.row])
    details = {"loops": loops, "rounds": [row for outcome in outcomes for row in outcome.rounds]}
    failures = [outcome.failure for outcome in outcomes if outcome.failure]
    return job.finish("tune", card, rows, details, failures)
