"""Sums spread over threads, within the machine's memory."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from threading import Event

from tadcli.errors import Interrupted
from tadcli.perturbation.allocation import keep_freed_memory
from tadcli.perturbation.coupling.gluons import GluonCouplingSum, evaluate_gluon_coupling
from tadcli.perturbation.coupling.quarks import QuarkCouplingSum, evaluate_quark_coupling
from tadcli.perturbation.exact.diagrams import evaluate
from tadcli.perturbation.exact.lattice_sum import GluonSum, Values
from tadcli.perturbation.quarks.quark_sum import QuarkSum, evaluate_quark_loop
from tadcli.runtime.machine import memory_limit, require_memory
from tadcli.runtime.progress import Advance

AnySum = GluonSum | QuarkSum | GluonCouplingSum | QuarkCouplingSum
#: Gives the values of sums, in their order: by working them out, or from a store.
Evaluator = Callable[[Sequence[AnySum]], list[Values]]

# Sums run side by side only while they fit in this much; a larger one has all the threads.
_SHARED_BYTES = 2e9


def require_room(pieces: Sequence[AnySum], ranks_on_node: int = 1) -> None:
    """Refuse sums that do not fit in memory, when each rank of the node holds one of them."""
    largest = sorted(pieces, key=lambda one: -one.memory)[:ranks_on_node]
    if not largest:
        return
    what = f"The {largest[0]} lattice at chi = {largest[0].action.chi:g}"
    require_memory(
        largest[0].memory,
        what,
        "Use a smaller lattice, or at infinite volume a looser tolerance or a chi nearer 1.",
    )
    require_memory(
        sum(one.memory for one in largest),
        f"{what}, with {len(largest) - 1} more on this node's other ranks,",
        "Use fewer ranks on each node, and more threads.",
    )


def evaluate_all(
    pieces: Sequence[AnySum],
    threads: int,
    advance: Advance = lambda amount: None,
    finished: Callable[[AnySum, Values], None] = lambda one, values: None,
    ranks_on_node: int = 1,
) -> list[Values]:
    """The values of each sum. `finished` is called, from any thread, as each one is done."""
    require_room(pieces)
    keep_freed_memory()
    abandoned = Event()

    def advance_or_quit(amount: float) -> None:
        if abandoned.is_set():
            raise Interrupted
        advance(amount)

    def work(one: AnySum) -> Values:
        advance_or_quit(0)
        if isinstance(one, QuarkSum):
            values = evaluate_quark_loop(one, advance_or_quit)
        elif isinstance(one, QuarkCouplingSum):
            values = evaluate_quark_coupling(one, advance_or_quit)
        elif isinstance(one, GluonCouplingSum):
            values = evaluate_gluon_coupling(one, threads, advance_or_quit)
        else:
            values = evaluate(one, threads, advance_or_quit)
        finished(one, values)
        return values

    largest = max((one.memory for one in pieces), default=1)
    room = min(_SHARED_BYTES, memory_limit() / 2 / ranks_on_node)
    side_by_side = max(1, min(threads, int(room / largest)))
    with ThreadPoolExecutor(side_by_side) as pool:
        try:
            futures = [pool.submit(work, one) for one in pieces]
            for future in as_completed(futures):
                future.result()
        finally:
            abandoned.set()
    return [future.result() for future in futures]
