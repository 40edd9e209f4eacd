"""The batch script's choices, with stand-ins for SLURM's and MPI's programs."""

import os
import subprocess

import pytest

from tadcli.storage.templates import templates


def srun_arguments(folder, *arguments, site="none", mpi="HYDRA build details:", **environment):
    programs = {
        "srun": 'printf "%s\\n" "$@"',
        "scontrol": f"echo 'MpiDefault   = {site}'",
        "mpiexec": f"echo '{mpi}'",
    }
    for name, text in programs.items():
        (folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (folder / name).chmod(0o755)
    environment["PATH"] = f"{folder}:{os.environ['PATH']}"
    command = ["bash", templates()["slurm"], *arguments]
    return subprocess.check_output(command, env=environment, text=True).splitlines()


@pytest.mark.parametrize(
    ("setting", "plugin"),
    [
        ({}, "pmi2"),
        ({"mpi": "mpiexec (Open MPI) 5.0.11"}, "pmix"),
        ({"site": "cray_shasta"}, "cray_shasta"),
        ({"site": "pmix", "SLURM_MPI_TYPE": "pmi2"}, "pmi2"),
    ],
)
def test_srun_always_gets_an_mpi_plugin(tmp_path, setting, plugin):
    assert srun_arguments(tmp_path, "a.toml", **setting)[0] == f"--mpi={plugin}"


@pytest.mark.parametrize(
    ("given", "run"),
    [(["a b.toml"], ["evolve", "a b.toml"]), (["tune", "--beta", "6"], ["tune", "--beta", "6"])],
)
def test_the_stage_is_evolve_unless_one_is_named(tmp_path, given, run):
    found = srun_arguments(tmp_path, *given, SLURM_CPUS_PER_TASK="4")
    assert found[2:] == ["tadcli", *run, "--threads", "4"]
