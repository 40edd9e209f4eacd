"""An action's `OneLoopCoupling`, to the four or five digits that α_V and a first guess need.

Built-in actions come from shipped tables for 0.63 ≤ χ ≤ 10. At χ = 1 so do the usual quarks and
the collaborations' presets. Anything else is computed and kept in the job's folder, so all ranks
must make the same calls.
"""

import math
from collections.abc import Sequence

import numpy as np

from tadcli.runtime.workspace import Workspace
from tadcli.series.boosted import Array
from tadcli.series.colour_scaling import colour_weights
from tadcli.statistics.interpolation import interpolate
from tadcli.storage.results import Row
from tadcli.storage.shipped import read_shipped
from tadcli.theory.actions import Action, built_in_name, custom_action
from tadcli.theory.one_loop import Estimate, OneLoopCoupling, Part
from tadcli.theory.presets import PRESETS
from tadcli.theory.quarks import Quark
from tadcli.theory.tadpole import Scheme

#: The shipped χ are `NODE_RATIO` to these powers: every other one of the two-loop table's.
NODES, NODE_RATIO = range(-1, 6), 2 ** (2 / 3)
TOLERANCE = 1e-4

_COLUMNS = "shift", "eta1", "shift_ct", "eta1_ct", "d_s", "d_t", "w1", "q_star", "w2"


def gluon_columns(one: OneLoopCoupling) -> dict[str, Estimate]:
    """What the table holds for an action."""
    terms = *one.gluons, *one.counterterm, *one.d, one.w1, one.q_star, one.w2[0]
    return dict(zip(_COLUMNS, terms, strict=True))


def preset_action(name: str, colours: int = 3, tadpole: Scheme = "plaquette") -> Action:
    """The gauge action of a collaboration's preset, with its usual number of flavours."""
    flavours = sum(quark.flavours for quark in PRESETS[name].quarks)
    return custom_action(PRESETS[name].orbits(flavours), 1.0, colours, tadpole)


def table_name(action: Action) -> str | None:
    """That of the built-in action or else the isotropic preset with these loops and formulas."""
    presets = ((name, preset_action(name)) for name in PRESETS if action.chi == 1)
    wanted = action.loops, action.formulas
    alike = (name for name, it in presets if (it.loops, it.formulas) == wanted)
    return built_in_name(action) or next(alike, None)


def _terms(row: Row, columns: Sequence[str]) -> Array:
    return np.array([[row[f"{name}{end}"] for name in columns] for end in ("", "_err")])


def _shipped_gluons(action: Action) -> list[Estimate] | None:
    wanted, position = (table_name(action), action.tadpole), math.log(action.chi, NODE_RATIO)
    rows = {
        (row["node"], row["colours"]): _terms(row, _COLUMNS)
        for row in read_shipped("coupling")
        if (row["action"], row["tadpole"]) == wanted
    }
    if not rows or not NODES[0] <= position <= NODES[-1]:
        return None
    if not action.divided[1] and action.factors_left[1]:
        return None
    # One-loop terms go as N, q* does not change, and w2 goes as N² − 1.
    growths = [*[lambda n: n] * 7, lambda n: 1, lambda n: n**2 - 1]
    weights = np.transpose([colour_weights(action.colours, growth) for growth in growths])

    def at_node(node: int) -> Array:
        pairs = zip(weights, (rows[node, 2], rows[node, 3]), strict=True)
        return np.sum([terms * [weight, abs(weight)] for weight, terms in pairs], axis=0)

    terms = interpolate(at_node, position, len(NODES), NODES)
    # On so wide a grid, leaving out a node can change less than adding one would.
    terms[1] *= 3 if position % 1 else 1
    terms[:, _COLUMNS.index("d_t")] *= action.divided[1]
    return [Estimate(*each) for each in terms.T.tolist()]


def _shipped_quark(action: Action, quark: Quark) -> tuple[Part, Estimate] | None:
    """Its parts of the coupling and of w2. The table has one flavour of SU(3), at χ = 1."""
    wanted = table_name(action), quark.massless().describe()
    for row in read_shipped("coupling_quarks") if action.chi == 1 else ():
        if (row["action"], row["quark"]) == wanted:
            terms = quark.flavours * _terms(row, ("shift", "w2"))
            shift, w2 = (Estimate(*each) for each in terms.T.tolist())
            return Part(shift, Estimate(0.0)), w2.times(
                (action.colours - 1 / action.colours) * 3 / 8
            )
    return None


def shipped_coupling(action: Action, quarks: Sequence[Quark] = ()) -> OneLoopCoupling | None:
    """From the tables alone, or None if they lack any part."""
    found = [each for quark in quarks if (each := _shipped_quark(action, quark))]
    if len(found) < len(quarks) or not (terms := _shipped_gluons(action)):
        return None
    shift, eta1, shift_ct, eta1_ct, d_s, d_t, w1, q_star, w2 = terms
    parts = Part(shift, eta1), Part(shift_ct, eta1_ct), tuple(part for part, _ in found)
    two_loops = (w2, *(each for _, each in found))
    return OneLoopCoupling(action.colours, tuple(quarks), *parts, (d_s, d_t), q_star, w1, two_loops)


def coupling_of(job: Workspace, action: Action, quarks: Sequence[Quark] = ()) -> OneLoopCoupling:
    if shipped := shipped_coupling(action, quarks):
        return shipped
    from tadcli.perturbation.coupling.constants import one_loop_coupling

    return one_loop_coupling(job, [action], quarks, TOLERANCE)[0]
