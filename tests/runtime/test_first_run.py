"""What a command pays before its work begins."""

import os
import subprocess
import sys

import pytest

_LANDAU = """
import sys
from tadcli.gauge.landau import LandauGauge
from tadcli.gauge.rehearsal import rehearse
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout
from tadcli.runtime.kernel_files import on_next_compilation
from tadcli.theory.twist import Twist
"""
_FIX = """
field = GaugeField(Layout((4, 4, 4, 6), Twist(4)))
field.randomise(1)
assert LandauGauge(field).fix()[0].converged
"""
_MISS = """
import os, sys, time
from tadcli.runtime import compiling_ahead
from tadcli.lattice.parallel.sums import _find_largest
import numpy as np

def miss(marker):
    compiling_ahead.expect_kernels("os:mkdir", marker)
    compiling_ahead.start_helpers()

miss("asked")
assert not os.path.exists("asked")
compiling_ahead.allow_helpers()
_find_largest(np.ones((1, 2)), np.empty(1))
deadline = time.monotonic() + 60
while not os.path.exists("asked") and time.monotonic() < deadline:
    time.sleep(0.05)
"""


def python(code, **options):
    return subprocess.check_output([sys.executable, "-c", code], text=True, timeout=1800, **options)


@pytest.mark.slow
def test_the_rehearsal_needs_only_the_kernels_of_a_real_fixing_and_loads_them_lightly():
    python(_LANDAU + _FIX)
    after = "on_next_compilation(print)\nrehearse(3, 4, True)\nprint('scipy.linalg' in sys.modules)"
    assert python(_LANDAU + after) == "False\n"


def test_a_missing_kernel_starts_the_expected_work_if_helpers_are_allowed(tmp_path):
    python(_MISS, cwd=tmp_path, env=os.environ | {"TADCLI_CACHE": str(tmp_path / "cache")})
    assert (tmp_path / "asked").is_dir()


@pytest.mark.parametrize("stage", ["gaugefix", "status", "tune"])
def test_a_stage_does_not_import_what_only_its_results_need(stage):
    loaded = python(f"import sys, tadcli.stages.{stage}; print(*sys.modules)").split()
    assert not {"pyerrors", "matplotlib", "pandas", "urllib.request"}.intersection(loaded)
