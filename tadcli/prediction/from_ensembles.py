"""A source of answers with sea quarks: the user's fit of their own ensembles."""

from dataclasses import replace

from tadcli.errors import InputError
from tadcli.fits.ensembles import changed_flavours
from tadcli.prediction.answer import TadpoleFactors
from tadcli.prediction.resources import NotCoveredError, Resources
from tadcli.series.resummed import ResummedSeries, sea_of_series
from tadcli.series.self_consistent import NoSolutionError
from tadcli.theory.coupling import CoupledAction, Coupling


def from_ensembles(theory: CoupledAction, resources: Resources) -> TadpoleFactors | None:
    if not theory.quarks:
        return None
    if isinstance(own := resources.ensembles, str):
        raise NotCoveredError(own)
    # The fit has absorbed how masses that follow the coupling differ from those at its middle.
    middle = replace(theory, coupling=Coupling(own.beta, 1.0, False, False))
    changed = changed_flavours(*map(sea_of_series, (replace(middle, quarks=own.quarks), middle)))
    if changed is None or not theory.has_one_factor:
        reason = "its quarks differ in their action, flavours or smearing"
        reason = reason if changed is None else "it is of isotropic ensembles"
        if resources.is_fit_named:
            raise InputError(f"The fit in {own.path} does not apply to this card: {reason}.")
        raise NotCoveredError(f"The fit in {own.path} is not used: {reason}.")
    lowest, highest = min(own.measured), max(own.measured)
    fitted = f"the fitted ensembles, whose u0 are from {lowest:.4f} to {highest:.4f}"
    series = ResummedSeries.computed(resources.workspace, middle, 1.0)
    try:
        u, errors = own.fit.factors(series, theory, changed)
    except NoSolutionError:
        raise NoSolutionError(f"the coupling is too far beyond {fitted}") from None
    is_between = bool(lowest - errors.u_s <= u[0] <= highest + errors.u_s)
    notes = () if is_between else (f"the answer extrapolates {fitted}",)
    doubts, is_checked = ((own.doubt,), False) if own.doubt else ((), is_between)
    return TadpoleFactors(
        theory, u, errors, "fit", checked=is_checked, warnings=doubts, notes=notes
    )
