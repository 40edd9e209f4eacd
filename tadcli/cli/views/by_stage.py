"""The tables of any result, for a caller that is not the stage's own command."""

import importlib

from tadcli.cli.tables import Table
from tadcli.storage.results import Result

#: For each stage, or kind of fit, its module in this package and the function there.
_VIEWS = {
    "predict": ("predict", "predict_tables"),
    "feynman": ("feynman", "feynman_tables"),
    "oneloop": ("series", "oneloop_tables"),
    "twoloop": ("series", "twoloop_tables"),
    "evolve": ("evolve", "tables"),
    "gaugefix": ("gaugefix", "gaugefix_tables"),
    "status": ("status", "status_tables"),
    "threeloop": ("three_loop", "three_loop_tables"),
    "anisotropy": ("anisotropy", "anisotropy_tables"),
}


def tables_of(result: Result) -> list[Table]:
    module, name = _VIEWS[result.card["fit"]["kind"] if result.stage == "fit" else result.stage]
    return list(getattr(importlib.import_module(f"{__package__}.{module}"), name)(result))
