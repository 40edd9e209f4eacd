"""The unknowns of an aim, and the conditions that they meet together.

The *inputs* of a simulation are the logarithms of the effective β and χ, and then the tadpole
factors. In these the spacing hardly depends on the factors. Its *readings* are those of
`readings.py`. At the solution the readings are the ones aimed for, and give back the factors.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import Array
from tadcli.theory.aim import Aim, effective_factors, running_rate
from tadcli.theory.coupling import CoupledAction, Coupling, jacobian
from tadcli.theory.quarks import SMEARED_FACTORS, smeared_factors
from tadcli.theory.scale import rough_anisotropy
from tadcli.theory.tadpole import plaquette_factors
from tadcli.theory.unknowns import Unknowns

# The derivatives of the readings by log β and log χ, and their errors, from Wilson and improved
# actions between 0.1 fm and 0.25 fm. The first entry is in units of `running_rate`.
_SLOPES = np.array([[1, -0.3], [-0.3, 1.05], [-1.8, 0.3], [-1.8, -0.7], [-4, 0.5], [-4, -0.5]])
_SLOPE_ERRORS = np.array([[0.3, 0.25], [0.5, 0.1], [0.6, 0.1], [0.6, 0.1], [2, 1], [2, 1]])
# The share of a factor's effect on the loops that the effective couplings may miss.
_MISSED_SHARE = 0.4
# The change of log β that may match a unit change of a factor in the quark action.
_THROUGH_QUARKS = 0.5
# d log(1 − Landau link)/d log(1 − P), for each link and each plaquette.
_LINK_POWERS = np.array([[1.7, 0.2], [-0.7, 2.6]])
# The error of each link's log(1 − u) for a unit change of log β, and of log χ.
_LINK_ERRORS = np.array([[0.8, 0.15], [0.8, 0.4]])
# A plaquette's root differs from that at infinite volume by up to this over L⁴.
_VOLUME_EFFECT = 0.17


class KnownLinks(NamedTuple):
    """Landau links at infinite volume, with the plaquettes and the `inputs` that they go with.

    They are too dear to measure in every run, and follow the plaquettes from here.
    """

    links: Array
    errors: Array
    plaquettes: Array
    inputs: Array | None = None


#: Wilson's action at β = 5.7, from which the links of other actions follow to about 0.015.
ROUGH_LINKS = KnownLinks(np.full(2, 0.826), np.full(2, 0.015), np.full(2, 0.549))


class Conditions:
    def __init__(self, aim: Aim, w0_fm: float) -> None:
        self.aim, self.action, self.w0_fm = aim, aim.theory.action, w0_fm
        self.unknowns = Unknowns(aim.at(1.0, 1.0 if aim.is_isotropic else 2.0))
        self.thin = slice(2, 2 + len(self.unknowns.thin))
        self.count = 2 + len(self.unknowns.names)

    def first_inputs(self, theory: CoupledAction, u: Array) -> Array:
        """A smeared factor is taken too near 1, so that a clover term errs towards heavy quarks."""
        at = theory.parameters(u)
        effective = np.multiply((at.beta, at.chi), effective_factors(self.action, (at.u_s, at.u_t)))
        smeared = [0.97] * len(theory.smeared_factors)
        return np.array([*np.log(effective), *self.unknowns.of_pair(u), *smeared])

    def u(self, inputs: Array) -> Array:
        return self.unknowns.pair(inputs[self.thin])

    def smeared(self, inputs: Array) -> dict[str, float]:
        names = self.aim.theory.smeared_factors
        return dict(zip(names, inputs[self.thin.stop : self.count].tolist(), strict=True))

    def theory(self, inputs: Array) -> CoupledAction:
        """At the rescaled coupling that these inputs have, whether or not that was given."""
        u = self.aim.theory.in_action(self.u(inputs))
        beta, chi = (np.exp(inputs[:2]) / effective_factors(self.action, u)).tolist()
        coupling = Coupling(beta, 1.0 if self.aim.is_isotropic else chi, False, False)
        return replace(self.aim.theory, coupling=coupling)

    def rate(self, inputs: Array) -> float:
        u = self.aim.theory.in_action(self.u(inputs))
        return running_rate(self.action, u, math.exp(inputs[0]))

    def rough_anisotropy(self, inputs: Array) -> float:
        return self.aim.xi_r or rough_anisotropy(self.theory(inputs).coupling.chi)

    def factors(self, readings: Array, known: KnownLinks) -> Array:
        """The tadpole factors that the plaquettes among the readings give."""
        logs = readings[2:].reshape(-1, 2)
        if self.aim.is_isotropic:
            logs = logs.mean(axis=1, keepdims=True).repeat(2, axis=1)
        plaquettes = 1 - np.exp(logs)
        if self.action.tadpole == "landau":
            change = _LINK_POWERS @ (logs[0] - np.log(1 - known.plaquettes))
            u = 1 - (1 - known.links) * np.exp(change)
        else:
            u = np.array(plaquette_factors(*plaquettes[0]))
        names = self.aim.theory.smeared_factors
        smeared = dict(zip(SMEARED_FACTORS, smeared_factors(*plaquettes[-1]), strict=True))
        return np.array([*self.unknowns.of_pair(u), *(smeared[name] for name in names)])

    def factor_errors(self, inputs: Array, known: KnownLinks, side: int) -> Array:
        """Of `factors`, besides the readings' own."""
        errors = np.full(self.count - 2, _VOLUME_EFFECT / side**4)
        if self.action.tadpole == "landau":
            steps = 0 if known.inputs is None else (inputs - known.inputs)[:2]
            carried = np.linalg.norm(_LINK_ERRORS * steps, axis=1)
            relative = np.hypot(known.errors / (1 - known.links), carried)
            errors[: self.thin.stop - 2] = self.unknowns.of_pair(relative * (1 - self.u(inputs)))
        return errors

    def improved(self, inputs: Array, readings: Array, known: KnownLinks, rate: float) -> Array:
        """A step towards the inputs that meet every condition, which leaves those as they are."""
        aim, given = self.aim, self.aim.theory.coupling
        at = self.theory(inputs).parameters(self.u(inputs))
        if aim.spacing:
            of_beta = (math.log(self.w0_fm / aim.spacing) - readings[0]) / rate
        else:
            of_beta = math.log(given.beta / (at.beta0 if given.beta_is_bare else at.beta))
        if aim.is_isotropic:
            of_chi = -inputs[1]
        elif aim.xi_r:
            of_chi = math.log(aim.xi_r) - readings[1]
        else:
            of_chi = math.log(given.chi / (at.chi0 if given.chi_is_bare else at.chi))
        return np.array([inputs[0] + of_beta, inputs[1] + of_chi, *self.factors(readings, known)])

    def expected_slopes(self, inputs: Array, readings: int) -> tuple[Array, Array]:
        """The derivative of each reading by each input, and its error."""
        slopes, errors = np.zeros((2, readings, self.count))
        slopes[:, :2], errors[:, :2] = _SLOPES[:readings], _SLOPE_ERRORS[:readings]
        slopes[0, 0] *= self.rate(inputs)
        errors[0, 0] *= self.rate(inputs)
        if self.aim.is_isotropic:
            slopes[1], errors[1], slopes[:, 1], errors[:, 1] = 0, 0, 0, 0
        of_loops = jacobian(lambda it: [math.log(self.theory(it).coupling.beta)], inputs)[0, 2:]
        in_quarks = Unknowns(self.theory(inputs)).in_quarks(inputs[2:])
        missed = np.hypot(_MISSED_SHARE * of_loops, _THROUGH_QUARKS * in_quarks)
        errors[:, 2:] = np.outer(np.linalg.norm(slopes, axis=1), missed * (missed > 1e-6))
        return slopes, errors
