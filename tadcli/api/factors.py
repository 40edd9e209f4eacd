"""The tadpole factors to put in an action."""

import tempfile
from pathlib import Path
from typing import Any

from tadcli.api.answers import Factors, Fit
from tadcli.api.calling import Call
from tadcli.api.keywords import ActionLike, Numbers


def predict(
    action: ActionLike = None,
    *,
    beta0: Numbers = None,
    chi0: Numbers = None,
    beta: Numbers = None,
    chi: Numbers = None,
    **keys: Any,
) -> Factors:
    """The self-consistent u_s and u_t at infinite volume, without a simulation.

    Give the bare `beta0` = 2N/g0², the rescaled `beta` = β0/(u_s³u_t), or `beta10` = 10/g²; and
    for an anisotropic lattice, the bare `chi0` or the rescaled `chi`. Other keywords are the keys
    of [predict] and [action], such as `tadpole="plaquette"`. `fit` may be what `tadcli.fit` gave.
    """
    from tadcli.stages.predict import run

    keys |= {"action": action, "beta0": beta0, "chi0": chi0, "beta": beta, "chi": chi}
    if not isinstance(keys.get("fit"), Fit):
        return Call(["predict", "action"], keys).run(run, Factors)
    with tempfile.TemporaryDirectory(prefix="tadcli-") as folder:
        keys["fit"].result.save(Path(folder))
        keys["fit"] = Path(folder, "fit.json")
        return Call(["predict", "action"], keys).run(run, Factors)
