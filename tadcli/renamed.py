"""The names of earlier releases, and where they are now. Old imports keep working through these.

Paths are relative to `tadcli`. An old module is the new one under a second name. An old name is
found by its module's `__getattr__`, so nothing is imported before it is asked for.
"""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

#: Old module: new module.
MODULES = {
    "gauge.line_transform": "lattice.line_transform",
    "perturbation.bubble": "perturbation.exact.bubble",
    "perturbation.colour": "perturbation.rules.colour",
    "perturbation.diagrams": "perturbation.exact.diagrams",
    "perturbation.domain": "perturbation.exact.domain",
    "perturbation.extrapolation": "perturbation.exact.extrapolation",
    "perturbation.fields": "perturbation.exact.fields",
    "perturbation.ghosts": "perturbation.rules.ghosts",
    "perturbation.modes": "perturbation.exact.modes",
    "perturbation.pieces": "perturbation.exact.lattice_sum",
    "perturbation.propagator": "perturbation.rules.propagator",
    "perturbation.vertices": "perturbation.rules.vertices",
    "perturbation.workers": "perturbation.exact.workers",
    "stages.chains": "stages.common.chains",
    "stages.coefficients": "stages.common.coefficients",
    "stages.factor_series": "stages.common.factor_series",
    "stages.fit_anisotropy": "stages.fit.anisotropy",
    "stages.fit_threeloop": "stages.fit.threeloop",
    "stages.fit_threeloop.points": "stages.fit.threeloop.points",
    "stages.fit_threeloop.report": "stages.fit.threeloop.report",
    "stages.job": "stages.common.job",
    "stages.landau": "stages.common.landau",
    "stages.oneloop_modes": "stages.oneloop.modes",
    "stages.predict.calibration": "analysis.truncation",
    "stages.predict.loops": "theory.loop_table",
    "stages.sharing": "stages.common.sharing",
    "stages.twoloop_vegas": "stages.twoloop.vegas",
    "stages.vegas_lattice": "stages.twoloop.vegas_lattice",
    "storage.pieces": "storage.records",
}

#: "module, as it is called now:old name": "new module:new name".
NAMES = {
    "analysis.autocorrelation:Series": "analysis.autocorrelation:History",
    "analysis.boosted:Series": "analysis.boosted:BoostedSeries",
    "analysis.three_loop:Fit": "analysis.three_loop:ThreeLoopFit",
    "analysis.tunnelling:Sectors": "analysis.tunnelling:CentreSectors",
    "cli.manual.card_keys:Section": "cli.manual.card_keys:ManualSection",
    "gauge.landau:Copy": "gauge.landau:FixedGauge",
    "perturbation.exact.bubble:Link": "perturbation.exact.bubble:LinkIndex",
    "perturbation.exact.lattice_sum:Piece": "perturbation.exact.lattice_sum:LatticeSum",
    "perturbation.rules.colour:Sectors": "perturbation.rules.colour:ColourSectors",
    "perturbation.series:Coefficients": "perturbation.series:SeriesValues",
    "simulation.recipe:Ending": "simulation.recipe:FinishedChain",
    "simulation.recipe:Progress": "simulation.recipe:ChainState",
    "stages.common.chains:physics": "stages.common.chains:chain_identity",
    "stages.common.chains:progress_of": "stages.common.chains:state_of",
    "stages.common.chains:require_same_physics": "stages.common.chains:require_same_chains",
    "stages.common.factor_series:built_in_name": "theory.actions:built_in_name",
    "stages.gaugefix.fixing:Record": "stages.gaugefix.fixing:FieldOutcome",
    "stages.predict.third_order:REACH": "analysis.third_order:REACH",
    "stages.predict.third_order:nearest": "analysis.third_order:nearest",
    "storage.measurements:Table": "storage.measurements:MeasurementTable",
    "storage.records:PieceStore": "storage.records:RecordStore",
}

_PREFIX = "tadcli."
# The modules that had a name, or held a module, that is now elsewhere.
_CHANGED = {old.partition(":")[0] for old in NAMES} | {old.rpartition(".")[0] for old in MODULES}


def _old_attribute(module: str, name: str) -> Any:
    if moved := MODULES.get(f"{module}.{name}"):
        return importlib.import_module(_PREFIX + moved)
    if renamed := NAMES.get(f"{module}:{name}"):
        new_module, _, new_name = renamed.partition(":")
        return getattr(importlib.import_module(_PREFIX + new_module), new_name)
    raise AttributeError(f"module {_PREFIX + module!r} has no attribute {name!r}")


class OldNames:
    """A finder for `sys.meta_path`, which is also the loader of the old modules."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        module = name.removeprefix(_PREFIX)
        if not name.startswith(_PREFIX):
            return None
        if module in MODULES:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        if module not in _CHANGED or not (spec := PathFinder.find_spec(name, path)):
            return None
        loader: Any = spec.loader
        execute = loader.exec_module

        def with_old_names(loaded: ModuleType) -> None:
            vars(loaded)["__getattr__"] = lambda old: _old_attribute(module, old)
            execute(loaded)

        loader.exec_module = with_old_names
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, old: ModuleType) -> None:
        new = MODULES[old.__name__.removeprefix(_PREFIX)]
        sys.modules[old.__name__] = importlib.import_module(_PREFIX + new)
