"""MILC's Wilson update, by its stock program `su3_ora`, built in double precision without MPI."""

from pathlib import Path

from benchmarks.peers.running import (
    BETA,
    OVERRELAXATIONS,
    SEED,
    Size,
    Update,
    links,
    run,
    scratch_folder,
    updates_to_time,
)


def _input_set(start: str, unmeasured: int, measured: int) -> str:
    return (
        f"warms {unmeasured}\ntrajecs {measured}\ntraj_between_meas 1\nbeta {BETA}\n"
        f"steps_per_trajectory {OVERRELAXATIONS}\nqhb_steps 1\n{start}\nno_gauge_fix\nforget\n"
    )


def milc_update(program: Path, size: Size, repeats: int = 5) -> Update:
    """MILC's update includes its own check and restoration of unitarity."""
    updates = updates_to_time(size)
    extents = "".join(f"n{axis} {extent}\n" for axis, extent in zip("xyzt", size, strict=True))
    # Each set is timed on its own. The first leaves the cold start and the last measures.
    timed = [_input_set("continue", updates, 0)] * repeats
    sets = [_input_set("fresh", 1, 0), *timed, _input_set("continue", 0, 1)]
    with scratch_folder() as folder:
        script = f"prompt 0\n{extents}iseed {SEED}\n" + "".join(sets)
        output = run(program, folder, standard_input=script)
    seconds = output.numbers("RUNNING COMPLETED\nTime = {} seconds")
    if len(seconds) != len(sets):
        raise output.error("stopped early")
    # The spatial and the temporal plaquette, each normalised to 3.
    plaquettes = [output.last(r"GMES" + r" \S+" * skipped + " {}") for skipped in (3, 4)]
    return Update(1e9 * min(seconds[1:-1]) / (updates * links(size)), sum(plaquettes) / 6)
