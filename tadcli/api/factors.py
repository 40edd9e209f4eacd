"""The tadpole factors to put in an action."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tadcli.api.answers import Answer, Factors
from tadcli.api.calling import Call
from tadcli.api.keywords import ActionLike, Numbers
from tadcli.card import Card
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import without_rivals
from tadcli.storage.results import Result


def _factors(
    stage: Callable[[Card, Job], Result], own_sections: list[str], keys: dict[str, Any]
) -> Factors:
    """A coupling among the keywords replaces a card's, in whichever convention that is."""
    with tempfile.TemporaryDirectory(prefix="tadcli-") as folder:
        aliases = {}
        if isinstance(earlier := keys.get("fit"), Answer):
            earlier.result.save(Path(folder))
            keys["fit"] = Path(folder, f"{earlier.result.stage}.json")
            aliases[str(keys["fit"])] = "your fit"
        chosen = [key for key, value in keys.items() if value is not None]
        call = Call([*own_sections, "predict", "action"], keys)
        call.aliases |= aliases
        return call.run(lambda card, job: stage(without_rivals(card, chosen), job), Factors)


def predict(
    action: ActionLike = None,
    *,
    beta0: Numbers = None,
    chi0: Numbers = None,
    beta: Numbers = None,
    chi: Numbers = None,
    spacing: Numbers = None,
    xi_r: Numbers = None,
    **keys: Any,
) -> Factors:
    """The self-consistent u_s and u_t at infinite volume, without a simulation.

    Give the bare `beta0` = 2N/g0², the rescaled `beta` = β0/(u_s³u_t), or `beta10` = 10/g²; and
    for an anisotropic lattice, the bare `chi0` or the rescaled `chi`. In their place
    give the `spacing` a_s in fm, and the true anisotropy `xi_r`. Other keywords are the keys
    of [predict] and [action], such as `tadpole="plaquette"`. `fit` may be the answer of
    `tadcli.fit` or `tadcli.nspt`.
    """
    from tadcli.stages.predict import run

    keys |= {"action": action, "beta0": beta0, "chi0": chi0, "beta": beta, "chi": chi}
    keys |= {"spacing": spacing, "xi_r": xi_r}
    return _factors(run, [], keys)


def tune(
    action: ActionLike = None,
    *,
    beta0: Numbers = None,
    chi0: Numbers = None,
    beta: Numbers = None,
    chi: Numbers = None,
    spacing: Numbers = None,
    xi_r: Numbers = None,
    precision: float | None = None,
    **keys: Any,
) -> Factors:
    """The self-consistent u_s and u_t at infinite volume, by simulation, to `precision`.

    It takes the keywords of `predict`, and the keys of [tune]. It runs for seconds to minutes:
    `progress=True` shows how far it is, and with `out` it resumes or extends an earlier run.
    """
    from tadcli.stages.tune import run

    keys |= {"action": action, "beta0": beta0, "chi0": chi0, "beta": beta, "chi": chi}
    keys |= {"spacing": spacing, "xi_r": xi_r}
    return _factors(run, ["tune"], keys | {"precision": precision})
