"""What a maximiser needs to know, with no physics in it."""

from typing import NamedTuple, Protocol

from tadcli.lattice.lanes import LaneArray


class Objective(Protocol):
    """A function of a point that it holds itself. Moves along one direction add up."""

    def move(
        self,
        direction: LaneArray,
        step: float,
        other: LaneArray | None = None,
        other_step: float = 0.0,
    ) -> None:
        """To first order the same as a move along each direction, at the cost of one."""

    def evaluate(self, gradient: LaneArray) -> float: ...


class Preconditioner(Protocol):
    """An approximate inverse of minus the Hessian, up to the factor `step`."""

    step: float

    def __call__(self, source: LaneArray, target: LaneArray) -> None: ...


class Outcome(NamedTuple):
    """`residual` is the squared norm that the maximiser's stopping rule tests."""

    value: float
    iterations: int
    residual: float
