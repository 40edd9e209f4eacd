"""The Feynman rules of an action: counted, saved, and evaluated at the card's momenta."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from tadcli.card import Card
from tadcli.card.sections.perturbation import FeynmanSection
from tadcli.card.sections.quarks import sea_quarks
from tadcli.errors import InputError
from tadcli.perturbation.rules import Rules
from tadcli.perturbation.rules.colour import generator
from tadcli.perturbation.rules.listing import components, counted_vertices, vertex_of
from tadcli.perturbation.rules.quarks import quark_propagator, quark_vertex
from tadcli.perturbation.rules.vertices import require_expandable
from tadcli.stages.common.job import Job
from tadcli.storage.results import Result, Row
from tadcli.storage.rules import save_rules
from tadcli.theory.twist import Twist

_MOMENTUM_TOLERANCE = 1e-9


def _save(job: Job, rules: Rules, order: int) -> list[Row]:
    """Write the rules, and give their counts."""
    counted = [(count._asdict(), vertex) for count, vertex in counted_vertices(rules, order)]
    path = job.out / "rules" / f"chi{rules.action.chi!r}.json"
    save_rules(path, rules.action.describe(), [row | each.describe() for row, each in counted])
    return [{"chi": rules.action.chi, **row, "file": str(path)} for row, _ in counted]


def _colour_matrices(card: Card) -> list[NDArray[np.complex128]]:
    section, colours = card.feynman, card.action.colours
    if max(section.generators, default=0) >= colours**2:
        raise InputError(f"[feynman] generators: SU({colours}) has only 1 to {colours**2 - 1}.")
    if any(n1 % colours == n2 % colours == 0 for n1, n2 in section.sectors):
        raise InputError(f"[feynman] sectors: [0, 0] modulo {colours} is not a sector.")
    twisted = [Twist(2, colours).basis((n1 % colours, n2 % colours)) for n1, n2 in section.sectors]
    return twisted or [generator(colours, index) for index in section.generators]


def _require_meaningful(section: FeynmanSection) -> None:
    total = np.sum(section.momenta, axis=0)
    is_zero = np.abs(np.sin(total / 2)).max() < _MOMENTUM_TOLERANCE
    if len(section.momenta) == 1 and is_zero and section.vertex != "quark":
        raise InputError("[feynman] momenta: the propagator has a pole at zero momentum.")
    if len(section.momenta) > 1 and not is_zero:
        raise InputError(
            f"[feynman] momenta add up to {np.round(total, 9).tolist()}. They all flow into the "
            "vertex, so they must add up to zero modulo 2π."
        )


def _rows(labels: Row, section: FeynmanSection, tensor: NDArray) -> list[Row]:
    return [labels | each._asdict() for each in components(tensor, section.directions)]


def _quark_components(card: Card, chi: float) -> Iterator[Row]:
    """For each entry of [[quarks]], the coefficient of each product of γ matrices."""
    if not card.quarks:
        raise InputError('[feynman] vertex = "quark" needs a [[quarks]] entry.')
    momenta = np.array(card.feynman.momenta)
    name = "quark propagator" if len(momenta) == 1 else "quark"
    for entry, quark in enumerate(sea_quarks(card.quarks), start=1):
        rule = quark_propagator if len(momenta) == 1 else quark_vertex
        for axes, tensor in rule(quark, chi, momenta).items():
            spin = " ".join(f"gamma{axis + 1}" for axis in axes) or "1"
            labels = {"chi": chi, "vertex": name, "entry": entry, "spin": spin}
            yield from _rows(labels, card.feynman, np.asarray(tensor))


def _components(card: Card, rules: Rules) -> list[Row]:
    """The propagator or the vertex at the card's momenta."""
    section, momenta = card.feynman, np.array(card.feynman.momenta)
    if section.vertex == "quark":
        return list(_quark_components(card, rules.action.chi))
    if len(momenta) == 1:
        name, tensor = "propagator", rules.propagator(momenta, section.gauge)[0]
    else:
        name, vertex = section.vertex, vertex_of(rules, section.vertex, section.gluons)
        colours = _colour_matrices(card)
        tensor = vertex.evaluate(momenta, colours) if colours else vertex.colour_ordered(momenta)
    return _rows({"chi": rules.action.chi, "vertex": name}, section, tensor)


def run(card: Card, job: Job) -> Result:
    """The rows are the components at the card's momenta, or the term counts if it has none."""
    section, all_rules = card.feynman, [Rules(action) for action in job.actions(card)]
    require_expandable(all_rules[0].action.loops, section.order, saved=True)
    rows, counts = [], []
    if section.momenta:
        _require_meaningful(section)
        rows = [row for rules in all_rules for row in _components(card, rules)]
    with job.reporter.task("Expanding the action", len(all_rules)) as advance:
        for rules in all_rules:
            counts += job.ranks.on_root(partial(_save, job, rules, section.order))
            advance(1)
    return job.finish("feynman", card, rows if section.momenta else counts, {"counts": counts})
