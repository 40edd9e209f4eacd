"""The observable `flow`: each field's curves, and the scales of their mean."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tadcli.lattice.field import GaugeField
from tadcli.observables.flow.evolution import GradientFlow
from tadcli.observables.flow.scales import Halves, Scales, balanced_anisotropy, shares
from tadcli.observables.flow.settings import ANISOTROPY_STEP, Energy, FlowSettings, kept_times
from tadcli.observables.meters import Conditions, Measurement, Meter, MeterSettings
from tadcli.observables.summary import Ensemble, Series, Summary, with_errors
from tadcli.statistics.autocorrelation import Estimate, estimate
from tadcli.statistics.resampling import resampled
from tadcli.storage.results import Row

_FEWEST_TO_SEE_FREEZING = 10
# A charge that is slower than this many τ_int in the whole ensemble has not been sampled.
_FROZEN_IN_TAU = 10


class Flow(Meter):
    """For each of the `flow_anisotropies`, a curve at the kept times and one at those asked for."""

    is_slow, field_copies = True, 5

    def __init__(self, field: GaugeField, settings: MeterSettings) -> None:
        super().__init__(field, settings)
        self._flow = GradientFlow(field.layout, settings.flow)

    def __call__(self, conditions: Conditions) -> Measurement:
        xis = self.settings.flow.anisotropies(conditions.chi, conditions.is_isotropic)
        curves = [self._flow.curve(self.field, xi, len(xis) > 1) for xi in xis]
        return {
            "flow_anisotropies": list(xis),
            "flow_kept": [curve.kept.tolist() for curve in curves],
            "flow_asked": [curve.asked.tolist() for curve in curves],
        }

    @classmethod
    def summary(cls, series: Series, ensemble: Ensemble, settings: MeterSettings) -> Summary:
        return FlowCurves(series, settings.flow).summary(ensemble)

    @classmethod
    def better_settings(cls, series: Series, settings: MeterSettings) -> MeterSettings | None:
        better = FlowCurves(series, settings.flow).better_settings()
        return replace(settings, flow=better) if better else None


def _common_curves(series: Series) -> NDArray[np.float64]:
    """As far as every field has flowed."""
    length = min(len(curve) for curves in series["flow_kept"] for curve in curves)
    return np.array([[curve[:length] for curve in curves] for curves in series["flow_kept"]])


class FlowCurves:
    """An ensemble's curves. `samples` is shaped (field, ξ_w, kept time, `Energy`)."""

    def __init__(self, series: Series, settings: FlowSettings) -> None:
        self._settings, self.anisotropies = settings, series["flow_anisotropies"][0]
        self.samples = _common_curves(series)
        self._times = kept_times(self.samples.shape[2])
        self._longest = max(len(curve) for curves in series["flow_kept"] for curve in curves)
        self._asked = np.reshape(series["flow_asked"], (*self.samples.shape[:2], -1, 5))

    def of_each_flow(self, mean: NDArray[np.float64]) -> list[Scales]:
        pairs = zip(mean, self.anisotropies, strict=True)
        return [Halves(kept, xi).scales(self._settings.reference) for kept, xi in pairs]

    def _scales(self, mean: NDArray[np.float64]) -> list[float]:
        """`Scales`, and then ξ_w."""
        xis, found = self.anisotropies, self.of_each_flow(mean)
        if len(xis) == 1:
            return [*found[0], xis[0]]
        xi = balanced_anisotropy(xis, [each.w0_ratio for each in found])
        return [*np.exp(shares(xis, xi) @ np.log(found)), xi]

    def _at(self, curves: NDArray[np.float64], xi: float) -> NDArray[np.float64]:
        """Each field's curve at one ξ_w."""
        return np.einsum("x,fxte->fte", shares(self.anisotropies, xi), curves)

    def summary(self, ensemble: Ensemble) -> Summary:
        settings, found = self._settings, Summary()
        *values, balanced = resampled(self._scales, self.samples)
        scales, is_searched = (
            dict(zip(Scales._fields, values, strict=True)),
            len(self.anisotropies) > 1,
        )
        xi = balanced.value if math.isfinite(balanced.value) else self.anisotropies[1]
        w0 = scales["w0_over_a"]
        if is_searched:
            scales["xi_r"] = balanced
            del scales["w0_ratio"]
        else:
            scales["xi_r"] = Estimate(1.0, 0.0) if ensemble.is_isotropic else Estimate(math.nan)
        found.columns = with_errors(scales) | {"xi_flow": xi}
        kept = self._at(self.samples, xi)
        listed = (
            (settings.times, self._at(self._asked, xi)) if settings.times else (self._times, kept)
        )
        found.details = {"flow": _energy_rows(*listed), "flow_curve": self._curve_rows(kept, xi)}
        time = np.searchsorted(self._times, w0.value**2).clip(max=len(self._times) - 1)
        _add_charge(found, kept[:, time, -1], self._times[time])
        if missing := [
            name for name, it in (("t0", values[0]), ("w0", w0)) if math.isnan(it.value)
        ]:
            (found.warnings if settings.times else found.failures).append(
                self._why_missing(missing)
            )
        return found

    def _curve_rows(self, kept: NDArray[np.float64], xi: float) -> list[Row]:
        curves = [Halves(each, xi) for each in kept]
        values = np.array([each.values(each.roots) for each in curves])
        slopes = np.array([each.slopes(each.roots) for each in curves])
        columns = {"t2e": values.sum(axis=2), "slope": slopes.sum(axis=2)}
        columns |= {"slope_ss": slopes[..., 0], "slope_st": slopes[..., 1]}
        return [
            {"t": time} | with_errors({key: estimate(it[:, index]) for key, it in columns.items()})
            for index, time in enumerate(self._times.tolist())
        ]

    def better_settings(self) -> FlowSettings | None:
        """Those with which a scale that is missing may be found."""
        settings, mean = self._settings, self.samples.mean(axis=0)
        t0, w0, *_ = self._scales(mean)
        if math.isfinite(t0 + w0):
            return None
        ratios = np.log([each.w0_ratio for each in self.of_each_flow(mean)])
        if np.isfinite(ratios).sum() > 1 and math.isnan(
            balanced_anisotropy(self.anisotropies, np.exp(ratios))
        ):
            known, middle = np.isfinite(ratios), math.log(self.anisotropies[1])
            slope, offset = np.polyfit(np.log(self.anisotropies)[known], ratios[known], 1)
            if slope > 0 and abs(shift := -offset / slope - middle) > math.log(ANISOTROPY_STEP):
                return settings.looking_near(math.exp(middle + np.clip(shift, -0.7, 0.7)))
        if self._longest > len(self._times) and not settings.t_max:
            return replace(settings, t_max=float(kept_times(self._longest)[-1]))
        return None

    def _why_missing(self, scales: Sequence[str]) -> str:
        better = self.better_settings()
        if better and better.xi_guess != self._settings.xi_guess:
            return (
                f"xi_r is not near {self.anisotropies[1]:.3g}, where it was looked for. Set [flow] "
                f"xi_guess = {better.xi_guess:.3g}, or hold xi_flow fixed."
            )
        if better or self._settings.t_max:
            advice = "Set a later [flow] t_max"
        else:
            advice = "The box is too small for this spacing"
        return (
            f"The flow does not reach {' or '.join(scales)} by t = {self._times[-1]:g}. {advice}."
            + " For the flow without its scales, give [flow] times." * (not self._settings.times)
        )


def _energy_rows(times: Sequence[float] | NDArray, curves: NDArray[np.float64]) -> list[Row]:
    return [
        {"t": float(time)} | with_errors(dict(zip(Energy._fields, map(estimate, at), strict=True)))
        for time, at in zip(times, curves.transpose(1, 2, 0), strict=True)
    ]


def _add_charge(found: Summary, charges: NDArray[np.float64], time: float) -> None:
    mean, count = estimate(charges), len(charges)
    found.columns |= with_errors({"charge": mean, "charge_squared": estimate(charges**2)})
    found.columns["charge_time"] = float(time)
    found.histories["charge"] = charges.tolist()
    if count < _FEWEST_TO_SEE_FREEZING:
        return
    if np.ptp(charges) < 0.5:
        found.warnings.append(
            f"The topological charge is frozen at {round(mean.value)} in all {count} fields. "
            "The errors do not include the other sectors."
        )
    elif count < _FROZEN_IN_TAU * mean.tau:
        found.warnings.append(
            f"The topological charge is nearly frozen: its τ_int is {mean.tau:.0f} of the {count} "
            "fields. The errors may be too small."
        )
