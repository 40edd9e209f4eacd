"""The typed run card, its reading and its messages."""

from tadcli.card.model import Card
from tadcli.card.reading import read_card

__all__ = ["Card", "read_card"]
