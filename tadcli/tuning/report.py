"""A finished run of `Tuner`, and its columns in a result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tadcli.series.boosted import DIRECTIONS, Array
from tadcli.storage.results import Row
from tadcli.theory.coupling import jacobian
from tadcli.tuning.plan import CannotTuneError
from tadcli.tuning.solution import PARTS, TunedFactors
from tadcli.tuning.target import Round, Target
from tadcli.tuning.tuner import lattice_name

_LARGEST_PULL = 4.5


def _with_errors(names: Sequence[str], values: Array, errors: Array) -> Row:
    row: Row = {}
    for name, value, error in zip(names, values.tolist(), errors.tolist(), strict=True):
        row |= {name: value, f"{name}_err": error}
    return row


class Tuned(NamedTuple):
    target: Target
    solution: TunedFactors
    rounds: list[Round]

    @property
    def u(self) -> Array:
        """The measured (u_s, u_t)."""
        return self.target.pair(self.solution.factors)

    def covariance(self, *parts: str) -> Array:
        """Of `u`, from the named `PARTS` or else from all."""
        places = self.target.pair(np.arange(len(self.target.names)))
        return np.sum([self.solution.covariances[it] for it in parts or PARTS], 0)[places][
            :, places
        ]

    def measured_columns(self) -> Row:
        """The smeared factors, plaquettes and Landau links on the tuned action, where measured."""
        target, values, errors = self.target, self.solution.factors, self.solution.errors()
        smeared = target.smeared
        row = _with_errors(target.names[smeared], values[smeared], errors[smeared])
        if "plaquette" in target.places:
            gradient = jacobian(target.plaquettes, values)
            covariance = gradient @ sum(self.solution.covariances.values()) @ gradient.T
            # plaquette_ss and plaquette_st are taken, by the coefficients in the action.
            names = "mean_plaquette_ss", "mean_plaquette_st"
            row |= _with_errors(names, target.plaquettes(values), np.sqrt(np.diag(covariance)))
        return row | self.link_columns()

    def link_columns(self) -> Row:
        if not (place := self.target.places.get("landau")):
            return {}
        links = (np.resize(it[place], 2) for it in (self.solution.factors, self.solution.errors()))
        return _with_errors(("link_s", "link_t"), *links)

    def run_columns(self) -> Row:
        """The parts of the factors' errors, and what was simulated."""
        row: Row = {}
        for part in PARTS:
            errors = np.sqrt(np.diag(self.covariance(part)))
            for end, error, fixed in zip(DIRECTIONS, errors, self.target.theory.fixed, strict=True):
                row[f"u_{end}_{part}"] = 0.0 if fixed else float(error)
        return row | {
            "lattice": lattice_name(self.rounds[-1].size),
            "twist": self.target.twist,
            "rounds": len(self.rounds),
            "measurements": sum(map(len, self.solution.scatter.samples)),
            "tau_int": self.solution.scatter.tau,
        }

    def round_rows(self) -> list[Row]:
        """What each round had in its action, and what it measured on its own lattice."""
        target, scatter, rows = self.target, self.solution.scatter, []
        others = range(len(target.thin), len(target.names))
        places = [*target.pair(np.arange(len(target.names))), *others]
        names = ["u_s", "u_t", *(target.names[place] for place in others)]
        for index, (each, samples) in enumerate(zip(self.rounds, scatter.samples, strict=True)):
            errors = np.sqrt(np.diag(scatter.of_mean(index, each.volume)))
            unknowns = zip(names, places[: 2 + len(target.theory.smeared_factors)], strict=False)
            rows.append(
                {"round": index + 1, "lattice": lattice_name(each.size)}
                | {f"{name}_in": each.factors[place] for name, place in unknowns}
                | _with_errors(names, target.mean(samples)[places], errors[places])
                | {"measurements": len(samples), "updates": each.updates}
            )
        return rows


def reconciled(first: Tuned, second: Tuned) -> Tuned:
    """The first run of a theory, in the light of a second that has measured its factors too.

    With quarks, a difference that their errors do not explain is added to the statistical one.
    Raises CannotTuneError if they contradict each other.
    """
    own, other, count = first.solution, second.solution, len(first.target.names)
    difference = other.factors[:count] - own.factors
    expected = np.hypot(own.errors(), other.errors()[:count])
    pulls = np.abs(difference) / expected
    if pulls[worst := pulls.argmax()] > _LARGEST_PULL:
        found = (
            f"{run.solution.factors[worst]:.5f} on {lattice_name(run.rounds[-1].size)}"
            for run in (first, second)
        )
        raise CannotTuneError(
            f"{first.target.names[worst]} is {' and '.join(found)}, so a chain has not settled. "
            "Ask for a smaller precision and link_precision, which makes both longer"
        )
    if not first.target.theory.quarks:
        return first
    unexplained = np.diag(np.maximum(difference**2 - expected**2, 0) / 2)
    parts = own.covariances | {"statistics": own.covariances["statistics"] + unexplained}
    return first._replace(solution=own._replace(covariances=parts))
