"""An action at a coupling: every convention for β and χ, and which tadpole factors are unknown.

A pair `u` is (u_s, u_t) as the tadpole scheme measures them. The action may hold other values:
u_t = 1, a factor that the user has fixed, or no factors at all.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tadcli.errors import InputError
from tadcli.theory.actions import Action, Loop
from tadcli.theory.presets import with_masses
from tadcli.theory.quadratic import require_positive
from tadcli.theory.quarks import SMEARED_FACTORS, BareQuark, Quark, factors_used
from tadcli.theory.symmetry import is_isotropic
from tadcli.theory.tadpole import bare, mean_factor, rescaled

_Array = NDArray[np.float64]
_DERIVATIVE_STEP = 1e-7


class Parameters(NamedTuple):
    """The couplings in every convention, and the factors as they stand in the action.

    beta10 is 10/g². The errors of these values are a `Parameters` too.
    """

    beta0: float
    chi0: float
    beta: float
    chi: float
    u_s: float
    u_t: float
    beta10: float


class Coupling(NamedTuple):
    """β and χ as they were given: each is the bare one, β0 or χ0, or else the rescaled one."""

    beta: float
    chi: float
    beta_is_bare: bool
    chi_is_bare: bool

    def __str__(self) -> str:
        return (
            f"beta{'0' * self.beta_is_bare} = {self.beta:g}, "
            f"chi{'0' * self.chi_is_bare} = {self.chi:g}"
        )

    @property
    def label(self) -> str:
        """For the name of a folder, with every digit."""
        beta, chi = "0_" * self.beta_is_bare, "0_" * self.chi_is_bare
        return f"beta{beta}{self.beta!r}-chi{chi}{self.chi!r}"

    def converted(self, colours: int, u_s: float, u_t: float) -> Parameters:
        """For these factors in the action. What was given comes back exactly."""
        beta, chi = rescaled(self.beta, self.chi, u_s, u_t)
        beta0, chi0 = bare(self.beta, self.chi, u_s, u_t)
        beta0, beta = (self.beta, beta) if self.beta_is_bare else (beta0, self.beta)
        chi0, chi = (self.chi, chi) if self.chi_is_bare else (chi0, self.chi)
        return Parameters(beta0, chi0, beta, chi, u_s, u_t, 5 * beta / colours)

    def parameters(self, colours: int, u_s: float, u_t: float) -> dict[str, float]:
        """`converted`, by name."""
        return self.converted(colours, u_s, u_t)._asdict()

    def errors(
        self, colours: int, u: _Array, covariance: _Array, unit_u_t: bool
    ) -> dict[str, float]:
        """`CoupledAction.errors` by name, for any action with a tadpole scheme."""
        action = Action("", (), colours=colours, unit_u_t=unit_u_t)
        return CoupledAction(action, self).errors(u, covariance)._asdict()


def jacobian(function: Callable[[_Array], ArrayLike], u: _Array) -> _Array:
    """Its entry [i, a] is the derivative of value i by u[a]."""
    steps = _DERIVATIVE_STEP * np.eye(len(u))
    changes = [np.subtract(function(u + step), function(u - step)) for step in steps]
    return np.transpose(changes) / (2 * _DERIVATIVE_STEP)


@dataclass(frozen=True)
class CoupledAction:
    """A theory to predict, tune or simulate. The χ of `action` is ignored, for `coupling`'s.

    `held` has the value of u_s, and of u_t, if the user has fixed it.
    """

    action: Action
    coupling: Coupling
    held: tuple[float | None, float | None] = (None, None)
    quarks: tuple[Quark, ...] = ()

    @property
    def fixed(self) -> tuple[float | None, float | None]:
        """u_s and u_t in the action, or None for one that is to be what is measured."""
        return self.action.divisors(*self.held)

    @property
    def factors_used(self) -> tuple[bool, bool]:
        """Whether u_s, and u_t, change the weight of a field at this coupling."""
        is_bare = self.coupling.beta_is_bare or self.coupling.chi_is_bare
        if is_bare and self.action.tadpole != "none":
            return True, True
        return self.factors_left

    @property
    def factors_left(self) -> tuple[bool, bool]:
        """Whether u_s, and u_t, are in the loops or the quark action at a given (β, χ)."""
        named = factors_used(self.quarks) if self.action.tadpole != "none" else frozenset()
        if self.action.tadpole != "none" and any(quark.nu is not None for quark in self.quarks):
            # Chroma's quarks have the bare χ0 = χ u_t/u_s.
            return True, True
        left_s, left_t = self.action.factors_left
        return left_s or bool(named & {"u0", "u_s"}), left_t or bool(named & {"u0", "u_t"})

    @property
    def smeared_factors(self) -> tuple[str, ...]:
        """Those of `SMEARED_FACTORS` that the quarks' formulas hold."""
        return tuple(name for name in SMEARED_FACTORS if name in factors_used(self.quarks))

    @cached_property
    def sea(self) -> tuple[Quark, ...]:
        """The quarks, with any masses that a preset leaves to the coupling."""
        coupling, given = self.coupling, self.coupling.converted(self.action.colours, 1.0, 1.0)
        beta = {"beta0": given.beta0} if coupling.beta_is_bare else {"beta10": given.beta10}
        chi0 = coupling.chi if coupling.chi_is_bare else None
        return with_masses(self.action.name, self.quarks, beta, chi0)

    def bare_quarks(self, u: ArrayLike, smeared: Mapping[str, float]) -> tuple[BareQuark, ...]:
        """The operators to simulate, given also a value for each of the `smeared_factors`."""
        at = self.parameters(u)
        factors = {"u0": mean_factor(at.u_s, at.u_t), "u_s": at.u_s, "u_t": at.u_t, **smeared}
        return tuple(quark.bare(factors, at.chi, at.chi0) for quark in self.sea)

    @property
    def unknown(self) -> tuple[bool, bool]:
        """Whether u_s, and u_t, have to be solved for before the theory can be simulated."""
        (used_s, used_t), (fixed_s, fixed_t) = self.factors_used, self.fixed
        return used_s and fixed_s is None, used_t and fixed_t is None

    @property
    def has_measured_loops(self) -> bool:
        """Whether each factor that is left in the loops at a given (β, χ) is the measured one."""
        pairs = zip(self.action.factors_left, self.fixed, strict=True)
        return not any(is_left and fixed for is_left, fixed in pairs)

    @cached_property
    def has_one_factor(self) -> bool:
        """Whether time is like space, so that u_s and u_t are the one u0."""
        gauge = is_isotropic(replace(self.action, chi=self.coupling.chi))
        quarks = not any(quark.is_anisotropic for quark in self.quarks)
        return gauge and quarks and self.held[0] == self.held[1]

    def in_action(self, u: ArrayLike) -> tuple[float, float]:
        """What the links are divided by, if `u` is measured."""
        (u_s, u_t), (fixed_s, fixed_t) = np.asarray(u, float).tolist(), self.fixed
        return fixed_s or u_s, fixed_t or u_t

    def parameters(self, u: ArrayLike) -> Parameters:
        return self.coupling.converted(self.action.colours, *self.in_action(u))

    def errors(self, u: _Array, covariance: _Array) -> Parameters:
        """The standard deviation of each of `parameters`, given the covariance of `u`."""
        gradient = jacobian(self.parameters, u)
        variances = np.einsum("ia,ab,ib->i", gradient, covariance, gradient)
        # What cancels exactly, such as χ of an isotropic action, is left as round-off.
        variances[variances < 1e-10 * covariance.max()] = 0
        return Parameters(*np.sqrt(variances).tolist())

    def at(self, u: ArrayLike) -> Action:
        """The action at the rescaled χ that these factors give."""
        return replace(self.action, chi=self.parameters(u).chi)

    def loops(self, u: ArrayLike) -> tuple[Loop, ...]:
        """Each loop with its full c_W, which is still to be multiplied by the rescaled β."""
        return self.at(u).weighted(*self.in_action(u))

    def g0_squared(self, u: ArrayLike) -> float:
        """g²/(u_s³u_t), the series' coupling, with the measured u_t even if the action has 1."""
        product = float(np.prod(np.power(u, (3, 1))))
        return 2 * self.action.colours / self.parameters(u).beta / product

    def has_stable_vacuum(self, u: ArrayLike) -> bool:
        """Whether the unit field is still the minimum of the action once it is divided."""
        try:
            require_positive(self.loops(u), self.parameters(u).chi)
        except InputError:
            return False
        return True
