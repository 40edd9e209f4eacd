"""One loop by the route of hep-lat/0402033: squashed mode sums on L⁴ lattices with two twists."""

from tadcli.card import Card
from tadcli.card.sections.quarks import ON_TWISTED_LATTICES, refuse_quarks
from tadcli.perturbation.exact.lattice_sum import Lattice, LatticeSum, Values
from tadcli.perturbation.exact.modes import squashing_for
from tadcli.perturbation.stored import evaluate_stored
from tadcli.perturbation.twisted_limit import paper_fit
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result, Row
from tadcli.theory.actions import Action
from tadcli.theory.symmetry import axis_permutations


def _links(sums: Values) -> Values:
    return {
        "a1_s": sums["link_s"],
        "a1_t": sums["link_t"],
        "a1_twisted": (sums["link_1"] + sums["link_2"]) / 2,
        "a1_untwisted": sums["link_3"],
    }


def _check_directions(job: Job, action: Action, row: Row) -> None:
    """With cubic symmetry the twist must leave no trace at infinite volume."""
    gap = abs(row["a1_twisted"] - row["a1_untwisted"])
    is_cubic = len(axis_permutations(action.weighted())) == 6
    if is_cubic and gap > row["a1_twisted_err"] + row["a1_untwisted_err"]:
        job.reporter.warn(
            f"At chi = {action.chi:g} the twisted and untwisted spatial links differ by "
            f"{gap:.1e}, which is more than their errors. Use larger sizes."
        )


def run(card: Card, job: Job) -> Result:
    refuse_quarks(card.quarks, 'method = "modes"', ON_TWISTED_LATTICES)
    sizes, actions = card.oneloop.sizes, job.actions(card)
    sums = [
        LatticeSum(action, Lattice((size,) * 4, 2, squashing_for(action.chi, size)), loops=1)
        for action in actions
        for size in sizes
    ]
    evaluated = map(_links, evaluate_stored(job, sums))
    rows, by_size = [], []
    for action in actions:
        links = [next(evaluated) for _ in sizes]
        row = {"chi": action.chi}
        for name in links[0]:
            row[name], row[f"{name}_err"] = paper_fit(sizes, [values[name] for values in links])
        _check_directions(job, action, row)
        rows.append(row)
        by_size += [{"chi": action.chi, "L": L, **v} for L, v in zip(sizes, links, strict=True)]
    return job.finish("oneloop", card, rows, {"sizes": by_size})
