"""Studies of stochastic perturbation theory that take a card, and reports that are rows."""

from pathlib import Path
from typing import Any, NamedTuple

from tadcli.card import Card
from tadcli.runtime.workspace import Workspace
from tadcli.stages.nspt import settings_of
from tadcli.stochastic.estimates import Estimates
from tadcli.stochastic.report import StudyReport
from tadcli.stochastic.rounds import run_study
from tadcli.stochastic.study import Study
from tadcli.storage.results import Row
from tadcli.theory.actions import Action


class SeriesStudy(Study):
    def __init__(self, card: Card, action: Action, out: Path) -> None:
        super().__init__(action, settings_of(card), out)
        self.card = card


class Report(NamedTuple):
    row: Row
    details: dict[str, Any]
    warnings: list[str]


def _untyped(typed: StudyReport) -> Report:
    return Report(typed.row(), typed.details(), typed.warnings)


def report(found: Estimates) -> Report:
    return _untyped(StudyReport.of(found))


def to_target(study: Study, job: Workspace) -> Report:
    return _untyped(run_study(study, job))
