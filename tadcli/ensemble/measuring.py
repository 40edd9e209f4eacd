"""The means of observables over stored fields. All ranks must call.

A first pass sorts the fields into ensembles. Each further observable has its own pass and its own
records, so that adding either a field or an observable repeats nothing.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from tadcli.ensemble import grouping
from tadcli.ensemble.each_field import FieldTask, LoadedField, Outcome, Source, on_each_field
from tadcli.ensemble.grouping import Member, Survey
from tadcli.observables.loops import PLAQUETTES, LoopMeter
from tadcli.observables.meters import (
    OBSERVABLES,
    Conditions,
    MeterSettings,
    meter_class,
    require_room_for,
    summarised,
)
from tadcli.observables.polyakov import PolyakovMeter, line_columns
from tadcli.observables.summary import Ensemble, Summary, numbers, with_errors
from tadcli.runtime.fingerprint import import_fingerprint
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.progress import Reporter
from tadcli.runtime.workspace import Workspace
from tadcli.statistics.autocorrelation import SHORTEST_IN_TAU, estimate
from tadcli.storage.results import Row, plain
from tadcli.theory.actions import Action, Loop
from tadcli.theory.quarks import BareQuark
from tadcli.theory.symmetry import is_isotropic

_Value = TypeVar("_Value")
_MOST_RETRIES = 3
_NOT_AVERAGED = ("gauge_iterations", "gauge_residual")
# τ_int is ½ without correlation, and noisy in a short series.
_CORRELATED = 1.0


@dataclass(frozen=True)
class _Surveying(FieldTask[Survey]):
    def depends_on_chi(self) -> bool:
        return False

    def __call__(self, loaded: LoadedField, workspace: Workspace) -> Survey:
        layout = loaded.field.layout
        lines = line_columns(PolyakovMeter(layout)(loaded.field))
        return Survey.of(
            loaded.info, loaded.chi, LoopMeter(layout, PLAQUETTES)(loaded.field), lines
        )


@dataclass(frozen=True)
class _Measuring(FieldTask[dict[str, Any]]):
    name: str
    settings: MeterSettings
    conditions: Conditions

    def identity(self) -> str:
        code = import_fingerprint(meter_class(self.name).__module__)
        return repr((self.name, getattr(self.settings, self.name, None), self.conditions, code))

    def depends_on_chi(self) -> bool:
        return self.name == "link"

    def halo(self) -> tuple[int, int, int, int]:
        return 2, 2, 2, 2

    def __call__(self, loaded: LoadedField, workspace: Workspace) -> dict[str, Any]:
        loaded.field.layout.pause = workspace.stop_if_due
        meter = meter_class(self.name)(loaded.field, self.settings)
        return plain(meter(self.conditions._replace(number=int(loaded.digest[:12], 16))))


class MeasuredEnsemble(NamedTuple):
    """`measurements` has every column of each of the `members`."""

    name: str
    members: list[Member]
    measurements: list[dict[str, Any]]
    ensemble: Ensemble
    observables: tuple[str, ...]
    settings: MeterSettings

    @property
    def labels(self) -> Row:
        source, survey = self.members[0]
        lattice = {"lattice": "x".join(map(str, survey.size)), "twist": survey.twist}
        return {"ensemble": self.name, **source.labels, "chi": survey.chi, **lattice}

    def summary(self) -> Summary:
        """The means with their errors, all that follows from them, and what casts doubt on it."""
        series = _series(self.measurements)
        series["plaquette"] = [sum(each.survey.plaquettes.values()) / 2 for each in self.members]
        plain_numbers = {k: it for k, it in numbers(series).items() if k not in _NOT_AVERAGED}
        means = {key: estimate(values) for key, values in plain_numbers.items()}
        found = Summary(self.labels | {"fields": len(self.members)} | with_errors(means))
        found.histories = {key: series[key] for key in ("plaquette", "link_s") if key in series}
        found.warnings = grouping.doubts([member.survey for member in self.members])
        found.add(summarised(self.observables, series, self.ensemble, self.settings))
        tau = found.columns["tau_int"] = means["plaquette"].tau
        if tau > _CORRELATED and len(self.members) < SHORTEST_IN_TAU * tau:
            found.warnings.append(
                f"The fields are correlated (τ_int = {tau:.1f} fields), and too few for their "
                f"errors to be trusted. That takes {SHORTEST_IN_TAU} τ_int."
            )
        found.failures += [
            f"{member.source.path} did not reach Landau gauge, and its link is left out. Raise "
            "[gaugefix] max_iterations."
            for member, link in zip(self.members, series.get("link_s", ()), strict=False)
            if link is None
        ]
        return found

    def field_rows(self) -> list[Row]:
        """What each field gives by itself, without errors."""
        rows = []
        for member, measurement in zip(self.members, self.measurements, strict=True):
            columns = self._replace(members=[member], measurements=[measurement]).summary().columns
            kept = {k: it for k, it in columns.items() if not k.endswith(("_err", "tau_int"))}
            rows.append({"file": str(member.source.path)} | kept)
        return rows


def _series(measurements: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    return {key: [each.get(key) for each in measurements] for key in measurements[0]}


class _Once(Reporter):
    """Every pass has the same things to say about a file."""

    def __init__(self, reporter: Reporter) -> None:
        self._reporter, self._said = reporter, set[str]()
        vars(self).update(note=reporter.note, task=reporter.task)

    def warn(self, message: str, *, any_rank: bool = False) -> None:
        if message not in self._said:
            self._said.add(message)
            self._reporter.warn(message, any_rank=any_rank)


@dataclass
class Measurer:
    """`action` and `conditions` are assumed for the fields whose files do not name their own."""

    observables: tuple[str, ...]
    settings: MeterSettings
    action: Action
    conditions: Conditions
    records: Path
    workspace: Workspace
    ignore_checksum: bool = False
    #: The pion's quarks at a given χ, for fields that are not a chain's.
    quarks_at: Callable[[float], tuple[BareQuark, ...]] = lambda chi: ()
    #: A line for each field that is left out.
    failures: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.workspace = replace(self.workspace, reporter=_Once(self.workspace.reporter))

    def run(self, sources: Sequence[Source]) -> list[MeasuredEnsemble]:
        surveys = self._on_each(_Surveying(), sources, "Plaquettes")
        self.failures += [each.failure for each in surveys if each.failure]
        pairs = zip(sources, surveys, strict=True)
        groups = grouping.ensembles([Member(source, it.value) for source, it in pairs if it.value])
        if len(groups) > 1 and "chain" not in sources[0].labels:
            self.workspace.reporter.warn(
                f"These fields differ in their lattice, action or plaquette, so they are averaged "
                f"as {len(groups)} ensembles, each named after its first file."
            )
        return list(filter(None, map(self._measured, groups)))

    def _on_each(
        self, task: FieldTask[_Value], sources: Sequence[Source], title: str
    ) -> list[Outcome[_Value]]:
        arguments = self.records, self.workspace, self.ignore_checksum, title
        return on_each_field(task, sources, *arguments)

    def _action_of(self, survey: Survey) -> Action:
        if not (stored := survey.made_with.get("action", {})).get("loops"):
            return replace(self.action, chi=survey.chi)
        loops = tuple(Loop(tuple(path), weight) for path, weight in stored["loops"])
        return Action("stored", loops, survey.chi, unit_u_t=stored.get("unit_u_t", False))

    def _measured(self, members: list[Member]) -> MeasuredEnsemble | None:
        (source, first), settings, quarks = members[0], self.settings, self.conditions.quarks
        name, action = source.labels.get("chain") or str(source.path), self._action_of(first)
        is_symmetric = is_isotropic(action) and not any(quark.is_anisotropic for quark in quarks)
        rough = grouping.anisotropy_of_plaquettes([member.survey for member in members])
        if rough and first.chi == 1 and not first.made_with and not source.labels:
            is_symmetric = False
            if not (settings.flow.xi_flow or settings.flow.xi_guess):
                settings = replace(settings, flow=settings.flow.looking_near(rough))
        ensemble = Ensemble(first.size, action.weighted(), is_symmetric, bool(quarks))
        conditions = self.conditions._replace(chi=first.chi, is_isotropic=is_symmetric)
        lines = "polyakov" in self.observables
        found = {
            index: member.survey.plaquettes | (member.survey.lines if lines else {})
            for index, member in enumerate(members)
        }
        for observable in OBSERVABLES:
            if (
                observable in self.observables
                and observable not in ("plaquette", "polyakov")
                and found
            ):
                size = field_bytes(first.size, first.colours)
                require_room_for([observable], len(found), size, self.workspace)
                task = _Measuring(observable, settings, conditions)
                if observable == "pion":
                    bare = source.quarks or self.quarks_at(first.chi)
                    task = replace(task, conditions=conditions._replace(bare_quarks=bare))
                outcomes = self._until_settled(task, [members[i].source for i in found])
                self.failures += [each.failure for each in outcomes if each.failure]
                pairs = zip(found.items(), outcomes, strict=True)
                found = {index: known | it.value for (index, known), it in pairs if it.value}
        kept, values = [members[index] for index in found], list(found.values())
        if not kept:
            return None
        return MeasuredEnsemble(name, kept, values, ensemble, self.observables, settings)

    def _until_settled(
        self, task: _Measuring, sources: list[Source]
    ) -> list[Outcome[dict[str, Any]]]:
        """Measure again for as long as the means show that other settings are needed."""
        meter, ranks = meter_class(task.name), self.workspace.ranks
        for _ in range(1 + _MOST_RETRIES):
            outcomes = self._on_each(task, sources, task.name.capitalize())
            values = [each.value for each in outcomes if each.value]
            if not values:
                break
            better = ranks.on_root(partial(meter.better_settings, _series(values), task.settings))
            if better is None:
                break
            task = replace(task, settings=better)
        return outcomes
