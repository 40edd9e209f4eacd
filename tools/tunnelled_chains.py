"""The mean link of a chain that may have left the vacuum's centre sector.

The action is the same in all N² sectors of a four-twist lattice, but the Landau link is lower by
O(1/L²) in all but one. The highest is the one that the series describes, and that has no such
artefact, so a few saved fields are fixed in every sector.
"""

import math
from pathlib import Path

import numpy as np

from tadcli.card import Card
from tadcli.chains.stored import chains_folder
from tadcli.gauge.centre_search import ranked_sectors
from tadcli.gauge.landau import LandauGauge
from tadcli.lattice.field import GaugeField
from tadcli.lattice.layout import Layout, halo_reach
from tadcli.runtime.ranks import ALONE
from tadcli.storage.fields import open_field
from tadcli.storage.records import RecordStore
from tadcli.storage.results import Row
from tadcli.theory.twist import Twist

_FIELDS = 6


def _fixed_in_every_sector(card: Card, chi: float, paths: list[Path]) -> Row:
    colours = card.action.colours
    reach = halo_reach(card.action.at(chi).loops)
    field = GaugeField(Layout(card.lattice.size, Twist(4, colours), reach, ALONE, 1))
    gauge, links, has_left = LandauGauge(field, chi, card.gaugefix.settings()), [], False
    for path in paths:
        field.load(open_field(path).timeslice)
        (centre, best), *_ = ranked_sectors(gauge, field.layout.twist)
        links.append([best.u_s, best.u_t])
        has_left |= any(centre)
    return {"links": links, "has_left": has_left}


def links_in_best_sector(card: Card, out: Path, chain: Row) -> Row:
    """u_s, u_t and their errors: the chain's own if its fields were all in the best sector."""
    paths = sorted((chains_folder(out) / chain["chain"]).glob("fields/[0-9]*"))[-_FIELDS:]
    store = RecordStore(out / "sectors", "every sector")
    inputs = {"last_field": chain["field_sha256"], "fields": [path.name for path in paths]}
    found = store.load(inputs) or _fixed_in_every_sector(card, chain["chi"], paths)
    store.save(inputs, found)
    if not found["has_left"]:
        return {key: chain[key] for key in ("u_s", "u_s_err", "u_t", "u_t_err")}
    row: Row = {}
    for name, values in zip(("u_s", "u_t"), np.transpose(found["links"]), strict=True):
        row |= {name: values.mean(), f"{name}_err": values.std(ddof=1) / math.sqrt(len(values))}
    return row
