"""`fits.ensembles` with a coupling in place of a theory, and rows for answers."""

from collections.abc import Sequence
from typing import NamedTuple

from tadcli.compat.analysis.resummed import Resummed, parameter_row
from tadcli.fits import ensembles as typed
from tadcli.fits.ensembles import PRIORS, changed_flavours
from tadcli.series.boosted import Array
from tadcli.storage.results import Row
from tadcli.theory.coupling import Coupling

__all__ = ["PRIORS", "Ensemble", "EnsembleFit", "changed_flavours"]


class Ensemble(NamedTuple):
    coupling: Coupling
    u0: float
    error: float


class EnsembleFit(typed.EnsembleFit):
    def predict(self, series: Resummed, coupling: Coupling, changed_flavours: float = 0.0) -> Row:
        theory = series.theory(coupling)
        return parameter_row(theory, *self.factors(series.typed, theory, changed_flavours))


def _typed(series: Resummed, ensembles: Sequence[Ensemble]) -> list[typed.Ensemble]:
    return [typed.Ensemble(series.theory(coupling), u0, error) for coupling, u0, error in ensembles]


def remainder_slopes(series: Resummed, ensembles: Sequence[Ensemble]) -> Array:
    return typed.remainder_slopes(series.typed, _typed(series, ensembles))


def fit_ensembles(series: Resummed, ensembles: Sequence[Ensemble]) -> tuple[EnsembleFit, float]:
    fit, chi2 = typed.fit_ensembles(series.typed, _typed(series, ensembles))
    return EnsembleFit(fit.means, fit.covariance), chi2
