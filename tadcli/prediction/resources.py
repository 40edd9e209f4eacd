"""What a source of answers may draw on, and how it declines."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from tadcli.fits.ensembles import EnsembleFit
from tadcli.runtime.workspace import Workspace
from tadcli.series.factor_series import InfiniteVolume
from tadcli.series.third_order import ThirdOrder
from tadcli.storage.results import Row
from tadcli.theory.actions import Action
from tadcli.theory.coupling import CoupledAction
from tadcli.theory.quarks import Quark


class NotCoveredError(Exception):
    """A source does not reach a request that is of its kind. The message is whole sentences."""


class FittedEnsembles(NamedTuple):
    """A user's fit with `quarks`, and the u0 of the ensembles in it."""

    path: Path
    fit: EnsembleFit
    quarks: tuple[Quark, ...]
    measured: list[float]
    #: The rescaled β whose quark masses the fit's series has, where those follow the coupling.
    beta: float
    #: As a clause, if the fit is poor and its errors were widened.
    doubt: str | None = None


@dataclass(eq=False)
class Resources:
    """The user's own results for one action, and their limits on the sources."""

    workspace: Workspace
    series_only: bool = False
    #: The most loops of the series to use.
    order: int = 3
    own_b3: Sequence[ThirdOrder] = ()
    #: The sound rows of a finished `tune`.
    tuned: Sequence[Row] = ()
    #: The fit, or a sentence on why there is none.
    ensembles: FittedEnsembles | str = ""
    #: Whether the user named the file of their fit, so that it may not be passed over in silence.
    is_fit_named: bool = False
    _series: dict[Action, InfiniteVolume] = field(default_factory=dict, init=False)

    def series(self, theory: CoupledAction) -> InfiniteVolume:
        """The two-loop series without quarks, which all couplings of an action share."""
        action = replace(theory.action, chi=1.0)
        if action not in self._series:
            self._series[action] = InfiniteVolume(self.workspace, action)
        return self._series[action]
