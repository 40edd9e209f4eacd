"""The lattices and chains of one action, and where they are stored."""

import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from tadcli.errors import DamagedFileError, InputError
from tadcli.runtime.machine import field_bytes
from tadcli.runtime.progress import Reporter
from tadcli.stochastic.schedule import INTERVAL, MOST_BRISK_LOOPS, Run, default_integrator
from tadcli.storage.results import plain
from tadcli.storage.series_checkpoints import SeriesCheckpoint, SeriesCheckpoints
from tadcli.theory.actions import Action

_SIDES = 4, 6, 8, 10, 12, 16, 20, 24, 32
_FIRST_SIDES = 2


def studies_folder(out: Path) -> Path:
    return out / "nspt"


def series_bytes(run: Run) -> int:
    """Of the links of one chain."""
    return run.orders * field_bytes(run.size, run.action.colours)


class StudySettings(NamedTuple):
    """The keys of [nspt]. `lattice` is a size and a twist, or None for infinite volume."""

    lattice: tuple[tuple[int, ...], int] | None
    loops: int
    target_error: float
    target: Literal["link", "plaquette"]
    seed: int
    sizes: tuple[int, ...] | None
    chains: int
    checkpoint_seconds: float


class ChainProgress(NamedTuple):
    """A stored chain, and how far the round that it was last in takes it."""

    chain: str
    state: str
    updates: int = 0
    updates_wanted: int = 0
    measurements: int = 0
    measurements_wanted: int = 0


@dataclass(frozen=True)
class Study:
    """The work for one action at one anisotropy, in the output folder `out`."""

    action: Action
    settings: StudySettings
    out: Path

    @property
    def is_infinite(self) -> bool:
        return self.settings.lattice is None

    @cached_property
    def lattices(self) -> list[Run]:
        """The first chain of each lattice that may be used, from the smallest up."""
        nspt, chi = self.settings, self.action.chi
        if nspt.lattice:
            sizes, twist = [nspt.lattice[0]], nspt.lattice[1]
        else:
            # About a hypercube in physical units, and of one shape for every side.
            spatial, temporal = (max(1, math.floor(ratio + 0.5)) for ratio in (1 / chi, chi))
            sizes = [(*[spatial * side] * 3, temporal * side) for side in nspt.sizes or _SIDES]
            twist = 4
        # A longer step pays on large lattices, and its bias is far below the volume error.
        brisk = self.is_infinite and nspt.loops <= MOST_BRISK_LOOPS
        integrator = default_integrator(self.action, brisk)
        return [Run(self.action, size, twist, nspt.loops, integrator, nspt.seed) for size in sizes]

    @property
    def first_lengths(self) -> list[int]:
        """The useful measurements on each lattice in the first round."""
        count = None if self.settings.sizes else _FIRST_SIDES
        return [lattice.shortest for lattice in self.lattices[:count]]

    @property
    def twin(self) -> Run:
        """The smallest lattice's first chain again, with half the step."""
        first = self.lattices[0]
        return replace(first, integrator=first.integrator._replace(substeps=2))

    def chains(self, lattice: Run) -> list[Run]:
        return [replace(lattice, replica=replica) for replica in range(self.settings.chains)]

    def shares(self, lattice: Run, length: int) -> dict[Run, int]:
        """Each chain's measurements, with those it discards, that give a lattice this length."""
        share = max(math.ceil(length / self.settings.chains), lattice.shortest_share)
        shares = dict.fromkeys(self.chains(lattice), lattice.discarded + share)
        if lattice == self.lattices[0]:
            compared = lattice.discarded + lattice.step_check
            shares = {self.twin: compared} | shares | {lattice: max(shares[lattice], compared)}
        return shares

    @property
    def folder(self) -> Path:
        """An extrapolation's chains have a step of their own, so they are kept apart."""
        ending = "_infinite" if self.is_infinite else ""
        return studies_folder(self.out) / f"chi{self.action.chi:.12g}{ending}"

    def checkpoints(self, run: Run) -> SeriesCheckpoints:
        return SeriesCheckpoints(self.folder / run.name)

    def stored(self) -> list[SeriesCheckpoints]:
        """Every chain in the folder, whether or not the card asks for it."""
        return list(map(SeriesCheckpoints, sorted(filter(Path.is_dir, self.folder.glob("*")))))

    def difference(self, checkpoint: SeriesCheckpoint) -> str:
        """How a checkpoint's physics differs from the card's, if it does."""
        stored, wanted = checkpoint.metadata["identity"], plain(self.lattices[0].identity())
        return "; ".join(
            "the action's loops differ"
            if key == "action.loops"
            else f"{key} was {json.dumps(stored.get(key))} and is now {json.dumps(value)}"
            for key, value in wanted.items()
            if stored.get(key) != value
        )

    def require_same_chains(self) -> None:
        """Lattices and chains may be added and the target moved, but nothing else changed."""
        for checkpoints in self.stored():
            try:
                checkpoint = checkpoints.peek()
            except DamagedFileError:
                # If the card asks for this chain, resuming it reports the damage.
                continue
            if checkpoint and (changes := self.difference(checkpoint)):
                raise InputError(
                    f"The card differs from the checkpoint in {checkpoints.folder}: {changes}. "
                    "Nothing was touched. Restore the card, or choose another --out."
                )

    def progress(self, checkpoints: SeriesCheckpoints, reporter: Reporter) -> ChainProgress:
        name = checkpoints.folder.relative_to(self.out).as_posix()
        try:
            checkpoint = checkpoints.peek()
        except DamagedFileError as damage:
            reporter.warn(str(damage))
            return ChainProgress(name, "damaged")
        if not checkpoint:
            return ChainProgress(name, "not started")
        made, wanted = len(checkpoint.history), checkpoint.metadata["wanted"]
        discarded = checkpoint.metadata["discarded"]
        state = "done" if made >= wanted else "measuring" if made >= discarded else "thermalising"
        if changes := self.difference(checkpoint):
            state = f"from another card: {changes}"
        useful = max(made - discarded, 0), wanted - discarded
        return ChainProgress(name, state, INTERVAL * made, INTERVAL * wanted, *useful)
