"""`tune`: the self-consistent tadpole factors at infinite volume, by simulation.

There is a row for each coupling that could be tuned; the others are the result's `failures`. The
`details` list every round.
"""

from typing import NamedTuple

import numpy as np

from tadcli.card import Card
from tadcli.errors import ConvergenceError
from tadcli.prediction.answer import TadpoleFactors, with_loops
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import starting_guess
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import share_out
from tadcli.series.alpha_v import alpha_columns
from tadcli.series.boosted import Array
from tadcli.stages.common.job import Job
from tadcli.stages.common.simulating import require_simulable
from tadcli.stages.predict.advice import checked_theories
from tadcli.storage.results import Result, Row
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.one_loop import Estimate
from tadcli.tuning.plan import CannotTuneError, likely_lattice
from tadcli.tuning.report import Tuned
from tadcli.tuning.stored import folder_name
from tadcli.tuning.target import Target
from tadcli.tuning.tuner import Tuner

DEFAULT_PRECISION = {"landau": 1e-3, "plaquette": 2e-4}
_WITH_QUARKS = {"landau": 2e-3, "plaquette": 3e-4}
# Without a scheme there is no series to start from, and the plaquette's root only sets scales.
_UNIMPROVED_GUESS = 0.87


class _Request(NamedTuple):
    target: Target
    guess: Array
    guess_error: float


class _Outcome(NamedTuple):
    row: Row
    rounds: list[Row]
    failure: str | None = None


def _precision(card: Card, target: Target) -> float:
    given = card.tune.link_precision if target.companion == "landau" else card.tune.precision
    scheme = "landau" if "landau" in target.places else "plaquette"
    return given or (_WITH_QUARKS if card.quarks else DEFAULT_PRECISION)[scheme]


def tuned(card: Card, job: Job, target: Target, guess: Array, guess_error: float) -> Tuned:
    """Run or resume one coupling in the job's folder. Raises CannotTuneError with the reason."""
    folder = job.out / "tune" / folder_name(target, card.tune.seed)
    tuner = Tuner(target, folder, _precision(card, target), job)
    with job.holding(folder):
        solution, rounds = tuner.run(guess, guess_error)
    return Tuned(tuner.target, solution, rounds)


def _request(card: Card, theory: CoupledAction, resources: Resources) -> _Request:
    scheme = theory.action.tadpole
    u, error, series = np.full(2, _UNIMPROVED_GUESS), 1.0, None
    if scheme != "none":
        _, u, error, series = starting_guess(theory, resources)
    target = Target(
        theory.action,
        theory.coupling,
        series,
        theory.quarks,
        "plaquette" if scheme == "landau" else None,
        card.hmc.settings(),
    )
    return _Request(target, target.first_values(u), 1.0 if theory.smeared_factors else error)


def _outcome(card: Card, request: _Request, job: Job) -> _Outcome:
    target, guess, error = request
    row, rounds = TadpoleFactors.exact(target.theory).row(), []
    if target.asked.any():
        found = tuned(card, job, *request)
        answer = TadpoleFactors.with_covariance(target.theory, found.u, found.covariance(), "tune")
        row = answer.row() | found.measured_columns() | found.run_columns()
        guess, error, rounds = found.solution.factors, 0.0, found.round_rows()
    if "link" in card.tune.measure and "landau" not in target.places:
        quarks = target.theory.quarks
        linked = Target(target.action, target.coupling, target.series, quarks, "landau", target.hmc)
        found = tuned(card, job, linked, np.append(guess, guess[: len(target.thin)]), error)
        row = found.measured_columns() | row | found.link_columns()
        row["link_lattice"] = found.run_columns()["lattice"]
        rounds += found.round_rows()
    place = {key: row[key] for key in ("beta0", "chi0", "beta", "chi")}
    return _Outcome(row, [place | each for each in rounds])


def _alpha_columns(theory: CoupledAction, row: Row, job: Job) -> Row:
    plaquette = row.get("mean_plaquette_ss")
    return alpha_columns(
        theory, plaquette and Estimate(plaquette, row["mean_plaquette_ss_err"]), job
    )


def run(card: Card, job: Job) -> Result:
    theories, resources = checked_theories(card, job), Resources(job)
    action = theories[0].action
    if action.tadpole == "none" and not theories[0].smeared_factors:
        job.reporter.note('With tadpole = "none" there is nothing to tune: the factors are 1.')
    if action.tadpole != "none" or theories[0].smeared_factors or "link" in card.tune.measure:
        require_simulable(theories, job)
    requests = [_request(card, theory, resources) for theory in theories]

    def work(request: _Request, share: Job) -> _Outcome:
        failure = f"{request.target.coupling} cannot be tuned"
        try:
            return _outcome(card, request, share)
        except CannotTuneError as cause:
            return _Outcome({}, [], f"{failure}: {cause}.")
        except ConvergenceError as cause:
            return _Outcome({}, [], f"{failure}. {cause}")

    sizes = [
        likely_lattice(target, guess, _precision(card, target))
        for target, guess, _ in requests
        if target.asked.any()
    ]
    largest = max((field_bytes(size, action.colours) for size in sizes), default=0)
    outcomes = share_out(requests, largest, job, work)
    pairs = zip(theories, outcomes, strict=True)
    rows = [it.row | _alpha_columns(theory, it.row, job) for theory, it in pairs if it.row]
    rows, loops = with_loops(action, rows)
    details = {"loops": loops, "rounds": [row for outcome in outcomes for row in outcome.rounds]}
    failures = [outcome.failure for outcome in outcomes if outcome.failure]
    return job.finish("tune", card, rows, details, failures)
