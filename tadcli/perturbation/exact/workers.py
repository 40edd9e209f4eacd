"""Pieces spread over threads, within the machine's memory."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from threading import Event

from tadcli.errors import Interrupted
from tadcli.perturbation.exact.diagrams import evaluate
from tadcli.perturbation.exact.lattice_sum import LatticeSum, Values
from tadcli.runtime.machine import memory_limit, require_memory
from tadcli.runtime.progress import Advance

#: Gives the values of pieces, in their order: by working them out, or from a store.
Evaluator = Callable[[Sequence[LatticeSum]], list[Values]]

# Pieces run side by side only while they fit in this much; a larger one has all the threads.
_SHARED_BYTES = 2e9


def require_room(pieces: Sequence[LatticeSum], ranks_on_node: int = 1) -> None:
    """Refuse pieces that do not fit in memory, when each rank of the node holds one of them."""
    largest = sorted(pieces, key=lambda piece: -piece.memory)[:ranks_on_node]
    if not largest:
        return
    what = f"The {largest[0].lattice} lattice at chi = {largest[0].action.chi:g}"
    require_memory(
        largest[0].memory,
        what,
        "Use a smaller lattice, or at infinite volume a looser tolerance or a chi nearer 1.",
    )
    require_memory(
        sum(piece.memory for piece in largest),
        f"{what}, with {len(largest) - 1} more on this node's other ranks,",
        "Use fewer ranks on each node, and more threads.",
    )


def evaluate_all(
    pieces: Sequence[LatticeSum],
    threads: int,
    advance: Advance = lambda amount: None,
    finished: Callable[[LatticeSum, Values], None] = lambda piece, values: None,
    ranks_on_node: int = 1,
) -> list[Values]:
    """The values of each piece. `finished` is called, from any thread, as each one is done."""
    require_room(pieces)
    abandoned = Event()

    def advance_or_quit(amount: float) -> None:
        if abandoned.is_set():
            raise Interrupted
        advance(amount)

    def work(piece: LatticeSum) -> Values:
        advance_or_quit(0)
        values = evaluate(piece, threads, advance_or_quit)
        finished(piece, values)
        return values

    largest = max((piece.memory for piece in pieces), default=1)
    room = min(_SHARED_BYTES, memory_limit() / 2 / ranks_on_node)
    side_by_side = max(1, min(threads, int(room / largest)))
    with ThreadPoolExecutor(side_by_side) as pool:
        try:
            futures = [pool.submit(work, piece) for piece in pieces]
            for future in as_completed(futures):
                future.result()
        finally:
            abandoned.set()
    return [future.result() for future in futures]
