"""openQCD's gauge force, Gaussian noise and link update.

No stock program times these, so the user links a small one against openQCD's modules, for one
process. Its one argument is c0, the plaquette's coefficient. On a random field with periodic
boundaries it times `force0`, `random_mom`, and `expXsu3` on every link, and prints, with time as
the first extent:

    16x8x8x8 lattice
    force0: <number> ns per link
    random_mom: <number> ns per link
    expXsu3: <number> ns per link
"""

import re
from dataclasses import dataclass
from pathlib import Path

from benchmarks.peers.running import Output, Size, run, scratch_folder

_WILSON, _LUSCHER_WEISZ = 1.0, 5 / 3


@dataclass(frozen=True)
class OpenQcdKernels:
    """Times in ns per link, on the lattice that the program was built for."""

    size: Size
    wilson_force: float
    rectangle_force: float
    noise: float
    exponential: float

    @property
    def wilson_step(self) -> float:
        return self._langevin_step(self.wilson_force)

    @property
    def rectangle_step(self) -> float:
        return self._langevin_step(self.rectangle_force)

    def _langevin_step(self, force: float) -> float:
        """openQCD has no Langevin step, so this is the sum of the parts of its two stages."""
        return 2 * (force + self.noise + self.exponential)


def _best(name: str, outputs: list[Output]) -> float:
    return min(output.last(name + ": {} ns per link") for output in outputs)


def openqcd_kernels(program: Path, repeats: int = 3) -> OpenQcdKernels:
    with scratch_folder() as folder:
        wilson, rectangles = (
            [run(program, folder, repr(c0)) for _ in range(repeats)]
            for c0 in (_WILSON, _LUSCHER_WEISZ)
        )
    lattice = re.search(r"(\d+)x(\d+)x(\d+)x(\d+) lattice", wilson[0].text)
    if not lattice:
        raise wilson[0].error("did not print its lattice size")
    t, x, y, z = map(int, lattice.groups())
    return OpenQcdKernels(
        size=(x, y, z, t),
        wilson_force=_best("force0", wilson),
        rectangle_force=_best("force0", rectangles),
        noise=_best("random_mom", wilson + rectangles),
        exponential=_best("expXsu3", wilson + rectangles),
    )
