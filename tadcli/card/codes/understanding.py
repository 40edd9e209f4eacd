"""How a card's words were understood, for the result to say."""

from dataclasses import dataclass, field
from pathlib import Path

from tadcli.theory.codes.model import BetaMeaning, Code, CodedAction
from tadcli.theory.codes.reading.found import FoundRun


@dataclass
class Understanding:
    """What the translation of one card has found."""

    code: Code
    #: The code's action that was named, or that runs the built-in action that was.
    action: CodedAction | None = None
    #: Whether the name was the code's own, and not one of ours.
    is_codes_name: bool = False
    beta_meaning: BetaMeaning = "beta"
    #: The key that the code's β becomes, and what it is multiplied by. The factor is None if it
    #: depends on the tadpole factors.
    beta_key: str = "beta"
    beta_factor: float | None = 1.0
    was_given_beta: bool = False
    path: Path | None = None
    found: FoundRun | None = None
    #: The subjects on which the card or the options overrule the file.
    overruled: set[str] = field(default_factory=set)
