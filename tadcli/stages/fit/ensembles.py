"""`fit` with sea quarks: the u0 of the user's own ensembles."""

import math
from statistics import median_low

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import InputError
from tadcli.fits.ensemble_study import study_ensembles
from tadcli.fits.measurements import in_convention, measurements_in
from tadcli.series.resummed import ResummedSeries
from tadcli.stages.common.job import Job
from tadcli.storage.measurements import read_measurements
from tadcli.storage.results import Result
from tadcli.theory.coupling import CoupledAction, Coupling

#: Collaborations tune u0 to about this, and seldom quote an error.
USUAL_ERROR = 2e-4

_COLUMNS = "beta10 (or beta, or beta0) and u0"


def run(card: Card, job: Job) -> Result:
    if (path := card.fit.data) is None:
        raise InputError(
            "The card has [[quarks]], so the fit is of ensembles. Give --data FILE: a "
            f"table of your ensembles, with the columns {_COLUMNS}."
        )
    if card.action.tadpole == "none":
        raise InputError('With tadpole = "none" there is no u0. Use "plaquette" or "landau".')
    action, *_ = job.actions(card)
    theory = CoupledAction(action, Coupling(1, 1, False, False), quarks=sea_quarks(card.quarks))
    if {*card.action.chi, card.action.chi0 or 1} != {1} or not theory.has_one_factor:
        raise InputError(
            "A fit with [[quarks]] is of the one factor u0 of an isotropic action, and the card's "
            "is anisotropic. `tadcli predict` still gives a first guess for it."
        )
    try:
        table = job.ranks.on_root(lambda: read_measurements(path, USUAL_ERROR))
    except InputError as fault:
        raise InputError(f"{fault}\nWith quarks, the table has headings: {_COLUMNS}.") from None
    lowest, highest = card.fit.beta_min or 0, card.fit.beta_max or math.inf
    found = measurements_in(card.action.in_our_terms(table), path, theory, job.reporter)
    if not (found := [it for it in found if lowest <= it.theory.parameters(it.u).beta <= highest]):
        raise InputError(f"[fit] beta_min and beta_max, which are 2N/g², leave no row of {path}.")
    beta = median_low(it.theory.parameters(it.u).beta for it in found)
    series = ResummedSeries.computed(job, in_convention("beta", beta, theory), 1.0)
    row, details = study_ensembles(series, found, job.reporter).report()
    return job.finish("fit", card, [row], details)
