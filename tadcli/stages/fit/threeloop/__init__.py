"""`fit` of kind threeloop: b3 from simulations, by our fit and by the paper's. A row per χ."""

import math
from pathlib import Path

from tadcli.card import Card
from tadcli.card.sections.quarks import refuse_quarks
from tadcli.errors import InputError
from tadcli.fits.descriptions import SimulatedLattice
from tadcli.fits.measurements import measurements_in
from tadcli.fits.points import Point, in_columns
from tadcli.fits.studies import Settings, studies_by_chi
from tadcli.runtime.progress import Reporter
from tadcli.stages.common.job import Job
from tadcli.stages.fit.threeloop.stored_chains import stored_chains
from tadcli.storage.measurements import read_measurements
from tadcli.storage.results import Result, Row
from tadcli.theory.coupling import CoupledAction, Coupling


def _from_table(card: Card, path: Path, reporter: Reporter) -> list[Row]:
    table, section = read_measurements(path), card.action
    if len(section.chi) > 1 and not all({"chi", "chi0"} & row.keys() for row in table.rows):
        raise InputError(f"[action] chi lists several values, so {path} needs a column chi.")
    is_bare = bool(section.chi0) and "chi" not in section.model_fields_set
    chi = section.chi0 if section.chi0 and is_bare else section.chi[0]
    usual = CoupledAction(section.at(1.0), Coupling(1.0, chi, False, is_bare))
    lattice = SimulatedLattice(card.lattice.size, card.lattice.twist)
    return [
        each.row | in_columns(each) | {"name": f"{path.name}, line {each.row['line']}"}
        for each in measurements_in(section.in_our_terms(table), path, usual, reporter, lattice)
    ]


def offered_points(card: Card, out: Path, reporter: Reporter) -> list[Point]:
    """From the card's table if it names one, and else from the stored chains, in order of β."""
    data = card.fit.data
    found = _from_table(card, data, reporter) if data else stored_chains(card, out, reporter)
    # The centre sector lowers the link by O(1/L²), but no plaquette depends on it.
    needs_order = card.action.tadpole != "plaquette" and not card.fit.keep_disordered
    return sorted((Point.judged(row, needs_order) for row in found), key=lambda it: it.beta)


def run(card: Card, job: Job) -> Result:
    """Fit the stored chains or the card's table. A χ with too few couplings is a failure."""
    refuse_quarks(card.quarks, "the three-loop fit", "takes simulations of the gauge action alone")
    offered = job.ranks.on_root(lambda: offered_points(card, job.out, job.reporter))
    fit, size, twist = card.fit, card.lattice.size, card.lattice.twist
    settings = Settings(
        size,
        twist,
        twist if fit.paper_twist is None else fit.paper_twist,
        fit.prior_growth,
        (fit.beta_min or 0, fit.beta_max or math.inf),
        fit.use_nspt,
    )
    return job.finish("fit", card, *studies_by_chi(job, job.actions(card), offered, settings))
