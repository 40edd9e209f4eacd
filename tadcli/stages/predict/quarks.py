"""`predict` with sea quarks: from the user's fit of their ensembles, or else a first guess."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import DamagedFileError, InputError
from tadcli.fits.ensembles import PRIORS, EnsembleFit, changed_flavours
from tadcli.series.self_consistent import NoSolutionError
from tadcli.stages.common.inputs import input_paths
from tadcli.stages.common.job import Job
from tadcli.stages.common.matching import card_of, newer_data, other_theory
from tadcli.stages.common.quark_series import quark_series
from tadcli.stages.predict.couplings import as_given
from tadcli.stages.predict.rows import unimproved_row
from tadcli.storage.results import Result, Row, read_result
from tadcli.theory.coupling import Coupling
from tadcli.theory.symmetry import is_isotropic

_MOST_ANISOTROPIES = 6
# The series changes far less than its error when χ changes by this share.
_CHI_TOLERANCE = 0.01
_USUAL_BETA10 = 5.2, 8.6


class _OwnFit(NamedTuple):
    fit: EnsembleFit
    changed_flavours: float
    #: The u0 of its ensembles.
    measured: list[float]
    stale: str | None


def _usable(result: Result, path: Path, card: Card, coupling: Coupling) -> _OwnFit | str:
    """The fit, or as a clause the reason why it does not apply."""
    if result.stage != "fit" or "higher_orders" not in result.details:
        return "it is not a fit of ensembles with quarks"
    fitted = card_of(result)
    if reason := other_theory(result, card.model_copy(update={"quarks": fitted.quarks})):
        return reason
    if coupling.chi != 1 or not is_isotropic(card.action.at(1.0)):
        return "it is of isotropic ensembles"
    changed = changed_flavours(sea_quarks(fitted.quarks), sea_quarks(card.quarks))
    if changed is None:
        return "its quarks differ in their action, flavours or smearing"
    try:
        stored, count = result.details["higher_orders"], len(PRIORS)
        means = np.array(stored["means"], float).reshape(count)
        fit = EnsembleFit(means, np.array(stored["covariance"], float).reshape(count, count))
        measured = [float(each["u0"]) for each in result.details["ensembles"]]
        is_sound = bool(measured and np.isfinite(fit.means + fit.covariance).all())
    except (KeyError, TypeError, ValueError):
        is_sound = False
    if not is_sound:
        raise DamagedFileError(f"{path} is damaged. Run `tadcli fit` again.")
    return _OwnFit(fit, changed, measured, newer_data(result, path.parent))


def _own_fit(card: Card, job: Job, coupling: Coupling) -> _OwnFit | str:
    """The user's fit, or a sentence on why there is none. One that they named must apply."""
    # The fit is the last of the inputs. `nspt`, which comes before it, is always quenched.
    section, path = card.predict, input_paths("predict", card, job.out)[-1]
    if section.fit is None and (section.series or "order" in section.model_fields_set):
        return "The series alone was asked for, so no fit of your ensembles is used."
    if section.fit is None and not path.exists():
        return "Fit the u0 of a few ensembles with `tadcli fit --data FILE` for a better one."
    if not path.is_file():
        raise InputError(f"[predict] fit: there is no file {path}.")
    found = _usable(read_result(path), path, card, coupling)
    if not isinstance(found, str):
        return found
    if section.fit:
        raise InputError(f"The fit in {path} does not apply to this card: {found}.")
    return f"The fit in {path} is not used: {found}."


def _as_typed(card: Card, coupling: Coupling) -> str:
    key, value = as_given(card, coupling)
    return f"{key} = {value:g}" if coupling.chi == 1 else str(coupling)


def _doubts(card: Card, coupling: Coupling) -> Iterator[str]:
    """The slips that are easily made with the actions of MILC and CLQCD."""
    action, (key, given) = card.action.at(coupling.chi), as_given(card, coupling)
    plaquettes = [c for path, c in action.loops if len(path) == 4]
    is_like_milcs = is_isotropic(action) and (action.colours, action.tadpole) == (3, "plaquette")
    if not (is_like_milcs and plaquettes and np.allclose(plaquettes, 5 / 3, atol=1e-3)):
        return
    if key != "beta10" and _USUAL_BETA10[0] < given < _USUAL_BETA10[1]:
        yield (
            f"{key} = {given:g} is a far weaker coupling than usual. If your {given:g} is 10/g², "
            "as MILC, Chroma and CLQCD write it, give it as beta10."
        )
    has_hisq = any(entry.action == "hisq" for entry in card.quarks)
    if has_hisq and card.action.name == "luscher-weisz-1loop":
        yield (
            "luscher-weisz-1loop has the coefficients of pure gauge theory. MILC's HISQ ensembles "
            "have terms in the number of flavours too: `tadcli init hisq` writes that action."
        )


def _from_fit(card: Card, job: Job, coupling: Coupling, own: _OwnFit) -> Row:
    lowest, highest = min(own.measured), max(own.measured)
    fitted = f"the fitted ensembles, whose u0 are from {lowest:.4f} to {highest:.4f}"
    try:
        row = own.fit.predict(quark_series(card, job, 1.0), coupling, own.changed_flavours)
    except NoSolutionError:
        raise NoSolutionError(f"the coupling is too far beyond {fitted}") from None
    if own.stale:
        job.reporter.warn(f"The fit is out of date, as {own.stale}. Run `tadcli fit` again.")
    is_between = lowest - row["u0_err"] <= row["u0"] <= highest + row["u0_err"]
    if not is_between:
        job.reporter.note(f"The answer at {_as_typed(card, coupling)} extrapolates {fitted}.")
    return row | {"source": "fit", "checked": is_between}


def _first_guess(card: Card, job: Job, coupling: Coupling) -> Row:
    """A bare χ0 leaves the rescaled χ of the series to be found too."""
    chi, sea = coupling.chi, sea_quarks(card.quarks)
    for _ in range(_MOST_ANISOTROPIES):
        series, has_formulas = quark_series(card, job, chi), bool(card.action.at(chi).formulas)
        row = series.first_guess(coupling, card.action.tadpole, sea, has_formulas)
        if abs(row["chi"] / chi - 1) < _CHI_TOLERANCE:
            break
        chi = float(f"{row['chi']:.3g}")
    return row | {"source": "series", "checked": False}


def predict_with_quarks(card: Card, job: Job, coupling: Coupling) -> Row:
    """The `Coupling.parameters` with their `_err`, `u0` if isotropic, `source` and `checked`.

    The source is "fit", whose errors are standard deviations, or "series", whose errors are bounds.
    It raises `NoSolutionError` if the coupling is too strong. All ranks must call.
    """
    # Beside an [evolve] section, this key of [predict] has not reached [action].
    action = card.action.model_copy(update={"unit_u_t": card.predict.unit_u_t})
    card = card.model_copy(update={"action": action})
    if action.tadpole == "none":
        return unimproved_row(action.at(coupling.chi), coupling) | {"checked": True}
    for doubt in _doubts(card, coupling):
        job.reporter.warn(doubt)
    own = job.ranks.on_root(lambda: _own_fit(card, job, coupling))
    if not isinstance(own, str):
        return _from_fit(card, job, coupling, own)
    row = _first_guess(card, job, coupling)
    job.reporter.warn(
        f"With sea quarks, the answer at {_as_typed(card, coupling)} is only a first guess from "
        f"two loops, and the true factors usually lie below it. {own}"
    )
    return row | {"order": 2}
