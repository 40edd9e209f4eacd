"""One shift to double precision at about the cost of single, by correcting the defect.

All ranks must call.
"""

import math

from tadcli.dirac.fields import norm2, real_product
from tadcli.dirac.solver import Solution, Solver
from tadcli.lattice.lanes import LaneArray

# Below this, the true residual of a solve in single precision no longer follows the iterated one.
_SINGLE_RESIDUAL = 1e-5


def refined(sloppy: Solver, source: LaneArray, shift: float, residual: float) -> Solution | None:
    """None if the operator is too near to singular for single precision."""
    operator = sloppy.operator
    sites, count = operator.sites, operator.sites.even_count
    x, defect, histories = operator.field(), source, []
    size = norm2(sites, source)
    target = residual**2 * size
    while size > target:
        step = sloppy.solve(defect, [shift], max(math.sqrt(target / size) / 2, _SINGLE_RESIDUAL))
        histories.append(step.history)
        x.data[:count] += step.fields[0].data[:count]
        defect = x
        for _ in range(operator.stages):
            operator.apply(defect, defect := operator.field())
        defect.data[:count] = source.data[:count] - defect.data[:count] - shift * x.data[:count]
        size, before = norm2(sites, defect), size
        if not size < max(before / 4, target):
            return None
    form = real_product(sites, x, source) + real_product(sites, x, defect)
    return Solution([x], [form], shift, histories[0])
