import json
import os
import subprocess
import sys

import pytest

from tadcli.runtime.ranks import ALONE

COLLECTIVES = """
import json
from tadcli.errors import Interrupted, TadcliError
from tadcli.runtime.ranks import world

ranks = world()

def outcome(collective, *errors):
    def work():
        if errors[ranks.rank]:
            raise errors[ranks.rank]
    try:
        collective(work)
    except (TadcliError, OSError) as error:
        return str(error)

seen = ranks.allgather({
    "broadcast": ranks.broadcast(ranks.rank + 10),
    "any": [ranks.any(ranks.rank == 1), ranks.any(False)],
    "on_root": ranks.on_root(lambda: ranks.rank),
    "together": ranks.together(lambda: ranks.rank),
    "sizes": [ranks.split(ranks.rank).size, ranks.split(0).size, ranks.on_this_node()],
    "split is reused": ranks.split(0) is ranks.split(0),
    "root fails": outcome(ranks.on_root, OSError("disk"), None),
    "other fails": outcome(ranks.together, None, TadcliError("damaged")),
    "failure and stop": outcome(ranks.together, Interrupted("stop"), TadcliError("damaged")),
})
if ranks.is_root:
    print(json.dumps(seen))
"""


def test_one_process_is_its_own_group():
    assert (ALONE.size, ALONE.is_root, ALONE.on_this_node()) == (1, True, 1)
    assert (ALONE.broadcast(5), ALONE.allgather(5), ALONE.any(False)) == (5, [5], False)
    assert (ALONE.on_root(lambda: 5), ALONE.together(lambda: 5)) == (5, [5])


def test_one_process_never_loads_mpi():
    check = "import sys, tadcli.runtime.ranks as r; print(r.world().size, 'mpi4py' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", check]) == b"1 False\n"


def test_two_ranks_share_results_and_failures(tadcli):
    launcher = tadcli.command(ranks=2)[:3]
    printed = subprocess.check_output([*launcher, sys.executable, "-c", COLLECTIVES], timeout=120)
    expected = {
        "broadcast": 10,
        "any": [True, False],
        "on_root": 0,
        "together": [0, 1],
        "sizes": [1, 2, 2],
        "split is reused": True,
        "root fails": "disk",
        "other fails": "damaged",
        "failure and stop": "damaged",
    }
    assert json.loads(printed) == [expected, expected]


def test_the_launcher_of_another_mpi_is_noticed(tadcli):
    done = tadcli.run("--version", code=1, env=os.environ | {"OMPI_COMM_WORLD_SIZE": "4"})
    assert "started 4 processes, but mpi4py sees 1" in done.stderr


def test_srun_without_mpi_is_noticed_but_one_task_or_a_shell_is_not_refused(tadcli):
    step = os.environ | {"SLURM_STEP_NUM_TASKS": "8"}
    assert "srun --mpi=pmi2" in tadcli.run("--version", code=1, env=step).stderr
    for harmless in ({"SLURM_STEP_NUM_TASKS": "1"}, {"SLURM_PTY_PORT": "1"}):
        assert "tadcli" in tadcli.run("--version", env=step | harmless).stdout


@pytest.mark.parametrize("slurm", [{"SLURM_STEP_NUM_TASKS": "1"}, {"SLURM_PTY_PORT": "1"}])
def test_one_process_under_pmix_needs_no_mpi_library(tadcli, slurm):
    without = os.environ | slurm | {"PMIX_RANK": "0", "MPI4PY_LIBMPI": "absent.so"}
    assert "tadcli" in tadcli.run("--version", env=without).stdout
    assert (
        "no MPI library" in tadcli.run("--version", code=1, env=without | {"PMIX_RANK": "1"}).stderr
    )
