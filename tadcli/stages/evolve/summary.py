"""From the chains' series to the rows of the result."""

import math

import numpy as np

from tadcli.analysis import autocorrelation
from tadcli.analysis.autocorrelation import Estimate, estimate
from tadcli.analysis.step_size import extrapolate
from tadcli.runtime.progress import Reporter
from tadcli.simulation.recipe import ChainState, FinishedChain, Recipe
from tadcli.stages.evolve import health
from tadcli.storage.results import Result, Row
from tadcli.theory.tadpole import bare, plaquette_factors

_NOT_AVERAGED = ("update", "gauge_iterations", "gauge_residual")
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


def _chain_row(recipe: Recipe, progress: ChainState, field_sha256: str, reporter: Reporter) -> Row:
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
    health.vacuum(recipe, progress, reporter)
    row |= health.consistency(recipe, progress, factors, reporter)
    row |= health.mixing(progress, means, reporter, recipe.name)
    row["step_bias"] = health.step_bias(recipe, progress, means["plaquette_ss"])
    row |= health.tunnelling(recipe, progress, reporter)
    if "link_s" in series:
        row["gauge_iterations"] = float(np.mean(np.array(series["gauge_iterations"])))
        row["gauge_failures"] = series["link_s"].count(None)
    return row | {
        "unitarity_drift": progress.largest_drift,
        "chain": recipe.name,
        "field_sha256": field_sha256,
    }


def _at_zero_step(rows: list[Row], reporter: Reporter) -> Row:
    """One coupling's row. Several Langevin steps are extrapolated, and their faults combined."""
    if len(rows) == 1:
        (row,) = rows
        if (row["step_bias"] or 0) > row["plaquette_ss_err"]:
            reporter.warn(
                f"{row['chain']}: the Langevin step biases the plaquette by about "
                f"{row['step_bias']:.1g}, which is more than its error and is not in it. "
                "Use a smaller step, a list of steps, or the heatbath."
            )
        return row
    steps = [row["step"] for row in rows]
    combined = min(rows, key=lambda row: row["step"]) | {"step": 0.0, "step_bias": None}
    for key in [key for key in combined if f"{key}_err" in combined and key != "tau_int"]:
        fit = extrapolate(steps, *([row[name] for row in rows] for name in (key, f"{key}_err")))
        combined |= {key: fit.value, f"{key}_err": fit.error}
        if key in health.WATCHED and fit.quality < _POOR_FIT:
            reporter.warn(
                f"beta = {combined['beta']:g}: {key} is not smooth in dτ "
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


def summary(endings: list[FinishedChain], reporter: Reporter) -> Result:
    chains = [_chain_row(*ending, reporter) for ending in endings]
    by_coupling: dict[tuple[float, float], list[Row]] = {}
    for (recipe, _, _), row in zip(endings, chains, strict=True):
        by_coupling.setdefault((recipe.action.chi, recipe.beta), []).append(row)
    rows = [_at_zero_step(steps, reporter) for steps in by_coupling.values()]
    details = {
        "steps": chains if len(chains) > len(rows) else [],
        "tuning": {
            recipe.name: progress.rounds for recipe, progress, _ in endings if progress.rounds
        },
    }
    failures = [health.unfixed_fields(recipe, progress) for recipe, progress, _ in endings]
    return Result("evolve", rows, details=details, failures=list(filter(None, failures)))
