"""A card's finite lattice, as perturbation theory takes it."""

from tadcli.card import Card
from tadcli.perturbation.exact.lattice_sum import Lattice


def card_lattice(card: Card) -> Lattice:
    return Lattice(card.lattice.size, card.lattice.twist)
