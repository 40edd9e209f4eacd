"""Which fields to fix, and under which name to save each."""

import hashlib
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from tadcli.card import Card
from tadcli.ensemble.each_field import Source
from tadcli.errors import InputError
from tadcli.stages.common.fields import field_sources
from tadcli.storage.fields import SUFFIXES


def sources(card: Card, out: Path, files: Sequence[Path]) -> list[Source]:
    """The given files, or without any the fields that `evolve` saved for the card."""
    found = field_sources(card, out, files)
    if card.gaugefix.save == "none":
        return found
    stems = ["-".join(filter(None, (each.labels.get("chain"), each.path.name))) for each in found]
    uses, inputs = Counter(stems), {each.path.resolve() for each in found}
    for index, (source, stem) in enumerate(zip(found, stems, strict=True)):
        if uses[stem] > 1:
            stem += "-" + hashlib.sha256(os.fsencode(source.path.absolute())).hexdigest()[:8]
        target = out / "gaugefix" / "fixed" / f"{stem}.landau{SUFFIXES[card.gaugefix.save]}"
        if target.resolve() in inputs:
            raise InputError(
                f"{target} is an input, and would be overwritten. Choose another --out."
            )
        found[index] = source._replace(target=target)
    return found
