"""Sums of products of links as a graph in which equal partial products are one node.

Staples are such a sum, factorised like Horner's rule. The derivative of a sum of loops comes from
walking its graph backwards, at two more products for each one forwards. A loop of M links then
costs at most 3(M − 2) products, and fewer when loops have links in common.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from tadcli.theory.actions import Loop
from tadcli.theory.paths import ORIGIN, Link, Site, links, reverse, rotations, step

Word = tuple[Link, ...]
Words = Sequence[tuple[float, Word]]


class Term(NamedTuple):
    """scale × node, or scale × node†."""

    scale: float
    node: "Node"
    dagger: bool = False

    def times(self, scale: float, dagger: bool = False) -> "Term":
        return Term(self.scale * scale, self.node, self.dagger != dagger)


@dataclass(frozen=True)
class Leaf:
    site: Site
    axis: int


@dataclass(frozen=True, eq=False)
class Product:
    left: Term
    right: Term


@dataclass(frozen=True, eq=False)
class Sum:
    terms: tuple[Term, ...]


Node = Leaf | Product | Sum


def children(node: Node) -> tuple[Term, ...]:
    if isinstance(node, Product):
        return node.left, node.right
    return node.terms if isinstance(node, Sum) else ()


def in_order(roots: Iterable[Node]) -> list[Node]:
    """Every node under the roots once, children before parents."""
    seen: dict[Node, None] = {}

    def visit(node: Node) -> None:
        if node not in seen:
            for child in children(node):
                visit(child.node)
            seen[node] = None

    for root in roots:
        visit(root)
    return list(seen)


def _total(terms: Sequence[Term]) -> Term:
    return terms[0] if len(terms) == 1 else Term(1.0, Sum(tuple(terms)))


class Graph:
    """Builds terms, reusing any product that it has built before."""

    def __init__(self) -> None:
        self._product = cache(Product)

    def product(self, left: Term, right: Term) -> Term:
        node = self._product(left._replace(scale=1.0), right._replace(scale=1.0))
        return Term(left.scale * right.scale, node)

    def sum_of(self, words: Words) -> Term:
        """Σ weight × word, taking out the first or last link that most words share."""
        terms = [_leaf(word[0]).times(weight) for weight, word in words if len(word) == 1]
        remaining = [(weight, word) for weight, word in words if len(word) > 1]
        while remaining:
            groups: dict[tuple[int, Link], list[tuple[float, Word]]] = defaultdict(list)
            for end in (-1, 0):
                for weight, word in remaining:
                    groups[end, word[end]].append((weight, word))
            (end, link), group = max(groups.items(), key=lambda item: len(item[1]))
            rest = self.sum_of([(weight, word[:-1] if end else word[1:]) for weight, word in group])
            terms.append(
                self.product(rest, _leaf(link)) if end else self.product(_leaf(link), rest)
            )
            remaining = [(weight, word) for weight, word in remaining if word[end] != link]
        return _total(terms)

    def derivatives(self, left: Term, right: Term) -> dict[Leaf, Term]:
        """For f = Re Tr(left × right), the S of each link U with df = Re Tr(S dU)."""
        parts: dict[Node, list[Term]] = defaultdict(list)

        def send(cofactor: Term, to: Term) -> None:
            parts[to.node].append(cofactor.times(to.scale, to.dagger))

        send(left, right)
        send(right, left)
        found = {}
        for node in reversed(in_order([left.node, right.node])):
            cofactor = _total(parts[node])
            if isinstance(node, Leaf):
                found[node] = cofactor
            elif isinstance(node, Product):
                send(self.product(node.right, cofactor), node.left)
                send(self.product(cofactor, node.left), node.right)
            else:
                for term in node.terms:
                    send(cofactor, term)
        return found


def _leaf(link: Link) -> Term:
    return Term(1.0, Leaf(link.site, link.axis), link.sign < 0)


def loop_sum(loops: Sequence[Loop]) -> Term:
    """Σ c_W W, over loops that start at the origin."""
    return Graph().sum_of([(weight, tuple(links(path))) for path, weight in loops])


def staples(loops: Sequence[Loop], axis: int) -> Words:
    """The rest of each loop through the link at the origin, oriented to follow on from it."""
    return [
        (weight, tuple(links(variant[1:], step(ORIGIN, axis + 1))))
        for path, weight in loops
        for variant in (*rotations(path), *rotations(reverse(path)))
        if variant[0] == axis + 1
    ]


def site_derivatives(loops: Sequence[Loop]) -> list[tuple[Leaf, Term]]:
    """What the loops that start at the origin add to the staple sum of each of their links."""
    corners: dict[tuple[Link, Link], list[tuple[float, Word]]] = defaultdict(list)
    for path, weight in loops:
        first, *middle, last = links(path)
        corners[last, first].append((weight, tuple(middle)))
    found: list[tuple[Leaf, Term]] = []
    # A graph for each corner keeps the live matrices within the first-level cache.
    for (last, first), middles in corners.items():
        graph = Graph()
        corner = graph.product(_leaf(last), _leaf(first))
        found += graph.derivatives(corner, graph.sum_of(middles)).items()
    return found
