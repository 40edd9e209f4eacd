"""Where a chain begins: at its checkpoint, or with a first field and factors.

All ranks must call.
"""

from pathlib import Path

import numpy as np

from tadcli import limits
from tadcli.chains.recipe import ChainSetup, ChainState, Factors, Recipe
from tadcli.chains.stored import chains_folder, state_of
from tadcli.errors import InputError
from tadcli.runtime.workspace import Workspace
from tadcli.simulation.langevin import default_step, require_stable
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import Expected, FieldFile, FieldInfo, open_field
from tadcli.theory.tadpole import mean_factor

# The series is no guide below this, and tuning can find its way down from here.
_LOWEST_FIRST_GUESS = 0.7


def open_start_file(path: Path, setup: ChainSetup, colours: int) -> FieldFile:
    """With the chain's size and N, where the file states none."""
    return open_field(
        path, setup.ignore_checksum, Expected(setup.field_info(colours).size, colours)
    )


def _check_start_file(path: Path, setup: ChainSetup, colours: int, job: Workspace) -> None:
    def described(info: FieldInfo) -> str:
        return f"SU({info.colours}) on {info.label} with twist {info.twist}"

    file, wanted = open_start_file(path, setup, colours), described(setup.field_info(colours))
    if described(file.info) != wanted:
        raise InputError(
            f"[evolve] start_file {path} holds {described(file.info)}, "
            f"and the card asks for {wanted}."
        )
    for warning in file.verify():
        job.reporter.warn(warning)


def _first_guess(recipe: Recipe, job: Workspace) -> Factors:
    # Only a chain that is yet to be tuned waits for perturbation theory to be imported.
    from tadcli.perturbation.series import QUICK
    from tadcli.perturbation.stored import tadpole_factors

    series = tadpole_factors(job, recipe.action, tolerance=10 * QUICK)
    g2, second = 2 * recipe.action.colours / recipe.beta, "b2" if recipe.is_bare else "a2"
    two_loops = [1 + series[f"a1_{d}"] * g2 + series[f"{second}_{d}"] * g2**2 for d in "st"]
    # A mean link is below 1, but the plaquette scheme's u_t need not be.
    highest = 1, limits.HIGHEST_FACTOR if recipe.action.tadpole == "plaquette" else 1
    u_s, u_t = np.clip(two_loops, _LOWEST_FIRST_GUESS, highest).tolist()
    if recipe.has_one_factor:
        u_s = u_t = mean_factor(u_s, u_t)
    # Rounded, so that the chain does not depend on the last bits of perturbation theory.
    return round(u_s, 4), round(u_t, 4)


def _new_state(recipe: Recipe, job: Workspace) -> ChainState:
    theory = recipe.theory
    guess = _first_guess(recipe, job) if any(recipe.tuned) else (1.0, 1.0)
    u_s, u_t = u = np.where(theory.factors_used, theory.in_action(guess), 1.0).tolist()
    step = None
    if recipe.algorithm == "langevin":
        weight = theory.loops(u), theory.parameters(u).beta, recipe.action.colours
        step = recipe.step or default_step(*weight)
        require_stable(step, *weight)
    # From 1 a clover term grows to its size, so the quarks are never lighter than they should be.
    smeared = dict.fromkeys(recipe.tuned_smeared, 1.0) | dict(recipe.held_smeared)
    return ChainState(u_s, u_t, step, smeared=smeared)


def first_states(setup: ChainSetup, recipes: list[Recipe], job: Workspace) -> list[ChainState]:
    """Where each chain stands: at its checkpoint, or else at its beginning."""

    def stored(recipe: Recipe) -> ChainState | None:
        checkpoint = Checkpoints(chains_folder(job.out) / recipe.name).peek()
        return state_of(checkpoint) if checkpoint else None

    found = job.ranks.on_root(lambda: list(map(stored, recipes)))
    if (path := setup.start_file) and None in found:
        job.ranks.on_root(lambda: _check_start_file(path, setup, recipes[0].action.colours, job))
    if any(state and state.measurements > setup.measurements for state in found):
        job.reporter.note("More measurements are stored than the card asks for. All are used.")
    return [state or _new_state(each, job) for each, state in zip(recipes, found, strict=True)]
