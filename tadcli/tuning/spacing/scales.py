"""The scales of a theory whose couplings and factors are known. All ranks must call."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from tadcli.chains.recipe import FinishedChain
from tadcli.observables.meters import meter_class, summarised
from tadcli.observables.summary import Summary, numbers, with_errors
from tadcli.runtime.workspace import Workspace
from tadcli.statistics.autocorrelation import estimate
from tadcli.theory.scale import rough_anisotropy, usual_w0_fm
from tadcli.tuning.spacing.runs import Run, box_for, interval_for, w0_that_fits

_PILOT_FIELDS, _FEWEST_FIELDS, _MOST_FIELDS, _MOST_PILOTS = 12, 40, 20_000, 4
# Where no scale is seen, the box is made larger by this factor.
_BLIND_STEP = 1.35


def _summary(run: Run, chain: FinishedChain) -> Summary:
    series = chain.progress.series
    loops = {key: estimate(it) for key, it in numbers(series).items() if key != "update"}
    lattice = {"scale_lattice": "x".join(map(str, run.size)), "fields": len(series["update"])}
    found = Summary(with_errors(loops) | lattice)
    found.add(summarised(run.observables, series, run.ensemble, run.meters))
    return found


def _relative(found: Summary, *names: str) -> float:
    """The error of the first of these columns that is known, as a share of its value."""
    errors = (found.columns.get(f"{it}_err", math.nan) / found.columns.get(it, 1) for it in names)
    return next(filter(math.isfinite, errors), 0.0)


def measure_scales(
    run: Run, spacing: float, precision: tuple[float, float], folder: Path, job: Workspace
) -> Summary:
    """The run's observables in a box that suits its spacing, of which `spacing` is a guess.

    It goes on until the relative errors of a_s and ξ_R are within the `precision`.
    """
    w0_fm = run.meters.w0_fm or usual_w0_fm(bool(run.theory.quarks))
    w0, xi, size = w0_fm / spacing, rough_anisotropy(run.theory.coupling.chi), run.size
    has_scale = not {"flow", "potential"}.isdisjoint(run.observables)
    for _ in range(_MOST_PILOTS):
        run = replace(run, size=box_for(w0, xi, size), interval=interval_for(w0))
        run.announce(2 * _FEWEST_FIELDS, job)
        chain, size = run.simulate(_PILOT_FIELDS, folder, job), run.size
        found = job.ranks.on_root(partial(_summary, run, chain))
        look_again = partial(meter_class("flow").better_settings, chain.progress.series, run.meters)
        if "flow" in run.observables and (better := job.ranks.on_root(look_again)):
            run = replace(run, meters=better)
            continue
        a = found.columns.get("a_fm", math.nan)
        is_lost = math.isnan(a) and "flow" in run.observables
        measured = _BLIND_STEP * w0_that_fits(size) if is_lost else w0_fm / a
        if not has_scale or math.isnan(measured) or box_for(measured, xi, size) == size:
            break
        w0 = measured
    fields = _FEWEST_FIELDS
    while True:
        found = job.ranks.on_root(partial(_summary, run, run.simulate(fields, folder, job)))
        of_xi = 0.0 if run.theory.has_one_factor else _relative(found, "xi_r", "xi_r_potential")
        excess = max(_relative(found, "a_fm") / precision[0], of_xi / precision[1])
        if excess <= 1 or fields >= _MOST_FIELDS:
            return found
        fields = math.ceil(fields * np.clip(1.1 * excess**2, 1.2, 3))
