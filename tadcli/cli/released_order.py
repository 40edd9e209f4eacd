"""The parameters of each command's function in release 0.2.0. Later ones have to follow them."""

from collections.abc import Sequence
from inspect import Parameter

_ACTION = "action chi tadpole colours"
_CHAINS = f"{_ACTION} size twist beta beta0 beta10 chi0 measurements"
_COUPLING = "action beta0 beta beta10 chi0 chi tadpole colours unit_u_t"
_SHARED = "settings out json csv latex threads quiet value"
_OWN = {
    "evolve": f"path max_time ignore_checksum {_CHAINS}",
    "feynman": f"path {_ACTION}",
    "fit": f"path max_time {_CHAINS} kind data",
    "gaugefix": "paths save ignore_checksum max_time chi functional",
    "nspt": f"path max_time {_ACTION} loops target_error volume size twist",
    "oneloop": f"path max_time {_ACTION} observable tolerance",
    "predict": f"path {_COUPLING} order fit series plot",
    "status": f"path {_CHAINS}",
    "tune": f"path {_COUPLING} precision seed max_time",
    "twoloop": f"path max_time {_ACTION} observable tolerance",
}


def released_first(command: str, parameters: Sequence[Parameter]) -> list[Parameter]:
    released = f"{_OWN[command]} {_SHARED}".split() if command in _OWN else []
    return sorted(parameters, key=lambda parameter: parameter.name not in released)
