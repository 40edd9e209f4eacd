"""From the chains' series to the rows of the result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tadcli.chains import health
from tadcli.chains.recipe import ChainSetup, ChainState, FinishedChain, Recipe
from tadcli.errors import InputError
from tadcli.observables.meters import summarised
from tadcli.observables.summary import Ensemble, Summary, numbers, with_errors
from tadcli.runtime.progress import Reporter
from tadcli.statistics import autocorrelation
from tadcli.statistics.autocorrelation import Estimate, estimate
from tadcli.statistics.step_size import extrapolate
from tadcli.storage.results import Result, Row
from tadcli.theory.quarks import SMEARED_FACTORS, SMEARED_PLAQUETTES, smeared_factors
from tadcli.theory.symmetry import is_isotropic
from tadcli.theory.tadpole import MEASURED, bare, mean_factor, plaquette_factors

_NOT_AVERAGED = ("update", "gauge_iterations", "gauge_residual")
_POOR_FIT = 0.01


def _factors(recipe: Recipe, means: dict[str, Estimate]) -> list[Estimate]:
    """The measured u_s and u_t: the plaquette scheme's, or else the mean links."""
    unknown, scheme = Estimate(math.nan), recipe.action.tadpole
    measured = [means.get(name, unknown) for name in MEASURED[scheme].columns]
    if scheme != "plaquette":
        return measured
    is_defined = min(each.value for each in measured) > 0
    return autocorrelation.derived(plaquette_factors, *measured) if is_defined else [unknown] * 2


def _one_factor(recipe: Recipe, progress: ChainState, factors: list[Estimate]) -> Estimate | None:
    """The measured u0, if time is like space in the action as it was simulated."""
    used = {u for u, is_used in zip(progress.factors, recipe.factors_used, strict=True) if is_used}
    is_anisotropic = any(quark.is_anisotropic for quark in recipe.quarks)
    if len(used) > 1 or is_anisotropic or not is_isotropic(recipe.action):
        return None
    if not all(factor.value > 0 for factor in factors):
        return Estimate(math.nan)
    return autocorrelation.derived(lambda *u: [mean_factor(*u)], *factors)[0]


def _bare_columns(recipe: Recipe, progress: ChainState, factors: list[Estimate]) -> Row:
    """β0 and χ0: as simulated if one was given, or else from the measured factors."""
    action, coupling = recipe.action, recipe.theory.coupling
    if coupling.beta_is_bare or coupling.chi_is_bare:
        simulated = recipe.theory.parameters(progress.factors)
        return {"beta0": simulated.beta0, "chi0": simulated.chi0}
    if action.tadpole == "none":
        return {}

    def couplings(u_s: float, u_t: float) -> tuple[float, float]:
        return bare(recipe.beta, action.chi, *action.divisors(u_s, u_t))

    beta0, chi0 = autocorrelation.derived(couplings, *factors)
    chi0 = Estimate(1.0, 0.0) if recipe.has_one_factor else chi0
    return with_errors({"beta0": beta0, "chi0": chi0})


def _quark_columns(
    recipe: Recipe,
    progress: ChainState,
    means: dict[str, Estimate],
    is_consistent: bool | None,
    reporter: Reporter,
) -> Row:
    """The smeared factors, and each entry's mass and ε as they were simulated."""
    row: Row = {}
    if recipe.quarks and not recipe.is_bare:
        row["beta10"] = round(recipe.theory.parameters(progress.factors).beta10, 12)
    if names := recipe.theory.smeared_factors:
        plaquettes = (means[name] for name in SMEARED_PLAQUETTES)
        measured = dict(
            zip(SMEARED_FACTORS, autocorrelation.derived(smeared_factors, *plaquettes), strict=True)
        )
        for name in names:
            row |= {f"{name}_in": progress.smeared[name]} | with_errors({name: measured[name]})
            agrees = health.smeared_consistency(recipe, progress, name, measured[name], reporter)
            row["self_consistent"] = is_consistent = is_consistent and agrees
    for number, quark in enumerate(recipe.weight(progress).quarks, start=1):
        row[f"mass_{number}"] = quark.mass
        if quark.action == "hisq":
            row[f"epsilon_{number}"] = quark.epsilon
    return row


def _chain_row(chain: FinishedChain, discarded: int, centre: str, reporter: Reporter) -> Row:
    """`chain` has lost its `discarded` measurements already."""
    recipe, progress, field_sha256 = chain
    series = numbers(progress.series)
    action, beta = recipe.at(progress.factors)
    means = {key: estimate(values) for key, values in series.items() if key not in _NOT_AVERAGED}
    factors = _factors(recipe, means)
    u0 = _one_factor(recipe, progress, factors)
    tuned_to = [u0, u0] if u0 and recipe.has_one_factor else factors
    row: Row = {"beta": beta, "chi": action.chi} | _bare_columns(recipe, progress, tuned_to)
    row |= {"step": progress.step, "measurements": progress.measurements, "discarded": discarded}
    row |= with_errors(means | {"u_s": factors[0], "u_t": factors[1]} | ({"u0": u0} if u0 else {}))
    row["u_correlation"] = autocorrelation.correlation(*factors)
    health.vacuum(recipe, progress, reporter)
    row |= health.consistency(recipe, progress, tuned_to, reporter)
    row |= _quark_columns(recipe, progress, means, row["self_consistent"], reporter)
    health.trajectories(recipe, means, reporter)
    row |= health.mixing(progress, means, reporter, recipe.name, discarded)
    row["step_bias"] = health.step_bias(recipe, progress, means["plaquette_ss"])
    row |= health.tunnelling(recipe, progress, reporter, centre)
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
    # An error of zero marks what is exact, such as χ0 = 1.
    for key in [key for key in combined if combined.get(f"{key}_err") and key != "tau_int"]:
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
    combined["discard_suggested"] = max(row["discard_suggested"] or 0 for row in rows) or None
    return combined


def _without_start(chain: FinishedChain, discard: int) -> FinishedChain:
    progress = chain.progress
    if discard >= progress.measurements:
        raise InputError(
            f"[evolve] discard = {discard} leaves none of the {progress.measurements} "
            f"measurements of {chain.recipe.name}. Lower it, or raise measurements."
        )
    series = {key: values[discard:] for key, values in progress.series.items()}
    return chain._replace(progress=replace(progress, series=series))


def _trajectory(chain: FinishedChain) -> dict[str, Any]:
    """What thermalisation chose, and the quarks that it was for."""
    state = chain.progress.update_state
    quarks = list(map(str, chain.recipe.theory.sea))
    return {key: state.get(key) for key in ("steps", "length", "determinants")} | {"quarks": quarks}


def _derived(chain: FinishedChain, setup: ChainSetup) -> Summary:
    """The scales, and whatever else the observables make of their means."""
    recipe, theory = chain.recipe, chain.recipe.theory
    loops = theory.at(chain.progress.factors).weighted()
    ensemble = Ensemble(setup.size, loops, theory.has_one_factor, bool(recipe.quarks))
    return summarised(recipe.observables, chain.progress.series, ensemble, setup.meters)


def summary(
    endings: list[FinishedChain],
    reporter: Reporter,
    discard: int = 0,
    centre: str = "keep",
    setup: ChainSetup | None = None,
) -> Result:
    """A row for each coupling. `discard` and `centre` are the card's keys."""
    endings = [_without_start(ending, discard) for ending in endings]
    chains = [_chain_row(ending, discard, centre, reporter) for ending in endings]
    derived = Summary()
    for ending, row in zip(endings, chains, strict=True):
        found = _derived(ending, setup) if setup else Summary()
        row |= found.columns
        derived.add(found.labelled("chain", ending.recipe.name))
    for warning in derived.warnings:
        reporter.warn(warning)
    by_coupling: dict[tuple[float, float], list[Row]] = {}
    for (recipe, _, _), row in zip(endings, chains, strict=True):
        by_coupling.setdefault((recipe.action.chi, recipe.beta), []).append(row)
    rows = [_at_zero_step(steps, reporter) for steps in by_coupling.values()]
    details: dict[str, Any] = {
        "steps": chains if len(chains) > len(rows) else [],
        "tuning": {
            recipe.name: progress.rounds for recipe, progress, _ in endings if progress.rounds
        },
    }
    if trajectories := {
        it.recipe.name: _trajectory(it) for it in endings if it.recipe.algorithm == "hmc"
    }:
        details["hmc"] = trajectories
    failures = [health.unfixed_fields(recipe, progress) for recipe, progress, _ in endings]
    failures += derived.failures
    return Result("evolve", rows, {}, details | derived.details, list(filter(None, failures)))
