"""What may be wrong with a chain: each check warns, and returns its columns of the chain's row."""

import math

import numpy as np

from tadcli.analysis import autocorrelation
from tadcli.analysis.autocorrelation import Estimate
from tadcli.analysis.tunnelling import centre_sectors
from tadcli.runtime.progress import Reporter
from tadcli.simulation.recipe import Progress, Recipe
from tadcli.storage.results import Row

#: The observables whose autocorrelation and drift speak for the chain.
WATCHED = ("plaquette_ss", "plaquette_st", "link_s", "link_t")
_CONSISTENT_DEVIATIONS = 4.0


def mixing(progress: Progress, means: dict[str, Estimate], reporter: Reporter, name: str) -> Row:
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
    if drifting:
        reporter.warn(
            f"{name}: the chain is not thermalised, as {drifting[0]} is still drifting. "
            "Run it with a larger thermalise in another --out."
        )
    return {
        "tau_int": slowest.tau,
        "tau_int_err": slowest.tau_error,
        "long_enough": not is_short,
        "thermalised": not drifting,
    }


def tunnelling(recipe: Recipe, progress: Progress, reporter: Reporter) -> Row:
    """None stands for lines that are not measured, or too small to show their sector."""
    names = [key.removesuffix("_re") for key in progress.series if key.endswith("_re")]
    found = {}
    for name in names:
        history = np.array(progress.series[f"{name}_re"]) + 1j * np.array(
            progress.series[f"{name}_im"]
        )
        sectors = found[name] = centre_sectors(history, recipe.action.colours)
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
    is_known = has_left or (names and len(resolved) == len(names))
    return {
        "tunnellings": sum(sectors.changes for sectors in resolved) if is_known else None,
        "tunnelled": has_left if is_known else None,
    }


def consistency(
    recipe: Recipe, progress: Progress, measured: list[Estimate], reporter: Reporter
) -> Row:
    """Whether the factors in the action equal the measured ones, within the errors of both."""
    schedule, row = recipe.schedule, {}
    pulls = []
    for name, given, output, is_used, is_tuned in zip(
        ("u_s", "u_t"), progress.factors, measured, recipe.factors_used, recipe.tuned, strict=True
    ):
        row[f"{name}_in"] = given if is_used else None
        if is_used:
            # The tuned input has the error of its last round, which is shorter than the chain.
            ratio = (
                progress.measurements / schedule.round_size(schedule.tune_rounds - 1)
                if is_tuned
                else 0
            )
            pulls.append(
                abs(output.value - given) / (output.error * math.sqrt(1 + ratio) or math.nan)
            )
            if is_tuned and pulls[-1] > _CONSISTENT_DEVIATIONS:
                reporter.warn(
                    f"{recipe.name}: tuning has not converged, as {name} = {given} returns "
                    f"{output.value:.6f}. Run it with more tune_rounds in another --out."
                )
    is_consistent = all(pull <= _CONSISTENT_DEVIATIONS for pull in pulls)
    return row | {"self_consistent": None if math.isnan(sum(pulls)) else is_consistent}


def unfixed_fields(recipe: Recipe, progress: Progress) -> str | None:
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
        "measurements.csv shows them all. Raise [gaugefix] max_iterations."
    )
