"""The code for processors with few registers, and that for AVX-512, give the same bits."""

import os
import subprocess
import sys

import pytest

from tadcli.lattice.programs.assembler import FETCH, RESULT, TO_SUMS, assemble_sums, assemble_value
from tadcli.lattice.programs.products import Graph, site_derivatives, staples
from tadcli.lattice.programs.staple_fusion import with_fused_staples
from tadcli.theory.actions import named_action

# Either kind of code runs on any processor, as LLVM splits the vectors that do not fit.
WORK = """
import sys
from tadcli.gauge.landau import LandauGauge, Settings
from tadcli.lattice.programs import program
from tadcli.lattice.field import GaugeField
from tadcli.lattice.lanes import tensors
from tadcli.lattice.layout import Layout
from tadcli.simulation.heatbath import Heatbath
from tadcli.simulation.langevin import Langevin
from tadcli.theory.actions import named_action
from tadcli.theory.twist import Twist

if sys.argv[1] == "other":
    program.FEW_REGISTERS = tensors.FEW_REGISTERS = not program.FEW_REGISTERS
field = GaugeField(Layout((4, 6, 4, 4), Twist(4)))
for name in ("wilson", "symanzik"):
    loops = named_action(name, chi=2).weighted()
    Heatbath(field, loops, 6.0, 1, 2).update(0)
    Langevin(field, loops, 6.0, 0.01, 3).update(0)
paired = GaugeField(Layout((4, 6, 4, 8), Twist(4), paired=True))
Heatbath(paired, loops, 6.0, 1, 2).update(0)
print(paired.sha256())
print(field.sha256(), LandauGauge(field, 2.0, Settings(max_iterations=5)).fix())
"""


@pytest.mark.slow
def test_both_kinds_of_code_give_one_chain_and_one_gauge(tmp_path):
    own = subprocess.check_output([sys.executable, "-c", WORK, "own"])
    # The usual cache must not get kernels that belie its key.
    apart = os.environ | {"TADCLI_CACHE": str(tmp_path)}
    assert own == subprocess.check_output([sys.executable, "-c", WORK, "other"], env=apart)


@pytest.mark.parametrize("name", ["wilson", "symanzik"])
def test_a_result_stored_row_by_row_overwrites_no_factor(name):
    loops = named_action(name, chi=2).weighted()
    value, _ = assemble_value(Graph().sum_of(staples(loops, 0)))
    for assembly in (value, assemble_sums(site_derivatives(loops))):
        for step in with_fused_staples(assembly, apart=True).instructions:
            # An operand that is not used reads as RESULT, which holds none that is.
            assert step.form == FETCH or step.a != RESULT
            if step.target not in (RESULT, TO_SUMS):
                assert step.target not in (step.a, step.b, step.d)
