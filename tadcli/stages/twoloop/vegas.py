"""`twoloop` with method = "vegas"."""

from collections.abc import Iterator

from tadcli.card import Card
from tadcli.card.sections.quarks import ON_TWISTED_LATTICES, refuse_quarks
from tadcli.perturbation.montecarlo.stored_lattice import FOLDER, VegasSettings
from tadcli.perturbation.montecarlo.study import VegasResult, integrate
from tadcli.perturbation.series import Request
from tadcli.stages.common.job import Job
from tadcli.stages.twoloop.scheme import add_scheme_factors
from tadcli.storage.results import Result, Row


def _row(chi: float, found: VegasResult) -> Row:
    averages = [average for by_link in found.averages.values() for average in by_link.values()]
    worst = {
        "chi2_per_dof": max(average.chi2_per_dof for average in averages),
        "q": min(average.q for average in averages),
    }
    return {"chi": chi, **found.limit.row(), "iterations": found.iterations, **worst}


def _rows_by_size(chi: float, found: VegasResult) -> Iterator[Row]:
    for size, series in found.by_size.items():
        row = {"chi": chi, "L": size, "iterations": found.iterations}
        for label, average in found.averages[size].items():
            row |= {f"chi2_per_dof_{label}": average.chi2_per_dof, f"q_{label}": average.q}
        yield row | series.row()


def run(card: Card, job: Job) -> Result:
    refuse_quarks(card.quarks, "VEGAS", ON_TWISTED_LATTICES)
    section, actions = card.twoloop, job.actions(card)
    settings = VegasSettings(**section.model_dump(include=set(VegasSettings._fields)))
    with job.holding(job.out / FOLDER), job.stop.deferred():
        found = [(action.chi, integrate(job, action, settings)) for action in actions]
    rows = [_row(*each) for each in found]
    add_scheme_factors(job, [Request(a, tolerance=section.tolerance) for a in actions], rows)
    by_size = [row for each in found for row in _rows_by_size(*each)]
    return job.finish("twoloop", card, rows, {"sizes": by_size})
