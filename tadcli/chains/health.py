"""What may be wrong with a chain: each check warns, and most give columns of its row."""

import math

import numpy as np

from tadcli.chains.recipe import ChainState, Recipe
from tadcli.observables.tunnelling import centre_sectors
from tadcli.runtime.progress import Reporter
from tadcli.simulation.langevin import relative_bias
from tadcli.statistics import autocorrelation
from tadcli.statistics.autocorrelation import Estimate
from tadcli.storage.results import Row

#: The observables whose autocorrelation and drift speak for the chain.
WATCHED = ("plaquette_ss", "plaquette_st", "link_s", "link_t")
_CONSISTENT_DEVIATIONS = 4.0
_FEWEST_FOR_DRIFT = 10
_LOW_ACCEPTANCE = 0.5


def mixing(
    progress: ChainState,
    means: dict[str, Estimate],
    reporter: Reporter,
    name: str,
    discarded: int = 0,
) -> Row:
    """`progress` holds the measurements that follow the `discarded` ones."""
    watched = {
        key: means[key] for key in WATCHED if key in means and not math.isnan(means[key].value)
    }
    slowest = max(watched.values(), key=lambda mean: mean.tau)
    drifting = [key for key in watched if autocorrelation.drifts(progress.series[key])]
    is_short = autocorrelation.is_too_short(progress.series["update"], slowest)
    if is_short:
        tau = "" if math.isnan(slowest.tau) else f" (τ_int = {slowest.tau:.1f} measurements)"
        reporter.warn(
            f"{name}: the chain is too short for its errors to be trusted{tau}. Raise "
            f"measurements to at least {autocorrelation.SHORTEST_IN_TAU} τ_int."
        )
    suggested = None
    if drifting:
        settled = autocorrelation.settling_time([progress.series[key] for key in watched])
        suggested = discarded + (settled or progress.measurements)
        longer = "" if settled else f" --set evolve.measurements={3 * suggested}"
        reporter.warn(
            f"{name}: the chain is not thermalised, as {drifting[0]} is still drifting. To leave "
            f"out its start, run it again with --set evolve.discard={suggested}{longer}."
        )
    return {
        "tau_int": slowest.tau,
        "tau_int_err": slowest.tau_error,
        "long_enough": not is_short,
        "thermalised": not drifting if progress.measurements >= _FEWEST_FOR_DRIFT else None,
        "discard_suggested": suggested,
    }


def tunnelling(
    recipe: Recipe, progress: ChainState, reporter: Reporter, centre: str = "keep"
) -> Row:
    """None stands for lines that are not measured, or too small to show their sector.

    `centre` is the card's [gaugefix] key.
    """
    names = [key.removesuffix("_re") for key in progress.series if key.endswith("_re")]
    found = {}
    for name in names:
        history = np.array(progress.series[f"{name}_re"]) + 1j * np.array(
            progress.series[f"{name}_im"]
        )
        sectors = found[name] = centre_sectors(history, recipe.action.colours)
        if recipe.quarks:
            # They break the centre symmetry, and where they are periodic favour other sectors.
            continue
        if sectors and sectors.changes:
            reporter.warn(
                f"{recipe.name}: {name} tunnelled between centre sectors {sectors.changes} times."
            )
        elif sectors and sectors.visited != (0,):
            reporter.warn(
                f"{recipe.name}: {name} is in centre sector {sectors.visited[0]}, not the vacuum's."
            )
    resolved = list(filter(None, found.values()))
    has_left = any(sectors.visited != (0,) for sectors in resolved)
    if has_left and "link" in recipe.observables and centre != "best":
        reporter.warn(
            f"{recipe.name}: outside the vacuum's sector the mean link is lower, and so is a "
            'factor tuned to it, unless [gaugefix] centre = "best". A cold start and four '
            "twists help to stay in that sector."
        )
    is_known = has_left or (names and len(resolved) == len(names))
    return {
        "tunnellings": sum(sectors.changes for sectors in resolved) if is_known else None,
        "tunnelled": has_left if is_known else None,
    }


def _pull(
    recipe: Recipe, progress: ChainState, given: float, output: Estimate, is_tuned: bool
) -> float:
    error = output.error or math.nan
    if is_tuned:
        # The input has the error of its last round, which is shorter than the chain.
        last_round = recipe.schedule.round_size(recipe.schedule.tune_rounds - 1)
        error *= math.sqrt(1 + progress.measurements / last_round)
    return abs(output.value - given) / error


def _unconverged(recipe: Recipe, name: str, given: float, output: Estimate) -> str:
    return (
        f"{recipe.name}: tuning has not converged, as {name} = {given} returns "
        f"{output.value:.6f}. Run it with more tune_rounds in another --out."
    )


def smeared_consistency(
    recipe: Recipe, progress: ChainState, name: str, output: Estimate, reporter: Reporter
) -> bool | None:
    """As `consistency`, for one of the factors of the quarks' smeared links."""
    given, is_tuned = progress.smeared[name], name in recipe.tuned_smeared
    pull = _pull(recipe, progress, given, output, is_tuned)
    if is_tuned and pull > _CONSISTENT_DEVIATIONS:
        reporter.warn(_unconverged(recipe, name, given, output))
    return None if math.isnan(pull) else pull <= _CONSISTENT_DEVIATIONS


def trajectories(recipe: Recipe, means: dict[str, Estimate], reporter: Reporter) -> None:
    """Warn if hybrid Monte Carlo rejects most of them, or breaks the law ⟨exp(−ΔH)⟩ = 1."""
    if "acceptance" not in means:
        return
    acceptance, weight = means["acceptance"].value, means["exp_minus_dh"]
    if acceptance < _LOW_ACCEPTANCE:
        reporter.warn(
            f"{recipe.name}: only {acceptance:.0%} of the trajectories were accepted. Thermalise "
            "for longer, so that the step is found, or raise [hmc] steps."
        )
    elif abs(weight.value - 1) > _CONSISTENT_DEVIATIONS * weight.error + 1e-3:
        reporter.warn(
            f"{recipe.name}: exp(−ΔH) has the mean {weight.value:.3f} ± {weight.error:.3f}, and "
            "not 1, so the chain may not be in equilibrium."
        )


def consistency(
    recipe: Recipe, progress: ChainState, measured: list[Estimate], reporter: Reporter
) -> Row:
    """Whether input and output agree, within the errors of both.

    A fixed factor that only rescales β0 and χ0, such as the customary u_t = 1, is not judged.
    """
    row: Row = {}
    pulls = []
    for index, name in enumerate(("u_s", "u_t")):
        given, output, is_tuned = progress.factors[index], measured[index], recipe.tuned[index]
        row[f"{name}_in"] = given if recipe.factors_used[index] else None
        if not (is_tuned or recipe.theory.factors_left[index]):
            continue
        pulls.append(_pull(recipe, progress, given, output, is_tuned))
        if (
            is_tuned
            and not (index and recipe.has_one_factor)
            and pulls[-1] > _CONSISTENT_DEVIATIONS
        ):
            reporter.warn(
                _unconverged(recipe, "u0" if recipe.has_one_factor else name, given, output)
            )
    is_consistent = all(pull <= _CONSISTENT_DEVIATIONS for pull in pulls)
    return row | {"self_consistent": None if math.isnan(sum(pulls)) else is_consistent}


def vacuum(recipe: Recipe, progress: ChainState, reporter: Reporter) -> None:
    """Warn if the tadpole factors make the unit field unstable."""
    if not recipe.theory.has_stable_vacuum(progress.factors):
        reporter.warn(
            f"{recipe.name}: divided by u_s = {progress.u_s:g} and u_t = {progress.u_t:g}, the "
            "action's quadratic form is not positive, so this is a theory with another vacuum. "
            'Did you mean [action] tadpole = "none"?'
        )


def step_bias(recipe: Recipe, progress: ChainState, plaquette: Estimate) -> float | None:
    """A rough size of the Langevin step's bias on the spatial plaquette."""
    if progress.step is None:
        return None
    action, beta = recipe.at(progress.factors)
    loops = action.weighted(*progress.factors)
    return (1 - plaquette.value) * relative_bias(progress.step, loops, beta, action.colours)


def unfixed_fields(recipe: Recipe, progress: ChainState) -> str | None:
    """Names the measurements that were left out of the mean link."""
    series = progress.series
    failed = [
        f"update {series['update'][i]} (residual {series['gauge_residual'][i] or math.nan:.1e})"
        for i, link in enumerate(series.get("link_s", ()))
        if link is None
    ]
    if not failed:
        return None
    return (
        f"{recipe.name}: {len(failed)} of {progress.measurements} fields did not reach Landau "
        f"gauge and are left out of the mean link, from {', '.join(failed[:5])}. "
        "measurements.csv shows them all. To fix them, raise [gaugefix] max_iterations or loosen "
        "its tolerance, and run the chain again in another --out."
    )
