"""Tadpole factors of lattice gauge actions, after hep-lat/0402033.

    >>> import tadcli
    >>> u_s = tadcli.predict(action="wilson", beta=6.0).u_s

There is a function for each job of the command line. docs/python.md introduces them.
"""

import importlib
import sys

from tadcli.renamed import OldNames

__version__ = "0.2.0"

# Each is imported when it is first used, so that `import tadcli` is quick. __init__.pyi lists
# them again for type checkers and editors.
_HOMES = {
    "api.factors": ["predict", "tune"],
    "api.series": ["feynman", "oneloop", "twoloop", "nspt"],
    "api.fields": ["evolve", "gaugefix", "measure"],
    "api.fitting": ["fit"],
    "api.answers": [
        "Answer",
        "Factors",
        "Coefficients",
        "Measurements",
        "FixedFields",
        "EnsembleMeans",
        "Fit",
    ],
    "api.calling": ["IncompleteError"],
    "errors": ["InputError", "TadcliError"],
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"tadcli.{module}"), name)
    raise AttributeError(f"module 'tadcli' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


sys.meta_path.insert(0, OldNames())
