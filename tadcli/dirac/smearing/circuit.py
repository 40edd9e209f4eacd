"""Fields of matrices, computed from the links level by level and differentiated in reverse.

Each field has a *slot*, and the links have slots 0 to 3. A `Link` whose axis is a slot stands for
that field's matrix at a site, so a field of the next level is a weighted sum of words, as a staple
is. The cofactor S of a field X, with df = Re Tr(S dX), is such a sum too: of what is left of each
word that holds X, closed by the cofactor of that word's field. Every site gathers its own value, so
no bit depends on threads or ranks.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from tadcli.lattice.lanes import LaneArray
from tadcli.lattice.parallel.team import Kernel
from tadcli.lattice.programs.products import Word, Words
from tadcli.theory.paths import AXES, ORIGIN, Link, links
from tadcli.theory.quark_hops import Paths

Slots = Sequence[int]


class Sums(NamedTuple):
    """A step that evaluates `words`, into these slots or into an array with as many per site."""

    words: Sequence[Words]
    into: Slots | LaneArray


class Pointwise(NamedTuple):
    """A step that calls a kernel for each site and row of slots."""

    kernel: Kernel
    rows: Sequence[Slots]


class Input(NamedTuple):
    """A step that moves an array's matrices into these slots, and leaves zeros in their place."""

    array: LaneArray
    into: Slots


Step = Sums | Pointwise | Input


class Projection(NamedTuple):
    """Kernels for rows (inputs, result), and (inputs, result, its cofactor, the inputs')."""

    forward: Kernel
    backward: Kernel


def itself(slot: int, weight: float = 1.0) -> tuple[float, Word]:
    """The word that is a field at the site itself."""
    return weight, (Link(ORIGIN, slot, 1),)


def along(paths: Paths, fields: Slots) -> list[tuple[float, Word]]:
    """The words of these paths, with `fields` in place of the links of the four axes."""
    return [
        (weight, tuple(link._replace(axis=fields[link.axis]) for link in links(path)))
        for path, weight in paths
    ]


def _derivatives(words: Words, cofactor: int) -> Iterator[tuple[int, tuple[float, Word]]]:
    """Each slot in the words, and a word of its cofactor."""
    for weight, word in words:
        for place, (start, slot, sign) in enumerate(word):
            rest = (*word[place + 1 :], Link(ORIGIN, cofactor, 1), *word[:place])
            moved = (
                Link(tuple(a - b for a, b in zip(site, start, strict=True)), field, sign * way)
                for site, field, way in rest[::sign]
            )
            yield slot, (weight, tuple(moved))


class Circuit:
    """A list of steps. It holds no field of its own: a `Pool` runs it."""

    def __init__(self) -> None:
        self.slots = len(AXES)
        self.steps: list[Step] = []
        self._backward: dict[Kernel, Kernel] = {}

    def sums(self, words: Sequence[Words]) -> Slots:
        """A level of new fields, which read only earlier ones."""
        into = self._new(len(words))
        self.steps.append(Sums(words, into))
        return into

    def projected(self, projection: Projection, *inputs: Slots) -> Slots:
        """New fields, each a function of the corresponding inputs at its own site."""
        into = self._new(len(inputs[0]))
        self.steps.append(Pointwise(projection.forward, list(zip(*inputs, into, strict=True))))
        self._backward[projection.forward] = projection.backward
        return into

    def output(self, words: Sequence[Words], array: LaneArray) -> None:
        self.steps.append(Sums(words, array))

    def _new(self, count: int) -> Slots:
        self.slots += count
        return range(self.slots - count, self.slots)

    def reversal(self, cofactors: Mapping[LaneArray, LaneArray], result: LaneArray) -> "Circuit":
        """Further steps, from the `cofactors` of each output to the links' in `result`."""
        back = Circuit()
        back.slots = self.slots
        pending: dict[int, list[tuple[float, Word]]] = defaultdict(list)

        def gathered(fields: Slots) -> Slots:
            sums = [pending.pop(field) for field in fields]
            first = [words[0][1][0].axis for words in sums]
            return first if sums == [[itself(slot)] for slot in first] else back.sums(sums)

        for step in reversed(self.steps):
            if isinstance(step, Pointwise):
                *inputs, results = zip(*step.rows, strict=True)
                known, new = gathered(results), [back._new(len(results)) for _ in inputs]
                rows = list(zip(*inputs, results, known, *new, strict=True))
                back.steps.append(Pointwise(self._backward[step.kernel], rows))
                for field, cofactor in zip(chain(*inputs), chain(*new), strict=True):
                    pending[field].append(itself(cofactor))
                continue
            assert isinstance(step, Sums)
            if isinstance(step.into, LaneArray):
                known = back._new(len(step.words))
                back.steps.append(Input(cofactors[step.into], known))
            else:
                known = gathered(step.into)
            for words, cofactor in zip(step.words, known, strict=True):
                for field, word in _derivatives(words, cofactor):
                    pending[field].append(word)
        back.output([pending[axis] for axis in AXES], result)
        return back
