"""What is checked and worked out before a chain's first update. All ranks must call."""

from pathlib import Path

from tadcli import limits
from tadcli.card import Card
from tadcli.chains.recipe import ChainState, Factors, Recipe
from tadcli.errors import InputError
from tadcli.simulation.langevin import default_step, require_stable
from tadcli.simulation.ordering import separations
from tadcli.stages.common.chains import chains_folder, state_of
from tadcli.stages.common.job import Job
from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.fields import Expected, FieldFile, FieldInfo, open_field, require_writable
from tadcli.theory.conventions import convention_doubt
from tadcli.theory.paths import AXES
from tadcli.theory.tadpole import mean_factor

# The series is no guide below this, and tuning can find its way down from here.
_LOWEST_FIRST_GUESS = 0.7


def _wanted_field(card: Card) -> FieldInfo:
    x, y, z, t = card.lattice.size
    return FieldInfo((x, y, z, t), card.action.colours, card.lattice.twist)


def check_inputs(card: Card, recipes: list[Recipe], job: Job) -> None:
    """Refuse what cannot be simulated, and warn of keys that are doubtful or have no effect."""
    evolve = card.evolve
    if card.action.colours > limits.SIMULATED_COLOURS:
        raise InputError(
            f"[action] colours = {card.action.colours} cannot be simulated: "
            f"the limit is {limits.SIMULATED_COLOURS}."
        )
    if evolve.discard >= evolve.measurements:
        raise InputError(
            f"[evolve] discard = {evolve.discard} leaves none of the {evolve.measurements} "
            "measurements. Lower it, or raise measurements."
        )
    action, *_ = job.actions(card, list(dict.fromkeys(recipe.action.chi for recipe in recipes)))
    key = "beta0" if evolve.beta0 else "beta10" if evolve.beta10 else "beta"
    doubts = (convention_doubt(action, key, given) for given in getattr(evolve, key) or ())
    # A list of couplings may well reach into another convention's range, so one word is enough.
    if doubt := max(filter(None, doubts), key=lambda doubt: doubt.is_grave, default=None):
        (job.reporter.warn if doubt.is_grave else job.reporter.note)(doubt.message)
    if evolve.save_every:
        require_writable(evolve.save_format, _wanted_field(card))
    if evolve.algorithm == "heatbath":
        for axis in AXES:
            separations(action.loops, axis, card.lattice.size)
        if evolve.step:
            job.reporter.warn('[evolve] step is not used, as it belongs to algorithm = "langevin".')
    for name, is_used in zip(("u_s", "u_t"), recipes[0].factors_used, strict=True):
        if not is_used and getattr(evolve, name) not in ("tune", 1.0):
            job.reporter.warn(f"[evolve] {name} has no effect: it is not in the rescaled action.")


def open_start_file(path: Path, card: Card) -> FieldFile:
    """With the card's reading options, and its size and N where the file states none."""
    wanted = _wanted_field(card)
    return open_field(path, card.evolve.ignore_checksum, Expected(wanted.size, wanted.colours))


def _check_start_file(path: Path, card: Card, job: Job) -> None:
    def described(info: FieldInfo) -> str:
        return f"SU({info.colours}) on {info.label} with twist {info.twist}"

    file = open_start_file(path, card)
    if described(file.info) != described(_wanted_field(card)):
        raise InputError(
            f"[evolve] start_file {path} holds {described(file.info)}, "
            f"and the card asks for {described(_wanted_field(card))}."
        )
    for warning in file.verify():
        job.reporter.warn(warning)


def _two_loop_factors(recipe: Recipe, job: Job) -> Factors:
    # Only a chain that is yet to be tuned waits for perturbation theory to be imported.
    from tadcli.perturbation.series import QUICK
    from tadcli.perturbation.stored import tadpole_factors

    series = tadpole_factors(job, recipe.action, tolerance=10 * QUICK)
    g2 = 2 * recipe.action.colours / recipe.beta
    second = "b2" if recipe.is_bare else "a2"
    u_s, u_t = (1 + series[f"a1_{d}"] * g2 + series[f"{second}_{d}"] * g2**2 for d in "st")
    return u_s, u_t


def _first_guess(recipe: Recipe, job: Job) -> Factors:
    # A mean link is below 1, but the plaquette scheme's u_t need not be.
    highest = 1, limits.HIGHEST_FACTOR if recipe.action.tadpole == "plaquette" else 1
    u_s, u_t = (
        min(max(u, _LOWEST_FIRST_GUESS), cap)
        for u, cap in zip(_two_loop_factors(recipe, job), highest, strict=True)
    )
    if recipe.has_one_factor:
        u_s = u_t = mean_factor(u_s, u_t)
    # Rounded, so that the chain does not depend on the last bits of perturbation theory.
    return round(u_s, 4), round(u_t, 4)


def _first_factor(given: float | str, guess: float, is_used: bool) -> float:
    if not is_used:
        return 1.0
    return guess if given == "tune" else float(given)


def _new_progress(card: Card, recipe: Recipe, job: Job) -> ChainState:
    guess = _first_guess(recipe, job) if any(recipe.tuned) else (1.0, 1.0)
    given = card.evolve.u_s, card.evolve.u_t
    u_s, u_t = map(_first_factor, given, guess, recipe.factors_used)
    action, beta = recipe.at((u_s, u_t))
    loops, step = action.weighted(u_s, u_t), None
    if recipe.algorithm == "langevin":
        step = recipe.step or default_step(loops, beta, action.colours)
        require_stable(step, loops, beta, action.colours)
    return ChainState(u_s, u_t, step)


def first_progress(card: Card, recipes: list[Recipe], job: Job) -> list[ChainState]:
    """Where each chain stands: at its checkpoint, or else at its beginning."""

    def stored(recipe: Recipe) -> ChainState | None:
        checkpoint = Checkpoints(chains_folder(job.out) / recipe.name).peek()
        return state_of(checkpoint) if checkpoint else None

    found = job.ranks.on_root(lambda: list(map(stored, recipes)))
    if (start_file := card.evolve.start_file) and None in found:
        job.ranks.on_root(lambda: _check_start_file(start_file, card, job))
    if any(progress and progress.measurements > card.evolve.measurements for progress in found):
        job.reporter.note("More measurements are stored than the card asks for. All are used.")
    return [
        progress or _new_progress(card, recipe, job)
        for recipe, progress in zip(recipes, found, strict=True)
    ]
