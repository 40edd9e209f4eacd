"""Every answer of `tune` is reproduced by a plain `evolve` that has it in its action."""

import math

import numpy as np
import pytest

from tadcli.card import read_card
from tadcli.stages import evolve, tune
from tadcli.stages.common.job import Job
from tadcli.stages.predict.couplings import coupled_actions
from tadcli.tuning.stored import stored_rounds
from tadcli.tuning.target import Target
from tadcli.tuning.volume import volume_effect

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

CASES = [
    ("wilson", 2, "plaquette", "beta0=0.9", 1),
    ("wilson", 2, "landau", "beta=2.5", 2),
    ("symanzik", 2, "plaquette", "beta0=1.5", 8),
    ("wilson", 3, "plaquette", "beta=0.8", 1),
    ("wilson", 3, "plaquette", "beta0=1.5", 2),
    ("wilson", 3, "plaquette", "beta0=3.2", 0.5),
    ("wilson", 3, "landau", "beta=4.5", 1),
    ("wilson", 3, "landau", "beta0=2.6", 1),
    ("wilson", 3, "landau", "beta=20", 0.5),
    ("wilson", 3, "landau", "beta0=12", 8),
    ("symanzik", 3, "landau", "beta0=2.6", 2),
    ("morningstar-peardon", 3, "plaquette", "beta0=1.7", 5),
    ("luscher-weisz-1loop", 3, "plaquette", "beta=4.2", 1),
    ("luscher-weisz", 3, "plaquette", "beta0=1e5", 1),
    ("wilson", 4, "plaquette", "beta0=2.5", 1),
    ("luscher-weisz", 4, "landau", "beta0=12", 1),
    ("wilson", 5, "plaquette", "beta0=10.5", 1),
    ("wilson", 6, "plaquette", "beta=15", 2),
    ("wilson", 7, "landau", "beta=500", 1),
    ("wilson", 8, "plaquette", "beta0=40", 1),
]


def volume_shift(card, out):
    """The answer is for infinite volume, and the plain chain runs on the last round's lattice."""
    (theory,), (folder,) = coupled_actions(card), (out / "tune").iterdir()
    target, last = Target(theory.action, theory.coupling, None), stored_rounds(folder, print)[-1]
    return target.pair(volume_effect(target, np.array(last.factors), last).shift)


@pytest.mark.parametrize(("name", "colours", "scheme", "coupling", "chi"), CASES)
def test_a_plain_simulation_returns_the_answer(tmp_path, name, colours, scheme, coupling, chi):
    action = [f"action.name={name}", f"action.colours={colours}", f"action.tadpole={scheme}"]
    asked = [f"predict.{coupling}", f"predict.chi={chi}", "tune.precision=3e-3"]
    card = read_card(None, [*action, *asked])
    result = tune.run(card, Job(tmp_path))
    assert result.failures == []
    (row,) = result.rows

    plain = [f"evolve.beta={row['beta']}", f"action.chi={chi}", f"lattice.size={row['lattice']}"]
    plain += ["evolve.thermalise=80", "evolve.overrelaxation=2", "gaugefix.centre=best"]
    if scheme == "landau":
        plain += ["evolve.measure=link", "evolve.measurements=20", "evolve.interval=8"]
        plain += [f"gaugefix.link_tolerance={1e-3 * (1 - row['u_s'])}"]
    plain += [f"evolve.{u}={row[u]}" for u in ("u_s", "u_t") if name != "wilson"]
    (chain,) = evolve.run(read_card(None, [*action, *plain]), Job(tmp_path)).rows
    last = result.details["rounds"][-1]
    for u, shift in zip(("u_s", "u_t"), volume_shift(card, tmp_path), strict=True):
        # What a simulation at the answer returns is known to tune as well as its rounds know it.
        known = max(row[f"{u}_err"], last[f"{u}_err"])
        error = math.hypot(chain[f"{u}_err"], known, 2 * row[f"{u}_volume"])
        if row[f"{u}_err"]:
            print(u, row[u], chain[u] - shift, (chain[u] - shift - row[u]) / error)
            assert abs(chain[u] - shift - row[u]) < 3.5 * error
