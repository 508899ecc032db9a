"""The fixed order that turns an action's counts into actual words.

The sequences that arrive at a node are ranked: by parent node, then by bundle, then by the
parent's rank, then by edge within the bundle. The first ones are extended; the next become
words, those with the fewest bits first; any others go unused. Bit strings are canonical Huffman
in the order of `Action.words`. Code files depend on this order, so it must never change.

Each sequence has one rank and one fate, so the words are prefix-free; and each is a path in the
constraint graph from the state in which the last one ended, so the constraint is kept.
"""

import math
from bisect import bisect_right
from collections import Counter
from functools import cache
from typing import NamedTuple

from isifree._support.errors import IsifreeError
from isifree.codebooks.actions import Action, Node
from isifree.codebooks.book import check_kraft, first_codewords
from isifree.constraints.state_graph import Bundle, ClassGraph


class Parentage(NamedTuple):
    """A block of consecutive ranks: the extensions of a parent along one bundle."""

    first_rank: int
    parent: Node
    bundle: Bundle


class WordOrder:
    """The ranks and bit strings of one action. Building it verifies the action."""

    def __init__(
        self, classes: ClassGraph, root: int, action: Action, priced: bool, where: str
    ) -> None:
        self.action, self.root = action, Node(0, root, 0)
        self.links: dict[Node, list[Parentage]] = {self.root: []}
        if action.extended.get(self.root) != 1:
            raise IsifreeError(f"{where}: the empty sequence must be extended exactly once")
        arrived = Counter({self.root: 1})
        for parent, number in sorted(action.extended.items()):
            for bundle in classes.bundles[parent.end]:
                child = parent.child(bundle, priced)
                self.links.setdefault(child, []).append(Parentage(arrived[child], parent, bundle))
                arrived[child] += number * bundle.width
        used = Counter(action.extended)
        self.first_ranks = []
        for _, node, number in action.words:
            self.first_ranks.append(used[node])
            used[node] += number
        for node in sorted(used):
            if used[node] > arrived[node]:
                raise IsifreeError(
                    f"{where}: it uses {used[node]} sequences of length {node.depth} into class "
                    f"{node.end}, but only {arrived[node]} prefix-free ones keep the constraint"
                )
        groups = [(bits, number) for bits, _, number in action.words]
        check_kraft(where, groups)
        self.first_codewords = first_codewords(groups)
        self.most_arrivals = max(arrived.values())

    def edges(self, node: Node, rank: int) -> list[int]:
        """The sequence of a given rank, as the position of each edge among its state's exits."""
        path = []
        while node.depth:
            links = self.links[node]
            link = links[bisect_right(links, rank, key=lambda link: link.first_rank) - 1]
            rank, edge = divmod(rank - link.first_rank, link.bundle.width)
            path.append(link.bundle.offset + edge)
            node = link.parent
        return path[::-1]

    def molecules(self) -> float:
        """The expected molecules in a word."""

        @cache
        def released(node: Node, number: int) -> int:
            """The molecules in the first `number` sequences of a node, together."""
            total = 0
            for first_rank, parent, bundle in self.links[node]:
                taken = min(number - first_rank, self.action.extended[parent] * bundle.width)
                if taken > 0:
                    whole, rest = divmod(taken, bundle.width)
                    total += taken * bundle.cost + (bundle.width - rest) * released(parent, whole)
                    total += rest * released(parent, whole + 1) if rest else 0
            return total

        return math.fsum(
            (released(node, first + number) - released(node, first)) / (1 << bits)
            for first, (bits, node, number) in zip(self.first_ranks, self.action.words, strict=True)
        )
