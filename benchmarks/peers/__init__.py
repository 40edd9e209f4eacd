"""Timings of other lattice codes, from programs that the user has built.

Every function writes its input to a temporary folder, runs the program there on one thread and
reads the program's own clock. Each time is the best of several. All fields are periodic SU(3),
and sizes are (x, y, z, t).
"""

from benchmarks.peers.glu import GaugeFixing, glu_landau, glu_update
from benchmarks.peers.milc import milc_update
from benchmarks.peers.openqcd import OpenQcdKernels, openqcd_kernels
from benchmarks.peers.running import PeerError, Size, Update

__all__ = [
    "GaugeFixing",
    "OpenQcdKernels",
    "PeerError",
    "Size",
    "Update",
    "glu_landau",
    "glu_update",
    "milc_update",
    "openqcd_kernels",
]
