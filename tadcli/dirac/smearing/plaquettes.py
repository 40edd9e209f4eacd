"""The plaquettes of stout-smeared links, which give u0_smeared and u_s_smeared."""

from itertools import combinations

import numpy as np

from tadcli.dirac.smearing.circuit import Circuit, along
from tadcli.dirac.smearing.levels import smeared
from tadcli.dirac.smearing.pool import Pool
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.theory.paths import AXES, TIME, rectangle
from tadcli.theory.quark_hops import smearings
from tadcli.theory.quarks import SMEARED_PLAQUETTES, BareQuark, Stout


class SmearedPlaquettes:
    """Measures stout_plaquette_ss and stout_plaquette_st. All ranks must call."""

    def __init__(self, layout: Layout, stout: Stout) -> None:
        circuit, links = Circuit(), list(AXES)
        for smearing in smearings(BareQuark("wilson", 1, 0.0, stout=stout)):
            links = list(smeared(circuit, links, smearing))
        spatial = tuple((rectangle(a + 1, b + 1), 1 / 3) for a, b in combinations(range(TIME), 2))
        temporal = tuple((rectangle(a + 1, TIME + 1), 1 / 3) for a in range(TIME))
        self._loops = layout.matrices(2 * layout.held_count)
        circuit.output([along(spatial, links), along(temporal, links)], self._loops)
        self._pool = Pool(layout, circuit.slots)
        self._run = self._pool.bound(circuit.steps)

    def __call__(self, field: GaugeField) -> dict[str, float]:
        layout, colours = field.layout, field.layout.colours
        self._pool.load(field.links)
        self._run()
        diagonal = layout.owned_part(self._loops)[..., :: 2 * colours + 2, :]
        traces = np.ascontiguousarray(diagonal).reshape(len(layout.sites), 2, -1).sum(axis=-1)
        means = layout.means(np.ascontiguousarray(traces.T) / colours)
        return dict(zip(SMEARED_PLAQUETTES, means, strict=True))
