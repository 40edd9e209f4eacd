"""The sources of an answer that needs no simulation, in the order in which they are tried.

A source is a function of the theory and the `Resources`. It returns None if the request is not of
its kind, raises `NotCoveredError` to say why it leaves the request to the next, and raises
`NoSolutionError` if no later source would do better. All ranks must make the same calls.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.first_guess import first_guess
from tadcli.prediction.from_atlas import from_atlas, past_the_atlas
from tadcli.prediction.from_ensembles import from_ensembles
from tadcli.prediction.from_quark_atlas import from_quark_atlas
from tadcli.prediction.from_series import from_series, solved_at
from tadcli.prediction.from_tune import from_tune
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.series.boosted import Array, BoostedSeries
from tadcli.series.self_consistent import NoSolutionError
from tadcli.series.truncation import truncation_errors
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction

Source = Callable[[CoupledAction, Resources], TadpoleFactors | None]

# Where the series has no solution, tuning starts from this u_s.
_STRONG_COUPLING_GUESS = 0.8


def _without_tadpoles(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    return TadpoleFactors.exact(theory) if theory.fixed == (1, 1) else None


#: What the user has simulated goes first, then what we have, and the series comes last.
SOURCES: list[Source] = [
    _without_tadpoles,
    from_tune,
    from_ensembles,
    from_quark_atlas,
    from_atlas,
    past_the_atlas,
    from_series,
    first_guess,
]


def _first_answer(theory: CoupledAction, resources: Resources) -> TadpoleFactors:
    reasons: list[str] = []
    for source in SOURCES:
        try:
            if found := source(theory, resources):
                is_rough = found.is_bound or not found.checked
                return replace(found, passed_over=" ".join(filter(None, reasons)) * is_rough)
        except NotCoveredError as reason:
            reasons.append(str(reason))
    raise NoSolutionError("no source covers it")


def best_answer(theory: CoupledAction, resources: Resources) -> TadpoleFactors:
    """From the first source that covers the theory. Raises NoSolutionError, with a clause.

    A rough `tune` gives way to an atlas that is sharper.
    """
    found = _first_answer(theory, resources)
    if found.source == "tune":
        with suppress(NotCoveredError):
            rival = from_quark_atlas(theory, resources) or from_atlas(theory, resources)
            if rival and rival.errors.u_s < found.errors.u_s:
                tuned = f"your tune, which has u_s = {found.u[0]:.5f} ± {found.errors.u_s:.5f}"
                return replace(rival, notes=(f"the atlas is sharper than {tuned}",))
    return found


class Guess(NamedTuple):
    """Measured (u_s, u_t) to start tuning from, with their error and the series near their χ."""

    action: Action
    u: Array
    error: float
    series: BoostedSeries


def starting_guess(theory: CoupledAction, resources: Resources) -> Guess:
    """Something to start a simulation from, also where there is no answer to print."""
    action, series_at = theory.action, resources.series(theory).at
    with suppress(NoSolutionError):
        found = best_answer(theory, resources)
        error = found.errors.u_s if found.covariance is None else found.covariance.max() ** 0.5
        series = found.expansion.series if found.expansion else series_at(found.parameters.chi)
        return Guess(action, found.u, float(error), series)
    with suppress(NoSolutionError):
        quenched = solved_at(2, theory, resources)
        solution = quenched.solution
        return Guess(action, solution.u, truncation_errors(quenched).u_s, solution.series)
    series = series_at(theory.coupling.chi)
    one_loop = series.b[0] / np.abs(series.b[0]).max()
    return Guess(action, 1 + (1 - _STRONG_COUPLING_GUESS) * one_loop, 1.0, series)


def known_smeared_factors(theory: CoupledAction, resources: Resources) -> list[float] | None:
    """The smeared factors of the theory's formulas, if a simulation has given them."""
    with suppress(NoSolutionError, KeyError):
        return [best_answer(theory, resources).more[name] for name in theory.smeared_factors]
    return None
