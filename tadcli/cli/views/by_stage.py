"""The tables of any result, for a caller that is not the stage's own command."""

import importlib

from tadcli.cli.tables import Table
from tadcli.cli.views.codes import with_codes
from tadcli.storage.results import Result

#: For each stage, or kind of fit, its module in this package and the function there.
_VIEWS = {
    "predict": ("predict", "predict_tables"),
    "tune": ("tune", "tune_tables"),
    "feynman": ("feynman", "feynman_tables"),
    "oneloop": ("series", "oneloop_tables"),
    "twoloop": ("series", "twoloop_tables"),
    "nspt": ("nspt", "nspt_tables"),
    "evolve": ("evolve", "tables"),
    "gaugefix": ("gaugefix", "gaugefix_tables"),
    "measure": ("measure", "measure_tables"),
    "status": ("status", "status_tables"),
    "threeloop": ("three_loop", "three_loop_tables"),
    "ensembles": ("ensembles", "ensemble_tables"),
    "anisotropy": ("anisotropy", "anisotropy_tables"),
}


def tables_of(result: Result) -> list[Table]:
    kind = result.card["fit"]["kind"] if result.stage == "fit" else result.stage
    module, name = _VIEWS["ensembles" if "ensembles" in result.details else kind]
    view = getattr(importlib.import_module(f"{__package__}.{module}"), name)
    return with_codes(result, view(result))
