"""α_V of an ensemble, from its mean plaquette."""

from collections.abc import Sequence

from tadcli.ensemble.measuring import MeasuredEnsemble
from tadcli.runtime.workspace import Workspace
from tadcli.series.alpha_v import alpha_v, columns_of
from tadcli.storage.results import Row, plain
from tadcli.theory.actions import Action
from tadcli.theory.one_loop import Estimate
from tadcli.theory.quarks import Quark


def alpha_of_ensemble(
    measured: MeasuredEnsemble,
    means: Row,
    action: Action,
    quarks: Sequence[Quark],
    is_stated: bool,
    job: Workspace,
) -> Row:
    """The columns are empty unless `action` made the fields. All ranks must call.

    Files that name their action decide that. For the others the user must have stated it.
    """
    if not measured.ensemble.is_isotropic:
        return {}
    survey, described = measured.members[0].survey, plain(action.describe())
    if stored := survey.made_with.get("action"):
        is_stated = all(stored.get(key) == described.get(key) for key in ("loops", "formulas"))
        is_stated &= stored.get("tadpole") == action.tadpole or not any(action.factors_left)
    is_known = is_stated and survey.colours == action.colours
    plaquette = Estimate(means["plaquette"], plain(means["plaquette_err"]) or 0.0)
    return columns_of(alpha_v(action, quarks, plaquette, job) if is_known else None)
