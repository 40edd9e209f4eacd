"""A chain is the same whatever happens to the job that runs it."""

import json
import random
import resource
import signal
import subprocess
import time

import pytest

from tadcli.storage.checkpoints import Checkpoints
from tadcli.storage.lock import exclusive

CARD = """
[action]
name = "symanzik"
chi = 2
[lattice]
size = [4, 6, 4, 6]
[evolve]
beta = 9.0
thermalise = 5
measurements = 12
overrelaxation = 1
tune_rounds = 2
tune_measurements = 2
"""
CHAIN = "results/card/chains/beta9.0-chi2.0"


def measurements(count):
    return "--set", f"evolve.measurements={count}"


def start(tadcli, *arguments, ranks=1):
    command = tadcli.command("evolve", tadcli.card(CARD), *arguments, ranks=ranks)
    return subprocess.Popen(
        command, cwd=tadcli.folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def updates_saved(tadcli):
    checkpoint = Checkpoints(tadcli.folder / CHAIN).peek()
    return checkpoint.info.metadata["update"] if checkpoint else 0


def wait_for_progress(tadcli, job):
    before = updates_saved(tadcli)
    while updates_saved(tadcli) == before and job.poll() is None:
        time.sleep(0.01)


def assert_same_as_undisturbed(tadcli, *arguments):
    card = tadcli.card(CARD)
    assert tadcli.rows("evolve", card, *arguments) == tadcli.rows(
        "evolve", card, *arguments, "--out", "calm"
    )
    (calm,) = tadcli.folder.glob("calm/chains/*/measurements.csv")
    assert (tadcli.folder / CHAIN / "measurements.csv").read_text() == calm.read_text()


@pytest.mark.parametrize("algorithm", ["heatbath", "langevin"])
def test_ranks_and_threads_may_change_at_every_restart(tadcli, algorithm):
    choice = "--set", f"evolve.algorithm={algorithm}"
    for count, ranks, threads in ((3, 2, 1), (6, 4, 1), (9, 1, 2)):
        tadcli.run(
            "evolve",
            tadcli.card(CARD),
            *choice,
            *measurements(count),
            "--threads",
            threads,
            ranks=ranks,
        )
    assert_same_as_undisturbed(tadcli, *choice, "--threads", 1)


def test_ranks_take_whole_chains_or_share_them(tadcli):
    arguments = "evolve", tadcli.card(CARD), "--set", "evolve.beta=[9,12]", *measurements(2)
    alone = tadcli.rows(*arguments)
    for ranks in (2, 3):
        assert tadcli.rows(*arguments, "--out", f"ranks{ranks}", ranks=ranks) == alone


@pytest.mark.parametrize("kills", [4, pytest.param(50, marks=pytest.mark.slow)])
def test_kill_9_at_random_moments_loses_and_repeats_nothing(tadcli, kills):
    generator = random.Random(kills)
    # With a checkpoint after every update, many of the kills land inside one.
    eager = "--set", "evolve.checkpoint_seconds=1e-6"
    for _ in range(kills):
        with start(tadcli, *eager, *measurements(10**6)) as job:
            wait_for_progress(tadcli, job)
            time.sleep(generator.uniform(0, 0.1))
            job.kill()
        assert job.returncode == -signal.SIGKILL
    assert_same_as_undisturbed(tadcli, *measurements(updates_saved(tadcli)))
    assert not list(tadcli.folder.rglob("*.partial"))


def test_signals_and_the_time_limit_save_and_exit_with_75(tadcli):
    for number, ranks in ((signal.SIGINT, 1), (signal.SIGTERM, 1), (signal.SIGUSR1, 2)):
        with start(
            tadcli, *measurements(10**6), "--set", "evolve.checkpoint_seconds=0.05", ranks=ranks
        ) as job:
            wait_for_progress(tadcli, job)
            job.send_signal(number)
            assert f"Stopped by {number.name}" in job.stderr.read()
        assert job.returncode == 75
    stopped = tadcli.run("evolve", "card.toml", *measurements(10**6), "--max-time", "2s", code=75)
    assert "time limit" in stopped.stderr
    (row,) = tadcli.rows("status", "card.toml", *measurements(10**6))
    assert row["updates"] == updates_saved(tadcli) > 0
    assert_same_as_undisturbed(tadcli, *measurements(updates_saved(tadcli)))


def damage(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def test_a_damaged_checkpoint_falls_back_and_two_are_an_error(tadcli):
    for count in (3, 6):
        tadcli.run("evolve", tadcli.card(CARD), *measurements(count))
    damage(tadcli.folder / CHAIN / "checkpoint.h5")
    assert "previous checkpoint" in tadcli.run("evolve", "card.toml").stderr
    assert_same_as_undisturbed(tadcli)
    for name in ("checkpoint.h5", "checkpoint.previous.h5"):
        damage(tadcli.folder / CHAIN / name)
    for _ in range(2):
        assert "No sound checkpoint" in tadcli.run("evolve", "card.toml", code=1).stderr


def test_a_full_disk_a_second_job_and_other_physics_lose_nothing(tadcli):
    tadcli.run("evolve", tadcli.card(CARD), *measurements(3))
    saved = (tadcli.folder / CHAIN / "checkpoint.h5").read_bytes()

    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    assert (
        "Cannot write" in tadcli.run("evolve", "card.toml", code=1, preexec_fn=little_room).stderr
    )
    with exclusive(tadcli.folder / "results/card/chains"):
        assert "Another job" in tadcli.run("evolve", "card.toml", code=1, ranks=2).stderr
    for setting, message in (
        ("lattice.twist=2", "lattice.twist was 4 and is now 2"),
        ("evolve.beta=9.5", "beta9.5-chi2.0 in place of beta9.0-chi2.0"),
    ):
        assert message in tadcli.run("evolve", "card.toml", "--set", setting, code=2).stderr
    assert (tadcli.folder / CHAIN / "checkpoint.h5").read_bytes() == saved
    assert_same_as_undisturbed(tadcli)


@pytest.mark.parametrize(("ranks", "threads"), [(2, 1), (1, 2)])
def test_a_chain_that_fails_stops_the_others_with_a_checkpoint(tadcli, ranks, threads):
    blocked = tadcli.folder / CHAIN.replace("9.0", "12.0")
    blocked.mkdir(parents=True)
    (blocked / "fields").touch()
    settings = (
        "evolve.beta=[9,12]",
        "evolve.u_s=0.93",
        "evolve.save_every=50",
        "evolve.measurements=1000000",
    )
    options = [f"--set={setting}" for setting in settings]
    done = tadcli.run(
        "evolve", tadcli.card(CARD), *options, "--threads", threads, ranks=ranks, code=1
    )
    assert done.stderr.count("Cannot write") == 1
    assert updates_saved(tadcli) > 0


def test_status_and_tables(tadcli):
    assert tadcli.rows("status", tadcli.card(CARD))[0]["state"] == "not started"
    assert "u_s in" in tadcli.run("evolve", "card.toml", *measurements(6)).stdout
    assert r"$P_{ss}$" in tadcli.run("evolve", "card.toml", *measurements(6), "--latex").stdout
    assert "6 of 12" in tadcli.run("status", "card.toml").stdout
    stored = json.loads((tadcli.folder / "results/card/evolve.json").read_text())
    assert (stored["format"], stored["rows"][0]["measurements"]) == (1, 6)
