"""`tune` for a spacing or a true anisotropy, and the scales of an action that has been tuned."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tadcli.card import Card
from tadcli.observables.meters import MeterSettings
from tadcli.observables.summary import Summary
from tadcli.prediction.scales.guess import first_guess_for, likely_spacing
from tadcli.series.boosted import Array
from tadcli.stages.common.chains import meter_settings
from tadcli.stages.common.job import Job
from tadcli.stages.common.simulating import require_simulable
from tadcli.storage.results import Row
from tadcli.theory.aim import Aim
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.scale import SMALLEST_W0_OVER_A, usual_w0_fm
from tadcli.tuning.report import Tuned
from tadcli.tuning.spacing.conditions import Conditions, KnownLinks
from tadcli.tuning.spacing.report import Found
from tadcli.tuning.spacing.runs import Run, held_at
from tadcli.tuning.spacing.scales import measure_scales
from tadcli.tuning.spacing.search import Precision, Search
from tadcli.tuning.target import Target

#: Runs the usual tuner, given a target, a guess at its values and a precision.
Tune = Callable[[Target, Array, float], Tuned]

# A hundredth of the statistical error.
_FLOW_TOLERANCE = 1e-4
_ON_OWN_LATTICE = "loops", "potential", "flow"


def _meters(card: Card) -> MeterSettings:
    meters = meter_settings(card)
    if "tolerance" in card.flow.model_fields_set:
        return meters
    return replace(meters, flow=replace(meters.flow, tolerance=_FLOW_TOLERANCE))


def searched(card: Card, job: Job, aim: Aim, precision: float, tune: Tune) -> Found:
    """Run or resume the search for one aim. Raises CannotTuneError with the reason."""

    def measure_links(theory: CoupledAction, guess: Array, error: float) -> KnownLinks:
        arguments = theory.action, theory.coupling, None, theory.quarks
        target = Target(*arguments, "plaquette", card.hmc.settings(), theory.held)
        found = tune(target, target.first_values(guess), error)
        plaquettes = found.target.plaquettes(found.solution.factors)
        return KnownLinks(found.u, np.sqrt(np.diag(found.covariance())), plaquettes)

    w0_fm = card.flow.w0_fm or usual_w0_fm(bool(card.quarks))
    wanted = Precision(card.tune.spacing_precision, card.tune.xi_precision, precision)
    folder, conditions = job.out / "tune" / "scales", Conditions(aim, w0_fm)
    arguments = measure_links, folder, job, card.tune.seed, card.hmc.settings()
    search = Search(conditions, wanted, _meters(card), *arguments)
    guess = first_guess_for(aim, w0_fm, job)
    require_simulable([guess[0]], job)
    with job.holding(folder):
        found = Found(conditions, search.run(*guess, likely_spacing(*guess)), search.rounds)
    if "potential" in found.rounds[-1].run.observables:
        job.reporter.note(
            f"At {aim}, w0 is below {SMALLEST_W0_OVER_A} spacings, which is too coarse for the "
            "flow. The spacing and xi_r are those of the static potential."
        )
    return found


def scales_of(card: Card, job: Job, theory: CoupledAction, row: Row) -> Summary:
    """Those of [tune] measure that need a box of their own, on the tuned action of a row."""
    observables = tuple(name for name in _ON_OWN_LATTICE if name in card.tune.measure)
    u, folder = np.array([row["u_s"], row["u_t"]]), job.out / "tune" / "scales"
    smeared = tuple((name, round(row[name], 5)) for name in theory.smeared_factors)
    arguments = observables, _meters(card), card.tune.seed, card.hmc.settings()
    run = Run(held_at(theory, u), smeared, (), 0, *arguments)
    precision = card.tune.spacing_precision, card.tune.xi_precision
    with job.holding(folder):
        spacing = row.get("a_fm") or likely_spacing(theory, u)
        found = measure_scales(run, spacing, precision, folder, job)
    # In these rows plaquette_ss is a coefficient of the action.
    found.columns = {
        f"mean_{key}" if key.startswith("plaquette") else key: value
        for key, value in found.columns.items()
    }
    return found
