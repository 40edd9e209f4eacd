"""The lattices and chains of one action, and where they are stored."""

import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from tadcli.card import Card
from tadcli.errors import DamagedFileError, InputError
from tadcli.runtime.machine import field_bytes
from tadcli.stages.common.job import Job
from tadcli.stochastic.schedule import INTERVAL, MOST_BRISK_LOOPS, Run, default_integrator
from tadcli.storage.results import Row, plain
from tadcli.storage.series_checkpoints import SeriesCheckpoint, SeriesCheckpoints
from tadcli.theory.actions import Action

_SIDES = 4, 6, 8, 10, 12, 16, 20, 24, 32
_FIRST_SIDES = 2


def studies_folder(out: Path) -> Path:
    return out / "nspt"


def series_bytes(run: Run) -> int:
    """Of the links of one chain."""
    return run.orders * field_bytes(run.size, run.action.colours)


@dataclass(frozen=True)
class SeriesStudy:
    """A card's work at one anisotropy."""

    card: Card
    action: Action
    out: Path

    @property
    def is_infinite(self) -> bool:
        return self.card.nspt.volume == "infinite"

    @cached_property
    def lattices(self) -> list[Run]:
        """The first chain of each lattice that may be used, from the smallest up."""
        nspt, chi = self.card.nspt, self.action.chi
        sizes, twist = [tuple(self.card.lattice.size)], self.card.lattice.twist
        if self.is_infinite:
            # About a hypercube in physical units, and of one shape for every side.
            spatial, temporal = (max(1, math.floor(ratio + 0.5)) for ratio in (1 / chi, chi))
            sizes = [(*[spatial * side] * 3, temporal * side) for side in nspt.sizes or _SIDES]
            twist = 4
        # The extrapolation needs large lattices, and its error hides that of a longer step.
        brisk = self.is_infinite and nspt.loops <= MOST_BRISK_LOOPS
        integrator = default_integrator(self.action, brisk)
        return [Run(self.action, size, twist, nspt.loops, integrator, nspt.seed) for size in sizes]

    @property
    def first_lengths(self) -> list[int]:
        """The useful measurements on each lattice in the first round."""
        count = None if self.card.nspt.sizes else _FIRST_SIDES
        return [lattice.shortest for lattice in self.lattices[:count]]

    @property
    def twin(self) -> Run:
        """The smallest lattice's first chain again, with half the step."""
        first = self.lattices[0]
        return replace(first, integrator=first.integrator._replace(substeps=2))

    def chains(self, lattice: Run) -> list[Run]:
        return [replace(lattice, replica=replica) for replica in range(self.card.nspt.chains)]

    def shares(self, lattice: Run, length: int) -> dict[Run, int]:
        """Each chain's measurements, with those it discards, that give a lattice this length."""
        share = max(math.ceil(length / self.card.nspt.chains), lattice.shortest_share)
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


def _progress_row(study: SeriesStudy, checkpoints: SeriesCheckpoints, job: Job) -> Row:
    state, made, wanted, discarded = "not started", 0, 0, 0
    try:
        if checkpoint := checkpoints.peek():
            made, wanted = len(checkpoint.history), checkpoint.metadata["wanted"]
            discarded = checkpoint.metadata["discarded"]
            state = (
                "done" if made >= wanted else "measuring" if made >= discarded else "thermalising"
            )
            if changes := study.difference(checkpoint):
                state = f"from another card: {changes}"
    except DamagedFileError as damage:
        job.reporter.warn(str(damage))
        state = "damaged"
    return {
        "chain": checkpoints.folder.relative_to(study.out).as_posix(),
        "state": state,
        "updates": INTERVAL * made,
        "updates_wanted": INTERVAL * wanted,
        "measurements": max(made - discarded, 0),
        "measurements_wanted": wanted - discarded,
        "saved_fields": 0,
    }


def progress_rows(card: Card, job: Job) -> list[Row]:
    """For `status`: each stored chain, and how far the round that it was last in takes it."""
    studies = [SeriesStudy(card, card.action.at(chi), job.out) for chi in card.action.chi]
    return [_progress_row(study, each, job) for study in studies for each in study.stored()]
