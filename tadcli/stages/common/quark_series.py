"""The two-loop series of a card with sea quarks, for `fit` and `predict`."""

from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.perturbation.stored import tadpole_factors
from tadcli.series.resummed import Resummed
from tadcli.stages.common.job import Job
from tadcli.theory.symmetry import is_isotropic

_TOLERANCE = 1e-5


def quark_series(card: Card, job: Job, chi: float) -> Resummed:
    """At infinite volume and a rescaled χ. The sums are stored, and all ranks must call."""
    action, quarks = card.action.at(chi), sea_quarks(card.quarks)
    terms = dict(tadpole_factors(job, action, None, _TOLERANCE, quarks).values)
    if is_isotropic(action) and not any(quark.is_anisotropic for quark in quarks):
        terms |= {f"{name}_t": terms[f"{name}_s"] for name in ("a1", "a2")}
    return Resummed.of(terms, action.colours, action.unit_u_t)
