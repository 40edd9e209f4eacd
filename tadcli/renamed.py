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
    "analysis": "compat.analysis",
    "analysis.allocation": "statistics.allocation",
    "analysis.anisotropy": "series.anisotropy",
    "analysis.atlas": "prediction.atlas",
    "analysis.atlas.solving": "prediction.atlas.solving",
    "analysis.atlas.surface": "prediction.atlas.surface",
    "analysis.autocorrelation": "statistics.autocorrelation",
    "analysis.boosted": "series.boosted",
    "analysis.colour_scaling": "series.colour_scaling",
    "analysis.control_variates": "statistics.control_variates",
    "analysis.ensemble_fit": "compat.analysis.ensemble_fit",
    "analysis.interpolation": "statistics.interpolation",
    "analysis.linear_fit": "statistics.linear_fit",
    "analysis.prediction": "compat.analysis.prediction",
    "analysis.resummed": "compat.analysis.resummed",
    "analysis.step_size": "statistics.step_size",
    "analysis.stochastic_limit": "stochastic.analysis.limit",
    "analysis.stochastic_series": "stochastic.analysis.coefficients",
    "analysis.third_order": "series.third_order",
    "analysis.three_loop": "fits.three_loop",
    "analysis.truncation": "series.truncation",
    "analysis.tuning": "tuning",
    "analysis.tuning.plan": "tuning.plan",
    "analysis.tuning.scatter": "tuning.scatter",
    "analysis.tuning.solution": "tuning.solution",
    "analysis.tuning.target": "tuning.target",
    "analysis.tuning.volume": "tuning.volume",
    "analysis.tunnelling": "observables.tunnelling",
    "analysis.twisted_limit": "perturbation.twisted_limit",
    "analysis.volume_limit": "stochastic.analysis.volume_model",
    "gauge.line_transform": "lattice.transforms.line_transform",
    "lattice.assembler": "lattice.programs.assembler",
    "lattice.fourier": "lattice.transforms.fourier",
    "lattice.halo": "lattice.parallel.halo",
    "lattice.line_transform": "lattice.transforms.line_transform",
    "lattice.lines": "lattice.parallel.lines",
    "lattice.loops": "observables.loops",
    "lattice.polyakov": "observables.polyakov",
    "lattice.products": "lattice.programs.products",
    "lattice.program": "lattice.programs.program",
    "lattice.row_by_row": "lattice.programs.row_by_row",
    "lattice.scatter": "lattice.parallel.scatter",
    "lattice.short_transforms": "lattice.transforms.short_transforms",
    "lattice.staple_fusion": "lattice.programs.staple_fusion",
    "lattice.stencil": "lattice.programs.stencil",
    "lattice.sums": "lattice.parallel.sums",
    "lattice.team": "lattice.parallel.team",
    "perturbation.bubble": "compat.bubble",
    "perturbation.colour": "perturbation.rules.colour",
    "perturbation.diagrams": "perturbation.exact.diagrams",
    "perturbation.domain": "perturbation.exact.domain",
    "perturbation.exact.bubble": "compat.bubble",
    "perturbation.exact.vector_code": "perturbation.vector_code",
    "perturbation.extrapolation": "perturbation.exact.extrapolation",
    "perturbation.fields": "perturbation.exact.fields",
    "perturbation.ghosts": "perturbation.rules.ghosts",
    "perturbation.modes": "perturbation.exact.modes",
    "perturbation.pieces": "perturbation.exact.lattice_sum",
    "perturbation.propagator": "perturbation.rules.propagator",
    "perturbation.simd": "compat.simd",
    "perturbation.vertices": "perturbation.rules.vertices",
    "perturbation.workers": "perturbation.exact.workers",
    "simulation.chain": "chains.chain",
    "simulation.fixed_factors": "chains.fixed_factors",
    "simulation.force": "lattice.programs.force",
    "simulation.hysteresis": "chains.hysteresis",
    "simulation.recipe": "chains.recipe",
    "simulation.tuning": "chains.tuning",
    "stages.chains": "stages.common.chains",
    "stages.coefficients": "perturbation.stored",
    "stages.common.clock": "chains.clock",
    "stages.common.coefficients": "perturbation.stored",
    "stages.common.factor_series": "series.factor_series",
    "stages.common.landau": "observables.link",
    "stages.common.quark_series": "compat.predict.quark_series",
    "stages.common.rollback": "compat.rollback",
    "stages.common.sharing": "runtime.sharing",
    "stages.evolve.duration": "compat.chains",
    "stages.evolve.health": "chains.health",
    "stages.evolve.running": "compat.chains",
    "stages.evolve.summary": "chains.summary",
    "stages.factor_series": "series.factor_series",
    "stages.fit.threeloop.points": "compat.fit.points",
    "stages.fit.threeloop.report": "compat.fit.report",
    "stages.fit_anisotropy": "stages.fit.anisotropy",
    "stages.fit_threeloop": "stages.fit.threeloop",
    "stages.fit_threeloop.points": "compat.fit.points",
    "stages.fit_threeloop.report": "compat.fit.report",
    "stages.gaugefix.fixing": "compat.gaugefix",
    "stages.job": "stages.common.job",
    "stages.landau": "observables.link",
    "stages.nspt.estimates": "stochastic.estimates",
    "stages.nspt.known": "stochastic.known",
    "stages.nspt.report": "stochastic.report",
    "stages.nspt.rounds": "stochastic.rounds",
    "stages.nspt.running": "stochastic.running",
    "stages.nspt.study": "stochastic.study",
    "stages.oneloop_modes": "stages.oneloop.modes",
    "stages.predict.calibration": "series.truncation",
    "stages.predict.from_series": "compat.predict.from_series",
    "stages.predict.loops": "theory.loop_table",
    "stages.predict.predictor": "compat.predict.predictor",
    "stages.predict.quarks": "compat.predict.quarks",
    "stages.predict.rows": "compat.predict.rows",
    "stages.predict.solving": "compat.predict.solving",
    "stages.predict.third_order": "compat.predict.third_order",
    "stages.sharing": "runtime.sharing",
    "stages.tune.rounds": "tuning.rounds",
    "stages.tune.stored": "tuning.stored",
    "stages.tune.tuner": "tuning.tuner",
    "stages.twoloop.vegas_lattice": "perturbation.montecarlo.stored_lattice",
    "stages.twoloop_vegas": "stages.twoloop.vegas",
    "stages.vegas_lattice": "perturbation.montecarlo.stored_lattice",
    "storage.pieces": "storage.records",
}

#: "module, as it is called now:old name": "new module:new name".
NAMES = {
    "chains.fixed_factors:step_for": "compat.chains:step_for",
    "chains.recipe:Ending": "chains.recipe:FinishedChain",
    "chains.recipe:Progress": "chains.recipe:ChainState",
    "cli.manual.card_keys:Section": "cli.manual.card_keys:ManualSection",
    "cli.views.predict:tune_tables": "cli.views.tune:tune_tables",
    "compat.bubble:Link": "compat.bubble:LinkIndex",
    "compat.gaugefix:Record": "compat.gaugefix:FieldOutcome",
    "fits.three_loop:Fit": "fits.three_loop:ThreeLoopFit",
    "gauge.landau:Copy": "gauge.landau:FixedGauge",
    "observables.link:MeanLinkMeter": "compat.chains:MeanLinkMeter",
    "observables.link:landau_gauge": "compat.chains:landau_gauge",
    "observables.tunnelling:Sectors": "observables.tunnelling:CentreSectors",
    "perturbation.exact.bubble:Link": "perturbation.exact.bubble:LinkIndex",
    "perturbation.exact.lattice_sum:Piece": "perturbation.exact.lattice_sum:LatticeSum",
    "perturbation.rules.colour:Sectors": "perturbation.rules.colour:ColourSectors",
    "perturbation.series:Coefficients": "perturbation.series:SeriesValues",
    "perturbation.stored:card_lattice": "stages.common.lattices:card_lattice",
    "series.boosted:Series": "series.boosted:BoostedSeries",
    "series.factor_series:built_in_name": "theory.actions:built_in_name",
    "stages.common.chains:changed_settings": "chains.stored:changed_settings",
    "stages.common.chains:physics": "stages.common.chains:chain_identity",
    "stages.common.chains:progress_of": "chains.stored:state_of",
    "stages.common.chains:require_same_physics": "stages.common.chains:require_same_chains",
    "stages.common.chains:saved_fields": "chains.stored:saved_fields",
    "stages.common.chains:state_of": "chains.stored:state_of",
    "stages.evolve.starting:first_progress": "compat.chains:first_progress",
    "stages.evolve.starting:open_start_file": "compat.chains:open_start_file",
    "stages.feynman:AnyVertex": "perturbation.rules.listing:AnyVertex",
    "stages.fit.threeloop.stored_chains:MEASURED": "fits.points:MEASURED",
    "stages.predict.third_order:REACH": "series.third_order:REACH",
    "stages.predict.third_order:nearest": "series.third_order:nearest",
    "stages.predict:predicted_row": "compat.predict.from_series:predicted_row",
    "stages.tune:tuned_factors": "compat.chains:tuned_factors",
    "statistics.autocorrelation:Series": "statistics.autocorrelation:History",
    "stochastic.report:Report": "compat.nspt:Report",
    "stochastic.report:report": "compat.nspt:report",
    "stochastic.rounds:to_target": "compat.nspt:to_target",
    "stochastic.study:SeriesStudy": "compat.nspt:SeriesStudy",
    "stochastic.study:progress_rows": "stages.nspt:progress_rows",
    "storage.measurements:Table": "storage.measurements:MeasurementTable",
    "storage.records:PieceStore": "storage.records:RecordStore",
    "tuning.solution:LEAST_RESTORING": "statistics.fixed_point:LEAST_RESTORING",
}

_PREFIX = "tadcli."
# The modules that had a name, or held a module, that is now elsewhere.
_PARENTS = {old.rpartition(".")[0] for old in MODULES}
_CHANGED = {old.partition(":")[0] for old in NAMES} | {MODULES.get(old, old) for old in _PARENTS}


def _old_attribute(module: str, name: str) -> Any:
    for package in (module, *(old for old, new in MODULES.items() if new == module)):
        if moved := MODULES.get(f"{package}.{name}"):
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
