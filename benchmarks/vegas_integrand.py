"""VEGAS for Symanzik at χ = 2."""

import time

import numpy as np

from benchmarks.commands import Cost, twoloop
from tadcli.perturbation.montecarlo.integrand import DIMENSIONS, Integrand
from tadcli.perturbation.montecarlo.spreading import Spreader
from tadcli.theory.actions import named_action

CARD = "si_chi2_vegas.toml"


def microseconds_per_point(name: str = "symanzik", points: int = 20_000) -> float:
    """CPU time of the integrand on one thread, at L = 32: the best of three."""
    integrand = Integrand(named_action(name, 2.0), 32)
    sample = np.random.default_rng(1).random((DIMENSIONS, points))
    times = []
    for _ in range(3):
        start = time.process_time()
        Spreader()(integrand, sample)
        times.append(time.process_time() - start)
    return 1e6 * min(times) / points


def full_run() -> tuple[Cost, float, float]:
    """L = 4, 8, 16 and 32 on two ranks from an empty folder: the cost, a2_s and its error."""
    cost, row = twoloop(CARD, ranks=2, threads=1)
    return cost, row["a2_s"], row["a2_s_err"]


def two_rank_speedup() -> float:
    """The time of a run at L = 8 on one rank over that on two, start-up included."""
    settings = "twoloop.sizes=8", "twoloop.evaluations=100000"
    # This compiles the kernels, if they are not yet.
    twoloop(CARD, "twoloop.sizes=4", "twoloop.evaluations=1000")
    one, two = (twoloop(CARD, *settings, ranks=ranks, threads=1)[0] for ranks in (1, 2))
    return one.seconds / two.seconds
