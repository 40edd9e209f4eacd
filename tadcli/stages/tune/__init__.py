"""`tune`: the self-consistent tadpole factors at infinite volume, by simulation.

There is a row for each coupling that could be tuned; the others are the result's `failures`. The
`details` list every round.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from tadcli.card import Card
from tadcli.errors import ConvergenceError
from tadcli.observables.summary import Summary
from tadcli.prediction.answer import TadpoleFactors, with_loops
from tadcli.prediction.resources import Resources
from tadcli.prediction.sources import known_smeared_factors, starting_guess
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.sharing import share_out
from tadcli.series.alpha_v import alpha_columns
from tadcli.series.boosted import Array
from tadcli.stages.common.job import Job
from tadcli.stages.common.simulating import require_simulable
from tadcli.stages.predict.advice import checked_theories
from tadcli.stages.predict.couplings import aims
from tadcli.storage.results import Result, Row
from tadcli.theory.aim import Aim
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.one_loop import Estimate
from tadcli.tuning.plan import CannotTuneError, likely_lattice
from tadcli.tuning.report import Tuned, reconciled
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
    theory: CoupledAction | None = None
    details: dict[str, list[Row]] | None = None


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
    guess, smeared = target.first_values(u), known_smeared_factors(theory, resources)
    if smeared:
        guess[target.smeared] = smeared
    return _Request(target, guess, 1.0 if smeared is None else error)


def _linked(card: Card, job: Job, target: Target, guess: Array, error: float) -> Tuned:
    """A run for the Landau links of an action whose own factors are not those."""
    quarks = target.theory.quarks
    linked = Target(target.action, target.coupling, target.series, quarks, "landau", target.hmc)
    return tuned(card, job, linked, np.append(guess, guess[: len(target.thin)]), error)


def _outcome(card: Card, request: _Request, job: Job) -> _Outcome:
    target, guess, error = request
    own = tuned(card, job, *request) if target.asked.any() else None
    linked = None
    if "link" in card.tune.measure and "landau" not in target.places:
        linked = _linked(card, job, target, *(own.solution.factors, 0.0) if own else (guess, error))
    row = TadpoleFactors.exact(target.theory).row()
    if own:
        own = reconciled(own, linked) if linked else own
        answer = TadpoleFactors.with_covariance(target.theory, own.u, own.covariance(), "tune")
        row = answer.row() | own.measured_columns() | own.run_columns()
    if linked:
        row = linked.measured_columns() | row | linked.link_columns()
        row["link_lattice"] = linked.run_columns()["lattice"]
    rounds = [each for run in (own, linked) if run for each in run.round_rows()]
    place = {key: row[key] for key in ("beta0", "chi0", "beta", "chi")}
    return _Outcome(row, [place | each for each in rounds], theory=target.theory)


def _alpha_columns(theory: CoupledAction, row: Row, job: Job) -> Row:
    plaquette = row.get("mean_plaquette_ss")
    return alpha_columns(
        theory, plaquette and Estimate(plaquette, row["mean_plaquette_ss_err"]), job
    )


def _guarded(name: object, work: Callable[[], _Outcome]) -> _Outcome:
    try:
        return work()
    except CannotTuneError as cause:
        return _Outcome({}, [], f"{name} cannot be tuned: {cause}.")
    except ConvergenceError as cause:
        return _Outcome({}, [], f"{name} cannot be tuned. {cause}")


def _at_couplings(card: Card, job: Job, theories: list[CoupledAction]) -> list[_Outcome]:
    action, resources = theories[0].action, Resources(job)
    is_simulated = action.tadpole != "none" or bool(theories[0].smeared_factors)
    if not is_simulated:
        job.reporter.note('With tadpole = "none" there is nothing to tune: the factors are 1.')
    if is_simulated or set(card.tune.measure) - {"plaquette"}:
        require_simulable(theories, job)
    requests = [_request(card, theory, resources) for theory in theories]

    def work(request: _Request, share: Job) -> _Outcome:
        return _guarded(request.target.coupling, partial(_outcome, card, request, share))

    sizes = [
        likely_lattice(target, guess, _precision(card, target))
        for target, guess, _ in requests
        if target.asked.any()
    ]
    largest = max((field_bytes(size, action.colours) for size in sizes), default=0)
    return share_out(requests, largest, job, work)


def _at_aim(card: Card, job: Job, aim: Aim) -> _Outcome:
    # Only a search waits for the flow's kernels to be imported.
    from tadcli.stages.tune.spacing import searched

    def tune(target: Target, guess: Array, precision: float) -> Tuned:
        asked = card.model_copy(
            update={"tune": card.tune.model_copy(update={"precision": precision})}
        )
        return tuned(asked, job, target, guess, 0.0)

    theory = aim.theory
    found = searched(
        card, job, aim, _precision(card, Target(theory.action, theory.coupling, None)), tune
    )
    row = TadpoleFactors(found.theory, found.u, found.errors(), "tune").row() | found.columns()
    if "link" in card.tune.measure and theory.action.tadpole == "landau":
        row |= {f"link_{d}{end}": row[f"u_{d}{end}"] for d in "st" for end in ("", "_err")}
    elif "link" in card.tune.measure:
        target = Target(
            theory.action, found.theory.coupling, None, theory.quarks, hmc=card.hmc.settings()
        )
        row |= _linked(card, job, target, found.solution.inputs[2:], 0.0).link_columns()
    return _Outcome(row, found.round_rows(), theory=found.theory)


def _with_scales(card: Card, job: Job, outcome: _Outcome, number: int) -> _Outcome:
    """With the observables that need a box of their own. What a search has found stays."""
    from tadcli.stages.tune.spacing import scales_of

    assert outcome.theory
    found = scales_of(card, job, outcome.theory, outcome.row)
    at = f"beta0 = {outcome.row['beta0']:.5g}"
    for warning in found.warnings:
        job.reporter.warn(f"At {at}: {warning}")
    failure = " ".join(f"At {at}: {it}" for it in found.failures) or None
    row = outcome.row | {key: it for key, it in found.columns.items() if key not in outcome.row}
    return outcome._replace(row=row, failure=failure, details=found.labelled("row", number).details)


def run(card: Card, job: Job) -> Result:
    if wanted := aims(card):
        job.actions(card, [1.0])
        action = wanted[0].theory.action
        outcomes = [_guarded(aim, partial(_at_aim, card, job, aim)) for aim in wanted]
    else:
        theories = checked_theories(card, job)
        action, outcomes = theories[0].action, _at_couplings(card, job, theories)
    rows: list[Row] = []
    failures, more = [], Summary()
    for outcome in outcomes:
        if outcome.theory and not set(card.tune.measure) <= {"plaquette", "link"}:
            work = partial(_with_scales, card, job, outcome, len(rows) + 1)
            measured = _guarded(f"The scale at {outcome.theory.coupling}", work)
            outcome = measured if measured.row else outcome._replace(failure=measured.failure)
            more.add(Summary(details=outcome.details or {}))
        if outcome.theory:
            rows.append(outcome.row | _alpha_columns(outcome.theory, outcome.row, job))
        failures += [outcome.failure] if outcome.failure else []
    rows, loops = with_loops(action, rows)
    details = {"loops": loops, "rounds": [row for outcome in outcomes for row in outcome.rounds]}
    return job.finish("tune", card, rows, details | more.details, failures)
