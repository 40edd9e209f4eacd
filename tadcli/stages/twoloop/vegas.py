"""Two loops by the route of hep-lat/0402033: VEGAS on L²×∞² lattices, extrapolated in L."""

import math
from collections.abc import Sequence

import gvar

from tadcli.card import Card
from tadcli.card.sections.perturbation import TwoLoopSection
from tadcli.card.sections.quarks import ON_TWISTED_LATTICES, refuse_quarks
from tadcli.perturbation.columns import coefficients
from tadcli.perturbation.diagram_table import term_of
from tadcli.perturbation.series import Request
from tadcli.perturbation.stored import evaluate_stored
from tadcli.perturbation.twisted_limit import constrained_fit
from tadcli.stages.common.job import Job
from tadcli.stages.twoloop.scheme import add_scheme_factors
from tadcli.stages.twoloop.vegas_lattice import FOLDER, VegasLattice
from tadcli.storage.results import Result, Row

# A sound run of four sizes and two directions is warned of about once in a hundred times.
_POOR_Q = 1e-3
_MOST_ITERATIONS = 100_000


def _columns(lattices: Sequence[VegasLattice], iterations: int) -> Row:
    """The coefficients on one lattice, or their limit from several."""
    sizes, by_size = [each.size for each in lattices], [each.sums(iterations) for each in lattices]
    sums = by_size[0]
    if len(sizes) > 1:
        sums = {
            name: constrained_fit(sizes, [each[name] for each in by_size], term_of(name).logarithms)
            for name in sums
        }
    row: Row = {}
    action = lattices[0].action
    for name, value in coefficients(sums, action.tadpole, None, action.unit_u_t).items():
        row |= {name: float(gvar.mean(value)), f"{name}_err": float(gvar.sdev(value))}
    return row


def _sample(job: Job, section: TwoLoopSection, lattices: Sequence[VegasLattice]) -> int:
    """Run the card's iterations, and more while `target_error` is in reach. Give their number."""
    iterations, target, earlier_error = section.iterations, section.target_error, math.inf
    while True:
        for lattice in lattices:
            lattice.sample(iterations)
        row = _columns(lattices, iterations)
        error = max(row["a2_s_err"], row["a2_t_err"])
        if target is None or error <= target:
            return iterations
        # Capped, as the square of a ratio that is out of reach anyway can overflow.
        ratio = min(1.02 * error / target, _MOST_ITERATIONS)
        needed = math.ceil(iterations * ratio**2)
        if needed > _MOST_ITERATIONS or error > 0.995 * earlier_error:
            job.reporter.warn(
                f"At chi = {lattices[0].action.chi:g} the error is {error:.1e}, and more "
                f"iterations will not bring it to the target_error of {target:g}. "
                "Use more evaluations, or larger sizes."
            )
            return iterations
        iterations, earlier_error = min(needed, 4 * iterations), error


def _diagnosed(job: Job, lattice: VegasLattice, iterations: int) -> Row:
    """One lattice's values, with the agreement among its iterations."""
    row = {"chi": lattice.action.chi, "L": lattice.size, "iterations": iterations}
    for label, average in lattice.averages(iterations).items():
        row |= {f"chi2_per_dof_{label}": average.chi2_per_dof, f"q_{label}": average.q}
        if not average.q >= _POOR_Q:
            job.reporter.warn(
                f"At chi = {lattice.action.chi:g} and L = {lattice.size} the iterations for "
                f"a2_{label} disagree (χ²/dof = {average.chi2_per_dof:.2f}, Q = {average.q:.1e}), "
                "so its error is too small. Use more evaluations."
            )
    return row | _columns([lattice], iterations)


def run(card: Card, job: Job) -> Result:
    refuse_quarks(card.quarks, "VEGAS", ON_TWISTED_LATTICES)
    section, actions = card.twoloop, job.actions(card)
    rows, by_size = [], []
    with job.holding(job.out / FOLDER), job.stop.deferred():
        for action in actions:
            lattices = [VegasLattice(job, section, action, size) for size in section.sizes]
            # Together they keep every rank busy, and a size too large for memory is refused now.
            evaluate_stored(job, [one for lattice in lattices for one in lattice.first_pieces])
            iterations = _sample(job, section, lattices)
            diagnosed = [_diagnosed(job, lattice, iterations) for lattice in lattices]
            worst = {
                "iterations": iterations,
                "chi2_per_dof": max(r[f"chi2_per_dof_{x}"] for r in diagnosed for x in "st"),
                "q": min(r[f"q_{x}"] for r in diagnosed for x in "st"),
            }
            rows.append({"chi": action.chi, **_columns(lattices, iterations), **worst})
            by_size += diagnosed
    add_scheme_factors(job, [Request(a, tolerance=section.tolerance) for a in actions], rows)
    return job.finish("twoloop", card, rows, {"sizes": by_size})
