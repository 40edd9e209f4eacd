"""How a card's words were understood, for the result to say."""

from dataclasses import dataclass, field
from pathlib import Path

from tadcli.errors import InputError
from tadcli.storage.results import Row
from tadcli.theory.codes.model import BetaMeaning, Code, CodedAction
from tadcli.theory.codes.reading.found import FoundRun


@dataclass
class Understanding:
    """What the translation of one card has found."""

    code: Code
    #: The code's action that was named, or that runs the built-in action that was.
    action: CodedAction | None = None
    #: Whether that name was the code's own, and not one of ours.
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

    def our_beta(self, beta: float) -> float:
        """The value of `beta_key` for the code's β."""
        if self.beta_factor is None:
            raise InputError(
                f"{self.code.title} has no tadpole factor for this action, so its beta would "
                "depend on the u0 that is to be found. Give beta0 or beta10, or leave out the "
                "tadpole scheme."
            )
        return float(f"{beta * self.beta_factor:.14g}")

    def our_row(self, row: Row) -> Row:
        """A row of a user's table. Its beta is the code's, unless another of ours is beside it."""
        if "beta" not in row or row.keys() & {"beta0", "beta10"}:
            return row
        self.was_given_beta = True
        others = {key: value for key, value in row.items() if key != "beta"}
        return others | {self.beta_key: self.our_beta(row["beta"])}

    def as_typed(self, key: str, beta: float) -> tuple[str, float]:
        """The key and value that give one of our couplings again, in a command with this code."""
        if self.was_given_beta and key == self.beta_key and self.beta_factor:
            return "beta", beta / self.beta_factor
        return key, beta
