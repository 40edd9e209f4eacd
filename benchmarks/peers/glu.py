"""GLU's Wilson update and Landau gauge fixing, by its stock program, built with FFTW."""

from dataclasses import dataclass
from math import log10
from pathlib import Path

from benchmarks.peers.running import (
    BETA,
    OVERRELAXATIONS,
    SEED,
    Output,
    Size,
    Update,
    links,
    run,
    scratch_folder,
    updates_to_time,
)
from tadcli.storage.fields import open_field, write_field

_FIELD = "field"
_TIMER = r"\[TIMER\] elapsed :: {} s"

# GLU wants a value for every key, whatever the mode.
_SETTINGS: dict[str, object] = {
    "CONFNO": 1,
    "RANDOM_TRANSFORM": "NO",
    "SEED": SEED,
    "GFTYPE": "LANDAU",
    "GF_TUNE": 0.09,
    "ACCURACY": 14,
    "MAX_ITERS": 10_000,
    "BETA": BETA,
    "OVER_ITERS": OVERRELAXATIONS,
    "STORAGE": "NERSC_NCxNC",
    "CONFIG_INFO": "benchmark",
    "CUTTYPE": "GLUON_PROPS",
    "FIELD_DEFINITION": "LINEAR",
    "MOM_CUT": "CYLINDER_CUT",
    "OUTPUT": "./",
    "SMEARTYPE": "APE",
    "DIRECTION": "ALL",
    "U1_MEAS": "U1_PLAQUETTE",
    **dict.fromkeys(["THERM", "ITERS", "SAVE", "MEASURE", "SMITERS"], 1),
    **dict.fromkeys(["MAX_T", "MAXMOM", "CYL_WIDTH", "ANGLE"], 1),
    **dict.fromkeys(["ALPHA1", "ALPHA2", "ALPHA3", "U1_ALPHA", "U1_CHARGE"], 1),
}


@dataclass(frozen=True)
class GaugeFixing:
    """`link` is the mean of Re Tr U / 3, and `residual` is the θ of `glu_landau`."""

    seconds: float
    iterations: int
    link: float
    residual: float


def _run(program: Path, folder: Path, **settings: object) -> Output:
    lines = (f"{key} = {value}\n" for key, value in (_SETTINGS | settings).items())
    (folder / "input").write_text("".join(lines))
    return run(program, folder, "-i", "input", "-c", _FIELD)


def glu_update(program: Path, size: Size, repeats: int = 5) -> Update:
    """Time GLU's thermalisation, which measures nothing, after its first update."""
    updates = updates_to_time(size)
    extents = {f"DIM_{mu}": extent for mu, extent in enumerate(size)}
    with scratch_folder() as folder:
        outputs = [
            _run(program, folder, MODE="HEATBATH", HEADER="UNIT", THERM=1 + updates, **extents)
            for _ in range(repeats)
        ]
    seconds = min(
        output.last(r"Thermalised\s*" + _TIMER) - output.last(r"config 0 done\s*" + _TIMER)
        for output in outputs
    )
    return Update(1e9 * seconds / (updates * links(size)), outputs[0].last(r":: \{P\} {}"))


def glu_landau(
    program: Path, field: Path, tolerance: float = 1e-14, repeats: int = 3
) -> GaugeFixing:
    """Fix a field, from the gauge in which it is stored, by Fourier-accelerated CG.

    GLU stops at θ < tolerance, where θ = 2 Σ_x Tr ΔΔ† / (3V), Δ(x) = Σ_μ [A_μ(x) − A_μ(x − μ)]
    and A is the traceless part of (U − U†)/2. It takes one more step after it has seen that θ.
    Its time excludes I/O, and includes planning the FFTs and measuring the fixed field.
    """
    stored = open_field(field)
    with scratch_folder() as folder:
        timeslices = map(stored.timeslice, range(stored.info.size[3]))
        write_field(folder / _FIELD, "nersc", stored.info, timeslices)
        outputs = [
            _run(program, folder, MODE="GAUGE_FIXING", HEADER="NERSC", ACCURACY=-log10(tolerance))
            for _ in range(repeats)
        ]
    return min(map(_gauge_fixing, outputs), key=lambda fixing: fixing.seconds)


def _gauge_fixing(output: Output) -> GaugeFixing:
    if "(FACG)" not in output.text:
        raise output.error("was built without FFTW, or for a slower algorithm than its default")
    if "Non-convergence" in output.text:
        raise output.error("did not converge without a random restart")
    return GaugeFixing(
        seconds=output.last(r"\[GF\] Functional ::.*?" + _TIMER),
        iterations=int(output.last(r"\[GF\] Iters :: {}")),
        link=output.last(r"\[GF\] Link trace :: {}"),
        residual=output.last(r"\[GF\] Accuracy :: {}"),
    )
