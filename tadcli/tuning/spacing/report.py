"""A finished search, and its columns in a result."""

import math
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tadcli.observables.summary import with_errors
from tadcli.series.boosted import Array
from tadcli.storage.results import Row
from tadcli.theory.coupling import CoupledAction, Parameters, jacobian
from tadcli.theory.one_loop import Estimate
from tadcli.theory.scale import W0_OVER_R0
from tadcli.tuning.spacing.conditions import Conditions
from tadcli.tuning.spacing.solution import Round, Solution, per_field_covariance

_CORRELATED = "beta0", "chi0", "u_s", "u_t"


class Found(NamedTuple):
    conditions: Conditions
    solution: Solution
    rounds: list[Round]

    def _theory_at(self, inputs: Array) -> CoupledAction:
        return self.conditions.aim.at(*self.conditions.theory(inputs).coupling[:2])

    @property
    def theory(self) -> CoupledAction:
        """With any coupling that was given exactly as it was given."""
        return self._theory_at(self.solution.inputs)

    @property
    def u(self) -> Array:
        return self.conditions.u(self.solution.inputs)

    @property
    def smeared(self) -> dict[str, float]:
        return self.conditions.smeared(self.solution.inputs)

    def covariance(self) -> Array:
        """Of the `Parameters`."""
        inputs, u = self.solution.inputs, self.conditions.u
        gradient = jacobian(lambda it: self._theory_at(it).parameters(u(it)), inputs)
        # What cancels exactly, such as χ0 of an isotropic action, is left as round-off.
        gradient[np.abs(gradient) < 1e-6] = 0
        return gradient @ self.solution.covariance @ gradient.T

    def errors(self) -> Parameters:
        return Parameters(*np.sqrt(np.diag(self.covariance())).tolist())

    def _scale_columns(self, readings: Array, errors: Array) -> Row:
        w0, xi = (
            Estimate(it, it * error)
            for it, error in zip(np.exp(readings[:2]).tolist(), errors, strict=False)
        )
        a = self.conditions.w0_fm / w0.value
        found = {"a_fm": Estimate(a, a * errors[0])}
        found["xi_r"] = Estimate(1.0, 0.0) if self.conditions.aim.is_isotropic else xi
        if "flow" in self.rounds[-1].run.observables:
            return with_errors(found | {"w0_over_a": w0})
        return with_errors(
            found | {"r0_over_a": w0.times(1 / W0_OVER_R0), "xi_r_potential": found["xi_r"]}
        )

    def columns(self) -> Row:
        """The scales at the answer, the correlations of its errors, and what was simulated."""
        solution, last, covariance = self.solution, self.rounds[-1].run, self.covariance()
        row = self._scale_columns(solution.readings, solution.reading_errors)
        by_flow, flow = "flow" in last.observables, last.meters.flow.action
        row["xi_r_definition"] = f"{flow} flow" if by_flow else "sideways potential"
        row |= {"a_fm_from": "w0" if by_flow else "r0", "w0_fm": self.conditions.w0_fm}
        deficits = np.exp(solution.readings[2:4])
        plaquettes = map(Estimate, 1 - deficits, deficits * solution.reading_errors[2:4])
        row |= with_errors(
            dict(zip(("mean_plaquette_ss", "mean_plaquette_st"), plaquettes, strict=True))
        )
        errors = np.sqrt(np.diag(solution.covariance))[self.conditions.thin.stop :]
        row |= with_errors(
            {
                name: Estimate(it, error)
                for (name, it), error in zip(self.smeared.items(), errors, strict=True)
            }
        )
        at_bare = self.conditions.unknowns.pair(solution.factor_errors).tolist()
        for name, error, fixed in zip(("u_s", "u_t"), at_bare, self.theory.fixed, strict=True):
            row[f"{name}_self_consistency"] = 0.0 if fixed else error
        for first, second in combinations(_CORRELATED, 2):
            i, j = map(Parameters._fields.index, (first, second))
            both = math.sqrt(covariance[i, i] * covariance[j, j])
            name = "u" if first == "u_s" else f"{first}_{second}"
            row[f"{name}_correlation"] = (
                float(np.clip(covariance[i, j] / both, -1, 1)) if both else 0.0
            )
        fields = sum(each.reading.fields for each in self.rounds)
        lattice = "x".join(map(str, last.size))
        return row | {
            "lattice": lattice,
            "twist": 0,
            "rounds": len(self.rounds),
            "measurements": fields,
        }

    def round_rows(self) -> list[Row]:
        """What each run had in its action, and what it showed."""
        rows, per_field = [], np.diag(per_field_covariance(self.rounds))
        for number, (_, run, reading, _) in enumerate(self.rounds, start=1):
            at = run.theory.parameters((1, 1))
            row = {"round": number, "lattice": "x".join(map(str, run.size))}
            row |= {f"{key}_in": getattr(at, key) for key in _CORRELATED}
            row |= self._scale_columns(reading.values, np.sqrt(per_field / reading.fields))
            rows.append(row | {"measurements": reading.fields})
        return rows
