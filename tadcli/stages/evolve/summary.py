"""From a chain's series to its row: means, errors, and what is wrong with the chain."""

import math

import numpy as np

from tadcli.analysis import autocorrelation
from tadcli.analysis.autocorrelation import Estimate, estimate
from tadcli.analysis.step_size import extrapolate
from tadcli.analysis.tunnelling import centre_sectors
from tadcli.runtime.progress import Reporter
from tadcli.simulation.recipe import Progress, Recipe
from tadcli.storage.results import Row
from tadcli.theory.tadpole import bare, plaquette_factors

_NOT_AVERAGED = ("update", "gauge_iterations", "gauge_residual")
# The observables whose autocorrelation and drift speak for the chain.
_WATCHED = ("plaquette_ss", "plaquette_st", "link_s", "link_t")
_CONSISTENT_DEVIATIONS = 4.0
_POOR_FIT = 0.01


def _factors(recipe: Recipe, means: dict[str, Estimate]) -> list[Estimate]:
    """The measured u_s and u_t: the plaquette scheme's, or else the mean links."""
    unknown = Estimate(math.nan)
    if recipe.action.tadpole != "plaquette":
        return [means.get("link_s", unknown), means.get("link_t", unknown)]
    plaquettes = means["plaquette_ss"], means["plaquette_st"]
    if min(each.value for each in plaquettes) <= 0:
        return [unknown, unknown]
    return autocorrelation.derived(plaquette_factors, *plaquettes)


def _mixing(progress: Progress, means: dict[str, Estimate], reporter: Reporter, name: str) -> Row:
    watched = {
        key: means[key] for key in _WATCHED if key in means and not math.isnan(means[key].value)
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


def _tunnelling(recipe: Recipe, progress: Progress, reporter: Reporter) -> Row:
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


def _consistency(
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


def chain_row(recipe: Recipe, progress: Progress, field_sha256: str, reporter: Reporter) -> Row:
    series = progress.series
    action, beta = recipe.at(progress.factors)
    means = {key: estimate(values) for key, values in series.items() if key not in _NOT_AVERAGED}
    factors = _factors(recipe, means)
    row: Row = {"beta": beta, "chi": action.chi}
    if recipe.is_bare:
        row |= {"beta0": recipe.beta, "chi0": recipe.action.chi}
    elif action.tadpole != "none":
        for key, each in zip(
            ("beta0", "chi0"),
            autocorrelation.derived(lambda *u: bare(beta, action.chi, *u), *factors),
            strict=True,
        ):
            row |= {key: each.value, f"{key}_err": each.error}
    row |= {"step": progress.step, "measurements": progress.measurements}
    for key, each in (means | {"u_s": factors[0], "u_t": factors[1]}).items():
        row |= {key: each.value, f"{key}_err": each.error}
    row["u_correlation"] = autocorrelation.correlation(*factors)
    row |= _consistency(recipe, progress, factors, reporter)
    row |= _mixing(progress, means, reporter, recipe.name)
    row |= _tunnelling(recipe, progress, reporter)
    if "link_s" in series:
        row["gauge_iterations"] = float(np.mean(np.array(series["gauge_iterations"])))
        row["gauge_failures"] = series["link_s"].count(None)
    return row | {
        "unitarity_drift": progress.largest_drift,
        "chain": recipe.name,
        "field_sha256": field_sha256,
    }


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


def at_zero_step(rows: list[Row], reporter: Reporter) -> Row:
    """One coupling's row. Several Langevin steps are extrapolated, and their faults combined."""
    if len(rows) == 1:
        return rows[0]
    steps = [row["step"] for row in rows]
    combined = min(rows, key=lambda row: row["step"]) | {"step": 0.0}
    for key in [key for key in combined if f"{key}_err" in combined and key != "tau_int"]:
        fit = extrapolate(steps, *([row[name] for row in rows] for name in (key, f"{key}_err")))
        combined |= {key: fit.value, f"{key}_err": fit.error}
        if key in _WATCHED and fit.quality < _POOR_FIT:
            reporter.warn(
                f"beta = {combined['beta']:g}: {key} does not follow a + b dτ² "
                f"(Q = {fit.quality:.1g}). Use smaller steps."
            )
    for key, worst in (
        ("self_consistent", False),
        ("long_enough", False),
        ("thermalised", False),
        ("tunnelled", True),
    ):
        if any(row[key] is worst for row in rows):
            combined[key] = worst
    return combined
