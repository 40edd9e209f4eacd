"""MPI between two hosts, which are network namespaces of this machine joined by a virtual cable."""

import json
import os
import shutil
import subprocess

import pytest

pytestmark = pytest.mark.slow

ADDRESSES = "10.231.0.1", "10.231.0.2"
CARD = """
[action]
name = "symanzik"
chi = 2
[lattice]
size = [4, 4, 4, 8]
[evolve]
beta = 9.0
u_s = 0.92
thermalise = 4
measurements = 2
overrelaxation = 1
measure = ["link"]
save_every = 2
"""
# Takes the place of ssh. Each host has a name of its own, so no rank looks for shared memory.
REMOTE_SHELL = """#!/bin/sh
while [ "${{1#-}}" != "$1" ]; do shift; done
host={prefix}-$1
shift
exec ip netns exec "$host" unshare --uts sh -c "hostname $host; exec $*"
"""


@pytest.fixture
def hosts(tmp_path):
    """The namespaces' names. They have no route to anywhere else."""
    prefix = f"tadcli-{os.getpid()}"
    names = [f"{prefix}-{address}" for address in ADDRESSES]

    def ip(*arguments, check=True):
        return subprocess.run(["ip", *arguments], check=check, capture_output=True).returncode

    if not shutil.which("ip") or ip("netns", "add", names[0], check=False):
        pytest.skip("network namespaces need root and iproute2")
    try:
        ip("netns", "add", names[1])
        ip(
            "-n",
            names[0],
            "link",
            "add",
            "cable",
            "type",
            "veth",
            "peer",
            "cable",
            "netns",
            names[1],
        )
        for name, address in zip(names, ADDRESSES, strict=True):
            ip("-n", name, "address", "add", f"{address}/24", "dev", "cable")
            for device in ("lo", "cable"):
                ip("-n", name, "link", "set", device, "up")
        (tmp_path / "remote").write_text(REMOTE_SHELL.format(prefix=prefix))
        (tmp_path / "remote").chmod(0o755)
        yield names
    finally:
        for name in names:
            ip("netns", "delete", name, check=False)


def bytes_received(host):
    shown = subprocess.check_output(["ip", "-n", host, "-s", "-j", "link", "show", "cable"])
    return json.loads(shown)[0]["stats64"]["rx"]["bytes"]


def test_two_hosts_give_the_bits_of_one_process(tadcli, hosts):
    card = tadcli.card(CARD)
    launch = ["-launcher", "ssh", "-launcher-exec", tadcli.folder / "remote", "-iface", "cable"]
    over_tcp = {"FI_PROVIDER": "tcp", "FI_TCP_IFACE": "cable", "UCX_TLS": "tcp,self"}
    for stage in ("evolve", "gaugefix"):
        alone = tadcli.rows(stage, card, "--out", "alone")
        mpiexec, *command = tadcli.command(stage, card, "--out", "hosts", "--json", ranks=2)
        before = bytes_received(hosts[1])
        printed = subprocess.check_output(
            [
                "ip",
                "netns",
                "exec",
                hosts[0],
                mpiexec,
                *launch,
                "-hosts",
                ",".join(ADDRESSES),
                *command,
            ],
            cwd=tadcli.folder,
            env=os.environ | over_tcp,
            text=True,
            timeout=900,
        )
        assert json.loads(printed.replace("hosts/", "alone/"))["rows"] == alone
        # The halos went through the cable, and not only the launcher's few kilobytes.
        assert bytes_received(hosts[1]) - before > 1e5
