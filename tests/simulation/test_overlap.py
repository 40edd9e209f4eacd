"""Ranks that work while their halos travel get the bits of one rank."""

import subprocess
import sys

import pytest

UPDATES = """
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.runtime.ranks import ALONE, world
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

def digest(size, name, ranks, threads):
    field = GaugeField(Layout(size, Twist(4), ranks=ranks, threads=threads))
    loops = named_action(name, chi=2).weighted()
    field.randomise(1)
    # Each leaves the halo out of date for the next.
    for number in range(2):
        Heatbath(field, loops, 6.0, 1, 2).update(number)
        Langevin(field, loops, 6.0, 0.01, 3).update(number)
    return field.sha256()

for size, threads in (((4, 8, 8, 22), 2), ((4, 12, 22, 4), 1)):
    for name in ("wilson", "symanzik"):
        shared = digest(size, name, world(), threads)
        if world().is_root:
            print(shared == digest(size, name, ALONE, 1))
        world().wait()
"""


@pytest.mark.parametrize("ranks", [2, pytest.param(6, marks=pytest.mark.slow)])
def test_ranks_with_an_interior_give_the_bits_of_one(tadcli, ranks):
    launcher = tadcli.command(ranks=ranks)[:3]
    printed = subprocess.check_output([*launcher, sys.executable, "-c", UPDATES], timeout=900)
    assert printed.split() == [b"True"] * 4
