from tadcli.card import Card
from tadcli.card.sections.quarks import sea_quarks
from tadcli.compat.analysis.resummed import Resummed
from tadcli.series.resummed import ResummedSeries
from tadcli.stages.common.job import Job
from tadcli.theory.coupling import CoupledAction, Coupling


def quark_series(card: Card, job: Job, chi: float) -> Resummed:
    action, coupling = card.action.at(chi), Coupling(1.0, chi, False, False)
    theory = CoupledAction(action, coupling, quarks=sea_quarks(card.quarks))
    series = ResummedSeries.computed(job, theory, chi)
    return Resummed(series.first, series.second, action.colours, action.unit_u_t)
